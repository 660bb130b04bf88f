/* What happened to a table as a whole, where that says more than its rows can: columns that came,
 * went, moved or were rewritten, and rows in another order. */
#include "message/kinds.h"

#define FEW_ROWS 8 /* so few modified rows are better listed, even if they are most of a table */

/* A table as it was signed, and as it is. */
typedef struct table_pair {
    const table_summary *then, *now;
    const column_summary *old_columns, *columns;
    uint32_t partners[MAX_COLUMNS_SIGNED];
    bool shifted; /* it has every signed column, but not only those or not in their order */
} table_pair;

static size_t signed_table_count(const message *m) {
    return BUF_COUNT(table_summary, &m->claims->tables.tables);
}

static bool pair_table(const message *m, size_t k, table_pair *p) {
    p->then = &BUF_ITEMS(table_summary, &m->claims->tables.tables)[k];
    p->now = summary_named(&m->tables, p->then->name);
    if (p->now == NULL) {
        return false;
    }
    p->old_columns = columns_of(&m->claims->tables, p->then);
    p->columns = columns_of(&m->tables, p->now);
    p->shifted = pair_columns(p->old_columns, p->then->column_count, p->columns,
                              p->now->column_count, p->partners);
    return true;
}

mlss_status tables_open(message *m, bool *shifted) {
    buf_span(&m->tables_section, buf_view(&m->division.blocks.tables));
    TRY(buf_status(&m->tables_section));
    TRY(summaries_read(buf_view(&m->tables_section), block_count(&m->division.blocks), &m->tables));
    table_pair p;
    for (size_t k = 0; k < signed_table_count(m); k++) {
        *shifted |= pair_table(m, k, &p) && p.shifted;
    }
    return MLSS_OK;
}

static void name_column(buf *out, const column_summary *columns, size_t k) {
    buf_span(out, columns[k].name);
    if (columns[k].name.size == 0) {
        buf_decimal(out, k + 1);
    }
}

/* A column runs through every row, so its change has the whole table for its blocks. */
static void tell_column(message *m, const table_pair *p, mlss_kind kind, size_t k) {
    full_report *r = m->report;
    const column_summary *columns = kind == MLSS_KIND_DELETED ? p->old_columns : p->columns;
    size_t label_start = r->labels.size;
    buf_span(&r->labels, p->now->name);
    buf_text(&r->labels, p->now->name.size > 0 ? " column " : "column ");
    name_column(&r->labels, columns, k);
    edit e = {.kind = kind,
              p->then->first,
              kind == MLSS_KIND_INSERTED ? 0 : p->then->count,
              p->now->first,
              kind == MLSS_KIND_DELETED ? 0 : p->now->count};
    report_add(r, &e, -1, -1, label_start);
    report_last(r)->scope = MLSS_SCOPE_COLUMN;
    m->reshaped = true;
}

/* The columns outside a longest run that kept its order have moved. */
static void tell_moved_columns(message *m, const table_pair *p) {
    size_t count = p->then->column_count;
    uint16_t longest[MAX_COLUMNS_SIGNED]; /* of the runs that start with each */
    uint16_t wanted = 0;
    for (size_t k = count; k-- > 0;) {
        longest[k] = p->partners[k] != NO_COLUMN;
        for (size_t later = k + 1; longest[k] > 0 && later < count; later++) {
            if (p->partners[later] > p->partners[k] && longest[later] >= longest[k]) {
                longest[k] = (uint16_t)(longest[later] + 1);
            }
        }
        wanted = MAX(wanted, longest[k]);
    }
    for (uint32_t k = 0, least = 0; k < count; k++) {
        if (wanted > 0 && longest[k] == wanted && p->partners[k] >= least) {
            least = p->partners[k];
            wanted--;
        } else if (p->partners[k] != NO_COLUMN) {
            tell_column(m, p, MLSS_KIND_MOVED, p->partners[k]);
        }
    }
}

static void tell_layout(message *m, const table_pair *p) {
    bool signed_before[MAX_COLUMNS_SIGNED] = {false};
    for (size_t k = 0; k < p->then->column_count; k++) {
        if (p->partners[k] == NO_COLUMN) {
            tell_column(m, p, MLSS_KIND_DELETED, k);
        } else {
            signed_before[p->partners[k]] = true;
        }
    }
    for (size_t k = 0; k < p->now->column_count; k++) {
        if (!signed_before[k]) {
            tell_column(m, p, MLSS_KIND_INSERTED, k);
        }
    }
    tell_moved_columns(m, p);
}

