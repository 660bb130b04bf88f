/* Mixes of two copies: wherever they differ, one of them may be right. This knows no format, so it
 * serves where nothing else can tell the blocks apart. Its work is bounded. */
#ifndef MLSS_REPAIR_MIX_H
#define MLSS_REPAIR_MIX_H

#include "repair/finder.h"

typedef struct mix_job {
    span sides[2];
    work *work;
    /* Checksums judge a few neighbouring differences at a time, so there may be many in all. */
    finder *finder;
    /* Without them only whole mixes can be judged, of this length unless it is NO_LENGTH. */
    uint64_t length;
    mlss_status (*judge)(void *arg, span mix, bool *right);
    void *arg;
} mix_job;

mlss_status mix(const mix_job *job);

#endif
