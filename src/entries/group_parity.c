#include "entries/group_parity.h"

/* Modulo x^8 + x^4 + x^3 + x^2 + 1, where the powers of x run through all 255 nonzero elements. */
static uint8_t times_x(uint8_t a) {
    return (uint8_t)(a << 1 ^ (a & 0x80 ? 0x1D : 0));
}

static uint8_t product(uint8_t a, uint8_t b) {
    uint8_t sum = 0;
    for (; b != 0; b >>= 1, a = times_x(a)) {
        sum ^= b & 1 ? a : 0;
    }
    return sum;
}

static uint8_t power(uint8_t a, unsigned exponent) {
    uint8_t result = 1;
    for (; exponent != 0; exponent >>= 1, a = product(a, a)) {
        result = exponent & 1 ? product(result, a) : result;
    }
    return result;
}

static inline digest plus(digest a, digest b) {
    for (size_t i = 0; i < sizeof a; i++) {
        a.bytes[i] ^= b.bytes[i];
    }
    return a;
}

static inline digest shifted(digest d, size_t times) {
    for (; times > 0; times--) {
        for (size_t i = 0; i < sizeof d; i++) {
            d.bytes[i] = times_x(d.bytes[i]);
        }
    }
    return d;
}

static digest scaled(digest d, uint8_t factor) {
    digest sum = {{0}};
    for (; factor != 0; factor >>= 1, d = shifted(d, 1)) {
        sum = factor & 1 ? plus(sum, d) : sum;
    }
    return sum;
}

void group_parity_make(const digest *digests, size_t size, size_t count, digest *parity) {
    memset(parity, 0, count * sizeof *parity);
    for (size_t k = size; k-- > 0;) {
        for (size_t r = 0; r < count; r++) {
            parity[r] = plus(shifted(parity[r], r), digests[k]);
        }
    }
}

/* The sums are S_r = sum of a_i^r D_i over the unknown D_i. Going over to S_(r+1) + a_k S_r takes
 * D_k out of them, and multiplies each other D_i by a_i + a_k. */
static digest solve_for(size_t i, const uint8_t *points, const digest *all_sums, size_t count) {
    digest sums[MAX_PARITY];
    memcpy(sums, all_sums, sizeof sums);
    uint8_t factor = 1;
    for (size_t k = 0, left = count; k < count; k++) {
        if (k == i) {
            continue;
        }
        left--;
        for (size_t r = 0; r < left; r++) {
            sums[r] = plus(sums[r + 1], scaled(sums[r], points[k]));
        }
        factor = product(factor, points[i] ^ points[k]);
    }
    return scaled(sums[0], power(factor, 254));
}

void group_parity_restore(const digest *parity, const uint8_t *erased, size_t count,
                          digest *digests, size_t size) {
    uint8_t points[MAX_PARITY] = {0};
    digest sums[MAX_PARITY] = {{{0}}};
    for (size_t i = 0; i < count; i++) {
        points[i] = power(2, erased[i]);
        digests[erased[i]] = (digest){{0}};
    }
    group_parity_make(digests, size, count, sums);
    for (size_t r = 0; r < count; r++) {
        sums[r] = plus(sums[r], parity[r]);
    }
    for (size_t i = 0; i < count; i++) {
        digests[erased[i]] = solve_for(i, points, sums, count);
    }
}
