/* Which lines are top-level headings, with cmark as the second reader. */
#include "split/sections/sections.h"

#include "testing.h"

#include <cmark.h>

#ifndef ROUNDS
#define ROUNDS 60000
#endif

static const char *const prefixes[] = {" ",    "  ",  "   ", "    ", "\t",     " \t",
                                       ">",    "> ",  ">\t", "- ",   "-",      "-\t",
                                       "-  ",  "* ",  "+ ",  "1. ",  "01) ",   "2. ",
                                       "1.\t", "-\v", "-\f", "  ",   "-     ", "1234567890. "};

static const char *const pieces[] = {
    "a",         "a",           "a",         "",           "",
    "",          " ",           "\t",        "\v",         "\f",
    "# a",       "# a",         "# a",       "#",          "######",
    "#\ta",      "===",         "===",       "===",        "=",
    "---",       "---",         "-",         "- -",        "***",
    "_ _ _",     "```",         "````",      "~~~",        "`",
    "[a]: b",    "[a]: b",      "[a]:",      "[a]: <b>",   "[a]: b \"c",
    "[a]: b (c", "[a",          "[",         "]",          "]: b",
    ":",         "[ ]: b",      "\"",        "\"c\"",      "'",
    " 'c'",      "(",           ")",         "\\",         "\\\"",
    "<",         ">",           "<>",        "<div",       "</DIV",
    "/>",        "<h1>",        "<pre",      "<PRE>",      "</pre>",
    "</style>",  "<textarea ",  "<!--",      "-->",        "<?",
    "?>",        "<!A",         "<![CDATA[", "<![cdata[",  "]]>",
    "<b>",       "</b>",        "<b",        "</b",        " x",
    " x=y",      "=",           " x='",      " x = \"y\"", "<div-x>",
    "é",         "\xEF\xBF\xBF"};

/* Later versions read these in another way. */
static const char *const pieces_of_0_30_2[] = {
    "<source",      "<search",          "<!a",     "<!doctype html>", "\xE9", "\xE9",
    "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xC0\x80"};

#define PICK(seed, list) ((list)[random_below(seed, COUNT_OF(list))])

static void add_line(uint64_t *seed, buf *text) {
    static const char *const ends[] = {"\n", "\n", "\n", "\n", "\n", "\n\n", "\r\n", "\r"};
    while (random_below(seed, 3) == 0) {
        buf_text(text, PICK(seed, prefixes));
    }
    do {
        bool old = random_below(seed, 16) == 0 && cmark_version() <= 0x001E02;
        buf_text(text, old ? PICK(seed, pieces_of_0_30_2) : PICK(seed, pieces));
        buf_add(text, "", random_below(seed, 100) == 0);
    } while (random_below(seed, 3) == 0);
    buf_text(text, PICK(seed, ends));
}

static void assert_read_as_cmark_does(span text) {
    outline o = {0};
    assert_ok(outline_read(text, &o));
    cmark_node *root = cmark_parse_document((const char *)text.data, text.size, CMARK_OPT_DEFAULT);
    span rest = text;
    size_t count = 0;
    int line = 1;
    bool same = true;
    for (cmark_node *n = cmark_node_first_child(root); n != NULL; n = cmark_node_next(n)) {
        for (; line < cmark_node_get_start_line(n); line++) {
            (void)markdown_line(&rest);
        }
        if (cmark_node_get_type(n) == CMARK_NODE_HEADING) {
            same &= count < BUF_COUNT(span, &o.headings) &&
                    BUF_ITEMS(span, &o.headings)[count].data == rest.data;
            count++;
        }
    }
    same &= count == BUF_COUNT(span, &o.headings);
    cmark_node_free(root);
    buf_free(&o.headings);
    buf_free(&o.definitions);
    if (!same) {
        fail_msg("cmark finds other headings in:\n%.*s", (int)text.size, text.data);
    }
}

static void test_random_texts(void **state) {
    (void)state;
    uint64_t seed = 1;
    buf text = {0};
    for (size_t round = 0; round < ROUNDS; round++) {
        text.size = 0;
        for (size_t lines = 1 + random_below(&seed, 6); lines > 0; lines--) {
            add_line(&seed, &text);
        }
        /* Whether these are headings shows what is still open. */
        static const char *const probes[] = {"===\n", "  # a", "\n\n  # a\n", "a\n---", "# a\n"};
        buf_text(&text, PICK(&seed, probes));
        assert_read_as_cmark_does(buf_view(&text));
    }
    buf_free(&text);
}

static void add_copies(buf *text, span piece, size_t count) {
    for (size_t i = 0; i < count; i++) {
        buf_span(text, piece);
    }
}

static void test_the_limits_of_a_link_definition(void **state) {
    (void)state;
    buf text = {0};
    for (size_t count = 0; count < 1010; count++) {
        const span fillers[] = {span_text("a"), span_text("\\]"), span_of("", 1)};
        for (size_t i = 0; i < COUNT_OF(fillers); i++) {
            text.size = 0;
            buf_text(&text, "[");
            add_copies(&text, fillers[i], count);
            buf_text(&text, "]: b\n===\n");
            assert_read_as_cmark_does(buf_view(&text));
        }
        text.size = 0;
        buf_text(&text, "[a]: ");
        add_copies(&text, span_text("("), count);
        add_copies(&text, span_text(")"), count);
        buf_text(&text, "\n===\n");
        assert_read_as_cmark_does(buf_view(&text));
    }
    buf_free(&text);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_random_texts),
                                       cmocka_unit_test(test_the_limits_of_a_link_definition)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
