/* What keeps a walk that follows links finite: it knows loops, and counts what is listed again. */
#ifndef MLSS_ENTRIES_DIRECTORY_FOLLOW_H
#define MLSS_ENTRIES_DIRECTORY_FOLLOW_H

#include "entries/directory/disk.h"

typedef struct folder_id {
    uint64_t device, inode;
    bool used;
} folder_id;

/* Empty when zeroed. */
typedef struct trail {
    buf way;         /* folder_id: those above the root, and then down to the one being listed */
    size_t above;    /* how many of them are above the root */
    folder_id *seen; /* a hash table of all that were listed */
    size_t seen_count, seen_capacity;
    uint64_t fresh, repeated; /* entries of folders listed for the first time, and again */
} trail;

mlss_status trail_start(trail *t, const disk *d);

/* Before a folder is listed. It sets `repeated`, and is false if there is no memory. */
bool trail_enter(trail *t, unsigned depth, const struct stat *st, entry *folder);

/* Whether a link to this folder would be a loop. */
bool trail_holds(const trail *t, const struct stat *st);

/* After a folder is listed, and after the survey: these refuse a tree that links multiply. */
mlss_status trail_count(trail *t, const disk *d, const entry *folder);
mlss_status check_repeated_bytes(const disk *d);

void trail_free(trail *t);

/* Whether this errno from following a link means that it has no end. */
bool leads_nowhere(int error);

#endif
