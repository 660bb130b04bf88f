/* Making hints: the fingerprints of the tree's top level, and for each level an erasure code over
 * its nodes' left children. Whoever knows all but c nodes of a level can work out the next. */
#include "locate/hints.h"

#include <stdlib.h>

#define HEADER_SIZE 21
#define MAX_CAPACITY ((uint32_t)1 << 16)
#define TASK_LEVELS 15
#define STEP_NODES 768

/* An edit breaks one node of a level, and a move three. The rest keeps a long run's edges near. */
hint_shape narrow_hints(uint64_t d, bool backstop) {
    d = MIN(d, MAX_CAPACITY - 8);
    return (hint_shape){.capacity = (uint32_t)MAX(backstop ? 0 : MIN(4 * d + 8, 1024), d + 8),
                        .bits = HINT_BITS};
}

hint_shape wide_hints(uint64_t changes) {
    return (hint_shape){(uint32_t)changes, code_for(changes), HINT_BITS};
}

/* A level of twice as many nodes as there are cells costs what the one above it and its cells do.
 */
static hint_tree tree_of(uint64_t n, hint_shape shape) {
    hint_tree tree = {.n = n, .shape = shape};
    uint64_t most = is_wide(&tree) ? 2 * code_cells(&shape.code) : shape.capacity;
    while (level_nodes(n, tree.top) > most) {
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

uint64_t hints_size(uint64_t n, hint_shape shape) {
    hint_tree tree = tree_of(n, shape);
    return HEADER_SIZE + (is_wide(&tree) ? CODE_HEADER_SIZE : 0) + 8 * values_above(&tree, 0);
}

bool hint_tree_read(span hints, bool wide, uint64_t n, hint_tree *tree) {
    cursor c = cursor_on(hints);
    hint_shape shape = {.capacity = cursor_u32(&c)};
    shape.code = wide ? code_read(&c) : shape.code;
    shape.bits = cursor_u8(&c);
    if (c.failed || shape.capacity == 0 ||
        shape.capacity > (wide ? code_cells(&shape.code) : MAX_CAPACITY) || shape.bits == 0 ||
        shape.bits > HINT_BITS) {
        return false;
    }
    *tree = tree_of(n, shape);
    tree->ends[0] = cursor_u64(&c);
    tree->ends[1] = cursor_u64(&c);
    tree->values = cursor_take(&c, 8 * values_above(tree, 0));
    return cursor_done(&c);
}

bool narrow_hints_valid(span hints, uint64_t n, uint64_t d) {
    hint_tree tree;
    return hint_tree_read(hints, false, n, &tree) &&
           tree.shape.capacity <= 8 * MIN(d, MAX_CAPACITY) + 64;
}

bool wide_hints_valid(span hints, uint64_t n) {
    hint_tree tree;
    return hint_tree_read(hints, true, n, &tree);
}

void level_add(const hint_tree *tree, unsigned level, const uint64_t *left, size_t count,
               uint64_t first, uint64_t *sums, size_t terms) {
    const sparse_code code = tree->shape.code;
    if (!is_wide(tree)) {
        power_sums_add(left, count, first, sums, terms);
        return;
    }
    for (size_t k = 0; k < count; k++) {
        code_add(&code, USE_HINTS + level, (uint32_t)(first + k), &left[k], sizeof *left, sums);
    }
}

void sums_join(const hint_tree *tree, uint64_t *sums, const uint64_t *others, size_t terms) {
    for (size_t k = 0; k < terms; k++) {
        sums[k] = is_wide(tree) ? sums[k] ^ others[k] : mod_add(sums[k], others[k]);
    }
}

/* Each task takes one subtree of TASK_LEVELS levels, which fits the cache. */
typedef struct maker {
    hint_tree tree;
    const digest *blocks;
    unsigned task_top;
    uint64_t *roots, *values;
    size_t value_count;
    work *work;
} maker;

static void add_left_children(const hint_tree *tree, unsigned level, const uint64_t *children,
                              size_t nodes, uint64_t first, uint64_t *sums) {
    for (size_t node = 0; node < nodes; node += STEP_NODES) {
        uint64_t left[STEP_NODES];
        size_t count = MIN(STEP_NODES, nodes - node);
        for (size_t k = 0; k < count; k++) {
            left[k] = children[2 * (node + k)];
        }
        level_add(tree, level, left, count, first + node, sums, level_terms(tree, level));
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
        add_left_children(tree, level, nodes, (size_t)level_nodes(n, level), first >> level,
                          values + values_above(tree, level));
        join_pairs(nodes, n, level);
    }
}

/* Each thread has values of its own, and the nodes after them. */
static mlss_status climb_subtree(void *arg, size_t task, void *scratch) {
    const maker *m = arg;
    uint64_t *values = scratch;
    uint64_t *nodes = values + m->value_count;
    size_t first = task << TASK_LEVELS;
    size_t n = (size_t)MIN((size_t)1 << TASK_LEVELS, m->tree.n - first);
    for (size_t j = 0; j < n; j++) {
        nodes[j] = leaf_fingerprint(&m->blocks[first + j], m->tree.shape.bits);
    }
    climb(&m->tree, nodes, first, n, 0, m->task_top, values);
    memcpy(m->roots + (first >> m->task_top), nodes,
           (size_t)level_nodes(n, m->task_top) * sizeof *nodes);
    return work_advance(m->work, n * sizeof(digest));
}

static void add_values(void *arg, const void *scratch) {
    const maker *m = arg;
    sums_join(&m->tree, m->values, scratch, m->value_count);
}

static mlss_status write_hints(maker *m, buf *out) {
    const hint_tree *tree = &m->tree;
    work_begin(m->work, tree->n * sizeof(digest));
    size_t scratch = m->value_count + (size_t)MIN((size_t)1 << TASK_LEVELS, tree->n);
    TRY(work_with_scratch(m->work, &(scratch_job){(size_t)level_nodes(tree->n, TASK_LEVELS),
                                                  scratch * sizeof(uint64_t), 1, climb_subtree,
                                                  add_values, m}));
    climb(tree, m->roots, 0, tree->n, m->task_top, tree->top, m->values);
    memcpy(m->values, m->roots, (size_t)level_nodes(tree->n, tree->top) * sizeof *m->roots);
    buf_u32(out, tree->shape.capacity);
    if (is_wide(tree)) {
        code_write(&tree->shape.code, out);
    }
    buf_u8(out, (uint8_t)tree->shape.bits);
    buf_u64(out, tree->n > 0 ? leaf_fingerprint(&m->blocks[0], tree->shape.bits) : 0);
    buf_u64(out, tree->n > 0 ? leaf_fingerprint(&m->blocks[tree->n - 1], tree->shape.bits) : 0);
    for (size_t k = 0; k < m->value_count; k++) {
        buf_u64(out, m->values[k]);
    }
    return buf_status(out);
}

mlss_status hints_make(const digest *blocks, size_t n, hint_shape shape, work *w, buf *out) {
    if (shape.capacity == 0) {
        return MLSS_OK;
    }
    maker m = {.tree = tree_of(n, shape), .blocks = blocks, .work = w};
    m.task_top = MIN(m.tree.top, TASK_LEVELS);
    m.value_count = (size_t)values_above(&m.tree, 0);
    m.roots = array_new(level_nodes(n, m.task_top), sizeof *m.roots);
    m.values = array_new(m.value_count, sizeof *m.values);
    mlss_status status = m.roots != NULL && m.values != NULL ? write_hints(&m, out) : fail_memory();
    free(m.roots);
    free(m.values);
    return status;
}
