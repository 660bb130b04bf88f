/* The hints lay a binary tree over the n blocks. A node of level l spans 2^l of them. */
#ifndef MLSS_LOCATE_HINTS_H
#define MLSS_LOCATE_HINTS_H

#include "locate/align.h"
#include "locate/fingerprint.h"

typedef struct hint_tree {
    uint64_t n;
    hint_shape shape;
    unsigned top;
    uint64_t ends[2]; /* the fingerprints of the first block and of the last */
    span values;
} hint_tree;

static inline bool is_wide(const hint_tree *tree) {
    return tree->shape.code.shares > 0;
}

static inline uint64_t level_nodes(uint64_t n, unsigned level) {
    return divide_up(n, (uint64_t)1 << level);
}

/* The number of sums, or of cells, that give the left children of this level's nodes. */
static inline size_t level_terms(const hint_tree *tree, unsigned level) {
    return (size_t)(is_wide(tree) ? code_cells(&tree->shape.code)
                                  : MIN(tree->shape.capacity, level_nodes(tree->n, level)));
}

bool hint_tree_read(span hints, bool wide, uint64_t n, hint_tree *tree);

/* Adds the left children of `count` nodes from `first` on to the cells, or the first `terms` sums.
 */
void level_add(const hint_tree *tree, unsigned level, const uint64_t *left, size_t count,
               uint64_t first, uint64_t *sums, size_t terms);

/* Adds sums that were made apart, over other nodes. */
void sums_join(const hint_tree *tree, uint64_t *sums, const uint64_t *others, size_t terms);

#endif
