/* Blocks are sorted, and hold no implicit rowid. Yet SQLite acts on the order of some schema
 * entries, and queries show the order and the numbers of rows. Traits sign as much of that as
 * VACUUM and a dump keep. */
#include "split/sqlite/sqlite.h"

#include <stdlib.h>

#define GAPS "gaps in implicit rowids"
#define NONE "none"
#define MAX_SEARCHED ((size_t)1 << 16) /* bytes of statements, for the name of each table */

enum { TRIGGERS, INDEXES, ACTIONS, ROWS, ROWIDS };

static const struct {
    const char *name, *objection;
    bool may_go; /* VACUUM or a dump may number the rows from 1 */
} aspects[] = {
    [TRIGGERS] = {".trigger order", "its triggers fire in another order", false},
    [INDEXES] = {".index order", "its indexes are in another order, so a query may choose another",
                 false},
    [ACTIONS] = {".action order", "the actions of its foreign keys run in another order", false},
    [ROWS] = {".row order", "the rows of a table are stored in another order", false},
    [ROWIDS + ROWIDS_PLAIN] = {".plain rowids", "its rows have other rowids", true},
    [ROWIDS + ROWIDS_INDEXED] = {".indexed rowids", "its rows have other rowids", true},
    [ROWIDS + ROWIDS_IN_USE] = {".used rowids", "rowids that its schema may refer to have changed",
                                false},
};

static mlss_status add_trait(const db_order *o, buf *traits, size_t aspect, const buf *material) {
    TRY(buf_status(material));
    digest sum;
    TRY(sink_hash(o->out, buf_view(material), &sum));
    char hex[2 * sizeof sum + 1] = {0};
    for (size_t i = 0; i < 2 * sizeof sum; i++) {
        hex[i] = "0123456789abcdef"[sum.bytes[i / 2] >> (i % 2 == 0 ? 4 : 0) & 15];
    }
    traits_add(traits, aspects[aspect].name, material->size > 0 ? hex : NONE);
    return MLSS_OK;
}

/* ---- The schema -------------------------------------------------------------------------- */

static mlss_status add_text(void *arg, sqlite3_stmt *row) {
    const char *text = (const char *)libsqlite.sqlite3_column_text(row, 0);
    if (text == NULL) {
        return fail_memory();
    }
    buf_string(arg, span_text(text));
    return buf_status(arg);
}

static mlss_status add_entries(const db_order *o, database *d, buf *traits, size_t aspect) {
    buf sql = {0};
    buf names = {0};
    buf_printf(&sql,
               "SELECT name FROM main.sqlite_master WHERE type = '%s' AND sql IS NOT NULL "
               "ORDER BY lower(tbl_name), rowid",
               aspect == TRIGGERS ? "trigger" : "index");
    mlss_status status = database_query(d, &sql, add_text, &names);
    status = status == MLSS_OK ? add_trait(o, traits, aspect, &names) : status;
    buf_free(&names);
    return status;
}

/* A foreign key that acts on its own table when a row of the parent is changed. */
typedef struct action {
    char *parent, *child;
    size_t place;
} action;

typedef struct action_list {
    database *d;
    sqlite3_stmt *table; /* its name, and whether it has a trigger */
    buf actions;
    bool order_tells; /* cascades alone end the same in any order */
} action_list;

/* Takes a row of PRAGMA foreign_key_list. */
static mlss_status take_foreign_key(void *arg, sqlite3_stmt *row) {
    action_list *list = arg;
    bool acts = false;
    for (int column = 5; column <= 6; column++) {
        const char *what = (const char *)libsqlite.sqlite3_column_text(row, column);
        if (what == NULL) {
            return fail_memory();
        }
        if (strcmp(what, "NO ACTION") != 0) {
            acts = true;
            list->order_tells |=
                strcmp(what, "CASCADE") != 0 || libsqlite.sqlite3_column_int(list->table, 1);
        }
    }
    if (!acts) {
        return MLSS_OK;
    }
    action *a = buf_extend(&list->actions, sizeof *a);
    if (a == NULL) {
        return fail_memory();
    }
    *a = (action){.place = list->actions.size};
    TRY(column_copy(row, 2, &a->parent));
    return column_copy(list->table, 0, &a->child);
}

static mlss_status take_table(void *arg, sqlite3_stmt *row) {
    action_list *list = arg;
    const char *name = (const char *)libsqlite.sqlite3_column_text(row, 0);
    list->table = row;
    return name != NULL ? database_pragma(list->d, "foreign_key_list", name, take_foreign_key, list)
                        : fail_memory();
}

static int compare_actions(const void *a, const void *b) {
    const action *x = a;
    const action *y = b;
    int order = libsqlite.sqlite3_stricmp(x->parent, y->parent);
    return order != 0 ? order : (x->place > y->place) - (x->place < y->place);
}

static mlss_status add_actions(const db_order *o, database *d, buf *traits) {
    action_list list = {.d = d};
    buf sql = {0};
    buf_text(&sql, "SELECT name, lower(name) IN (SELECT lower(tbl_name) FROM main.sqlite_master "
                   "WHERE type = 'trigger') FROM main.sqlite_master "
                   "WHERE type = 'table' AND rootpage > 0 ORDER BY rowid");
    mlss_status status = database_query(d, &sql, take_table, &list);
    action *actions = BUF_ITEMS(action, &list.actions);
    size_t count = BUF_COUNT(action, &list.actions);
    buf names = {0};
    if (status == MLSS_OK && list.order_tells) {
        qsort(actions, count, sizeof *actions, compare_actions);
        for (size_t i = 0; i < count; i++) {
            buf_string(&names, span_text(actions[i].child));
        }
    }
    status = status == MLSS_OK ? add_trait(o, traits, ACTIONS, &names) : status;
    for (size_t i = 0; i < count; i++) {
        free(actions[i].parent);
        free(actions[i].child);
    }
    buf_free(&list.actions);
    buf_free(&names);
    return status;
}

