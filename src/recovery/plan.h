/* How a file of recovery data spends its bytes. None of this is part of the format. */
#ifndef MLSS_RECOVERY_PLAN_H
#define MLSS_RECOVERY_PLAN_H

#include "recovery/file.h"

#define FEW_CELLS 12 /* with fewer, two slices often have all their cells in common */

/* For a string of `length` bytes, and a file of `size`. */
slicing recovery_slicing(uint64_t length, uint64_t size);
uint64_t recovery_cells(slicing s, uint64_t size);

/* The smallest file with this many cells. */
uint64_t recovery_least_size(uint64_t length, uint64_t cells);

/* About the size to ask for, to restore this many of these slices. */
uint64_t recovery_size_to_restore(slicing s, uint64_t slices);

#endif
