/* Statements, and what their failures mean. */
#include "split/sqlite/sqlite.h"

mlss_status database_too_slow(void) {
    return fail(MLSS_E_LIMIT, "the expressions of the database's indexes take longer than the "
                              "limit for a file of its size; use --split bytes");
}

mlss_status database_failure(const database *d) {
    const char *message = libsqlite.sqlite3_errmsg(d->db);
    switch (libsqlite.sqlite3_errcode(d->db)) {
    case SQLITE_NOMEM:
        return fail_memory();
    case SQLITE_INTERRUPT:
        return database_too_slow();
    case SQLITE_TOOBIG:
        return fail(MLSS_E_LIMIT,
                    "the database's rows are past the limit of size for sorting them; "
                    "use --split bytes");
    case SQLITE_IOERR:
    case SQLITE_FULL:
    case SQLITE_CANTOPEN:
        return libsqlite.sqlite3_extended_errcode(d->db) == SQLITE_IOERR_NOMEM
                   ? fail_memory()
                   : fail(MLSS_E_IO, "SQLite cannot use a temporary file (see TMPDIR): %s",
                          message);
    default:
        return fail(MLSS_E_FORMAT, "SQLite cannot read the database: %s", message);
    }
}

void sql_name(buf *sql, const char *name) {
    buf_u8(sql, '"');
    for (; *name != 0; name++) {
        buf_add(sql, "\"", *name == '"');
        buf_u8(sql, (uint8_t)*name);
    }
    buf_u8(sql, '"');
}

mlss_status database_prepare(database *d, buf *sql, sqlite3_stmt **out) {
    const char *text = buf_cstring(sql);
    TRY(buf_status(sql));
    d->sort_room = (128 << 20) + 8 * (uint64_t)d->pages.file.size;
    return libsqlite.sqlite3_prepare_v2(d->db, text, -1, out, NULL) == SQLITE_OK
               ? MLSS_OK
               : database_failure(d);
}

mlss_status database_query(database *d, buf *sql, row_visitor each, void *arg) {
    sqlite3_stmt *row = NULL;
    mlss_status status = database_prepare(d, sql, &row);
    for (int result = SQLITE_ROW; status == MLSS_OK && result == SQLITE_ROW;) {
        result = libsqlite.sqlite3_step(row);
        if (result != SQLITE_DONE) {
            status = result == SQLITE_ROW ? each(arg, row) : database_failure(d);
        }
    }
    (void)libsqlite.sqlite3_finalize(row);
    buf_free(sql);
    return status == MLSS_OK && (d->left.failed || d->right.failed) ? fail_memory() : status;
}
