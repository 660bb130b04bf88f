#include "cff/integer.h"

static uint32_t bit_length(uint64_t x) {
    return 64 - (uint32_t)__builtin_clzll(x);
}

uint64_t capped_power(uint64_t base, uint32_t exponent) {
    uint64_t power = 1;
    for (uint32_t i = 0; i < exponent; i++) {
        power = capped_product(power, base);
    }
    return power;
}

uint64_t root_down(uint64_t x, uint32_t k) {
    uint64_t root = 0;
    for (uint64_t bit = (uint64_t)1 << (bit_length(x) - 1) / k; bit > 0; bit >>= 1) {
        if (capped_power(root | bit, k) <= x) {
            root |= bit;
        }
    }
    return root;
}

uint64_t root_up(uint64_t x, uint32_t k) {
    return x == 1 ? 1 : root_down(x - 1, k) + 1;
}

uint64_t fixed_log2(uint64_t x) {
    uint64_t log = bit_length(x) - 1;
    uint64_t mantissa = (x << LOG_FRACTION_BITS) >> log;
    /* Squaring a mantissa in [1, 2) moves the next bit of its logarithm before the point. */
    for (int i = 0; i < LOG_FRACTION_BITS; i++) {
        mantissa = mantissa * mantissa >> LOG_FRACTION_BITS;
        uint64_t bit = mantissa >> (LOG_FRACTION_BITS + 1);
        mantissa >>= bit;
        log = log << 1 | bit;
    }
    return log;
}

uint32_t prime_of(uint32_t q) {
    for (uint32_t p = 2; (uint64_t)p * p <= q; p += p == 2 ? 1 : 2) {
        if (q % p == 0) {
            while (q % p == 0) {
                q /= p;
            }
            return q == 1 ? p : 0;
        }
    }
    return q >= 2 ? q : 0;
}
