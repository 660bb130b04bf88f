/* The matrices themselves: the cover-free property, the ones, and decoding. */
#include "testing.h"

#include "cff/cff.h"
#include "cff/field.h"

#include <inttypes.h>

typedef struct dense {
    size_t t, n;
    uint8_t *cells; /* row by row */
} dense;

static dense dense_of(const mlss_cff *cff) {
    dense m = {(size_t)cff_shape(cff)->t, (size_t)cff_shape(cff)->n, NULL};
    m.cells = test_malloc(m.t * m.n + 1);
    uint64_t w = 0;
    for (size_t i = 0; i < m.t; i++) {
        assert_ok(mlss_cff_row(cff, i, 0, m.n, m.cells + i * m.n));
        for (size_t j = 0; j < m.n; j++) {
            w += m.cells[i * m.n + j];
        }
    }
    assert_int_equal(w, cff_shape(cff)->w);
    return m;
}

/* NULL where the construction does not apply. */
static mlss_cff *matrix_if_any(uint64_t n, uint64_t d, const char *name) {
    mlss_cff *cff;
    mlss_status status = mlss_cff_new(n, d, name, &cff);
    assert_true(status == MLSS_OK || status == MLSS_E_USAGE);
    return cff;
}

/* Whether d of the sets, none larger than `largest`, hold all of `left`. One of them must hold its
 * lowest element, so trying each of those in turn misses no cover. */
static bool can_cover(uint64_t left, const uint64_t *sets, size_t count, int largest, int d) {
    if (left == 0 || __builtin_popcountll(left) > largest * d) {
        return left == 0;
    }
    for (size_t i = 0; i < count; i++) {
        if ((sets[i] & left & (0 - left)) &&
            can_cover(left & ~sets[i], sets, count, largest, d - 1)) {
            return true;
        }
    }
    return false;
}

static bool is_covered(const dense *m, size_t column, int d) {
    uint64_t *shared = test_calloc(m->n, sizeof *shared);
    unsigned weight = 0;
    for (size_t i = 0; i < m->t; i++) {
        const uint8_t *row = m->cells + i * m->n;
        for (size_t j = 0; row[column] && j < m->n; j++) {
            shared[j] |= (uint64_t)row[j] << weight;
        }
        weight += row[column];
        assert_in_range(weight, 0, 63);
    }
    uint64_t whole = shared[column];
    shared[column] = 0;
    int largest = 0;
    for (size_t j = 0; j < m->n; j++) {
        largest = MAX(largest, __builtin_popcountll(shared[j]));
    }
    bool covered = can_cover(whole, shared, m->n, largest, d);
    test_free(shared);
    return covered;
}

static bool is_cover_free(const dense *m, int d) {
    for (size_t column = 0; column < m->n; column++) {
        if (is_covered(m, column, d)) {
            return false;
        }
    }
    return true;
}

static bool prove_if_any(uint64_t n, int d, const char *name) {
    mlss_cff *cff = matrix_if_any(n, d, name);
    if (cff == NULL) {
        return false;
    }
    dense m = dense_of(cff);
    if (!is_cover_free(&m, d)) {
        fail_msg("%s is not %d-cover-free for n = %" PRIu64, name, d, n);
    }
    test_free(m.cells);
    mlss_cff_free(cff);
    return true;
}

static void small_matrices_meet_the_definition(void **state) {
    (void)state;
    for (size_t i = 0; mlss_cff_construction(i) != NULL; i++) {
        unsigned proved = 0;
        /* Past d = 4, a column of pr has more ones than the checker's 63. */
        int most = strcmp(mlss_cff_construction(i), "pr") == 0 ? 4 : 6;
        for (int d = 1; d <= most; d++) {
            for (uint64_t n = 0; n <= 130; n += n < 70 ? 1 : 15) {
                proved += prove_if_any(n, d, mlss_cff_construction(i)) && n > (uint64_t)d;
            }
        }
        assert_in_range(proved, 20, 1000);
    }
    assert_true(prove_if_any(350, 3, "rs-extra"));
    assert_true(prove_if_any(400, 3, "rs-nested"));
    assert_true(prove_if_any(1331, 2, "rs-nested"));
}

