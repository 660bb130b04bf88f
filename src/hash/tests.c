/* A row is one long message whose parts lie all over the array of block digests. To read that array
 * in order and still fill the lanes, a task takes a group of layers and walks the columns in tiles.
 * It sorts the digests of a tile by row, and then hashes all rows of the group side by side. */
#include "hash/tests.h"

#include "hash/lanes.h"

#include <stdlib.h>

/* A layer may put a whole tile into one row, so it takes 16 layers to be sure of 16 busy lanes. */
#define GROUP_LAYERS 24

/* Layers with many rows form smaller groups, or each row would get too little of a tile. */
#define GROUP_ROWS 2048

/* A tile gives each row enough digests to be worth a turn on a lane. */
#define MIN_TILE_ONES 4096
#define MAX_TILE_ONES 65536
#define TILE_ONES_PER_ROW 64

/* This many rows leave few lanes idle, and their sorted digests are still in the cache. */
#define ENOUGH_PARTS 160

/* The most room that cff_ones may ask for. It seldom touches more than a tile's worth. */
#define MAX_LAYER_ROOM ((uint64_t)1 << 19)

/* Fewer digests than this take under a millisecond, and are not worth a thread. */
#define ONES_PER_THREAD 65536

#define NO_LAYER UINT32_MAX

typedef struct pass {
    const hasher *hasher;
    const mlss_cff *matrix;
    const digest *blocks;
    work *work;
    digest *tests;
    uint32_t first_layer, layers, groups; /* the count of layers leaves out the next */
    uint32_t in_runs;                     /* a layer whose rows are hashed in place; or NO_LAYER */
} pass;

typedef struct row {
    uint64_t ones;       /* so far */
    digest odd;          /* if `ones` is odd, the last of them: half a block, not yet absorbed */
    hash_stream *stream; /* only without a kernel; a kernel's state is the test digest itself */
} row;

typedef struct group {
    const pass *pass;
    const kernel *kernel;
    uint32_t first_layer, end_layer;
    uint64_t first_row, row_count;
    uint32_t tile_columns;
    row *rows;

    /* One layer of one tile. */
    cff_one *ones;
    uint32_t *places;  /* by row: its number of ones, then where its next digest goes; else 0 */
    uint32_t *touched; /* the rows that have a one, so that time does not grow with the others */

    /* One tile. */
    digest *sorted;
    span *parts;
    uint32_t *part_rows;
    uint64_t sorted_room; /* enough for any one layer, and nearly always for all */
    uint32_t sorted_count, part_count, longest_part;
} group;

/* The ones that a column has in the group, on average. The weight of a layer is only a bound, which
 * most columns may be far below. */
static uint64_t usual_weight(const group *g) {
    const mlss_cff_shape *shape = cff_shape(g->pass->matrix);
    uint64_t weight = shape->w / MAX(shape->n, 1);
    return MAX(weight * (g->end_layer - g->first_layer) / cff_layer_count(g->pass->matrix), 1);
}

/* In the usual matrices, each run of q aligned columns falls evenly into the q rows of a layer.
 * Rows that get the same even number of digests keep the lanes in step. An odd number of pairs
 * keeps them from falling into the same few sets of the cache. */
static uint32_t choose_tile(const group *g, uint64_t most_weight, uint64_t q) {
    uint64_t ones = MIN(MAX(g->row_count * TILE_ONES_PER_ROW, MIN_TILE_ONES), MAX_TILE_ONES);
    uint64_t columns = MAX(MIN(ones / usual_weight(g), MAX_LAYER_ROOM / most_weight), 1);
    if (columns > 2 * q) {
        columns = ((columns / 2 / q - 1) | 1) * q * 2;
    }
    return (uint32_t)MIN(columns, cff_shape(g->pass->matrix)->n);
}

/* Not zeroed: for a small matrix, that would be much of the work. It has one item to spare, for
 * loops that store an item before they know whether to keep it. */
