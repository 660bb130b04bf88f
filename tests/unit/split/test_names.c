/* The names by which changed blocks are paired. */
#include "split/parse.h"

#include "testing.h"

static mlss_status add_name(void *arg, size_t index, const split_block *block) {
    (void)index;
    buf_span(arg, block->name);
    buf_u8(arg, '|');
    return MLSS_OK;
}

static void check(const char *split, const char *text, span expected) {
    split_spec spec = {0};
    hasher *sha256 = NULL;
    work w;
    buf names = {0};
    assert_ok(split_spec_parse(split, &spec));
    assert_ok(hasher_open("sha256", &sha256));
    work_init(&w, 1, NULL, NULL);
    reading r = {.spec = &spec, .doc.data = span_text(text), .hasher = sha256, .work = &w};
    assert_ok(parse_visit(&r, NULL, 0, add_name, &names));
    assert_true(span_equal(buf_view(&names), expected));
    buf_free(&names);
    hasher_close(sha256);
    split_spec_free(&spec);
}

static void json_is_named_by_a_path_that_ends_in_a_key(void **state) {
    (void)state;
    check("json", "{\"x\": 1, \"y\": [2, {\"z\": []}]}", span_text("\2\1x||\2\1y\1\2\1z|"));
    check("json", "1", span_text("|"));
}

static void cells_have_no_names(void **state) {
    (void)state;
    check("cells", "x,y\n1,2\n", span_text("||||"));
}

#if !MLSS_MINIMAL
static void xml_is_named_by_depth_and_tag(void **state) {
    (void)state;
    static const char expected[] = "\0x|\1y|\2z|\1y|";
    check("xml", "<x><!--c--><y k='1'><z>1</z></y><y/></x>",
          span_of(expected, sizeof expected - 1));
}
#endif

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(json_is_named_by_a_path_that_ends_in_a_key),
        cmocka_unit_test(cells_have_no_names),
#if !MLSS_MINIMAL
        cmocka_unit_test(xml_is_named_by_depth_and_tag),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
