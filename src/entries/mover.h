/* What the pairing of files and that of folders share. */
#ifndef MLSS_ENTRIES_MOVER_H
#define MLSS_ENTRIES_MOVER_H

#include "entries/compare.h"

/* How firmly a signed entry is tied to its partner. */
typedef enum tie {
    TIE_WEAK, /* another would have done as well */
    TIE_STRONG,
    TIE_KEPT /* it is not to be undone */
} tie;

typedef struct mover {
    comparison *trees;
    bool guessing;
    /* For each entry, a short form of its content, or 0 if that is not known. A folder's covers
     * the names and the shapes in it. */
    uint64_t *then_shapes, *now_shapes;
    uint32_t *owner; /* for each current entry: the signed one with its path, or MISSING */
    uint8_t *ties;
} mover;

static inline void join(mover *m, uint32_t k, uint32_t i, tie how) {
    m->trees->partner[k] = i;
    m->ties[k] = (uint8_t)how;
    if (is_present(i)) {
        m->trees->origin[i] = k;
    }
}

static inline void part(mover *m, uint32_t k) {
    if (is_present(m->trees->partner[k])) {
        m->trees->origin[m->trees->partner[k]] = MISSING;
    }
    m->trees->partner[k] = MISSING;
}

static inline bool is_free(const mover *m, uint32_t i) {
    return is_present(i) && m->trees->origin[i] == MISSING;
}

static inline bool same_shape(const mover *m, uint32_t k, uint32_t i) {
    return m->then_shapes[k] != 0 && m->then_shapes[k] == m->now_shapes[i];
}

/* The entry that has the name of the signed entry k, in the partner of its folder. */
uint32_t home_of(const mover *m, uint32_t k);

/* Pairs the folders by where their files have gone, and undoes those files' ties unless kept. */
mlss_status pair_folders(mover *m);

#endif
