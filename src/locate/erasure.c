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

typedef struct solver {
    const erasures *erasures;
    uint32_t *order; /* the unknowns, share by share */
    size_t *ends;    /* of each share in that order */
    work *work;
} solver;

/* One share's equations. A row has a bit for each unknown, and then its cell. */
typedef struct equations {
    uint64_t *words;
    uint64_t **rows;
    size_t row_count, columns, bit_words, row_words;
    uint32_t *pivots; /* the column of each row that has one */
    size_t rank;
} equations;

static void add_row(uint64_t *restrict to, const uint64_t *restrict from, size_t count) {
    size_t k = 0;
    for (; k + 4 <= count; k += 4) { /* in this form compilers use vectors at -O2 */
        to[k] ^= from[k];
        to[k + 1] ^= from[k + 1];
        to[k + 2] ^= from[k + 2];
        to[k + 3] ^= from[k + 3];
    }
    for (; k < count; k++) {
        to[k] ^= from[k];
    }
}

/* Gauss-Jordan. A row that is still to be chosen has no ones left of the present column. */
static void eliminate(equations *q) {
    for (uint32_t column = 0; column < q->columns; column++) {
        size_t word = column / 64;
        uint64_t bit = (uint64_t)1 << column % 64;
        size_t found = q->rank;
        while (found < q->row_count && !(q->rows[found][word] & bit)) {
            found++;
        }
        if (found == q->row_count) {
            continue;
        }
        uint64_t *pivot = q->rows[found];
        q->rows[found] = q->rows[q->rank];
        q->rows[q->rank] = pivot;
        q->pivots[q->rank++] = column;
        for (size_t r = 0; r < q->row_count; r++) {
            if ((q->rows[r][word] & bit) && q->rows[r] != pivot) {
                add_row(q->rows[r] + word, pivot + word, q->row_words - word);
            }
        }
    }
}

static bool is_zero(const uint64_t *words, size_t count) {
    uint64_t any = 0;
    for (size_t k = 0; k < count; k++) {
        any |= words[k];
    }
    return any == 0;
}

static void read_off(const equations *q, const erasures *e, const uint32_t *unknowns) {
    for (size_t r = q->rank; r < q->row_count; r++) {
        if (!is_zero(q->rows[r], q->row_words)) {
            return;
        }
    }
    for (size_t r = 0; r < q->rank; r++) {
        uint32_t k = unknowns[q->pivots[r]];
        q->rows[r][q->pivots[r] / 64] ^= (uint64_t)1 << q->pivots[r] % 64;
        e->solved[k] = is_zero(q->rows[r], q->bit_words);
        memcpy((uint8_t *)e->symbols + k * e->size, q->rows[r] + q->bit_words, e->size);
    }
}

static void set_up(equations *q, const erasures *e, size_t share, const uint32_t *unknowns) {
    const uint8_t *cells = (const uint8_t *)e->cells + share * q->row_count * e->size;
    for (size_t r = 0; r < q->row_count; r++) {
        q->rows[r] = q->words + r * q->row_words;
        memcpy(q->rows[r] + q->bit_words, cells + r * e->size, e->size);
    }
    for (size_t column = 0; column < q->columns; column++) {
        uint32_t picks[MAX_PARTS];
        code_picks(e->code, e->use, e->indices[unknowns[column]], picks);
        for (uint32_t part = 0; part < e->code->parts; part++) {
            q->words[picks[part] * q->row_words + column / 64] |= (uint64_t)1 << column % 64;
        }
    }
}

static mlss_status solve_share(void *arg, size_t share) {
    const solver *s = arg;
    const erasures *e = s->erasures;
    size_t start = share > 0 ? s->ends[share - 1] : 0;
    equations q = {.row_count = (size_t)e->code->parts * e->code->part_size,
                   .columns = s->ends[share] - start};
    if (q.columns == 0 || q.columns > q.row_count) {
        return MLSS_OK;
    }
    q.bit_words = (size_t)divide_up(q.columns, 64);
    q.row_words = q.bit_words + e->size / 8;
    q.words = array_new(q.row_count * q.row_words, sizeof *q.words);
    q.rows = array_new(q.row_count, sizeof *q.rows);
    q.pivots = array_new(q.row_count, sizeof *q.pivots);
    bool ready = q.words != NULL && q.rows != NULL && q.pivots != NULL;
    if (ready) {
        set_up(&q, e, share, s->order + start);
        eliminate(&q);
        read_off(&q, e, s->order + start);
    }
    free(q.words);
    free(q.rows);
    free(q.pivots);
    return ready ? work_advance(s->work, 0) : fail_memory();
}

static void sort_by_share(solver *s) {
    const erasures *e = s->erasures;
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

mlss_status code_solve(const erasures *e, work *w) {
    solver s = {e, array_new(e->count, sizeof *s.order), array_new(e->code->shares, sizeof *s.ends),
                w};
    mlss_status status = s.order != NULL && s.ends != NULL ? MLSS_OK : fail_memory();
    if (status == MLSS_OK) {
        memset(e->solved, 0, e->count);
        sort_by_share(&s);
        status = work_each(w, e->code->shares, solve_share, &s);
    }
    free(s.order);
    free(s.ends);
    return status;
}
