#include "locate/erasure.h"

#include <stdlib.h>

#define LEAST_PARTS 5
#define SHARE_LOAD 2048
#define SPARE_CELLS 28   /* each halves the chance that many columns sum to nothing */
#define TWIN_ODDS_LOG 18 /* against two unknowns that have all their cells in common */
#define MAX_CELLS ((uint64_t)1 << 27)

static uint64_t square_root(uint64_t x) {
    uint64_t root = 0;
    while (root * root < x) {
        root++;
    }
    return root;
}

static bool keeps_twins_apart(uint64_t load, uint32_t parts, uint32_t part_size) {
    uint64_t needed = load * load << TWIN_ODDS_LOG;
    for (; parts > 0 && needed > 1; parts--) {
        needed = divide_up(needed, part_size);
    }
    return needed <= 1;
}

/* Of the cells, about one in a hundred stays empty, and all parts but one have one that follows
 * from the others. The fullest share may be well over five standard deviations above the mean. */
sparse_code code_for(uint64_t unknowns) {
    uint64_t shares = MAX(divide_up(unknowns, SHARE_LOAD), 1);
    uint64_t load = divide_up(unknowns, shares);
    load += shares > 1 ? square_root(30 * load) : 0;
    sparse_code code = {.shares = (uint32_t)shares, .parts = LEAST_PARTS - 1};
    do {
        code.parts++;
        code.part_size =
            (uint32_t)divide_up(load + load / 64 + code.parts + SPARE_CELLS, code.parts);
    } while (!keeps_twins_apart(load, code.parts, code.part_size) && code.parts < MAX_PARTS);
    while (!keeps_twins_apart(load, code.parts, code.part_size)) {
        code.part_size++;
    }
    return code;
}

static sparse_code with_parts(uint64_t shares, uint32_t kept, uint32_t parts) {
    return (sparse_code){(uint32_t)shares, parts, (kept - 1) / parts + 1};
}

/* The fewest parts that keep twins apart. Too few cells for that make a dense code. */
sparse_code code_within(uint64_t kept) {
    uint64_t shares = divide_up(MIN(kept, MAX_CELLS / 2), MAX_SHARE_CELLS - MAX_PARTS);
    uint32_t each = (uint32_t)(MIN(kept, MAX_CELLS / 2) / shares);
    sparse_code dense = with_parts(shares, each, MIN(each - 1, MAX_PARTS / 2));
    for (uint32_t parts = LEAST_PARTS; parts <= MAX_PARTS && parts < each; parts++) {
        sparse_code code = with_parts(shares, each, parts);
        if (keeps_twins_apart(each / 8 + 1, parts, code.part_size)) {
            return code;
        }
        dense = parts > dense.parts && code_kept(&code) >= code_kept(&dense) ? code : dense;
    }
    return dense;
}

void code_write(const sparse_code *code, buf *out) {
    buf_u32(out, code->shares);
    buf_u8(out, (uint8_t)code->parts);
    buf_u32(out, code->part_size);
}

sparse_code code_read(cursor *c) {
    sparse_code code = {.shares = cursor_u32(c)};
    code.parts = cursor_u8(c);
    code.part_size = cursor_u32(c);
    if (code.parts > MAX_PARTS || (uint64_t)code.parts * code.part_size > MAX_SHARE_CELLS ||
        code_cells(&code) == 0 || code_cells(&code) > MAX_CELLS) {
        c->failed = true;
        return (sparse_code){1, 1, 1};
    }
    return code;
}

typedef uint64_t vector __attribute__((vector_size(32), aligned(1), may_alias));

static inline __attribute__((always_inline)) void xor_vectors(uint8_t *to, const uint8_t *from,
                                                              size_t size) {
    size_t at = 0;
    for (; at + 2 * sizeof(vector) <= size; at += 2 * sizeof(vector)) {
        vector *a = (vector *)(void *)(to + at);
        const vector *b = (const vector *)(const void *)(from + at);
        a[0] ^= b[0];
        a[1] ^= b[1];
    }
    xor_into(to + at, from + at, size - at);
}

#ifdef __x86_64__
__attribute__((target("avx2"))) static void xor_avx2(uint8_t *to, const uint8_t *from,
                                                     size_t size) {
    xor_vectors(to, from, size);
}
#endif

void xor_long(uint8_t *to, const uint8_t *from, size_t size) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) {
        xor_avx2(to, from, size);
        return;
    }
#endif
    xor_vectors(to, from, size);
}

typedef struct solver {
    const cell_system *system;
    uint32_t *order; /* the unknowns, share by share */
    size_t *ends;    /* of each share in that order */
    work *work;
} solver;

typedef struct equation {
    uint64_t *bits; /* one for each unknown of the share */
    uint8_t *cell;
    uint32_t weight, pivot;
} equation;

typedef struct equations {
    uint64_t *words;
    equation *rows;
    size_t row_count, columns, row_words, size, rank;
} equations;

static uint32_t weight_of(const uint64_t *words, size_t count) {
    uint32_t weight = 0;
    for (size_t k = 0; k < count; k++) {
        weight += words[k] != 0 ? (uint32_t)__builtin_popcountll(words[k]) : 0;
    }
    return weight;
}

