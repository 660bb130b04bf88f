#include "locate/parity.h"

#include <stdlib.h>

#define BRANCHES 16
#define MAX_LEVELS 9 /* for 2^32 blocks */
#define HEADER_SIZE (4 + 2 * CODE_HEADER_SIZE)
#define TASK_NODES 256 /* of the level above: their children fit the cache */
#define CHILDREN_SIZE (sizeof(digest) * TASK_NODES * BRANCHES)

/* Level 0 is the block digests. Each node above is the hash of up to 16 below it. The top level is
 * signed as it is, and each other one as parity. */
typedef struct hash_tree {
    uint64_t n;
    uint32_t changes;
    sparse_code leaf_code, upper_code;
    unsigned top;
    span values; /* the top level, then the cells of each level from 0 up */
} hash_tree;

static size_t nodes_at(const hash_tree *t, unsigned level) {
    return (size_t)divide_up(t->n, (uint64_t)1 << 4 * level);
}

static const sparse_code *code_at(const hash_tree *t, unsigned level) {
    return level == 0 ? &t->leaf_code : &t->upper_code;
}

static void find_top(hash_tree *t) {
    while (nodes_at(t, t->top) > code_cells(code_at(t, t->top))) {
        t->top++;
    }
}

/* In digests. For the top level it is where the values end. */
static uint64_t cells_start(const hash_tree *t, unsigned level) {
    uint64_t start = nodes_at(t, t->top);
    for (unsigned below = 0; below < level; below++) {
        start += code_cells(code_at(t, below));
    }
    return start;
}

/* The upper levels serve only where a run was lost, and then bound each change to a few blocks. */
static hash_tree tree_for(uint64_t n, uint64_t changes) {
    hash_tree t = {.n = n, (uint32_t)changes, code_for(changes), code_for(divide_up(changes, 2))};
    find_top(&t);
    return t;
}

static bool tree_read(span section, uint64_t n, hash_tree *t) {
    cursor c = cursor_on(section);
    *t = (hash_tree){.n = n, .changes = cursor_u32(&c)};
    t->leaf_code = code_read(&c);
    t->upper_code = code_read(&c);
    find_top(t);
    t->values = cursor_take(&c, cells_start(t, t->top) * sizeof(digest));
    return cursor_done(&c) && t->changes <= code_cells(&t->leaf_code);
}

uint64_t parity_size(uint64_t n, uint64_t changes) {
    hash_tree t = tree_for(n, changes);
    return HEADER_SIZE + cells_start(&t, t.top) * sizeof(digest);
}

uint64_t parity_changes(span section, uint64_t n) {
    hash_tree t;
    return tree_read(section, n, &t) ? t.changes : 0;
}

/* ---- One level, for signer and verifier alike ---- */

typedef enum node_state {
    NODE_MISSING,
    NODE_COMPUTED, /* from its children; for a leaf, from the input */
    NODE_PROVEN    /* computed, and equal to the signed one */
} node_state;

typedef struct level {
    size_t count;
    digest
        *nodes; /* this and the states are NULL at level 0, where the placement stands for them */
    uint8_t *states;
    buf restored; /* restored_digest, in order */
} level;

typedef struct climber {
    const hasher *hasher;
    work *work;
    hash_tree tree;
    const sequences *blocks;
    const uint32_t *place; /* NULL for the signer */
    level levels[MAX_LEVELS];

    unsigned at;   /* the rest concerns the present pass over a level */
    digest *cells; /* gets the nodes that were computed; or NULL */
} climber;

static const digest *computed_node(const climber *c, size_t k) {
    const level *l = &c->levels[c->at];
    if (c->at > 0) {
        return l->states[k] == NODE_COMPUTED ? &l->nodes[k] : NULL;
    }
    if (c->place == NULL) {
        return &c->blocks->current[k];
    }
    return is_placed(c->place[k]) ? seen_as(c->blocks, k, c->place[k]) : NULL;
}

static size_t cells_size(const climber *c) {
    return c->cells != NULL ? (size_t)code_cells(code_at(&c->tree, c->at)) * sizeof(digest) : 0;
}

