#include "unpack/library.h"

#include <errno.h>

libarchive_calls libarchive;

mlss_status unpack_new(struct archive **out) {
    static const char *const names[] = {LIBARCHIVE_CALLS(LIBRARY_NAME) NULL};
    static const library shared = {MLSS_ARCHIVE_SONAME, names, &libarchive};
    *out = NULL;
    TRY(library_load(&shared));
    *out = libarchive.archive_read_new();
    return *out != NULL ? MLSS_OK : fail_memory();
}

mlss_status unpack_enable(struct archive *reader, int (*support)(struct archive *)) {
    int result = support(reader);
    if (result == ARCHIVE_WARN) {
        return fail(MLSS_E_UNSUPPORTED, "%s was built without a decoder for it",
                    MLSS_ARCHIVE_SONAME);
    }
    return result == ARCHIVE_OK ? MLSS_OK : fail_memory();
}

mlss_status unpack_failure(struct archive *reader) {
    if (libarchive.archive_errno(reader) == ENOMEM) {
        return fail_memory();
    }
    const char *cause = libarchive.archive_error_string(reader);
    return fail(MLSS_E_FORMAT, "it is damaged: %s", cause != NULL ? cause : "it does not unpack");
}

mlss_status unpack_check_ratio(uint64_t packed, uint64_t unpacked) {
    if (unpacked > UNPACK_FREE_SIZE && (unpacked - UNPACK_FREE_SIZE) / UNPACK_MAX_RATIO > packed) {
        return fail(MLSS_E_LIMIT, "it unpacks to more than %d MiB plus %d times its size",
                    (int)(UNPACK_FREE_SIZE >> 20), UNPACK_MAX_RATIO);
    }
    return MLSS_OK;
}
