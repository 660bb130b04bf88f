/* The division of an input into blocks, with h_j and h*. It is the same for signer and verifier. */
#ifndef MLSS_INPUT_DIVISION_H
#define MLSS_INPUT_DIVISION_H

#include "input/shard.h"
#include "input/unpacker.h"

/* With it, the blocks are those of what the file holds. Only an archive's may be "none". */
#define TRAIT_COMPRESSION "compression"

#define LARGEST_IN_ONE_PART ((uint64_t)4 << 20)
#define LARGEST_PIPE_KEPT ((size_t)64 << 20) /* more, as a report gains from a second reading */

/* How the blocks come about. */
typedef enum block_origin {
    FROM_CALLER, /* they are handed in, and there are no raw bytes */
    FROM_PIECES, /* they are the pieces of h* */
    FROM_CUTTER,
    FROM_PARSER
} block_origin;

/* Where the pieces of a file that changed its length give way to shifted ones. */
typedef struct piece_turn {
    size_t piece;     /* the first that does not start where it was signed, or ends elsewhere */
    byte_range bytes; /* between the two sorts; unless it is empty, it is that piece */
    int64_t shift;    /* 0 if there is no turn */
} piece_turn;

typedef struct division {
    /* Set by the owner. */
    const mlss_input *input;
    const split_spec *spec;
    const hasher *hasher;
    work *work;
    size_t piece_size;
    uint64_t signed_blocks;
    span signed_traits;
    const summaries *signed_tables; /* when verifying */
    buf *notice;                    /* for the signer to read: see `note`. NULL when verifying. */
    frame_kind frame;
    bool plain;
    bool verifying;
    bool as_signed;
    bool marks, tables;     /* whether a parser is to make these */
    bool unordered;         /* the rows of tables are sorted by digest */
    bool in_signed_columns; /* rows are to be read in those of `signed_tables` */
    bool compressed;        /* the blocks are those of `content` */
    bool keeps_pieces;      /* a cutter's blocks have a second matrix beside them */
    bool may_fall_back;     /* to another splitter, which would need a pipe's bytes again */

    source source;
    source content;
    unpacker unpacker; /* gives `content`, and scans `source` */
    source wrapped;    /* a compressed input, where `source` is what it holds */
    unpacker unwrapper;
    buf companions[MAX_COMPANIONS];
    buf companions_digest; /* empty if they all are */
    bool parsed_once;      /* the source is a long pipe, which its parser uses up */
    scan_result raw;
    piece_turn turn;
    block_set blocks;
    shard_set shards;        /* the owner loads them, since they bear on the hash and the spec */
    uint32_t unread_entries; /* of a tree */
} division;

block_origin block_origin_of(const division *s);

/* Whether the blocks are no ranges of the file. Salvage and shards then go by the pieces of h*. */
static inline bool division_is_packed(const division *s) {
    return s->compressed || (s->spec->splitter->flags & SPLIT_PACKED) != 0;
}

/* Whether the input is blocks or digests, and not bytes. */
bool input_is_divided(const mlss_input *input);

/* For a divided input: finds the blocks' digests, h* and, unless it is UINT64_MAX, the length. */
mlss_status division_take_blocks(division *s);

/* One pass over the raw bytes, for h*. With `keep` it keeps what locating will need: the pieces'
 * digests, or a cutter's blocks. `copy` may be NULL. */
mlss_status division_scan(division *s, bool keep, const outfile *copy);

/* The pass that keeps them, with a finder in place of a cutter. */
mlss_status division_find(division *s, const block_finder *finder, const outfile *copy);

/* What the blocks are found in. */
static inline source *division_content(division *s) {
    return s->compressed ? &s->content : &s->source;
}

/* ---- content.c ---- */

/* The job of a pass over the raw bytes, which `raw` gives. */
scan_job division_job_on(const division *s, source *raw, const outfile *copy);

/* Starts that pass for a compressed input. It goes on as `content` is read, and keeps the pieces.
 */
mlss_status division_unpack(division *s, const outfile *copy);

/* Ends it, if it is under way, however much of the content was read. */
mlss_status division_finish_raw(division *s);

/* Adds the traits of the compression, once the content has been read to its end. */
mlss_status division_add_compression(division *s);

/* Opens the source. With `decompress` that is what a compressed input holds. */
mlss_status division_open(division *s, bool decompress);

/* ---- parts.c, for FROM_PARSER ---- */

/* Whether the input is large, and its parser does without having it in memory. */
bool division_is_in_parts(const division *s);

/* Reads the content into memory, unless it is to be in parts. */
mlss_status division_load(division *s);

/* ---- For FROM_PARSER, after division_load ---- */

reading division_reading(const division *s);

/* In parts, a signer's parse also does what division_scan does. So does a verifier's if it is
 * parsed_once, even when the parser refuses. Only that one uses `copy`, which may be NULL. */
mlss_status division_parse(division *s, const outfile *copy);
mlss_status division_sort(division *s); /* its last step, if the rows are unordered */

/* The digests h_j, wherever this division keeps them. */
static inline const buf *division_digests(const division *s) {
    return block_origin_of(s) == FROM_PIECES ? &s->raw.pieces : &s->blocks.digests;
}

/* Where a piece starts; past the last one, where the input ends. */
uint64_t piece_start(const division *s, uint64_t i);

enum { WANT_PLACE = 1, WANT_TEXT = 2 };
#define TEXT_SHOWN 240

/* Visits the blocks that have a flag in `wanted`. Only a parser's come with a label, and not if it
 * ran only once. */
mlss_status division_visit(const division *s, const uint8_t *wanted, block_visitor visit,
                           void *arg);

void division_close(division *s);

#endif
