/* libarchive, loaded on first use, and the limits that hold for all that is unpacked. */
#ifndef MLSS_UNPACK_LIBRARY_H
#define MLSS_UNPACK_LIBRARY_H

#include "base/library.h"

#include <archive.h>

#define UNPACK_MAX_MEMBERS 1000000
#define UNPACK_FREE_SIZE ((uint64_t)256 << 20) /* so much may come from any input */
#define UNPACK_MAX_RATIO 200                   /* and so much more for each of its bytes */

/* It only inflates the members of zip files. */
#define LIBARCHIVE_CALLS(X)                                                                        \
    X(archive_read_new)                                                                            \
    X(archive_read_free)                                                                           \
    X(archive_read_open)                                                                           \
    X(archive_read_set_format_option)                                                              \
    X(archive_read_support_format_zip_streamable)                                                  \
    X(archive_read_next_header)                                                                    \
    X(archive_read_data_block)                                                                     \
    X(archive_errno)                                                                               \
    X(archive_error_string)

typedef struct libarchive_calls {
    LIBARCHIVE_CALLS(LIBRARY_POINTER)
} libarchive_calls;

/* Ready once unpack_new has succeeded. */
extern libarchive_calls libarchive;

/* A reader that knows no format or filter yet. Free it with libarchive.archive_read_free. */
mlss_status unpack_new(struct archive **out);

/* Calls one of the archive_read_support functions. Fails where this libarchive was built without
 * the decoder, and would run a program in its place: the reader must then not be opened. */
mlss_status unpack_enable(struct archive *reader, int (*support)(struct archive *));

/* The status and message for a call that failed: MLSS_E_MEMORY, or else MLSS_E_FORMAT. */
mlss_status unpack_failure(struct archive *reader);

/* MLSS_E_LIMIT if `packed` bytes may not unpack to so many. */
mlss_status unpack_check_ratio(uint64_t packed, uint64_t unpacked);

#endif