static void the_checker_rejects_broken_matrices(void **state) {
    (void)state;
    mlss_cff *cff = matrix_if_any(25, 3, "rs");
    dense m = dense_of(cff);
    assert_true(is_cover_free(&m, 3));
    assert_false(is_cover_free(&m, 4));
    for (size_t cell = 0; cell < m.t * m.n; cell++) {
        if (m.cells[cell]) {
            m.cells[cell] = 0;
            assert_false(is_cover_free(&m, 3));
            m.cells[cell] = 1;
        }
    }
    test_free(m.cells);
    mlss_cff_free(cff);
}

static void pr_has_the_distance_of_its_theorem(void **state) {
    (void)state;
    for (uint64_t d = 1; d <= 4; d++) {
        mlss_cff *cff = matrix_if_any(300, d, "pr");
        dense m = dense_of(cff);
        for (size_t a = 0; a < m.n; a += 37) {
            for (size_t b = 0; b < a; b++) {
                uint64_t shared = 0;
                for (size_t i = 0; i < m.t; i++) {
                    shared += m.cells[i * m.n + a] & m.cells[i * m.n + b];
                }
                assert_in_range(shared, 0, cff_layer_count(cff) / (d + 1));
            }
        }
        test_free(m.cells);
        mlss_cff_free(cff);
    }
}

typedef struct trial {
    mlss_cff *cff;
    size_t n, t;
    uint8_t *failed, *damaged, *suspect, *alone;
} trial;

static trial trial_on(mlss_cff *cff) {
    assert_non_null(cff);
    size_t n = (size_t)cff_shape(cff)->n;
    size_t t = (size_t)cff_shape(cff)->t;
    uint8_t *flags = test_calloc(t + 3 * n + 1, 1);
    return (trial){cff, n, t, flags, flags + t, flags + t + n, flags + t + 2 * n};
}

static void trial_reset(const trial *x) {
    memset(x->failed, 0, x->t + x->n);
}

static void trial_free(const trial *x) {
    test_free(x->failed);
    mlss_cff_free(x->cff);
}

static void damage(const trial *x, size_t first, uint32_t count) {
    memset(x->damaged + first, 1, count);
    for (uint32_t i = 0; i < cff_layer_count(x->cff); i++) {
        cff_layer layer = cff_layer_at(x->cff, i);
        cff_one *ones = test_malloc((size_t)count * layer.weight * sizeof *ones);
        for (size_t j = cff_ones(x->cff, i, first, count, ones); j-- > 0;) {
            x->failed[layer.first_row + ones[j].row] = 2; /* any nonzero value must do */
        }
        test_free(ones);
    }
}

static void decode(const trial *x) {
    assert_ok(mlss_cff_decode(x->cff, x->failed, x->suspect));
    assert_ok(cff_isolate(x->cff, x->suspect, x->alone));
}

static void assert_located_exactly(const trial *x) {
    assert_int_equal(memcmp(x->suspect, x->damaged, x->n), 0);
    assert_int_equal(memcmp(x->alone, x->damaged, x->n), 0);
}

/* Compares decoding with its definition. Bit j of rows[i] is a cell, and of `pattern` damage. */
static void check_pattern(const trial *x, const uint32_t *rows, uint32_t pattern) {
    uint32_t suspects = (1U << x->n) - 1;
    for (size_t i = 0; i < x->t; i++) {
        x->failed[i] = (rows[i] & pattern) != 0;
        suspects &= x->failed[i] ? UINT32_MAX : ~rows[i];
    }
    uint32_t alone = 0;
    for (size_t i = 0; i < x->t; i++) {
        alone |= __builtin_popcount(rows[i] & suspects) == 1 ? rows[i] & suspects : 0;
    }
    decode(x);
    for (size_t j = 0; j < x->n; j++) {
        assert_true(x->suspect[j] == (suspects >> j & 1) && x->alone[j] == (alone >> j & 1));
    }
    assert_true((pattern & ~suspects) == 0 && (alone & ~pattern) == 0);
    if ((uint64_t)__builtin_popcount(pattern) <= cff_shape(x->cff)->d) {
        assert_true(suspects == pattern && alone == pattern);
    }
}

static void check_every_pattern(mlss_cff *cff) {
    trial x = trial_on(cff);
    dense m = dense_of(cff);
    uint32_t *rows = test_calloc(m.t + 1, sizeof *rows);
    for (size_t i = 0; i < m.t; i++) {
        for (size_t j = 0; j < m.n; j++) {
            rows[i] |= (uint32_t)m.cells[i * m.n + j] << j;
        }
    }
    for (uint32_t pattern = 0; pattern < 1U << m.n; pattern++) {
        check_pattern(&x, rows, pattern);
    }
    test_free(rows);
    test_free(m.cells);
    trial_free(&x);
}

