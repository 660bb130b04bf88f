/* The json splitter's blocks, checked on every small tree. */
#include "split/parse.h"

#include "testing.h"

#define MOST_NODES 7

static hasher *sha256;

static int open_hasher(void **state) {
    (void)state;
    return (int)hasher_open("sha256", &sha256);
}

static int close_hasher(void **state) {
    (void)state;
    hasher_close(sha256);
    return 0;
}

/* The text is copied, so that a sanitizer sees any read past its end. */
static mlss_status split(span text, block_set *out) {
    split_spec spec = {0};
    assert_ok(split_spec_parse("json", &spec));
    uint8_t *copy = array_new(text.size, 1);
    assert_non_null(copy);
    for (size_t i = 0; i < text.size; i++) {
        copy[i] = text.data[i];
    }
    work w;
    work_init(&w, 1, NULL, NULL);
    reading r = {.spec = &spec, .doc.data = span_of(copy, text.size), .hasher = sha256, .work = &w};
    mlss_status status = parse_blocks(&r, out);
    free(copy);
    return status;
}

/* ---- Every tree, once: members are written in key order ---------------------------------- */

typedef struct grower {
    buf text;
    void (*visit)(span text, void *arg);
    void *arg;
} grower;

/* The open containers, innermost first. */
typedef struct nest {
    int key; /* the last one used, or 0 in an array */
    const struct nest *outer;
} nest;

static void grow_value(grower *g, const char *before, const nest *open, int nodes);

static void grow_member(grower *g, char before, int least_key, const nest *outer, int nodes) {
    for (int key = least_key; key <= 'b'; key++) {
        char text[] = {before, '"', (char)key, '"', ':', 0};
        grow_value(g, text, &(nest){key, outer}, nodes);
    }
}

static void grow_after(grower *g, const char *before, const nest *open, int nodes) {
    size_t size = g->text.size;
    buf_text(&g->text, before);
    if (open == NULL) {
        g->visit(buf_view(&g->text), g->arg);
    } else if (open->key == 0) {
        grow_after(g, "]", open->outer, nodes);
        grow_value(g, ",", open, nodes);
    } else {
        grow_after(g, "}", open->outer, nodes);
        grow_member(g, ',', open->key, open->outer, nodes);
    }
    g->text.size = size;
}

static void grow_value(grower *g, const char *before, const nest *open, int nodes) {
    if (nodes == 0) {
        return;
    }
    size_t size = g->text.size;
    buf_text(&g->text, before);
    grow_after(g, "0", open, nodes - 1);
    grow_after(g, "[]", open, nodes - 1);
    grow_value(g, "[", &(nest){0, open}, nodes - 1);
    grow_member(g, '{', 'a', open, nodes - 1);
    g->text.size = size;
}

static void each_tree(int nodes, void (*visit)(span text, void *arg), void *arg) {
    grower g = {.visit = visit, .arg = arg};
    grow_value(&g, "", NULL, nodes);
    buf_free(&g.text);
}

/* ---- Tests ------------------------------------------------------------------------------- */

static void add_summary(span text, void *outlines) {
    block_set set = {0};
    assert_ok(split(text, &set));
    assert_ok(hash_one(sha256, buf_view(&set.digests), buf_extend(outlines, sizeof(digest))));
    block_set_free(&set);
}

static int digest_order(const void *a, const void *b) {
    return memcmp(a, b, sizeof(digest));
}

static void different_trees_have_different_blocks(void **state) {
    (void)state;
    buf outlines = {0};
    each_tree(MOST_NODES, add_summary, &outlines);
    size_t count = BUF_COUNT(digest, &outlines);
    assert_true(count > 100000);
    digest *all = BUF_ITEMS(digest, &outlines);
    qsort(all, count, sizeof *all, digest_order);
    for (size_t i = 1; i < count; i++) {
        assert_false(digest_equal(&all[i - 1], &all[i]));
    }
    buf_free(&outlines);
}

/* `element` has one leaf. */
static void check_insertion(span text, size_t at, const char *element, const block_set *before) {
    buf longer = {0};
    buf_add(&longer, text.data, at);
    buf_text(&longer, element);
    buf_add(&longer, text.data + at, text.size - at);
    block_set after = {0};
    assert_ok(split(buf_view(&longer), &after));
    assert_int_equal(block_count(&after), block_count(before) + 1);
    size_t skipped = 0;
    for (size_t i = 0; i < block_count(before); i++) {
        const digest *old = &block_digests(before)[i];
        skipped = skipped || !digest_equal(old, &block_digests(&after)[i]);
        if (!digest_equal(old, &block_digests(&after)[i + skipped])) {
            fail_msg("%s changes block %zu", buf_cstring(&longer), i + 1);
        }
    }
    block_set_free(&after);
    buf_free(&longer);
}

