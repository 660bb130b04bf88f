/* The paper's scheme on blocks that keep their places, and the rules of the public API. */
#include "fixture.h"

#include <mlss/cff.h>

#include <openssl/sha.h>

#define MOST_BLOCKS 3000

/* What the paper's step 7 gives for this damage, straight from the matrix's cells. */
static void expected_kinds(const mlss_info *info, const char *construction, const uint8_t *damaged,
                           int *kinds) {
    static uint8_t row[MOST_BLOCKS];
    mlss_cff *matrix = NULL;
    size_t n = (size_t)info->n;
    assert_ok(mlss_cff_new(n, info->d, construction, &matrix));
    for (size_t j = 0; j < n; j++) {
        kinds[j] = MLSS_KIND_UNPROVEN;
    }
    for (int pass = 0; pass < 2; pass++) {
        for (uint64_t i = 0; i < info->t; i++) {
            assert_ok(mlss_cff_row(matrix, i, 0, n, row));
            size_t count = 0;
            for (size_t j = 0; j < n; j++) {
                count += row[j] && (pass == 0 ? damaged[j] : kinds[j] != ANY_KIND);
            }
            for (size_t j = 0; count == (size_t)pass && j < n; j++) {
                if (row[j] && kinds[j] != ANY_KIND) {
                    kinds[j] = pass == 0 ? ANY_KIND : MLSS_KIND_MODIFIED;
                }
            }
        }
    }
    mlss_cff_free(matrix);
}

/* One byte a block, so the flags of damage are the data. */
static void check_damage(const mlss_signature *signature, const char *construction,
                         const uint8_t *damaged, size_t n) {
    static int kinds[MOST_BLOCKS];
    mlss_report *report = verify_bytes(signature, span_of(damaged, n));
    expected_kinds(report->info, construction, damaged, kinds);
    size_t count = 0;
    size_t suspects = 0;
    for (size_t j = 0; j < n; j++) {
        count += damaged[j];
        suspects += kinds[j] != ANY_KIND;
        assert_false(damaged[j] && kinds[j] == ANY_KIND);
        assert_false(!damaged[j] && kinds[j] == MLSS_KIND_MODIFIED);
    }
    for (size_t k = 0; k < report->change_count; k++) {
        const mlss_change *c = mlss_report_change(report, k);
        assert_int_equal(c->current_first, c->signed_first);
        assert_int_equal(c->offset, c->signed_first - 1);
        for (uint64_t block = c->signed_first; block <= c->signed_last; block++) {
            assert_int_equal(kinds[block - 1], c->kind);
        }
    }
    assert_int_equal(report->verdict, count > 0 ? MLSS_VERDICT_MODIFIED : MLSS_VERDICT_INTACT);
    assert_int_equal(blocks_reported(report, ANY_KIND), suspects);
    assert_int_equal(report->proven, n - suspects);
    assert_int_equal(report->threshold_passed, count > report->info->d);
    if (count <= report->info->d) {
        assert_int_equal(blocks_reported(report, MLSS_KIND_MODIFIED), count);
        assert_int_equal(suspects, count);
    }
    mlss_report_free(report);
}

static mlss_signature *sign_zeros(size_t n, uint64_t d, const char *construction) {
    static const uint8_t zeros[MOST_BLOCKS];
    return sign_bytes(span_of(zeros, n),
                      (mlss_sign_options){.split = "bytes:1", .d = d, .cff = construction});
}

static void every_damage_at_toy_sizes(void **state) {
    (void)state;
    static const struct {
        const char *construction;
        size_t n, d;
    } cases[] = {{"identity", 0, 1}, {"identity", 1, 1}, {"identity", 5, 9}, {"sperner", 6, 1},
                 {"sperner", 9, 1},  {"rs", 9, 2},       {"pps", 9, 2},      {"best", 11, 2}};
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        mlss_signature *signature = sign_zeros(cases[k].n, cases[k].d, cases[k].construction);
        for (unsigned pattern = 0; pattern < 1U << cases[k].n; pattern++) {
            uint8_t damaged[16];
            for (size_t j = 0; j < cases[k].n; j++) {
                damaged[j] = pattern >> j & 1;
            }
            check_damage(signature, cases[k].construction, damaged, cases[k].n);
        }
        mlss_signature_free(signature);
    }
}

static void random_damage_on_both_sides_of_d(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < 60; round++) {
        size_t n = 1 + random_below(&seed, MOST_BLOCKS);
        uint64_t d = 1 + random_below(&seed, 8);
        uint8_t damaged[MOST_BLOCKS] = {0};
        for (uint64_t count = random_below(&seed, round % 2 ? d + 1 : 8 * d); count > 0; count--) {
            damaged[random_below(&seed, n)] = 1;
        }
        mlss_signature *signature = sign_zeros(n, d, NULL);
        check_damage(signature, NULL, damaged, n);
        mlss_signature_free(signature);
    }
}

