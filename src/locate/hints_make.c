/* Making hints: the fingerprints of the tree's top level, and for each level the power sums of
 * its nodes' left children. Whoever knows all but c nodes of a level can work out the next. */
#include "locate/align.h"
#include "locate/fingerprint.h"

#include <stdlib.h>

#define HEADER_SIZE 21
#define MAX_CAPACITY ((uint32_t)1 << 16)
#define TASK_LEVELS 15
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

/* Each task takes one subtree of TASK_LEVELS levels, which fits the cache. */
typedef struct maker {
    hint_tree tree;
    const digest *blocks;
    unsigned task_top;
    uint64_t *roots, *values;
    size_t value_count;
    pthread_mutex_t lock;
    work *work;
} maker;

static void sum_left_children(const uint64_t *children, size_t nodes, uint64_t first,
                              uint64_t *sums, size_t terms) {
    for (size_t node = 0; node < nodes; node += STEP_NODES) {
        uint64_t left[STEP_NODES];
        size_t count = MIN(STEP_NODES, nodes - node);
        for (size_t k = 0; k < count; k++) {
            left[k] = children[2 * (node + k)];
        }
        power_sums_add(left, count, first + node, sums, terms);
    }
}

/* Replaces the fingerprints of the level below by those of `level`, over n blocks. */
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

/* Takes the nodes over n blocks from block `first` on from one level up to another. */
static void climb(const hint_tree *tree, uint64_t *nodes, uint64_t first, uint64_t n, unsigned from,
                  unsigned to, uint64_t *values) {
    for (unsigned level = from + 1; level <= to; level++) {
        sum_left_children(nodes, (size_t)level_nodes(n, level), first >> level,
                          values + values_above(tree, level), level_terms(tree, level));
        join_pairs(nodes, n, level);
    }
}

static mlss_status climb_subtree(void *arg, size_t task) {
    maker *m = arg;
    size_t first = task << TASK_LEVELS;
    size_t n = (size_t)MIN((size_t)1 << TASK_LEVELS, m->tree.n - first);
    uint64_t *nodes = array_new(n + m->value_count, sizeof *nodes);
    if (nodes == NULL) {
        return fail_memory();
    }
    for (size_t j = 0; j < n; j++) {
        nodes[j] = leaf_fingerprint(&m->blocks[first + j], m->tree.bits);
    }
    climb(&m->tree, nodes, first, n, 0, m->task_top, nodes + n);
    memcpy(m->roots + (first >> m->task_top), nodes,
           (size_t)level_nodes(n, m->task_top) * sizeof *nodes);
    (void)pthread_mutex_lock(&m->lock);
    for (size_t k = 0; k < m->value_count; k++) {
        m->values[k] = mod_add(m->values[k], nodes[n + k]);
    }
    (void)pthread_mutex_unlock(&m->lock);
    free(nodes);
    return work_advance(m->work, n * sizeof(digest));
}

static mlss_status write_hints(maker *m, buf *out) {
    const hint_tree *tree = &m->tree;
    work_begin(m->work, tree->n * sizeof(digest));
    TRY(work_each(m->work, (size_t)level_nodes(tree->n, TASK_LEVELS), climb_subtree, m));
    climb(tree, m->roots, 0, tree->n, m->task_top, tree->top, m->values);
    memcpy(m->values, m->roots, (size_t)level_nodes(tree->n, tree->top) * sizeof *m->roots);
    buf_u32(out, tree->capacity);
    buf_u8(out, (uint8_t)tree->bits);
    buf_u64(out, tree->n > 0 ? leaf_fingerprint(&m->blocks[0], tree->bits) : 0);
    buf_u64(out, tree->n > 0 ? leaf_fingerprint(&m->blocks[tree->n - 1], tree->bits) : 0);
    for (size_t k = 0; k < m->value_count; k++) {
        buf_u64(out, m->values[k]);
    }
    return buf_status(out);
}

mlss_status hints_make(const digest *blocks, size_t n, uint64_t d, unsigned bits, work *w,
                       buf *out) {
    maker m = {.tree = tree_of(n, capacity_for(d), bits),
               .blocks = blocks,
               .lock = PTHREAD_MUTEX_INITIALIZER,
               .work = w};
    m.task_top = MIN(m.tree.top, TASK_LEVELS);
    m.value_count = (size_t)values_above(&m.tree, 0);
    m.roots = array_new(level_nodes(n, m.task_top), sizeof *m.roots);
    m.values = array_new(m.value_count, sizeof *m.values);
    mlss_status status = m.roots != NULL && m.values != NULL ? write_hints(&m, out) : fail_memory();
    (void)pthread_mutex_destroy(&m.lock);
    free(m.roots);
    free(m.values);
    return status;
}
