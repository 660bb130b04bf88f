/* Files beside an input that change what a reader sees, such as a database's log. */
#include "input/division.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

/* A companion lies beside the file itself, wherever a link to that is. */
static mlss_status read_companion(const division *s, const char *suffix, buf *out) {
    char real[PATH_MAX];
    char path[PATH_MAX + 32];
    struct stat st;
    if (realpath(s->source.path, real) == NULL) {
        return errno == ENOENT ? MLSS_OK : fail_errno("cannot look beside %s", s->source.path);
    }
    (void)snprintf(path, sizeof path, "%s%s", real, suffix);
    if (stat(path, &st) != 0) {
        return errno == ENOENT || errno == ENAMETOOLONG ? MLSS_OK
                                                        : fail_errno("cannot read %s", path);
    }
    if (!S_ISREG(st.st_mode)) {
        return fail(MLSS_E_IO, "%s is not a regular file", path);
    }
    return file_read(path, "journal", (size_t)MIN(MAX_DOCUMENT_SIZE, SIZE_MAX / 2), out);
}

mlss_status division_read_companions(division *s) {
    const char *const *suffixes = s->spec->splitter->companions;
    digest parts[MAX_COMPANIONS];
    size_t count = 0;
    bool any = false;
    for (; s->source.path != NULL && count < MAX_COMPANIONS && suffixes[count] != NULL; count++) {
        TRY(read_companion(s, suffixes[count], &s->companions[count]));
        TRY(hash_one(s->hasher, buf_view(&s->companions[count]), &parts[count]));
        any |= s->companions[count].size > 0;
    }
    if (!any) {
        return MLSS_OK;
    }
    digest *all = buf_extend(&s->companions_digest, sizeof(digest));
    return all ? hash_one(s->hasher, span_of(parts, count * sizeof(digest)), all) : fail_memory();
}
