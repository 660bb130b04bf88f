/* Where signed entries have gone. All this only chooses partners, and proves nothing. */
#ifndef MLSS_ENTRIES_MOVES_H
#define MLSS_ENTRIES_MOVES_H

#include "entries/compare.h"

/* Gives partners to all signed entries. One leaves its path only for an entry that has its known
 * digests, with a folder that holds such entries, or for another spelling of its name. */
mlss_status moves_settle(comparison *c);

/* Keeps the partners that are known to be right, and guesses the others from the check bytes. */
mlss_status moves_guess(comparison *c);

#endif
