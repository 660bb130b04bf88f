/* Where two strings of bytes differ. It takes linear time, and need not find the fewest regions. */
#ifndef MLSS_REPAIR_REGIONS_H
#define MLSS_REPAIR_REGIONS_H

#include "base/bytes.h"

typedef struct region {
    size_t start[2], end[2];
} region;

static inline size_t region_size(const region *g, unsigned side) {
    return g->end[side] - g->start[side];
}

/* Replaces each region by those within it that lie between runs of at least `width` equal bytes.
 * Start with one region for everything, and with a width too large to match by chance. */
mlss_status regions_refine(const span sides[2], size_t width, buf *regions);

#endif
