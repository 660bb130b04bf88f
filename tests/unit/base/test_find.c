/* The searches and copies that go 16 bytes at a time, against plain loops. Texts are allocated at
 * their exact sizes, so that a sanitizer sees any read past an end. */
#include "base/find.h"
#include "testing.h"

#define LONGEST 70

static uint8_t *random_text(uint64_t *seed, size_t size) {
    static const uint8_t rare[] = {0, 0x1F, ' ', '"', ',', 0x7F, 0x80, 0xA2, 0xFF};
    uint8_t *text = array_new(size, 1);
    assert_non_null(text);
    for (size_t k = 0; text != NULL && k < size; k++) {
        text[k] = random_below(seed, 8) == 0 ? rare[random_below(seed, sizeof rare)] : 'a';
    }
    return text;
}

static void test_find_byte(void **state) {
    (void)state;
    static const byte_set sets[] = {{{'"', ',', 0xFF, 0}, 0}, {{'"', '"', '"', '"'}, ' '}};
    uint64_t seed = 1;
    for (size_t round = 0; round < 10 * LONGEST; round++) {
        size_t size = round % LONGEST;
        uint8_t *text = random_text(&seed, size);
        const byte_set set = sets[round / LONGEST % 2];
        size_t expected = size;
        for (size_t at = size + 1; at-- > 0;) {
            if (at < size && (memchr(set.any, text[at], sizeof set.any) || text[at] < set.below)) {
                expected = at;
            }
            assert_int_equal(find_byte(span_of(text, size), at, set), expected);
        }
        free(text);
    }
}

static void test_buf_part(void **state) {
    (void)state;
    uint64_t seed = 2;
    uint8_t *text = random_text(&seed, LONGEST);
    buf got = {0};
    buf expected = {0};
    for (size_t start = 0; text != NULL && start <= LONGEST; start++) {
        for (size_t size = 0; start + size <= LONGEST; size++) {
            buf_part(&got, span_of(text + start, size), span_of(text, LONGEST));
            buf_add(&expected, text + start, size);
        }
    }
    assert_true(!got.failed && span_equal(buf_view(&got), buf_view(&expected)));
    buf_free(&got);
    buf_free(&expected);
    free(text);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_find_byte),
                                       cmocka_unit_test(test_buf_part)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
