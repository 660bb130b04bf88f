/* Steps 5 to 7 of MLSS-Verify.
 *
 * The matrix is sized for the worst d changes, and half of it nearly always settles the actual
 * ones. So the later layers run first. If each suspect is then alone in a test that failed, it has
 * certainly changed, and no other test could clear it: I is already what the paper would give. */
#include "scheme/locate.h"

#include "hash/tests.h"

#include <stdlib.h>

#define FEWEST_LAYERS_TO_HALVE 12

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
