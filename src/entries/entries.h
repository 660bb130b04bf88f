/* Named entries, such as the files of a directory, as a signature holds them. A source fills the
 * listing, and the division's digests in that order. All else is the same for every source. */
#ifndef MLSS_ENTRIES_ENTRIES_H
#define MLSS_ENTRIES_ENTRIES_H

#include "entries/section.h"
#include "report/report.h"

/* Closed when zeroed. */
typedef struct entries {
    listing listing;
    buf excludes, list; /* `list` is the listing as listing_write gives it */
    bool follows_links;
    link_count links;
    buf section;      /* the signer's */
    signed_tree then; /* of the signature that is verified or replaced */
} entries;

void entries_close(entries *e);

/* Sets the payload's section. Unless the matrix is the identity, the groups must be added. */
mlss_status entries_sign(entries *e, payload *p);
mlss_status entries_add_groups(entries *e, const division *d, payload *p);

/* Reads the signed section, and takes over its excludes. */
mlss_status entries_open(entries *e, const payload *p, const mlss_cff *matrix);

uint32_t entries_count_unread(const entries *e, const division *d);

/* Whether the names, kinds and sizes are the signed ones. h* does not cover them. */
bool entries_match(const entries *e, const division *d);

/* Lists the changes in the report, and their blocks in `edits`. */
mlss_status entries_locate(const entries *e, const division *d, const payload *p,
                           const mlss_cff *matrix, full_report *r, buf *edits);

/* Tells the signer what may not be as they think. `notice` is the division's. */
void entries_notice(const entries *e, buf *notice);

/* Once there is a verdict, completes the report's `files`, and says what was not looked at. */
void entries_conclude(const entries *e, const division *d, full_report *r);

#endif
