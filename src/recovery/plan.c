#include "recovery/plan.h"

#define TABLES_FIFTHS 2 /* the two tables take at most this much of the file */
#define ENOUGH_CELLS 2048
#define LARGE_SLICE ((size_t)1 << 16)
#define SPARE_CELLS 12

uint64_t recovery_cells(slicing s, uint64_t size) {
    return (size - MIN(size, recovery_size(s, 0))) / (s.size + CHECKSUM_SIZE);
}

static slicing most_cells(uint64_t length, uint64_t size) {
    slicing best = {length, MAX_SLICE_SIZE};
    for (slicing s = best; slicing_valid(s); s.size /= 2) {
        best = recovery_cells(s, size) > recovery_cells(best, size) ? s : best;
    }
    return best;
}

/* Small slices waste the least on a small change, and large ones need the least table. A power of
 * two keeps them in step with the sectors of a disk. */
slicing recovery_slicing(uint64_t length, uint64_t size) {
    slicing s = {length, SLICE_STEP};
    for (; s.size < MAX_SLICE_SIZE; s.size *= 2) {
        bool lean = slicing_valid(s) && recovery_size(s, 0) <= size / 5 * TABLES_FIFTHS;
        if (lean && (s.size >= LARGE_SLICE || MIN(size, length) / s.size / 2 < ENOUGH_CELLS)) {
            break;
        }
    }
    return recovery_cells(s, size) >= FEW_CELLS ? s : most_cells(length, size);
}

uint64_t recovery_least_size(uint64_t length, uint64_t cells) {
    uint64_t least = UINT64_MAX;
    for (slicing s = {length, MAX_SLICE_SIZE}; slicing_valid(s); s.size /= 2) {
        least = MIN(least, recovery_size(s, cells));
    }
    return least;
}

/* A larger file may have other slices, and so a larger table. */
uint64_t recovery_size_to_restore(slicing s, uint64_t slices) {
    uint64_t cells = slices + slices / (slices > MAX_SHARE_CELLS ? 8 : 16) + SPARE_CELLS;
    for (uint64_t size = cells * s.size;; size += size / 64) {
        slicing then = recovery_slicing(s.length, size);
        if (recovery_cells(then, size) * then.size >= cells * s.size) {
            return size;
        }
    }
}
