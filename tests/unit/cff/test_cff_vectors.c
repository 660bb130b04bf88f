/* Matrices that must never change, on any machine: signatures that exist depend on them. The sums
 * of the cells came from a separate program in Python, which follows docs/format/cff.md. */
#include "testing.h"

#include "cff/cff.h"

#define FNV_START 0xcbf29ce484222325U

static const struct {
    const char *name;
    uint64_t n, d, t, recipe_sum, cells_sum;
} vectors[] = {
    {"identity", 20, 3, 20, 0xaf63bc4c8601b62cU, 0x493fa73bc1b6f5b9U},
    {"sperner", 1000, 1, 13, 0xeaaa401875e7e0baU, 0x7530ce2d21f0d05dU},
    {"best", 1000, 1, 13, 0xeaaa3f1875e7df07U, 0x24853ea5ca796b29U},
    {"pps", 600, 7, 200, 0xe1decb1870e305dbU, 0x6d0a8e61faf4b9e5U},
    {"pr", 1024, 2, 352, 0xda9d4fe5c6718015U, 0x90ae45daeaf02131U},
    {"rs", 500, 9, 229, 0x436f3fdda3ab1cc2U, 0x2d21364c79829fc9U},
    {"rs", 3000, 5, 172, 0x3dd322d522c11956U, 0x7ccc4288bec8ee01U},
    {"rs", 700, 4, 81, 0x14db7271c9c1a9b4U, 0x2de0b43d502da895U},
    {"rs", 5000, 8, 318, 0x160c16d5e345939dU, 0xb086bc4646dc7bc5U},
    {"steiner", 100, 2, 25, 0x082ba307b4e57f20U, 0x207e312a45937fadU},
    {"steiner", 70, 2, 21, 0x082baf07b4e59384U, 0xa205e64b330128dbU},
    {"rs-extra", 130, 2, 25, 0x533c64668c77c051U, 0xca8f555315e9a9b7U},
    {"rs-extra", 21, 3, 20, 0x4a88b7668787182bU, 0x3cbb9e74a1ffb669U},
    {"rs-nested", 10000, 2, 63, 0x56f797b1cfc53ba0U, 0xcd391454bd534a09U},
    {"rs-nested", 6000, 3, 112, 0x3765cd5551adb70eU, 0x50f8fff2802bae31U},
};

/* FNV-1a. */
static uint64_t checksum(uint64_t sum, span bytes) {
    for (size_t i = 0; i < bytes.size; i++) {
        sum = (sum ^ bytes.data[i]) * 0x100000001b3U;
    }
    return sum;
}

static uint64_t checksum_cells(const mlss_cff *cff) {
    size_t n = (size_t)cff_shape(cff)->n;
    uint8_t *cells = test_malloc(n);
    uint64_t sum = FNV_START;
    for (uint64_t row = 0; row < cff_shape(cff)->t; row++) {
        assert_ok(mlss_cff_row(cff, row, 0, n, cells));
        sum = checksum(sum, span_of(cells, n));
    }
    test_free(cells);
    return sum;
}

static void recipes_and_cells_are_fixed(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(vectors); i++) {
        mlss_cff *cff;
        buf recipe = {0};
        assert_ok(mlss_cff_new(vectors[i].n, vectors[i].d, vectors[i].name, &cff));
        cff_write(cff, &recipe);
        mlss_cff_free(cff);
        assert_int_equal(checksum(FNV_START, buf_view(&recipe)), vectors[i].recipe_sum);
        assert_ok(cff_read(vectors[i].n, vectors[i].d, vectors[i].t, buf_view(&recipe), &cff));
        assert_int_equal(checksum_cells(cff), vectors[i].cells_sum);
        mlss_cff_free(cff);
        buf_free(&recipe);
    }
}

/* Columns near 2^32 are where a 32-bit machine would go wrong. */
static void last_of_the_most_columns_is_fixed(void **state) {
    (void)state;
    static const struct {
        const char *name;
        uint64_t d, row_sum;
    } last[] = {
        {"identity", 1, 4294967295U}, {"sperner", 1, 345U},    {"rs", 10, 65379U},
        {"rs-nested", 2, 3307U},      {"steiner", 2, 341902U}, {"pps", 2, 327678U},
    };
    const uint64_t n = (uint64_t)1 << 32;
    for (size_t i = 0; i < COUNT_OF(last); i++) {
        mlss_cff *cff;
        assert_ok(mlss_cff_new(n, last[i].d, last[i].name, &cff));
        uint64_t sum = 0;
        for (uint32_t layer = 0; layer < cff_layer_count(cff); layer++) {
            cff_one ones[64];
            size_t count = cff_ones(cff, layer, n - 1, 1, ones);
            for (size_t j = 0; j < count; j++) {
                sum += cff_layer_at(cff, layer).first_row + ones[j].row;
            }
        }
        assert_int_equal(sum, last[i].row_sum);
        mlss_cff_free(cff);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(recipes_and_cells_are_fixed),
        cmocka_unit_test(last_of_the_most_columns_is_fixed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