/* Each thread has room for a task's children, and cells of its own after them. */
static mlss_status hash_task(void *arg, size_t task, void *scratch) {
    const climber *c = arg;
    digest *children = scratch;
    digest *cells = c->cells != NULL ? children + TASK_NODES * BRANCHES : NULL;
    const level *above = &c->levels[c->at + 1];
    const sparse_code code = *code_at(&c->tree, c->at);
    size_t first = task * TASK_NODES * BRANCHES;
    size_t count = MIN(TASK_NODES * BRANCHES, c->levels[c->at].count - first);
    memset(above->states + task * TASK_NODES, NODE_COMPUTED, (size_t)divide_up(count, BRANCHES));
    for (size_t k = 0; k < count; k++) {
        const digest *node = computed_node(c, first + k);
        if (node == NULL) {
            above->states[(first + k) / BRANCHES] = NODE_MISSING;
            continue;
        }
        children[k] = *node;
        if (cells != NULL) {
            code_add(&code, USE_DIGESTS + c->at, (uint32_t)(first + k), node, sizeof *node, cells);
        }
    }
    TRY(hash_pieces(c->hasher, span_of(children, count * sizeof(digest)), BRANCHES * sizeof(digest),
                    above->nodes + task * TASK_NODES));
    return work_advance(c->work, c->at == 0 ? count * sizeof(digest) : 0);
}

static void add_cells(void *arg, const void *scratch) {
    const climber *c = arg;
    xor_into((uint8_t *)c->cells, (const uint8_t *)scratch + CHILDREN_SIZE, cells_size(c));
}

/* Computes each node of the next level whose children were all computed. */
static mlss_status climb(climber *c, digest *cells) {
    level *above = &c->levels[c->at + 1];
    above->count = nodes_at(&c->tree, c->at + 1);
    above->nodes = array_new(above->count, sizeof *above->nodes);
    above->states = array_new(above->count, 1);
    if (above->nodes == NULL || above->states == NULL) {
        return fail_memory();
    }
    c->cells = cells;
    return work_with_scratch(c->work, &(scratch_job){(size_t)divide_up(above->count, TASK_NODES),
                                                     CHILDREN_SIZE + cells_size(c), 8, hash_task,
                                                     add_cells, c});
}

static mlss_status climber_close(climber *c, mlss_status status) {
    for (size_t k = 0; k < MAX_LEVELS; k++) {
        free(c->levels[k].nodes);
        free(c->levels[k].states);
        buf_free(&c->levels[k].restored);
    }
    return status;
}

/* ---- Signing ---- */

static mlss_status write_section(climber *c, buf *out) {
    const hash_tree *t = &c->tree;
    buf_u32(out, t->changes);
    code_write(&t->leaf_code, out);
    code_write(&t->upper_code, out);
    size_t size = (size_t)cells_start(t, t->top) * sizeof(digest);
    digest *values = buf_extend(out, size);
    if (values == NULL) {
        return fail_memory();
    }
    memset(values, 0, size);
    work_begin(c->work, t->n * sizeof(digest));
    for (; c->at < t->top; c->at++) {
        TRY(climb(c, values + cells_start(t, c->at)));
    }
    for (size_t k = 0; k < c->levels[t->top].count; k++) {
        values[k] = *computed_node(c, k);
    }
    return MLSS_OK;
}

mlss_status parity_make(const hasher *h, const digest *blocks, size_t n, uint64_t changes, work *w,
                        buf *out) {
    climber c = {h, w, tree_for(n, changes), &(sequences){.current = blocks}, .levels[0].count = n};
    return climber_close(&c, write_section(&c, out));
}

/* ---- Restoring ---- */

static mlss_status solve_level(climber *c, const buf *missing, const digest *cells) {
    level *l = &c->levels[c->at];
    erasures e = {.code = code_at(&c->tree, c->at),
                  .use = USE_DIGESTS + c->at,
                  .size = sizeof(digest),
                  .cells = cells,
                  .indices = BUF_ITEMS(uint32_t, missing),
                  .count = BUF_COUNT(uint32_t, missing)};
    digest *symbols = e.symbols = array_new(e.count, sizeof(digest));
    e.solved = array_new(e.count, 1);
    mlss_status status =
        symbols != NULL && e.solved != NULL ? code_solve(&e, c->work) : fail_memory();
    for (size_t k = 0; status == MLSS_OK && k < e.count; k++) {
        if (e.solved[k]) {
            buf_add(&l->restored, &(restored_digest){e.indices[k], symbols[k]},
                    sizeof(restored_digest));
        }
    }
    free(symbols);
    free(e.solved);
    return status != MLSS_OK ? status : buf_status(&l->restored);
}

/* Computes the parents that lacked only children which have now been restored. */
static mlss_status complete_parents(const climber *c) {
    const level *l = &c->levels[c->at];
    const restored_digest *next = BUF_ITEMS(restored_digest, &l->restored);
    const restored_digest *end = next + BUF_COUNT(restored_digest, &l->restored);
    while (next < end) {
        size_t parent = next->j / BRANCHES;
        size_t count = MIN(BRANCHES, l->count - parent * BRANCHES);
        size_t have = 0;
        digest children[BRANCHES];
        for (size_t k = parent * BRANCHES; k < parent * BRANCHES + count; k++) {
            const digest *child =
                next < end && next->j == k ? &(next++)->digest : computed_node(c, k);
            if (child != NULL) {
                children[have++] = *child;
            }
        }
        if (have == count) {
            l[1].states[parent] = NODE_COMPUTED;
            TRY(hash_one(c->hasher, span_of(children, count * sizeof(digest)),
                         &l[1].nodes[parent]));
        }
    }
    return MLSS_OK;
}

