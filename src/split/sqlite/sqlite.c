/* `sqlite`: a block is a schema entry or a row. docs/format/split/sqlite.md gives the content. */
#include "split/sqlite/sqlite.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_SELECTED 2000 /* SQLite's limit on the columns of a result */
#define SCHEMA_COLUMNS 5
#define MAX_EXPANSION 256 /* bytes of blocks for each byte of the file */
#define FREE_EXPANSION ((uint64_t)256 << 20)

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
    buf content, name, label, text;
    db_order order;
    buf *notice;

    db_table table;
    bool sorted; /* the rows come in another order than that of their rowids */
    buf holds;   /* what each stored column is for */
    buf stored;  /* the implicit rowids, in their own order, 8 bytes each */
    buf rowids;  /* the same in the order of the rows */
    size_t row;  /* how many rows of the table have gone out */
    buf values;  /* span: those of one row */
    buf printed; /* the same, for people to read */
} splitting;

static void start_block(splitting *s, uint8_t kind) {
    s->content.size = 0;
    s->label.size = 0;
    s->text.size = 0;
    s->name.size = 0;
    buf_u8(&s->content, kind);
}

/* The content so far says which block this is. */
static void name_block(splitting *s) {
    buf_span(&s->name, buf_view(&s->content));
}

/* A row has `cells`, and other blocks have none. */
static mlss_status emit_with(splitting *s, span cells) {
    TRY(buf_status(&s->content));
    TRY(buf_status(&s->name));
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
                                             .name = buf_view(&s->name),
                                             .label = buf_view(&s->label),
                                             .text = buf_view(&s->text),
                                             .cells = (const span *)(const void *)cells.data,
                                             .cell_count = cells.size / sizeof(span),
                                             .placeless = true});
}

static mlss_status emit(splitting *s) {
    return emit_with(s, (span){0});
}

/* A query does not show how a value is stored, and SQLite does not read every form alike. */
static mlss_status check_record(void *arg, int64_t rowid, span record) {
    splitting *s = arg;
    note_oddity(&s->d.pages, record_oddity(record, buf_view(&s->holds), s->d.encoding));
    if (s->table.implicit_rowid) {
        buf_u64(&s->stored, (uint64_t)rowid);
    }
    return buf_status(&s->stored);
}

/* ---- The schema -------------------------------------------------------------------------- */

static mlss_status emit_settings(splitting *s) {
    uint32_t version = header_field(s->d.pages.file, USER_VERSION_AT);
    uint32_t application = header_field(s->d.pages.file, APPLICATION_ID_AT);
    if (version == 0 && application == 0) {
        return MLSS_OK;
    }
    start_block(s, 'H');
    name_block(s);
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
    *tree = (schema_tree){.root = libsqlite.sqlite3_column_int64(entry, ENTRY_ROOT),
                          .is_table = libsqlite.sqlite3_column_int(entry, ENTRY_IS_TABLE) != 0};
    TRY(column_copy(entry, ENTRY_NAME, &tree->name));
    if (!tree->is_table && libsqlite.sqlite3_column_type(entry, ENTRY_SQL) != SQLITE_NULL) {
        TRY(column_copy(entry, ENTRY_SQL, &tree->sql));
    }
    return pages_check_tree(&s->d.pages, tree->root);
}

static void add_column_text(buf *out, sqlite3_stmt *row, int column) {
    const char *text = (const char *)libsqlite.sqlite3_column_text(row, column);
    buf_text(out, text != NULL ? text : "");
}

static mlss_status emit_schema_entry(void *arg, sqlite3_stmt *entry) {
    splitting *s = arg;
    start_block(s, 'S');
    for (int column = ENTRY_TYPE; column <= ENTRY_SQL; column++) {
        value_add_column(&s->content, entry, column, s->d.encoding);
        if (column == ENTRY_NAME) {
            name_block(s);
        }
    }
    if (sink_wants_label(s->out)) {
        buf_text(&s->label, "schema of ");
        add_column_text(&s->label, entry, ENTRY_TYPE);
        buf_text(&s->label, " ");
        add_column_text(&s->label, entry, ENTRY_NAME);
        add_column_text(&s->text, entry, ENTRY_SQL);
    }
    if (libsqlite.sqlite3_column_int(entry, ENTRY_HAS_TREE) != 0) {
        TRY(keep_tree(s, entry));
    } else if (libsqlite.sqlite3_column_int64(entry, ENTRY_ROOT) != 0) {
        note_oddity(&s->d.pages, "a schema entry that stores nothing has a root page");
    }
    return emit(s);
}