static void a_run_of_bytes_costs_little_more_than_itself(void **state) {
    (void)state;
    enum { N = 131072 };
    static uint8_t data[N];
    uint64_t seed = 2;
    mlss_signature *signature =
        sign_bytes(span_of(data, N), (mlss_sign_options){.split = "bytes:1"});
    for (size_t length = 10; length < 20000; length += length / 2) {
        size_t at = random_below(&seed, N - length);
        memset(data + at, 1, length);
        mlss_report *report = verify_bytes(signature, span_of(data, N));
        assert_in_range(blocks_reported(report, ANY_KIND), length, 5 * length + 128);
        mlss_report_free(report);
        memset(data + at, 0, length);
    }
    mlss_signature_free(signature);
}

static void expect(const mlss_signature *signature, const char *now, mlss_verdict verdict,
                   const char *changes) {
    mlss_report *report = verify_bytes(signature, span_text(now));
    assert_int_equal(report->verdict, verdict);
    assert_changes(report, changes);
    mlss_report_free(report);
}

static void growing_and_shrinking(void **state) {
    (void)state;
    for (uint32_t flags = 0; flags <= MLSS_SIGN_PLAIN_DIGEST; flags += MLSS_SIGN_PLAIN_DIGEST) {
        mlss_signature *signature = sign_bytes(
            span_text("aaaabbbbcc"), (mlss_sign_options){.split = "bytes:4", .flags = flags});
        expect(signature, "aaaabbbbcc", MLSS_VERDICT_INTACT, "");
        expect(signature, "aaaabbbbccddee", MLSS_VERDICT_APPENDED, "inserted - 3-4");
        expect(signature, "aaaabbbbcXddee", MLSS_VERDICT_MODIFIED, "modified 3 3; inserted - 4");
        expect(signature, "aaaabb", MLSS_VERDICT_MODIFIED, "modified 2 2; deleted 3 -");
        expect(signature, "", MLSS_VERDICT_MODIFIED, "deleted 1-3 -");
        mlss_signature_free(signature);
        signature = sign_bytes(span_text(""), (mlss_sign_options){.flags = flags});
        expect(signature, "", MLSS_VERDICT_INTACT, "");
        expect(signature, "a\nb\n", MLSS_VERDICT_APPENDED, "inserted - 1-2");
        mlss_signature_free(signature);
    }
}

static mlss_report *verify_blocks(const mlss_signature *signature, const char *const *words) {
    mlss_block blocks[8];
    size_t count = 0;
    for (; words[count] != NULL; count++) {
        blocks[count] = (mlss_block){words[count], strlen(words[count])};
    }
    mlss_input *input = NULL;
    assert_ok(mlss_input_blocks(blocks, count, &input));
    mlss_report *report = verify_input(signature, input, 0);
    mlss_input_free(input);
    return report;
}

static void the_callers_blocks_and_digests_agree(void **state) {
    (void)state;
    static const struct {
        const char *words[5];
        mlss_verdict verdict;
        const char *changes;
    } cases[] = {{{"ab", "c", ""}, MLSS_VERDICT_INTACT, ""},
                 {{"a", "bc", ""}, MLSS_VERDICT_MODIFIED, "modified 1-2 1-2"},
                 {{"ab", "c"}, MLSS_VERDICT_MODIFIED, "deleted 3 -"},
                 {{"ab", "c", "", "d"}, MLSS_VERDICT_APPENDED, "inserted - 4"}};
    uint8_t digests[3][MLSS_DIGEST_SIZE];
    for (size_t j = 0; j < 3; j++) {
        SHA256((const uint8_t *)cases[0].words[j], strlen(cases[0].words[j]), digests[j]);
    }
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    assert_ok(mlss_input_digests(digests[0], 3, &input));
    assert_ok(mlss_sign(test_key(), input, NULL, &signature));
    mlss_input_free(input);
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        mlss_report *report = verify_blocks(signature, cases[k].words);
        assert_int_equal(report->verdict, cases[k].verdict);
        assert_changes(report, cases[k].changes);
        mlss_report_free(report);
    }
    const mlss_key *key = test_key();
    assert_ok(mlss_input_buffer("abc", 3, &input));
    assert_status(mlss_verify(&key, 1, signature, input, NULL, NULL), MLSS_E_USAGE);
    assert_error_has("blocks splitter");
    mlss_input_free(input);
    mlss_signature_free(signature);
}

static int count_then_cancel(void *arg, uint64_t done, uint64_t total) {
    int *calls_left = arg;
    assert_true(total == 0 || done <= total);
    return (*calls_left)-- <= 0;
}

