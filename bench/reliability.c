/* How often a signature falls short of exact at its full capacity: reliability CHANGES TRIALS.
 * It prints the number of trials that did. */
#include <mlss/mlss.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define LEAST_BLOCKS 2000
#define BLOCKS_FOR_A_CHANGE 8

typedef struct block_digest {
    uint64_t words[MLSS_DIGEST_SIZE / 8];
} block_digest;

static uint64_t next_random(uint64_t *state) {
    uint64_t z = *state += 0x9E3779B97F4A7C15U;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
    z = (z ^ z >> 27) * 0x94D049BB133111EBU;
    return z ^ z >> 31;
}

static block_digest fresh(uint64_t *state) {
    return (block_digest){{next_random(state)}};
}

static void require(int holds) {
    if (!holds) {
        (void)fprintf(stderr, "reliability: %s\n", mlss_last_error());
        exit(1);
    }
}

/* Every other trial only replaces, which leaves the most digests to restore. */
static size_t edit(const block_digest *before, size_t n, size_t changes, uint64_t trial,
                   block_digest *after) {
    uint64_t state = trial << 32 | 1;
    size_t m = 0;
    for (size_t j = 0; j < n; j++) {
        int chosen = next_random(&state) % (n - j) < changes;
        uint64_t kind = !chosen ? 3 : trial % 2 ? 0 : next_random(&state) % 3;
        changes -= (size_t)chosen;
        if (kind <= 1) {
            after[m++] = fresh(&state);
        }
        if (kind == 1 || kind == 3) {
            after[m++] = before[j];
        }
    }
    return m;
}

int main(int argc, char **argv) {
    if (argc != 3) {
        (void)fputs("usage: reliability CHANGES TRIALS\n", stderr);
        return 2;
    }
    size_t changes = strtoul(argv[1], NULL, 10);
    uint64_t trials = strtoull(argv[2], NULL, 10);
    size_t n = LEAST_BLOCKS + BLOCKS_FOR_A_CHANGE * changes;
    block_digest *before = calloc(3 * n, sizeof *before);
    require(before != NULL);
    uint64_t state = 0;
    for (size_t j = 0; j < n; j++) {
        before[j] = fresh(&state);
    }
    mlss_key *key = NULL;
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    /* At d = 1 the matrix cannot cover for the parity. */
    mlss_sign_options options = {.size = sizeof options, .d = 1, .changes = changes};
    require(mlss_key_generate(NULL, &key) == MLSS_OK &&
            mlss_input_digests((const uint8_t *)before, n, &input) == MLSS_OK &&
            mlss_sign(key, input, &options, &signature) == MLSS_OK);
    uint64_t failures = 0;
    for (uint64_t trial = 1; trial <= trials; trial++) {
        mlss_input_free(input);
        size_t m = edit(before, n, changes, trial, before + n);
        mlss_report *report = NULL;
        require(mlss_input_digests((const uint8_t *)(before + n), m, &input) == MLSS_OK &&
                mlss_verify((const mlss_key *const[]){key}, 1, signature, input, NULL, &report) ==
                    MLSS_CHANGED);
        failures += report->located != MLSS_LOCATED_EXACT || report->proven < n - changes;
        mlss_report_free(report);
    }
    printf("%" PRIu64 "\n", failures);
    mlss_input_free(input);
    mlss_signature_free(signature);
    mlss_key_free(key);
    free(before);
    return 0;
}
