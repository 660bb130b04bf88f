/* The planner, and recipes as bytes. */
#include "testing.h"

#include "cff/cff.h"

#include <inttypes.h>

#define MOST ((uint64_t)1 << 32)
#define BYTES(text) span_of(text, sizeof(text) - 1)

static mlss_cff_shape plan(uint64_t n, uint64_t d, const char *name) {
    mlss_cff_shape shape;
    assert_ok(mlss_cff_plan(n, d, name, &shape));
    return shape;
}

/* Of any order of magnitude up to 2^bits. */
static uint64_t random_size(uint64_t *seed, unsigned bits) {
    uint64_t bound = (uint64_t)2 << random_below(seed, bits);
    return 1 + random_next(seed) % bound;
}

static void best_meets_the_documented_table(void **state) {
    (void)state;
    static const uint64_t n[] = {1024, 10000, 100000, 1000000, 10000000};
    static const struct {
        uint64_t d, t[5];
    } rows[] = {
        {1, {13, 16, 20, 23, 26}},        {2, {44, 63, 81, 99, 132}},
        {3, {75, 106, 155, 208, 249}},    {5, {119, 234, 300, 449, 558}},
        {10, {352, 479, 912, 991, 1606}}, {20, {672, 1627, 1926, 3610, 3703}},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        for (size_t j = 0; j < COUNT_OF(n); j++) {
            assert_in_range(plan(n[j], rows[i].d, NULL).t, 1, rows[i].t[j]);
        }
    }
}

static void best_meets_the_tables_of_the_paper(void **state) {
    (void)state;
    static const uint64_t n[] = {2, 8, 16, 32, 64, 128, 256, 1024};
    static const struct {
        uint64_t d, t[8];
    } rows[] = {
        {1, {2, 5, 6, 7, 8, 10, 11, 13}},
        {2, {2, 8, 12, 16, 24, 33, 48, 62}},
        {3, {2, 8, 16, 26, 32, 45, 64, 110}}, /* it prints 22 for n = 32, with no field of 5.66 */
        {10, {2, 8, 16, 32, 64, 124, 176, 352}},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        for (size_t j = 0; j < COUNT_OF(n); j++) {
            assert_in_range(plan(n[j], rows[i].d, "best").t, 1, rows[i].t[j]);
        }
    }
}

