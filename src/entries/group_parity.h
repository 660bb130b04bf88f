/* An erasure code over digests, bytewise in GF(256): P_r is the sum of x^(r k) D_k over all k. */
#ifndef MLSS_ENTRIES_GROUP_PARITY_H
#define MLSS_ENTRIES_GROUP_PARITY_H

#include "base/bytes.h"

#define MAX_PARITY 8

/* Stores P_0 to P_(count - 1) for at most 255 digests. */
void group_parity_make(const digest *digests, size_t size, size_t count, digest *parity);

/* Recomputes the digests at `count` different positions from the others and as many of P_r. */
void group_parity_restore(const digest *parity, const uint8_t *erased, size_t count,
                          digest *digests, size_t size);

#endif
