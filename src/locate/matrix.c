/* Step 2 of MLSS-Sign, and steps 5 to 7 of MLSS-Verify.
 *
 * The matrix is sized for the worst d changes, and half of it nearly always settles the actual
 * ones. So the later layers run first. If each suspect is then alone in a test that failed, it has
 * certainly changed, and no other test could clear it: I is already what the paper would give. */
#include "locate/matrix.h"

#include "hash/tests.h"

#include <stdlib.h>

#define FEWEST_LAYERS_TO_HALVE 12

/* Up to these, a round of tests needs at most 80 MiB and hashes at most 1 GiB. */
#define CHEAP_BLOCKS ((uint64_t)1 << 21)
#define CHEAP_ONES ((uint64_t)1 << 25)

mlss_status make_tests(const hasher *h, const char *construction, const digest *blocks, work *w,
                       buf *storage, signed_tests *out) {
    mlss_cff *matrix = NULL;
    TRY(mlss_cff_new(out->n, out->d, construction, &matrix));
    size_t size = (size_t)cff_shape(matrix)->t * sizeof(digest);
    (void)buf_extend(storage, size);
    cff_write(matrix, storage);
    mlss_status status = storage->failed
                             ? fail_memory()
                             : hash_tests(h, matrix, blocks, w, BUF_ITEMS(digest, storage));
    mlss_cff_free(matrix);
    TRY(status);
    out->digests = span_of(storage->data, size);
    out->recipe = span_of(storage->data + size, storage->size - size);
    return MLSS_OK;
}

mlss_status add_tests_size(uint64_t n, uint64_t d, const char *construction, uint64_t *size) {
    mlss_cff_shape shape;
    size_t recipe = 0;
    TRY(cff_plan(n, d, construction, &shape, &recipe));
    *size += SECTION_OVERHEAD + 2 * sizeof(uint64_t) + recipe;
    *size += shape.t > 0 ? SECTION_OVERHEAD + shape.t * sizeof(digest) : 0;
    return MLSS_OK;
}

typedef struct decoder {
    const hasher *hasher;
    const mlss_cff *matrix;
    const digest *tests, *candidates;
    work *work;
    digest *again;   /* T' */
    uint8_t *failed; /* F, and the tests that have not run */
    uint64_t failures;
    uint8_t *suspect, *alone;
} decoder;

static mlss_status run_layers(decoder *d, uint32_t first, uint32_t end) {
    /* Step 5: compute T'. */
    TRY(hash_layers(d->hasher, d->matrix, first, end, d->candidates, d->work, d->again));

    /* Step 6: F is the set of tests that differ. */
    cff_layer last = cff_layer_at(d->matrix, end - 1);
    for (uint64_t i = cff_layer_at(d->matrix, first).first_row; i < last.first_row + last.rows;
         i++) {
        d->failed[i] = !digest_equal(&d->tests[i], &d->again[i]);
        d->failures += d->failed[i];
    }
    return MLSS_OK;
}

static mlss_status decode(decoder *d) {
    const mlss_cff_shape *shape = cff_shape(d->matrix);
    uint32_t layers = cff_layer_count(d->matrix);
    uint32_t half = layers >= FEWEST_LAYERS_TO_HALVE ? layers / 2 : 0;
    memset(d->failed, 1, (size_t)shape->t);
    TRY(run_layers(d, half, layers));
    if (half > 0 && d->failures / (layers - half) <= shape->d) {
        TRY(mlss_cff_decode(d->matrix, d->failed, d->suspect));
        TRY(cff_isolate_from(d->matrix, half, d->suspect, d->alone));
        if (memcmp(d->suspect, d->alone, (size_t)shape->n) == 0) {
            return MLSS_OK;
        }
    }
    TRY(half > 0 ? run_layers(d, 0, half) : MLSS_OK);

    /* Step 7: I is every block that no passing test covers. */
    return mlss_cff_decode(d->matrix, d->failed, d->suspect);
}

mlss_status run_tests(const hasher *h, const mlss_cff *matrix, const digest *tests,
                      const digest *candidates, work *w, uint8_t *suspect) {
    decoder d = {
        .hasher = h, .matrix = matrix, .tests = tests, .candidates = candidates, .work = w};
    d.suspect = suspect;
    d.again = array_new(cff_shape(matrix)->t, sizeof *d.again);
    d.failed = array_new(cff_shape(matrix)->t, 1);
    d.alone = array_new(cff_shape(matrix)->n, 1);
    mlss_status status = d.again && d.failed && d.alone ? decode(&d) : fail_memory();
    free(d.again);
    free(d.failed);
    free(d.alone);
    return status;
}

bool too_few_to_test(const mlss_cff *matrix, size_t m) {
    const mlss_cff_shape *shape = cff_shape(matrix);
    bool costly = (shape->n > CHEAP_BLOCKS || shape->w > CHEAP_ONES) && !cff_is_identity(matrix);
    return costly && (m < shape->n / 1024 || m < shape->w / shape->t / 4);
}
