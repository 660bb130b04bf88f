/* Reading a matrix: its rows, and which columns a set of failed tests leaves suspect. */
#include "cff/construction.h"

#include <stdlib.h>

#define TILE 2048
#define ROOM (8 * TILE) /* ones at a time, unless a single column has more */

typedef struct columns {
    uint64_t first, end;
} columns;

/* Hands out the ones of a layer in pieces that fit its room. */
typedef struct reader {
    const mlss_cff *cff;
    cff_one *ones;
    size_t room;
    size_t count;   /* of the ones in the present piece */
    uint64_t first; /* the column that they count from */
} reader;

static mlss_status reader_open(reader *r, const mlss_cff *cff, uint64_t most_columns) {
    /* No layer has a column heavier than this. */
    uint32_t weight = MAX(cff->recipe.weight, cff->recipe.m);
    *r = (reader){.cff = cff, .room = (size_t)MAX(MIN(most_columns * weight, ROOM), weight)};
    r->ones = array_new(r->room, sizeof *r->ones);
    return r->ones != NULL ? MLSS_OK : fail_memory();
}

/* Takes the next piece off the front of `rest`, or returns false if that is empty. */
static bool reader_next(reader *r, uint32_t layer, columns *rest) {
    if (rest->first == rest->end) {
        return false;
    }
    size_t fit = r->room / cff_layer_at(r->cff, layer).weight;
    uint32_t count = (uint32_t)MIN(rest->end - rest->first, fit);
    r->first = rest->first;
    r->count = cff_ones(r->cff, layer, rest->first, count, r->ones);
    rest->first += count;
    return true;
}

static uint32_t layer_of_row(const mlss_cff *cff, uint64_t row) {
    uint32_t layer = 0;
    for (uint32_t past = cff_layer_count(cff); past - layer > 1;) {
        uint32_t middle = layer + (past - layer) / 2;
        if (cff_layer_at(cff, middle).first_row <= row) {
            layer = middle;
        } else {
            past = middle;
        }
    }
    return layer;
}

mlss_status mlss_cff_row(const mlss_cff *cff, uint64_t row, uint64_t first, size_t count,
                         uint8_t *cells) {
    const mlss_cff_shape *shape = &cff->shape;
    if (row >= shape->t || first > shape->n || count > shape->n - first) {
        return fail(MLSS_E_USAGE,
                    "those cells are outside the matrix, which has %" PRIu64 " rows and %" PRIu64
                    " columns",
                    shape->t, shape->n);
    }
    reader r;
    TRY(reader_open(&r, cff, count));
    uint32_t layer = layer_of_row(cff, row);
    uint64_t wanted = row - cff_layer_at(cff, layer).first_row;
    memset(cells, 0, count);
    for (columns rest = {first, first + count}; reader_next(&r, layer, &rest);) {
        for (size_t i = 0; i < r.count; i++) {
            cells[r.first - first + r.ones[i].column] |= r.ones[i].row == wanted;
        }
    }
    free(r.ones);
    return MLSS_OK;
}

/* Narrows a range to its first and last suspect. */
static columns trimmed(columns range, const uint8_t *suspect) {
    while (range.first < range.end && !suspect[range.first]) {
        range.first++;
    }
    while (range.first < range.end && !suspect[range.end - 1]) {
        range.end--;
    }
    return range;
}

static void clear_passed(reader *r, uint32_t layer, columns rest, const uint8_t *failed,
                         uint8_t *suspect) {
    failed += cff_layer_at(r->cff, layer).first_row;
    while (reader_next(r, layer, &rest)) {
        uint8_t *flags = suspect + r->first;
        const cff_one *end = r->ones + r->count;
        for (const cff_one *one = r->ones; one < end; one++) {
            flags[one->column] &= failed[one->row] != 0;
        }
    }
}

