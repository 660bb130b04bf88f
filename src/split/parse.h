/* Running a parser over a document: to hash its blocks, to name them, or to blank some. */
#ifndef MLSS_SPLIT_PARSE_H
#define MLSS_SPLIT_PARSE_H

#include "split/columns.h"
#include "split/table.h"
#include "split/window.h"

/* The blocks of an input. All but the digests are there only where they are of use. */
typedef struct block_set {
    buf digests; /* digest: h_j */
    buf frames;  /* digest: of the frame */
    buf blanks;  /* uint8_t: see split_block */
    buf ranks;   /* uint8_t: likewise */
    buf starts;  /* uint64_t: where each block starts, and at last where the input ends */
    buf traits;
    buf marks, tables; /* see columns.h */
    buf origins;       /* uint32_t: where each block stands, if the digests have been sorted */
    buf differences;   /* row_difference, in order: what locating found of the modified rows */
} block_set;

static inline size_t block_count(const block_set *set) {
    return BUF_COUNT(digest, &set->digests);
}

static inline digest *block_digests(const block_set *set) {
    return BUF_ITEMS(digest, &set->digests);
}

void block_set_free(block_set *set);

mlss_status too_many_blocks(void);

/* One way to read one input. */
typedef struct reading {
    const split_spec *spec;
    document doc;     /* with the raw bytes, and nowhere to put traits */
    const feed *feed; /* gives those bytes in their stead; or NULL */
    frame_kind frame;
    const hasher *hasher;
    work *work;
    bool marks, tables, starts;     /* which of these parse_blocks is to make */
    const summaries *signed_tables; /* to put rows back in the signed columns; or NULL */
} reading;

mlss_status parse_blocks(const reading *r, block_set *out);

typedef struct table_view {
    table_head head;
    size_t first; /* its first block */
} table_view;

/* Gets a block, whose number counts from 0, with its label, and its place in the raw bytes. A row
 * has its table, and if it was flagged its cells. */
typedef mlss_status (*block_visitor)(void *arg, size_t index, const split_block *block);

/* Visits each of the first `count` blocks whose flag in `wanted` is set; with NULL, every block. */
mlss_status parse_visit(const reading *r, const uint8_t *wanted, size_t count, block_visitor visit,
                        void *arg);

/* Appends a copy of the document in which the blocks flagged in `hidden` are blank. */
mlss_status parse_blank(const reading *r, const uint8_t *hidden, size_t count, buf *out);

/* Sets the flag, among `count`, of each block that a pattern or a list of numbers such as "3,7-9"
 * names. It is an error if one of the `patterns`, which end with NULL, names none. */
mlss_status parse_select(const reading *r, const char *const *patterns, size_t count,
                         uint8_t *selected);

bool is_number_list(const char *pattern);

#endif
