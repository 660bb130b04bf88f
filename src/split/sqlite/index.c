/* A query may answer from an index alone, so an index is content unless the rows determine it. Each
 * one is worked out anew from its table, and compared entry by entry with what the file holds. */
#include "split/sqlite/sqlite.h"

typedef struct check {
    database *d;
    const db_table *table;
    const db_index *index;
    bool clustered;
    cursor definition; /* what is left of the CREATE INDEX statement */
    buf select, order;
    size_t count; /* of the values that are compared */
    buf holds;    /* for each value of a stored entry, HOLDS_ANY or HOLDS_REAL */
    bool computes, unknown, differs;
    sqlite3_stmt *expected;
    buf stored, wanted;
    buf *entries;
} check;

/* ---- Expressions, which only the text of the statement tells ----------------------------- */

static bool is_word_byte(uint8_t byte) {
    uint8_t letter = byte | 0x20;
    return byte >= 0x80 || byte == '_' || byte == '$' || (byte >= '0' && byte <= '9') ||
           (letter >= 'a' && letter <= 'z');
}

static size_t length_through(span text, size_t skip, const char *end) {
    const uint8_t *found = memmem(text.data + skip, text.size - skip, end, strlen(end));
    return found != NULL ? (size_t)(found - text.data) + strlen(end) : text.size;
}

/* A doubled quote reads as two adjacent tokens, which is as good here. Comments become a space. */
static span take_token(cursor *c) {
    span text = c->rest;
    uint8_t first = text.data[0];
    if (span_starts(text, span_text("--")) || span_starts(text, span_text("/*"))) {
        (void)cursor_take(c, length_through(text, 2, first == '-' ? "\n" : "*/"));
        return span_text(" ");
    }
    size_t length = 1;
    if (first == '\'' || first == '"' || first == '`' || first == '[') {
        length = length_through(text, 1, (char[]){(char)(first == '[' ? ']' : first), 0});
    }
    while (is_word_byte(first) && length < text.size && is_word_byte(text.data[length])) {
        length++;
    }
    return cursor_take(c, length);
}

static bool token_is(span token, const char *word) {
    return token.size == strlen(word) &&
           libsqlite.sqlite3_strnicmp((const char *)token.data, word, (int)token.size) == 0;
}

static void skip_through(cursor *c, const char *word) {
    while (cursor_more(c) && !token_is(take_token(c), word)) {
    }
}

/* Appends the text up to the comma or bracket that ends it, without a final ASC or DESC. */
static void take_expression(cursor *c, buf *out, bool ordered) {
    size_t end = out->size;
    for (size_t depth = 0; cursor_more(c);) {
        span token = take_token(c);
        if (depth == 0 && (token_is(token, ",") || token_is(token, ")") || token_is(token, ";"))) {
            break;
        }
        depth += token_is(token, "(");
        depth -= token_is(token, ")");
        buf_span(out, token);
        if (token.data[0] > ' ' &&
            !(ordered && (token_is(token, "ASC") || token_is(token, "DESC")))) {
            end = out->size;
        }
    }
    out->size = end;
}

/* ---- The query that gives the entries ---------------------------------------------------- */

static void select_column(check *c, int number, bool is_key) {
    const db_table *t = c->table;
    size_t start = c->select.size;
    if (is_key) {
        take_expression(&c->definition, &c->select, true);
    }
    if (number == COLUMN_ROWID) {
        c->unknown |= t->rowid == NULL;
        sql_column(&c->select, t, t->rowid != NULL ? t->rowid : "");
    } else if (number >= 0 && (size_t)number < BUF_COUNT(db_column, &t->columns)) {
        const db_column *column = &BUF_ITEMS(db_column, &t->columns)[number];
        c->select.size = start;
        sql_column(&c->select, t, column->name);
        c->computes |= column->computed;
    } else {
        c->computes = true;
    }
}

/* Takes a row of PRAGMA index_xinfo. */
static mlss_status take_index_column(void *arg, sqlite3_stmt *row) {
    check *c = arg;
    bool is_key = libsqlite.sqlite3_column_int(row, 5) != 0;
    size_t number = (size_t)libsqlite.sqlite3_column_int(row, 1);
    bool real = number < BUF_COUNT(db_column, &c->table->columns) &&
                BUF_ITEMS(db_column, &c->table->columns)[number].real;
    buf_u8(&c->holds, real ? HOLDS_REAL : HOLDS_ANY);
    if (c->clustered && !is_key) {
        return buf_status(&c->holds);
    }
    const char *collation = (const char *)libsqlite.sqlite3_column_text(row, 4);
    if (collation == NULL) {
        return fail_memory();
    }
    c->unknown |= !collation_is_builtin(collation);
    bool first = c->count++ == 0;
    buf_text(&c->select, first ? "SELECT metered(" : ", metered(");
    select_column(c, libsqlite.sqlite3_column_int(row, 1), is_key);
    buf_text(&c->select, ")");
    buf_printf(&c->order, "%s %zu COLLATE ", first ? " ORDER BY" : ",", c->count);
    sql_name(&c->order, collation);
    buf_text(&c->order, libsqlite.sqlite3_column_int(row, 3) != 0 ? " DESC" : "");
    return buf_status(&c->holds);
}

