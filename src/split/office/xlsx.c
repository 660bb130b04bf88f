/* Excel workbooks. */
#include "split/office/grid.h"
#include "split/office/string_table.h"

#define MAX_SHARED_FORMULAS (1U << 22)

typedef struct shared_formula {
    place origin; /* row 0 if there is none */
    size_t text;  /* in formula_texts */
} shared_formula;

typedef struct reader {
    package *package;
    markup workbook, sheet;
    relations relations;
    strings strings;
    grid grid;
    place at;          /* the last row, and the last cell in it */
    place least, most; /* the corners of the values that are no fields */
    buf formulas, formula_texts;
    buf value, shown;
    buf format; /* of the cell */
} reader;

/* The children of a cell. */
typedef struct cell_parts {
    const node *formula, *value, *inline_string;
    const char *type, *text;
} cell_parts;

static void irregular(reader *r, bool condition, const char *clause) {
    zip_irregular(&r->package->zip, condition, clause);
}

/* ---- Cells --------------------------------------------------------------------------------- */

static bool find_parts(const node *n, cell_parts *out) {
    const node *next = node_is_blank(n->first) ? n->first->next : n->first;
    const node **slots[] = {&out->formula, &out->value, &out->inline_string};
    static const char *const names[] = {"f", "v", "is"};
    for (size_t k = 0; k < COUNT_OF(slots); k++) {
        *slots[k] = node_is(next, NS_SHEET, names[k]) ? next : NULL;
        next = *slots[k] != NULL ? next->next : next;
    }
    out->type = node_attribute(n, NS_NONE, "t");
    out->type = out->type != NULL ? out->type : "n";
    out->text = out->value != NULL ? node_text(out->value) : "";
    bool is_inline = same_text(out->type, "inlineStr");
    return next == NULL && out->text != NULL &&
           (is_inline ? out->value : out->inline_string) == NULL &&
           (out->formula == NULL || node_text(out->formula) != NULL);
}

static bool is_one_of(const char *text, const char *characters) {
    return text[strspn(text, characters)] == 0;
}

static void use_string(reader *r, const string *s, bool shared, cell *out) {
    *out = (cell){CELL_TEXT, .value = s->text, .shown = s->shown, .plain = s->formatting.size == 0};
    if (s->formatting.size > 0) {
        buf_u8(&r->format, 'r');
        buf_string(&r->format, s->formatting);
    }
    /* Programs do not all decode _x000D_ alike in the two places. */
    if (memmem(s->text.data, s->text.size, "_x00", 4) != NULL) {
        buf_u8(&r->format, shared ? 's' : 'i');
    }
}

static mlss_status read_value(reader *r, const cell_parts *parts, cell *out) {
    span text = span_text(parts->text);
    string s;
    if (parts->value != NULL && parts->value->attribute_count > 0) {
        write_start(&r->format, parts->value, NULL);
    }
    if (parts->inline_string != NULL) {
        TRY(string_from(&r->strings, parts->inline_string, &s));
        use_string(r, &s, false, out);
    } else if (text.size == 0 && (parts->value == NULL || !same_text(parts->type, "str"))) {
        *out = (cell){CELL_EMPTY, .plain = true};
    } else if (same_text(parts->type, "n")) {
        *out = (cell){CELL_NUMBER, .value = text, .shown = text, .plain = true};
    } else if (same_text(parts->type, "s")) {
        if (!string_shared(&r->strings, parts->text, &s)) {
            return fail(MLSS_E_FORMAT, "a cell in row %u names no shared string", r->at.row);
        }
        use_string(r, &s, true, out);
    } else if (same_text(parts->type, "str")) {
        *out = (cell){CELL_TEXT, .value = text, .shown = text};
        buf_u8(&r->format, 'v');
    } else {
        bool plain = same_text(parts->type, "b") ? text.size == 1 && is_one_of(parts->text, "01")
                                                 : same_text(parts->type, "d") &&
                                                       is_one_of(parts->text, "0123456789TZ:.+-");
        *out = (cell){CELL_OTHER, span_text(parts->type), text, text, plain};
    }
    return MLSS_OK;
}

