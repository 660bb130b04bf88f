/* What the files of the `sqlite` splitter share. docs/format/split/sqlite.md gives the blocks. */
#ifndef MLSS_SPLIT_SQLITE_SQLITE_H
#define MLSS_SPLIT_SQLITE_SQLITE_H

#include "split/split.h"
#include "split/sqlite/calls.h"

enum { COMPANION_WAL, COMPANION_JOURNAL };

/* ---- values.c: values as blocks hold them ----------------------------------------- */

enum { VALUE_NULL, VALUE_INTEGER, VALUE_REAL, VALUE_TEXT, VALUE_BLOB };

void value_add_column(buf *out, sqlite3_stmt *row, int column, text_encoding encoding);

/* Appends the first `count` values of a record as the file stores it. It is false if the record is
 * malformed or has fewer, or has more and `whole` is set. */
bool value_add_record(buf *out, span record, size_t count, bool whole, text_encoding encoding);

enum { HOLDS_ANY, HOLDS_REAL, HOLDS_ROWID }; /* what a column of a record is for */

/* A clause on what SQLite would never have written in this record, or NULL. `columns` has one of
 * the above for each value that the record may have. */
const char *record_oddity(span record, span columns, text_encoding encoding);

/* Takes one value, with its type. */
span value_take(cursor *values);

/* Whether `integer` is how SQLite stores `real` in a column of REAL affinity. */
bool value_stands_for(span integer, span real);

/* Appends the value as an SQL literal, shortened if it is long. */
void value_print(buf *out, span value);

/* ---- pages.c: the b-trees, as the file stores them -------------------------------- */

typedef struct db_pages {
    span file;
    uint32_t size, usable, count;
    uint8_t *claimed;  /* for each page, whether a tree or the list of free pages has it */
    uint8_t *occupied; /* for each byte of one page */
    size_t vacant;     /* how many of those are not */
    buf record;
    uint32_t largest_root;
    const char *oddity; /* the first thing found that SQLite would never write, as a clause */
} db_pages;

/* `clause` may be NULL. */
static inline void note_oddity(db_pages *p, const char *clause) {
    p->oddity = p->oddity != NULL ? p->oddity : clause;
}

/* Gets each entry in key order. Only a table's tree has rowids. */
typedef mlss_status (*entry_visitor)(void *arg, int64_t rowid, span record);

/* Checks the header, the free pages and the tree of the schema. */
mlss_status pages_open(db_pages *p, span file);

/* Checks that a tree is well formed, and shares no page with one that was checked before. */
mlss_status pages_check_tree(db_pages *p, int64_t root);

/* Once all trees are checked: notes an oddity unless they and the header account for the file. */
void pages_check_rest(db_pages *p);

/* The tree must have passed pages_check_tree. */
mlss_status pages_walk(db_pages *p, int64_t root, bool index, entry_visitor visit, void *arg);

void pages_close(db_pages *p);

/* Reads SQLite's own kind of varint, and only its shortest form if `shortest` is set. */
uint64_t take_db_varint(cursor *c, bool shortest);

enum { LARGEST_ROOT_AT = 52, USER_VERSION_AT = 60, INCREMENTAL_AT = 64, APPLICATION_ID_AT = 68 };

uint32_t header_field(span file, size_t offset);

/* ---- recover.c -------------------------------------------------------------------- */

/* Appends the database as it stands once its companions are applied. */
mlss_status database_recover(const document *doc, buf *out);

/* ---- open.c: a connection that is safe to use on a hostile file ------------------- */

typedef struct database {
    sqlite3 *db;
    buf copy; /* the file, if it had to be changed to be read */
    db_pages pages;
    text_encoding encoding;
    bool wal_mode;
    uint64_t sort_room;     /* how many more bytes metered() lets into a sort */
    double seconds;         /* the processor time that is left for expressions */
    double started;         /* when the present expressions began to run */
    bool guessed_collation; /* one was asked for that only the database's own program has */
    buf left, right;        /* scratch for comparing UTF-16 */
} database;

/* A database must be closed even if it failed to open. `db` stays NULL for an empty file. */
mlss_status database_open(database *d, const document *doc);
void database_close(database *d);

