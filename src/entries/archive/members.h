/* The members of an archive in the order in which they are stored, and the listing that they make.
 */
#ifndef MLSS_ENTRIES_ARCHIVE_MEMBERS_H
#define MLSS_ENTRIES_ARCHIVE_MEMBERS_H

#include "entries/attributes.h"
#include "input/division.h"

/* What a reader knows of a member. */
typedef struct member_head {
    entry_kind kind; /* KIND_FOLDER for any folder, and KIND_FILE for any file or hard link */
    span name;
    span link; /* the target of a link */
    bool is_hard_link;
    uint64_t size;
    char permissions[16], device[48];
    bool has_owner;
    uint64_t user, group;
    span user_name, group_name;
    span extended, other;
} member_head;

/* Texts are offsets into `members.text`. A key is a path with a NUL after each of its names, so
 * that a folder sorts just before what it holds. */
typedef struct member {
    uint64_t size, first_piece;
    uint32_t key, key_size;
    uint32_t link, link_size; /* a hard link's is a key */
    uint32_t attributes;      /* those before ATTRIBUTE_HARD_LINK */
    uint32_t origin;          /* the member whose bytes it has */
    uint32_t leader;          /* of an origin: the first by name that has them */
    uint8_t kind;
    bool is_hard_link;
} member;

typedef struct members {
    const hasher *hasher;
    uint64_t piece_size;
    buf items; /* member */
    buf text;
    uint64_t pieces; /* of the files so far. An empty one has none. */
    buf comment;     /* on the whole archive */
    const char *irregular;
} members;

/* Keeps the first clause. */
static inline void members_irregular(members *all, bool condition, const char *clause) {
    if (condition && all->irregular == NULL) {
        all->irregular = clause;
    }
}

mlss_status members_add(members *all, const member_head *head);

/* Appends an attribute that is the digest of these bytes, or is empty if they are. */
mlss_status members_add_digest(const members *all, span bytes, buf *out);

mlss_status too_many_members(void);

void members_free(members *all);

/* Each leaves the digests of the files' pieces in the division's blocks, in the members' order. The
 * first makes the pass over the raw bytes. */
mlss_status members_from_tar(members *all, division *s, const outfile *copy);
mlss_status members_from_zip(members *all, division *s, const source *file);

/* Fills a listing that has only its piece size, and puts the digests in its order. */
mlss_status members_list(members *all, listing *l, buf *digests);

#endif
