/* `sqlite`: a block is a schema entry or a row. docs/format/split/sqlite.md gives the content. */
#include "split/sqlite/sqlite.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_SELECTED 2000 /* SQLite's limit on the columns of a result */
#define MAX_EXPANSION 256 /* bytes of blocks for each byte of the file */
#define FREE_EXPANSION ((uint64_t)256 << 20)

enum { USER_VERSION_AT = 60, APPLICATION_ID_AT = 68, LARGEST_ROOT_AT = 52, INCREMENTAL_AT = 64 };

/* A table or an index that has a tree in the file. */
typedef struct schema_tree {
    char *name, *sql;
    int64_t root;
    bool is_table;
} schema_tree;

typedef struct splitting {
    database d;
    sink *out;
    uint64_t room; /* how many more bytes the blocks may take */
    buf trees;     /* schema_tree, by name */
    buf content, label, text;
    bool rowid_gaps;

    db_table table;
    bool sorted; /* the rows come in another order than that of their rowids */
    buf rowids;  /* the implicit ones, in the order of the rows, 8 bytes each */
    size_t row;  /* how many rows of the table have gone out */
    buf values;  /* span: those of one row, for its label */
} splitting;

static void start_block(splitting *s, uint8_t kind) {
    s->content.size = 0;
    s->label.size = 0;
    s->text.size = 0;
    buf_u8(&s->content, kind);
}

static mlss_status emit(splitting *s) {
    TRY(buf_status(&s->content));
    TRY(buf_status(&s->label));
    TRY(buf_status(&s->text));
    if (s->content.size > s->room) {
        return fail(MLSS_E_LIMIT,
                    "the database's rows are over %d times as large as the file, "
                    "which is the limit; use --split bytes",
                    MAX_EXPANSION);
    }
    s->room -= s->content.size;
    return sink_block(s->out, &(split_block){.content = buf_view(&s->content),
                                             .label = buf_view(&s->label),
                                             .text = buf_view(&s->text),
                                             .placeless = true});
}

/* ---- The schema -------------------------------------------------------------------------- */

static mlss_status emit_settings(splitting *s) {
    uint32_t version = header_field(s->d.pages.file, USER_VERSION_AT);
    uint32_t application = header_field(s->d.pages.file, APPLICATION_ID_AT);
    if (version == 0 && application == 0) {
        return MLSS_OK;
    }
    start_block(s, 'H');
    buf_u32(&s->content, version);
    buf_u32(&s->content, application);
    buf_text(&s->label, "database settings");
    buf_printf(&s->text, "user_version=%" PRId32 ", application_id=%" PRId32, (int32_t)version,
               (int32_t)application);
    return emit(s);
}

enum { ENTRY_TYPE, ENTRY_NAME, ENTRY_TABLE, ENTRY_SQL, ENTRY_ROOT, ENTRY_HAS_TREE, ENTRY_IS_TABLE };

static mlss_status keep_tree(splitting *s, sqlite3_stmt *entry) {
    schema_tree *tree = buf_extend(&s->trees, sizeof *tree);
    if (tree == NULL) {
        return fail_memory();
    }
    *tree = (schema_tree){.root = sqlite3_column_int64(entry, ENTRY_ROOT),
                          .is_table = sqlite3_column_int(entry, ENTRY_IS_TABLE) != 0};
    TRY(column_copy(entry, ENTRY_NAME, &tree->name));
    if (!tree->is_table && sqlite3_column_type(entry, ENTRY_SQL) != SQLITE_NULL) {
        TRY(column_copy(entry, ENTRY_SQL, &tree->sql));
    }
    return pages_check_tree(&s->d.pages, tree->root);
}

static void add_column_text(buf *out, sqlite3_stmt *row, int column) {
    const char *text = (const char *)sqlite3_column_text(row, column);
    buf_text(out, text != NULL ? text : "");
}

static mlss_status emit_schema_entry(void *arg, sqlite3_stmt *entry) {
    splitting *s = arg;
    start_block(s, 'S');
    for (int column = ENTRY_TYPE; column <= ENTRY_SQL; column++) {
        value_add_column(&s->content, entry, column, s->d.encoding);
    }
    if (sink_wants_label(s->out)) {
        buf_text(&s->label, "schema of ");
        add_column_text(&s->label, entry, ENTRY_TYPE);
        buf_text(&s->label, " ");
        add_column_text(&s->label, entry, ENTRY_NAME);
        add_column_text(&s->text, entry, ENTRY_SQL);
    }
    if (sqlite3_column_int(entry, ENTRY_HAS_TREE) != 0) {
        TRY(keep_tree(s, entry));
    }
    return emit(s);
}

static mlss_status refuse_entry(void *arg, sqlite3_stmt *entry) {
    (void)arg;
    const char *name = (const char *)sqlite3_column_text(entry, 0);
    return fail(MLSS_E_FORMAT, "damaged SQLite database: the schema entry %s is invalid or doubled",
                name != NULL ? name : "with no name");
}

