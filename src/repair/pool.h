/* The blocks of all copies in one pool, and the signed digests that can be worked out from them.
 * Hints and parity then have to make up only for what is wrong in every copy. */
#ifndef MLSS_REPAIR_POOL_H
#define MLSS_REPAIR_POOL_H

#include "entries/section.h"
#include "message/claims.h"
#include "recovery/flat.h"

#define NO_BYTES ((byte_range){UINT64_MAX, UINT64_MAX}) /* such a block's digest is zeros */

/* Blocks of one copy, in the order that the signed ones may have. */
typedef struct pool_run {
    const flat *from;
    size_t first, end;
    size_t next; /* where the block after the last one chosen would be */
} pool_run;

/* Closed when zeroed. */
typedef struct pool {
    /* Set by the owner. */
    const claims *claims;
    bool of_pieces;          /* the second matrix is the judge, and not the first */
    const signed_tree *tree; /* or NULL */
    work *work;
    size_t n;

    buf runs, digests, ranges; /* gather.c adds to these */
    buf starts;                /* of the signed blocks, if their lengths are known: see flat.h */

    digest *best;   /* n: the signed digest, or else the last guess at it */
    uint8_t *known; /* which of the two */
    size_t unknown;
    buf index;
} pool;

/* These add a copy to the pool: one whose blocks have signed lengths, or one that is split. `same`
 * says that it is laid out as the signed string is. */
mlss_status gather_fixed(pool *p, const flat *from, bool same);
mlss_status gather_split(pool *p, const flat *from);

/* Finds all that the signature can prove. */
mlss_status pool_prove(pool *p);

typedef struct pool_choice {
    const flat *from; /* NULL if no copy is proven to have the block */
    byte_range range; /* with the bytes before it that belong to no block, and after the last */
} pool_choice;

/* For j from 0 up. Where blocks are equal and their bytes may not be, `preferred` names a run. */
pool_choice pool_choose(pool *p, size_t j, size_t preferred);

void pool_close(pool *p);

#endif
