/* Building a folder from its signed list and its string. The list may be a hostile signer's: every
 * name is made anew, relative to its folder, and links come last, so that none is ever followed. */
#ifndef MLSS_REPAIR_FOLDER_H
#define MLSS_REPAIR_FOLDER_H

#include "recovery/flat.h"

/* Closed when zeroed. */
typedef struct outfolder {
    const char *path; /* borrowed */
    buf temporary;    /* its name, while it has one */
    disk disk;        /* has a listing while it is open */
    buf starts, bytes;
} outfolder;

/* Builds it beside `path`, under a temporary name. `gaps` are the string's ranges that are missing:
 * a file that has nothing else is left out, and so is a link that has any. */
mlss_status outfolder_build(outfolder *out, const char *path, listing *l, const flat *content,
                            const buf *gaps, work *w);

/* Flushes it to the disk and gives it its name, which must be new. */
mlss_status outfolder_commit(outfolder *out);

/* Removes it unless it was committed. */
void outfolder_close(outfolder *out);

#endif