/* The first cell of a shared formula has its text, and the others only its number. */
static mlss_status share_formula(reader *r, const node *f, const char **text, place *origin) {
    uint32_t number = 0;
    if (!read_count(node_attribute(f, NS_NONE, "si"), &number) || number >= MAX_SHARED_FORMULAS) {
        return fail(MLSS_E_FORMAT, "a shared formula in row %u has no proper number", r->at.row);
    }
    while (BUF_COUNT(shared_formula, &r->formulas) <= number) {
        buf_add(&r->formulas, &(shared_formula){0}, sizeof(shared_formula));
        TRY(buf_status(&r->formulas));
        TRY(package_spend(r->package, STEP_COST));
    }
    shared_formula *shared = &BUF_ITEMS(shared_formula, &r->formulas)[number];
    bool known = shared->origin.row > 0;
    irregular(r, known == (**text != 0), "a shared formula has no text, or two");
    buf_u8(&r->format, **text != 0);
    if (**text != 0) {
        *shared = (shared_formula){r->at, r->formula_texts.size};
        write_word(&r->formula_texts, *text);
    } else if (known) {
        *text = (const char *)r->formula_texts.data + shared->text;
        *origin = shared->origin;
    }
    return r->formula_texts.size > MAX_HELD_SIZE
               ? fail(MLSS_E_LIMIT, "its shared formulas take more than %d MiB",
                      (int)(MAX_HELD_SIZE >> 20))
               : buf_status(&r->formula_texts);
}

/* LibreOffice saves a truth value as the formula that gives it. */
static bool read_truth_value(reader *r, const node *f, cell *c) {
    bool is_true = same_text(node_text(f), "TRUE()");
    span value = span_text(is_true ? "1" : "0");
    bool agrees = c->kind == CELL_EMPTY ||
                  (span_equal(c->type, span_text("b")) && span_equal(c->value, value));
    if (!agrees || !(is_true || same_text(node_text(f), "FALSE()")) ||
        node_attribute(f, NS_NONE, "t") != NULL) {
        return false;
    }
    write_node(&r->format, f);
    buf_u8(&r->format, (uint8_t)c->kind);
    *c = (cell){CELL_OTHER, span_text("b"), value, value, false};
    return true;
}

/* The result that was saved with the formula is in `c`. It goes apart, as many programs drop it. */
static mlss_status read_formula(reader *r, const node *f, cell *c) {
    if (read_truth_value(r, f, c)) {
        return MLSS_OK;
    }
    if (c->kind != CELL_EMPTY) {
        buf *computed = &r->grid.computed.bytes;
        write_place(computed, r->at);
        buf_u8(computed, (uint8_t)c->kind);
        buf_string(computed, c->type);
        buf_string(computed, c->value);
    }
    const char *type = node_attribute(f, NS_NONE, "t");
    const char *text = node_text(f);
    place origin = r->at;
    if (f->attribute_count > 0) {
        write_start(&r->format, f, NULL);
    }
    TRY(same_text(type, "shared") ? share_formula(r, f, &text, &origin) : MLSS_OK);
    bool usual = type == NULL || same_text(type, "shared") || same_text(type, "normal");
    buf_u8(&r->shown, '=');
    write_formula(&r->value, &r->shown, text, false, origin, r->at);
    *c = (cell){CELL_FORMULA, span_text(usual ? "" : type), buf_view(&r->value),
                buf_view(&r->shown), false};
    return MLSS_OK;
}

static bool is_no_format(const node *element, const attribute *a) {
    if (a->space != NS_NONE || same_text(a->local, "r")) {
        return a->space == NS_NONE;
    }
    return same_text(element->local, "row")
               ? same_text(a->local, "spans")
               : same_text(a->local, "t") || (same_text(a->local, "s") && same_text(a->value, "0"));
}

