/* Which of the blocks in a hunk are one another's old and new versions, by their marks. */
#ifndef MLSS_LOCATE_PAIRING_H
#define MLSS_LOCATE_PAIRING_H

#include "locate/evidence.h"

typedef struct pairing {
    const locate_job *job;
    const evidence *found;
    uint64_t budget; /* comparisons left, which keeps the whole near-linear */
} pairing;

/* NULL if it is not known. */
const uint8_t *mark_of_signed(const pairing *p, uint32_t j);

static inline const uint8_t *mark_of_current(const pairing *p, uint32_t i) {
    return p->job->current_marks + i * p->found->marks.size;
}

/* The two functions after it need this, and a hunk that has blocks on both sides. */
bool hunk_has_marks(const pairing *p, hunk h);

/* Finds the first pair of which the marks leave no doubt. */
bool find_pair(pairing *p, hunk h, uint32_t *j, uint32_t *i);

/* Whether names show that no signed block became a current one. */
bool are_strangers(pairing *p, hunk h);

#endif
