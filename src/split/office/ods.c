/* OpenDocument spreadsheets. Repeated cells and rows are written out for their blocks, and joined
 * again for the formatting, so that it does not matter how a program grouped them. */
#include "split/office/grid.h"
#include "split/office/prose.h"

#define MAX_DRAWN_REPEATS 1024 /* more empty cells than this are padding, and no fields */

/* Joins equal records that follow each other. */
typedef struct repeater {
    buf last;
    uint64_t count;
} repeater;

typedef struct reader {
    package *package;
    markup tree;
    grid grid;
    prose prose;
    const node *table; /* the open one, once it has its first block */
    uint32_t rows;     /* so far */
    repeater same_cells, same_rows;
    buf row_format, format; /* of the row, and of the cell */
    buf type, value, shown, scratch;
} reader;

static void end_repeat(repeater *r, buf *out) {
    if (r->count > 0) {
        buf_varint(out, r->count);
        buf_string(out, buf_view(&r->last));
    }
    out->failed |= r->last.failed;
    r->count = 0;
}

static void repeat(repeater *r, const buf *record, uint32_t count, buf *out) {
    if (r->count == 0 || !span_equal(buf_view(&r->last), buf_view(record))) {
        end_repeat(r, out);
        r->last.size = 0;
        buf_span(&r->last, buf_view(record));
    }
    out->failed |= record->failed;
    r->count += count;
}

static mlss_status read_repeats(const node *n, const char *name, uint32_t room, uint32_t *count) {
    const char *text = node_attribute(n, NS_TABLE, name);
    *count = 1;
    if (text != NULL && (!read_count(text, count) || *count == 0)) {
        return fail(MLSS_E_FORMAT, "its %s is no proper number", name);
    }
    return *count <= room ? MLSS_OK
                          : fail(MLSS_E_LIMIT, "a sheet has more than %u rows or %d columns",
                                 MAX_ROW, MAX_COLUMN);
}

/* ---- Cells --------------------------------------------------------------------------------- */

static bool is_cell(const node *n) {
    return node_is(n, NS_TABLE, "table-cell") || node_is(n, NS_TABLE, "covered-table-cell");
}

static bool is_no_format(const node *n, const attribute *a) {
    if (!is_cell(n)) {
        return attribute_is(a, NS_TABLE, "number-rows-repeated");
    }
    return a->space == NS_OFFICE || attribute_is(a, NS_TABLE, "formula") ||
           attribute_is(a, NS_TABLE, "number-columns-repeated") ||
           (attribute_is(a, NS_CALC, "value-type") &&
            same_text(node_attribute(n, NS_OFFICE, "value-type"), a->value));
}

static bool is_simple(const reader *r, const node *paragraph) {
    bool simple = node_is(paragraph, NS_TEXT, "p") && paragraph->attribute_count == 0;
    EACH_CHILD(child, paragraph) {
        simple = simple && (child->kind == NODE_TEXT || rule_for(child)->role == ROLE_CHARACTER);
    }
    return simple && prose_is_plain(&r->prose, paragraph, 0);
}

/* Reads the cell's text and formatting. Simple paragraphs add nothing to the latter. */
static mlss_status read_text(reader *r, const node *n, bool *simple) {
    r->format.size = r->scratch.size = 0;
    buf_u8(&r->format, same_text(n->local, "table-cell"));
    write_attributes(&r->format, n, is_no_format);
    buf_u8(&r->format, 0);
    *simple = true;
    EACH_CHILD(child, n) {
        *simple = *simple && (node_is_blank(child) || is_simple(r, child));
    }
    prose_start(&r->prose);
    r->prose.formatting = *simple ? &r->scratch : &r->format;
    EACH_CHILD(child, n) {
        if (!node_is_blank(child)) {
            TRY(*simple ? prose_add_plain(&r->prose, child) : prose_add(&r->prose, child, 0));
        }
    }
    return MLSS_OK;
}

/* The attribute that holds a value of this type, and the characters of a plain one. */
static const char *value_attribute(const char *type, const char **characters) {
    static const char *const table[][3] = {{"float", "value", NULL},
                                           {"percentage", "value", NULL},
                                           {"currency", "value", NULL},
                                           {"date", "date-value", "0123456789TZ:.+-"},
                                           {"time", "time-value", "0123456789PTDHMS.-"},
                                           {"boolean", "boolean-value", "truefals"}};
    for (size_t k = 0; k < COUNT_OF(table); k++) {
        if (same_text(type, table[k][0])) {
            *characters = table[k][2];
            return table[k][1];
        }
    }
    return "";
}