static void *scratch_new(uint64_t count, size_t item_size) {
    return count < SIZE_MAX / 2 / item_size ? malloc(((size_t)count + 1) * item_size) : NULL;
}

static mlss_status group_allocate(group *g) {
    uint64_t most_weight = 1;
    uint64_t most_rows = 1;
    for (uint32_t i = g->first_layer; i < g->end_layer; i++) {
        cff_layer layer = cff_layer_at(g->pass->matrix, i);
        g->row_count += layer.rows;
        most_weight = MAX(most_weight, layer.weight);
        most_rows = MAX(most_rows, layer.rows);
    }
    g->tile_columns = choose_tile(g, most_weight, most_rows);
    uint64_t usual_ones = usual_weight(g) * g->tile_columns;
    uint64_t layer_ones = most_weight * g->tile_columns;
    uint64_t ones = MAX(usual_ones + usual_ones / 8, layer_ones);
    g->sorted_room = ones + MIN(g->row_count, ones); /* a row may bring an odd digest */
    g->rows = array_new(g->row_count, sizeof *g->rows);
    g->places = array_new(most_rows, sizeof *g->places);
    g->ones = scratch_new(layer_ones, sizeof *g->ones);
    g->touched = scratch_new(most_rows, sizeof *g->touched);
    g->sorted = scratch_new(g->sorted_room, sizeof *g->sorted);
    g->parts = scratch_new(g->row_count, sizeof *g->parts);
    g->part_rows = scratch_new(g->row_count, sizeof *g->part_rows);
    bool ok = g->rows != NULL && g->places != NULL && g->ones != NULL && g->touched != NULL &&
              g->sorted != NULL && g->parts != NULL && g->part_rows != NULL;
    return ok ? MLSS_OK : fail_memory();
}

static void group_free(group *g) {
    for (uint64_t i = 0; g->rows != NULL && g->kernel == NULL && i < g->row_count; i++) {
        hash_stream_close(g->rows[i].stream);
    }
    free(g->rows);
    free(g->places);
    free(g->ones);
    free(g->touched);
    free(g->sorted);
    free(g->parts);
    free(g->part_rows);
}

static mlss_status start_rows(group *g) {
    for (uint64_t i = 0; i < g->row_count; i++) {
        if (g->kernel != NULL) {
            g->pass->tests[g->first_row + i] = sha256_initial;
        } else {
            TRY(hash_stream_open(g->pass->hasher, &g->rows[i].stream));
        }
    }
    return MLSS_OK;
}

/* Fills `places` with counts and `touched` with rows, and returns how many rows. */
static size_t count_rows(const group *g, uint64_t row_count, size_t one_count) {
    const cff_one *ones = g->ones;
    uint32_t *places = g->places;
    uint32_t *touched = g->touched;
    size_t count = 0;
    if (row_count > one_count / 4) {
        for (size_t i = 0; i < one_count; i++) {
            uint32_t r = ones[i].row;
            touched[count] = r;
            count += places[r]++ == 0;
        }
        return count;
    }
    /* With few rows it is quicker to look at them all afterwards. */
#pragma GCC unroll 4
    for (size_t i = 0; i < one_count; i++) {
        places[ones[i].row]++;
    }
    for (uint32_t r = 0; r < row_count; r++) {
        touched[count] = r;
        count += places[r] > 0;
    }
    return count;
}

/* Gives each touched row its room in `sorted`, which starts with its odd digest if it has one. */
static void place_rows(group *g, row *rows, size_t touched_count) {
    uint32_t next = g->sorted_count;
    for (size_t i = 0; i < touched_count; i++) {
        row *r = &rows[g->touched[i]];
        uint32_t *place = &g->places[g->touched[i]];
        uint32_t ones = *place;
        g->sorted[next] = r->odd;
        *place = next + (uint32_t)(r->ones % 2);
        next = *place + ones;
        r->ones += ones;
    }
}

