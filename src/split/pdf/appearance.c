/* Reads back the text that a widget's appearance shows.
 *
 * A viewer clips an appearance to its widget. Within that box it could still draw letters as paths,
 * paint over them, or scatter them. So only what fillers draw is let through: a background, a
 * border, and then upright text in reading order. */
#include "split/pdf/painter.h"

#define MAX_SIZE ((size_t)1 << 18)
static const matrix identity = {1, 0, 0, 1, 0, 0};

static matrix then(matrix m, matrix n) {
    point origin = apply(n, m.e, m.f);
    return (matrix){m.a * n.a + m.b * n.c,
                    m.a * n.b + m.b * n.d,
                    m.c * n.a + m.d * n.c,
                    m.c * n.b + m.d * n.d,
                    origin.x,
                    origin.y};
}

static matrix shift(double x, double y) {
    return (matrix){1, 0, 0, 1, x, y};
}

/* It only moves, and turns by right angles. */
static bool is_rigid(matrix m) {
    return distance(m.a * m.a + m.b * m.b, 1) < 1e-4 && distance(m.a * m.b, 0) < 1e-4 &&
           distance(m.a, m.d) < 1e-4 && distance(m.b, -m.c) < 1e-4 && distance(m.e, 0) < FAR &&
           distance(m.f, 0) < FAR;
}

/* ---- The box ----------------------------------------------------------------------------- */

static int64_t quarter_turns(pdf *p, const pdf_object *widget) {
    return (pdf_integer(p, pdf_get(p, pdf_get(p, &widget->value, "MK"), "R"), 0) / 90 % 4 + 4) % 4;
}

void widget_size(pdf *p, const pdf_object *widget, double *width, double *height) {
    double r[4];
    bool sound = pdf_read_numbers(p, pdf_get(p, &widget->value, "Rect"), r, 4);
    size_t turned = quarter_turns(p, widget) % 2 != 0;
    *width = sound ? distance(r[turned], r[2 + turned]) : 0;
    *height = sound ? distance(r[1 - turned], r[3 - turned]) : 0;
}

bool size_is_fair(double size, double height) {
    return size >= 4 && size <= MAX(1.5 * height, 14);
}

/* False unless the appearance fits its widget without being scaled. */
static bool place(painter *a, const pdf_value *stream) {
    pdf *p = a->j->p;
    double box[4];
    double v[6] = {1, 0, 0, 1, 0, 0};
    if (!pdf_read_numbers(p, pdf_get(p, stream, "BBox"), box, 4) ||
        (pdf_has(p, stream, "Matrix") &&
         !pdf_read_numbers(p, pdf_get(p, stream, "Matrix"), v, 6))) {
        return false;
    }
    static const matrix unturn[] = {
        {1, 0, 0, 1, 0, 0}, {0, -1, 1, 0, 0, 0}, {-1, 0, 0, -1, 0, 0}, {0, 1, -1, 0, 0, 0}};
    matrix m =
        then((matrix){v[0], v[1], v[2], v[3], v[4], v[5]}, unturn[quarter_turns(p, a->widget)]);
    point one = apply(m, box[0], box[1]);
    point other = apply(m, box[2], box[3]);
    a->now.ctm = then(m, shift(-MIN(one.x, other.x), -MIN(one.y, other.y)));
    return is_rigid(m) && distance(distance(one.x, other.x), a->width) <= 1 &&
           distance(distance(one.y, other.y), a->height) <= 1;
}

/* ---- Text -------------------------------------------------------------------------------- */

static const char *start_line(painter *a, point at) {
    bool first = a->shown->size == 0;
    if (!first &&
        (!(a->list || (a->field->flags & FLAG_MULTILINE)) || at.y > a->end.y - 0.7 * a->size)) {
        return SCATTERS;
    }
    if (!first) {
        bool full = a->end.x > a->width - a->margin - 2 * a->size ||
                    a->shown->data[a->shown->size - 1] == '-';
        buf_u8(a->shown, full && !a->list ? SHOWN_WRAP : SHOWN_BREAK);
    }
    bool multiline = (a->field->flags & FLAG_MULTILINE) != 0;
    a->loose |= at.x > a->low.x + a->margin ||
                (multiline && at.y < (first ? a->high.y - a->margin : a->end.y) - 1.5 * a->size);
    a->lines++;
    a->row = NULL;
    for (size_t k = 0; k < a->band_count; k++) {
        band *b = &a->bands[k];
        if (b->low <= at.y + 0.3 * a->size && at.y + 0.3 * a->size <= b->high) {
            b->used = b->high - b->low >= 0.7 * a->size;
            a->row = b;
        }
    }
    buf_add(a->shown, (uint8_t[]){SHOWN_HIGHLIGHT}, a->row != NULL);
    return NULL;
}