static mlss_status build_query(check *c) {
    skip_through(&c->definition, "(");
    TRY(database_pragma(c->d, "index_xinfo", c->index->name, take_index_column, c));
    sql_from(&c->select, c->table);
    if (c->index->partial) {
        skip_through(&c->definition, "WHERE");
        /* Within CASE, the condition cannot lead the planner to an index. */
        buf_text(&c->select, " WHERE CASE WHEN (");
        take_expression(&c->definition, &c->select, false);
        buf_text(&c->select, ") THEN 1 END");
        c->computes = true;
    }
    buf_span(&c->select, buf_view(&c->order));
    TRY(buf_status(&c->order));
    return buf_status(&c->select);
}

/* ---- The comparison ---------------------------------------------------------------------- */

static mlss_status disagree(check *c) {
    c->differs = true;
    if (c->clustered) {
        return fail(MLSS_E_FORMAT, "damaged SQLite database: the rows of table %s are out of order",
                    c->table->name);
    }
    return fail(MLSS_E_FORMAT,
                "damaged SQLite database: index %s does not agree with the rows of table %s",
                c->index->name, c->table->name);
}

static bool same_values(const check *c) {
    cursor stored = cursor_on(buf_view(&c->stored));
    cursor wanted = cursor_on(buf_view(&c->wanted));
    if (span_equal(stored.rest, wanted.rest)) {
        return true;
    }
    for (size_t i = 0; i < c->count; i++) {
        span a = value_take(&stored);
        span b = value_take(&wanted);
        if (!span_equal(a, b) && !(c->holds.data[i] == HOLDS_REAL && value_stands_for(a, b))) {
            return false;
        }
    }
    return true;
}

static bool add_entry(const check *c, span record, buf *out) {
    note_oddity(&c->d->pages, record_oddity(record, buf_view(&c->holds), c->d->encoding));
    return value_add_record(out, record, c->count, !c->clustered, c->d->encoding);
}

static mlss_status compare_entry(void *arg, int64_t rowid, span record) {
    check *c = arg;
    (void)rowid;
    int result = libsqlite.sqlite3_step(c->expected);
    if (result != SQLITE_ROW) {
        return result == SQLITE_DONE ? disagree(c) : database_failure(c->d);
    }
    c->stored.size = 0;
    c->wanted.size = 0;
    for (size_t i = 0; i < c->count; i++) {
        value_add_column(&c->wanted, c->expected, (int)i, c->d->encoding);
    }
    bool well_formed = add_entry(c, record, &c->stored);
    TRY(buf_status(&c->stored));
    TRY(buf_status(&c->wanted));
    return well_formed && same_values(c) ? MLSS_OK : disagree(c);
}

static mlss_status compare_entries(check *c, int64_t root) {
    mlss_status status = database_prepare(c->d, &c->select, &c->expected);
    if (status == MLSS_E_MEMORY && c->computes) { /* SQLite reports both in the same way */
        return fail(status, "out of memory, or index %s has an expression past the limit of size",
                    c->index->name);
    }
    TRY(status);
    TRY(pages_walk(&c->d->pages, root, true, compare_entry, c));
    int result = libsqlite.sqlite3_step(c->expected);
    if (result != SQLITE_DONE) {
        return result == SQLITE_ROW ? disagree(c) : database_failure(c->d);
    }
    return MLSS_OK;
}

/* An expression may need a function or a collation that only the database's own program has. That
 * program may also have replaced a function, and another SQLite may round or print in another way.
 */
static mlss_status compare_computed(check *c, int64_t root) {
    database *d = c->d;
    d->guessed_collation = false;
    TRY(database_limit_work(d));
    mlss_status status = compare_entries(c, root);
    int error = libsqlite.sqlite3_errcode(d->db);
    database_unlimit_work(d);
    c->unknown = status != MLSS_E_MEMORY &&
                 (error == SQLITE_ERROR || error == SQLITE_TOOBIG || d->guessed_collation);
    return c->unknown || c->differs ? MLSS_OK : status;
}

static mlss_status list_entry(void *arg, int64_t rowid, span record) {
    check *c = arg;
    (void)rowid;
    buf_u8(c->entries, 1);
    return add_entry(c, record, c->entries) ? buf_status(c->entries) : disagree(c);
}

static mlss_status run_check(check *c, int64_t root) {
    TRY(build_query(c));
    if (!c->unknown) {
        TRY(c->computes ? compare_computed(c, root) : compare_entries(c, root));
    }
    return c->unknown || c->differs ? pages_walk(&c->d->pages, root, true, list_entry, c) : MLSS_OK;
}

mlss_status index_check(database *d, const db_table *t, const db_index *index, int64_t root,
                        const char *sql, index_state *state, buf *entries) {
    check c = {.d = d,
               .table = t,
               .index = index,
               .clustered = index->name == t->clustered,
               .definition = cursor_on(span_text(sql != NULL ? sql : "")),
               .entries = entries};
    mlss_status status = run_check(&c, root);
    *state = c.unknown ? INDEX_UNCHECKED : c.differs ? INDEX_DIFFERS : INDEX_AGREES;
    (void)libsqlite.sqlite3_finalize(c.expected);
    buf_free(&c.select);
    buf_free(&c.order);
    buf_free(&c.holds);
    buf_free(&c.stored);
    buf_free(&c.wanted);
    return status;
}
