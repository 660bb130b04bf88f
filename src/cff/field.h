/* The finite field GF(q), q = p^e. An element is the integer whose base-p digits are its
 * coefficients. Sums go through Zech's logarithms, so one code path serves every kind of field. */
#ifndef MLSS_CFF_FIELD_H
#define MLSS_CFF_FIELD_H

#include "base/bytes.h"

#define MAX_FIELD 65536

/* Empty when zeroed. The logarithm of 0 is 2 * order, and the tables run on far enough past that
 * to need neither a test for 0 nor a remainder. */
typedef struct field {
    uint32_t order; /* of the generator g: q - 1 */
    uint32_t minus_one;
    uint16_t *exp;  /* g^i, and 0 from 2 * order to 4 * order */
    uint32_t *log;  /* q entries */
    uint32_t *zech; /* log(1 + exp[i]), up to 3 * order */
} field;

bool field_exists(uint64_t q);

/* The smallest size of a field that is at least `least`, or 0 past MAX_FIELD. */
uint32_t field_size_from(uint64_t least);

/* Needs field_exists(q). The caller frees `f` even after a failure. */
mlss_status field_init(field *f, uint32_t q);
void field_free(field *f);

static inline uint32_t field_multiply(const field *f, uint32_t a, uint32_t b) {
    return f->exp[f->log[a] + f->log[b]];
}

/* b is not 0. */
static inline uint32_t field_divide(const field *f, uint32_t a, uint32_t b) {
    return f->exp[f->log[a] + f->order - f->log[b]];
}

static inline uint32_t field_add(const field *f, uint32_t a, uint32_t b) {
    return a == 0 ? b : f->exp[f->log[a] + f->zech[f->log[b] + f->order - f->log[a]]];
}

static inline uint32_t field_subtract(const field *f, uint32_t a, uint32_t b) {
    return field_add(f, a, field_multiply(f, f->minus_one, b));
}

#endif
