/* The names, kinds and sizes in a tree, and the list that holds them: docs/format/entries.md. */
#ifndef MLSS_ENTRIES_LISTING_H
#define MLSS_ENTRIES_LISTING_H

#include "base/bytes.h"

#define MAX_TREE_DEPTH 1000
#define MAX_TREE_ENTRIES 10000000
#define MAX_LIST_SIZE ((size_t)1 << 28)
#define MAX_PATHS_SIZE ((uint64_t)1 << 30) /* of all relative paths together */
#define MAX_LINK_SIZE 65535

#define ROOT 0
#define ATTRIBUTE_COUNT 9 /* see attributes.h */

typedef enum entry_kind {
    KIND_FILE = 'f',
    KIND_EXECUTABLE = 'x',
    KIND_LINK = 'l',
    KIND_FOLDER = 'd', /* it has entries, which stand for it, and so it has no block */
    KIND_EMPTY_FOLDER = 'e',
    KIND_FIFO = 'p',
    KIND_SOCKET = 's',
    KIND_CHARACTER_DEVICE = 'c',
    KIND_BLOCK_DEVICE = 'b'
} entry_kind;

typedef struct entry {
    uint64_t size; /* of a file or of a link's target; else 0 */
    uint32_t parent, name_at, path_size, first_block;
    uint32_t first_child, child_count;
    uint32_t stamp; /* from a walk: changes when the file is written to */
    uint16_t inode; /* likewise: changes when it is replaced, and on some file systems at will */
    uint8_t kind;
    bool sparse : 1;
    bool measured : 1; /* the size that it states is not its length */
    bool repeated : 1; /* a folder that links have led to before */
    bool unseen : 1;   /* a verifier's walk could not look at it, or into it */
} entry;

/* The root comes first. Then come the entries of each folder, sorted by name, with the folders in
 * the order of listing_next_folder. So two listings have their common paths in the same order. */
typedef struct listing {
    buf entries;
    buf names;           /* each ends with a NUL */
    bool has_attributes; /* as an archive's has */
    buf attributes;      /* uint32_t: where in `names` each entry's start */
    uint64_t paths_size;
    uint64_t piece_size;
    uint32_t blocks; /* this and the length are set by listing_number */
    uint64_t length;
} listing;

static inline uint32_t entry_count(const listing *l) {
    return (uint32_t)BUF_COUNT(entry, &l->entries);
}

static inline entry *entry_at(const listing *l, uint32_t index) {
    return BUF_ITEMS(entry, &l->entries) + index;
}

static inline const char *entry_name(const listing *l, const entry *e) {
    return (const char *)l->names.data + e->name_at;
}

static inline bool is_file(const entry *e) {
    return e->kind == KIND_FILE || e->kind == KIND_EXECUTABLE;
}

static inline bool is_folder(const entry *e) {
    return e->kind == KIND_FOLDER || e->kind == KIND_EMPTY_FOLDER;
}

static inline uint64_t entry_blocks(const listing *l, const entry *e) {
    if (is_file(e) && e->size > l->piece_size) {
        return divide_up(e->size, l->piece_size);
    }
    return e->kind != KIND_FOLDER;
}

/* The bytes in an entry's block, which counts from 0 and exists. */
static inline size_t piece_length(const listing *l, const entry *e, uint64_t piece) {
    return (size_t)(is_file(e) ? MIN(l->piece_size, e->size - piece * l->piece_size) : e->size);
}

/* A verifier's block that could not be read has zeros for a digest. */
static inline bool is_unread(const digest *d) {
    return digest_equal(d, &(digest){{0}});
}

/* Appends the relative path. */
void entry_path(const listing *l, const entry *e, buf *out);

/* Starts a listing that has only its root. */
mlss_status listing_start(listing *l);

/* Adds an entry, whose name is in `names`, to the folder that is being filled. */
mlss_status listing_add(listing *l, uint32_t folder, entry_kind kind, size_t name_at);

/* Depth first, from ROOT at depth 0. A folder must be filled before the step past it. */
bool listing_next_folder(const listing *l, uint32_t *folder, unsigned *depth);

/* Gives the entries their blocks, once all have their kinds and sizes. */
mlss_status listing_number(listing *l);

uint32_t listing_count_links(const listing *l);

/* All entries but the folders. */
uint32_t listing_count_files(const listing *l);

mlss_status listing_write(const listing *l, buf *out);

/* Reads the list that `names` holds, and numbers it. A faulty one is MLSS_E_FORMAT. */
mlss_status listing_read(listing *l);

void listing_free(listing *l);

#endif