static void add_format(reader *r) {
    write_place(&r->grid.formatting.bytes, r->at);
    buf_string(&r->grid.formatting.bytes, buf_view(&r->format));
}

static mlss_status read_content(reader *r, const node *n, cell *c) {
    cell_parts parts;
    if (find_parts(n, &parts)) {
        TRY(read_value(r, &parts, c));
        return parts.formula != NULL ? read_formula(r, parts.formula, c) : MLSS_OK;
    }
    irregular(r, true, "a cell holds more than a formula and a value");
    EACH_CHILD(child, n) {
        write_node(&r->value, child);
    }
    *c = (cell){CELL_ODD, span_text(parts.type), .value = buf_view(&r->value)};
    return MLSS_OK;
}

static mlss_status read_cell(reader *r, const node *n) {
    const char *name = node_attribute(n, NS_NONE, "r");
    place at = {r->at.row, r->at.column + 1};
    if ((name != NULL && name[read_place(name, &at)] != 0) || at.row != r->at.row ||
        at.column <= r->at.column || at.column > MAX_COLUMN) {
        return fail(MLSS_E_FORMAT, "a cell in row %u is out of order", r->at.row);
    }
    r->at = at;
    r->value.size = r->shown.size = r->format.size = 0;
    write_attributes(&r->format, n, is_no_format);
    buf_u8(&r->format, 0);
    cell c;
    TRY(read_content(r, n, &c));
    if (r->value.failed || r->shown.failed || r->format.failed) {
        return fail_memory();
    }
    bool in_field = grid_is_field(&r->grid, at);
    /* An empty cell that is written does not take the style of its column. */
    if (r->format.size > 1 || (c.kind == CELL_EMPTY && !in_field)) {
        add_format(r);
    }
    if (c.kind != CELL_EMPTY && !in_field) {
        r->least = (place){MIN(r->least.row, at.row), MIN(r->least.column, at.column)};
        r->most = (place){at.row, MAX(r->most.column, at.column)};
    }
    return grid_add(&r->grid, at, &c);
}

/* ---- Sheets -------------------------------------------------------------------------------- */

static mlss_status read_row(reader *r, const node *row) {
    const char *name = node_attribute(row, NS_NONE, "r");
    uint32_t number = r->at.row + 1;
    if ((name != NULL && (!read_count(name, &number) || name[0] == '0')) || number <= r->at.row ||
        number > MAX_ROW) {
        return fail(MLSS_E_FORMAT, "the row after row %u is out of order", r->at.row);
    }
    r->at = (place){number, 0};
    r->format.size = 0;
    write_attributes(&r->format, row, is_no_format);
    TRY(buf_status(&r->format));
    if (r->format.size > 0) {
        add_format(r);
    }
    EACH_CHILD(child, row) {
        if (node_is(child, NS_SHEET, "c")) {
            TRY(read_cell(r, child));
        } else if (!node_is_blank(child)) {
            irregular(r, true, "a row holds more than cells");
            write_place(&r->grid.formatting.bytes, (place){number, MAX_COLUMN + 1});
            write_node(&r->grid.formatting.bytes, child);
        }
    }
    return stream_settle(r->package, &r->grid.formatting);
}

static mlss_status take_row(void *arg, const node *n, bool *take) {
    reader *r = arg;
    const node *data = n->parent;
    *take = node_is(n, NS_SHEET, "row") && node_is(data, NS_SHEET, "sheetData") &&
            data->parent == r->sheet.root;
    irregular(r, !*take && (node_is(n, NS_SHEET, "row") || node_is(data, NS_SHEET, "sheetData")),
              "a row is out of place");
    return *take ? read_row(r, n) : MLSS_OK;
}

