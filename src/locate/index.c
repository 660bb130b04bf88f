#include "locate/index.h"

#include "locate/parity.h"

#include <stdlib.h>

#define BATCH 1024
#define FILTER_SIZE ((size_t)1 << 16)

void index_add(buf *index, uint64_t id, size_t i) {
    id_entry e = {id, (uint32_t)i, 0};
    buf_add(index, &e, sizeof e);
}

static int compare(const void *a, const void *b) {
    const id_entry *x = a;
    const id_entry *y = b;
    if (x->id != y->id) {
        return x->id < y->id ? -1 : 1;
    }
    return (x->i > y->i) - (x->i < y->i);
}

mlss_status index_sort(buf *index) {
    if (index->size > 0) {
        qsort(index->data, BUF_COUNT(id_entry, index), sizeof(id_entry), compare);
    }
    return buf_status(index);
}

id_entry *index_find(const buf *index, uint64_t id, size_t i) {
    id_entry *entries = BUF_ITEMS(id_entry, index);
    id_entry key = {id, (uint32_t)i, 0};
    size_t count = BUF_COUNT(id_entry, index);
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
        const id_entry *e =
            index_find(is_open(s, j) ? &frames : &contents, id_of(&tests[j]), expected);
        place[j] = e != NULL ? e->i : ABSENT;
        expected = e != NULL ? e->i : expected;
    }
    buf_free(&contents);
    buf_free(&frames);
    return status;
}

static mlss_status index_wanted(const buf *wanted, const digest *blocks, size_t count, buf *index) {
    bool filter[FILTER_SIZE] = {false};
    for (size_t k = 0; k < BUF_COUNT(id_entry, wanted); k++) {
        filter[BUF_ITEMS(id_entry, wanted)[k].id / 2 % FILTER_SIZE] = true;
    }
    for (size_t i = 0; i < count; i++) {
        uint64_t id = id_of(&blocks[i]);
        if (filter[id / 2 % FILTER_SIZE] && index_find(wanted, id, 0) != NULL) {
            index_add(index, id, i);
        }
    }
    return index_sort(index);
}

/* An id can be forged, so every block that has it is looked at before ABSENT is said. */
static uint32_t find_digest(const buf *index, const digest *blocks, const digest *wanted,
                            size_t near) {
    const id_entry *e = index_find(index, id_of(wanted), near);
    if (e != NULL && digest_equal(&blocks[e->i], wanted)) {
        return e->i;
    }
    const id_entry *end = BUF_ITEMS(id_entry, index) + BUF_COUNT(id_entry, index);
    for (e = index_find(index, id_of(wanted), 0); e != NULL && e < end && e->id == id_of(wanted);
         e++) {
        if (digest_equal(&blocks[e->i], wanted)) {
            return e->i;
        }
    }
    return ABSENT;
}

mlss_status place_restored(const buf *restored, const sequences *s, uint32_t *place) {
    const restored_digest *all = BUF_ITEMS(restored_digest, restored);
    size_t count = BUF_COUNT(restored_digest, restored);
    buf wanted = {0};
    buf contents = {0};
    buf frames = {0};
    for (size_t k = 0; k < count; k++) {
        index_add(&wanted, id_of(&all[k].digest), k);
    }
    mlss_status status = index_sort(&wanted);
    if (status == MLSS_OK && count > 0) {
        status = index_wanted(&wanted, s->current, s->m, &contents);
    }
    if (status == MLSS_OK && s->open != NULL) {
        status = index_wanted(&wanted, s->frames, s->m, &frames);
    }
    for (size_t k = 0; status == MLSS_OK && k < count; k++) {
        uint32_t j = all[k].j;
        size_t near = j > 0 && is_placed(place[j - 1]) ? place[j - 1] + 1 : j;
        place[j] = is_open(s, j) ? find_digest(&frames, s->frames, &all[k].digest, near)
                                 : find_digest(&contents, s->current, &all[k].digest, near);
    }
    buf_free(&wanted);
    buf_free(&contents);
    buf_free(&frames);
    return status;
}