static void paper_follows_proposition_2(void **state) {
    (void)state;
    static const struct {
        uint64_t n, d, t;
        const char *choice;
    } cases[] = {
        {1024, 1, 13, "sperner"}, {1024, 2, 352, "pr"},         {1024, 5, 192, "pps"},
        {1024, 30, 992, "pps"},   {1024, 31, 1024, "identity"}, {9, 2, 9, "identity"},
        {10, 2, 12, "pps"},       {74, 2, 27, "pps"},           {75, 2, 234, "pr"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mlss_cff_shape shape = plan(cases[i].n, cases[i].d, "paper");
        assert_string_equal(shape.construction, cases[i].choice);
        assert_int_equal(shape.t, cases[i].t);
    }
    /* sqrt(n) / ln n is 2954.6. */
    assert_string_equal(plan(MOST, 2954, "paper").construction, "pr");
    assert_string_equal(plan(MOST, 2955, "paper").construction, "pps");
    assert_int_equal(plan(1024, 1, "paper").w, 6 * 1024);
    assert_int_equal(plan(1024, 1, "best").w, 5 * 1024);
}

static void assert_best_and_monotonic(uint64_t n, uint64_t d) {
    mlss_cff_shape best = plan(n, d, "best");
    if (plan(n - 1, d, "best").t > best.t || plan(n, d + 1, "best").t < best.t) {
        fail_msg("t falls next to n = %" PRIu64 ", d = %" PRIu64, n, d);
    }
    for (size_t i = 1; mlss_cff_construction(i) != NULL; i++) {
        mlss_cff_shape other;
        if (mlss_cff_plan(n, d, mlss_cff_construction(i), &other) == MLSS_OK &&
            (other.t < best.t || (other.t == best.t && other.w < best.w))) {
            fail_msg("%s wins at n = %" PRIu64 ", d = %" PRIu64, other.construction, n, d);
        }
    }
}

static void best_is_smallest_and_never_falls(void **state) {
    (void)state;
    for (uint64_t d = 1; d <= 12; d++) {
        for (uint64_t n = 1; n <= 1400; n++) {
            assert_best_and_monotonic(n, d);
        }
    }
    /* The choice changes just past a power. */
    for (uint64_t q = 2; q <= 32; q++) {
        for (uint64_t power = q * q * q; power < MOST - q; power *= q) {
            for (uint64_t d = 2; d <= 6; d++) {
                assert_best_and_monotonic(power + 1, d);
                assert_best_and_monotonic(power + q, d);
            }
        }
    }
    uint64_t seed = 1;
    for (int round = 0; round < 5000; round++) {
        uint64_t n = random_size(&seed, 32);
        assert_best_and_monotonic(n, random_size(&seed, 17));
    }
}

static void every_name_gives_identity_when_d_reaches_n(void **state) {
    (void)state;
    static const uint64_t cases[][2] = {
        {0, 1}, {1, 1}, {7, 7}, {0, UINT64_MAX}, {1000, UINT64_MAX}, {MOST, MOST},
    };
    for (size_t i = 0; mlss_cff_construction(i) != NULL; i++) {
        for (size_t j = 0; j < COUNT_OF(cases); j++) {
            mlss_cff *cff;
            assert_ok(mlss_cff_new(cases[j][0], cases[j][1], mlss_cff_construction(i), &cff));
            assert_true(cff_is_identity(cff));
            assert_int_equal(cff_shape(cff)->t, cases[j][0]);
            assert_int_equal(cff_shape(cff)->d, cases[j][1]);
            mlss_cff_free(cff);
        }
    }
}

static void impossible_requests_say_why(void **state) {
    (void)state;
    static const struct {
        const char *name;
        uint64_t n, d;
        mlss_status status;
        const char *reason;
    } cases[] = {
        {"magic", 1, 1, MLSS_E_USAGE,
         "best, paper, identity, sperner, pps, pr, rs, steiner, rs-extra, rs-nested"},
        {"best", 9, 0, MLSS_E_USAGE, "at least 1"},
        {"best", MOST + 1, 1, MLSS_E_LIMIT, "2^32"},
        {"sperner", 9, 2, MLSS_E_USAGE, "needs d = 1"},
        {"steiner", 9, 3, MLSS_E_USAGE, "needs d of 1 or 2"},
        {"rs-extra", 1000, 3, MLSS_E_USAGE, "just past q^k"},
        {"rs-nested", 1000, 30, MLSS_E_USAGE, "smaller d"},
        {"rs", MOST, 65537, MLSS_E_LIMIT, "65536"},
        {"pps", MOST, MOST - 1, MLSS_E_LIMIT, "65536"},
        {"pr", MOST, 16384, MLSS_E_LIMIT, "65536"},
        {"pr", MOST, 3, MLSS_E_LIMIT, "2^28 steps"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        mlss_cff *cff;
        assert_status(mlss_cff_new(cases[i].n, cases[i].d, cases[i].name, &cff), cases[i].status);
        assert_error_has(cases[i].reason);
        assert_null(cff);
    }
}

/* Returns the recipe, which has made the round trip. */
static buf recipe_of(uint64_t n, uint64_t d, const char *name) {
    mlss_cff_shape shape;
    size_t size;
    mlss_cff *made;
    mlss_cff *read;
    buf recipe = {0};
    buf again = {0};
    assert_ok(cff_plan(n, d, name, &shape, &size));
    assert_ok(mlss_cff_new(n, d, name, &made));
    cff_write(made, &recipe);
    assert_int_equal(recipe.size, size);
    assert_ok(cff_read(n, d, shape.t, buf_view(&recipe), &read));
    cff_write(read, &again);
    assert_true(span_equal(buf_view(&recipe), buf_view(&again)));
    assert_int_equal(cff_shape(read)->w, shape.w);
    assert_string_equal(cff_shape(read)->construction, shape.construction);
    assert_string_equal(cff_shape(read)->parameters, shape.parameters);
    mlss_cff_free(made);
    mlss_cff_free(read);
    buf_free(&again);
    return recipe;
}

static void every_plan_can_be_read_back(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (int round = 0; round < 3000; round++) {
        const char *name = mlss_cff_construction((size_t)round % 10);
        bool searches = strcmp(name, "pr") == 0 || strcmp(name, "paper") == 0;
        uint64_t n = random_size(&seed, searches ? 12 : round < 200 ? 32 : 24);
        uint64_t d = random_size(&seed, 6);
        mlss_cff_shape shape;
        if (mlss_cff_plan(n, d, name, &shape) == MLSS_OK) {
            buf recipe = recipe_of(n, d, name);
            buf_free(&recipe);
        }
    }
}

static void assert_refused(uint64_t n, uint64_t d, uint64_t t, span recipe, const char *reason) {
    mlss_cff *cff;
    assert_status(cff_read(n, d, t, recipe, &cff), MLSS_E_FORMAT);
    assert_error_has(reason);
    assert_null(cff);
}

/* Each holds as many columns as its recipe can. */
static const struct {
    const char *name;
    uint64_t n, d;
} full[] = {
    {"sperner", 252, 1},  {"pps", 49, 3},         {"rs", 343, 3}, {"steiner", 35, 2},
    {"rs-extra", 130, 2}, {"rs-nested", 1331, 2}, {"pr", 121, 2},
};

static void a_recipe_is_refused_past_its_n_and_d(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(full); i++) {
        uint64_t n = full[i].n;
        uint64_t d = full[i].d;
        uint64_t t = plan(n, d, full[i].name).t;
        buf recipe = recipe_of(n, d, full[i].name);
        uint64_t too_many = strcmp(full[i].name, "pr") == 0 ? 20 : d + 1;
        assert_refused(n + 1, d, t, buf_view(&recipe), "-cover-free for n");
        assert_refused(n, too_many, t, buf_view(&recipe), "-cover-free for n");
        assert_refused(n, UINT64_MAX, t, buf_view(&recipe), "-cover-free for n");
        assert_refused(n, d, t + 1, buf_view(&recipe), "rows, but there are");
        for (size_t size = 0; size < recipe.size; size++) {
            assert_refused(n, d, t, span_of(recipe.data, size), "malformed");
        }
        buf_u8(&recipe, 0);
        assert_refused(n, d, t, buf_view(&recipe), "malformed");
        buf_free(&recipe);
    }
}

static void crafted_recipes_are_refused(void **state) {
    (void)state;
    assert_refused(5, 1, 5, BYTES("\x81\x00"), "malformed");
    assert_refused(5, 0, 5, BYTES("\x01"), "at least 1");
    assert_refused(MOST + 1, 1, MOST + 1, BYTES("\x01"), "2^32");
    assert_refused(36, 2, 18, BYTES("\x03\x06\x03"), "malformed");            /* no field of 6 */
    assert_refused(9, 2, 15, BYTES("\x05\x03\x02\x05\x03\x03"), "malformed"); /* m > q + 1 */
    assert_refused(9, 2, 11, BYTES("\x06\x0b"), "malformed");                 /* no system on 11 */
    assert_refused(10, 3, 12, BYTES("\x07\x03\x02\x04"), "not 3-cover-free"); /* q = d */
    assert_refused(9, 2, 9, BYTES("\x04\x03\x02\x03\1\0\0\1\1\0"), "not 2-cover-free");
    assert_refused(9, 2, 9, BYTES("\x04\x03\x02\x03\1\0\0\1\1\3"), "malformed");
    assert_refused(121, 2, 21, BYTES("\x08\x0b\x02\x03\x0b\x0b\x06\x07"), "inside rs-nested");
    assert_refused(121, 2, 27, BYTES("\x08\x0b\x02\x03\x0b\x0b\x08"), "malformed");
    assert_refused(MOST, 1, 65536,
                   BYTES("\x04\x02\x20\x01"
                         "\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1\1"),
                   "too large to check");
    mlss_cff *cff;
    assert_status(cff_read(9, 2, 9, BYTES("\x09\x01"), &cff), MLSS_E_UNSUPPORTED);
    assert_ok(cff_read(9, 2, 9, BYTES("\x04\x03\x02\x03\1\0\0\1\1\1"), &cff));
    mlss_cff_free(cff);
    /* Past q = 256 a letter has two bytes, the high one first. */
    assert_ok(cff_read(9, 2, 257, BYTES("\x04\x81\x02\1\1\0\2"), &cff));
    mlss_cff_free(cff);
    assert_refused(9, 2, 257, BYTES("\x04\x81\x02\1\1\2\0"), "malformed");
}

static void assert_locates_last_columns(const mlss_cff *cff) {
    const mlss_cff_shape *shape = cff_shape(cff);
    uint8_t failed[512];
    uint8_t suspect[1331];
    assert_true(shape->t <= sizeof failed && shape->n <= sizeof suspect);
    size_t d = (size_t)shape->d;
    for (uint64_t row = 0; row < shape->t; row++) {
        assert_ok(mlss_cff_row(cff, row, shape->n - d, d, suspect));
        failed[row] = memchr(suspect, 1, d) != NULL;
    }
    assert_ok(mlss_cff_decode(cff, failed, suspect));
    assert_ptr_equal(memchr(suspect, 1, (size_t)shape->n), suspect + shape->n - d);
}

static void a_changed_recipe_is_refused_or_still_works(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(full); i++) {
        uint64_t t = plan(full[i].n, full[i].d, full[i].name).t;
        buf recipe = recipe_of(full[i].n, full[i].d, full[i].name);
        for (size_t step = 0; step < 256 * recipe.size; step++) {
            recipe.data[step / 256]++;
            mlss_cff *cff;
            mlss_status status = cff_read(full[i].n, full[i].d, t, buf_view(&recipe), &cff);
            if (status == MLSS_OK) {
                assert_locates_last_columns(cff);
            } else {
                assert_true(status == MLSS_E_FORMAT || status == MLSS_E_UNSUPPORTED);
            }
            mlss_cff_free(cff);
        }
        buf_free(&recipe);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(best_meets_the_documented_table),
        cmocka_unit_test(best_meets_the_tables_of_the_paper),
        cmocka_unit_test(paper_follows_proposition_2),
        cmocka_unit_test(best_is_smallest_and_never_falls),
        cmocka_unit_test(every_name_gives_identity_when_d_reaches_n),
        cmocka_unit_test(impossible_requests_say_why),
        cmocka_unit_test(every_plan_can_be_read_back),
        cmocka_unit_test(a_recipe_is_refused_past_its_n_and_d),
        cmocka_unit_test(crafted_recipes_are_refused),
        cmocka_unit_test(a_changed_recipe_is_refused_or_still_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
