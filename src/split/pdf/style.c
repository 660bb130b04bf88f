/* Operators and colours, and what a field's /DA sets with them. */
#include "split/pdf/painter.h"

bool pdf_read_numbers(pdf *p, const pdf_value *array, double *numbers, size_t count) {
    bool sound = pdf_count(p, array) == count;
    for (size_t k = 0; k < count; k++) {
        numbers[k] = pdf_number(p, pdf_item(p, array, k), FAR);
        sound &= distance(numbers[k], 0) < FAR;
    }
    return sound;
}

colour colour_of(const double *v, size_t count) {
    colour c;
    for (size_t k = 0; k < 3; k++) {
        double level = count == 1 ? v[0] : count == 3 ? v[k] : 1 - MAX(v[k], 0) - MAX(v[3], 0);
        c.rgb[k] = MAX(MIN(level, 1), 0);
    }
    return c;
}

double colour_contrast(colour a, colour b) {
    double most = 0;
    for (size_t k = 0; k < 3; k++) {
        most = MAX(most, distance(a.rgb[k], b.rgb[k]));
    }
    return most;
}

bool operation_read(pdf_lexer *x, operation *op) {
    *op = (operation){.types = ""};
    for (size_t k = 0;; k++) {
        pdf_value v = pdf_read(x);
        x->broken |= x->flaw != NULL || (v.type == PDF_END && k > 0) ||
                     (v.type != PDF_WORD && k == MAX_OPERANDS);
        if (x->broken || v.type == PDF_END || v.type == PDF_WORD) {
            op->name = pdf_bytes(x->p, &v, PDF_WORD);
            return !x->broken && v.type == PDF_WORD;
        }
        op->operands[k] = v;
        op->v[k] = pdf_number(x->p, &v, FAR);
        op->types[k] = (char)(distance(op->v[k], 0) < FAR ? 'n'
                              : v.type == PDF_NAME        ? '/'
                              : v.type == PDF_STRING      ? '('
                              : v.type == PDF_ARRAY       ? '['
                                                          : '?');
    }
}

bool operation_sets_fill(const operation *op, colour *c) {
    bool sets = is(op, "g", "n") || is(op, "rg", "nnn") || is(op, "k", "nnnn");
    *c = sets ? colour_of(op->v, strlen(op->types)) : *c;
    return sets;
}

style style_read(pdf *p, const pdf_value *string) {
    style s = {.plain = string == &pdf_null || pdf_is(p, string, PDF_STRING),
               .font = span_text("")};
    pdf_lexer x = {p, &p->arena, pdf_bytes(p, string, PDF_STRING), .references = false};
    (void)pdf_spend(p, 256 * (uint64_t)x.text.size);
    size_t fonts = 0;
    size_t colours = 0;
    for (operation op; operation_read(&x, &op);) {
        if (is(&op, "Tf", "/n")) {
            s.font = pdf_bytes(p, &op.operands[0], PDF_NAME);
            s.size = op.v[1];
            fonts++;
            continue;
        }
        colour before = s.ink;
        s.plain &= operation_sets_fill(&op, &s.ink) && (colours++ == 0 || is_like(before, s.ink));
    }
    s.plain &= !x.broken && fonts <= 1;
    return s;
}
