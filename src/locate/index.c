#include "locate/index.h"

#include "locate/align.h"

#include <stdlib.h>

#define BATCH 1024

void index_add(buf *index, uint64_t id, size_t i) {
    entry e = {id, (uint32_t)i, 0};
    buf_add(index, &e, sizeof e);
}

static int compare(const void *a, const void *b) {
    const entry *x = a;
    const entry *y = b;
    if (x->id != y->id) {
        return x->id < y->id ? -1 : 1;
    }
    return (x->i > y->i) - (x->i < y->i);
}

mlss_status index_sort(buf *index) {
    if (index->size > 0) {
        qsort(index->data, BUF_COUNT(entry, index), sizeof(entry), compare);
    }
    return buf_status(index);
}

entry *index_find(const buf *index, uint64_t id, size_t i) {
    entry *entries = BUF_ITEMS(entry, index);
    entry key = {id, (uint32_t)i, 0};
    size_t count = BUF_COUNT(entry, index);
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (compare(&entries[middle], &key) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    if (low < count && entries[low].id == id) {
        return &entries[low];
    }
    return low > 0 && entries[low - 1].id == id ? &entries[low - 1] : NULL;
}

static mlss_status index_tests(const hasher *h, const digest *blocks, size_t count, buf *index) {
    for (size_t first = 0; first < count; first += BATCH) {
        digest tests[BATCH];
        size_t size = MIN(BATCH, count - first);
        TRY(hash_pieces(h, span_of(blocks + first, size * sizeof(digest)), sizeof(digest), tests));
        for (size_t k = 0; k < size; k++) {
            index_add(index, id_of(&tests[k]), first + k);
        }
    }
    return index_sort(index);
}

mlss_status identity_place(const hasher *h, const digest *tests, const sequences *s,
                           uint32_t *place) {
    buf contents = {0};
    buf frames = {0};
    mlss_status status = index_tests(h, s->current, s->m, &contents);
    if (status == MLSS_OK && s->open != NULL) {
        status = index_tests(h, s->frames, s->m, &frames);
    }
    size_t expected = 0;
    for (size_t j = 0; status == MLSS_OK && j < s->n; j++, expected++) {
        const entry *e =
            index_find(is_open(s, j) ? &frames : &contents, id_of(&tests[j]), expected);
        place[j] = e != NULL ? e->i : ABSENT;
        expected = e != NULL ? e->i : expected;
    }
    buf_free(&contents);
    buf_free(&frames);
    return status;
}