/* The status and message for the connection's last error. */
mlss_status database_failure(const database *d);
mlss_status database_too_slow(void);

mlss_status database_prepare(database *d, buf *sql, sqlite3_stmt **out);

typedef mlss_status (*row_visitor)(void *arg, sqlite3_stmt *row);

/* Calls `each` for every row of `sql`, which it frees. */
mlss_status database_query(database *d, buf *sql, row_visitor each, void *arg);

/* Between these calls, statements may hold expressions from the schema, and run under limits. */
mlss_status database_limit_work(database *d);
void database_unlimit_work(database *d);

bool collation_is_builtin(const char *name);

/* Appends a name in double quotes. */
void sql_name(buf *sql, const char *name);

/* ---- table.c: what the schema says of one table ----------------------------------- */

#define COLUMN_ROWID (-1) /* its number in PRAGMA index_xinfo */

typedef struct db_column {
    char *name;
    int key;       /* its place in the primary key, from 1, or 0 */
    bool computed; /* a virtual generated column, which the file does not store */
    bool real;     /* it has REAL affinity */
} db_column;

typedef struct db_key {
    const db_column *column;
    size_t stored_at; /* its place among the stored columns */
} db_key;

typedef struct db_index {
    char *name;
    bool primary, partial;
} db_index;

typedef struct db_table {
    const char *name;
    int64_t root;
    buf columns; /* db_column */
    buf key;     /* db_key, in the order of the primary key */
    buf indexes; /* db_index, by name */
    size_t stored_count;
    const char *clustered; /* the index that holds the rows of a WITHOUT ROWID table, or NULL */
    const char *rowid;     /* a name by which SQL reaches the rowid, or NULL */
    bool implicit_rowid;   /* it has a rowid that no INTEGER PRIMARY KEY holds */
} db_table;

/* Fills in a table that has only its name and root. */
mlss_status table_describe(database *d, db_table *t);
void table_free(db_table *t);

/* Runs PRAGMA pragma(name). */
mlss_status database_pragma(database *d, const char *pragma, const char *name, row_visitor each,
                            void *arg);

/* Copies a column that is not NULL, for the caller to free. */
mlss_status column_copy(sqlite3_stmt *row, int column, char **out);

void sql_column(buf *sql, const db_table *t, const char *name);

/* Appends a FROM clause that reads the table itself, and never an index in its stead. */
void sql_from(buf *sql, const db_table *t);

/* ---- index.c ---------------------------------------------------------------------- */

typedef enum index_state {
    INDEX_AGREES,    /* with what the table's rows give */
    INDEX_UNCHECKED, /* that cannot be worked out */
    INDEX_DIFFERS    /* the program that wrote it may compute its expressions in another way */
} index_state;

/* Fails if an index of plain columns differs. Unless it agrees, its entries are appended to
 * `entries`. `sql` may be NULL. */
mlss_status index_check(database *d, const db_table *t, const db_index *index, int64_t root,
                        const char *sql, index_state *state, buf *entries);

/* ---- order.c: what a reader can tell, though no block holds it -------------------- */

enum { ROWIDS_PLAIN, ROWIDS_INDEXED, ROWIDS_IN_USE, ROWID_CLASSES };

typedef struct db_order {
    sink *out;
    buf rowid_users;           /* the statements that may refer to rowids, in lower case */
    buf name;                  /* scratch */
    buf rows;                  /* for each sorted table, a digest of its rows' ranks */
    buf rowids[ROWID_CLASSES]; /* for each table with gaps, a digest of its rowids */
} db_order;

/* Adds the traits of the schema. */
mlss_status order_of_schema(db_order *o, database *d, buf *traits);

/* Takes a table's implicit rowids, as they are stored and in the order of its blocks. */
mlss_status order_of_table(db_order *o, const db_table *t, span stored, span listed);

/* Adds the traits of the tables. */
mlss_status order_finish(db_order *o, bool unordered, buf *traits);
void order_free(db_order *o);

const char *order_objection(span signed_traits, span current, mlss_verdict verdict);

#endif