static void copy_digests(const group *g, const digest *tile, size_t one_count) {
    const cff_one *ones = g->ones;
    uint32_t *places = g->places;
    digest *sorted = g->sorted;
#pragma GCC unroll 4
    for (size_t i = 0; i < one_count; i++) {
        cff_one one = ones[i];
        sorted[places[one.row]++] = tile[one.column];
    }
}

/* Makes a part of the whole blocks of each touched row, and keeps its last digest. */
static void cut_parts(group *g, uint32_t first_row, size_t touched_count) {
    uint32_t start = g->sorted_count;
    uint32_t count = g->part_count;
    for (size_t i = 0; i < touched_count; i++) {
        uint32_t r = g->touched[i];
        uint32_t end = g->places[r];
        size_t blocks = (end - start) / 2;
        g->places[r] = 0;
        g->rows[first_row + r].odd = g->sorted[end - 1];
        g->parts[count] = span_of(&g->sorted[start], blocks * SHA256_BLOCK);
        g->part_rows[count] = first_row + r;
        count += blocks > 0;
        g->longest_part = MAX(g->longest_part, end - start);
        start = end;
    }
    g->sorted_count = start;
    g->part_count = count;
}

/* Hashes what has been sorted, which frees its room. */
static mlss_status absorb_parts(group *g) {
    uint32_t count = g->part_count;
    g->sorted_count = g->part_count = g->longest_part = 0;
    if (g->kernel != NULL) {
        lanes_absorb(g->kernel, g->parts, g->part_rows, count, g->pass->tests + g->first_row);
        return MLSS_OK;
    }
    for (uint32_t i = 0; i < count; i++) {
        TRY(hash_stream_add(g->rows[g->part_rows[i]].stream, g->parts[i]));
    }
    return MLSS_OK;
}

/* A counting sort, by row, of the digests that `ones` names in `tile`. */
static mlss_status sort_layer(group *g, cff_layer layer, const digest *tile, size_t one_count) {
    uint32_t first_row = (uint32_t)(layer.first_row - g->first_row);
    size_t touched_count = count_rows(g, layer.rows, one_count);
    bool enough = g->part_count >= ENOUGH_PARTS && g->sorted_count / MAX_LANES >= g->longest_part;
    if (enough || g->sorted_count + one_count + touched_count > g->sorted_room) {
        TRY(absorb_parts(g));
    }
    place_rows(g, g->rows + first_row, touched_count);
    copy_digests(g, tile, one_count);
    cut_parts(g, first_row, touched_count);
    return MLSS_OK;
}

static mlss_status hash_tile(group *g, uint64_t first, uint32_t columns) {
    const pass *p = g->pass;
    uint64_t ones = 0;
    for (uint32_t layer = g->first_layer; layer < g->end_layer; layer++) {
        size_t count =
            layer == p->in_runs ? 0 : cff_ones(p->matrix, layer, first, columns, g->ones);
        TRY(sort_layer(g, cff_layer_at(p->matrix, layer), p->blocks + first, count));
        ones += count;
    }
    TRY(absorb_parts(g));
    return work_advance(p->work, ones * sizeof(digest));
}

static span odd_part(const row *r) {
    return span_of(&r->odd, r->ones % 2 == 1 ? sizeof r->odd : 0);
}

static mlss_status finish_rows(const group *g) {
    digest *tests = g->pass->tests + g->first_row;
    if (g->kernel != NULL) {
        lanes l;
        lanes_start(&l, g->kernel);
        for (uint64_t i = 0; i < g->row_count; i++) {
            lanes_finish(&l, &tests[i], odd_part(&g->rows[i]), g->rows[i].ones * sizeof(digest));
        }
        lanes_drain(&l);
        return MLSS_OK;
    }
    for (uint64_t i = 0; i < g->row_count; i++) {
        TRY(hash_stream_add(g->rows[i].stream, odd_part(&g->rows[i])));
        TRY(hash_stream_finish(g->rows[i].stream, &tests[i]));
    }
    return MLSS_OK;
}

