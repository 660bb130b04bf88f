/* Tests beside the matrix. The unknown digests of a removed folder fail nearly every test of the
 * matrix. A group lies within one folder or one file, so its test is spoilt by nothing outside. */
#ifndef MLSS_ENTRIES_GROUPS_H
#define MLSS_ENTRIES_GROUPS_H

#include "entries/listing.h"
#include "hash/hash.h"

/* What is known of the content that now stands where a block was signed. */
typedef enum finding {
    FOUND_CHANGED, /* it is gone, or certainly differs */
    FOUND_UNREAD,
    FOUND_UNDECIDED, /* the block's candidate is its digest */
    FOUND_PROVEN
} finding;

/* Each has an item for every signed block. */
typedef struct findings {
    uint8_t *found;
    digest *candidates;
    uint8_t *known;  /* a signed test has shown that the candidate is the signed digest */
    uint8_t *checks; /* the first byte of that, from groups_test; NULL if there are no groups */
} findings;

uint64_t groups_size(const listing *l);

mlss_status groups_write(const listing *l, const hasher *h, const digest *blocks, buf *out);

/* Decides what the groups can, and restores signed digests. `records` has groups_size bytes. */
mlss_status groups_test(const listing *l, const hasher *h, span records, work *w, findings *f);

#endif