/* Text may run out to the right, and later lines below: that sets a->spills. */
static bool is_placed(painter *a, point at, double advance) {
    bool cramped = a->height < 10; /* there may be no room for a whole line */
    bool sunk = at.y + (cramped ? 0.7 : 0.05) * a->size < a->low.y;
    bool risen = at.y + (cramped ? 0 : 0.55) * a->size > a->high.y;
    a->spills |= (sunk && !a->list) || at.x + advance - 0.1 * a->size > a->high.x;
    return at.x + 0.1 * a->size >= a->low.x && (a->list || (!risen && (!sunk || a->lines > 1)));
}

static const char *show_glyph(painter *a, uint32_t character, point at, double advance) {
    if (character <= ' ' || character == 0xa0) {
        return character >= ' ' ? NULL : "it shows a character that cannot be read";
    }
    const char *fault = NULL;
    if (a->shown->size == 0 || distance(at.y, a->end.y) > 0.01) {
        fault = start_line(a, at);
    } else if (at.x < a->end.x - 0.05 * a->size) {
        fault = SCATTERS;
    } else if (at.x > a->end.x + 0.18 * a->size) {
        buf_u8(a->shown, ' ');
        a->loose |= at.x > a->end.x + a->size;
    }
    bool legible = a->row != NULL ? colour_contrast(a->now.fill, a->row->fill) > 0.3
                                  : is_like(a->now.fill, a->ink);
    utf8_add(a->shown, character);
    a->end = (point){at.x + advance, at.y};
    return fault != NULL ? fault : legible && is_placed(a, at, advance) ? NULL : HIDES;
}

static const char *show(painter *a, span codes) {
    if (codes.size == 0) {
        return NULL;
    }
    if (!font_open(a->j, a->field, a->widget, a->now.font)) {
        return "its font is neither a standard one nor a readable one of the form";
    }
    const font *f = a->j->font;
    matrix m = then(a->text, a->now.ctm);
    double size = a->now.size * m.a;
    if (m.a <= 0 || distance(m.a, m.d) + distance(m.b, 0) + distance(m.c, 0) > 1e-3 * m.a) {
        return SCATTERS;
    }
    if (!size_is_fair(size, a->height) || (a->size != 0 && distance(size, a->size) > 0.01)) {
        return "its text is too small or too large";
    }
    a->size = size;
    const char *fault = NULL;
    for (cursor c = cursor_on(codes);
         fault == NULL && cursor_more(&c) && pdf_check(a->j->p, a->shown);) {
        uint32_t code = cursor_u8(&c);
        code = f->wide ? code << 8 | cursor_u8(&c) : code;
        double width = font_width(a->j->p, f, code);
        point at = apply(then(a->text, a->now.ctm), 0, 0);
        fault = show_glyph(a, c.failed || width < 0.1 ? 0 : f->characters[code], at, width * size);
        a->text = then(shift(width * a->now.size, 0), a->text);
    }
    return fault;
}

static const char *show_spaced(painter *a, const pdf_value *array) {
    pdf *p = a->j->p;
    const char *fault = NULL;
    for (size_t k = 0; fault == NULL && k < pdf_count(p, array); k++) {
        const pdf_value *item = pdf_item(p, array, k);
        double step =
            pdf_is(p, item, PDF_STRING) ? 0 : pdf_number(p, item, 1e9) / -1000 * a->now.size;
        a->text = then(shift(step, 0), a->text);
        fault = distance(step, 0) < FAR && item->type != PDF_ARRAY && distance(a->text.e, 0) < FAR
                    ? show(a, pdf_bytes(p, item, PDF_STRING))
                    : MALFORMED;
    }
    return fault;
}

static const char *do_text(painter *a, const operation *op) {
    const double *v = op->v;
    if (is(op, "ET", "")) {
        a->in_text = false;
    } else if (is(op, "Td TD", "nn")) {
        a->text = a->line = then(shift(v[0], v[1]), a->line);
        a->now.leading = is(op, "TD", "nn") ? -v[1] : a->now.leading;
    } else if (is(op, "Tm", "nnnnnn")) {
        a->text = a->line = (matrix){v[0], v[1], v[2], v[3], v[4], v[5]};
    } else if (is(op, "T*", "") || is(op, "'", "(")) {
        a->text = a->line = then(shift(0, -a->now.leading), a->line);
    } else if (!is(op, "Tj", "(")) {
        return is(op, "TJ", "[") ? show_spaced(a, &op->operands[0]) : DRAWS;
    }
    bool near = distance(a->line.e, 0) < FAR && distance(a->line.f, 0) < FAR;
    return near ? show(a, pdf_bytes(a->j->p, &op->operands[0], PDF_STRING)) : MALFORMED;
}

/* ---- The stream -------------------------------------------------------------------------- */