/* The type is all attributes of the value but the one that holds it. */
static size_t write_type(reader *r, const node *n, const char *holder) {
    size_t count = 0;
    r->type.size = 0;
    for (size_t k = 0; k < n->attribute_count; k++) {
        const attribute *a = &n->attributes[k];
        if (a->space == NS_OFFICE && !same_text(a->local, holder)) {
            write_word(&r->type, a->local);
            write_word(&r->type, a->value);
            count++;
        }
    }
    return count;
}

/* Whether the paragraphs are just the value over again. A paragraph's end takes two bytes. */
static bool shows_value(span text, span value) {
    return text.size == value.size + 2 && span_starts(text, value) && text.data[value.size] < '\t';
}

/* `display` gets the text that a program made from the value, unless the block has it. */
static void read_value(reader *r, const node *n, bool simple, cell *c, span *display) {
    const char *type = node_attribute(n, NS_OFFICE, "value-type");
    const char *characters = NULL;
    const char *holder = value_attribute(type, &characters);
    const char *value = node_attribute(n, NS_OFFICE, holder);
    size_t others = write_type(r, n, holder);
    span text = buf_view(&r->prose.text);
    *display = span_text("");
    if (value == NULL) {
        bool empty = others == 0 && text.size == 0;
        *c = (cell){empty ? CELL_EMPTY : CELL_TEXT, buf_view(&r->type), text,
                    buf_view(&r->prose.shown),
                    simple && (empty || (others == 1 && same_text(type, "string")))};
        return;
    }
    if (!simple) {
        buf_u8(&r->type, 0);
        buf_span(&r->type, text);
    }
    bool plain = characters == NULL || value[strspn(value, characters)] == 0;
    *c = (cell){characters == NULL ? CELL_NUMBER : CELL_OTHER, buf_view(&r->type), span_text(value),
                span_text(value), simple && plain && others == 1};
    *display = !simple || shows_value(text, c->value) ? *display
               : text.size > 0                        ? text
                                                      : span_of("", 1);
}

static mlss_status add_cell(reader *r, const char *formula, place at, cell c, span display) {
    if (display.size > 0 || (formula != NULL && c.kind != CELL_EMPTY)) {
        buf *computed = &r->grid.computed.bytes;
        write_place(computed, at);
        buf_string(computed, display);
        buf_u8(computed, formula != NULL ? (uint8_t)c.kind : 0);
        buf_string(computed, formula != NULL ? c.type : span_text(""));
        buf_string(computed, formula != NULL ? c.value : span_text(""));
    }
    if (formula != NULL) {
        r->value.size = r->shown.size = 0;
        write_formula(&r->value, &r->shown, formula, true, at, at);
        TRY(buf_status(&r->value));
        TRY(buf_status(&r->shown));
        c = (cell){CELL_FORMULA, .value = buf_view(&r->value), .shown = buf_view(&r->shown)};
    }
    return grid_add(&r->grid, at, &c);
}

/* Leaves the cell's formatting in r->format. `*live` is set if the grid wants to see it. */
static mlss_status read_cell(reader *r, const node *n, place at, uint32_t columns, uint32_t rows,
                             bool *live) {
    bool simple = false;
    cell c;
    span display;
    TRY(read_text(r, n, &simple));
    read_value(r, n, simple, &c, &display);
    TRY(buf_status(&r->type));
    const char *formula = node_attribute(n, NS_TABLE, "formula");
    zip_irregular(&r->package->zip, formula != NULL && MAX(columns, rows) > 1,
                  "a formula is repeated");
    bool drawn = r->package->patterns.size > 0 && MAX(columns, rows) <= MAX_DRAWN_REPEATS &&
                 node_attribute(n, NS_TABLE, "style-name") != NULL;
    if (c.kind == CELL_EMPTY && formula == NULL && !drawn) {
        return MLSS_OK;
    }
    *live = true;
    bool first_row = at.row == r->rows + 1; /* pays for all, so that a bomb is refused at once */
    TRY(first_row ? package_spend(r->package, (uint64_t)columns * rows * STEP_COST) : MLSS_OK);
    for (uint32_t k = 0; k < columns; k++) {
        TRY(add_cell(r, formula, (place){at.row, at.column + k}, c, display));
    }
    return MLSS_OK;
}

/* ---- Rows and sheets ----------------------------------------------------------------------- */

