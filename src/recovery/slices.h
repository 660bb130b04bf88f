/* Slices of a string of bytes, and the checksum by which they are found at any offset:
 * docs/format/repair.md. A checksum proves nothing. */
#ifndef MLSS_RECOVERY_SLICES_H
#define MLSS_RECOVERY_SLICES_H

#include "base/work.h"
#include "input/source.h"

#define CHECKSUM_BASE UINT64_C(0x9E3779B97F4A7C15)
#define CHECKSUM_SIZE 8
#define SLICE_STEP 64 /* divides every slice's size */
#define MAX_SLICE_SIZE ((size_t)1 << 24)
#define MAX_SLICES ((uint64_t)1 << 30)

/* All slices have one size. So the last may overlap the one before it, and a string that is
 * shorter than a slice is padded with zeros. */
typedef struct slicing {
    uint64_t length;
    size_t size;
} slicing;

static inline bool slicing_valid(slicing s) {
    return s.size > 0 && s.size % SLICE_STEP == 0 && s.size <= MAX_SLICE_SIZE &&
           s.length / s.size < MAX_SLICES;
}

static inline size_t slice_count(slicing s) {
    return s.size > 0 ? (size_t)divide_up(s.length, s.size) : 0;
}

static inline uint64_t slice_start(slicing s, size_t k) {
    return MIN((uint64_t)k * s.size, MAX(s.length, s.size) - s.size);
}

static inline uint64_t checksum_term(const uint8_t *word) {
    uint64_t x = load_u64(word);
    x = (x ^ x >> 32) * UINT64_C(0xBF58476D1CE4E5B9);
    return x ^ x >> 32;
}

/* `size` is a multiple of SLICE_STEP. Zeros give 0. */
uint64_t checksum_of(const uint8_t *data, size_t size);

/* What the term of a word has been multiplied by when it has left a window of `size` bytes. */
uint64_t checksum_weight(size_t size);

/* The checksums that are known of a string's slices. Empty when zeroed. */
typedef struct slice_table {
    slicing slicing;
    uint64_t *sums;
    uint8_t *lost; /* a flag for each slice whose checksum is not known */
} slice_table;

mlss_status slice_table_open(slice_table *t, slicing s);
void slice_table_close(slice_table *t);

/* The `slic` section of a signature. Nothing is written for a small document. */
mlss_status slice_section_write(const source *document, work *w, buf *out);
mlss_status slice_section_read(span section, uint64_t length, slice_table *out);

#endif
