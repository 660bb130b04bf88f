#include "locate/fingerprint.h"

#include <stdlib.h>

#define GROUP 6 /* independent chains of products, whose lazy sum still fits 64 bits */

uint64_t mod_power(uint64_t base, uint64_t exponent) {
    uint64_t result = 1;
    for (; exponent > 0; exponent >>= 1) {
        if (exponent & 1) {
            result = mod_mul(result, base);
        }
        base = mod_mul(base, base);
    }
    return result;
}

/* Points are below 2^31, so each term stays below 2^61 + 2^32 without a full reduction. */
void power_sums_add(const uint64_t *values, size_t count, uint64_t first, uint64_t *sums,
                    size_t terms) {
    for (size_t k = 0; k < count; k += GROUP) {
        uint64_t term[GROUP] = {0};
        memcpy(term, values + k, MIN(GROUP, count - k) * sizeof *term);
        for (size_t r = 0; r < terms; r++) {
            uint64_t sum = sums[r];
#pragma GCC unroll 6
            for (size_t g = 0; g < GROUP; g++) {
                sum += term[g];
                term[g] = mod_mul_lazy(term[g], first + k + g + 1);
            }
            sums[r] = (sum & PRIME) + (sum >> 61);
        }
    }
    for (size_t r = 0; r < terms; r++) {
        sums[r] = mod_reduce(sums[r]);
    }
}

/* A transposed Vandermonde system. With M the product of all (z - point), the quotient
 * Q = M / (z - p) vanishes at every other point, so sum(Q_r * sums[r]) = value * Q(p). */
mlss_status power_sums_solve(const uint32_t *indices, const uint64_t *sums, size_t count,
                             uint64_t *values) {
    uint64_t *product = array_new(count + 1, sizeof *product);
    if (product == NULL) {
        return fail_memory();
    }
    product[0] = 1;
    for (size_t k = 0; k < count; k++) {
        for (size_t r = k + 2; r-- > 0;) {
            product[r] = mod_sub(r > 0 ? product[r - 1] : 0, mod_mul(product[r], indices[k] + 1));
        }
    }
    for (size_t k = 0; k < count; k++) {
        uint64_t point = indices[k] + 1;
        uint64_t coefficient = 0;
        uint64_t weighted = 0;
        uint64_t at_point = 0;
        for (size_t r = count; r-- > 0;) {
            coefficient = mod_add(product[r + 1], mod_mul(coefficient, point));
            weighted = mod_add(weighted, mod_mul(coefficient, sums[r]));
            at_point = mod_add(mod_mul(at_point, point), coefficient);
        }
        values[k] = mod_mul(weighted, mod_power(at_point, PRIME - 2));
    }
    free(product);
    return MLSS_OK;
}
