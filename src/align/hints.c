/* Making hints: the fingerprints of the tree's top level, and for each level the power sums of
 * its nodes' left children. Whoever knows all but c nodes of a level can work out the next. */
#include "align/align.h"
#include "align/fingerprint.h"

#include <stdlib.h>

#define HEADER_SIZE 21
#define MAX_CAPACITY ((uint32_t)1 << 16)
#define TASK_NODES ((size_t)1 << 15)
#define STEP_NODES 768

/* An edit breaks one node of a level, and a move three. The rest keeps a long run's edges near. */
static uint32_t capacity_for(uint64_t d) {
    d = MIN(d, MAX_CAPACITY - 8);
    return (uint32_t)MAX(MIN(4 * d + 8, 1024), d + 8);
}

static hint_tree tree_of(uint64_t n, uint32_t capacity, unsigned bits) {
    hint_tree tree = {.n = n, .capacity = capacity, .bits = bits};
    while (level_nodes(n, tree.top) > capacity) {
        tree.top++;
    }
    return tree;
}

/* The values of the top level come first, then the sums from the top down to level 1. */
static uint64_t values_above(const hint_tree *tree, unsigned level) {
    uint64_t count = level_nodes(tree->n, tree->top);
    for (unsigned above = tree->top; above > level; above--) {
        count += level_terms(tree, above);
    }
    return count;
}

uint64_t hints_size(uint64_t n, uint64_t d) {
    hint_tree tree = tree_of(n, capacity_for(d), HINT_BITS);
    return HEADER_SIZE + 8 * values_above(&tree, 0);
}

bool hint_tree_read(span hints, uint64_t n, hint_tree *tree) {
    cursor c = cursor_on(hints);
    uint32_t capacity = cursor_u32(&c);
    unsigned bits = cursor_u8(&c);
    if (c.failed || capacity == 0 || capacity > MAX_CAPACITY || bits == 0 || bits > HINT_BITS) {
        return false;
    }
    *tree = tree_of(n, capacity, bits);
    tree->ends[0] = cursor_u64(&c);
    tree->ends[1] = cursor_u64(&c);
    tree->values = cursor_take(&c, 8 * values_above(tree, 0));
    return cursor_done(&c);
}

bool hints_valid(span hints, uint64_t n, uint64_t d) {
    hint_tree tree;
    return hint_tree_read(hints, n, &tree) && tree.capacity <= 8 * MIN(d, MAX_CAPACITY) + 64;
}

typedef struct summing {
    const uint64_t *children;
    size_t nodes, terms;
    uint64_t *sums;
    pthread_mutex_t lock;
    work *work;
} summing;

static mlss_status sum_some(void *arg, size_t task) {
    summing *job = arg;
    uint64_t *sums = array_new(job->terms, sizeof *sums);
    if (sums == NULL) {
        return fail_memory();
    }
    size_t end = MIN((task + 1) * TASK_NODES, job->nodes);
    for (size_t node = task * TASK_NODES; node < end; node += STEP_NODES) {
        uint64_t left[STEP_NODES];
        size_t count = MIN(STEP_NODES, end - node);
        for (size_t k = 0; k < count; k++) {
            left[k] = job->children[2 * (node + k)];
        }
        power_sums_add(left, count, node, sums, job->terms);
    }
    (void)pthread_mutex_lock(&job->lock);
    for (size_t r = 0; r < job->terms; r++) {
        job->sums[r] = mod_add(job->sums[r], sums[r]);
    }
    (void)pthread_mutex_unlock(&job->lock);
    free(sums);
    return work_advance(job->work, (end - task * TASK_NODES) * sizeof(digest));
}

/* Replaces the fingerprints of the level below by those of `level`. */
static void join_pairs(uint64_t *nodes, uint64_t n, unsigned level) {
    uint64_t half = (uint64_t)1 << (level - 1);
    uint64_t shift = mod_power(FINGERPRINT_BASE, half);
    size_t full = (size_t)(n >> level);
    for (size_t k = 0; k < full; k++) {
        nodes[k] = mod_add(mod_mul(nodes[2 * k], shift), nodes[2 * k + 1]);
    }
    uint64_t rest = n - ((uint64_t)full << level);
    if (rest > half) {
        shift = mod_power(FINGERPRINT_BASE, rest - half);
        nodes[full] = mod_add(mod_mul(nodes[2 * full], shift), nodes[2 * full + 1]);
    } else if (rest > 0) {
        nodes[full] = nodes[2 * full];
    }
}

static mlss_status climb(const hint_tree *tree, uint64_t *nodes, uint64_t *values, work *w) {
    work_begin(w, tree->n * sizeof(digest));
    for (unsigned level = 1; level <= tree->top; level++) {
        summing job = {.children = nodes,
                       .nodes = (size_t)level_nodes(tree->n, level),
                       .terms = level_terms(tree, level),
                       .sums = values + values_above(tree, level),
                       .lock = PTHREAD_MUTEX_INITIALIZER,
                       .work = w};
        mlss_status status = work_each(w, (size_t)divide_up(job.nodes, TASK_NODES), sum_some, &job);
        (void)pthread_mutex_destroy(&job.lock);
        TRY(status);
        join_pairs(nodes, tree->n, level);
    }
    memcpy(values, nodes, (size_t)level_nodes(tree->n, tree->top) * sizeof *nodes);
    return MLSS_OK;
}

mlss_status hints_make(const digest *blocks, size_t n, uint64_t d, unsigned bits, work *w,
                       buf *out) {
    hint_tree tree = tree_of(n, capacity_for(d), bits);
    size_t count = (size_t)values_above(&tree, 0);
    uint64_t *nodes = array_new((uint64_t)n + count, sizeof *nodes);
    if (nodes == NULL) {
        return fail_memory();
    }
    for (size_t j = 0; j < n; j++) {
        nodes[j] = leaf_fingerprint(&blocks[j], bits);
    }
    uint64_t *values = nodes + n;
    mlss_status status = climb(&tree, nodes, values, w);
    buf_u32(out, tree.capacity);
    buf_u8(out, (uint8_t)bits);
    buf_u64(out, n > 0 ? leaf_fingerprint(&blocks[0], bits) : 0);
    buf_u64(out, n > 0 ? leaf_fingerprint(&blocks[n - 1], bits) : 0);
    for (size_t k = 0; k < count; k++) {
        buf_u64(out, values[k]);
    }
    free(nodes);
    return status != MLSS_OK ? status : buf_status(out);
}