mlss_status mlss_cff_decode(const mlss_cff *cff, const uint8_t *failed, uint8_t *suspect) {
    uint64_t n = cff->shape.n;
    reader r;
    TRY(reader_open(&r, cff, n));
    for (uint64_t first = 0; first < n; first += TILE) {
        columns tile = {first, MIN(first + TILE, n)};
        memset(suspect + first, 1, (size_t)(tile.end - first));
        for (uint32_t layer = 0; layer < cff_layer_count(cff) && tile.first < tile.end; layer++) {
            cff_layer rows = cff_layer_at(cff, layer);
            /* Looking for a passing row is worth it where the rows are few. */
            if (rows.rows > TILE || memchr(failed + rows.first_row, 0, (size_t)rows.rows) != NULL) {
                clear_passed(&r, layer, tile, failed, suspect);
                tile = trimmed(tile, suspect);
            }
        }
    }
    free(r.ones);
    return MLSS_OK;
}

/* What one row holds: 0, 1 or, for any more, 2 suspects. */
typedef struct tally {
    uint32_t suspects;
    uint32_t column; /* of the first */
} tally;

typedef struct isolation {
    reader reader;
    const uint8_t *suspect;
    buf tiles;   /* columns: the tiles with a suspect, trimmed */
    tally *rows; /* of one layer */
} isolation;

/* Returns how many more rows now hold several suspects. */
static uint64_t tally_tile(isolation *s, uint32_t layer, columns rest) {
    reader *r = &s->reader;
    uint64_t crowded = 0;
    while (reader_next(r, layer, &rest)) {
        for (size_t i = 0; i < r->count; i++) {
            uint64_t column = r->first + r->ones[i].column;
            tally *row = &s->rows[r->ones[i].row];
            if (s->suspect[column] && row->suspects < 2) {
                crowded += row->suspects;
                *row = (tally){row->suspects + 1, (uint32_t)column};
            }
        }
    }
    return crowded;
}

static void isolate_in_layer(isolation *s, uint32_t layer, uint8_t *alone) {
    uint64_t rows = cff_layer_at(s->reader.cff, layer).rows;
    uint64_t crowded = 0;
    memset(s->rows, 0, (size_t)rows * sizeof *s->rows);
    /* Under heavy damage the first tiles crowd every row, and the rest need not be read. */
    for (size_t i = 0; i < BUF_COUNT(columns, &s->tiles) && crowded < rows; i++) {
        crowded += tally_tile(s, layer, BUF_ITEMS(columns, &s->tiles)[i]);
    }
    for (uint64_t i = 0; i < rows; i++) {
        if (s->rows[i].suspects == 1) {
            alone[s->rows[i].column] = 1;
        }
    }
}

/* The caller releases `s` even after a failure. */
static mlss_status isolation_open(isolation *s, const mlss_cff *cff) {
    uint64_t n = cff->shape.n;
    for (uint64_t first = 0; first < n; first += TILE) {
        columns tile = trimmed((columns){first, MIN(first + TILE, n)}, s->suspect);
        if (tile.first < tile.end) {
            buf_add(&s->tiles, &tile, sizeof tile);
        }
    }
    TRY(buf_status(&s->tiles));
    uint64_t most_rows = 0;
    for (uint32_t layer = 0; layer < cff_layer_count(cff); layer++) {
        uint64_t rows = cff_layer_at(cff, layer).rows;
        most_rows = MAX(most_rows, rows);
    }
    s->rows = array_new(most_rows, sizeof *s->rows);
    return s->rows != NULL ? reader_open(&s->reader, cff, n) : fail_memory();
}

mlss_status cff_isolate(const mlss_cff *cff, const uint8_t *suspect, uint8_t *alone) {
    return cff_isolate_from(cff, 0, suspect, alone);
}

mlss_status cff_isolate_from(const mlss_cff *cff, uint32_t first_layer, const uint8_t *suspect,
                             uint8_t *alone) {
    bool identity = cff_is_identity(cff);
    for (uint64_t j = 0, n = cff->shape.n; j < n; j++) {
        alone[j] = identity && suspect[j];
    }
    if (identity) {
        return MLSS_OK;
    }
    isolation s = {.suspect = suspect};
    mlss_status status = isolation_open(&s, cff);
    for (uint32_t layer = first_layer; status == MLSS_OK && layer < cff_layer_count(cff); layer++) {
        isolate_in_layer(&s, layer, alone);
    }
    free(s.reader.ones);
    free(s.rows);
    buf_free(&s.tiles);
    return status;
}
