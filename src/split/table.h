/* Choosing a splitter: by its name, or by looking at the input. */
#ifndef MLSS_SPLIT_TABLE_H
#define MLSS_SPLIT_TABLE_H

#include "split/split.h"

/* A splitter with its parameters: all that a signature needs to repeat the division. */
struct split_spec {
    const splitter *splitter; /* NULL for "auto" */
    uint64_t size;            /* 0 until it is chosen */
    buf argument;             /* the delimiter, or the offsets */
    uint64_t signed_length;   /* when verifying; else 0 */
};

/* These three have neither a parser nor a cutter: the pieces of h* are the blocks of `bytes`, and
 * the other two do not divide a file. */
extern const splitter bytes_splitter, blocks_splitter, tree_splitter;
extern const splitter lines_splitter, chunks_splitter;

static inline bool has_entries(const splitter *format) {
    return format == &tree_splitter || (format->flags & SPLIT_MEMBERS) != 0;
}

typedef struct splitter_row {
    const char *name;
    const splitter *splitter; /* NULL if this build leaves it out */
    /* How `auto` knows the format, with the surest sign first. Each may be NULL. */
    const char *magic;
    const char *extensions; /* a space follows each */
    const char *opening;    /* of its text */
} splitter_row;

extern const splitter_row splitter_table[]; /* it ends with a row that has no name */

/* MLSS_E_UNSUPPORTED for one that this build leaves out, MLSS_E_USAGE for an unknown name. */
mlss_status splitter_find(span name, const splitter **out);

typedef struct splitter_names {
    char text[160];
} splitter_names;

/* "lines, cells or json": those that have a flag. */
splitter_names splitters_with(unsigned flag);

/* Reads "name" or "name:argument" into a zeroed spec. NULL is "auto". */
mlss_status split_spec_parse(const char *text, split_spec *spec);

/* The reverse, for people to read. */
void split_spec_describe(const split_spec *spec, buf *out);

void split_spec_free(split_spec *spec);

/* The size of the pieces that h* hashes, which for `bytes` is the default size of a block. */
uint64_t split_piece_size(uint64_t length, bool length_known);

#define AUTO_HEAD_SIZE ((size_t)1 << 20)

/* The name of the structured format that an input seems to be in, or NULL. `path` may be NULL. */
const char *auto_structured(const char *path, span head);

/* `lines` for text, `chunks` for what is known to shift when it is edited, and else `bytes`. */
const splitter *auto_plain(span head);

#endif
