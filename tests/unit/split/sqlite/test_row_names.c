/* The names by which changed blocks of a database are paired. */
#include "split/parse.h"

#include "testing.h"

#include <sqlite3.h>

#define SCHEMA "CREATE TABLE a(v, g AS (1), j, k, PRIMARY KEY(k, j)); CREATE TABLE b(v);"

static mlss_status keep_name(void *arg, size_t index, const split_block *block) {
    (void)index;
    buf_string(arg, block->name);
    return buf_status(arg);
}

static buf names_of(const char *script) {
    sqlite3 *db = NULL;
    assert_int_equal(sqlite3_open(":memory:", &db), SQLITE_OK);
    assert_int_equal(sqlite3_exec(db, script, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_int64 size = 0;
    unsigned char *file = sqlite3_serialize(db, "main", &size, 0);
    split_spec spec = {0};
    hasher *sha256 = NULL;
    work w;
    work_init(&w, 1, NULL, NULL);
    assert_ok(split_spec_parse("sqlite", &spec));
    assert_ok(hasher_open("sha256", &sha256));
    reading r = {
        .spec = &spec, .doc.data = span_of(file, (size_t)size), .hasher = sha256, .work = &w};
    buf names = {0};
    assert_ok(parse_visit(&r, NULL, 0, keep_name, &names));
    hasher_close(sha256);
    sqlite3_free(file);
    assert_int_equal(sqlite3_close(db), SQLITE_OK);
    return names;
}

static void assert_names(const char *one, const char *other, bool same) {
    buf a = names_of(one);
    buf b = names_of(other);
    assert_int_equal(span_equal(buf_view(&a), buf_view(&b)), same);
    buf_free(&a);
    buf_free(&b);
}

static void test_a_row_is_named_by_its_key(void **state) {
    (void)state;
    const char *row = SCHEMA "INSERT INTO a VALUES (1, 2, 3)";
    assert_names(row, SCHEMA "INSERT INTO a VALUES ('other', 2, 3)", true);
    assert_names(row, SCHEMA "INSERT INTO a VALUES (1, 0, 3)", false);
    assert_names(row, SCHEMA "INSERT INTO a VALUES (1, 2, 0)", false);
    assert_names(SCHEMA "INSERT INTO b VALUES (1)", SCHEMA "INSERT INTO b(rowid) VALUES (7)", true);
}

static void test_a_schema_entry_is_named_by_type_and_name(void **state) {
    (void)state;
    assert_names("CREATE TABLE t(v)", "CREATE TABLE t(v, w)", true);
    assert_names("CREATE TABLE t(v)", "CREATE TABLE u(v)", false);
    assert_names("CREATE TABLE t(v)", "CREATE VIEW t AS SELECT 1", false);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_row_is_named_by_its_key),
        cmocka_unit_test(test_a_schema_entry_is_named_by_type_and_name)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
