/* Roots, logarithms and prime powers in integers, so that every machine plans the same matrix. */
#ifndef MLSS_CFF_INTEGER_H
#define MLSS_CFF_INTEGER_H

#include <stdint.h>

#define LOG_FRACTION_BITS 31

/* Both give UINT64_MAX in place of an overflow. */
static inline uint64_t capped_product(uint64_t a, uint64_t b) {
    uint64_t product;
    return __builtin_mul_overflow(a, b, &product) ? UINT64_MAX : product;
}

uint64_t capped_power(uint64_t base, uint32_t exponent);

/* The largest r with r^k <= x, for 0 < x < UINT64_MAX and k >= 2. */
uint64_t root_down(uint64_t x, uint32_t k);

/* The smallest r with r^k >= x, for the same x and k. */
uint64_t root_up(uint64_t x, uint32_t k);

/* log2(x) in fixed point, for 0 < x <= 2^32. It may be a few units too small. */
uint64_t fixed_log2(uint64_t x);

/* The prime that q is a power of, or 0 if there is none. */
uint32_t prime_of(uint32_t q);

#endif
