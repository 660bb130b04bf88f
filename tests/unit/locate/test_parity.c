/* Parity names many changes, and whoever attacks it is left with the paper's promise. */
#include "fixture.h"

#include "cff/cff.h"
#include "locate/align.h"

#define FRESH 1000000000U

static buf text_of(size_t n, uint32_t alphabet, uint64_t *seed) {
    buf text = {0};
    for (uint32_t j = 0; j < n; j++) {
        text_add(&text, alphabet == 0 || random_below(seed, 3) > 0
                            ? 1000 + j
                            : (uint32_t)random_below(seed, alphabet));
    }
    return text;
}

static buf edited(const buf *text, size_t edits, uint64_t *seed) {
    buf after = {0};
    buf_span(&after, buf_view(text));
    for (uint32_t k = 0; k < edits; k++) {
        uint32_t fresh = FRESH + k;
        size_t kind = random_below(seed, 3);
        text_splice(&after, random_below(seed, BUF_COUNT(uint32_t, &after)), kind != 1, &fresh,
                    kind != 2);
    }
    return after;
}

static void the_full_capacity_is_exact(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t changes = 1; changes < 3000; changes = changes * 3 + 1) {
        buf before = text_of(2000 + 10 * changes, changes % 2 ? 5 : 0, &seed);
        mlss_signature *signature =
            sign_text(&before, (mlss_sign_options){.changes = changes, .d = 2});
        for (size_t trial = 0; trial < 1 + 200 / (changes + 10); trial++) {
            buf after = edited(&before, changes, &seed);
            mlss_report *r = verify_text(signature, &before, &after);
            assert_int_equal(r->info->changes, changes);
            assert_int_equal(r->located, MLSS_LOCATED_EXACT);
            assert_in_range(blocks_reported(r, ANY_KIND), 1, changes + changes / 50);
            mlss_report_free(r);
            buf_free(&after);
        }
        mlss_signature_free(signature);
        buf_free(&before);
    }
}

static uint64_t proven(const mlss_signature *signature, const buf *before, const buf *after) {
    mlss_report *r = verify_text(signature, before, after);
    uint64_t count = r->proven;
    mlss_report_free(r);
    return count;
}

static void past_it_the_matrix_alone_does_no_better(void **state) {
    (void)state;
    uint64_t seed = 2;
    buf before = text_of(5000, 0, &seed);
    mlss_signature *with = sign_text(&before, (mlss_sign_options){.changes = 1, .d = 8});
    mlss_signature *without = sign_text(&before, (mlss_sign_options){.d = 8});
    for (size_t trial = 0; trial < 60; trial++) {
        buf after = edited(&before, trial % 2 ? 2 * trial : trial / 6, &seed);
        size_t run = trial % 2 ? 0 : 1 + random_below(&seed, 3000);
        text_splice(&after, random_below(&seed, 1900), run, NULL, 0);
        assert_true(proven(with, &before, &after) >= proven(without, &before, &after));
        buf_free(&after);
    }
    mlss_signature_free(with);
    mlss_signature_free(without);
    buf_free(&before);
}

static void a_lost_run_leaves_each_other_change_a_few_blocks(void **state) {
    (void)state;
    uint64_t seed = 3;
    buf before = text_of(32000, 0, &seed);
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){0});
    buf after = edited(&before, 100, &seed);
    text_splice(&after, 9000, 5000, NULL, 0);
    assert_in_range(proven(signature, &before, &after), 27000 - 102 * 16, 27000);
    mlss_signature_free(signature);
    buf_free(&before);
    buf_free(&after);
}

/* The second copy of a passage must not make an edit to the first look like a move. */
static void repeated_passages_are_not_called_moved(void **state) {
    (void)state;
    uint64_t seed = 4;
    buf before = {0};
    for (uint32_t j = 0; j < 32000; j++) {
        text_add(&before, j % 4000 < 3000 ? j % 4000 : j);
    }
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){0});
    buf after = edited(&before, 600, &seed);
    mlss_report *r = verify_text(signature, &before, &after);
    assert_in_range(blocks_reported(r, ANY_KIND), 570, 600);
    mlss_report_free(r);
    mlss_signature_free(signature);
    buf_free(&before);
    buf_free(&after);
}

/* ---- Attacks, on lists of digests, where an attacker may choose every bit ---- */

#define LIST_SIZE ((size_t)150000)

typedef struct list {
    digest *before, *after;
    size_t m;
    mlss_signature *signature;
} list;

static list signed_list(size_t n, uint64_t changes, uint64_t *seed) {
    list l = {array_new(n, sizeof(digest)), array_new(n + 8, sizeof(digest)), n, NULL};
    random_fill(seed, l.before, n * sizeof(digest));
    memcpy(l.after, l.before, n * sizeof(digest));
    mlss_input *input = NULL;
    assert_ok(mlss_input_digests(l.before->bytes, n, &input));
    mlss_sign_options options = {.size = sizeof options, .changes = changes, .d = 4};
    assert_ok(mlss_sign(test_key(), input, &options, &l.signature));
    mlss_input_free(input);
    return l;
}

