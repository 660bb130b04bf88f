/* One pass over a string, on all threads, that adds its slices to the cells of a code. A signer
 * makes the cells so, and a repair takes out of them the slices that it has. */
#ifndef MLSS_RECOVERY_ENCODE_H
#define MLSS_RECOVERY_ENCODE_H

#include "locate/erasure.h"
#include "recovery/flat.h"
#include "recovery/slices.h"

typedef struct encode_job {
    const flat *flat;
    slicing slicing;
    const sparse_code *code;
    uint8_t *const *cells; /* NULL for one that is lost */
    work *work;
    const uint8_t *wanted; /* a flag for each slice, or NULL for all */
    uint64_t *sums;        /* gets their checksums; or NULL */

    /* If there is a hasher, the pass also hashes the blocks that `starts` bounds. */
    const hasher *hasher;
    const buf *starts;
    size_t piece_size; /* their usual one */
    digest *digests;
} encode_job;

mlss_status encode(const encode_job *job);

#endif
