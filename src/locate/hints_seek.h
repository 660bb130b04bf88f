/* Looking for runs of signed blocks, known by their fingerprints, among the current blocks. */
#ifndef MLSS_LOCATE_HINTS_SEEK_H
#define MLSS_LOCATE_HINTS_SEEK_H

#include "locate/hints.h"

/* No run has it. A node gets it when the code leaves its fingerprint open. */
#define NO_FINGERPRINT UINT64_MAX

typedef struct node {
    uint32_t j, count;
    uint64_t fingerprint;
    int64_t expected; /* where its left neighbour suggests that it starts */
    uint32_t found;   /* where it does, or UNPLACED */
} node;

typedef struct seeker {
    const sequences *sequences;
    unsigned bits;
    bool in_place;
    work *work;
    uint32_t reach;   /* how far from its neighbours a node with open blocks is sought */
    uint64_t *prefix; /* m + 1: the fingerprints of the first i current blocks */
    buf open;         /* uint32_t: the open blocks, in order */
    uint32_t *place;
    uint32_t last_count;
    uint64_t last_shift;
} seeker;

mlss_status seeker_open(seeker *s, const sequences *both, const hint_tree *tree, bool in_place,
                        work *w, uint32_t *place);
void seeker_close(seeker *s);

/* The fingerprint of `count` current blocks from i on, taken for the signed blocks from j on.
 * `shift` is the base to the power of `count`. */
uint64_t seeker_fingerprint(const seeker *s, size_t j, size_t i, size_t count, uint64_t shift);

/* Sets `found` in each of the nodes, which are in order, and the places of their blocks. If at most
 * `may_miss` are not beside their neighbours, it spares the pass that tries every position. */
mlss_status seek_nodes(seeker *s, node *nodes, size_t count, size_t may_miss);

#endif
