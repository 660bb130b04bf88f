/* One run of bytes that was inserted into blocks of a fixed size, or removed from them. The blocks
 * before it are where they stood, and those after it have shifted by the change in length. */
#ifndef MLSS_LOCATE_SHIFT_H
#define MLSS_LOCATE_SHIFT_H

#include "locate/locate.h"

typedef struct shift {
    const digest
        *both;   /* 2n: each block's digest where it stood, and then where it would shift to */
    size_t lost; /* blocks that a removal leaves no room for */
} shift;

/* Guesses the first block that is not where it stood. It proves nothing. Of the job's sequences it
 * reads only n. */
mlss_status find_turn(const locate_job *job, const shift *s, size_t *turn);

/* Stores the n candidates for a turn. Lost blocks get a digest that no data has. */
void shift_candidates(const shift *s, size_t n, size_t turn, digest *candidates);

#endif
