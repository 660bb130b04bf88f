/* The cells of rows under their header: which columns to show, and which to mark. */
#include "report/html.h"

#include <stdlib.h>

#define LONG_CELL 24                       /* a shorter one never wraps */
#define MOST_MARKED (8 * CELL_CHECKS_SIZE) /* a wider row has no bit for each cell */

static span cell_at(span cells, size_t column) {
    cursor c = cursor_on(cells);
    for (; column > 0; column--) {
        (void)cursor_string(&c);
    }
    return cursor_string(&c);
}

/* The column that a change calls `name`, or NO_COLUMN unless exactly one fits. */
static size_t column_called(const place_table *t, const char *name) {
    size_t found = NO_COLUMN;
    size_t fits = 0;
    cursor names = cursor_on(t->columns);
    for (size_t k = 0; !t->nameless && cursor_more(&names); k++) {
        if (span_equal(cursor_string(&names), span_text(name))) {
            found = k;
            fits++;
        }
    }
    if (fits > 0) {
        return fits == 1 ? found : NO_COLUMN;
    }
    char *end = NULL;
    unsigned long number = strtoul(name, &end, 10);
    return *end == '\0' && number > 0 && number <= t->column_count ? number - 1 : NO_COLUMN;
}

void columns_start(const page *p, size_t table, column_choice *c) {
    *c = (column_choice){.table = report_table(p->full, table)};
    c->width = c->table.column_count;
    size_t name_at = c->table.name.size + strlen(c->table.name.size > 0 ? " column " : "column ");
    for (size_t k = 0; k < p->column_changes; k++) {
        const mlss_change *change = &p->changes[k];
        if (change->current_first != c->table.first + 1 || change->label_size < name_at) {
            continue;
        }
        size_t column = column_called(&c->table, change->label + name_at);
        /* A column that was moved and modified must not look as if it had only moved. */
        if (column < MAX_COLUMNS_SIGNED &&
            (c->whole[column] == 0 || change->kind != MLSS_KIND_MOVED)) {
            c->whole[column] = (uint8_t)(change->kind + 1);
        }
    }
}

static int by_row(const void *key, const void *item) {
    uint64_t x = *(const uint64_t *)key;
    uint64_t y = ((const row_difference *)item)->i;
    return (x > y) - (x < y);
}

/* Where a column stood when it was signed, or NO_COLUMN unless its name tells. */
static size_t signed_column(const page *p, const place_table *t, const table_summary *then,
                            size_t column) {
    if (!p->division->in_signed_columns) {
        return column < then->column_count ? column : NO_COLUMN;
    }
    const column_summary *columns = columns_of(p->division->signed_tables, then);
    uint64_t check = check_of(cell_at(t->columns, column));
    size_t found = NO_COLUMN;
    size_t fits = 0;
    for (size_t k = 0; k < then->column_count; k++) {
        found = columns[k].check == check ? k : found;
        fits += columns[k].check == check;
    }
    return fits == 1 && t->columns.size > 0 ? found : NO_COLUMN;
}

/* A change names the columns in which any of its rows differs. This tells them for one row. */
static void find_differences(const page *p, const column_choice *c, uint64_t block,
                             const mlss_change *change, bool differs[MOST_MARKED]) {
    if (change == NULL || change->columns_size == 0) {
        return;
    }
    const buf *all = &p->division->blocks.differences;
    const row_difference *row =
        bsearch(&block, buf_items(all), BUF_COUNT(row_difference, all), sizeof *row, by_row);
    const table_summary *then = summary_named(p->division->signed_tables, c->table.name);
    for (size_t k = 0; row != NULL && then != NULL && k < MIN(c->width, MOST_MARKED); k++) {
        size_t was = c->whole[k] == MLSS_KIND_INSERTED + 1 ? NO_COLUMN
                                                           : signed_column(p, &c->table, then, k);
        differs[k] |= was != NO_COLUMN &&
                      marks_differ_in(p->format->flags, row->marks, then->column_count, was);
    }
}

