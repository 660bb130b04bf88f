/* The sparse code restores what it is sized for, and never gives a wrong symbol. */
#include "testing.h"

#include "locate/erasure.h"

typedef struct outcome {
    size_t solved, wrong;
} outcome;

static outcome erase(const sparse_code *code, const uint32_t *indices, size_t count, bool spoil,
                     uint64_t *seed) {
    uint64_t *cells = array_new(code_cells(code), sizeof *cells);
    uint64_t *symbols = array_new(2 * count, sizeof *symbols);
    uint8_t *solved = array_new(count, 1);
    for (size_t k = 0; k < count; k++) {
        symbols[k] = random_next(seed);
        code_add(code, USE_DIGESTS, indices[k], &symbols[k], sizeof *symbols, cells);
    }
    if (spoil) {
        code_add(code, USE_DIGESTS, UINT32_MAX, seed, sizeof *seed, cells);
    }
    work w;
    work_init(&w, 2, NULL, NULL);
    assert_ok(code_solve(&(erasures){code, USE_DIGESTS, sizeof *symbols, cells, indices, count,
                                     symbols + count, solved},
                         &w));
    outcome o = {0};
    for (size_t k = 0; k < count; k++) {
        o.solved += solved[k];
        o.wrong += solved[k] && symbols[k] != symbols[count + k];
    }
    free(cells);
    free(symbols);
    free(solved);
    return o;
}

static outcome erase_at_random(const sparse_code *code, size_t count, bool spoil, uint64_t *seed) {
    uint32_t *indices = array_new(count, sizeof *indices);
    for (size_t k = 0; k < count; k++) {
        indices[k] = (uint32_t)(k * 10000 + random_below(seed, 10000));
    }
    outcome o = erase(code, indices, count, spoil, seed);
    free(indices);
    return o;
}

static void every_capacity_restores_its_full_load(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t load = 1; load < 6000; load += 1 + load / 3) {
        sparse_code code = code_for(load);
        for (size_t trial = 0; trial < 1 + 2000 / (load + 20); trial++) {
            outcome o = erase_at_random(&code, load, false, &seed);
            assert_int_equal(o.solved, load);
            assert_int_equal(o.wrong, 0);
        }
    }
}

static void every_code_can_be_read_back_and_is_lean(void **state) {
    (void)state;
    for (uint64_t load = 1; load <= 10000000; load += 1 + load / 500) {
        sparse_code code = code_for(load);
        buf bytes = {0};
        code_write(&code, &bytes);
        cursor c = cursor_on(buf_view(&bytes));
        sparse_code again = code_read(&c);
        assert_true(cursor_done(&c));
        assert_memory_equal(&code, &again, sizeof code);
        assert_in_range(code_cells(&code), load, load + load / 5 + 64);
        buf_free(&bytes);
    }
}

static void an_overload_gives_no_wrong_symbol(void **state) {
    (void)state;
    uint64_t seed = 2;
    sparse_code code = code_for(300);
    for (size_t count = 300; count < 400; count++) {
        assert_int_equal(erase_at_random(&code, count, false, &seed).wrong, 0);
    }
}

static void a_contradiction_gives_nothing(void **state) {
    (void)state;
    uint64_t seed = 3;
    sparse_code code = code_for(64);
    assert_int_equal(erase_at_random(&code, 64, true, &seed).solved, 0);
}

static void twins_leave_the_others_solved(void **state) {
    (void)state;
    uint64_t seed = 4;
    sparse_code code = code_for(64);
    outcome o = erase(&code, (uint32_t[]){7, 1, 2, 7, 3}, 5, false, &seed);
    assert_int_equal(o.solved, 3);
    assert_int_equal(o.wrong, 0);
}

static void a_share_too_large_to_solve_quickly_is_refused(void **state) {
    (void)state;
    sparse_code hostile[] = {{1, 5, 513}, {1, 17, 4}, {0, 5, 5}, {1, 0, 5}, {UINT32_MAX, 5, 500}};
    for (size_t k = 0; k < COUNT_OF(hostile); k++) {
        buf bytes = {0};
        code_write(&hostile[k], &bytes);
        cursor c = cursor_on(buf_view(&bytes));
        (void)code_read(&c);
        assert_true(c.failed);
        buf_free(&bytes);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_capacity_restores_its_full_load),
        cmocka_unit_test(every_code_can_be_read_back_and_is_lean),
        cmocka_unit_test(an_overload_gives_no_wrong_symbol),
        cmocka_unit_test(a_contradiction_gives_nothing),
        cmocka_unit_test(twins_leave_the_others_solved),
        cmocka_unit_test(a_share_too_large_to_solve_quickly_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