static void check_heads(span text, void *checked) {
    static const char *const elements[] = {"7,", "[7],", "{\"a\":7},", "{\"b\":[7]},"};
    block_set before = {0};
    assert_ok(split(text, &before));
    for (size_t at = 1; at < text.size; at++) {
        for (size_t i = 0; i < COUNT_OF(elements); i++) {
            if (text.data[at - 1] == '[' && text.data[at] != ']') {
                check_insertion(text, at, elements[i], &before);
                ++*(size_t *)checked;
            }
        }
    }
    block_set_free(&before);
}

static void a_new_head_changes_no_other_block(void **state) {
    (void)state;
    size_t checked = 0;
    each_tree(MOST_NODES - 1, check_heads, &checked);
    assert_true(checked > 10000);
}

static void check_block(const char *text, size_t index, span content) {
    block_set set = {0};
    digest expected;
    assert_ok(split(span_text(text), &set));
    assert_ok(hash_one(sha256, content, &expected));
    assert_in_range(index, 0, block_count(&set) - 1);
    assert_memory_equal(&block_digests(&set)[index], &expected, sizeof expected);
    block_set_free(&set);
}

#define BYTES(literal) span_of(literal, sizeof(literal) - 1)

static void content_is_as_documented(void **state) {
    (void)state;
    check_block("{\"a\":[1,\"x\"]}", 1, BYTES("\2\1a\1\0\0\0\"x"));
    check_block("[{\"a\":1},{\"b\":2}]", 0, BYTES("\1\2\1a\0\0\0011"));
    check_block("[[1,2],[{ }]]", 2, BYTES("\1\1\0\1\0{}"));
    check_block("[{\"a\":1,\"a\":2}]", 0, BYTES("\1\2\1a\0\0\0021"));
    check_block("\"\\ud834\\uDD1E\\udd1e\xFF\"", 0,
                BYTES("\0\0\0\"\xF0\x9D\x84\x9E\xFF\xED\xB4\x9E\xFF\xFF"));
}

static void a_path_is_folded_past_64_bytes(void **state) {
    (void)state;
    for (int length = 62; length <= 63; length++) {
        buf text = {0};
        buf content = {0};
        buf_printf(&text, "{\"%0*d\":[5]}", length, 0);
        buf_printf(&content, "\2%c%0*d", length, length, 0);
        if (length == 63) {
            digest folded;
            assert_ok(hash_one(sha256, buf_view(&content), &folded));
            content.size = 0;
            buf_u8(&content, 3);
            buf_add(&content, &folded, sizeof folded);
        }
        buf_span(&content, BYTES("\1\0\0\0005"));
        check_block(buf_cstring(&text), 0, buf_view(&content));
        buf_free(&text);
        buf_free(&content);
    }
}

static void check_refused(span text) {
    block_set set = {0};
    assert_status(split(text, &set), MLSS_E_FORMAT);
    assert_error_has(", column ");
    block_set_free(&set);
}

static void bad_json_is_refused(void **state) {
    (void)state;
    static const char *const bad[] = {"+1",    "-",       ".5",        "1.",          "1e",
                                      "1e+",   "-01",     "0x1",       "NaN",         "tru",
                                      "nulll", "'a'",     "[1 2]",     "[,1]",        "[1}",
                                      "{1:2}", "{\"a\"}", "{\"a\":}",  "{\"a\":1,}",  "{\"a\":1]",
                                      "]",     "\"\t\"",  "\"\\x41\"", "\"\\u12G4\"", "\f1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        check_refused(span_text(bad[i]));
    }
    span whole = span_text("{\"a\\n\" : [-1.5e+3, true, \"\\ud834\\udd1e\", {}], \"b\": null}");
    for (size_t size = 0; size < whole.size; size++) {
        check_refused(span_of(whole.data, size));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(different_trees_have_different_blocks),
        cmocka_unit_test(a_new_head_changes_no_other_block),
        cmocka_unit_test(content_is_as_documented),
        cmocka_unit_test(a_path_is_folded_past_64_bytes),
        cmocka_unit_test(bad_json_is_refused),
    };
    return cmocka_run_group_tests(tests, open_hasher, close_hasher);
}
