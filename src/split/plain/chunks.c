/* chunks:SIZE. A block ends where a hash of its last 64 bytes is small, so the ends move with the
 * content. Blocks have SIZE bytes on average, at least a quarter of that, and at most 4 times. */
#include "split/cutter.h"

#include <pthread.h>

#define HISTORY 64

static uint64_t gear[256];
static pthread_once_t gear_once = PTHREAD_ONCE_INIT;

/* The first 256 outputs of SplitMix64 from seed 0. */
static void fill_gear(void) {
    uint64_t seed = 0;
    for (size_t i = 0; i < COUNT_OF(gear); i++) {
        uint64_t z = seed += 0x9E3779B97F4A7C15U;
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
        z = (z ^ z >> 27) * 0x94D049BB133111EBU;
        gear[i] = z ^ z >> 31;
    }
}

/* The least size from `from` to `to` at which the last 64 bytes hash below the bound, or 0. */
static size_t find_end(const uint8_t *p, size_t from, size_t to, uint64_t bound) {
    uint64_t hash = 0;
    size_t at = from - HISTORY;
    for (; at < from - 1; at++) {
        hash = 2 * hash + gear[p[at]];
    }
    /* Four bytes at a time, each hash taken from the last round's, so that the rounds overlap. */
    for (; at + 4 <= to; at += 4) {
        uint64_t a = gear[p[at]];
        uint64_t b = 2 * a + gear[p[at + 1]];
        uint64_t c = gear[p[at + 2]];
        uint64_t d = 2 * c + gear[p[at + 3]];
        uint64_t second = 4 * hash + b;
        if (2 * hash + a < bound || second < bound || 2 * second + c < bound ||
            4 * second + d < bound) {
            break;
        }
        hash = 4 * second + d;
    }
    for (; at < to; at++) {
        hash = 2 * hash + gear[p[at]];
        if (hash < bound) {
            return at + 1;
        }
    }
    return 0;
}

static size_t next(cutter *c, const cut_request *request, size_t *omit) {
    (void)omit;
    uint64_t least = c->spec->size / 4;
    uint64_t most = c->spec->size * 4 - request->seen;
    /* Sizes below HISTORY were tried in the window before, if the block began there. */
    size_t from = (size_t)MAX(least - MIN(least, request->seen), HISTORY);
    size_t to = (size_t)MIN(most, request->data.size);
    size_t end = from <= to ? find_end(request->data.data, from, to, c->state) : 0;
    return end == 0 && to == most ? to : end;
}

static mlss_status start(const split_spec *spec, const document *head, cutter *out) {
    (void)head;
    (void)pthread_once(&gear_once, fill_gear);
    out->next = next;
    out->spec = spec;
    out->state = UINT64_MAX / (spec->size - spec->size / 4);
    return MLSS_OK;
}

const splitter chunks_splitter = {.name = "chunks",
                                  .unit = "chunk",
                                  .flags = SPLIT_EXACT | SPLIT_SHIFTS | SPLIT_RANGES,
                                  .default_size = 8192,
                                  .min_size = 4 * HISTORY,
                                  .max_size = 1 << 26,
                                  .start = start};
