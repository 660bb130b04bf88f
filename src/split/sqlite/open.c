/* A read-only connection to a database in memory, hardened against what a hostile file can ask of
 * SQLite. */
#include "split/sqlite/sqlite.h"

#include <limits.h>
#include <time.h>

#define MAX_EXPRESSION_VALUE (1 << 20) /* bytes */
#define MAX_EXPRESSION_STEPS 4096      /* instructions of SQLite's machine */
#define MAX_SORTED_IN_MEMORY (4 << 20) /* bytes of database */
#define BASE_SECONDS 3.0
#define BYTES_PER_SECOND 1e6

/* One call of these can take far longer than its arguments are long, and cannot be interrupted. */
static const struct {
    const char *name;
    int arguments;
} costly_functions[] = {{"format", -1}, {"printf", -1},    {"instr", 2}, {"replace", 3},
                        {"trim", 2},    {"ltrim", 2},      {"rtrim", 2}, {"json_patch", 2},
                        {"unhex", 2},   {"jsonb_patch", 2}};

/* ---- Limits on work ---------------------------------------------------------------------- */

static double processor_seconds(void) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Counting instructions would not do: one of them may handle a byte or a megabyte. */
static int out_of_time(void *arg) {
    const database *d = arg;
    return processor_seconds() - d->started > d->seconds;
}

mlss_status database_limit_work(database *d) {
    if (d->seconds <= 0) {
        return database_too_slow();
    }
    d->started = processor_seconds();
    libsqlite.sqlite3_progress_handler(d->db, 500, out_of_time, d);
    (void)libsqlite.sqlite3_limit(d->db, SQLITE_LIMIT_LENGTH, MAX_EXPRESSION_VALUE);
    (void)libsqlite.sqlite3_limit(d->db, SQLITE_LIMIT_VDBE_OP, MAX_EXPRESSION_STEPS);
    return MLSS_OK;
}

void database_unlimit_work(database *d) {
    d->seconds -= processor_seconds() - d->started;
    libsqlite.sqlite3_progress_handler(d->db, 0, NULL, NULL);
    (void)libsqlite.sqlite3_limit(d->db, SQLITE_LIMIT_LENGTH, INT_MAX);
    (void)libsqlite.sqlite3_limit(d->db, SQLITE_LIMIT_VDBE_OP, INT_MAX);
}

/* metered(x) is x. It keeps a long default value, or an expression, from swelling a sort. */
static void metered(sqlite3_context *context, int count, sqlite3_value **values) {
    (void)count;
    database *d = libsqlite.sqlite3_user_data(context);
    int type = libsqlite.sqlite3_value_type(values[0]);
    libsqlite.sqlite3_result_value(context, values[0]);
    uint64_t size = 1;
    if (type == SQLITE_TEXT && d->encoding != TEXT_8BIT) {
        size += (uint64_t)libsqlite.sqlite3_value_bytes16(values[0]);
    } else if (type == SQLITE_TEXT || type == SQLITE_BLOB) {
        size += (uint64_t)libsqlite.sqlite3_value_bytes(values[0]);
    }
    if (size > d->sort_room) {
        libsqlite.sqlite3_result_error_toobig(context);
    } else {
        d->sort_room -= size;
    }
}

static void refuse_call(sqlite3_context *context, int count, sqlite3_value **values) {
    (void)count;
    (void)values;
    libsqlite.sqlite3_result_error(context, "this function is not evaluated", -1);
}

/* ---- Collations -------------------------------------------------------------------------- */