static mlss_report *verify_list(list *l) {
    mlss_input *input = NULL;
    assert_ok(mlss_input_digests(l->after->bytes, l->m, &input));
    mlss_report *r = verify_input(l->signature, input, 2);
    mlss_input_free(input);
    mlss_signature_free(l->signature);
    free(l->before);
    free(l->after);
    return r;
}

static void forged_fingerprints_are_found_up_to_d_and_never_proven(void **state) {
    (void)state;
    uint64_t seed = 5;
    for (size_t forged = 1; forged <= 40; forged += forged < 4 ? 1 : 18) {
        list l = signed_list(5000, 64, &seed);
        for (size_t k = 0; k < forged; k++) {
            l.after[k * 101].bytes[k % 4 == 3 ? 0 : 31] ^= 1;
        }
        mlss_report *r = verify_list(&l);
        for (size_t k = 0, at = 0; k < forged; k++) {
            while (mlss_report_change(r, at)->current_last <= k * 101) {
                at++;
            }
            assert_true(mlss_report_change(r, at)->current_first <= k * 101 + 1);
        }
        assert_true(forged > 4 || (r->proven == 5000 - forged && r->located == MLSS_LOCATED_EXACT));
        mlss_report_free(r);
    }
}

static int by_value(const void *a, const void *b) {
    uint64_t x = *(const uint64_t *)a;
    uint64_t y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

/* Two indices below `count` that have all their cells in common. */
static void find_twins(const sparse_code *code, unsigned use, size_t count, size_t twins[2]) {
    uint64_t *keys = array_new(count, sizeof *keys);
    for (uint32_t k = 0; k < count; k++) {
        uint32_t picks[MAX_PARTS];
        code_picks(code, use, k, picks);
        for (uint32_t part = 0; part < code->parts; part++) {
            keys[k] = keys[k] * code->part_size + picks[part] % code->part_size;
        }
        keys[k] = keys[k] * count + k;
    }
    qsort(keys, count, sizeof *keys, by_value);
    size_t at = 1;
    while (at < count && keys[at] / count != keys[at - 1] / count) {
        at++;
    }
    assert_true(at < count);
    twins[0] = (size_t)(keys[at - 1] % count);
    twins[1] = (size_t)(keys[at] % count);
    free(keys);
}

static void changes_that_jam_both_codes_are_exact_up_to_d(void **state) {
    (void)state;
    uint64_t seed = 6;
    sparse_code code = code_for(24);
    size_t leaves[2];
    size_t nodes[2];
    find_twins(&code, USE_DIGESTS, LIST_SIZE, leaves);
    find_twins(&code, USE_HINTS + 1, LIST_SIZE / 2, nodes);
    list l = signed_list(LIST_SIZE, 24, &seed);
    l.after[leaves[0]].bytes[0] ^= 1;
    l.after[leaves[1]].bytes[0] ^= 1;
    for (size_t k = 2; k-- > 0;) {
        digest *at = l.after + 2 * nodes[k] + 1;
        memmove(at + 1, at, (l.m++ - 2 * nodes[k] - 1) * sizeof *at);
        random_fill(&seed, at, sizeof *at);
    }
    mlss_report *r = verify_list(&l);
    assert_int_equal(r->located, MLSS_LOCATED_EXACT);
    assert_int_equal(blocks_reported(r, MLSS_KIND_MODIFIED), 2);
    assert_int_equal(blocks_reported(r, MLSS_KIND_INSERTED), 2);
    assert_int_equal(r->proven, LIST_SIZE - 2);
    mlss_report_free(r);
}

static void sizes_are_as_planned(void **state) {
    (void)state;
    uint64_t seed = 7;
    static const mlss_sign_options choices[] = {{.changes = 0},
                                                {.changes = 300},
                                                {.changes = 5, .d = 20},
                                                {.changes = MLSS_CHANGES_MAX, .max_size = 30000}};
    for (size_t n = 1; n < 200000; n = n * 7 + 3) {
        buf text = text_of(n, 0, &seed);
        for (size_t k = 0; k < COUNT_OF(choices); k++) {
            mlss_sign_options options = choices[k];
            options.size = sizeof options;
            mlss_signature *signature = sign_text(&text, options);
            mlss_info *info = NULL;
            uint64_t planned[3];
            assert_ok(mlss_inspect(signature, &info));
            mlss_cff_shape matrix;
            assert_ok(mlss_plan(n, &options, &matrix, &planned[1], &planned[2]));
            planned[0] = matrix.t;
            assert_memory_equal(planned, ((uint64_t[]){info->t, info->changes, info->size}),
                                sizeof planned);
            assert_true(info->size <= 32 * n + 400);
            assert_true(options.max_size == 0 || n < 1000 ||
                        (info->size <= 30000 && info->size > 29000));
            mlss_info_free(info);
            mlss_signature_free(signature);
        }
        buf_free(&text);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_full_capacity_is_exact),
        cmocka_unit_test(past_it_the_matrix_alone_does_no_better),
        cmocka_unit_test(a_lost_run_leaves_each_other_change_a_few_blocks),
        cmocka_unit_test(repeated_passages_are_not_called_moved),
        cmocka_unit_test(forged_fingerprints_are_found_up_to_d_and_never_proven),
        cmocka_unit_test(changes_that_jam_both_codes_are_exact_up_to_d),
        cmocka_unit_test(sizes_are_as_planned),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
