/* Finding the next of a few bytes, 16 at a time. For the short runs between the marks of a text
 * format, that is several times quicker than a loop or a call. */
#ifndef MLSS_BASE_FIND_H
#define MLSS_BASE_FIND_H

#include "base/bytes.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define STRIDE 16

typedef uint8_t byte_vector __attribute__((vector_size(STRIDE)));

/* It holds each of `any`, and every byte below `below`. */
typedef struct byte_set {
    uint8_t any[4];
    uint8_t below;
} byte_set;

static inline bool byte_set_has(byte_set set, uint8_t byte) {
    return byte == set.any[0] || byte == set.any[1] || byte == set.any[2] || byte == set.any[3] ||
           byte < set.below;
}

/* Bit k tells whether byte k of these STRIDE is in the set. */
static inline unsigned stride_bits(const uint8_t *bytes, byte_set set) {
    byte_vector v;
    memcpy(&v, bytes, sizeof v);
    byte_vector found = (byte_vector)((v == set.any[0]) | (v == set.any[1]) | (v == set.any[2]) |
                                      (v == set.any[3]) | (v < set.below));
#ifdef __SSE2__
    return (unsigned)_mm_movemask_epi8((__m128i)found);
#else
    unsigned bits = 0;
    for (size_t at = 0; at < STRIDE; at += 8) {
        uint64_t one_each = load_u64((const uint8_t *)&found + at) & 0x0102040810204080U;
        bits |= (unsigned)(one_each * 0x0101010101010101U >> 56) << at;
    }
    return bits;
#endif
}

/* The first offset from `at` on whose byte is in the set, or the size. */
static inline size_t find_byte(span text, size_t at, byte_set set) {
    for (; at + STRIDE <= text.size; at += STRIDE) {
        unsigned bits = stride_bits(text.data + at, set);
        if (bits != 0) {
            return at + (size_t)__builtin_ctz(bits);
        }
    }
    while (at < text.size && !byte_set_has(set, text.data[at])) {
        at++;
    }
    return at;
}

/* As buf_span, for a short part of `whole`. It may read on past the part, as far as that goes. */
static inline void buf_part(buf *b, span part, span whole) {
    if (part.size > 2 * STRIDE || (size_t)(whole.data + whole.size - part.data) < 2 * STRIDE) {
        buf_span(b, part);
        return;
    }
    void *room = buf_extend(b, 2 * STRIDE);
    if (room != NULL) {
        memcpy(room, part.data, 2 * STRIDE);
        b->size -= 2 * STRIDE - part.size;
    }
}

#endif
