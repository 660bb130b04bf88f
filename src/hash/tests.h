/* The paper's tests: T_i = h(h_j || ... for the ones of row i). */
#ifndef MLSS_HASH_TESTS_H
#define MLSS_HASH_TESTS_H

#include "cff/cff.h"
#include "hash/hash.h"

/* From n block digests, stores t test digests. It is one pass of `w`, and may be cancelled. */
mlss_status hash_tests(const hasher *h, const mlss_cff *matrix, const digest *blocks, work *w,
                       digest *tests);

/* The same for the rows of layers [first, end) alone. The other tests stay as they are. */
mlss_status hash_layers(const hasher *h, const mlss_cff *matrix, uint32_t first, uint32_t end,
                        const digest *blocks, work *w, digest *tests);

#endif
