#include "report/report.h"

#include <stdlib.h>

#define NO_TEXT UINT32_MAX

/* Its label, its text, a NUL and its cells stand at `at` in the place strings. */
typedef struct stored_place {
    size_t index, at, label_size;
    uint32_t text_size, table, cells_size, cell_count;
    int64_t offset, length;
} stored_place;

/* Its name and then its columns stand at `at`, and its spans have only their sizes. */
typedef struct stored_table {
    place_table table;
    size_t at;
} stored_table;

typedef struct stored_extra {
    size_t change, at, size;
    change_extra which;
} stored_extra;

void report_add(full_report *r, const edit *e, int64_t offset, int64_t length, size_t label_start) {
    mlss_change change = {.kind = e->kind, .offset = offset, .length = length};
    if (e->signed_count > 0) {
        change.signed_first = (uint64_t)e->j + 1;
        change.signed_last = (uint64_t)e->j + e->signed_count;
    }
    if (e->current_count > 0) {
        change.current_first = (uint64_t)e->i + 1;
        change.current_last = (uint64_t)e->i + e->current_count;
    }
    change.label_size = r->labels.size - label_start;
    buf_u8(&r->labels, 0);
    buf_add(&r->changes, &change, sizeof change);
    buf_add(&r->anchors, &e->i, sizeof e->i);
}

mlss_change *report_last(full_report *r) {
    return r->changes.failed ? &r->spare
                             : BUF_ITEMS(mlss_change, &r->changes) + report_count(r) - 1;
}

void report_extend(full_report *r, size_t index, change_extra which, span more) {
    size_t count = BUF_COUNT(stored_extra, &r->extras);
    stored_extra *all = BUF_ITEMS(stored_extra, &r->extras);
    stored_extra next = {index, r->extra_strings.size, more.size, which};
    if (count > 0 && all[count - 1].change == next.change && all[count - 1].which == which &&
        !r->extra_strings.failed) {
        all[count - 1].size += more.size;
        r->extra_strings.size--; /* its NUL */
    } else {
        buf_add(&r->extras, &next, sizeof next);
    }
    buf_span(&r->extra_strings, more);
    buf_u8(&r->extra_strings, 0);
}

static void set_extra(const full_report *r, const stored_extra *extra) {
    mlss_change *change = &BUF_ITEMS(mlss_change, &r->changes)[extra->change];
    const char *text = (const char *)r->extra_strings.data + extra->at;
    if (extra->which == EXTRA_VALUE) {
        change->value = text;
        change->value_size = extra->size;
    } else if (extra->which == EXTRA_COLUMNS) {
        change->columns = text;
        change->columns_size = extra->size;
    } else {
        *(extra->which == EXTRA_NOTE ? &change->note : &change->signed_label) = text;
    }
}

void report_remark(full_report *r, const char *remark) {
    note(&r->detail, remark);
}

static span start_of(span text) {
    if (text.size > TEXT_SHOWN) {
        text.size = TEXT_SHOWN;
        for (int back = 0; back < 3 && (text.data[text.size] & 0xC0) == 0x80; back++) {
            text.size--;
        }
    }
    return text;
}

/* Returns how many bytes it added. */
static size_t add_cells(buf *out, const span *cells, size_t count) {
    size_t start = out->size;
    for (size_t k = 0; k < MIN(count, MAX_COLUMNS_SIGNED); k++) {
        span kept = start_of(cells[k]);
        span more = span_text(kept.size < cells[k].size ? "..." : "");
        buf_varint(out, kept.size + more.size);
        buf_span(out, kept);
        buf_span(out, more);
    }
    return out->size - start;
}

/* Returns its number, from 1. */
static size_t add_table(full_report *r, const table_view *view) {
    size_t count = BUF_COUNT(stored_table, &r->place_tables);
    if (count > 0 && report_table(r, count).first == view->first) {
        return count;
    }
    const table_head *head = &view->head;
    bool has_header_row = head->fixed > head->heading;
    stored_table t = {{.first = view->first,
                       .header = has_header_row ? view->first + head->heading : SIZE_MAX,
                       .nameless = head->names_are_data,
                       .name.size = head->name.size,
                       .column_count = head->column_count},
                      r->place_strings.size};
    buf_span(&r->place_strings, head->name);
    if (has_header_row || !head->names_are_data) {
        t.table.columns.size = add_cells(&r->place_strings, head->columns, head->column_count);
    }
    buf_add(&r->place_tables, &t, sizeof t);
    return count + 1;
}

place_table report_table(const full_report *r, size_t table) {
    stored_table t = BUF_ITEMS(stored_table, &r->place_tables)[table - 1];
    t.table.name.data = buf_view(&r->place_strings).data + t.at;
    t.table.columns.data = t.table.name.data + t.table.name.size;
    return t.table;
}

