/* Steps 4 to 7 of MLSS-Verify, and what their outcome means as edits. */
#ifndef MLSS_SCHEME_LOCATE_H
#define MLSS_SCHEME_LOCATE_H

#include "cff/cff.h"
#include "scheme/salts.h"

typedef struct puzzle {
    const hasher *hasher;
    work *work;
    const mlss_cff *matrix;
    const digest *tests; /* T */
    sides sides;
    unsigned split_flags;
    bool may_align;
    span hints;
    const digest *fields;  /* for a form: n, of which those of open blocks are their signed h_j */
    const salts *salts;    /* for a redactable signature */
    const uint8_t *blanks; /* likewise: m flags */
} puzzle;

/* Each has n items. Unless j is a suspect, a signed test that covers it has passed, and so the
 * current block at place[j] has the content that was signed as block j. */
typedef struct evidence {
    uint32_t *place;
    uint8_t *suspect; /* the paper's set I */
    uint8_t *alone;   /* the only suspect in a failing test, so place[j] is certainly wrong */
} evidence;

/* Steps 5 to 7 for n candidate digests: stores the n flags of I. */
mlss_status run_tests(const hasher *h, const mlss_cff *matrix, const digest *tests,
                      const digest *candidates, work *w, uint8_t *suspect);

/* Whether the matrix is large and the m current blocks are a sliver of it: under a thousandth of
 * its columns, or a quarter of an average row. Hardly a test could pass, and a short signature
 * could claim hours of work. `locate` then runs none and proves nothing. */
bool too_few_to_test(const mlss_cff *matrix, size_t m);

/* Appends the edits, of type `edit`, in the order of the input. Every pair of blocks that they
 * leave out is proven. */
mlss_status locate(const puzzle *p, buf *edits);

mlss_status explain(const puzzle *p, const evidence *e, buf *edits);

#endif
