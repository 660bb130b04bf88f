/* The changes, each with its text as it is now, among its neighbours. A card holds a screenful of
 * them, so that a table's header is never far from its rows. */
#include "report/html.h"

#define FEW_CHANGES 10
#define CARD_ROWS 30
#define FILLED_BLOCKS 20             /* a filled value is what the reader came for */
#define TOP_ROWS 4                   /* under a change to a column */
#define MOST_BYTES ((size_t)3 << 20) /* once the page is so large, changes get only a heading */

typedef struct card {
    const page *page;
    size_t first, end; /* its changes */
    size_t table;      /* of all its rows, or 0 if they are shown as text */
    bool bare;         /* it shows no blocks */
    column_choice columns;
    uint64_t next; /* the block after the last that it has shown */
} card;

static bool is_numbered(const page *p) {
    return (p->format->flags & SPLIT_NUMBERED) != 0;
}

static uint64_t context_of(const page *p) {
    size_t count = p->report->change_count;
    return count <= FEW_CHANGES ? SHOWN_CONTEXT : count <= SHOWN_IN_CONTEXT;
}

/* ---- Headings ---------------------------------------------------------------------------- */

static bool is_reordered(const mlss_change *change) {
    return change->kind == MLSS_KIND_MOVED && change->scope == MLSS_SCOPE_BLOCKS &&
           change->signed_first == change->current_first && signed_blocks_of(change) > 1;
}

static bool has_shifted(const page *p, const mlss_change *change) {
    return is_numbered(p) && change->scope == MLSS_SCOPE_BLOCKS && change->signed_first > 0 &&
           (change->signed_first != change->current_first ||
            change->signed_last != change->current_last);
}

static void add_kind(const page *p, const mlss_change *change) {
    buf words = {0};
    if (change->scope == MLSS_SCOPE_GROUP) {
        buf_text(&words, "changed");
    } else if (is_reordered(change)) {
        buf_text(&words, "in another order");
    } else if (change->kind == MLSS_KIND_DELETED && change->scope == MLSS_SCOPE_BLOCKS &&
               change->signed_first > 0) {
        html_count(&words, signed_blocks_of(change), p->format->unit);
        buf_text(&words, " deleted");
    }
    html_kind(p->out, change->kind, words.size > 0 ? buf_cstring(&words) : NULL);
    p->out->failed |= words.failed;
    buf_free(&words);
}

static void add_column_names(buf *out, const mlss_change *change) {
    size_t count = 0;
    for (size_t at = 0; at < change->columns_size; at += strlen(change->columns + at) + 1) {
        bool alone = strlen(change->columns) + 1 == change->columns_size;
        buf_text(out, at > 0 ? ", " : " <span class=\"how\">in column");
        buf_text(out, at > 0 ? "" : alone ? " " : "s ");
        if (count++ == SHOWN_COLUMNS) {
            buf_text(out, "&hellip;");
            break;
        }
        html_text(out, span_text(change->columns + at));
    }
    buf_text(out, count > 0 ? "</span>" : "");
}

static void add_bytes(const page *p, const mlss_change *change) {
    if (change->offset < 0 || change->length <= 0) {
        return;
    }
    bool label_has_range = (p->format->flags & SPLIT_RANGES) || p->report->current_blocks == 0;
    buf_text(p->out, label_has_range ? " <span class=\"how\">" : " <span class=\"note bytes\">");
    html_size(p->out, (uint64_t)change->length);
    if (!label_has_range) {
        buf_text(p->out, " at byte ");
        buf_decimal(p->out, (uint64_t)change->offset);
    }
    buf_text(p->out, "</span>");
}

static void add_heading(const card *c, const mlss_change *change) {
    const page *p = c->page;
    buf *out = p->out;
    buf_printf(out, "<tr class=\"what\"><td colspan=\"%zu\"><h3>", 2 + MAX(c->columns.count, 1));
    add_kind(p, change);
    buf_text(out, " <span class=\"label\">");
    /* The JSON Pointer to a whole document is empty. */
    html_label(out, change->label_size > 0 ? span_of(change->label, change->label_size)
                                           : span_text("\"\""));
    buf_text(out, "</span>");
    add_column_names(out, change);
    if (change->note != NULL) {
        buf_text(out, " <span class=\"how\">");
        html_label(out, span_text(change->note));
        buf_text(out, "</span>");
    }
    if (has_shifted(p, change)) {
        buf_text(out, " <span class=\"note\">was ");
        html_range(out, p->format->unit, change->signed_first, change->signed_last);
        buf_text(out, "</span>");
    }
    add_bytes(p, change);
    buf_text(out, "</h3></td></tr>\n");
}

/* ---- Which blocks are shown -------------------------------------------------------------- */

static size_t table_at(const page *p, uint64_t block) {
    block_place place;
    (void)report_place(p->full, (size_t)block, &place);
    return place.table;
}