static void every_progress_call_can_cancel(void **state) {
    (void)state;
    buf text = {0};
    for (unsigned line = 0; line < 3000; line++) {
        buf_printf(&text, "%0400u\n", line);
    }
    int calls_left = 0;
    mlss_sign_options options = {.size = sizeof options,
                                 .threads = 1,
                                 .progress = count_then_cancel,
                                 .progress_arg = &calls_left};
    mlss_verify_options checking = {.size = sizeof checking,
                                    .threads = 1,
                                    .progress = count_then_cancel,
                                    .progress_arg = &calls_left};
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    assert_ok(mlss_input_buffer(text.data, text.size, &input));
    int allowed = 0;
    for (; signature == NULL; allowed++) {
        calls_left = allowed;
        mlss_status status = mlss_sign(test_key(), input, &options, &signature);
        assert_status(status, calls_left < 0 ? MLSS_E_CANCELLED : MLSS_OK);
    }
    assert_true(allowed > 3);
    text.data[5] = 'x';
    const mlss_key *key = test_key();
    allowed = 0;
    do {
        calls_left = allowed++;
        mlss_status status = mlss_verify(&key, 1, signature, input, &checking, NULL);
        assert_status(status, calls_left < 0 ? MLSS_E_CANCELLED : MLSS_CHANGED);
    } while (calls_left < 0);
    assert_true(allowed > 6);
    mlss_signature_free(signature);
    mlss_input_free(input);
    buf_free(&text);
}

static void options_may_be_older_or_newer(void **state) {
    (void)state;
    struct {
        mlss_sign_options known;
        uint64_t future;
    } newer = {.known.size = sizeof newer};
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    assert_ok(mlss_input_buffer("abc", 3, &input));
    assert_ok(mlss_sign(test_key(), input, &newer.known, &signature));
    mlss_signature_free(signature);
    newer.future = 1;
    assert_status(mlss_sign(test_key(), input, &newer.known, &signature), MLSS_E_UNSUPPORTED);
    assert_null(signature);
    mlss_sign_options older = {.size = offsetof(mlss_sign_options, split), .split = "not read"};
    assert_ok(mlss_sign(test_key(), input, &older, &signature));
    mlss_signature_free(signature);
    older.flags = 1U << 31;
    assert_status(mlss_sign(test_key(), input, &older, &signature), MLSS_E_UNSUPPORTED);
    older.size = 0;
    assert_status(mlss_sign(test_key(), input, &older, &signature), MLSS_E_USAGE);
    mlss_input_free(input);
}

static mlss_info *info_of(span data, mlss_sign_options options) {
    mlss_signature *signature = sign_bytes(data, options);
    mlss_info *info = NULL;
    assert_ok(mlss_inspect(signature, &info));
    mlss_signature_free(signature);
    return info;
}

static void sizes_are_as_planned(void **state) {
    (void)state;
    static uint8_t data[2000000];
    memset(data, 'x', sizeof data);
    for (size_t at = 99; at < sizeof data; at += 100) {
        data[at] = '\n';
    }
    uint64_t size = 0;
    mlss_cff_shape next;
    mlss_info *info =
        info_of(span_of(data, sizeof data), (mlss_sign_options){.split = "lines", .cff = "best"});
    assert_ok(mlss_cff_plan(info->n, info->d + 1, NULL, &next));
    assert_true(info->d > 8 && 32 * info->t <= sizeof data / 100 &&
                32 * next.t > sizeof data / 100);
    mlss_info_free(info);
    for (uint64_t limit = 2100; limit < 900000; limit *= 7) {
        info = info_of(span_of(data, sizeof data),
                       (mlss_sign_options){.split = "lines", .max_size = limit});
        assert_ok(mlss_signature_size(info->n, info->d, NULL, 0, &size));
        assert_int_equal(size, info->size);
        assert_in_range(size, 1, limit);
        assert_ok(mlss_signature_size(info->n, info->d + 1, NULL, 0, &size));
        assert_true(size > limit || info->d == info->n);
        mlss_info_free(info);
    }
    info = info_of(span_of(data, 5000), (mlss_sign_options){.split = "bytes:10", .cff = "sperner"});
    assert_int_equal(info->d, 1);
    mlss_info_free(info);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_damage_at_toy_sizes),
        cmocka_unit_test(random_damage_on_both_sides_of_d),
        cmocka_unit_test(a_run_of_bytes_costs_little_more_than_itself),
        cmocka_unit_test(growing_and_shrinking),
        cmocka_unit_test(the_callers_blocks_and_digests_agree),
        cmocka_unit_test(every_progress_call_can_cancel),
        cmocka_unit_test(options_may_be_older_or_newer),
        cmocka_unit_test(sizes_are_as_planned),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
