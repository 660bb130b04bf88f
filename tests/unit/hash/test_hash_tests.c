/* hash_tests against the paper's definition, a row at a time. */
#include "hash/kernel.h"
#include "hash/tests.h"
#include "testing.h"

typedef struct example {
    mlss_cff *matrix;
    size_t n, t;
    digest *blocks, *expected, *got;
} example;

static example example_new(size_t n, uint64_t d, const char *construction) {
    example e = {.n = n};
    assert_ok(mlss_cff_new(n, d, construction, &e.matrix));
    e.t = (size_t)cff_shape(e.matrix)->t;
    e.blocks = array_new(n, sizeof(digest));
    e.expected = array_new(e.t, sizeof(digest));
    e.got = array_new(e.t, sizeof(digest));
    assert_true(e.blocks != NULL && e.expected != NULL && e.got != NULL);
    uint64_t seed = n;
    random_fill(&seed, e.blocks, n * sizeof(digest));
    return e;
}

static void example_free(example *e) {
    mlss_cff_free(e->matrix);
    free(e->blocks);
    free(e->expected);
    free(e->got);
}

/* Hashes a message, and empties it. */
static void expect(const hasher *h, buf *message, digest *out) {
    assert_ok(buf_status(message));
    assert_ok(hash_one(h, buf_view(message), out));
    buf_free(message);
}

/* From the t x n cells of the public interface. */
static void expect_by_cells(example *e, const hasher *h) {
    uint8_t *cells = array_new(e->n, 1);
    assert_non_null(cells);
    for (size_t i = 0; i < e->t; i++) {
        buf message = {0};
        assert_ok(mlss_cff_row(e->matrix, i, 0, e->n, cells));
        for (size_t j = 0; j < e->n; j++) {
            buf_add(&message, &e->blocks[j], cells[j] ? sizeof(digest) : 0);
        }
        expect(h, &message, &e->expected[i]);
    }
    free(cells);
}

/* For matrices that have too many cells. */
static void expect_by_layers(example *e, const hasher *h) {
    for (uint32_t l = 0; l < cff_layer_count(e->matrix); l++) {
        cff_layer layer = cff_layer_at(e->matrix, l);
        cff_one *ones = array_new((uint64_t)e->n * layer.weight, sizeof *ones);
        buf *messages = array_new(layer.rows, sizeof *messages);
        if (ones == NULL || messages == NULL) {
            abort();
        }
        size_t count = cff_ones(e->matrix, l, 0, (uint32_t)e->n, ones);
        for (size_t i = 0; i < count; i++) {
            buf_add(&messages[ones[i].row], &e->blocks[ones[i].column], sizeof(digest));
        }
        for (size_t i = 0; i < layer.rows; i++) {
            expect(h, &messages[i], &e->expected[layer.first_row + i]);
        }
        free(ones);
        free(messages);
    }
}

static void check_run(example *e, const char *hash, const char *on, unsigned threads) {
    hasher *h = NULL;
    work w;
    work_init(&w, threads, NULL, NULL);
    assert_ok(hasher_open_on(hash, on, &h));
    memset(e->got, 0xa5, e->t * sizeof(digest));
    assert_ok(hash_tests(h, e->matrix, e->blocks, &w, e->got));
    assert_memory_equal(e->got, e->expected, e->t * sizeof(digest));
    hasher_close(h);
}

static void expect_with(example *e, const char *hash, void (*define)(example *, const hasher *)) {
    hasher *h = NULL;
    assert_ok(hasher_open_on(hash, "openssl", &h));
    define(e, h);
    hasher_close(h);
}

static void test_every_construction(void **state) {
    (void)state;
    static const size_t sizes[] = {0, 1, 2, 3, 10, 65, 400};
    size_t checked = 0;
    for (size_t c = 0; mlss_cff_construction(c) != NULL; c++) {
        for (size_t i = 0; i < COUNT_OF(sizes); i++) {
            for (uint64_t d = 1; d <= 2; d++) {
                mlss_cff_shape shape;
                if (mlss_cff_plan(sizes[i], d, mlss_cff_construction(c), &shape) != MLSS_OK) {
                    continue; /* most constructions are for some n and d only */
                }
                example e = example_new(sizes[i], d, mlss_cff_construction(c));
                expect_with(&e, NULL, expect_by_cells);
                for (size_t k = 0; kernel_name(k) != NULL; k++) {
                    check_run(&e, NULL, kernel_name(k), 1);
                }
                example_free(&e);
                checked++;
            }
        }
    }
    assert_true(checked >= 3 * COUNT_OF(sizes));
}

