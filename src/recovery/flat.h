/* A message as one string of bytes: a file, or a folder's files and link targets end to end, in the
 * order of its list. */
#ifndef MLSS_RECOVERY_FLAT_H
#define MLSS_RECOVERY_FLAT_H

#include "base/file.h"
#include "entries/directory/disk.h"
#include "input/scan.h"

/* Closed when zeroed. It must not move while it is open. */
typedef struct flat {
    const char *name;
    uint64_t size;
    bool tolerant; /* what cannot be read is zeros, and no error */
    source file;   /* borrowed: a file or memory */
    disk folder;   /* in its place, if that has a listing */
    buf starts;    /* of the folder's entries: see listing_starts */
} flat;

flat flat_of_source(const source *s, bool tolerant);

/* The first `size` bytes of what is being written. */
flat flat_of_outfile(const outfile *out, uint64_t size);

/* `folder` has its path, work, listing and choices. A verifier's listing is then filled by a walk,
 * and is read tolerantly. A signer's is full already. Files must not change once they are listed.
 */
mlss_status flat_open_folder(flat *f, disk folder, span excludes);

void flat_close(flat *f);

/* Appends as uint64_t where each entry starts in the string, and then where that ends. */
mlss_status listing_starts(const listing *l, buf *starts);

/* The same for the blocks of a listing, or if that is NULL for the pieces of a file. */
mlss_status block_starts(const listing *l, uint64_t length, uint64_t piece_size, buf *starts);

/* The first index whose start is at least `offset`, or their number. */
size_t first_start_from(const buf *starts, uint64_t offset);

/* Serves one thread. Start with only `flat` set. */
typedef struct flat_reader {
    const flat *flat;
    position position;
} flat_reader;

/* Past the end it gives zeros. */
mlss_status flat_read(flat_reader *r, uint64_t offset, uint8_t *out, size_t size);
void flat_reader_close(flat_reader *r);

/* Replaces the content of `out` by the whole string. */
mlss_status flat_load(const flat *f, buf *out);

#endif
