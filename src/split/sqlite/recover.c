/* Applies a write-ahead log or a rollback journal, as any reader would. SQLite does that only on
 * files, so it gets copies in a folder of our own. */
#include "base/file.h"
#include "split/sqlite/sqlite.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define JOURNAL_MAGIC "\xD9\xD5\x05\xF9\x20\xA1\x63\xD7"

static const char *const file_names[] = {"/db", "/db-wal", "/db-journal", "/db-shm"};

typedef struct folder {
    buf path;
    size_t length; /* of the folder's own name, once it exists */
} folder;

/* Never allocates, so that the files can be removed whatever has failed. */
static const char *path_of(folder *f, const char *name) {
    f->path.size = f->length;
    buf_text(&f->path, name);
    return buf_cstring(&f->path);
}

static mlss_status folder_make(folder *f) {
    const char *parent = getenv("TMPDIR");
    parent = parent != NULL && parent[0] == '/' ? parent : "/tmp";
    buf_printf(&f->path, "%s/mlss-XXXXXX", parent);
    if (!buf_reserve(&f->path, 32)) {
        return fail_memory();
    }
    if (mkdtemp((char *)f->path.data) == NULL) {
        return fail_errno("cannot make a folder in %s (TMPDIR) to apply the database's log",
                          parent);
    }
    f->length = f->path.size;
    return MLSS_OK;
}

static void folder_remove(folder *f) {
    if (f->length > 0) {
        for (size_t i = 0; i < COUNT_OF(file_names); i++) {
            (void)unlink(path_of(f, file_names[i]));
        }
        (void)rmdir(path_of(f, ""));
    }
    buf_free(&f->path);
}

/* Unlike file_write, this does not wait for the disk. */
static mlss_status write_copy(const char *path, span data) {
    outfile out = {.path = path, .fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)};
    if (out.fd < 0) {
        return fail_errno("cannot write %s", path);
    }
    mlss_status status = outfile_write(&out, 0, data);
    (void)close(out.fd);
    return status;
}

static mlss_status apply_logs(const char *path) {
    database d = {0};
    int result =
        libsqlite.sqlite3_open_v2(path, &d.db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL);
    /* The first read rolls a journal back. Nothing here loads the schema, which is unchecked. */
    if (result == SQLITE_OK) {
        result = libsqlite.sqlite3_exec(d.db, "PRAGMA locking_mode=EXCLUSIVE; PRAGMA user_version",
                                        NULL, NULL, NULL);
    }
    if (result == SQLITE_OK) {
        result =
            libsqlite.sqlite3_wal_checkpoint_v2(d.db, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    }
    mlss_status status = result == SQLITE_OK ? MLSS_OK : database_failure(&d);
    (void)libsqlite.sqlite3_close(d.db);
    return status;
}

static mlss_status recover_in(folder *f, const document *doc, buf *out) {
    span files[] = {doc->data, doc->companions[COMPANION_WAL], doc->companions[COMPANION_JOURNAL]};
    uint64_t total = 0;
    TRY(folder_make(f));
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        if (i == 0 || files[i].size > 0) {
            TRY(write_copy(path_of(f, file_names[i]), files[i]));
        }
        total += files[i].size;
    }
    TRY(apply_logs(path_of(f, "/db")));
    /* A log can claim any size for the database. */
    uint64_t limit = MIN(MIN(2 * total + (64 << 20), MAX_DOCUMENT_SIZE), SIZE_MAX / 2);
    return file_read(path_of(f, "/db"), "recovered database", (size_t)limit, out);
}

mlss_status database_recover(const document *doc, buf *out) {
    /* SQLite would open the file that such a journal names, and might delete it. */
    span journal = doc->companions[COMPANION_JOURNAL];
    if (journal.size >= 8 && journal.data[0] != 0 &&
        memcmp(journal.data + journal.size - 8, JOURNAL_MAGIC, 8) == 0) {
        return fail(MLSS_E_FORMAT, "the -journal file is part of an unfinished transaction over "
                                   "several databases; let their own program finish it first");
    }
    folder f = {0};
    mlss_status status = recover_in(&f, doc, out);
    folder_remove(&f);
    return status;
}
