/* Changes, as block numbers. */
#ifndef MLSS_LOCATE_EDIT_H
#define MLSS_LOCATE_EDIT_H

#include "base/bytes.h"

enum {
    EDIT_GUESSED = 1, /* the next edit inserts or deletes, and which blocks pair off is not known */
    EDIT_NOWHERE = 2, /* signed blocks that had no place */
    EDIT_APPENDED = 4,  /* it starts where the signed bytes end, which may be inside a block */
    EDIT_REORDERED = 8, /* the signed blocks are all there */
    EDIT_TOLD = 16      /* the report has it already, in other terms */
};

/* Blocks count from 0 here. Where a side has none, `i` still says where in the input that is. */
typedef struct edit {
    mlss_kind kind;
    uint32_t j, signed_count;
    uint32_t i, current_count;
    unsigned flags;
} edit;

/* Appends an edit, or extends the last one if this continues it. */
static inline void edits_add(buf *edits, edit e) {
    edit *last = edits->size > 0 ? BUF_ITEMS(edit, edits) + BUF_COUNT(edit, edits) - 1 : NULL;
    if (e.signed_count == 0 && e.current_count == 0) {
        return;
    }
    if (last != NULL && last->kind == e.kind && last->flags == e.flags &&
        last->j + last->signed_count == e.j && last->i + last->current_count == e.i) {
        last->signed_count += e.signed_count;
        last->current_count += e.current_count;
    } else {
        buf_add(edits, &e, sizeof e);
    }
}

/* Whether the signer allowed it. */
static inline bool is_expected(mlss_kind kind) {
    return kind == MLSS_KIND_FILLED || kind == MLSS_KIND_REDACTED;
}

#endif