static void every_damage_pattern_at_toy_sizes(void **state) {
    (void)state;
    for (size_t i = 0; mlss_cff_construction(i) != NULL; i++) {
        for (uint64_t d = 1; d <= 3; d++) {
            for (uint64_t n = 0; n <= 12; n += n < 6 ? 1 : 3) {
                mlss_cff *cff = matrix_if_any(n, d, mlss_cff_construction(i));
                if (cff != NULL) {
                    check_every_pattern(cff);
                }
            }
        }
    }
    check_every_pattern(matrix_if_any(17, 1, "rs-nested"));
}

static const struct {
    const char *name;
    uint64_t n, d;
} large[] = {
    {"identity", 5000, 9},    {"sperner", 100000, 1},   {"best", 100000, 1},
    {"pps", 59049, 40},       {"pr", 100000, 3},        {"pr", 5000, 70},
    {"rs", 131072, 10},       {"rs", 19683, 13},        {"rs", 100000, 243},
    {"steiner", 50000, 2},    {"steiner", 51000, 2},    {"rs-extra", 4113, 8},
    {"rs-extra", 65790, 255}, {"rs-nested", 200000, 2}, {"rs-nested", 100000, 3},
};

static void large_matrices_locate_sampled_damage(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (size_t i = 0; i < COUNT_OF(large); i++) {
        trial x = trial_on(matrix_if_any(large[i].n, large[i].d, large[i].name));
        for (int round = 0; round < (large[i].d > 20 ? 2 : 6); round++) {
            trial_reset(&x);
            /* Half of the rounds keep to the last columns, where the special cases are. */
            size_t range = round % 2 == 0 ? x.n : 3 * (size_t)large[i].d;
            for (uint64_t j = 0; j < large[i].d; j++) {
                damage(&x, x.n - 1 - (size_t)random_below(&seed, range), 1);
            }
            decode(&x);
            assert_located_exactly(&x);
        }
        trial_free(&x);
    }
}

static void check_range(const mlss_cff *cff, uint32_t index, uint64_t first, uint32_t count) {
    cff_layer layer = cff_layer_at(cff, index);
    cff_one *ones = test_malloc((size_t)count * layer.weight * sizeof *ones);
    cff_one *single = test_malloc(layer.weight * sizeof *single);
    size_t stored = cff_ones(cff, index, first, count, ones);
    size_t at = 0;
    for (uint32_t j = 0; j < count; j++) {
        size_t weight = cff_ones(cff, index, first + j, 1, single);
        assert_in_range(at + weight, at, stored);
        for (size_t i = 0; i < weight; i++, at++) {
            assert_true(ones[at].column == j && ones[at].row == single[i].row);
            assert_in_range(ones[at].row, 0, layer.rows - 1);
        }
    }
    assert_int_equal(at, stored);
    test_free(ones);
    test_free(single);
}

static void check_layers(uint64_t n, uint64_t d, const char *name, uint64_t *seed) {
    mlss_cff *cff = matrix_if_any(n, d, name);
    assert_non_null(cff);
    uint64_t rows = 0;
    for (uint32_t i = 0; i < cff_layer_count(cff); i++) {
        assert_int_equal(cff_layer_at(cff, i).first_row, rows);
        rows += cff_layer_at(cff, i).rows;
        check_range(cff, i, n - 300, 300);
        check_range(cff, i, random_below(seed, n - 300), 300);
    }
    assert_int_equal(rows, cff_shape(cff)->t);
    mlss_cff_free(cff);
}

static void a_range_of_columns_equals_its_single_columns(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (size_t i = 0; i < COUNT_OF(large); i++) {
        check_layers(large[i].n, large[i].d, large[i].name, &seed);
    }
    static const char *const names[] = {"identity", "sperner", "pps", "rs", "steiner", "rs-nested"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        check_layers((uint64_t)1 << 32, i < 2 ? 1 : 2, names[i], &seed);
    }
}

static void assert_run_is_confined(const trial *x, size_t first, uint32_t length) {
    trial_reset(x);
    damage(x, first, length);
    assert_ok(mlss_cff_decode(x->cff, x->failed, x->suspect));
    size_t suspects = 0;
    for (size_t j = 0; j < x->n; j++) {
        suspects += x->suspect[j];
    }
    assert_in_range(suspects, length, 4 * length);
}