static mlss_status refuse_entry(void *arg, sqlite3_stmt *entry) {
    (void)arg;
    const char *name = (const char *)libsqlite.sqlite3_column_text(entry, 0);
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
    pages_check_rest(&s->d.pages);
    buf_add(&s->holds, (uint8_t[SCHEMA_COLUMNS]){HOLDS_ANY}, SCHEMA_COLUMNS);
    TRY(buf_status(&s->holds));
    return pages_walk(&s->d.pages, 1, false, check_record, s);
}

/* ---- Rows -------------------------------------------------------------------------------- */

static void print_pair(buf *out, bool first, const char *name, span value) {
    buf_printf(out, "%s%s=", first ? "" : ", ", name);
    value_print(out, value);
}

static mlss_status find_values(splitting *s, size_t start) {
    cursor c = cursor_on(buf_view(&s->content));
    (void)cursor_take(&c, start);
    s->values.size = 0;
    while (cursor_more(&c)) {
        span value = value_take(&c);
        buf_add(&s->values, &value, sizeof value);
    }
    return buf_status(&s->values);
}

/* A row with no key has no name: its rowid is not part of it. */
static mlss_status name_row(splitting *s, size_t start) {
    const db_table *t = &s->table;
    TRY(find_values(s, start));
    buf_add(&s->name, s->content.data, t->key.size > 0 ? start : 0);
    for (size_t i = 0; i < BUF_COUNT(db_key, &t->key); i++) {
        buf_span(&s->name, BUF_ITEMS(span, &s->values)[BUF_ITEMS(db_key, &t->key)[i].stored_at]);
    }
    return MLSS_OK;
}

static void describe_row(splitting *s) {
    const db_table *t = &s->table;
    for (size_t i = 0, stored = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
        const db_column *column = &BUF_ITEMS(db_column, &t->columns)[i];
        if (!column->computed) {
            print_pair(&s->text, stored == 0, column->name, BUF_ITEMS(span, &s->values)[stored]);
            stored++;
        }
    }
    buf_printf(&s->label, "%s ", t->name);
    for (size_t i = 0; i < BUF_COUNT(db_key, &t->key); i++) {
        db_key key = BUF_ITEMS(db_key, &t->key)[i];
        print_pair(&s->label, i == 0, key.column->name, BUF_ITEMS(span, &s->values)[key.stored_at]);
    }
    if (t->key.size == 0 && s->row < s->rowids.size / 8) {
        buf_printf(&s->label, "%s=%" PRId64, t->rowid != NULL ? t->rowid : "rowid",
                   (int64_t)load_u64(s->rowids.data + 8 * s->row));
    }
}

/* Puts SQL literals in the place of the values. */
static mlss_status print_values(splitting *s) {
    span *values = BUF_ITEMS(span, &s->values);
    s->printed.size = 0;
    for (size_t k = 0; k < BUF_COUNT(span, &s->values); k++) {
        size_t start = s->printed.size;
        value_print(&s->printed, values[k]);
        values[k].size = s->printed.size - start;
    }
    cursor printed = cursor_on(buf_view(&s->printed));
    for (size_t k = 0; k < BUF_COUNT(span, &s->values); k++) {
        values[k] = cursor_take(&printed, values[k].size);
    }
    return buf_status(&s->printed);
}

/* Gives the row as it would be in the signed columns, if the sink asks for that. */
static mlss_status reorder_values(splitting *s, size_t start) {
    size_t count = 0;
    const uint32_t *order = sink_columns(s->out, &count);
    if (order == NULL) {
        return MLSS_OK;
    }
    s->text.size = 0; /* no label is wanted, so it is free */
    buf_add(&s->text, s->content.data, start);
    for (size_t k = 0; k < count; k++) {
        buf_span(&s->text, BUF_ITEMS(span, &s->values)[order[k]]);
    }
    buf other = s->content;
    s->content = s->text;
    s->text = other;
    return find_values(s, start);
}

static mlss_status announce_table(splitting *s) {
    const db_table *t = &s->table;
    s->values.size = 0;
    for (size_t i = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
        const db_column *column = &BUF_ITEMS(db_column, &t->columns)[i];
        span name = span_text(column->name);
        buf_add(&s->values, &name, column->computed ? 0 : sizeof name);
    }
    TRY(buf_status(&s->values));
    return sink_table(s->out, &(table_head){span_text(t->name), BUF_ITEMS(span, &s->values),
                                            t->stored_count, .keyed = t->key.size > 0});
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
        buf_u64(&s->rowids, (uint64_t)libsqlite.sqlite3_column_int64(row, count));
    }
    TRY(name_row(s, start));
    if (sink_wants_label(s->out)) {
        describe_row(s);
        TRY(sink_wants_cells(s->out) ? print_values(s) : MLSS_OK);
    }
    s->row++;
    TRY(reorder_values(s, start));
    return emit_with(s, buf_view(&s->values));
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

