/* Labels and byte ranges for edits. The splitter is asked only about the blocks that are named. */
#include "report/report.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct describer {
    full_report *report;
    const division *division;
    const splitter *format;
    size_t m;
    uint8_t *wanted; /* while places are being found */
} describer;

static bool has_names(const splitter *format) {
    return (format->flags & (SPLIT_NUMBERED | SPLIT_RANGES)) == 0;
}

static bool is_listed(const splitter *format, const edit *e) {
    if (!has_names(format) || (e->flags & EDIT_REORDERED) || e->kind == MLSS_KIND_UNPROVEN ||
        e->kind == MLSS_KIND_DELETED) {
        return false;
    }
    bool is_run = e->kind == MLSS_KIND_INSERTED || e->kind == MLSS_KIND_MOVED;
    return !is_run || (format->flags & SPLIT_LISTED) != 0;
}

static void want(const describer *d, int64_t from, int64_t to, uint8_t what) {
    for (int64_t i = MAX(from, 0); i < MIN(to, (int64_t)d->m); i++) {
        d->wanted[i] |= what;
    }
}

/* `earlier` counts the changes of each kind that come before this edit's. */
static void want_edit(const describer *d, const edit *e, size_t earlier[KIND_COUNT]) {
    int64_t start = e->i;
    int64_t end = start + e->current_count;
    bool listed = is_listed(d->format, e);
    want(d, start, listed ? end : start + 1, WANT_PLACE);
    want(d, end - 1, end, WANT_PLACE);
    want(d, start, e->kind == MLSS_KIND_FILLED ? end : start, WANT_TEXT);
    size_t before = earlier[e->kind];
    if (before < SHOWN_CHANGES) {
        int64_t shown = listed ? (int64_t)(SHOWN_CHANGES - before) : SHOWN_BLOCKS;
        int64_t context = before < SHOWN_IN_CONTEXT ? SHOWN_CONTEXT : end == start;
        want(d, start - context, MIN(end, start + shown), WANT_TEXT);
        want(d, end, end + context, WANT_TEXT);
    }
    earlier[e->kind] += listed ? e->current_count : 1;
}

static mlss_status add_place(void *arg, size_t index, const split_block *block) {
    const describer *d = arg;
    split_block kept = *block;
    kept.table = d->wanted[index] & WANT_TEXT ? block->table : NULL;
    return report_add_place(d->report, index, &kept);
}

static mlss_status find_places(describer *d, const edit *edits, size_t count) {
    d->wanted = array_new(d->m, 1);
    if (d->wanted == NULL) {
        return fail_memory();
    }
    /* The changes so far are those to columns, which the top of their table shows. */
    for (size_t k = 0; k < BUF_COUNT(uint32_t, &d->report->anchors); k++) {
        int64_t top = BUF_ITEMS(uint32_t, &d->report->anchors)[k];
        want(d, top, top + SHOWN_TOP, WANT_TEXT);
    }
    size_t earlier[KIND_COUNT] = {0};
    for (size_t k = 0; k < count; k++) {
        want_edit(d, &edits[k], earlier);
    }
    mlss_status status = division_visit(d->division, d->wanted, add_place, d);
    free(d->wanted);
    return status;
}

static void name_block(const describer *d, size_t i) {
    block_place p;
    if (!has_names(d->format)) {
        buf_printf(&d->report->labels, "%s %zu", d->format->unit, i + 1);
    } else if (report_place(d->report, i, &p)) {
        buf_span(&d->report->labels, p.label);
    }
}

static void name_bytes(buf *label, uint64_t offset, uint64_t length) {
    if (length == 0) {
        buf_printf(label, "at byte %" PRIu64, offset);
    } else {
        buf_printf(label, "bytes %" PRIu64 "-%" PRIu64, offset, offset + length - 1);
    }
}

/* Blocks that are gone have no names any more, so their neighbours say where they were. */
static void name_gap(const describer *d, const edit *e) {
    buf *label = &d->report->labels;
    block_place next;
    if (e->flags & EDIT_NOWHERE) {
        buf_text(label, "somewhere");
    } else if (d->format->flags & SPLIT_RANGES) {
        bool inside = report_place(d->report, e->i, &next);
        name_bytes(label, inside ? (uint64_t)next.offset : d->division->raw.length, 0);
    } else if (d->m == 0) {
        buf_text(label, "the whole input");
    } else if (e->i > 0 && e->i < d->m && has_names(d->format)) {
        buf_text(label, "between ");
        name_block(d, e->i - 1);
        buf_text(label, " and ");
        name_block(d, e->i);
    } else {
        buf_text(label, e->i > 0 ? "after " : "before ");
        name_block(d, e->i > 0 ? e->i - 1 : 0);
    }
}

static void name_run(const describer *d, const edit *e) {
    size_t last = (size_t)e->i + e->current_count - 1;
    if (e->current_count > 1 && !has_names(d->format)) {
        buf_printf(&d->report->labels, "%ss %" PRIu32 "-%zu", d->format->unit, e->i + 1, last + 1);
        return;
    }
    block_place ends[2];
    if (e->current_count > 1 && d->format->label_run != NULL &&
        report_place(d->report, e->i, &ends[0]) && report_place(d->report, last, &ends[1])) {
        d->format->label_run(d->division->source.memory, ends[0].label, ends[1].label,
                             &d->report->labels);
        return;
    }
    name_block(d, e->i);
    if (e->current_count > 1) {
        buf_text(&d->report->labels, " to ");
        name_block(d, last);
    }
}