/* Brings the lightest row that is left to the front. False if they are all empty. */
static bool choose_pivot(equations *q) {
    equation *best = NULL;
    for (size_t r = q->rank; r < q->row_count && (best == NULL || best->weight > 1); r++) {
        equation *row = &q->rows[r];
        best = row->weight > 0 && (best == NULL || row->weight < best->weight) ? row : best;
    }
    if (best == NULL) {
        return false;
    }
    equation chosen = *best;
    size_t word = 0;
    while (chosen.bits[word] == 0) {
        word++;
    }
    chosen.pivot = (uint32_t)(64 * word) + (uint32_t)__builtin_ctzll(chosen.bits[word]);
    *best = q->rows[q->rank];
    q->rows[q->rank] = chosen;
    return true;
}

/* Gauss-Jordan. Light rows go first, so that few cells are ever added to one another. */
static void eliminate(equations *q) {
    for (; choose_pivot(q); q->rank++) {
        const equation *chosen = &q->rows[q->rank];
        size_t word = chosen->pivot / 64;
        uint64_t bit = (uint64_t)1 << chosen->pivot % 64;
        for (size_t r = 0; r < q->row_count; r++) {
            equation *row = &q->rows[r];
            if ((row->bits[word] & bit) && r != q->rank) {
                xor_long((uint8_t *)row->bits, (const uint8_t *)chosen->bits, 8 * q->row_words);
                xor_long(row->cell, chosen->cell, q->size);
                row->weight = r > q->rank ? weight_of(row->bits, q->row_words) : 0;
            }
        }
    }
}

static void read_off(const equations *q, const cell_system *e, const uint32_t *unknowns) {
    for (size_t r = q->rank; e->strict && r < q->row_count; r++) {
        if (!is_all_zeros(span_of(q->rows[r].cell, q->size))) {
            return;
        }
    }
    for (const equation *row = q->rows; row < q->rows + q->rank; row++) {
        e->symbols[unknowns[row->pivot]] =
            weight_of(row->bits, q->row_words) == 1 ? row->cell : NULL;
    }
}

static void set_up(equations *q, const cell_system *e, size_t share, const uint32_t *unknowns) {
    for (size_t column = 0; column < q->columns; column++) {
        uint32_t picks[MAX_PARTS];
        code_picks(e->code, e->use, e->indices[unknowns[column]], picks);
        for (uint32_t part = 0; part < e->code->parts; part++) {
            q->words[picks[part] * q->row_words + column / 64] |= (uint64_t)1 << column % 64;
        }
    }
    size_t cell_count = q->row_count;
    q->row_count = 0;
    for (size_t r = 0; r < cell_count; r++) {
        equation row = {.bits = q->words + r * q->row_words, e->cells[share * cell_count + r]};
        if (row.cell != NULL) {
            row.weight = weight_of(row.bits, q->row_words);
            q->rows[q->row_count++] = row;
        }
    }
}

static mlss_status solve_share(void *arg, size_t share) {
    const solver *s = arg;
    const cell_system *e = s->system;
    size_t start = share > 0 ? s->ends[share - 1] : 0;
    equations q = {.row_count = (size_t)e->code->parts * e->code->part_size,
                   .columns = s->ends[share] - start,
                   .size = e->size};
    if (q.columns == 0 || q.columns > q.row_count) {
        return MLSS_OK;
    }
    q.row_words = (size_t)divide_up(q.columns, 64);
    q.words = array_new(q.row_count * q.row_words, sizeof *q.words);
    q.rows = array_new(q.row_count, sizeof *q.rows);
    bool ready = q.words != NULL && q.rows != NULL;
    if (ready) {
        set_up(&q, e, share, s->order + start);
        eliminate(&q);
        read_off(&q, e, s->order + start);
    }
    free(q.words);
    free(q.rows);
    return ready ? work_advance(s->work, 0) : fail_memory();
}

static void sort_by_share(solver *s) {
    const cell_system *e = s->system;
    for (size_t k = 0; k < e->count; k++) {
        s->ends[code_share(e->code, e->use, e->indices[k])]++;
    }
    for (size_t share = 0, start = 0; share < e->code->shares; share++) {
        size_t size = s->ends[share];
        s->ends[share] = start;
        start += size;
    }
    for (size_t k = 0; k < e->count; k++) {
        s->order[s->ends[code_share(e->code, e->use, e->indices[k])]++] = (uint32_t)k;
    }
}

mlss_status code_solve_in_place(const cell_system *e, work *w) {
    solver s = {e, array_new(e->count, sizeof *s.order), array_new(e->code->shares, sizeof *s.ends),
                w};
    mlss_status status = s.order != NULL && s.ends != NULL ? MLSS_OK : fail_memory();
    if (status == MLSS_OK) {
        sort_by_share(&s);
        status = work_each(w, e->code->shares, solve_share, &s);
    }
    free(s.order);
    free(s.ends);
    return status;
}

mlss_status code_solve(const erasures *e, work *w) {
    size_t count = (size_t)code_cells(e->code);
    uint8_t *copy = array_new(count, e->size);
    uint8_t **cells = array_new(count + e->count, sizeof *cells);
    mlss_status status = copy != NULL && cells != NULL ? MLSS_OK : fail_memory();
    if (status == MLSS_OK) {
        memcpy(copy, e->cells, count * e->size);
        for (size_t k = 0; k < count; k++) {
            cells[k] = copy + k * e->size;
        }
        status = code_solve_in_place(&(cell_system){e->code, e->use, e->size, cells, e->indices,
                                                    e->count, cells + count, true},
                                     w);
    }
    for (size_t k = 0; status == MLSS_OK && k < e->count; k++) {
        e->solved[k] = cells[count + k] != NULL;
        if (e->solved[k]) {
            memcpy((uint8_t *)e->symbols + k * e->size, cells[count + k], e->size);
        }
    }
    free(copy);
    free(cells);
    return status;
}
