/* Rows whose order does not count. They enter the signature in the order of their digests. */
#include "input/division.h"

#include "split/sort.h"

#include <stdlib.h>

static void permute(buf *items, size_t size, const uint32_t *origins, size_t first, size_t count,
                    uint8_t *scratch) {
    for (size_t k = 0; items->size > 0 && k < count; k++) {
        memcpy(scratch + k * size, items->data + origins[first + k] * size, size);
    }
    if (items->size > 0) {
        memcpy(items->data + first * size, scratch, count * size);
    }
}

static mlss_status sort_rows(division *s, size_t first, size_t count) {
    block_set *blocks = &s->blocks;
    uint32_t *origins = BUF_ITEMS(uint32_t, &blocks->origins);
    uint8_t *scratch = array_new(count, sizeof(digest)); /* no mark is larger */
    mlss_status status = scratch != NULL ? sort_digests(block_digests(blocks) + first, count,
                                                        s->work, origins + first)
                                         : fail_memory();
    for (size_t k = first; status == MLSS_OK && k < first + count; k++) {
        origins[k] += (uint32_t)first;
    }
    if (status == MLSS_OK) {
        permute(&blocks->digests, sizeof(digest), origins, first, count, scratch);
        permute(&blocks->marks, mark_size(s->spec->splitter->flags), origins, first, count,
                scratch);
    }
    free(scratch);
    return status;
}

/* The signer says which rows stay in front, so that a sort cannot change the verifier's guess. */
mlss_status division_sort(division *s) {
    size_t n = block_count(&s->blocks);
    for (uint32_t i = 0; i < n; i++) {
        buf_add(&s->blocks.origins, &i, sizeof i);
    }
    TRY(buf_status(&s->blocks.origins));
    summaries all = {0};
    mlss_status status = summaries_read(buf_view(&s->blocks.tables), n, &all);
    for (size_t k = 0; status == MLSS_OK && k < BUF_COUNT(table_summary, &all.tables); k++) {
        const table_summary *now = &BUF_ITEMS(table_summary, &all.tables)[k];
        const table_summary *then = s->verifying ? summary_named(s->signed_tables, now->name) : now;
        size_t fixed = then == NULL || now->keyed ? now->count : MIN(then->fixed, now->count);
        status = sort_rows(s, now->first + fixed, now->count - fixed);
    }
    summaries_free(&all);
    return status;
}
