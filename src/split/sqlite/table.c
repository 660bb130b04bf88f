/* The columns, key and indexes of one table. Plain pragmas tell them, because a table of the
 * database could take the name of a function such as pragma_table_xinfo. */
#include "split/sqlite/sqlite.h"

#include <stdlib.h>

enum { HIDDEN_VIRTUAL = 2 };

static bool type_has(const char *type, const char *pattern) {
    return libsqlite.sqlite3_strlike(pattern, type, 0) == 0;
}

/* The rules of "Determination Of Column Affinity" in SQLite's manual. */
static bool has_real_affinity(const char *type) {
    return !type_has(type, "%INT%") && !type_has(type, "%CHAR%") && !type_has(type, "%CLOB%") &&
           !type_has(type, "%TEXT%") && !type_has(type, "%BLOB%") &&
           (type_has(type, "%REAL%") || type_has(type, "%FLOA%") || type_has(type, "%DOUB%"));
}

mlss_status column_copy(sqlite3_stmt *row, int column, char **out) {
    const char *text = (const char *)libsqlite.sqlite3_column_text(row, column);
    size_t size = text != NULL ? strlen(text) + 1 : 0;
    *out = text != NULL ? malloc(size) : NULL;
    if (*out == NULL) {
        return fail_memory();
    }
    memcpy(*out, text, size);
    return MLSS_OK;
}

static mlss_status take_column(void *arg, sqlite3_stmt *row) {
    db_table *t = arg;
    const char *type = (const char *)libsqlite.sqlite3_column_text(row, 2);
    db_column *column = type != NULL ? buf_extend(&t->columns, sizeof *column) : NULL;
    if (column == NULL) {
        return fail_memory();
    }
    *column = (db_column){.key = libsqlite.sqlite3_column_int(row, 5),
                          .computed = libsqlite.sqlite3_column_int(row, 6) == HIDDEN_VIRTUAL,
                          .real = has_real_affinity(type)};
    t->stored_count += !column->computed;
    return column_copy(row, 1, &column->name);
}

static mlss_status take_index(void *arg, sqlite3_stmt *row) {
    db_table *t = arg;
    const char *origin = (const char *)libsqlite.sqlite3_column_text(row, 3);
    db_index *index = origin != NULL ? buf_extend(&t->indexes, sizeof *index) : NULL;
    if (index == NULL) {
        return fail_memory();
    }
    *index = (db_index){.primary = strcmp(origin, "pk") == 0,
                        .partial = libsqlite.sqlite3_column_int(row, 4) != 0};
    return column_copy(row, 1, &index->name);
}

static mlss_status note_rowid(void *arg, sqlite3_stmt *row) {
    *(bool *)arg |= libsqlite.sqlite3_column_int(row, 1) == COLUMN_ROWID;
    return MLSS_OK;
}

mlss_status database_pragma(database *d, const char *pragma, const char *name, row_visitor each,
                            void *arg) {
    buf sql = {0};
    buf_printf(&sql, "PRAGMA main.%s(", pragma);
    sql_name(&sql, name);
    buf_text(&sql, ")");
    return database_query(d, &sql, each, arg);
}

static int compare_indexes(const void *a, const void *b) {
    return strcmp(((const db_index *)a)->name, ((const db_index *)b)->name);
}

static int compare_keys(const void *a, const void *b) {
    return ((const db_key *)a)->column->key - ((const db_key *)b)->column->key;
}

static mlss_status list_key(db_table *t) {
    size_t stored = 0;
    for (size_t i = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
        const db_column *column = &BUF_ITEMS(db_column, &t->columns)[i];
        buf_add(&t->key, &(db_key){column, stored}, column->key > 0 ? sizeof(db_key) : 0);
        stored += !column->computed;
    }
    if (t->key.size > 0) {
        qsort(t->key.data, BUF_COUNT(db_key, &t->key), sizeof(db_key), compare_keys);
    }
    return buf_status(&t->key);
}

static const char *free_rowid_name(const db_table *t) {
    static const char *const names[] = {"rowid", "_rowid_", "oid"};
    for (size_t n = 0; n < COUNT_OF(names); n++) {
        bool taken = false;
        for (size_t i = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
            taken |=
                libsqlite.sqlite3_stricmp(BUF_ITEMS(db_column, &t->columns)[i].name, names[n]) == 0;
        }
        if (!taken) {
            return names[n];
        }
    }
    return NULL;
}

/* A primary key has an index of its own, unless it is the rowid. */
static mlss_status find_rowid(database *d, db_table *t) {
    const char *primary = NULL;
    for (size_t i = 0; i < BUF_COUNT(db_index, &t->indexes); i++) {
        const db_index *index = &BUF_ITEMS(db_index, &t->indexes)[i];
        primary = index->primary ? index->name : primary;
    }
    bool has_rowid = primary == NULL;
    if (primary != NULL) {
        TRY(database_pragma(d, "index_xinfo", primary, note_rowid, &has_rowid));
    }
    if (!has_rowid) {
        t->clustered = primary;
    } else if (primary == NULL && t->key.size > 0) {
        t->rowid = BUF_ITEMS(db_key, &t->key)->column->name;
    } else {
        t->rowid = free_rowid_name(t);
        t->implicit_rowid = true;
    }
    return MLSS_OK;
}

mlss_status table_describe(database *d, db_table *t) {
    TRY(database_pragma(d, "table_xinfo", t->name, take_column, t));
    if (t->stored_count == 0) {
        return fail(MLSS_E_FORMAT, "damaged SQLite database: table %s has no columns", t->name);
    }
    TRY(database_pragma(d, "index_list", t->name, take_index, t));
    if (t->indexes.size > 0) {
        qsort(t->indexes.data, BUF_COUNT(db_index, &t->indexes), sizeof(db_index), compare_indexes);
    }
    TRY(list_key(t));
    return find_rowid(d, t);
}

void table_free(db_table *t) {
    for (size_t i = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
        free(BUF_ITEMS(db_column, &t->columns)[i].name);
    }
    for (size_t i = 0; i < BUF_COUNT(db_index, &t->indexes); i++) {
        free(BUF_ITEMS(db_index, &t->indexes)[i].name);
    }
    buf_free(&t->columns);
    buf_free(&t->key);
    buf_free(&t->indexes);
}

/* Unqualified, a quoted name that matches no column would be taken for a string. */
void sql_column(buf *sql, const db_table *t, const char *name) {
    sql_name(sql, t->name);
    buf_u8(sql, '.');
    sql_name(sql, name);
}

/* NOT INDEXED has no effect on a WITHOUT ROWID table. */
void sql_from(buf *sql, const db_table *t) {
    buf_text(sql, " FROM main.");
    sql_name(sql, t->name);
    if (t->clustered != NULL) {
        buf_text(sql, " INDEXED BY ");
        sql_name(sql, t->clustered);
    } else {
        buf_text(sql, " NOT INDEXED");
    }
}