static void a_run_of_damage_stays_confined(void **state) {
    (void)state;
    uint64_t seed = 3;
    /* q = 16 and every radix is 16, so the digits carry at multiples of 16, 256 and 4096. */
    trial x = trial_on(matrix_if_any(65536, 5, "rs"));
    for (uint32_t length = 7; length < 10000; length = length * 5 / 2) {
        for (size_t boundary = 16; boundary <= 4096; boundary *= 16) {
            for (uint32_t before = 1; before < length; before += length / 3) {
                assert_run_is_confined(&x, 5 * 4096 + boundary - before, length);
            }
        }
    }
    trial_free(&x);
    x = trial_on(matrix_if_any(20000, 7, "rs"));
    for (int round = 0; round < 400; round++) {
        uint32_t length = 1 + (uint32_t)random_below(&seed, 8U << round % 10);
        assert_run_is_confined(&x, (size_t)random_below(&seed, x.n - length), length);
    }
    trial_free(&x);
}

static void a_lost_tail_costs_about_one_range_of_the_top_digit(void **state) {
    (void)state;
    trial x = trial_on(matrix_if_any(131072, 10, "rs"));
    for (size_t kept = 9000; kept < x.n; kept += 40000) {
        trial_reset(&x);
        damage(&x, kept, (uint32_t)(x.n - kept));
        decode(&x);
        assert_null(memchr(x.suspect, 1, kept - x.n / 30));
        assert_null(memchr(x.alone, 1, kept));
    }
    trial_free(&x);
}

static void cells_outside_the_matrix_are_refused(void **state) {
    (void)state;
    mlss_cff *cff = matrix_if_any(100, 2, "rs");
    uint8_t whole[100];
    uint8_t part[10];
    assert_ok(mlss_cff_row(cff, 20, 0, 100, whole));
    assert_ok(mlss_cff_row(cff, 20, 90, 10, part));
    assert_memory_equal(part, whole + 90, 10);
    assert_ok(mlss_cff_row(cff, 0, 100, 0, part));
    assert_status(mlss_cff_row(cff, 0, 91, 10, part), MLSS_E_USAGE);
    assert_status(mlss_cff_row(cff, 0, UINT64_MAX, 2, part), MLSS_E_USAGE);
    assert_status(mlss_cff_row(cff, cff_shape(cff)->t, 0, 1, part), MLSS_E_USAGE);
    mlss_cff_free(cff);
}

static void check_field(uint32_t q, uint64_t *seed) {
    field f = {0};
    assert_ok(field_init(&f, q));
    for (int round = 0; round < 500; round++) {
        uint32_t a = (uint32_t)random_below(seed, q);
        uint32_t b = (uint32_t)random_below(seed, q);
        uint32_t c = 1 + (uint32_t)random_below(seed, q - 1);
        uint32_t p = f.minus_one + 1;
        uint32_t sum = 0;
        for (uint32_t place = 1; place < q; place *= p) {
            sum += (a / place + b / place) % p * place;
        }
        assert_int_equal(field_add(&f, a, b), sum);
        assert_int_equal(field_subtract(&f, sum, b), a);
        assert_int_equal(field_divide(&f, field_multiply(&f, a, c), c), a);
        assert_int_equal(field_multiply(&f, sum, c),
                         field_add(&f, field_multiply(&f, a, c), field_multiply(&f, b, c)));
        assert_true(p != q || field_multiply(&f, a, b) == a * b % q);
    }
    field_free(&f);
}

static void fields_obey_their_laws(void **state) {
    (void)state;
    uint64_t seed = 4;
    for (uint32_t q = 2; q < 1100; q = field_size_from(q + 1)) {
        check_field(q, &seed);
    }
    static const uint32_t largest[] = {50653, 59049, 63001, 65521, 65536};
    for (size_t i = 0; i < COUNT_OF(largest); i++) {
        check_field(largest[i], &seed);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_matrices_meet_the_definition),
        cmocka_unit_test(the_checker_rejects_broken_matrices),
        cmocka_unit_test(pr_has_the_distance_of_its_theorem),
        cmocka_unit_test(every_damage_pattern_at_toy_sizes),
        cmocka_unit_test(large_matrices_locate_sampled_damage),
        cmocka_unit_test(a_range_of_columns_equals_its_single_columns),
        cmocka_unit_test(a_run_of_damage_stays_confined),
        cmocka_unit_test(a_lost_tail_costs_about_one_range_of_the_top_digit),
        cmocka_unit_test(cells_outside_the_matrix_are_refused),
        cmocka_unit_test(fields_obey_their_laws),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
