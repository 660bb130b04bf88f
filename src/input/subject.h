/* An input on its way to becoming h* and block digests, the same for signer and verifier. */
#ifndef MLSS_INPUT_SUBJECT_H
#define MLSS_INPUT_SUBJECT_H

#include "input/scan.h"
#include "input/shard.h"

/* How the blocks come about. */
typedef enum division {
    BY_CALLER, /* they are handed in, and there are no raw bytes */
    BY_PIECES, /* they are the pieces of h* */
    BY_CUTTER,
    BY_PARSER
} division;

typedef struct subject {
    /* Set by the owner. */
    const mlss_input *input;
    const split_spec *spec;
    const hasher *hasher;
    work *work;
    frame_kind frame;
    size_t piece_size;
    bool plain;
    bool verifying;
    span signed_traits;
    bool as_signed;

    source source;
    buf companions[MAX_COMPANIONS];
    buf companions_digest; /* empty if they all are */
    scan_result raw;
    block_set blocks;
    shard_set shards;        /* the owner loads them, since they bear on the hash and the spec */
    uint32_t unread_entries; /* of a tree */
} subject;

division subject_division(const subject *s);

/* Whether the input is blocks or digests, and not bytes. */
bool input_is_divided(const mlss_input *input);

/* For a divided input: finds the blocks' digests, h* and, unless it is UINT64_MAX, the length. */
mlss_status subject_take_blocks(subject *s);

/* One pass over the raw bytes, for h*. With `keep` it keeps what locating will need: the pieces'
 * digests, or a cutter's blocks. `copy` may be NULL. */
mlss_status subject_scan(subject *s, bool keep, const outfile *copy);

mlss_status subject_read_companions(subject *s);

/* For BY_PARSER, once the source is in memory. */
reading subject_reading(const subject *s);
mlss_status subject_parse(subject *s);

/* The digests h_j, wherever this division keeps them. */
static inline const buf *subject_digests(const subject *s) {
    return subject_division(s) == BY_PIECES ? &s->raw.pieces : &s->blocks.digests;
}

enum { WANT_PLACE = 1, WANT_TEXT = 2 };
#define TEXT_SHOWN 240

/* Visits the blocks that have a flag in `wanted`. Only a parser's come with a label. */
mlss_status subject_visit(const subject *s, const uint8_t *wanted, block_visitor visit, void *arg);

void subject_close(subject *s);

#endif
