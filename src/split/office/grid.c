/* A cell's block holds its column, and not its row. A new row starts wherever the column does not
 * rise. Where that would mislead, a block between the cells says how many rows are empty. */
#include "split/office/grid.h"

#include <stdlib.h>

#define MAX_SHEET_NAME 1024 /* every label repeats it */

typedef struct field_pattern {
    const char *text;
    place named; /* the column that it spells out, and the row; each may be 0 */
} field_pattern;

void write_place(buf *out, place at) {
    buf_varint(out, at.row);
    buf_varint(out, at.column);
}

static buf *start_label(grid *g, const char *more) {
    buf *label = &g->package->label;
    label->size = 0;
    buf_span(label, buf_view(&g->name));
    buf_text(label, more);
    return label;
}

static span cell_label(grid *g, place at) {
    buf *label = start_label(g, "!");
    write_column(label, at.column);
    buf_decimal(label, at.row);
    return buf_view(label);
}

/* ---- Blocks -------------------------------------------------------------------------------- */

static mlss_status give_gap(grid *g, uint32_t row) {
    package *p = g->package;
    uint32_t empty = row - g->given.row - 1;
    buf *label = start_label(g, empty == 0   ? ", start of row "
                                : empty == 1 ? ", empty row "
                                             : ", empty rows ");
    buf_decimal(label, g->given.row + 1);
    if (empty > 1) {
        buf_u8(label, '-');
        buf_decimal(label, row - 1);
    }
    p->content.size = 0;
    buf_u8(&p->content, 'G');
    buf_varint(&p->content, empty);
    return package_give(p, (split_block){.name = span_text("G")});
}

/* A field keeps its number as written, so that filling it changes no other block. */
static bool add_value(grid *g, place at, const cell *c, bool in_field) {
    buf *content = &g->package->content;
    g->number.size = 0;
    bool is_number = c->kind == CELL_NUMBER && write_number(&g->number, c->value);
    content->failed |= g->number.failed;
    buf_u8(content, (uint8_t)c->kind);
    buf_string(content, c->type);
    buf_span(content, is_number && !in_field ? buf_view(&g->number) : c->value);
    if (is_number && !in_field && !span_equal(buf_view(&g->number), c->value)) {
        write_place(&g->digits.bytes, at);
        buf_string(&g->digits.bytes, c->value);
    }
    return c->plain && (is_number || c->kind != CELL_NUMBER);
}

static mlss_status give_cell(grid *g, place at, const cell *c, bool in_field) {
    package *p = g->package;
    bool starts_row = at.row > g->given.row;
    if (at.row > g->given.row + 1 || (starts_row && at.column > g->given.column)) {
        TRY(give_gap(g, at.row));
    }
    g->given = at;
    p->content.size = 0;
    buf_u8(&p->content, 'C');
    buf_varint(&p->content, at.column);
    size_t name_size = p->content.size;
    bool plain = add_value(g, at, c, in_field);
    if (sink_wants_label(p->out)) {
        (void)cell_label(g, at);
    }
    return package_give(
        p, (split_block){.name = span_of(p->content.data, name_size),
                         .frame = span_of(p->content.data, in_field && plain ? name_size : 0),
                         .text = c->shown,
                         .rank = !starts_row});
}

/* ---- Fields -------------------------------------------------------------------------------- */

static int by_column(const void *left, const void *right) {
    uint32_t a = ((const field_pattern *)left)->named.column;
    uint32_t b = ((const field_pattern *)right)->named.column;
    return (a > b) - (a < b);
}

/* "B*" is column B, and not BA too. */
static bool matches(grid *g, const field_pattern *f, place at) {
    return (f->named.column == 0 || f->named.column == at.column) &&
           (f->named.row == 0 || f->named.row == at.row) &&
           text_matches(f->text, cell_label(g, at));
}