static const char *text_order(const splitting *s) {
    return s->d.encoding == TEXT_8BIT ? "BINARY" : "as_utf8";
}

static int compare_trees(const void *a, const void *b) {
    return strcmp(((const schema_tree *)a)->name, ((const schema_tree *)b)->name);
}

/* Of two entries with one name, their order in the file would decide which holds. */
static mlss_status emit_schema(splitting *s) {
    buf sql = {0};
    buf_text(&sql,
             "SELECT name FROM main.sqlite_master GROUP BY lower(name), type = 'trigger' "
             "HAVING count(*) > 1 OR typeof(name) != 'text' OR typeof(rootpage) != 'integer' "
             "OR typeof(type) != 'text' OR type NOT IN ('table', 'index', 'view', 'trigger')");
    TRY(database_query(&s->d, &sql, refuse_entry, NULL));
    buf_printf(&sql,
               "SELECT type, name, tbl_name, sql, rootpage, type = 'index' OR (type = 'table' AND "
               "lower(substr(sql, 1, 15)) IS NOT 'create virtual '), type = 'table' "
               "FROM main.sqlite_master ORDER BY name COLLATE %s, type",
               text_order(s));
    TRY(database_query(&s->d, &sql, emit_schema_entry, s));
    if (s->trees.size > 0) {
        qsort(s->trees.data, BUF_COUNT(schema_tree, &s->trees), sizeof(schema_tree), compare_trees);
    }
    return MLSS_OK;
}

/* ---- Rows -------------------------------------------------------------------------------- */

static void print_pair(buf *out, bool first, const char *name, span value) {
    buf_printf(out, "%s%s=", first ? "" : ", ", name);
    value_print(out, value);
}

static mlss_status describe_row(splitting *s, span encoded) {
    const db_table *t = &s->table;
    cursor c = cursor_on(encoded);
    s->values.size = 0;
    for (size_t i = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
        const db_column *column = &BUF_ITEMS(db_column, &t->columns)[i];
        if (!column->computed) {
            span value = value_take(&c);
            print_pair(&s->text, s->values.size == 0, column->name, value);
            buf_add(&s->values, &value, sizeof value);
        }
    }
    TRY(buf_status(&s->values));
    buf_printf(&s->label, "%s ", t->name);
    for (size_t i = 0; i < BUF_COUNT(db_key, &t->key); i++) {
        db_key key = BUF_ITEMS(db_key, &t->key)[i];
        print_pair(&s->label, i == 0, key.column->name, BUF_ITEMS(span, &s->values)[key.stored_at]);
    }
    if (t->key.size == 0 && s->row < s->rowids.size / 8) {
        buf_printf(&s->label, "%s=%" PRId64, t->rowid != NULL ? t->rowid : "rowid",
                   (int64_t)load_u64(s->rowids.data + 8 * s->row));
    }
    return MLSS_OK;
}

static mlss_status emit_row(void *arg, sqlite3_stmt *row) {
    splitting *s = arg;
    int count = (int)s->table.stored_count;
    start_block(s, 'R');
    buf_string(&s->content, span_text(s->table.name));
    size_t start = s->content.size;
    for (int column = 0; column < count; column++) {
        value_add_column(&s->content, row, column, s->d.encoding);
    }
    TRY(buf_status(&s->content));
    if (s->sorted && s->table.implicit_rowid) {
        buf_u64(&s->rowids, (uint64_t)sqlite3_column_int64(row, count));
    }
    if (sink_wants_label(s->out)) {
        TRY(describe_row(s, span_of(s->content.data + start, s->content.size - start)));
    }
    s->row++;
    return emit(s);
}

static void select_rows(const splitting *s, buf *sql) {
    const db_table *t = &s->table;
    const char *before = "SELECT ";
    for (size_t i = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
        const db_column *column = &BUF_ITEMS(db_column, &t->columns)[i];
        if (!column->computed) {
            buf_printf(sql, "%s%s(", before, s->sorted ? "metered" : "");
            sql_column(sql, t, column->name);
            buf_text(sql, ")");
            before = ", ";
        }
    }
    if (s->sorted && t->implicit_rowid) {
        buf_text(sql, ", ");
        sql_column(sql, t, t->rowid);
    }
    sql_from(sql, t);
}

static void order_rows(const splitting *s, buf *sql) {
    const db_table *t = &s->table;
    for (size_t i = 0; i < BUF_COUNT(db_key, &t->key); i++) {
        buf_printf(sql, "%s %zu COLLATE %s", i == 0 ? " ORDER BY" : ",",
                   BUF_ITEMS(db_key, &t->key)[i].stored_at + 1, text_order(s));
    }
    if (t->implicit_rowid) {
        buf_printf(sql, ", %zu", t->stored_count + 1);
    }
}

static mlss_status keep_rowid(void *arg, int64_t rowid, span record) {
    (void)record;
    buf_u64(arg, (uint64_t)rowid);
    return buf_status(arg);
}