static mlss_status hash_rows(group *g) {
    TRY(group_allocate(g));
    TRY(start_rows(g));
    uint64_t n = cff_shape(g->pass->matrix)->n;
    for (uint64_t first = 0; first < n && !work_stopped(g->pass->work); first += g->tile_columns) {
        TRY(hash_tile(g, first, (uint32_t)MIN(g->tile_columns, n - first)));
    }
    return finish_rows(g);
}

static uint32_t group_start(const pass *p, size_t index) {
    uint32_t layer = p->first_layer + (uint32_t)((uint64_t)p->layers * index / p->groups);
    return layer + (layer >= p->in_runs);
}

static mlss_status hash_group(void *arg, size_t index) {
    const pass *p = arg;
    group g = {
        .pass = p,
        .kernel = hasher_kernel(p->hasher),
        .first_layer = group_start(p, index),
        .end_layer = group_start(p, index + 1),
    };
    g.first_row = cff_layer_at(p->matrix, g.first_layer).first_row;
    mlss_status status = hash_rows(&g);
    group_free(&g);
    return status;
}

/* As few groups as the limits allow, and as many for each thread. */
static mlss_status hash_groups(pass *p, uint64_t threads) {
    uint64_t rows = cff_shape(p->matrix)->t * p->layers / cff_layer_count(p->matrix);
    uint64_t groups = MAX(divide_up(p->layers, GROUP_LAYERS), divide_up(rows, GROUP_ROWS));
    p->groups = (uint32_t)MIN(divide_up(groups, threads) * threads, p->layers);
    if (threads > 1) {
        return work_each(p->work, p->groups, hash_group, p);
    }
    for (uint32_t i = 0; i < p->groups; i++) {
        TRY(hash_group(p, i));
    }
    return MLSS_OK;
}

static uint64_t rows_a_task(cff_layer layer) {
    return MAX(MAX_TILE_ONES / layer.run, MAX_LANES);
}

/* In a tile, such a layer would have one long row, and leave the other lanes idle. */
static mlss_status hash_runs(void *arg, size_t index) {
    const pass *p = arg;
    cff_layer layer = cff_layer_at(p->matrix, p->in_runs);
    uint64_t first_row = index * rows_a_task(layer);
    uint64_t first = first_row * layer.run;
    uint64_t count = MIN(rows_a_task(layer) * layer.run, cff_shape(p->matrix)->n - first);
    span digests = span_of(p->blocks + first, (size_t)count * sizeof(digest));
    TRY(hash_pieces(p->hasher, digests, (size_t)layer.run * sizeof(digest),
                    p->tests + layer.first_row + first_row));
    return work_advance(p->work, digests.size);
}

mlss_status hash_layers(const hasher *h, const mlss_cff *matrix, uint32_t first, uint32_t end,
                        const digest *blocks, work *w, digest *tests) {
    pass p = {h, matrix, blocks, w, tests, first, end - first, .in_runs = NO_LAYER};
    uint64_t ones = divide_up(cff_shape(matrix)->w, cff_layer_count(matrix)) * p.layers;
    work_begin(w, ones * sizeof(digest));
    for (uint32_t layer = first; layer < end; layer++) {
        p.in_runs = cff_layer_at(matrix, layer).run > 0 ? layer : p.in_runs;
    }
    p.layers -= p.in_runs != NO_LAYER;
    TRY(hash_groups(&p, work_threads(w, ones / ONES_PER_THREAD + 1)));
    if (p.in_runs == NO_LAYER) {
        return MLSS_OK;
    }
    /* This comes last, as a group around that layer has left the hash of nothing in its rows. */
    cff_layer layer = cff_layer_at(matrix, p.in_runs);
    return work_each(w, (size_t)divide_up(layer.rows, rows_a_task(layer)), hash_runs, &p);
}

mlss_status hash_tests(const hasher *h, const mlss_cff *matrix, const digest *blocks, work *w,
                       digest *tests) {
    return hash_layers(h, matrix, 0, cff_layer_count(matrix), blocks, w, tests);
}
