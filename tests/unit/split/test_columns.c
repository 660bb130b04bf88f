/* The checks and the sorted order of docs/format/split/columns.md, against its words. */
#include "split/columns.h"
#include "split/sort.h"
#include "testing.h"

static uint64_t mixed(uint64_t s, uint64_t x) {
    s = (s ^ x) * 0x9E3779B97F4A7C15U;
    return s ^ s >> 32;
}

static void test_check_of_each_length(void **state) {
    (void)state;
    uint8_t bytes[40];
    uint64_t seed = 1;
    random_fill(&seed, bytes, sizeof bytes);
    for (size_t size = 0; size <= sizeof bytes; size++) {
        uint64_t s = size + 1;
        uint64_t x = 0;
        for (size_t k = 0; k < size; k++) {
            x = x << 8 | bytes[k];
            s = k % 8 == 7 ? mixed(s, x) : s;
            x = k % 8 == 7 ? 0 : x;
        }
        assert_int_equal(check_of(span_of(bytes, size)), mixed(mixed(s, x), 0));
    }
}

/* A third are one of a few rows, and some of those differ only in their last byte. */
static void check_sort(size_t count, unsigned threads) {
    uint64_t seed = count;
    digest *digests = array_new(count, sizeof *digests);
    uint32_t *order = array_new(count, sizeof *order);
    assert_true(digests != NULL && order != NULL);
    random_fill(&seed, digests, count * sizeof *digests);
    for (size_t k = 3; digests != NULL && k < count; k += 3) {
        digests[k] = digests[random_below(&seed, MIN(k, 20))];
        digests[k].bytes[MLSS_DIGEST_SIZE - 1] ^= (uint8_t)random_below(&seed, 3);
    }
    work w;
    work_init(&w, threads, NULL, NULL);
    assert_ok(sort_digests(digests, count, &w, order));
    for (size_t k = 1; digests != NULL && order != NULL && k < count; k++) {
        assert_true(order[k - 1] < count && order[k] < count);
        int sign = memcmp(&digests[order[k - 1]], &digests[order[k]], sizeof(digest));
        assert_true(sign < 0 || (sign == 0 && order[k - 1] < order[k]));
    }
    free(digests);
    free(order);
}

static void test_sort(void **state) {
    (void)state;
    for (size_t count = 0; count < 70; count++) {
        check_sort(count, 1);
    }
    check_sort(150000, 3);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(test_check_of_each_length),
                                       cmocka_unit_test(test_sort)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
