/* Turning edits, which are block numbers, into a report in the user's terms. */
#ifndef MLSS_REPORT_REPORT_H
#define MLSS_REPORT_REPORT_H

#include "input/division.h"
#include "locate/edit.h"

/* What is known of one current block. The spans last until the next place is added. */
typedef struct block_place {
    int64_t offset, length; /* or -1 */
    span label;             /* from a parser */
    span text;              /* NULL data if it is not known */
    size_t table;           /* for report_table, if its cells are known; else 0 */
    span cells;             /* the first of them, each as buf_string writes it */
    size_t cell_count;      /* of them all */
} block_place;

/* The table that a row is in, as it is now. */
typedef struct place_table {
    size_t first;  /* its first block */
    size_t header; /* the block that names its columns, or SIZE_MAX */
    bool nameless; /* its columns go by their numbers, in the changes */
    span name;
    span columns; /* like cells; empty if the first row seems to be no header */
    size_t column_count;
} place_table;

/* The first changes of each kind come with the text of their first blocks, and the very first with
 * that of their neighbours. */
#define SHOWN_CHANGES 1000
#define SHOWN_IN_CONTEXT 100
#define SHOWN_BLOCKS 6
#define SHOWN_CONTEXT 2
#define SHOWN_TOP 16 /* of a table whose columns changed */

#define KIND_COUNT (MLSS_KIND_REDACTED + 1)

/* The texts that only some changes have. */
typedef enum change_extra {
    EXTRA_VALUE,
    EXTRA_NOTE,
    EXTRA_COLUMNS,
    EXTRA_SIGNED_LABEL
} change_extra;

typedef struct full_report {
    mlss_report public; /* first, so that one pointer serves for both */
    mlss_info *info;
    buf signer, detail, advice;
    buf changes; /* mlss_change */
    buf labels;  /* theirs, each with a NUL */
    buf anchors; /* uint32_t: for each change, the number of current blocks before it */
    buf places, place_tables, place_strings;
    mlss_files files; /* `public.files` points here, if anywhere */
    mlss_change spare;
    buf extras, extra_strings;
} full_report;

/* Adds a change whose label is what has been appended to `labels` since `label_start`. */
void report_add(full_report *r, const edit *e, int64_t offset, int64_t length, size_t label_start);

static inline size_t report_count(const full_report *r) {
    return BUF_COUNT(mlss_change, &r->changes);
}

/* The change that was just added, or a stand-in if that failed. */
mlss_change *report_last(full_report *r);

/* Appends to an extra text of a change. One text must be whole before the next begins. */
void report_extend(full_report *r, size_t index, change_extra which, span more);

/* Adds a sentence or a clause to the detail. */
void report_remark(full_report *r, const char *remark);

/* Sets the pointers and counts of the public part, once nothing more will be added. */
mlss_status report_finish(full_report *r);

/* A block_visitor, whose argument is the report. Places come in order. */
mlss_status report_add_place(void *arg, size_t index, const split_block *block);
bool report_place(const full_report *r, size_t index, block_place *out);
place_table report_table(const full_report *r, size_t table);

/* Lists the edits as changes, with labels and byte ranges. */
mlss_status describe_edits(full_report *r, const division *s, const buf *edits);

/* The same for edits to the pieces of h*, which have byte ranges and no block numbers. It returns
 * how many bytes it listed. */
uint64_t describe_pieces(full_report *r, const division *s, const buf *edits);

/* Makes `copy`, which holds the input's bytes, hold only what is proven: the pieces of h* outside
 * `piece_edits`, or if that is NULL the blocks, so long as they are `separable`. */
mlss_status salvage(full_report *r, const division *s, const buf *piece_edits, bool separable,
                    outfile *copy);

/* Its part for pieces, which counts what it keeps. */
mlss_status salvage_pieces(const division *s, const buf *edits, const outfile *copy,
                           uint64_t *pieces, uint64_t *bytes);

mlss_status check_salvage(const splitter *format);

/* Writes a finished report as a page. `s` is NULL if the signature was not authentic. */
mlss_status html_write(const full_report *r, const mlss_input *input, const division *s,
                       const char *path);

#endif
