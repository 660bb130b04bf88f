/* The members of a tar file whose bytes stream past.
 *
 * The headers are read here, because libarchive mends or skips just what makes two programs
 * disagree, gives names that depend on the locale, and cannot be fed from several threads.
 * docs/format/split/archive.md states the rules. */
#ifndef MLSS_UNPACK_TAR_H
#define MLSS_UNPACK_TAR_H

#include "base/bytes.h"

#define TAR_BLOCK_SIZE 512

enum {
    TAR_FILE = '0',
    TAR_HARD_LINK,
    TAR_LINK,
    TAR_CHARACTER_DEVICE,
    TAR_BLOCK_DEVICE,
    TAR_DIRECTORY,
    TAR_FIFO
};

typedef struct tar_owner {
    uint64_t id;
    span name;
} tar_owner;

/* The spans last until the next step. */
typedef struct tar_member {
    uint8_t type;
    span name, link;
    uint32_t permissions;
    tar_owner user, group;
    uint64_t major, minor;
    uint64_t size; /* of the data that follows, which only a TAR_FILE should have */
    /* Extended attributes, and all else that a program might act on, such as the map of a sparse
     * file. Each is a series of strings, a key and then its value, in an order of its own. */
    span extended, other;
} tar_member;

typedef enum tar_part { TAR_HEADER, TAR_META, TAR_MAP, TAR_DATA, TAR_PADDING, TAR_END } tar_part;

/* Ready when zeroed. */
typedef struct tar {
    const char *irregular; /* a clause for TRAIT_IRREGULAR, or NULL */
    buf comment;           /* the records of the global headers */

    tar_part part;
    uint64_t offset, left, padding, end_offset;
    uint64_t headers, meta_size;
    buf header;
    buf *meta; /* the one of these that is being filled */
    buf long_name, long_link, records, map;
    buf name, pairs, extended, other;
} tar;

/* What a step came upon: a member, some of the last member's data, or neither. */
typedef struct tar_event {
    bool has_member;
    tar_member member;
    span data;
} tar_event;

/* Whether the bytes start with a header that has the right checksum. */
bool tar_recognises(span head);

/* Takes some of the input, which is not empty. Fails with MLSS_E_FORMAT or MLSS_E_LIMIT. */
mlss_status tar_step(tar *t, cursor *input, tar_event *out);

/* At the end of the input. */
mlss_status tar_finish(tar *t);

void tar_close(tar *t);

#endif