/* The first of a change's own blocks. */
static stretch excerpt_of(const page *p, size_t index) {
    stretch own = blocks_of(p, index);
    uint64_t most = p->changes[index].kind == MLSS_KIND_FILLED ? FILLED_BLOCKS
                    : context_of(p) > 0                        ? SHOWN_BLOCKS
                                                               : SHOWN_BLOCKS / 2;
    return (stretch){own.start, MIN(own.end, own.start + most)};
}

static bool was_in_table(const page *p, const mlss_change *change, size_t table) {
    const summaries *all = p->division->signed_tables;
    span name = report_table(p->full, table).name;
    const table_summary *then = all != NULL ? summary_named(all, name) : NULL;
    return name.size == 0 || (then != NULL && change->signed_first > then->first &&
                              change->signed_last <= (uint64_t)then->first + then->count);
}

/* The table that has all of a change, or 0. */
static size_t table_of(const page *p, size_t index) {
    stretch own = excerpt_of(p, index);
    size_t table = table_at(p, own.start);
    if (index < p->column_changes) {
        bool is_own =
            table > 0 && report_table(p->full, table).first == own.start &&
            span_starts(span_text(p->changes[index].label), report_table(p->full, table).name);
        return is_own ? table : 0;
    }
    if (own.end > own.start) {
        return table_at(p, own.end - 1) == table ? table : 0;
    }
    size_t before = own.start > 0 ? table_at(p, own.start - 1) : 0;
    if (before > 0 && (before == table || was_in_table(p, &p->changes[index], before))) {
        return before;
    }
    return table > 0 && was_in_table(p, &p->changes[index], table) ? table : 0;
}

/* Neighbours are shown as unchanged, so they stop short of the changes on either side. */
static stretch with_neighbours(const page *p, size_t index) {
    stretch own = blocks_of(p, index);
    uint64_t context = context_of(p);
    uint64_t lowest = index > p->column_changes ? blocks_of(p, index - 1).end : 0;
    uint64_t highest = index + 1 < p->report->change_count ? blocks_of(p, index + 1).start
                                                           : p->report->current_blocks;
    return (stretch){MIN(own.start, MAX(lowest, own.start - MIN(own.start, context))),
                     MAX(own.end, MIN(highest, own.end + context))};
}

static bool can_show(const card *c, uint64_t block) {
    block_place place;
    return !c->bare && report_place(c->page->full, (size_t)block, &place) &&
           place.text.data != NULL && (c->table == 0 || place.table == c->table);
}

/* ---- Rows -------------------------------------------------------------------------------- */

/* `change` is NULL for a neighbour. */
static void start_row(buf *out, const mlss_change *change) {
    if (change == NULL) {
        buf_text(out, "<tr><td class=\"sign\"></td>");
        return;
    }
    buf_text(out, "<tr class=\"own\"><td class=\"sign\">");
    html_glyph(out, change->kind);
    buf_printf(out, "<span class=\"spoken\">%s</span></td>", mlss_kind_name(change->kind));
}

static void add_row(card *c, uint64_t block, const mlss_change *change) {
    const page *p = c->page;
    block_place place;
    (void)report_place(p->full, (size_t)block, &place);
    start_row(p->out, change);
    buf_text(p->out, "<th scope=\"row\">");
    if (is_numbered(p)) {
        buf_decimal(p->out, block + 1);
    } else {
        /* The caption has the table's name already. */
        cursor label = cursor_on(place.label);
        span name = c->columns.table.name;
        (void)cursor_take(&label,
                          name.size > 0 && span_starts(place.label, name) ? name.size + 1 : 0);
        html_label(p->out, label.rest);
    }
    buf_text(p->out, "</th>");
    if (c->table > 0) {
        columns_add_cells(p, &c->columns, block, change);
    } else {
        buf_text(p->out, "<td>");
        html_text(p->out, place.text);
        buf_text(p->out, "</td>");
    }
    buf_text(p->out, "</tr>\n");
    c->next = block + 1;
}

/* A header is shown already. And a row as text would not show that one of its columns changed. */
static bool suits_as_neighbour(const card *c, uint64_t block) {
    return c->table > 0 ? block != c->columns.table.header
                        : c->page->column_changes == 0 || table_at(c->page, block) == 0;
}

static void add_neighbours(card *c, uint64_t from, uint64_t to) {
    for (uint64_t block = MAX(from, c->next); block < to; block++) {
        if (can_show(c, block) && suits_as_neighbour(c, block)) {
            add_row(c, block, NULL);
        }
    }
}

/* Stands for the `left` blocks of a change that are not shown, or for those that are gone. */
static void add_stand_in(const card *c, const mlss_change *change, uint64_t left) {
    buf *out = c->page->out;
    start_row(out, change);
    buf_printf(out, "<td></td><td colspan=\"%zu\"><em>", MAX(c->columns.count, 1));
    if (left > 0) {
        buf_text(out, "and ");
        html_count(out, left, c->page->format->unit);
        buf_text(out, " more");
    } else {
        buf_text(out, change->kind == MLSS_KIND_DELETED ? "deleted here" : "nothing is here now");
    }
    buf_text(out, "</em></td></tr>\n");
}

