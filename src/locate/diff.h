/* The steps of match_blocks. They work on ids, which are quicker to compare than digests. */
#ifndef MLSS_LOCATE_DIFF_H
#define MLSS_LOCATE_DIFF_H

#include "locate/align.h"

typedef struct differ {
    const sequences *sequences;
    const uint32_t *place;
    uint64_t *signed_ids, *current_ids, *frame_ids;
    uint32_t *partner; /* n: the i that each j is paired with, rising with j; or UNPLACED */
    uint64_t budget;   /* steps left to the exact search, which keeps the whole near-linear */
    buf fronts;
} differ;

static inline bool alike(const differ *d, size_t j, size_t i) {
    return d->signed_ids[j] == (is_open(d->sequences, j) ? d->frame_ids[i] : d->current_ids[i]);
}

static inline bool is_insertion(const hunk *h) {
    return h->j == h->j_end;
}

static inline bool is_deletion(const hunk *h) {
    return h->i == h->i_end;
}

/* Sets the partners within `range` by a shortest edit script, if one has at most about `limit`
 * insertions and deletions and the budget lasts. Otherwise it changes nothing. */
mlss_status diff_exactly(differ *d, hunk range, uint32_t limit, bool *done);

/* Among equivalent positions of each insertion and deletion, picks the one that reads best. */
void tidy_hunks(const differ *d, buf *all);

mlss_status find_moves(const differ *d, matching *m);

#endif
