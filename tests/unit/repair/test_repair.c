/* The parts of repair by themselves, and what only the library's callers can reach. */
#include "locate/erasure.h"
#include "repair/finder.h"
#include "repair/regions.h"
#include "testing.h"

#include <stdio.h>
#include <unistd.h>

#define SIZE 20000

static char folder[] = "/tmp/mlss-repair-XXXXXX";
static uint8_t data[SIZE];

static int enter_folder(void **state) {
    (void)state;
    random_fill(&(uint64_t){1}, data, SIZE);
    return mkdtemp(folder) == NULL || chdir(folder) != 0;
}

static int leave_folder(void **state) {
    (void)state;
    return rmdir(folder);
}

static void test_slices_are_found_at_every_shift(void **state) {
    (void)state;
    slicing s = {1000, 128};
    for (size_t shift = 0; shift < 140; shift++) {
        uint8_t moved[1200] = {0}, image[1000];
        memcpy(moved + shift, data, s.length);
        moved[shift + 300] ^= 1;
        finder f = {0};
        assert_ok(slice_table_open(&f.table, s));
        for (size_t k = 0; k < slice_count(s); k++) {
            f.table.sums[k] = checksum_of(data + slice_start(s, k), s.size);
        }
        assert_ok(outfile_open(&f.image, "image", 0600, false));
        assert_ok(finder_start(&f));
        assert_ok(finder_scan(&f, span_of(moved, shift + s.length)));
        assert_true(f.missing == 1 && !f.found[2]);
        assert_ok(finder_put(&f, 2, data + 256));
        assert_int_equal(pread(f.image.fd, image, sizeof image, 0), sizeof image);
        assert_memory_equal(image, data, sizeof image);
        finder_close(&f);
    }
}

static void test_each_change_is_one_region(void **state) {
    (void)state;
    buf other = {0}, regions = {0};
    buf_add(&other, data, 100);
    buf_add(&other, data + 12000, 40); /* a long deletion */
    buf_text(&other, "new");
    buf_add(&other, data + 12040, 7000); /* and the end is lost */
    span sides[] = {span_of(data, SIZE), buf_view(&other)};
    buf_add(&regions, &(region){.end = {SIZE, other.size}}, sizeof(region));
    assert_ok(regions_refine(sides, 256, &regions));
    assert_int_equal(BUF_COUNT(region, &regions), 2);
    assert_ok(regions_refine(sides, 32, &regions));
    const region expected[] = {
        {{100, 100}, {12000, 100}}, {{12040, 140}, {12040, 143}}, {{19040, 7143}, {SIZE, 7143}}};
    assert_true(span_equal(buf_view(&regions), span_of(expected, sizeof expected)));
    buf_free(&other);
    buf_free(&regions);
}

static void test_lost_cells_cost_only_themselves(void **state) {
    (void)state;
    enum { CELLS = 200, UNKNOWN = 110, SYMBOL = 72 };
    sparse_code code = code_within(CELLS - MAX_PARTS);
    uint8_t storage[CELLS][SYMBOL] = {{0}}, *cells[CELLS], *symbols[UNKNOWN] = {0};
    uint32_t indices[UNKNOWN];
    for (uint32_t k = 0; k < UNKNOWN; k++) {
        indices[k] = 7 * k;
        code_add(&code, USE_SLICES, indices[k], data + (size_t)k * SYMBOL, SYMBOL, storage);
    }
    for (size_t k = 0; k < CELLS; k++) {
        cells[k] = k % 4 != 0 ? storage[k] : NULL;
    }
    work w;
    work_init(&w, 1, NULL, NULL);
    assert_ok(code_solve_in_place(
        &(cell_system){&code, USE_SLICES, SYMBOL, cells, indices, UNKNOWN, symbols, true}, &w));
    for (size_t k = 0; k < UNKNOWN; k++) {
        assert_non_null(symbols[k]);
        assert_memory_equal(symbols[k], data + k * SYMBOL, SYMBOL);
    }
}

static void test_a_code_stays_within_its_cells(void **state) {
    (void)state;
    for (uint64_t cells = LEAST_CELLS; cells < 6000; cells++) {
        sparse_code code = code_within(cells);
        assert_in_range(code_kept(&code), cells - cells / 4, cells);
        assert_in_range(code.parts, 1, MAX_PARTS);
        assert_in_range(code.parts * code.part_size, 1, MAX_SHARE_CELLS);
    }
}

static int cancel(void *arg, uint64_t done, uint64_t total) {
    (void)arg, (void)done, (void)total;
    return 1;
}

static void test_buffers_options_and_cancelling(void **state) {
    (void)state;
    mlss_key *key = NULL;
    mlss_input *whole = NULL, *cut = NULL;
    mlss_signature *signature = NULL;
    assert_ok(mlss_key_generate(NULL, &key));
    assert_ok(mlss_input_buffer(data, SIZE, &whole));
    assert_ok(mlss_input_buffer(data + 10, SIZE - 10, &cut));
    mlss_sign_options how = {.size = sizeof how, .recovery_size = 5000};
    assert_status(mlss_sign(key, whole, &how, &signature), MLSS_E_USAGE);
    how.recovery_path = "recovery";
    assert_ok(mlss_sign(key, whole, &how, &signature));

    const mlss_key *keys[] = {key};
    mlss_repair_result result = {0};
    assert_status(mlss_repair(keys, 1, signature, &cut, 1, NULL, "out", &result), MLSS_E_USAGE);
    result.size = sizeof result;
    assert_status(mlss_repair(keys, 1, signature, &cut, 0, NULL, "out", &result), MLSS_CHANGED);
    assert_true(result.missing == SIZE && result.total == SIZE && !result.written);
    mlss_repair_options o = {.size = sizeof o, .recovery_path = "recovery", .progress = cancel};
    assert_status(mlss_repair(keys, 1, signature, &cut, 1, &o, "out", NULL), MLSS_E_CANCELLED);
    o.progress = NULL;
    assert_ok(mlss_repair(keys, 1, signature, &cut, 1, &o, "out", &result));
    assert_int_equal(result.missing, 0);
    assert_true(unlink("out") == 0 && unlink("recovery") == 0);
    mlss_signature_free(signature);
    mlss_input_free(whole);
    mlss_input_free(cut);
    mlss_key_free(key);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_slices_are_found_at_every_shift),
        cmocka_unit_test(test_each_change_is_one_region),
        cmocka_unit_test(test_lost_cells_cost_only_themselves),
        cmocka_unit_test(test_a_code_stays_within_its_cells),
        cmocka_unit_test(test_buffers_options_and_cancelling),
    };
    return cmocka_run_group_tests(tests, enter_folder, leave_folder);
}
