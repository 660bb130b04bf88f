#include "input/companions.h"

#include <errno.h>
#include <limits.h>
#include <unistd.h>

#define DATABASE_MAGIC "SQLite format 3"
#define MAX_LINKS 40 /* as in Linux */

enum { WAL, JOURNAL };

static const char *const suffixes[MAX_COMPANIONS] = {[WAL] = "-wal", [JOURNAL] = "-journal"};

mlss_status source_is_database(const source *s, bool *found) {
    uint8_t first[sizeof DATABASE_MAGIC];
    span start = buf_view(&s->head);
    *found = false;
    if (start.size < sizeof first && s->kind != SOURCE_STREAM && s->size >= sizeof first) {
        TRY(source_read_at(s, 0, first, sizeof first, NULL));
        start = span_of(first, sizeof first);
    }
    *found = span_starts(start, span_of(DATABASE_MAGIC, sizeof DATABASE_MAGIC));
    return MLSS_OK;
}

/* A log lies beside the file itself, wherever a link to that is. Only the last name is followed:
 * realpath would need to search every folder above, which a reader may not be allowed. */
static mlss_status follow_links(const char *given, buf *path) {
    buf_text(path, given);
    for (int links = 0; links <= MAX_LINKS; links++) {
        char target[PATH_MAX];
        const char *name = buf_cstring(path);
        TRY(buf_status(path));
        ssize_t size = readlink(name, target, sizeof target);
        if (size <= 0) {
            return errno == EINVAL || errno == ENOENT ? MLSS_OK
                                                      : fail_errno("cannot look beside %s", given);
        }
        const char *slash = target[0] != '/' ? strrchr(name, '/') : NULL;
        path->size = slash != NULL ? (size_t)(slash + 1 - name) : 0;
        buf_add(path, target, (size_t)size);
    }
    return fail(MLSS_E_IO, "cannot look beside %s: too many symbolic links", given);
}

static mlss_status read_log(buf *name, buf *out) {
    const char *path = buf_cstring(name);
    TRY(buf_status(name));
    struct stat st;
    if (stat(path, &st) != 0) {
        bool absent = errno == ENOENT || (errno == ENAMETOOLONG && name->size < PATH_MAX);
        return absent ? MLSS_OK : fail_errno("cannot read %s", path);
    }
    if (!S_ISREG(st.st_mode)) {
        return fail(MLSS_E_IO, "%s is not a regular file", path);
    }
    return file_read(path, "journal", (size_t)MIN(MAX_DOCUMENT_SIZE, SIZE_MAX / 2), out);
}

static mlss_status read_logs(division *s) {
    buf path = {0};
    mlss_status status = follow_links(s->source.path, &path);
    size_t length = path.size;
    for (size_t i = 0; status == MLSS_OK && i < MAX_COMPANIONS; i++) {
        path.size = length;
        buf_text(&path, suffixes[i]);
        s->companions[i].size = 0;
        status = read_log(&path, &s->companions[i]);
    }
    buf_free(&path);
    return status;
}

/* A live journal is rolled back first, and may undo what made a write-ahead log dead. */
static mlss_status drop_dead_logs(division *s) {
    if (journal_is_live(buf_view(&s->companions[JOURNAL]))) {
        return MLSS_OK;
    }
    buf_free(&s->companions[JOURNAL]);
    bool live = false;
    TRY(wal_is_live(buf_view(&s->companions[WAL]), &s->source, &live));
    if (!live) {
        buf_free(&s->companions[WAL]);
    }
    return MLSS_OK;
}

bool division_has_live_log(const division *s) {
    return s->companions[WAL].size > 0 || s->companions[JOURNAL].size > 0;
}

static mlss_status hash_logs(division *s) {
    s->companions_digest.size = 0;
    if (!division_has_live_log(s)) {
        return MLSS_OK;
    }
    digest parts[MAX_COMPANIONS];
    for (size_t i = 0; i < MAX_COMPANIONS; i++) {
        TRY(hash_one(s->hasher, buf_view(&s->companions[i]), &parts[i]));
    }
    digest *all = buf_extend(&s->companions_digest, sizeof(digest));
    return all != NULL ? hash_one(s->hasher, span_of(parts, sizeof parts), all) : fail_memory();
}

mlss_status division_read_companions(division *s, bool with_dead) {
    if (s->source.path == NULL) {
        return MLSS_OK;
    }
    TRY(read_logs(s));
    TRY(with_dead ? MLSS_OK : drop_dead_logs(s));
    TRY(hash_logs(s));
    return with_dead ? drop_dead_logs(s) : MLSS_OK;
}
