/* The paper's tests over a cover-free family: making them, and running them. */
#ifndef MLSS_LOCATE_MATRIX_H
#define MLSS_LOCATE_MATRIX_H

#include "cff/cff.h"
#include "format/payload.h"
#include "hash/hash.h"

/* M = MLSS-CFF(d, n), and T_i = h(the h_j of row i), for the n and d in `out`. That then points
 * into `storage`. */
mlss_status make_tests(const hasher *h, const char *construction, const digest *blocks, work *w,
                       buf *storage, signed_tests *out);

/* Adds to `size` the bytes that those take in a signature. */
mlss_status add_tests_size(uint64_t n, uint64_t d, const char *construction, uint64_t *size);

/* Steps 5 to 7 for n candidate digests: stores the n flags of I. */
mlss_status run_tests(const hasher *h, const mlss_cff *matrix, const digest *tests,
                      const digest *candidates, work *w, uint8_t *suspect);

/* Whether the matrix is large and the m current blocks are a sliver of it: under a thousandth of
 * its columns, or a quarter of an average row. Hardly a test could pass, and a short signature
 * could claim hours of work. `locate` then runs none and proves nothing. */
bool too_few_to_test(const mlss_cff *matrix, size_t m);

#endif