/* One layer of such a code is hashed in place, and it may lie anywhere in the range, or outside. */
static void test_every_range_of_layers(void **state) {
    (void)state;
    example e = example_new(1000, 3, "rs");
    hasher *h = NULL;
    work w;
    work_init(&w, 1, NULL, NULL);
    assert_ok(hasher_open(NULL, &h));
    expect_by_cells(&e, h);
    uint32_t layers = cff_layer_count(e.matrix);
    size_t in_runs = 0;
    for (uint32_t first = 0; first < layers; first++) {
        in_runs += cff_layer_at(e.matrix, first).run > 0;
        for (uint32_t end = first + 1; end <= layers; end++) {
            memset(e.got, 0, e.t * sizeof(digest));
            assert_ok(hash_layers(h, e.matrix, first, end, e.blocks, &w, e.got));
            cff_layer last = cff_layer_at(e.matrix, end - 1);
            for (size_t i = 0; i < e.t; i++) {
                bool within =
                    i >= cff_layer_at(e.matrix, first).first_row && i < last.first_row + last.rows;
                assert_true(digest_equal(&e.got[i], within ? &e.expected[i] : &(digest){{0}}));
            }
        }
    }
    assert_int_equal(in_runs, 1);
    hasher_close(h);
    example_free(&e);
}

static void test_other_hashes(void **state) {
    (void)state;
    static const char *const hashes[] = {"sha512-256", "sha3-256", "blake2s-256"};
    example e = example_new(3001, 2, NULL);
    for (size_t i = 0; i < COUNT_OF(hashes); i++) {
        expect_with(&e, hashes[i], expect_by_cells);
        check_run(&e, hashes[i], NULL, 1);
    }
    example_free(&e);
}

/* Each kernel gets another number of threads, which also changes the groups and the tiles. */
static void check_large(size_t n, uint64_t d, const char *construction) {
    example e = example_new(n, d, construction);
    expect_with(&e, NULL, expect_by_layers);
    check_run(&e, NULL, NULL, 1);
    for (unsigned k = 0; kernel_name(k) != NULL; k++) {
        check_run(&e, NULL, kernel_name(k), k + 2);
    }
    example_free(&e);
}

static void test_many_tiles(void **state) {
    (void)state;
    check_large(9001, 8, NULL);
}

static void test_one_heavy_layer(void **state) {
    (void)state;
    check_large(5003, 1, "sperner");
}

static void test_many_short_rows(void **state) {
    (void)state;
    check_large(5000, 40, "rs");
}

/* The last columns of rs-extra have all their ones in one layer. */
static void test_uneven_columns(void **state) {
    (void)state;
    check_large(23 * 23 * 23 + 20, 10, "rs-extra");
    check_large(20000, 2, "rs-nested");
}

/* 20 blocks fill less than two rows of an 11 x 11 grid. */
static void test_empty_rows(void **state) {
    (void)state;
    example e = example_new(20, 10, "pps");
    expect_with(&e, NULL, expect_by_cells);
    hasher *h = NULL;
    digest of_nothing;
    assert_ok(hasher_open(NULL, &h));
    assert_ok(hash_one(h, span_of(NULL, 0), &of_nothing));
    hasher_close(h);
    assert_non_null(memmem(e.expected, e.t * sizeof(digest), &of_nothing, sizeof of_nothing));
    for (size_t k = 0; kernel_name(k) != NULL; k++) {
        check_run(&e, NULL, kernel_name(k), 1);
    }
    example_free(&e);
}

static void test_identity_in_several_tasks(void **state) {
    (void)state;
    check_large(66000, 1, "identity");
}

typedef struct watcher {
    uint64_t done, total;
    bool cancel;
} watcher;

static int watch(void *arg, uint64_t done, uint64_t total) {
    watcher *seen = arg;
    assert_in_range(done, seen->done, total);
    seen->done = done;
    seen->total = total;
    return seen->cancel;
}

static void check_progress(example *e, unsigned threads, bool cancel) {
    hasher *h = NULL;
    watcher seen = {.cancel = cancel};
    work w;
    work_init(&w, threads, watch, &seen);
    assert_ok(hasher_open(NULL, &h));
    assert_status(hash_tests(h, e->matrix, e->blocks, &w, e->got),
                  cancel ? MLSS_E_CANCELLED : MLSS_OK);
    assert_int_equal(seen.total, cff_shape(e->matrix)->w * sizeof(digest));
    if (!cancel) {
        assert_int_equal(seen.done, seen.total);
    } else if (threads == 1) {
        assert_true(seen.done < seen.total);
    }
    hasher_close(h);
}

static void test_progress_and_cancelling(void **state) {
    (void)state;
    example examples[] = {example_new(6000, 8, NULL), example_new(66000, 1, "identity")};
    for (size_t i = 0; i < COUNT_OF(examples); i++) {
        for (unsigned threads = 1; threads <= 2; threads++) {
            check_progress(&examples[i], threads, false);
            check_progress(&examples[i], threads, true);
        }
        example_free(&examples[i]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_construction),
        cmocka_unit_test(test_every_range_of_layers),
        cmocka_unit_test(test_other_hashes),
        cmocka_unit_test(test_many_tiles),
        cmocka_unit_test(test_one_heavy_layer),
        cmocka_unit_test(test_many_short_rows),
        cmocka_unit_test(test_uneven_columns),
        cmocka_unit_test(test_empty_rows),
        cmocka_unit_test(test_identity_in_several_tasks),
        cmocka_unit_test(test_progress_and_cancelling),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
