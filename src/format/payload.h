/* The inside of a signature file, as docs/format.md lays it out. This is its syntax alone. */
#ifndef MLSS_FORMAT_PAYLOAD_H
#define MLSS_FORMAT_PAYLOAD_H

#include "base/bytes.h"

#define FORMAT_VERSION 1
#define NO_LENGTH UINT64_MAX
#define SIGNED_FLAGS                                                                               \
    (MLSS_SIGN_NO_ALIGN | MLSS_SIGN_PLAIN_DIGEST | MLSS_SIGN_REDACTABLE | MLSS_SIGN_FOLLOW_LINKS | \
     MLSS_SIGN_UNORDERED)
#define SECTION_OVERHEAD 8

typedef struct signed_tests {
    uint64_t n, d;
    span recipe;
    span digests; /* T_1 to T_t */
} signed_tests;

/* An optional section is left out when it is empty. */
typedef struct payload {
    uint32_t flags;
    int64_t time;
    span hash;
    span algorithm;
    digest fingerprint;
    span comment;

    span splitter, split_argument;
    uint64_t split_size;
    span traits;

    uint64_t length, piece_size;
    digest whole;    /* h* */
    span companions; /* one digest for all of them */

    signed_tests blocks;
    span hints;
    signed_tests pieces; /* for a file that no longer parses; none if the recipe is empty */
    span form;
    span tree;
    span wide_hints, parity; /* both or neither */
    span marks, tables;
    span slices; /* checksums by which `repair` finds parts of a parsed file */
} payload;

/* Anyone can replace unsigned hints, and using them takes time that grows with the square of d. */
#define LOOSE_HINTS_D 256

/* What travels outside the signed part, for redaction. */
typedef struct loose_part {
    span salts;
    span hints, wide_hints;
} loose_part;

void payload_write(const payload *p, buf *out);
void loose_write(const loose_part *p, buf *out);

/* The results point into `bytes`. What a newer release wrote is MLSS_E_UNSUPPORTED. */
mlss_status payload_read(span bytes, payload *p);
mlss_status loose_read(span bytes, loose_part *p);

mlss_status malformed(const char *what);

/* A set of blocks, stored as ranges. */
void ranges_write(const uint8_t *flags, size_t n, buf *out);

/* Returns the number of blocks in the set, and sets their flags unless `flags` is NULL. */
uint64_t ranges_read(cursor *c, uint64_t n, uint8_t *flags);

#endif
