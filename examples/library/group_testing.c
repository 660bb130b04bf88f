/* Finds 2 bad samples among 1,000 with a few dozen pooled tests. No signature is involved. */
#include <mlss/cff.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define SAMPLES 1000
#define MOST_BAD 2

/* Stands for the laboratory: a pool fails if it holds sample 17 or sample 803. */
static uint8_t pool_fails(const uint8_t in_pool[SAMPLES]) {
    return in_pool[17] || in_pool[803];
}

static mlss_status find_bad(const mlss_cff *cff, uint64_t tests, uint8_t *failed) {
    uint8_t in_pool[SAMPLES], suspect[SAMPLES];
    for (uint64_t test = 0; test < tests; test++) {
        mlss_status status = mlss_cff_row(cff, test, 0, SAMPLES, in_pool);
        if (status != MLSS_OK) {
            return status;
        }
        failed[test] = pool_fails(in_pool);
    }
    mlss_status status = mlss_cff_decode(cff, failed, suspect);
    for (int sample = 0; status == MLSS_OK && sample < SAMPLES; sample++) {
        if (suspect[sample]) {
            printf("sample %d is bad\n", sample);
        }
    }
    return status;
}

int main(void) {
    mlss_cff_shape shape;
    mlss_cff *cff = NULL;
    if (mlss_cff_plan(SAMPLES, MOST_BAD, NULL, &shape) != MLSS_OK ||
        mlss_cff_new(SAMPLES, MOST_BAD, NULL, &cff) != MLSS_OK) {
        (void)fprintf(stderr, "%s\n", mlss_last_error());
        return 1;
    }
    printf("%" PRIu64 " tests for %d samples\n", shape.t, SAMPLES);
    uint8_t *failed = malloc((size_t)shape.t);
    mlss_status status = failed != NULL ? find_bad(cff, shape.t, failed) : MLSS_E_MEMORY;
    free(failed);
    mlss_cff_free(cff);
    return status == MLSS_OK ? 0 : 1;
}