static mlss_status read_cells(reader *r, const node *row, uint32_t number, uint32_t rows,
                              bool *live) {
    r->row_format.size = 0;
    write_attributes(&r->row_format, row, is_no_format);
    buf_u8(&r->row_format, 0);
    uint32_t passed = 0;
    EACH_CHILD(child, row) {
        uint32_t count = 1;
        if (is_cell(child)) {
            TRY(read_repeats(child, "number-columns-repeated", MAX_COLUMN - passed, &count));
            TRY(read_cell(r, child, (place){number, passed + 1}, count, rows, live));
            passed += count;
        } else {
            r->format.size = 0;
            buf_u8(&r->format, 2);
            write_node(&r->format, child);
        }
        repeat(&r->same_cells, &r->format, count, &r->row_format);
    }
    if (span_equal(buf_view(&r->same_cells.last), span_of("\1", 2))) {
        r->same_cells.count = 0; /* bare cells at the end of a row */
    }
    end_repeat(&r->same_cells, &r->row_format);
    return MLSS_OK;
}

/* Whether other elements stand between this one and the last that was taken. */
static bool starts_run(const node *n) {
    const node *before = node_is_blank(n->previous) ? n->previous->previous : n->previous;
    return before == NULL || before->kind != NODE_TAKEN;
}

static mlss_status read_row(reader *r, const node *row) {
    buf *out = &r->grid.formatting.bytes;
    uint32_t count = 0;
    TRY(read_repeats(row, "number-rows-repeated", MAX_ROW - r->rows, &count));
    bool live = false;
    for (uint32_t k = 0; k < (live ? count : 1); k++) {
        TRY(k > 0 ? package_spend(r->package, (r->tree.held - row->held_before) / 8) : MLSS_OK);
        TRY(read_cells(r, row, r->rows + 1 + k, count, &live));
    }
    r->rows += count;
    if (starts_run(row)) {
        end_repeat(&r->same_rows, out);
        buf_add(out, "\0R", 2);
    }
    repeat(&r->same_rows, &r->row_format, count, out);
    return stream_settle(r->package, &r->grid.formatting);
}

static bool is_sheet(const reader *r, const node *n) {
    return node_is(n, NS_TABLE, "table") && node_is(n->parent, NS_OFFICE, "spreadsheet") &&
           node_is(n->parent->parent, NS_OFFICE, "body") &&
           n->parent->parent->parent == r->tree.root;
}

static mlss_status end_sheet(reader *r, const node *table) {
    buf *out = &r->grid.formatting.bytes;
    end_repeat(&r->same_rows, out);
    buf_add(out, starts_run(table) ? "\0T" : "\0t", 2);
    write_node(out, table);
    r->table = NULL;
    return grid_finish(&r->grid);
}

static mlss_status take_row_or_sheet(void *arg, const node *n, bool *take) {
    reader *r = arg;
    bool is_row = node_is(n, NS_TABLE, "table-row");
    const node *table = is_row ? n->parent : n;
    while (is_row &&
           (node_is(table, NS_TABLE, "table-row-group") || node_is(table, NS_TABLE, "table-rows") ||
            node_is(table, NS_TABLE, "table-header-rows"))) {
        table = table->parent;
    }
    *take = is_sheet(r, table);
    if (!*take) {
        return MLSS_OK;
    }
    if (r->table == NULL) {
        r->table = table;
        r->rows = 0;
        TRY(grid_start(&r->grid, node_attribute(table, NS_TABLE, "name")));
    }
    return is_row ? read_row(r, n) : end_sheet(r, n);
}

static mlss_status read_content(reader *r, part *content) {
    package *p = r->package;
    content->done = true;
    TRY(markup_read(&r->tree, &p->zip, content->member, take_row_or_sheet, r));
    EACH_CHILD(n, &r->tree.top) {
        write_node(&r->grid.formatting.bytes, n);
    }
    p->label.size = 0;
    buf_text(&p->label, "formatting");
    return stream_give(p, &r->grid.formatting, 'F', content->name);
}

mlss_status split_ods(package *p, part *content) {
    static const styles none;
    reader r = {.package = p, .grid.package = p, .prose.styles = &none};
    mlss_status status = read_content(&r, content);
    markup_free(&r.tree);
    grid_free(&r.grid);
    prose_free(&r.prose);
    buf *owned[] = {&r.same_cells.last, &r.same_rows.last, &r.row_format, &r.format, &r.type,
                    &r.value,           &r.shown,          &r.scratch};
    for (size_t k = 0; k < COUNT_OF(owned); k++) {
        buf_free(owned[k]);
    }
    return status;
}