static mlss_status find_fields(grid *g) {
    span patterns = g->package->patterns;
    g->fields.size = g->last_field_row = 0;
    for (size_t at = 0; at < patterns.size;) {
        field_pattern f = {(const char *)patterns.data + at, {0, 0}};
        at += strlen(f.text) + 1;
        const char *end = strrchr(f.text, '!');
        end = end != NULL ? end + 1 + read_place(end + 1, &f.named) : "";
        f.named.row = *end == 0 && f.named.column > 0 ? f.named.row : 0;
        if (f.named.row > 0 && (f.named.row > MAX_ROW || !matches(g, &f, f.named))) {
            continue;
        }
        g->last_field_row = MAX(g->last_field_row, f.named.row);
        buf_add(&g->fields, &f, sizeof f);
    }
    qsort(buf_items(&g->fields), BUF_COUNT(field_pattern, &g->fields), sizeof(field_pattern),
          by_column);
    return buf_status(&g->fields);
}

bool grid_is_field(grid *g, place at) {
    for (size_t k = 0; k < BUF_COUNT(field_pattern, &g->fields); k++) {
        if (matches(g, &BUF_ITEMS(field_pattern, &g->fields)[k], at)) {
            return true;
        }
    }
    return false;
}

/* A file leaves most empty cells out. Those before `end` that a pattern names get their blocks. */
static mlss_status give_absent_fields(grid *g, place end) {
    static const cell empty = {.kind = CELL_EMPTY, .plain = true};
    size_t count = BUF_COUNT(field_pattern, &g->fields);
    for (; count > 0 && g->passed.row <= end.row; g->passed = (place){g->passed.row + 1, 0}) {
        TRY(g->passed.row < end.row ? package_spend(g->package, STEP_COST) : MLSS_OK);
        for (size_t k = 0; k < count; k++) {
            const field_pattern *f = &BUF_ITEMS(field_pattern, &g->fields)[k];
            place at = {g->passed.row, f->named.column};
            if (at.column > g->passed.column && (at.row < end.row || at.column < end.column) &&
                matches(g, f, at)) {
                TRY(give_cell(g, at, &empty, true));
                g->passed = at;
            }
        }
    }
    g->passed = end;
    return MLSS_OK;
}

/* ---- Sheets -------------------------------------------------------------------------------- */

mlss_status grid_start(grid *g, const char *name) {
    package *p = g->package;
    name = name != NULL ? name : "";
    if (strlen(name) > MAX_SHEET_NAME) {
        return fail(MLSS_E_LIMIT, "the name of a sheet is longer than %d bytes", MAX_SHEET_NAME);
    }
    g->name.size = p->content.size = 0;
    buf_text(&g->name, name);
    TRY(buf_status(&g->name));
    g->given = (place){0, MAX_COLUMN};
    g->passed = (place){1, 0};
    TRY(find_fields(g));
    (void)start_label(g, ", name");
    buf_u8(&p->content, 'S');
    buf_text(&p->content, name);
    return package_give(p, (split_block){.name = span_text("S")});
}

mlss_status grid_add(grid *g, place at, const cell *c) {
    TRY(give_absent_fields(g, at));
    bool in_field = grid_is_field(g, at);
    if (c->kind != CELL_EMPTY || in_field) {
        TRY(give_cell(g, at, c, in_field));
    }
    TRY(stream_settle(g->package, &g->formatting));
    TRY(stream_settle(g->package, &g->computed));
    return stream_settle(g->package, &g->digits);
}

/* An empty one gets its block too, as a report could not name one that is gone. */
static mlss_status give_stream(grid *g, stream *s, char kind, const char *label) {
    (void)start_label(g, label);
    return stream_give(g->package, s, kind, span_text(""));
}

mlss_status grid_finish(grid *g) {
    if (g->passed.column > 0 || g->last_field_row > 0) {
        TRY(give_absent_fields(g, (place){MAX(g->passed.row, g->last_field_row), MAX_COLUMN + 1}));
    }
    TRY(give_stream(g, &g->computed, 'V', ", computed values"));
    TRY(give_stream(g, &g->digits, 'D', ", numbers as written"));
    return give_stream(g, &g->formatting, 'F', ", formatting");
}

void grid_free(grid *g) {
    buf *owned[] = {&g->name,         &g->formatting.bytes, &g->computed.bytes,
                    &g->digits.bytes, &g->fields,           &g->number};
    for (size_t k = 0; k < COUNT_OF(owned); k++) {
        buf_free(owned[k]);
    }
}
