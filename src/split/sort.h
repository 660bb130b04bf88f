/* Putting digests in the order of their bytes, for tables whose rows may come in any order. */
#ifndef MLSS_SPLIT_SORT_H
#define MLSS_SPLIT_SORT_H

#include "hash/hash.h"

/* Stores the numbers from 0 up to `count`, in the order of their digests. Equal ones keep theirs.
 */
mlss_status sort_digests(const digest *digests, size_t count, work *w, uint32_t *order);

/* Adds the digests to a message, in that order. */
mlss_status hash_sorted(const digest *digests, size_t count, work *w, hash_stream *message);

#endif
