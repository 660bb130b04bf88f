/* Fingerprints of runs of blocks: polynomials in FINGERPRINT_BASE modulo the prime 2^61 - 1.
 * Joining two runs gives left * base^(length of right) + right. */
#ifndef MLSS_LOCATE_FINGERPRINT_H
#define MLSS_LOCATE_FINGERPRINT_H

#include "base/bytes.h"

#define PRIME (((uint64_t)1 << 61) - 1)
#define FINGERPRINT_BASE ((uint64_t)0x1E3779B97F4A7C15U)

static inline uint64_t mod_reduce(uint64_t x) {
    x = (x & PRIME) + (x >> 61);
    return x >= PRIME ? x - PRIME : x;
}

/* The operands of these are below PRIME. */
static inline uint64_t mod_add(uint64_t a, uint64_t b) {
    return a + b >= PRIME ? a + b - PRIME : a + b;
}

static inline uint64_t mod_sub(uint64_t a, uint64_t b) {
    return a - b + (PRIME & (0 - ((a - b) >> 63))); /* a branch would go wrong half of the time */
}

/* Congruent to a * b, and below 2^61 + a * b / 2^61. It takes any a * b below 2^124. */
static inline uint64_t mod_mul_lazy(uint64_t a, uint64_t b) {
#ifdef __SIZEOF_INT128__
    __extension__ unsigned __int128 product = (unsigned __int128)a * b;
    return ((uint64_t)product & PRIME) + (uint64_t)(product >> 61);
#else
    uint64_t low = (a & UINT32_MAX) * (b & UINT32_MAX);
    uint64_t middle = (a >> 32) * (b & UINT32_MAX) + (low >> 32);
    uint64_t other = (a & UINT32_MAX) * (b >> 32) + (middle & UINT32_MAX);
    uint64_t high = (a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32);
    return (a * b & PRIME) + (high << 3 | a * b >> 61);
#endif
}

static inline uint64_t mod_mul(uint64_t a, uint64_t b) {
    return mod_reduce(mod_mul_lazy(a, b));
}

uint64_t mod_power(uint64_t base, uint64_t exponent);

static inline uint64_t leaf_fingerprint(const digest *block, unsigned bits) {
    return mod_reduce(load_u64(block->bytes) >> (64 - bits));
}

/* Adds values[k] * (first + k + 1)^r to sums[r], for each k below `count` and r below `terms`. */
void power_sums_add(const uint64_t *values, size_t count, uint64_t first, uint64_t *sums,
                    size_t terms);

/* The reverse: from `count` sums over as many distinct indices, finds the values. */
mlss_status power_sums_solve(const uint32_t *indices, const uint64_t *sums, size_t count,
                             uint64_t *values);

#endif