static void describe(const describer *d, const edit *e) {
    size_t label_start = d->report->labels.size;
    int64_t offset = -1;
    int64_t length = -1;
    if (e->current_count == 0) {
        name_gap(d, e);
        report_add(d->report, e, offset, length, label_start);
        return;
    }
    block_place first;
    block_place last;
    (void)report_place(d->report, e->i, &first);
    (void)report_place(d->report, (size_t)e->i + e->current_count - 1, &last);
    /* A run of named blocks need not be one range of bytes: JSON members are taken in key order. */
    bool contiguous = e->current_count == 1 || (d->format->flags & SPLIT_LISTED) == 0;
    if (first.offset >= 0 && last.offset >= first.offset && contiguous) {
        offset = first.offset;
        length = last.offset + last.length - offset;
    }
    int64_t signed_end = (int64_t)d->division->spec->signed_length;
    bool continues = (e->flags & EDIT_APPENDED) && offset >= 0 && offset < signed_end &&
                     offset + length > signed_end;
    if (continues) {
        length -= signed_end - offset;
        offset = signed_end;
    }
    if (d->format->flags & SPLIT_RANGES) {
        name_bytes(&d->report->labels, (uint64_t)offset, (uint64_t)length);
    } else {
        name_run(d, e);
    }
    report_add(d->report, e, offset, length, label_start);
    if (continues && !(d->format->flags & SPLIT_RANGES)) {
        report_extend(d->report, report_count(d->report) - 1, EXTRA_NOTE,
                      span_text("it continues the last signed "));
        report_extend(d->report, report_count(d->report) - 1, EXTRA_NOTE,
                      span_text(d->format->unit));
    }
    for (uint32_t k = 0; e->kind == MLSS_KIND_FILLED && k < e->current_count; k++) {
        (void)report_place(d->report, (size_t)e->i + k, &first);
        report_extend(d->report, report_count(d->report) - 1, EXTRA_VALUE,
                      span_text(k > 0 ? "\n" : ""));
        report_extend(d->report, report_count(d->report) - 1, EXTRA_VALUE, first.text);
    }
}

static void note_group(const describer *d, const edit *group, bool with_label) {
    buf *words = &d->report->labels; /* borrowed past its end */
    size_t start = words->size;
    bool one = group->current_count == 1;
    if (with_label) {
        name_run(d, group);
    } else {
        buf_text(words, one ? "this " : "these ");
        buf_decimal(words, group->current_count);
    }
    buf_printf(words, " %s where %" PRIu32 " %s signed", one ? "stands" : "stand",
               group->signed_count, group->signed_count == 1 ? "was" : "were");
    report_extend(d->report, report_count(d->report) - 1, EXTRA_NOTE,
                  span_of(buf_view(words).data + start, words->size - start));
    words->size = start;
    report_last(d->report)->scope = MLSS_SCOPE_GROUP;
}

/* Returns how many edits it told of. Numbers stay true however the blocks pair off, and names may
 * not, so a group of named blocks is one change. */
static size_t describe_next(const describer *d, const edit *e, bool more) {
    bool guessed = more && (e->flags & EDIT_GUESSED) && e[1].i == e->i + e->current_count &&
                   (e[1].kind == MLSS_KIND_INSERTED || e[1].kind == MLSS_KIND_DELETED) &&
                   !(d->format->flags & SPLIT_RANGES);
    if (guessed) {
        edit group = {e->kind,
                      e->j,
                      e->signed_count + e[1].signed_count,
                      e->i,
                      e->current_count + e[1].current_count,
                      0};
        describe(d, has_names(d->format) ? &group : e);
        note_group(d, &group, !has_names(d->format));
        return has_names(d->format) ? 2 : 1;
    }
    if (!is_listed(d->format, e)) {
        describe(d, e);
        return 1;
    }
    for (uint32_t step = 0; step < e->current_count; step++) {
        bool paired = e->signed_count > 0;
        describe(d, &(edit){e->kind, e->j + (paired ? step : 0), paired, e->i + step, 1, e->flags});
    }
    return 1;
}

mlss_status describe_edits(full_report *r, const division *s, const buf *edits) {
    describer d = {r, s, s->spec->splitter, BUF_COUNT(digest, division_digests(s)), NULL};
    const edit *all = BUF_ITEMS(edit, edits);
    size_t count = BUF_COUNT(edit, edits);
    if (count > 0 || report_count(r) > 0) {
        TRY(find_places(&d, all, count));
    }
    for (size_t k = 0; k < count;) {
        k += all[k].flags & EDIT_TOLD ? 1 : describe_next(&d, &all[k], k + 1 < count);
    }
    return MLSS_OK;
}

uint64_t describe_pieces(full_report *r, const division *s, const buf *edits) {
    uint64_t listed = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        const edit *e = &BUF_ITEMS(edit, edits)[k];
        uint64_t offset = piece_start(s, e->i);
        uint64_t length = piece_start(s, (uint64_t)e->i + e->current_count) - offset;
        uint64_t signed_bytes = e->flags & EDIT_APPENDED ? s->spec->signed_length - offset : 0;
        offset += signed_bytes;
        length -= signed_bytes;
        size_t label_start = r->labels.size;
        name_bytes(&r->labels, offset, length);
        report_add(r, &(edit){.kind = e->kind}, length > 0 ? (int64_t)offset : -1,
                   length > 0 ? (int64_t)length : -1, label_start);
        listed += length;
    }
    return listed;
}
