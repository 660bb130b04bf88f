/* Redactable signatures. A block enters the tests as h(h(frame) || h(salt || h(content))). Each
 * salt is a leaf of a tree that grows from one seed, so a copy can withhold any r of them and
 * give all the others in O(r log n) nodes. */
#ifndef MLSS_MODES_SALTS_H
#define MLSS_MODES_SALTS_H

#include "locate/align.h"

typedef struct salts {
    size_t n;
    uint8_t *hidden;
    uint64_t hidden_count;
    digest *leaves; /* a block's salt; for a hidden one, its commitment h(salt || h(content)) */
    span nodes;     /* the roots of the largest subtrees that hide nothing */
} salts;

/* Appends a section for a copy that hides nothing: a fresh seed. */
mlss_status salts_generate(buf *section);

/* Checks a section and counts its hidden blocks, at little cost. */
bool salts_survey(span section, uint64_t n, uint64_t *hidden_count);

/* Derives all the leaves of a section that passed the survey. It borrows the section. */
mlss_status salts_open(const hasher *h, span section, size_t n, salts *out);
void salts_close(salts *s);

/* h* of a redactable signature, which only a section that hides nothing can recompute. */
mlss_status salts_whole(const hasher *h, span section, uint64_t length, digest *whole);

/* Stores the n salted digests for a placement, or with NULL, for blocks in their own places.
 * `out` may then be the blocks' own digests. A block with no place counts as having zeros for its
 * digests. */
mlss_status salts_apply(const hasher *h, const salts *s, const sequences *blocks,
                        const uint32_t *place, work *w, digest *out);

/* Appends the section for a copy that hides the `hidden` blocks, which include those hidden now.
 * `contents` has the n digests of the present copy's blocks. */
mlss_status salts_hide(const hasher *h, const salts *s, const uint8_t *hidden,
                       const digest *contents, buf *section);

#endif
