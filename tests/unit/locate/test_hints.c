/* Wrong hints and colliding fingerprints may cost precision, and never give a false proof. */
#include "fixture.h"

#include "hash/tests.h"
#include "locate/fingerprint.h"
#include "locate/locate.h"
#include "split/split.h"

typedef struct trial {
    size_t n, m;
    digest before[600], after[1200];
    buf hints, edits;
} trial;

static digest symbol_digest(uint64_t symbol) {
    digest value;
    random_fill(&symbol, &value, sizeof value);
    return value;
}

static void make_trial(trial *t, size_t edits, bool in_place, uint64_t *seed) {
    uint64_t alphabet = 2 + random_below(seed, 1 + random_below(seed, 500));
    t->n = t->m = 1 + random_below(seed, COUNT_OF(t->before));
    for (size_t j = 0; j < t->n; j++) {
        t->before[j] = t->after[j] = symbol_digest(random_below(seed, alphabet));
    }
    for (; edits > 0 && t->m > 0; edits--) {
        size_t at = random_below(seed, t->m);
        uint64_t kind = in_place ? 0 : random_below(seed, 3);
        if (kind == 1) {
            memmove(t->after + at + 1, t->after + at, (t->m++ - at) * sizeof(digest));
        }
        t->after[at] = symbol_digest(in_place ? 1000 + edits : random_below(seed, alphabet + 2));
        if (kind == 2) {
            memmove(t->after + at, t->after + at + 1, (--t->m - at) * sizeof(digest));
        }
    }
}

static void run_trial(trial *t, uint64_t d, unsigned bits, size_t garbled, uint64_t *seed) {
    work w;
    hasher *h = NULL;
    mlss_cff *matrix = NULL;
    work_init(&w, 1, NULL, NULL);
    assert_ok(hasher_open(NULL, &h));
    assert_ok(mlss_cff_new(t->n, d, NULL, &matrix));
    digest *tests = array_new(cff_shape(matrix)->t, sizeof *tests);
    assert_ok(hash_tests(h, matrix, t->before, &w, tests));
    hint_shape shape = narrow_hints(d, false);
    shape.bits = bits;
    assert_ok(hints_make(t->before, t->n, shape, &w, &t->hints));
    assert_int_equal(t->hints.size, hints_size(t->n, shape));
    for (; garbled > 0; garbled--) {
        t->hints.data[5 + random_below(seed, t->hints.size - 5)] = (uint8_t)random_next(seed);
    }
    assert_true(narrow_hints_valid(buf_view(&t->hints), t->n, d));
    locate_job p = {.hasher = h,
                    .work = &w,
                    .matrix = matrix,
                    .tests = tests,
                    .sequences = {.n = t->n, .m = t->m, .current = t->after},
                    .split_flags = SPLIT_SHIFTS,
                    .may_align = true,
                    .hints = buf_view(&t->hints)};
    assert_ok(locate(&p, &t->edits));
    free(tests);
    mlss_cff_free(matrix);
    hasher_close(h);
}

/* Returns how many blocks the edits leave as proven. */
static size_t check_trial(trial *t) {
    uint8_t old_listed[COUNT_OF(t->before)] = {0};
    uint8_t new_listed[COUNT_OF(t->after)] = {0};
    for (size_t k = 0; k < BUF_COUNT(edit, &t->edits); k++) {
        edit e = BUF_ITEMS(edit, &t->edits)[k];
        assert_true(e.j + e.signed_count <= t->n && e.i + e.current_count <= t->m);
        memset(old_listed + e.j, 1, e.signed_count);
        memset(new_listed + e.i, 1, e.current_count);
    }
    size_t proven = 0;
    for (size_t j = 0, i = 0;; j++, i++, proven++) {
        while (j < t->n && old_listed[j]) {
            j++;
        }
        while (i < t->m && new_listed[i]) {
            i++;
        }
        assert_int_equal(j == t->n, i == t->m);
        if (j == t->n) {
            break;
        }
        assert_memory_equal(&t->before[j], &t->after[i], sizeof(digest));
    }
    buf_free(&t->hints);
    buf_free(&t->edits);
    return proven;
}

static void bad_hints_prove_nothing_false(void **state) {
    (void)state;
    static trial t;
    uint64_t seed = 1;
    size_t proven = 0;
    for (unsigned round = 0; round < 1000; round++) {
        make_trial(&t, random_below(&seed, 12), false, &seed);
        unsigned bits = round % 2 ? HINT_BITS : 1 + round / 2 % 6;
        run_trial(&t, 1 + random_below(&seed, 5), bits, round % 2 ? round % 50 : 0, &seed);
        proven += check_trial(&t);
    }
    assert_true(proven > 10000); /* or the check above would have had nothing to check */
}

static void bad_hints_still_leave_the_papers_promise(void **state) {
    (void)state;
    static trial t;
    uint64_t seed = 2;
    for (unsigned round = 0; round < 400; round++) {
        size_t d = 1 + random_below(&seed, 5);
        do {
            make_trial(&t, d, true, &seed);
        } while (t.n < 100);
        run_trial(&t, d, round % 2 ? HINT_BITS : 2, round % 2 ? 200 : 0, &seed);
        assert_in_range(check_trial(&t), t.n - d, t.n - 1);
    }
}

static void power_sums_give_their_values_back(void **state) {
    (void)state;
    uint64_t seed = 3;
    uint32_t indices[40];
    uint64_t values[40];
    uint64_t sums[40] = {0};
    uint64_t solved[40];
    for (uint32_t k = 0; k < 40; k++) {
        indices[k] = k == 39 ? (uint32_t)MAX_BLOCKS - 1 : k * k * 1000;
        values[k] = k % 9 == 0 ? PRIME - 1 : random_next(&seed) % PRIME;
        power_sums_add(&values[k], 1, indices[k], sums, 40);
    }
    assert_ok(power_sums_solve(indices, sums, 40, solved));
    assert_memory_equal(solved, values, sizeof values);
    assert_int_equal(mod_mul(PRIME - 1, PRIME - 2), 2);
    assert_int_equal(mod_power(FINGERPRINT_BASE, PRIME - 1), 1);
}

static void hints_add_at_most_a_quarter(void **state) {
    (void)state;
    for (uint64_t n = 100000; n <= MAX_BLOCKS; n += n / 50) {
        uint64_t with = 0;
        uint64_t without = 0;
        assert_ok(mlss_signature_size(n, 8, NULL, 0, &with));
        assert_ok(mlss_signature_size(n, 8, NULL, MLSS_SIGN_NO_ALIGN, &without));
        assert_in_range(with, without + 1, without + without / 4);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_hints_prove_nothing_false),
        cmocka_unit_test(bad_hints_still_leave_the_papers_promise),
        cmocka_unit_test(power_sums_give_their_values_back),
        cmocka_unit_test(hints_add_at_most_a_quarter),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