mlss_status order_of_schema(db_order *o, database *d, buf *traits) {
    TRY(add_entries(o, d, traits, TRIGGERS));
    TRY(add_entries(o, d, traits, INDEXES));
    TRY(add_actions(o, d, traits));
    /* A full-text table with the option content= finds its text in another table, by rowid. */
    buf sql = {0};
    buf_text(&sql, "SELECT lower(sql) FROM main.sqlite_master WHERE rootpage = 0 AND "
                   "(lower(sql) GLOB '*rowid*' OR lower(sql) || ' ' GLOB '*[^a-z]oid[^a-z]*' OR "
                   "type = 'table' AND lower(sql) GLOB '*content*')");
    return database_query(d, &sql, add_text, &o->rowid_users);
}

/* ---- Rows -------------------------------------------------------------------------------- */

/* It errs towards yes. A statement would double a quote in the name. */
static bool rowids_in_use(db_order *o, const char *table) {
    span users = buf_view(&o->rowid_users);
    if (users.size == 0 || users.size > MAX_SEARCHED || strpbrk(table, "\"'`") != NULL) {
        return users.size > 0;
    }
    o->name.size = 0;
    for (; *table != 0; table++) {
        buf_u8(&o->name, (uint8_t)(*table >= 'A' && *table <= 'Z' ? *table | 0x20 : *table));
    }
    return memmem(users.data, users.size, buf_items(&o->name), o->name.size) != NULL;
}

static mlss_status add_table(const db_order *o, buf *material, const db_table *t, span numbers) {
    digest sum;
    TRY(sink_hash(o->out, numbers, &sum));
    buf_string(material, span_text(t->name));
    buf_add(material, &sum, sizeof sum);
    return MLSS_OK;
}

static int compare_rowids(const void *a, const void *b) {
    int64_t x = (int64_t)load_u64(a);
    int64_t y = (int64_t)load_u64(b);
    return (x > y) - (x < y);
}

/* A row's rank is the rowid that it would have if there were no gaps. */
static mlss_status add_ranks(db_order *o, const db_table *t, span stored, span listed) {
    buf ranks = {0};
    for (size_t at = 0; at < listed.size; at += 8) {
        const uint8_t *found =
            bsearch(listed.data + at, stored.data, stored.size / 8, 8, compare_rowids);
        buf_u64(&ranks, found != NULL ? (uint64_t)(found - stored.data) / 8 + 1 : 0);
    }
    mlss_status status = ranks.failed ? fail_memory() : add_table(o, &o->rows, t, buf_view(&ranks));
    buf_free(&ranks);
    return status;
}

mlss_status order_of_table(db_order *o, const db_table *t, span stored, span listed) {
    bool gaps = stored.size > 0 && (load_u64(stored.data) != 1 ||
                                    load_u64(stored.data + stored.size - 8) != stored.size / 8);
    if (!span_equal(stored, listed)) {
        TRY(gaps ? add_ranks(o, t, stored, listed) : add_table(o, &o->rows, t, listed));
    }
    if (!gaps) {
        return MLSS_OK;
    }
    /* VACUUM renumbers only the tables that have no index. */
    size_t kind = rowids_in_use(o, t->name) ? ROWIDS_IN_USE
                  : t->indexes.size > 0     ? ROWIDS_INDEXED
                                            : ROWIDS_PLAIN;
    TRY(buf_status(&o->name));
    return add_table(o, &o->rowids[kind], t, stored);
}

mlss_status order_finish(db_order *o, bool unordered, buf *traits) {
    TRY(unordered ? MLSS_OK : add_trait(o, traits, ROWS, &o->rows));
    bool gaps = false;
    for (size_t kind = 0; kind < ROWID_CLASSES; kind++) {
        TRY(add_trait(o, traits, ROWIDS + kind, &o->rowids[kind]));
        gaps |= o->rowids[kind].size > 0;
    }
    traits_add(traits, GAPS, gaps ? "some" : NONE);
    return MLSS_OK;
}

void order_free(db_order *o) {
    buf_free(&o->rowid_users);
    buf_free(&o->name);
    buf_free(&o->rows);
    for (size_t kind = 0; kind < ROWID_CLASSES; kind++) {
        buf_free(&o->rowids[kind]);
    }
}

/* ---- The verdict ------------------------------------------------------------------------- */

static bool is_none(span traits, const char *name) {
    return span_equal(traits_get(traits, name), span_text(NONE));
}

/* A trait that one side lacks says nothing: the signature is older, or the file is empty. */
static bool has_changed(span signed_traits, span current, const char *name) {
    return traits_get(signed_traits, name).size > 0 && traits_get(current, name).size > 0 &&
           trait_differs(signed_traits, current, name);
}

const char *order_objection(span signed_traits, span current, mlss_verdict verdict) {
    (void)verdict;
    if (has_changed(signed_traits, current, "text encoding")) {
        return "text compares by its bytes, so in another encoding queries give other answers";
    }
    for (size_t i = 0; i < COUNT_OF(aspects); i++) {
        if (has_changed(signed_traits, current, aspects[i].name) &&
            !(aspects[i].may_go && is_none(current, aspects[i].name))) {
            return aspects[i].objection;
        }
    }
    bool new_gaps = is_none(signed_traits, GAPS) && has_changed(signed_traits, current, GAPS);
    return new_gaps ? aspects[ROWIDS].objection : NULL;
}
