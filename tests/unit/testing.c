#include "testing.h"

void check_status(mlss_status got, mlss_status expected, const char *file, int line) {
    if (got != expected) {
        print_error("status %d, expected %d: %s\n", got, expected, mlss_last_error());
        _fail(file, line);
    }
}

void assert_error_has(const char *part) {
    if (strstr(mlss_last_error(), part) == NULL) {
        fail_msg("\"%s\" does not hold \"%s\"", mlss_last_error(), part);
    }
}

/* SplitMix64. */
uint64_t random_next(uint64_t *seed) {
    uint64_t z = *seed += 0x9E3779B97F4A7C15U;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
    z = (z ^ z >> 27) * 0x94D049BB133111EBU;
    return z ^ z >> 31;
}

size_t random_below(uint64_t *seed, uint64_t bound) {
    assert_true(bound == (size_t)bound);
    return bound > 0 ? (size_t)(random_next(seed) % bound) : 0;
}

void random_fill(uint64_t *seed, void *data, size_t size) {
    for (size_t at = 0; at < size; at += 8) {
        uint64_t word = random_next(seed);
        memcpy((uint8_t *)data + at, &word, MIN(8, size - at));
    }
}