void columns_note(const page *p, column_choice *c, uint64_t block, const mlss_change *change) {
    block_place place;
    (void)report_place(p->full, (size_t)block, &place);
    c->width = MAX(c->width, place.cell_count);
    find_differences(p, c, block, change, c->differs);
}

/* Columns that changed have the first claim, and the leftmost of the others fill the rest. */
void columns_finish(column_choice *c) {
    size_t width = MIN(c->width, MAX_COLUMNS_SIGNED);
    size_t changed = 0;
    for (size_t k = 0; k < width; k++) {
        changed += c->differs[k] || c->whole[k] != 0;
    }
    size_t others = SHOWN_COLUMNS - MIN(changed, SHOWN_COLUMNS - 1);
    for (size_t k = 0; k < width && c->count < SHOWN_COLUMNS; k++) {
        bool is_other = !c->differs[k] && c->whole[k] == 0;
        if (!is_other || others > 0) {
            others -= is_other;
            c->shown[c->count++] = k;
        }
    }
}

static void open_cell(buf *out, const char *tag, uint8_t whole) {
    buf_printf(out, "<%s", tag);
    if (whole != 0) {
        buf_printf(out, " class=\"whole %s\"", mlss_kind_name((mlss_kind)(whole - 1)));
    }
    buf_text(out, ">");
}

void columns_add_header(const page *p, const column_choice *c) {
    buf *out = p->out;
    if (c->table.name.size > 0 || c->count < c->width) {
        buf_text(out, c->table.name.size > 0 ? "<caption>Table <strong>" : "<caption><strong>");
        html_label(out, c->table.name);
        buf_text(out, "</strong>");
        if (c->count < c->width) {
            buf_printf(out, " (%zu of ", c->count);
            html_count(out, c->width, "column");
            buf_text(out, " are shown)");
        }
        buf_text(out, "</caption>\n");
    }
    buf_text(out, "<thead><tr><th class=\"sign\"><span class=\"spoken\">change</span></th>"
                  "<th><span class=\"spoken\">row</span></th>");
    for (size_t i = 0; i < c->count; i++) {
        size_t k = c->shown[i];
        span name = cell_at(c->table.columns, k);
        open_cell(out, "th scope=\"col\"", c->whole[k]);
        if (c->whole[k] != 0) {
            html_kind(out, (mlss_kind)(c->whole[k] - 1), NULL);
            buf_text(out, " ");
        }
        if (name.size > 0) {
            html_text(out, name);
        } else {
            buf_printf(out, "<bdi>column %zu</bdi>", k + 1);
        }
        buf_text(out, "</th>");
    }
    buf_text(out, "</tr></thead>\n");
}

static void add_value(buf *out, span cell, bool marked) {
    buf_text(out, cell.size > LONG_CELL ? "<div>" : "");
    buf_text(out, marked ? "<mark>" : "");
    if (cell.size > 0) {
        html_text(out, cell);
    } else if (marked) {
        buf_text(out, "<em>empty</em>");
    }
    buf_text(out, marked ? "</mark>" : "");
    buf_text(out, cell.size > LONG_CELL ? "</div>" : "");
}

void columns_add_cells(const page *p, const column_choice *c, uint64_t block,
                       const mlss_change *change) {
    block_place place;
    (void)report_place(p->full, (size_t)block, &place);
    bool differs[MOST_MARKED] = {false};
    find_differences(p, c, block, change, differs);
    cursor cells = cursor_on(place.cells);
    for (size_t i = 0, k = 0; i < c->count; k++) {
        span cell = cursor_string(&cells);
        if (k != c->shown[i]) {
            continue;
        }
        i++;
        bool marked = k < MOST_MARKED && differs[k];
        open_cell(p->out, "td", c->whole[k]);
        add_value(p->out, cell, marked);
        buf_text(p->out, "</td>");
    }
}