/* The rows of a WITHOUT ROWID table are checked as the entries of its index. */
static mlss_status check_records(splitting *s) {
    const db_table *t = &s->table;
    s->holds.size = 0;
    s->stored.size = 0;
    for (size_t i = 0; i < BUF_COUNT(db_column, &t->columns); i++) {
        const db_column *column = &BUF_ITEMS(db_column, &t->columns)[i];
        uint8_t holds = column->name == t->rowid ? HOLDS_ROWID
                        : column->real           ? HOLDS_REAL
                                                 : HOLDS_ANY;
        buf_add(&s->holds, &holds, !column->computed);
    }
    TRY(buf_status(&s->holds));
    return t->clustered != NULL ? MLSS_OK
                                : pages_walk(&s->d.pages, t->root, false, check_record, s);
}

static mlss_status emit_rows(splitting *s) {
    const db_table *t = &s->table;
    bool rowid_in_reach = t->rowid != NULL && t->stored_count < MAX_SELECTED;
    s->sorted = t->clustered != NULL || (t->key.size > 0 && t->implicit_rowid && rowid_in_reach);
    s->rowids.size = 0;
    s->row = 0;
    TRY(check_records(s));
    if (!s->sorted) {
        buf_span(&s->rowids, buf_view(&s->stored));
    }
    buf sql = {0};
    select_rows(s, &sql);
    if (s->sorted) {
        order_rows(s, &sql);
    }
    TRY(database_query(&s->d, &sql, emit_row, s));
    TRY(buf_status(&s->rowids));
    return order_of_table(&s->order, t, buf_view(&s->stored), buf_view(&s->rowids));
}

/* Emits a block only for an index that the rows do not give. Its entries point to rowids, so those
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
    name_block(s);
    index_state state = INDEX_AGREES;
    TRY(index_check(&s->d, t, index, tree->root, tree->sql, &state, &s->content));
    if (state == INDEX_AGREES) {
        return MLSS_OK;
    }
    if (state == INDEX_DIFFERS && s->notice != NULL) {
        note(s->notice, "this SQLite works out other entries for the index ");
        buf_printf(s->notice, "%s, so they are signed as they are", index->name);
        s->notice = NULL; /* one is enough */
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
    TRY(announce_table(s));
    TRY(emit_rows(s));
    TRY(sink_table(s->out, NULL));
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
    if (d->pages.oddity != NULL) {
        traits_add(traits, TRAIT_IRREGULAR, d->pages.oddity);
    }
}

static mlss_status split_database(splitting *s, const document *doc) {
    TRY(database_open(&s->d, doc));
    if (s->d.db == NULL) {
        return MLSS_OK;
    }
    s->room = FREE_EXPANSION + MAX_EXPANSION * (uint64_t)s->d.pages.file.size;
    TRY(emit_settings(s));
    TRY(emit_schema(s));
    TRY(order_of_schema(&s->order, &s->d, doc->traits));
    for (size_t i = 0; i < BUF_COUNT(schema_tree, &s->trees); i++) {
        const schema_tree *tree = &BUF_ITEMS(schema_tree, &s->trees)[i];
        if (tree->is_table) {
            TRY(emit_table(s, tree));
        }
    }
    add_traits(s, doc->traits);
    return order_finish(&s->order, doc->unordered, doc->traits);
}

static mlss_status parse_sqlite(const document *doc, sink *out) {
    TRY(libsqlite_load());
    splitting s = {.out = out, .order.out = out, .notice = doc->notice};
    mlss_status status = split_database(&s, doc);
    table_free(&s.table);
    database_close(&s.d);
    order_free(&s.order);
    for (size_t i = 0; i < BUF_COUNT(schema_tree, &s.trees); i++) {
        free(BUF_ITEMS(schema_tree, &s.trees)[i].name);
        free(BUF_ITEMS(schema_tree, &s.trees)[i].sql);
    }
    buf *buffers[] = {&s.trees, &s.content, &s.name,   &s.label,  &s.text,
                      &s.holds, &s.stored,  &s.rowids, &s.values, &s.printed};
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        buf_free(buffers[i]);
    }
    return status;
}

const splitter sqlite_splitter = {
    .name = "sqlite",
    .unit = "row",
    .flags = SPLIT_SHIFTS | SPLIT_LISTED | SPLIT_NAMED | SPLIT_TABLES,
    .companions = {[COMPANION_WAL] = "-wal", [COMPANION_JOURNAL] = "-journal"},
    .objection = order_objection,
    .parse = parse_sqlite,
};
