/* A tar or zip file as a source of entries. Its names are compared and shown, and never opened. */
#ifndef MLSS_ENTRIES_ARCHIVE_ARCHIVE_H
#define MLSS_ENTRIES_ARCHIVE_ARCHIVE_H

#include "entries/entries.h"

/* Fills the listing, and the division's digests and traits, and makes the pass over the raw bytes.
 * A signer has started that pass if the input is compressed. After a refusal, the pass is whole, or
 * division_finish_raw makes it so, or it has not begun. `copy` may be NULL. */
mlss_status entries_from_archive(entries *e, division *s, const outfile *copy);

/* Once there is a verdict, completes the report's `files`. */
void archive_conclude(const entries *e, const division *s, bool has_members, full_report *r);

/* Whether a file that starts with `head` is a zip file whose members cannot be listed. */
bool archive_is_closed(const source *file, span head);

#endif
