/* Digests are spread evenly, so a counting sort by their first bits leaves about two to a bucket.
 */
#include "split/sort.h"

#include <stdlib.h>

#define SMALL_BUCKET 16
#define TASK_BUCKETS ((size_t)1 << 15)
#define FETCH_AHEAD 32 /* digests: in sorted order, each is a miss of the cache */

typedef struct sorter {
    const digest *digests;
    uint32_t *order;
    uint32_t *starts; /* of each bucket in that order, and at last the count */
    size_t buckets;
} sorter;

static inline int compare(const digest *x, const digest *y) {
    uint64_t a = load_u64(x->bytes);
    uint64_t b = load_u64(y->bytes);
    return a != b ? (a > b) - (a < b) : memcmp(x, y, sizeof *x);
}

typedef struct sort_item {
    const digest *digest;
} sort_item;

static int by_digest(const void *a, const void *b) {
    const digest *x = ((const sort_item *)a)->digest;
    const digest *y = ((const sort_item *)b)->digest;
    int order = compare(x, y);
    return order != 0 ? order : (x > y) - (x < y);
}

static mlss_status sort_large(const digest *digests, uint32_t *order, size_t count) {
    sort_item *items = array_new(count, sizeof *items);
    if (items == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < count; k++) {
        items[k].digest = &digests[order[k]];
    }
    qsort(items, count, sizeof *items, by_digest);
    for (size_t k = 0; k < count; k++) {
        order[k] = (uint32_t)(items[k].digest - digests);
    }
    free(items);
    return MLSS_OK;
}

static mlss_status sort_buckets(void *arg, size_t task) {
    const sorter s = *(const sorter *)arg;
    size_t first = task * TASK_BUCKETS;
    size_t last = MIN(first + TASK_BUCKETS, s.buckets);
    for (size_t b = first; b < last; b++) {
        size_t count = s.starts[b + 1] - s.starts[b];
        TRY(count > SMALL_BUCKET ? sort_large(s.digests, s.order + s.starts[b], count) : MLSS_OK);
    }
    /* No digest moves past the start of its bucket. */
    for (size_t start = s.starts[first], end = s.starts[last], k = start; k < end; k++) {
        __builtin_prefetch(&s.digests[s.order[MIN(k + FETCH_AHEAD, end - 1)]]);
        uint32_t moving = s.order[k];
        size_t at = k;
        for (; at > start && compare(&s.digests[s.order[at - 1]], &s.digests[moving]) > 0; at--) {
            s.order[at] = s.order[at - 1];
        }
        s.order[at] = moving;
    }
    return MLSS_OK;
}

mlss_status sort_digests(const digest *digests, size_t count, work *w, uint32_t *order) {
    unsigned bits = 1;
    while (((size_t)2 << bits) < count) {
        bits++;
    }
    sorter s = {digests, order, .buckets = (size_t)1 << bits};
    s.starts = array_new(s.buckets + 2, sizeof *s.starts);
    if (s.starts == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < count; k++) {
        s.starts[(load_u64(digests[k].bytes) >> (64 - bits)) + 2]++;
    }
    for (size_t b = 2; b <= s.buckets; b++) {
        s.starts[b] += s.starts[b - 1];
    }
    for (size_t k = 0; k < count; k++) {
        order[s.starts[(load_u64(digests[k].bytes) >> (64 - bits)) + 1]++] = (uint32_t)k;
    }
    mlss_status status = work_each(w, (size_t)divide_up(s.buckets, TASK_BUCKETS), sort_buckets, &s);
    free(s.starts);
    return status;
}

mlss_status hash_sorted(const digest *digests, size_t count, work *w, hash_stream *message) {
    uint32_t *order = array_new(count, sizeof *order);
    mlss_status status = order != NULL ? sort_digests(digests, count, w, order) : fail_memory();
    for (size_t done = 0; status == MLSS_OK && done < count; done += FETCH_AHEAD) {
        digest some[FETCH_AHEAD];
        size_t size = MIN(count - done, FETCH_AHEAD);
        for (size_t k = 0; k < size; k++) {
            __builtin_prefetch(&digests[order[MIN(done + k + FETCH_AHEAD, count - 1)]]);
            some[k] = digests[order[done + k]];
        }
        status = hash_stream_add(message, span_of(some, size * sizeof *some));
    }
    free(order);
    return status;
}