static uint32_t overlap(uint32_t start, uint32_t count, const table_summary *t) {
    uint32_t end = MIN(start + count, t->first + t->count);
    return end - MIN(MAX(start, t->first), end);
}

static uint64_t rows_listed(const buf *edits, const table_summary *then, bool unproven) {
    uint64_t count = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        count += !unproven || e.kind == MLSS_KIND_UNPROVEN ? overlap(e.j, e.signed_count, then) : 0;
    }
    return count;
}

static void add_part(buf *edits, edit e, bool before, const table_pair *p) {
    uint32_t j = before ? 0 : p->then->first + p->then->count;
    uint32_t i = before ? 0 : p->now->first + p->now->count;
    uint32_t signed_count =
        overlap(e.j, e.signed_count,
                &(table_summary){.first = j, before ? p->then->first : UINT32_MAX - j});
    uint32_t current_count =
        overlap(e.i, e.current_count,
                &(table_summary){.first = i, before ? p->now->first : UINT32_MAX - i});
    bool whole = signed_count == e.signed_count && current_count == e.current_count;
    mlss_kind kind = whole || e.kind == MLSS_KIND_INSERTED || e.kind == MLSS_KIND_DELETED ||
                             (e.kind == MLSS_KIND_MODIFIED && signed_count == current_count)
                         ? e.kind
                         : MLSS_KIND_UNPROVEN;
    edits_add(edits, (edit){kind, MAX(e.j, j), signed_count, MAX(e.i, i), current_count, e.flags});
}

/* Puts one edit in the place of all that concern the table, or with no flags none. */
static mlss_status replace_edits(message *m, const table_pair *p, mlss_kind kind, unsigned flags) {
    buf old = m->edits;
    m->edits = (buf){0};
    for (size_t k = 0; k < BUF_COUNT(edit, &old); k++) {
        add_part(&m->edits, BUF_ITEMS(edit, &old)[k], true, p);
    }
    if (flags != 0) {
        edits_add(&m->edits, (edit){kind, p->then->first, p->then->count, p->now->first,
                                    p->now->count, flags});
    }
    for (size_t k = 0; k < BUF_COUNT(edit, &old); k++) {
        add_part(&m->edits, BUF_ITEMS(edit, &old)[k], false, p);
    }
    buf_free(&old);
    return buf_status(&m->edits);
}

static bool column_is_proven(const table_pair *p, size_t k) {
    return p->partners[k] != NO_COLUMN &&
           digest_equal(&p->old_columns[k].cells, &p->columns[p->partners[k]].cells);
}

static void remark_on_table(const message *m, const table_pair *p, const char *words) {
    report_remark(m->report, "");
    buf_span(&m->report->detail, p->now->name);
    buf_printf(&m->report->detail, "%s%s", p->now->name.size > 0 ? ": " : "", words);
}

static void remark_on_proven_columns(const message *m, const table_pair *p, size_t proven) {
    buf *detail = &m->report->detail;
    remark_on_table(m, p, proven == 1 ? "column " : "columns ");
    for (size_t k = 0, told = 0; k < p->then->column_count; k++) {
        if (column_is_proven(p, k)) {
            told++;
            buf_text(detail, told == 1 ? "" : told == proven ? " and " : ", ");
            name_column(detail, p->columns, p->partners[k]);
        }
    }
    buf_printf(detail, " %s as signed, in every row", proven == 1 ? "is" : "are");
    m->report->public.proven_columns += proven;
}

/* So one table that changed throughout does not leave its neighbours unproven. */
static bool is_untouched(const table_pair *p) {
    return !digest_equal(&p->then->in_order, &(digest){{0}}) && p->then->count == p->now->count &&
           digest_equal(&p->then->in_order, &p->now->in_order);
}

static bool is_reordered(const table_pair *p) {
    return p->then->count == p->now->count && !p->then->keyed && !p->now->keyed &&
           !is_untouched(p) && digest_equal(&p->then->sorted, &p->now->sorted);
}

