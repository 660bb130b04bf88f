/* libarchive, loaded on first use, and the limits that hold for all that is unpacked. */
#ifndef MLSS_UNPACK_LIBRARY_H
#define MLSS_UNPACK_LIBRARY_H

#include "base/library.h"

#include <archive.h>
#include <archive_entry.h>

#define UNPACK_MAX_MEMBERS 1000000
#define UNPACK_FREE_SIZE ((uint64_t)256 << 20) /* so much may come from any input */
#define UNPACK_MAX_RATIO 200                   /* and so much more for each of its bytes */

/* The calls that would enable every filter, or one that is a program, are left out on purpose. */
#define LIBARCHIVE_CALLS(X)                                                                        \
    X(archive_read_new)                                                                            \
    X(archive_read_free)                                                                           \
    X(archive_read_open)                                                                           \
    X(archive_read_open2)                                                                          \
    X(archive_read_set_format_option)                                                              \
    X(archive_read_support_format_empty)                                                           \
    X(archive_read_support_format_raw)                                                             \
    X(archive_read_support_format_tar)                                                             \
    X(archive_read_support_format_zip_streamable)                                                  \
    X(archive_read_support_filter_bzip2)                                                           \
    X(archive_read_support_filter_gzip)                                                            \
    X(archive_read_support_filter_xz)                                                              \
    X(archive_read_support_filter_zstd)                                                            \
    X(archive_read_next_header)                                                                    \
    X(archive_read_header_position)                                                                \
    X(archive_read_data)                                                                           \
    X(archive_read_data_block)                                                                     \
    X(archive_read_data_skip)                                                                      \
    X(archive_errno)                                                                               \
    X(archive_error_string)                                                                        \
    X(archive_format)                                                                              \
    X(archive_filter_bytes)                                                                        \
    X(archive_filter_code)                                                                         \
    X(archive_filter_count)                                                                        \
    X(archive_entry_pathname)                                                                      \
    X(archive_entry_pathname_utf8)                                                                 \
    X(archive_entry_symlink)                                                                       \
    X(archive_entry_symlink_utf8)                                                                  \
    X(archive_entry_hardlink)                                                                      \
    X(archive_entry_hardlink_utf8)                                                                 \
    X(archive_entry_filetype)                                                                      \
    X(archive_entry_perm)                                                                          \
    X(archive_entry_size)                                                                          \
    X(archive_entry_uid)                                                                           \
    X(archive_entry_gid)                                                                           \
    X(archive_entry_uname)                                                                         \
    X(archive_entry_gname)                                                                         \
    X(archive_entry_rdevmajor)                                                                     \
    X(archive_entry_rdevminor)                                                                     \
    X(archive_entry_fflags_text)                                                                   \
    X(archive_entry_acl_types)                                                                     \
    X(archive_entry_acl_to_text)                                                                   \
    X(archive_entry_sparse_count)                                                                  \
    X(archive_entry_xattr_reset)                                                                   \
    X(archive_entry_xattr_next)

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
