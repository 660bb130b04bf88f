/* Restoring the signed digests: docs/format/locate/parity.md.
 *
 * A verifier can compute all of them but those of the blocks that changed, and hints say which
 * those are. An erasure code gives them back, and a signed hash tree shows that they are right. */
#ifndef MLSS_LOCATE_PARITY_H
#define MLSS_LOCATE_PARITY_H

#include "locate/align.h"

uint64_t parity_size(uint64_t n, uint64_t changes);

mlss_status parity_make(const hasher *h, const digest *blocks, size_t n, uint64_t changes, work *w,
                        buf *out);

/* The number of changes that a section is made for, or 0 if it is not valid. */
uint64_t parity_changes(span section, uint64_t n);

typedef struct restored_digest {
    uint32_t j;
    digest digest;
} restored_digest;

typedef struct restoration {
    /* n flags, of which more get set: the hash tree has proved the signed digest. It is among the
     * `restored`, and otherwise it is that of the block at place[j]. */
    uint8_t *known;
    buf restored; /* restored_digest: grows, and by blocks that were not known before */
} restoration;

/* For a valid section. Blocks that are not placed are the erasures. */
mlss_status parity_restore(const hasher *h, span section, const sequences *s, const uint32_t *place,
                           work *w, restoration *out);

/* Gives each restored block the place of a current one that has its digest, or ABSENT. */
mlss_status place_restored(const buf *restored, const sequences *s, uint32_t *place);

/* parity_restore for one candidate at each block's own place, of which wide hints tell the wrong
 * ones. */
mlss_status parity_restore_in_place(const hasher *h, span hints, span section,
                                    const digest *candidates, size_t n, work *w, restoration *out);

#endif
