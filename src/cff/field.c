#include "cff/field.h"

#include "cff/integer.h"

#include <stdlib.h>

bool field_exists(uint64_t q) {
    return q <= MAX_FIELD && prime_of((uint32_t)q) != 0;
}

uint32_t field_size_from(uint64_t least) {
    for (uint64_t q = least; q <= MAX_FIELD; q++) {
        if (field_exists(q)) {
            return (uint32_t)q;
        }
    }
    return 0;
}

/* a * x modulo x^e + tail. */
static uint32_t times_x(uint32_t a, uint32_t tail, uint32_t p, uint32_t q) {
    uint32_t carry = a * p / q;
    uint32_t product = a * p % q;
    for (uint32_t place = 1; carry != 0 && tail != 0; place *= p, tail /= p) {
        uint32_t digit = product / place % p;
        product += (digit + (p - carry) * (tail % p)) % p * place - digit * place;
    }
    return product;
}

/* Stores the powers of x modulo x^e + tail, and tells whether they are all q - 1 units. */
static bool list_powers(uint16_t *powers, uint32_t tail, uint32_t p, uint32_t q) {
    uint32_t count = 0;
    uint32_t power = 1;
    do {
        powers[count++] = (uint16_t)power;
        power = times_x(power, tail, p, q);
    } while (power != 1 && count < q - 1);
    return power == 1 && count == q - 1;
}

mlss_status field_init(field *f, uint32_t q) {
    uint32_t p = prime_of(q);
    uint32_t order = q - 1;
    f->order = order;
    f->minus_one = p - 1;
    f->exp = array_new(4 * order + 1, sizeof *f->exp);
    f->log = array_new(q, sizeof *f->log);
    f->zech = array_new(3 * order + 1, sizeof *f->zech);
    if (f->exp == NULL || f->log == NULL || f->zech == NULL) {
        return fail_memory();
    }
    /* The modulus is the primitive polynomial with the smallest tail. Every field has one. */
    uint32_t tail = 1;
    while (tail % p == 0 || !list_powers(f->exp, tail, p, q)) {
        tail++;
    }
    f->log[0] = 2 * order;
    for (uint32_t i = 0; i < order; i++) {
        f->exp[order + i] = f->exp[i];
        f->log[f->exp[i]] = i;
    }
    for (uint32_t i = 0; i < order; i++) {
        uint32_t a = f->exp[i];
        f->zech[i] = f->zech[order + i] = f->log[a % p == p - 1 ? a + 1 - p : a + 1];
    }
    return MLSS_OK;
}

void field_free(field *f) {
    free(f->exp);
    free(f->log);
    free(f->zech);
    *f = (field){0};
}
