/* Finding where signed blocks now stand, and what edits that amounts to.
 *
 * Nothing here proves anything. A placement is a guess for the paper's tests to judge, and each
 * pair of a matching is checked against those tests before it is reported as unchanged.
 */
#ifndef MLSS_LOCATE_ALIGN_H
#define MLSS_LOCATE_ALIGN_H

#include "hash/hash.h"
#include "locate/erasure.h"

/* Signed blocks are indexed by j below n, and current ones by i below m. */
typedef struct sequences {
    size_t n, m;
    const digest *current;
    const uint8_t *open; /* n flags, or NULL: a field or a hidden block, known by its frame alone */
    const digest *frames; /* m, if there are open blocks */
    const uint8_t *ranks; /* m, or NULL: see split_block */
} sequences;

static inline bool is_open(const sequences *s, size_t j) {
    return s->open != NULL && s->open[j] != 0;
}

/* What current block i would have to agree in, to be signed block j. */
static inline const digest *seen_as(const sequences *s, size_t j, size_t i) {
    return is_open(s, j) ? &s->frames[i] : &s->current[i];
}

/* A placement gives each j some i that seems to have the same content, or one of these. Several j
 * may share an i, in any order. */
#define UNPLACED UINT32_MAX     /* the search gave up before it came to this block */
#define ABSENT (UINT32_MAX - 1) /* no current block has its content */

static inline bool is_placed(uint32_t place) {
    return place < ABSENT;
}

/* ---- Hints -------------------------------------------------------------------------------- */

#define HINT_BITS 61

/* Narrow hints use power sums, which nobody can jam, and take time for each change that they can
 * follow. Wide ones use the sparse code. */
typedef struct hint_shape {
    uint32_t capacity; /* c: the most nodes of one level that may be missing; 0 for no hints */
    sparse_code code;  /* for wide hints */
    unsigned bits;     /* of each digest that they use: HINT_BITS, unless a test wants collisions */
} hint_shape;

/* For d changes: by themselves, or as the backstop of wide hints. */
hint_shape narrow_hints(uint64_t d, bool backstop);
hint_shape wide_hints(uint64_t changes);

uint64_t hints_size(uint64_t n, hint_shape shape);

/* Appends the hints for n blocks, if there are to be any. */
mlss_status hints_make(const digest *blocks, size_t n, hint_shape shape, work *w, buf *out);

bool narrow_hints_valid(span hints, uint64_t n, uint64_t d);
bool wide_hints_valid(span hints, uint64_t n);

enum {
    HINTS_WIDE = 1,
    HINTS_IN_PLACE = 2 /* a block is sought only where it stood, and is ABSENT if it is not there */
};

/* Fills in all n places from valid hints. */
mlss_status hints_place(span hints, unsigned how, const sequences *s, work *w, uint32_t *place);

/* The same from the tests of an identity matrix, which need no hints: T_j = h(h_j). */
mlss_status identity_place(const hasher *h, const digest *tests, const sequences *s,
                           uint32_t *place);

/* ---- Matching ----------------------------------------------------------------------------- */

/* Signed blocks [j, j_end) gave way to current blocks [i, i_end). */
typedef struct hunk {
    uint32_t j, j_end, i, i_end;
} hunk;

typedef struct move {
    uint32_t j, i, count;
} move;

/* Outside the hunks, blocks pair off one to one and in order. Moves lie inside hunks. */
typedef struct matching {
    buf hunks; /* in order */
    buf moves; /* in any order */
} matching;

/* Compares the sequence that `place` spells out with the current one, as diff would. It takes
 * special care to find a shortest script of up to about d edits. */
mlss_status match_blocks(const sequences *s, const uint32_t *place, uint64_t d, matching *out);

static inline void matching_free(matching *m) {
    buf_free(&m->hunks);
    buf_free(&m->moves);
}

#endif
