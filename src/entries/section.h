/* The `tree` section of a signature. */
#ifndef MLSS_ENTRIES_SECTION_H
#define MLSS_ENTRIES_SECTION_H

#include "cff/cff.h"
#include "entries/listing.h"
#include "format/payload.h"

typedef struct signed_tree {
    span excludes;
    listing listing; /* its `names` are the inflated list */
    span groups;     /* empty with the identity matrix */
} signed_tree;

/* Appends all of the section but the groups. */
mlss_status section_write(span excludes, span list, buf *out);

/* `out` is zeroed on entry, and its listing needs listing_free whatever the status. */
mlss_status section_read(const payload *p, const mlss_cff *matrix, signed_tree *out);

/* The patterns alone, which cost nothing to find. Empty if they are faulty. */
span section_excludes(const payload *p);

mlss_status section_count_files(const payload *p, const mlss_cff *matrix, uint64_t *count);

#endif
