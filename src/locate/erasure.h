/* A sparse erasure code over GF(2): docs/format/locate/parity.md.
 *
 * Each symbol falls into one share of the cells, and is added to one cell in each part of that
 * share. Adding costs a few XORs whatever the capacity. Solving is cubic in the size of a share,
 * which is bounded, so that it is linear in the size of a signature. */
#ifndef MLSS_LOCATE_ERASURE_H
#define MLSS_LOCATE_ERASURE_H

#include "base/bytes.h"
#include "base/work.h"

#define CODE_HEADER_SIZE 9
#define MAX_PARTS 16
#define PICKS_A_WORD 5
#define MAX_SHARE_CELLS 2560

typedef struct sparse_code {
    uint32_t shares, parts, part_size; /* all 0 where there is no code */
} sparse_code;

/* Each use of a code has a number of its own, from which its symbols' cells follow. */
enum { USE_HINTS = 0, USE_DIGESTS = 64, USE_MARKS = 128, USE_SLICES = 192 };

/* A code that restores this many symbols, unless they were chosen against it, in all but a few of
 * a million cases. */
sparse_code code_for(uint64_t unknowns);

/* All parts of a share have the same sum, so all but one can do without their last cell. */
static inline uint64_t code_kept(const sparse_code *code) {
    return code->shares * ((uint64_t)code->parts * (code->part_size - 1) + 1);
}

/* The best code that needs to keep at most this many cells, which must be LEAST_CELLS or more. */
#define LEAST_CELLS 4
sparse_code code_within(uint64_t kept);

static inline uint64_t code_cells(const sparse_code *code) {
    return (uint64_t)code->shares * code->parts * code->part_size;
}

void code_write(const sparse_code *code, buf *out);

/* Fails the cursor unless the code is within the limits. */
sparse_code code_read(cursor *c);

static inline uint64_t code_word(unsigned use, uint32_t index, uint64_t number) {
    uint64_t z = ((number << 40 | (uint64_t)use << 32 | index) + 1) * 0x9E3779B97F4A7C15U;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
    z = (z ^ z >> 27) * 0x94D049BB133111EBU;
    return z ^ z >> 31;
}

static inline uint32_t code_share(const sparse_code *code, unsigned use, uint32_t index) {
    return code->shares > 1 ? (uint32_t)((code_word(use, index, 0) >> 32) * code->shares >> 32) : 0;
}

/* A word gives the cells of PICKS_A_WORD parts, the first from its lowest bits. */
static inline uint32_t code_pick(const sparse_code *code, uint32_t part, uint64_t word) {
    return part * code->part_size + (uint32_t)((word & 0xFFF) * code->part_size >> 12);
}

/* Stores the symbol's cell in each part, counted from the start of its share. */
static inline void code_picks(const sparse_code *code, unsigned use, uint32_t index,
                              uint32_t picks[MAX_PARTS]) {
    for (uint32_t part = 0; part < code->parts; part++) {
        uint64_t word = code_word(use, index, part / PICKS_A_WORD + 1);
        picks[part] = code_pick(code, part, word >> 12 * (part % PICKS_A_WORD));
    }
}

/* `size` is a multiple of 8, and neither pointer need be aligned. */
static inline void xor_into(uint8_t *restrict to, const uint8_t *restrict from, size_t size) {
    for (size_t at = 0; at < size; at += 8) {
        uint64_t a;
        uint64_t b;
        memcpy(&a, to + at, 8);
        memcpy(&b, from + at, 8);
        a ^= b;
        memcpy(to + at, &a, 8);
    }
}

/* The same in vectors, for long symbols. */
void xor_long(uint8_t *to, const uint8_t *from, size_t size);

static inline bool is_all_zeros(span s) {
    return s.size == 0 || (s.data[0] == 0 && memcmp(s.data, s.data + 1, s.size - 1) == 0);
}

/* Adds a symbol of `size` bytes to its cells. Doing so again takes it out. It runs for every block,
 * and so does without the array of code_picks. */
static inline void code_add(const sparse_code *code, unsigned use, uint32_t index,
                            const void *symbol, size_t size, void *cells) {
    const sparse_code c = *code;
    uint8_t *share =
        (uint8_t *)cells + (size_t)code_share(&c, use, index) * c.parts * c.part_size * size;
    for (uint32_t part = 0, number = 1; part < c.parts; number++) {
        uint64_t word = code_word(use, index, number);
#pragma GCC unroll 5
        for (unsigned k = 0; k < PICKS_A_WORD; k++, part++, word >>= 12) {
            if (part < c.parts) {
                xor_into(share + code_pick(&c, part, word) * size, symbol, size);
            }
        }
    }
}

typedef struct erasures {
    const sparse_code *code;
    unsigned use;
    size_t size;             /* of a symbol */
    const void *cells;       /* with all the other symbols taken out */
    const uint32_t *indices; /* of the unknown ones */
    size_t count;
    void *symbols;   /* gets `count` of them */
    uint8_t *solved; /* and as many flags */
} erasures;

/* Solves for each unknown that the cells determine. A share that contradicts itself, because a
 * symbol that was taken out was wrong, gives none. */
mlss_status code_solve(const erasures *e, work *w);

/* The same for symbols too large to copy. The cells are used up. */
typedef struct cell_system {
    const sparse_code *code;
    unsigned use;
    size_t size;
    uint8_t *const *cells; /* NULL for one that is lost */
    const uint32_t *indices;
    size_t count;
    uint8_t **symbols; /* `count` NULLs. Each that is solved comes to point at one of the cells. */
    bool strict;       /* a share that contradicts itself gives none */
} cell_system;

mlss_status code_solve_in_place(const cell_system *e, work *w);

#endif
