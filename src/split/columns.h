/* What a signature holds of names and columns, to say what happened to a record or a table:
 * docs/format/split/columns.md. */
#ifndef MLSS_SPLIT_COLUMNS_H
#define MLSS_SPLIT_COLUMNS_H

#include "hash/hash.h"
#include "split/split.h"

#define MAX_COLUMNS_SIGNED 1024 /* in all the tables of one input */
#define NAME_CHECK_SIZE 8
#define CELL_CHECKS_SIZE 16

/* ---- Marks: a few bytes of each block's name and cells. They prove nothing. ---- */

static inline size_t mark_size(unsigned split_flags) {
    return (split_flags & SPLIT_NAMED ? NAME_CHECK_SIZE : 0) +
           (split_flags & SPLIT_TABLES ? CELL_CHECKS_SIZE : 0);
}

uint64_t check_of(span bytes);

void mark_write(unsigned split_flags, const split_block *block, uint8_t *mark);

/* Whether two marks could be those of one block before and after an edit. If they are unnamed, only
 * rows with most of their cells in common are. */
bool marks_pair(unsigned split_flags, const uint8_t *a, const uint8_t *b);
bool mark_is_named(unsigned split_flags, const uint8_t *mark);

/* False unless the XOR of their marks shows that two rows of `count` cells differ in this one. */
bool marks_differ_in(unsigned split_flags, const uint8_t *difference, size_t count, size_t column);

typedef struct row_difference {
    uint32_t i;
    uint8_t
        marks[NAME_CHECK_SIZE + CELL_CHECKS_SIZE]; /* the XOR of the signed and the current one */
} row_difference;

/* ---- Summaries of tables ---- */

typedef struct column_summary {
    uint64_t check; /* of its name */
    span name;      /* empty if the signer kept it back */
    digest cells;
} column_summary;

typedef struct table_summary {
    span name;
    uint32_t first, count; /* its blocks */
    uint32_t fixed;        /* how many of the first of them have an order that always counts */
    bool keyed;            /* the order of the others follows from their content */
    digest in_order;       /* of all its blocks, if there are others too */
    digest sorted;         /* of all its blocks, unless it is keyed */
    digest rest;           /* of what stands in no column */
    uint32_t first_column, column_count;
} table_summary;

/* It borrows from its section. */
typedef struct summaries {
    buf tables, columns;
} summaries;

/* `out` is zeroed on entry, and needs summaries_free whatever the status. A faulty section is
 * MLSS_E_FORMAT. */
mlss_status summaries_read(span section, uint64_t n, summaries *out);
void summaries_free(summaries *s);

const table_summary *summary_named(const summaries *s, span name);

static inline const column_summary *columns_of(const summaries *s, const table_summary *t) {
    return BUF_ITEMS(column_summary, &s->columns) + t->first_column;
}

#define NO_COLUMN UINT32_MAX

/* Stores for each of the `signed_count` columns the number of the current one that it has become,
 * or NO_COLUMN. It returns whether all have one, and some has another number than before or the
 * counts differ: the rows must then be put back in the signed columns. */
bool pair_columns(const column_summary *then, size_t signed_count, const column_summary *now,
                  size_t count, uint32_t *partners);

/* Makes the section while a parser runs. Closed when zeroed. */
typedef struct summariser {
    const hasher *hasher;
    const summaries *signed_tables; /* if rows are to be put back in the signed columns; or NULL */

    buf done;       /* the section so far, with the digests of whole tables still to be filled in */
    buf digests_at; /* size_t: where those stand */
    size_t table_count, columns_used;
    bool open, keyed;
    size_t first, heading, fixed;
    buf name, names, columns, streams, order;
} summariser;

/* `index` is that of the next block. */
mlss_status summariser_start(summariser *s, const table_head *head, size_t index);
mlss_status summariser_add(summariser *s, const split_block *row, size_t index);
mlss_status summariser_end(summariser *s, size_t index);

/* Appends the section, given the digests of all blocks. */
mlss_status summariser_finish(summariser *s, const digest *blocks, size_t n, work *w, buf *section);
void summariser_close(summariser *s);

#endif