static mlss_status tell_by_columns(message *m, const table_pair *p, bool most_rows) {
    size_t proven = 0;
    for (size_t k = 0; k < p->then->column_count; k++) {
        proven += column_is_proven(p, k);
    }
    bool narrower = p->now->column_count > 0 && p->now->column_count < p->then->column_count;
    bool named_alike = false;
    for (size_t k = 0; k < p->then->column_count; k++) {
        named_alike |= p->partners[k] != NO_COLUMN;
    }
    if (most_rows && (proven > 0 || (narrower && named_alike))) {
        tell_layout(m, p);
    }
    for (size_t k = 0; most_rows && proven > 0 && k < p->then->column_count; k++) {
        if (p->partners[k] != NO_COLUMN && !column_is_proven(p, k)) {
            tell_column(m, p, MLSS_KIND_MODIFIED, p->partners[k]);
        }
    }
    if (proven > 0) {
        remark_on_proven_columns(m, p, proven);
    }
    bool explained = most_rows && proven > 0 && p->then->count == p->now->count &&
                     digest_equal(&p->then->rest, &p->now->rest) && m->reshaped;
    if (explained && rows_listed(&m->edits, p->then, true) > 0) {
        report_remark(
            m->report,
            "more rows differ than the signature can name, and it need not be all of them");
    }
    return explained ? replace_edits(m, p, MLSS_KIND_MODIFIED, EDIT_TOLD) : MLSS_OK;
}

static mlss_status tell_table(message *m, const table_pair *p) {
    uint64_t listed = rows_listed(&m->edits, p->then, false);
    bool vague = rows_listed(&m->edits, p->then, true) > 0;
    if (vague && !m->division.unordered && is_untouched(p)) {
        return replace_edits(m, p, MLSS_KIND_MODIFIED, 0);
    }
    if (m->division.in_signed_columns && p->shifted) {
        tell_layout(m, p);
        remark_on_table(m, p, "rows were compared in the signed columns only");
    } else if (listed > 0 && is_reordered(p) && !m->division.unordered) {
        remark_on_table(m, p, "the same rows, in another order");
        return vague || 2 * listed > p->then->count
                   ? replace_edits(m, p, MLSS_KIND_MOVED, EDIT_REORDERED)
                   : MLSS_OK;
    } else if (vague || (2 * listed > p->then->count &&
                         (listed > FEW_ROWS || p->now->column_count != p->then->column_count))) {
        return tell_by_columns(m, p, 2 * listed > p->then->count);
    }
    return MLSS_OK;
}

mlss_status tables_tell(message *m) {
    table_pair p;
    for (size_t k = 0; k < signed_table_count(m); k++) {
        TRY(pair_table(m, k, &p) ? tell_table(m, &p) : MLSS_OK);
    }
    return MLSS_OK;
}

static void name_columns_of(message *m, size_t index, const table_pair *p,
                            const row_difference *rows, size_t count) {
    bool projected = m->division.in_signed_columns && p->shifted;
    size_t width = p->then->column_count;
    buf name = {0};
    for (size_t k = 0; k < width && (projected || width == p->now->column_count); k++) {
        size_t row = 0;
        while (row < count &&
               !marks_differ_in(m->claims->spec.splitter->flags, rows[row].marks, width, k)) {
            row++;
        }
        if (row < count) {
            name.size = 0;
            name_column(&name, p->columns, projected ? p->partners[k] : k);
            buf_u8(&name, 0);
            report_extend(m->report, index, EXTRA_COLUMNS, buf_view(&name));
        }
    }
    m->report->extras.failed |= name.failed;
    buf_free(&name);
}

void tables_name_columns(message *m) {
    const buf *differences = &m->division.blocks.differences;
    const row_difference *next = BUF_ITEMS(row_difference, differences);
    const row_difference *end = next + BUF_COUNT(row_difference, differences);
    table_pair p = {0};
    size_t table = 0;
    for (size_t k = 0; k < BUF_COUNT(mlss_change, &m->report->changes) && next < end; k++) {
        mlss_change change = BUF_ITEMS(mlss_change, &m->report->changes)[k];
        if (change.kind != MLSS_KIND_MODIFIED || change.scope != MLSS_SCOPE_BLOCKS) {
            continue;
        }
        while (next < end && next->i + 1 < change.current_first) {
            next++;
        }
        size_t count = 0;
        while (next + count < end && next[count].i < change.current_last) {
            count++;
        }
        while (count > 0 && table < signed_table_count(m) &&
               (p.now == NULL || p.now->first + p.now->count <= next->i)) {
            (void)pair_table(m, table++, &p);
        }
        if (count > 0 && p.now != NULL && overlap(next->i, 1, p.now) > 0) {
            name_columns_of(m, k, &p, next, count);
        }
    }
}