static int compare_spans(span a, span b) {
    int order = a.size > 0 && b.size > 0 ? memcmp(a.data, b.data, MIN(a.size, b.size)) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

/* BINARY as it would be in UTF-8, so that the order of rows does not depend on the encoding. */
static int compare_as_utf8(void *arg, int a_size, const void *a, int b_size, const void *b) {
    database *d = arg;
    d->left.size = 0;
    d->right.size = 0;
    text_decode(&d->left, d->encoding, span_of(a, (size_t)a_size));
    text_decode(&d->right, d->encoding, span_of(b, (size_t)b_size));
    return compare_spans(buf_view(&d->left), buf_view(&d->right));
}

static int sqlite_encoding(const database *d) {
    static const int encodings[] = {SQLITE_UTF8, SQLITE_UTF16LE, SQLITE_UTF16BE};
    return encodings[d->encoding];
}

bool collation_is_builtin(const char *name) {
    return libsqlite.sqlite3_stricmp(name, "BINARY") == 0 ||
           libsqlite.sqlite3_stricmp(name, "NOCASE") == 0 ||
           libsqlite.sqlite3_stricmp(name, "RTRIM") == 0;
}

static int compare_unknown(void *arg, int a_size, const void *a, int b_size, const void *b) {
    ((database *)arg)->guessed_collation = true;
    return compare_spans(span_of(a, (size_t)a_size), span_of(b, (size_t)b_size));
}

/* SQLite will not even scan a WITHOUT ROWID table unless it has the collations of its key. In a
 * UTF-16 database it also asks for NOCASE and RTRIM, before it falls back on its own. */
static void supply_collation(void *arg, sqlite3 *db, int encoding, const char *name) {
    database *d = arg;
    (void)encoding;
    if (collation_is_builtin(name)) {
        return;
    }
    d->left.failed |= libsqlite.sqlite3_create_collation(db, name, sqlite_encoding(d), d,
                                                         compare_unknown) == SQLITE_NOMEM;
}

/* ---- Opening ----------------------------------------------------------------------------- */

static bool add_functions(database *d) {
    int flags = sqlite_encoding(d) | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS;
    bool ok = libsqlite.sqlite3_create_function(d->db, "metered", 1,
                                                sqlite_encoding(d) | SQLITE_DIRECTONLY, d, metered,
                                                NULL, NULL) == SQLITE_OK;
    for (size_t i = 0; ok && i < COUNT_OF(costly_functions); i++) {
        ok = libsqlite.sqlite3_create_function(d->db, costly_functions[i].name,
                                               costly_functions[i].arguments, flags, NULL,
                                               refuse_call, NULL, NULL) == SQLITE_OK;
    }
    return ok &&
           libsqlite.sqlite3_create_collation(d->db, "as_utf8", sqlite_encoding(d), d,
                                              compare_as_utf8) == SQLITE_OK &&
           libsqlite.sqlite3_collation_needed(d->db, d, supply_collation) == SQLITE_OK;
}

static bool harden(sqlite3 *db) {
    (void)libsqlite.sqlite3_limit(db, SQLITE_LIMIT_LIKE_PATTERN_LENGTH, 100);
    return libsqlite.sqlite3_db_config(db, SQLITE_DBCONFIG_DEFENSIVE, 1, NULL) == SQLITE_OK &&
           libsqlite.sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_VIEW, 0, NULL) == SQLITE_OK &&
           libsqlite.sqlite3_db_config(db, SQLITE_DBCONFIG_ENABLE_TRIGGER, 0, NULL) == SQLITE_OK &&
           libsqlite.sqlite3_db_config(db, SQLITE_DBCONFIG_DQS_DML, 1, NULL) == SQLITE_OK &&
           libsqlite.sqlite3_drop_modules(db, NULL) == SQLITE_OK;
}

/* Loading evaluates nothing. It comes before trust is withdrawn, because SQLite 3.40 would refuse
 * the whole database over one JSON function in its schema. */
static bool load_schema(sqlite3 *db) {
    return libsqlite.sqlite3_exec(
               db,
               "PRAGMA cell_size_check=ON; "
               "PRAGMA trusted_schema=ON; SELECT 1 FROM main.sqlite_master LIMIT 0; "
               "PRAGMA trusted_schema=OFF",
               NULL, NULL, NULL) == SQLITE_OK;
}

static mlss_status connect_to(database *d, span file) {
    /* The flag promises that SQLite does not write through this pointer. */
    union {
        const uint8_t *given;
        unsigned char *taken;
    } bytes = {file.data};
    sqlite3_int64 size = (sqlite3_int64)file.size;
    bool ok =
        libsqlite.sqlite3_open_v2(":memory:", &d->db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
                                  NULL) == SQLITE_OK &&
        harden(d->db) && add_functions(d);
    if (ok && libsqlite.sqlite3_deserialize(d->db, "main", bytes.taken, size, size,
                                            SQLITE_DESERIALIZE_READONLY) != SQLITE_OK) {
        return fail_memory(); /* it does not look at the bytes */
    }
    /* A large sort is twice as fast through temporary files, and its time stays linear. */
    const char *store =
        size > MAX_SORTED_IN_MEMORY ? "PRAGMA temp_store=FILE" : "PRAGMA temp_store=MEMORY";
    ok = ok && libsqlite.sqlite3_exec(d->db, store, NULL, NULL, NULL) == SQLITE_OK;
    return ok && load_schema(d->db) ? MLSS_OK : database_failure(d);
}

/* The file as a reader sees it, with a header that does not send SQLite looking for a log. */
static mlss_status settle(database *d, const document *doc, span *file) {
    *file = doc->data;
    if (doc->companions[COMPANION_WAL].size > 0 || doc->companions[COMPANION_JOURNAL].size > 0) {
        TRY(database_recover(doc, &d->copy));
        *file = buf_view(&d->copy);
    }
    d->wal_mode = file->size >= 20 && file->data[19] == 2;
    if (d->wal_mode) {
        uint8_t write_version = file->data[18] == 2; /* any other stays unusual */
        buf_span(&d->copy, d->copy.size == 0 ? *file : span_text(""));
        TRY(buf_status(&d->copy));
        d->copy.data[18] = write_version;
        d->copy.data[19] = 1;
        *file = buf_view(&d->copy);
    }
    return MLSS_OK;
}

mlss_status database_open(database *d, const document *doc) {
    static const text_encoding encodings[] = {TEXT_8BIT, TEXT_8BIT, TEXT_UTF16LE, TEXT_UTF16BE};
    *d = (database){0};
    span file;
    TRY(settle(d, doc, &file));
    if (file.size == 0) {
        return MLSS_OK;
    }
    TRY(pages_open(&d->pages, file));
    d->encoding = encodings[header_field(file, 56) & 3];
    d->seconds = BASE_SECONDS + (double)file.size / BYTES_PER_SECOND;
    return connect_to(d, file);
}

void database_close(database *d) {
    (void)libsqlite.sqlite3_close(d->db);
    pages_close(&d->pages);
    buf_free(&d->copy);
    buf_free(&d->left);
    buf_free(&d->right);
}
