/* From edits to rows in the order of their digests, to edits to the rows as they stand. A changed
 * row has another digest, and so it is one row that has gone and one that has come. */
#include "message/kinds.h"

#include <stdlib.h>

static int by_position(const void *a, const void *b) {
    const edit *x = a;
    const edit *y = b;
    uint64_t p = (uint64_t)x->i << 32 | (x->current_count > 0 ? UINT32_MAX : x->j);
    uint64_t q = (uint64_t)y->i << 32 | (y->current_count > 0 ? UINT32_MAX : y->j);
    return (p > q) - (p < q);
}

/* The table in whose sorted rows a range of blocks has a share, or NULL. */
static const table_summary *sorted_table(const summaries *all, uint32_t first, uint32_t count) {
    for (size_t k = 0; count > 0 && k < BUF_COUNT(table_summary, &all->tables); k++) {
        const table_summary *t = &BUF_ITEMS(table_summary, &all->tables)[k];
        if (!t->keyed && first < t->first + t->count && first + count > t->first + t->fixed) {
            return t;
        }
    }
    return NULL;
}

static void take_apart(const message *m, edit e, buf *parts) {
    const uint32_t *origins = BUF_ITEMS(uint32_t, &m->division.blocks.origins);
    bool unproven = e.kind == MLSS_KIND_UNPROVEN;
    edit gone = {unproven ? e.kind : MLSS_KIND_DELETED,      e.j, e.signed_count,
                 (uint32_t)block_count(&m->division.blocks), 0,   EDIT_NOWHERE};
    buf_add(parts, &gone, sizeof gone);
    for (uint32_t i = e.i; i < e.i + e.current_count; i++) {
        buf_add(parts, &(edit){unproven ? e.kind : MLSS_KIND_INSERTED, 0, 0, origins[i], 1, 0},
                sizeof(edit));
    }
}

mlss_status unsort_edits(message *m) {
    buf parts = {0};
    bool any = false;
    for (size_t k = 0; k < BUF_COUNT(edit, &m->edits); k++) {
        edit e = BUF_ITEMS(edit, &m->edits)[k];
        if (sorted_table(&m->claims->tables, e.j, e.signed_count) != NULL ||
            sorted_table(&m->tables, e.i, e.current_count) != NULL) {
            take_apart(m, e, &parts);
            any |= e.signed_count > 0;
        } else {
            buf_add(&parts, &e, sizeof e);
        }
    }
    qsort(buf_items(&parts), BUF_COUNT(edit, &parts), sizeof(edit), by_position);
    m->edits.size = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, &parts); k++) {
        edits_add(&m->edits, BUF_ITEMS(edit, &parts)[k]);
    }
    if (any) {
        report_remark(m->report, "the order of rows does not count, so an edited row shows as one "
                                 "deleted and one inserted");
    }
    m->edits.failed |= parts.failed;
    buf_free(&parts);
    return buf_status(&m->edits);
}