/* Among many changes, a row with its symbol says enough. */
static bool needs_heading(const card *c, size_t index) {
    const mlss_change *change = &c->page->changes[index];
    stretch own = blocks_of(c->page, index);
    return context_of(c->page) > 0 || own.end != own.start + 1 || !can_show(c, own.start) ||
           change->note != NULL || change->kind == MLSS_KIND_MOVED;
}

static void add_excerpt(card *c, size_t index) {
    const mlss_change *change = &c->page->changes[index];
    stretch own = blocks_of(c->page, index);
    stretch all = with_neighbours(c->page, index);
    bool has_text = can_show(c, own.start) || (own.end == own.start && can_show(c, all.start));
    if (all.start == all.end || !has_text || !has_place(c->page, index)) {
        return;
    }
    add_neighbours(c, all.start, own.start);
    uint64_t block = own.start;
    for (; block < excerpt_of(c->page, index).end && can_show(c, block); block++) {
        add_row(c, block, change);
    }
    if (block < own.end || own.end == own.start) {
        add_stand_in(c, change, own.end - block);
    }
    add_neighbours(c, own.end, all.end);
}

/* The first rows of a table whose columns changed, short of any that has a change of its own. */
static void add_top(card *c) {
    const page *p = c->page;
    const place_table *t = &c->columns.table;
    uint64_t start = t->header != SIZE_MAX ? t->header + 1 : t->first;
    uint64_t end = start + TOP_ROWS;
    for (size_t k = p->column_changes; k < p->report->change_count; k++) {
        stretch own = blocks_of(p, k);
        if (own.start >= end) {
            break;
        }
        end = own.end > start ? own.start : end;
    }
    add_neighbours(c, start, end);
}

/* ---- Cards ------------------------------------------------------------------------------- */

static void note_rows(card *c, size_t index) {
    const page *p = c->page;
    stretch own = excerpt_of(p, index);
    for (uint64_t block = own.start; index >= p->column_changes && block < own.end; block++) {
        columns_note(p, &c->columns, block, &p->changes[index]);
    }
}

/* Takes changes from `first` on, while they are of one table and there is room. */
static void gather(card *c) {
    const page *p = c->page;
    bool of_columns = c->first < p->column_changes;
    size_t table = table_of(p, c->first);
    c->bare = p->out->size > MOST_BYTES;
    c->table = c->bare ? 0 : table;
    if (c->table > 0) {
        columns_start(p, c->table, &c->columns);
    }
    size_t last = of_columns ? p->column_changes : p->report->change_count;
    uint64_t rows = 0;
    for (c->end = c->first; c->end < last && rows < CARD_ROWS; c->end++) {
        if (!is_shown(p, c->end)) {
            continue;
        }
        if (table_of(p, c->end) != table) {
            break;
        }
        stretch own = excerpt_of(p, c->end);
        rows += of_columns ? 1 : MAX(own.end - own.start, 1) + 2 * context_of(p);
        if (c->table > 0) {
            note_rows(c, c->end);
        }
    }
    columns_finish(&c->columns);
}

static void add_card(card *c) {
    const page *p = c->page;
    buf *out = p->out;
    /* A card of cells may scroll sideways, for which a keyboard must be able to reach it. */
    buf_printf(out, "<article%s><table class=\"%s%s\">\n", c->table > 0 ? " tabindex=\"0\"" : "",
               c->table > 0 ? "cells" : "text", is_numbered(p) ? " numbered" : "");
    if (c->table > 0) {
        columns_add_header(p, &c->columns);
    }
    for (size_t k = c->first; k < c->end; k++) {
        if (!is_shown(p, k)) {
            continue;
        }
        buf_printf(out, "<tbody id=\"change-%zu\" class=\"%s\">", k + 1,
                   mlss_kind_name(p->changes[k].kind));
        if (k < p->column_changes || needs_heading(c, k)) {
            add_heading(c, &p->changes[k]);
        }
        if (k >= p->column_changes) {
            add_excerpt(c, k);
        }
        buf_text(out, "</tbody>\n");
    }
    if (c->first < p->column_changes && c->table > 0) {
        buf_text(out, "<tbody>");
        add_top(c);
        buf_text(out, "</tbody>\n");
    }
    buf_text(out, "</table></article>\n");
}

static void add_guide(const page *p) {
    buf_text(p->out, "<p class=\"note\">A signature does not hold the old content, so only what "
                     "the input holds now can be shown.");
    if (has_picture(p)) {
        buf_text(p->out, " A place is given in pixels: its top left corner, and then its size.");
    } else if (p->full->place_tables.size > 0) {
        buf_text(p->out, "<span class=\"narrow\"> A wide table scrolls sideways.</span>");
    }
    buf_text(p->out, "</p>\n");
}

void html_changes(const page *p) {
    add_guide(p);
    for (size_t k = 0; k < p->report->change_count;) {
        if (!is_shown(p, k)) {
            k++;
            continue;
        }
        card c = {.page = p, .first = k};
        gather(&c);
        add_card(&c);
        k = c.end;
    }
}