static mlss_status restore_level(climber *c, buf *missing, buf *cells) {
    const hash_tree *t = &c->tree;
    size_t cell_count = (size_t)code_cells(code_at(t, c->at));
    missing->size = cells->size = 0;
    for (uint32_t k = 0; k < c->levels[c->at].count && BUF_COUNT(uint32_t, missing) <= cell_count;
         k++) {
        if (computed_node(c, k) == NULL) {
            buf_add(missing, &k, sizeof k);
        }
    }
    TRY(buf_status(missing));
    if (missing->size == 0 || BUF_COUNT(uint32_t, missing) > cell_count) {
        return climb(c, NULL);
    }
    buf_add(cells, t->values.data + cells_start(t, c->at) * sizeof(digest),
            cell_count * sizeof(digest));
    TRY(buf_status(cells));
    TRY(climb(c, BUF_ITEMS(digest, cells)));
    TRY(solve_level(c, missing, BUF_ITEMS(digest, cells)));
    return complete_parents(c);
}

/* Only this proves anything. A node that equals a signed one, and was computed from its children,
 * has the signed children, unless the hash has a collision. */
static void prove_downwards(climber *c) {
    const digest *top = (const digest *)c->tree.values.data;
    for (unsigned at = c->tree.top; at > 0; at--) {
        level *l = &c->levels[at];
        for (size_t k = 0; k < l->count; k++) {
            bool is_signed = at == c->tree.top ? digest_equal(&l->nodes[k], &top[k])
                                               : l[1].states[k / BRANCHES] == NODE_PROVEN;
            l->states[k] = is_signed && l->states[k] == NODE_COMPUTED ? NODE_PROVEN : l->states[k];
        }
    }
}

static mlss_status tell_leaves(const climber *c, restoration *out) {
    const level *l = c->levels;
    for (size_t k = 0; k < BUF_COUNT(restored_digest, &l->restored); k++) {
        const restored_digest *r = &BUF_ITEMS(restored_digest, &l->restored)[k];
        if (l[1].states[r->j / BRANCHES] == NODE_PROVEN && !out->known[r->j]) {
            buf_add(&out->restored, r, sizeof *r);
        }
    }
    for (size_t j = 0; j < l->count; j++) {
        out->known[j] |= l[1].states[j / BRANCHES] == NODE_PROVEN;
    }
    return buf_status(&out->restored);
}

/* So few digests are signed as they are. */
static mlss_status tell_list(const climber *c, restoration *out) {
    const digest *list = (const digest *)c->tree.values.data;
    for (uint32_t j = 0; j < c->tree.n; j++) {
        const digest *placed = computed_node(c, j);
        if (!out->known[j] && (placed == NULL || !digest_equal(placed, &list[j]))) {
            buf_add(&out->restored, &(restored_digest){j, list[j]}, sizeof(restored_digest));
        }
        out->known[j] = true;
    }
    return buf_status(&out->restored);
}

mlss_status parity_restore(const hasher *h, span section, const sequences *s, const uint32_t *place,
                           work *w, restoration *out) {
    climber c = {h, w, .blocks = s, .place = place, .levels[0].count = s->n};
    if (!tree_read(section, s->n, &c.tree)) {
        return fail(MLSS_E_FORMAT, "the signature's parity is malformed");
    }
    if (c.tree.top == 0) {
        return climber_close(&c, tell_list(&c, out));
    }
    buf missing = {0};
    buf cells = {0};
    mlss_status status = MLSS_OK;
    work_begin(w, s->n * sizeof(digest));
    for (; status == MLSS_OK && c.at < c.tree.top; c.at++) {
        status = restore_level(&c, &missing, &cells);
    }
    buf_free(&missing);
    buf_free(&cells);
    if (status == MLSS_OK) {
        prove_downwards(&c);
        status = tell_leaves(&c, out);
    }
    return climber_close(&c, status);
}

mlss_status parity_restore_in_place(const hasher *h, span hints, span section,
                                    const digest *candidates, size_t n, work *w, restoration *out) {
    sequences s = {.n = n, .m = n, .current = candidates};
    uint32_t *place = array_new(n, sizeof *place);
    mlss_status status = place != NULL
                             ? hints_place(hints, HINTS_WIDE | HINTS_IN_PLACE, &s, w, place)
                             : fail_memory();
    if (status == MLSS_OK) {
        status = parity_restore(h, section, &s, place, w, out);
    }
    free(place);
    return status;
}