/* Some programs read only as far as this element says. If that is far enough, it says nothing. */
static bool is_ample_dimension(const reader *r, const node *n) {
    const char *range = node_attribute(n, NS_NONE, "ref");
    if (!node_is(n, NS_SHEET, "dimension") || range == NULL || n->attribute_count > 1 ||
        n->first != NULL) {
        return false;
    }
    place first;
    range += read_place(range, &first);
    place last = first;
    range += *range == ':' ? 1 + read_place(range + 1, &last) : 0;
    return *range == 0 && MIN(first.row, first.column) > 0 &&
           first.row <= MIN(r->least.row, last.row) &&
           first.column <= MIN(r->least.column, last.column) && last.row >= r->most.row &&
           last.column >= r->most.column;
}

static void write_sheet(reader *r, const node *root, buf *out) {
    size_t lists = 0;
    write_start(out, root, NULL);
    EACH_CHILD(n, root) {
        bool is_list = node_is(n, NS_SHEET, "sheetData");
        lists += is_list;
        if (is_list && n->first == n->last &&
            (node_is_blank(n->first) || (n->first && n->first->kind == NODE_TAKEN))) {
            write_start(out, n, NULL);
            buf_u8(out, NODE_END);
        } else if (!is_ample_dimension(r, n)) {
            write_node(out, n);
        }
    }
    buf_u8(out, NODE_END);
    irregular(r, lists > 1, "a sheet has two lists of rows");
}

static mlss_status read_sheet(reader *r, const node *entry) {
    package *p = r->package;
    part *found = NULL;
    const node *relation = relation_by_id(&r->relations, node_attribute(entry, NS_REL, "id"));
    TRY(relation_part(p, &r->relations, relation, &found));
    TRY(grid_start(&r->grid, node_attribute(entry, NS_NONE, "name")));
    if (found == NULL || found->done) {
        irregular(r, true, "a sheet has no part of its own");
        return package_spend(p, UINT16_MAX); /* the longest target that was looked up */
    }
    found->done = true;
    irregular(r, text_matches("*%*", found->name), "the name of a sheet's part has an escape");
    r->at = r->most = (place){0, 0};
    r->least = (place){MAX_ROW, MAX_COLUMN};
    r->formulas.size = r->formula_texts.size = 0;
    markup_free(&r->sheet);
    TRY(markup_read(&r->sheet, &p->zip, found->member, take_row, r));
    buf *out = &r->grid.formatting.bytes;
    buf_u8(out, 0); /* no row has this number */
    buf_string(out, found->name);
    EACH_CHILD(n, &r->sheet.top) {
        if (n == r->sheet.root) {
            write_sheet(r, n, out);
        } else {
            write_node(out, n);
        }
    }
    return grid_finish(&r->grid);
}

static mlss_status read_workbook(reader *r, const part *workbook) {
    package *p = r->package;
    TRY(markup_read(&r->workbook, &p->zip, workbook->member, NULL, NULL));
    const node *sheets = node_child(r->workbook.root, NS_SHEET, "sheets");
    if (sheets == NULL) {
        return fail(MLSS_E_FORMAT, "the workbook lists no sheets");
    }
    TRY(relations_read(p, workbook->name, &r->relations));
    TRY(relation_part(p, &r->relations, relation_by_type(&r->relations, "/sharedStrings"),
                      &r->strings.part));
    if (r->strings.part == NULL) {
        r->strings.part = package_find(p, span_text("xl/sharedStrings.xml"));
    }
    TRY(strings_read(&r->strings));
    EACH_CHILD(entry, sheets) {
        TRY(node_is(entry, NS_SHEET, "sheet") ? read_sheet(r, entry) : MLSS_OK);
    }
    return strings_give_rest(&r->strings);
}

mlss_status split_xlsx(package *p, part *workbook) {
    reader r = {.package = p, .strings.package = p, .grid.package = p};
    mlss_status status = read_workbook(&r, workbook);
    markup_free(&r.workbook);
    markup_free(&r.sheet);
    relations_free(&r.relations);
    strings_free(&r.strings);
    grid_free(&r.grid);
    buf *owned[] = {&r.formulas, &r.formula_texts, &r.value, &r.shown, &r.format};
    for (size_t k = 0; k < COUNT_OF(owned); k++) {
        buf_free(owned[k]);
    }
    return status;
}