mlss_status report_add_place(void *arg, size_t index, const split_block *block) {
    full_report *r = arg;
    span text = start_of(block->text);
    size_t table = block->table != NULL ? add_table(r, block->table) : 0;
    stored_place p = {.index = index,
                      .table = (uint32_t)table,
                      .at = r->place_strings.size,
                      .label_size = block->label.size,
                      .offset = block->placeless ? -1 : (int64_t)block->offset,
                      .length = block->placeless ? -1 : (int64_t)block->length};
    buf_span(&r->place_strings, block->label);
    buf_span(&r->place_strings, text);
    buf_text(&r->place_strings, text.size < block->text.size ? "..." : "");
    p.text_size = text.data ? (uint32_t)(r->place_strings.size - p.at - p.label_size) : NO_TEXT;
    buf_u8(&r->place_strings, 0);
    p.cell_count = table > 0 ? (uint32_t)block->cell_count : 0;
    p.cells_size = (uint32_t)add_cells(&r->place_strings, block->cells, p.cell_count);
    buf_add(&r->places, &p, sizeof p);
    TRY(buf_status(&r->place_tables));
    TRY(buf_status(&r->place_strings));
    return buf_status(&r->places);
}

static int by_index(const void *key, const void *item) {
    size_t x = *(const size_t *)key;
    size_t y = ((const stored_place *)item)->index;
    return (x > y) - (x < y);
}

bool report_place(const full_report *r, size_t index, block_place *out) {
    size_t count = BUF_COUNT(stored_place, &r->places);
    const stored_place *p =
        count > 0 ? bsearch(&index, r->places.data, count, sizeof *p, by_index) : NULL;
    *out = (block_place){.offset = -1, .length = -1};
    if (p != NULL) {
        *out = (block_place){p->offset, p->length,
                             span_of(r->place_strings.data + p->at, p->label_size),
                             .table = p->table, .cell_count = p->cell_count};
        if (p->text_size != NO_TEXT) {
            out->text = span_of(out->label.data + p->label_size, p->text_size);
        }
        out->cells = span_of(out->label.data + p->label_size + out->text.size + 1, p->cells_size);
    }
    return p != NULL;
}

static const char *text_or_null(buf *text) {
    return text->size > 0 ? buf_cstring(text) : NULL;
}

mlss_status report_finish(full_report *r) {
    r->public.info = r->info;
    r->public.signer = text_or_null(&r->signer);
    r->public.detail = text_or_null(&r->detail);
    r->public.advice = text_or_null(&r->advice);
    if (r->signer.failed || r->detail.failed || r->advice.failed || r->changes.failed ||
        r->labels.failed || r->anchors.failed || r->extras.failed || r->extra_strings.failed) {
        return fail_memory();
    }
    r->public.change_count = BUF_COUNT(mlss_change, &r->changes);
    const char *label = (const char *)r->labels.data;
    for (size_t k = 0; k < r->public.change_count; k++) {
        mlss_change *change = &BUF_ITEMS(mlss_change, &r->changes)[k];
        change->label = label;
        label += change->label_size + 1;
        block_place first;
        if (change->current_first > 0 && change->scope != MLSS_SCOPE_COLUMN &&
            report_place(r, (size_t)change->current_first - 1, &first)) {
            change->text = (const char *)first.text.data;
            change->text_size = first.text.size;
        }
    }
    for (size_t k = 0; k < BUF_COUNT(stored_extra, &r->extras); k++) {
        set_extra(r, &BUF_ITEMS(stored_extra, &r->extras)[k]);
    }
    return MLSS_OK;
}

const mlss_change *mlss_report_change(const mlss_report *report, size_t index) {
    const full_report *r = (const full_report *)report;
    return index < report->change_count ? &BUF_ITEMS(mlss_change, &r->changes)[index] : NULL;
}

void mlss_report_free(mlss_report *report) {
    full_report *r = (full_report *)report;
    if (r == NULL) {
        return;
    }
    mlss_info_free(r->info);
    buf *owned[] = {&r->signer, &r->detail,        &r->advice,      &r->changes,
                    &r->labels, &r->anchors,       &r->places,      &r->place_strings,
                    &r->extras, &r->extra_strings, &r->place_tables};
    for (size_t i = 0; i < COUNT_OF(owned); i++) {
        buf_free(owned[i]);
    }
    free(r);
}

const char *mlss_verdict_name(mlss_verdict verdict) {
    static const char *const names[] = {"unauthentic", "intact", "modified", "appended",
                                        "reformatted", "filled", "redacted"};
    return (size_t)verdict < COUNT_OF(names) ? names[verdict] : NULL;
}

const char *mlss_kind_name(mlss_kind kind) {
    static const char *const names[] = {"modified", "inserted", "deleted", "moved",
                                        "unproven", "filled",   "redacted"};
    return (size_t)kind < COUNT_OF(names) ? names[kind] : NULL;
}
