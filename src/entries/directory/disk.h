/* A tree on the disk. Every name is opened relative to its folder, and no link is followed unless
 * the signer chose that. */
#ifndef MLSS_ENTRIES_DIRECTORY_DISK_H
#define MLSS_ENTRIES_DIRECTORY_DISK_H

#include "base/annex.h"
#include "entries/listing.h"
#include "hash/hash.h"

#include <sys/stat.h>

/* A thread holds at most three descriptors, however deep the tree is. */
#define MAX_TREE_THREADS 64

typedef struct disk {
    const char *path;
    int root;
    bool verifying; /* what cannot be read is then marked, and is no error */
    bool follows_links;
    listing *listing;
    work *work;
    annex *annex;   /* where files are opened; or NULL */
    int annex_root; /* the root as it is known there */
} disk;

mlss_status disk_open_annex(disk *d);
void disk_close_annex(disk *d);

/* Fills the listing, which has only its piece size, and numbers it. */
mlss_status disk_walk(const disk *d, span excludes);

/* The walk's second half: the kind, size and stamp of all that is no folder. */
mlss_status disk_survey(const disk *d);

/* Stores the digests of the blocks from `first` up to `end`. */
mlss_status disk_hash(const disk *d, const hasher *h, uint32_t first, uint32_t end, digest *out);

/* One thread's place in the tree: the last folder that it opened, and the one above that. */
typedef struct position {
    const disk *disk;
    bool in_annex; /* it is used only by tasks that run there */
    unsigned held;
    uint32_t folder[2];
    int fd[2];
} position;

/* A descriptor that lasts until the next call, or -1 with errno set. */
int position_enter(position *p, uint32_t folder);
void position_close(position *p);

/* For a position in the annex: a descriptor of a file, or -1 with errno set. */
int position_open_file(position *p, const entry *e);
void position_close_file(const position *p, int fd);

void entry_stamp(entry *e, const struct stat *st);

/* Whether `fd` is the file that the walk saw, and unchanged. It may move the position. */
bool position_finds_unchanged(position *p, const entry *e, int fd, const struct stat *st);

#define CHANGED (-1) /* in place of an errno */

/* An entry could not be read. MLSS_OK means that the caller marks it and goes on. */
mlss_status disk_trouble(const disk *d, const entry *e, int error);

#endif
