/* One header of a tar file, with the long names and the pax records that came before it. */
#ifndef MLSS_UNPACK_TAR_HEADER_H
#define MLSS_UNPACK_TAR_HEADER_H

#include "unpack/tar.h"

#define TAR_TYPE_AT 156
#define TAR_OLD_SPARSE 'S'

/* Keeps the first clause. */
static inline void tar_irregular(tar *t, bool condition, const char *clause) {
    if (condition && t->irregular == NULL) {
        t->irregular = clause;
    }
}

#define tar_damaged(how) fail(MLSS_E_FORMAT, "the tar file is damaged: %s", how)

static inline bool is_zeros(span bytes) {
    return bytes.size == 0 ||
           (bytes.data[0] == 0 && memcmp(bytes.data, bytes.data + 1, bytes.size - 1) == 0);
}

/* Checks the checksum and the numbers of t->header, and reads those. */
mlss_status tar_read_numbers(tar *t, tar_member *m);

/* Reads the rest, once all that belongs to the header is there. */
mlss_status tar_read_member(tar *t, tar_member *m);

/* Moves the records of a global header from t->map to t->comment. */
mlss_status tar_read_global(tar *t);

#endif