/* False if it is no operator that may stand both in text and outside it. */
static bool do_setting(painter *a, const operation *op) {
    pdf *p = a->j->p;
    bool dashed = pdf_names(p, pdf_get(p, pdf_get(p, &a->widget->value, "BS"), "S"), "D");
    if (is(op, "Tf", "/n")) {
        a->now.font = pdf_find(p, a->fonts, pdf_bytes(p, &op->operands[0], PDF_NAME));
        a->now.size = op->v[1];
    } else if (is(op, "TL", "n")) {
        a->now.leading = op->v[0];
    } else if (is(op, "w", "n")) {
        a->now.line_width = distance(op->v[0], 0);
    } else {
        return operation_sets_fill(op, &a->now.fill) || is(op, "G J j i", "n") ||
               is(op, "RG", "nnn") || is(op, "K", "nnnn") ||
               (is(op, "d", "[n") && (dashed || op->operands[0].size == 0)) || is(op, "EMC", "") ||
               (is(op, "BMC", "/") && pdf_names(p, &op->operands[0], "Tx")) ||
               (is(op, "Tc Tw Ts Tr", "n") && op->v[0] == 0) ||
               (is(op, "Tz", "n") && op->v[0] == 100);
    }
    return true;
}

static const char *do_operation(painter *a, const operation *op) {
    const double *v = op->v;
    if (do_setting(a, op)) {
        return NULL;
    }
    if (a->in_text) {
        return do_text(a, op);
    }
    if (!is(op, "q Q BT", "") && !is(op, "cm", "nnnnnn")) {
        return path_do(a, op);
    }
    if (is(op, "Q", "") && a->segments > 0 && !a->clips) {
        /* pdf-lib leaves a path unpainted, and so makes it part of the clipping path that follows.
         */
        a->leftover = a->segments;
    } else if (a->clips || a->segments > 0) {
        return MALFORMED;
    }
    if (is(op, "BT", "")) {
        a->in_text = true;
        a->text = a->line = identity;
    } else if (is(op, "cm", "nnnnnn")) {
        a->now.ctm = then((matrix){v[0], v[1], v[2], v[3], v[4], v[5]}, a->now.ctm);
    } else if (is(op, "q", "") && a->depth < MAX_SAVED) {
        a->saved[a->depth++] = a->now;
    } else if (is(op, "Q", "") && a->depth > 0) {
        a->now = a->saved[--a->depth];
    } else {
        return MALFORMED;
    }
    return is_rigid(a->now.ctm) ? NULL : SCATTERS;
}

static const char *run(painter *a, span text) {
    pdf_arena scratch = {.left = 0};
    pdf_lexer x = {a->j->p, &scratch, text, .references = false};
    const char *fault = NULL;
    for (operation op; fault == NULL && pdf_spend(x.p, 1024) && operation_read(&x, &op);) {
        fault = do_operation(a, &op);
    }
    pdf_arena_free(&scratch);
    for (size_t k = 0; fault == NULL && k < a->band_count; k++) {
        fault = a->bands[k].used ? NULL : DRAWS;
    }
    return fault == NULL && (x.broken || a->in_text) ? MALFORMED : fault;
}

static bool is_plain_form(pdf *p, const pdf_value *stream) {
    const pdf_value *spaces = pdf_get(p, pdf_get(p, stream, "Resources"), "ColorSpace");
    return pdf_is(p, stream, PDF_STREAM) &&
           pdf_has_only(
               p, stream,
               "Type Subtype FormType Name BBox Matrix Resources Length Filter DecodeParms DL") &&
           (!pdf_has(p, stream, "Subtype") ||
            pdf_names(p, pdf_get(p, stream, "Subtype"), "Form")) &&
           !pdf_has(p, spaces, "DefaultGray") && !pdf_has(p, spaces, "DefaultRGB") &&
           !pdf_has(p, spaces, "DefaultCMYK");
}

const char *appearance_read(judge *j, const field *f, const pdf_object *widget, style s,
                            const pdf_value *stream, buf *shown) {
    pdf *p = j->p;
    painter a = {
        j, f, widget, .ink = s.ink, .now = {.line_width = 1, .font = &pdf_null}, .shown = shown};
    const pdf_value *resources = pdf_get(p, stream, "Resources");
    a.fonts = pdf_get(p, resources != &pdf_null ? resources : pdf_get(p, j->form, "DR"), "Font");
    a.list = f->kind == FIELD_CHOICE && !(f->flags & FLAG_COMBO);
    a.comb = f->kind == FIELD_TEXT && (f->flags & FLAG_COMB);
    a.margin =
        2 * MAX(pdf_number(p, pdf_get(p, pdf_get(p, &widget->value, "BS"), "W"), 1), 1) + 0.5;
    widget_size(p, widget, &a.width, &a.height);
    a.high = (point){a.width, a.height};
    if (!is_plain_form(p, stream)) {
        return MALFORMED;
    }
    if (!place(&a, stream)) {
        return "its appearance does not have the size of its box";
    }
    pdf_data data = pdf_stream_data(p, stream);
    bool fits =
        data.plain && data.bytes.size <= MAX_SIZE && pdf_spend(p, 64 * (uint64_t)data.bytes.size);
    const char *fault = fits ? run(&a, buf_view(&data.bytes)) : MALFORMED;
    buf_free(&data.bytes);
    if (fault == NULL && a.spills) {
        j->overfull = true;
        return j->sizes_kept && !a.loose && distance(a.size, s.size) <= 0.01 ? NULL : HIDES;
    }
    return fault;
}
