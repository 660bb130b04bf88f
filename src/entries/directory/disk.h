/* A tree on the disk. Every name is opened relative to its folder, and no link is followed. */
#ifndef MLSS_ENTRIES_DIRECTORY_DISK_H
#define MLSS_ENTRIES_DIRECTORY_DISK_H

#include "entries/listing.h"
#include "hash/hash.h"

#include <sys/stat.h>

/* A thread holds at most three descriptors, however deep the tree is. */
#define MAX_TREE_THREADS 64

typedef struct disk {
    const char *path;
    int root;
    bool verifying; /* what cannot be read is then marked, and is no error */
    listing *listing;
    work *work;
} disk;

/* Fills the listing, which has only its piece size, and numbers it. */
mlss_status disk_walk(const disk *d, span excludes);

/* Stores the digests of the blocks from `first` up to `end`. */
mlss_status disk_hash(const disk *d, const hasher *h, uint32_t first, uint32_t end, digest *out);

/* One thread's place in the tree: the last folder that it opened, and the one above that. */
typedef struct position {
    const disk *disk;
    unsigned held;
    uint32_t folder[2];
    int fd[2];
} position;

/* A descriptor that lasts until the next call, or -1 with errno set. */
int position_enter(position *p, uint32_t folder);
void position_close(position *p);

uint32_t stamp_of(const struct stat *st);

#define CHANGED (-1) /* in place of an errno */

/* An entry could not be read. MLSS_OK means that the caller marks it and goes on. */
mlss_status disk_trouble(const disk *d, const entry *e, int error);

#endif
