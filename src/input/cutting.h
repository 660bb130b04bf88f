/* Drives a cutter from window to window. Finding the ends of blocks must happen in order, but it
 * is quick. Hashing the blocks that lie inside one window can then be left to any thread. */
#ifndef MLSS_INPUT_CUTTING_H
#define MLSS_INPUT_CUTTING_H

#include "split/cutter.h"
#include "split/parse.h"

/* A window needs this much room in front of it, for the end of the one before. */
#define CARRY_SIZE (CUTTER_LOOK_BACK + 64)

typedef struct cutting {
    cutter *cutter;
    const hasher *hasher;
    buf *starts;         /* or NULL */
    uint64_t count;      /* blocks so far */
    uint64_t seen;       /* bytes of the unfinished block that `stream` has taken */
    hash_stream *stream; /* a block that crosses windows is hashed as it goes, however long */
    uint8_t carry[CARRY_SIZE];
    size_t carried; /* further bytes of the unfinished block */
    buf decoded;
} cutting;

/* The blocks that end in one window, in order: maybe one that is hashed already, then those that
 * are not, then maybe the input's unended last one, hashed too. */
typedef struct cuts {
    uint64_t first_block;
    bool has_first, has_last;
    digest first, last;
    const uint8_t *base;
    buf inner; /* pairs of uint32_t: the start after `base`, and the size */
    buf decoded;
} cuts;

mlss_status cutting_open(cutting *c, cutter *with, const hasher *h, buf *starts);
void cutting_close(cutting *c);

/* `data` starts with the `carried` bytes, and stands at `offset` in the input. */
mlss_status cutting_feed(cutting *c, span data, uint64_t offset, bool last, cuts *out);

/* Hashes a window's blocks, and hands the digests to `store` a few at a time. */
typedef mlss_status (*digest_store)(void *arg, uint64_t first, const digest *digests, size_t count);
mlss_status cuts_hash(const cutting *c, cuts *window, digest_store store, void *arg);

void cuts_free(cuts *window);

#endif