static mlss_status emit_rows(splitting *s) {
    const db_table *t = &s->table;
    bool rowid_in_reach = t->rowid != NULL && t->stored_count < MAX_SELECTED;
    s->sorted = t->clustered != NULL || (t->key.size > 0 && t->implicit_rowid && rowid_in_reach);
    s->rowids.size = 0;
    s->row = 0;
    if (t->implicit_rowid && !s->sorted) {
        TRY(pages_walk(&s->d.pages, t->root, false, keep_rowid, &s->rowids));
    }
    buf sql = {0};
    select_rows(s, &sql);
    if (s->sorted) {
        order_rows(s, &sql);
    }
    TRY(database_query(&s->d, &sql, emit_row, s));
    for (size_t at = 0; at < s->rowids.size; at += 8) {
        s->rowid_gaps |= load_u64(s->rowids.data + at) - 1 >= s->row;
    }
    return buf_status(&s->rowids);
}

/* Emits a block only for an index that cannot be checked. Its entries point to rowids, so those
 * count along with it. */
static mlss_status emit_index(splitting *s, const db_index *index) {
    const db_table *t = &s->table;
    const schema_tree *tree =
        index->name == t->clustered
            ? &(schema_tree){.root = t->root}
            : bsearch(&(schema_tree){.name = index->name}, s->trees.data,
                      BUF_COUNT(schema_tree, &s->trees), sizeof *tree, compare_trees);
    if (tree == NULL) {
        return fail(MLSS_E_FORMAT, "damaged SQLite database: the schema lacks index %s",
                    index->name);
    }
    start_block(s, 'I');
    buf_string(&s->content, span_text(index->name));
    bool checked = false;
    TRY(index_check(&s->d, t, index, tree->root, tree->sql, &checked, &s->content));
    if (checked) {
        return MLSS_OK;
    }
    buf_u8(&s->content, 0);
    buf_span(&s->content, buf_view(&s->rowids));
    buf_printf(&s->label, "entries of index %s", index->name);
    return emit(s);
}

static mlss_status emit_table(splitting *s, const schema_tree *tree) {
    table_free(&s->table);
    s->table = (db_table){.name = tree->name, .root = tree->root};
    TRY(table_describe(&s->d, &s->table));
    TRY(emit_rows(s));
    for (size_t i = 0; i < BUF_COUNT(db_index, &s->table.indexes); i++) {
        TRY(emit_index(s, &BUF_ITEMS(db_index, &s->table.indexes)[i]));
    }
    return MLSS_OK;
}

/* ---- The whole --------------------------------------------------------------------------- */

static void add_traits(const splitting *s, buf *traits) {
    const database *d = &s->d;
    char text[32];
    (void)snprintf(text, sizeof text, "%" PRIu32, d->pages.size);
    traits_add(traits, "page size", text);
    traits_add(traits, "journal mode", d->wal_mode ? "WAL" : "rollback");
    traits_add(traits, "text encoding",
               d->encoding == TEXT_8BIT ? "UTF-8" : text_encoding_name(d->encoding));
    const char *vacuum = header_field(d->pages.file, INCREMENTAL_AT) != 0 ? "incremental" : "full";
    traits_add(traits, "auto-vacuum",
               header_field(d->pages.file, LARGEST_ROOT_AT) != 0 ? vacuum : "none");
    traits_add(traits, "gaps in implicit rowids", s->rowid_gaps ? "some" : "none");
}

static mlss_status split_database(splitting *s, const document *doc) {
    TRY(database_open(&s->d, doc));
    if (s->d.db == NULL) {
        return MLSS_OK;
    }
    s->room = FREE_EXPANSION + MAX_EXPANSION * (uint64_t)s->d.pages.file.size;
    TRY(emit_settings(s));
    TRY(emit_schema(s));
    for (size_t i = 0; i < BUF_COUNT(schema_tree, &s->trees); i++) {
        const schema_tree *tree = &BUF_ITEMS(schema_tree, &s->trees)[i];
        if (tree->is_table) {
            TRY(emit_table(s, tree));
        }
    }
    add_traits(s, doc->traits);
    return MLSS_OK;
}

static mlss_status parse_sqlite(const document *doc, sink *out) {
    splitting s = {.out = out};
    mlss_status status = split_database(&s, doc);
    table_free(&s.table);
    database_close(&s.d);
    for (size_t i = 0; i < BUF_COUNT(schema_tree, &s.trees); i++) {
        free(BUF_ITEMS(schema_tree, &s.trees)[i].name);
        free(BUF_ITEMS(schema_tree, &s.trees)[i].sql);
    }
    buf *buffers[] = {&s.trees, &s.content, &s.label, &s.text, &s.rowids, &s.values};
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        buf_free(buffers[i]);
    }
    return status;
}

const splitter sqlite_splitter = {
    .name = "sqlite",
    .unit = "row",
    .flags = SPLIT_SHIFTS | SPLIT_LISTED,
    .companions = {[COMPANION_WAL] = "-wal", [COMPANION_JOURNAL] = "-journal"},
    .parse = parse_sqlite,
};
