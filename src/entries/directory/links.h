/* Where the links of a tree lead, when they are not followed. */
#ifndef MLSS_ENTRIES_DIRECTORY_LINKS_H
#define MLSS_ENTRIES_DIRECTORY_LINKS_H

#include "entries/directory/disk.h"
#include "entries/entries.h"

/* Resolves each target against the listing, and so touches nothing outside the tree. */
mlss_status links_trace(const disk *d, span excludes, link_count *count);

#endif
