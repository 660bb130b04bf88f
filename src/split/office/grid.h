/* The blocks of a sheet, in either format. */
#ifndef MLSS_SPLIT_OFFICE_GRID_H
#define MLSS_SPLIT_OFFICE_GRID_H

#include "split/office/package.h"

#define MAX_ROW (1U << 24)
#define MAX_COLUMN 18278 /* ZZZ */

typedef struct place {
    uint32_t row, column; /* from 1 */
} place;

/* ---- notation.c ---- */

/* Reads "B7", "B" or "7". What is missing is 0. Returns the length, or 0. */
size_t read_place(const char *text, place *out);
void write_column(buf *out, uint32_t column);

/* Appends a formula that was written for the cell `origin`, as it is in the cell `at`: in a form
 * that stays when both it and what it refers to move, and to `shown` as people write it. */
void write_formula(buf *out, buf *shown, const char *text, bool open_document, place origin,
                   place at);

/* Appends a number in one spelling, a fraction to 15 digits. False, with nothing, if it is none. */
bool write_number(buf *out, span text);

/* ---- grid.c ---- */

typedef enum cell_kind {
    CELL_EMPTY = '-',
    CELL_TEXT = 's',
    CELL_NUMBER = 'n',
    CELL_OTHER = 'o', /* a truth value, a date, an error */
    CELL_FORMULA = 'f',
    CELL_ODD = 'x'
} cell_kind;

typedef struct cell {
    cell_kind kind;
    span type; /* what else must be known to read the value */
    span value, shown;
    bool plain; /* a field may hold it */
} cell;

typedef struct grid {
    package *package;
    buf name;
    stream formatting, computed, digits;
    place given; /* the last cell that got a block */
    /* For forms. */
    buf fields;
    place passed; /* fields up to here have their blocks */
    uint32_t last_field_row;
    buf number;
} grid;

/* A grid is zeroed but for its package, and serves for one sheet after another. */
mlss_status grid_start(grid *g, const char *name);
mlss_status grid_finish(grid *g);
void grid_free(grid *g);

bool grid_is_field(grid *g, place at);

/* Cells come in order. An empty one gets a block only if it is a field. */
mlss_status grid_add(grid *g, place at, const cell *c);

/* Starts a record about a cell, or with column 0 about a row. */
void write_place(buf *out, place at);

#endif
