/* Which characters a font's codes stand for, and how wide they are. */
#include "split/pdf/form.h"

#define MAX_CMAP ((size_t)4 << 20)
#define STANDARD_FONTS                                                                             \
    "Helvetica Helvetica-Bold Helvetica-Oblique Helvetica-BoldOblique Times-Roman Times-Bold "     \
    "Times-Italic Times-BoldItalic Courier Courier-Bold Courier-Oblique Courier-BoldOblique"

/* Of the characters from space to tilde, in thousandths of an em. */
static const uint16_t helvetica[] = {
    278, 278, 355, 556, 556, 889, 667, 191, 333, 333, 389, 584, 278, 333,  278, 278, 556, 556, 556,
    556, 556, 556, 556, 556, 556, 556, 278, 278, 584, 584, 584, 556, 1015, 667, 667, 722, 722, 667,
    611, 778, 722, 278, 500, 667, 556, 833, 722, 778, 667, 778, 722, 667,  611, 722, 667, 944, 667,
    667, 611, 278, 278, 278, 469, 556, 333, 556, 556, 500, 556, 556, 278,  556, 556, 222, 222, 500,
    222, 833, 556, 556, 556, 556, 333, 500, 278, 556, 500, 722, 500, 500,  500, 334, 260, 334, 584};
static const uint16_t times[] = {
    250, 333, 408, 500, 500, 833, 778, 180, 333, 333, 500, 564, 250, 333, 250, 278, 500, 500, 500,
    500, 500, 500, 500, 500, 500, 500, 278, 278, 564, 564, 564, 444, 921, 722, 667, 667, 722, 611,
    556, 722, 722, 333, 389, 722, 611, 889, 722, 722, 556, 722, 667, 556, 611, 722, 722, 944, 722,
    722, 611, 333, 278, 333, 469, 500, 333, 444, 500, 444, 500, 444, 333, 500, 500, 278, 278, 500,
    278, 778, 500, 500, 500, 500, 333, 389, 278, 500, 500, 722, 500, 500, 444, 480, 200, 480, 541};

bool font_is_standard(pdf *p, const pdf_value *v) {
    return pdf_is(p, v, PDF_DICTIONARY) && pdf_names(p, pdf_get(p, v, "Type"), "Font") &&
           pdf_names(p, pdf_get(p, v, "Subtype"), "Type1") &&
           pdf_names(p, pdf_get(p, v, "BaseFont"), STANDARD_FONTS) &&
           pdf_has_only(p, v, "Type Subtype BaseFont Encoding Name");
}

/* ---- Characters -------------------------------------------------------------------------- */

static bool read_encoding(pdf *p, const pdf_value *encoding, font *f) {
    const pdf_value *base =
        pdf_is(p, encoding, PDF_DICTIONARY) ? pdf_get(p, encoding, "BaseEncoding") : encoding;
    span name = base == &pdf_null ? span_text("StandardEncoding") : pdf_bytes(p, base, PDF_NAME);
    for (unsigned code = 0; code < 256; code++) {
        f->characters[code] = (uint16_t)pdf_encoded(name, (uint8_t)code);
    }
    const pdf_value *differences = pdf_get(p, encoding, "Differences");
    int64_t code = -1;
    for (size_t k = 0; k < pdf_count(p, differences) && pdf_spend(p, 1024); k++) {
        const pdf_value *item = pdf_item(p, differences, k);
        if (pdf_is(p, item, PDF_INTEGER)) {
            code = pdf_integer(p, item, 0);
        } else if (code >= 0 && code < 256 && pdf_is(p, item, PDF_NAME)) {
            f->characters[code++] = (uint16_t)pdf_glyph(pdf_bytes(p, item, PDF_NAME));
        } else {
            return false;
        }
    }
    return true;
}

/* -1 unless it is a string of one or two bytes. */
static int32_t code_of(pdf *p, const pdf_value *v) {
    span bytes = pdf_bytes(p, v, PDF_STRING);
    return bytes.size == 1   ? bytes.data[0]
           : bytes.size == 2 ? bytes.data[0] << 8 | bytes.data[1]
                             : -1;
}

/* False at the end of a run of mappings. */
static bool read_mapping(pdf_lexer *x, bool range, font *f) {
    pdf_value from = pdf_read(x);
    if (from.type != PDF_STRING) {
        return false;
    }
    pdf_value to = range ? pdf_read(x) : from;
    pdf_value target = pdf_read(x);
    int32_t first = code_of(x->p, &from);
    int32_t last = code_of(x->p, &to);
    int32_t base = code_of(x->p, &target);
    for (int32_t code = first; first >= 0 && code <= last && pdf_spend(x->p, 8); code++) {
        int32_t character = base >= 0
                                ? base + code - first
                                : code_of(x->p, pdf_item(x->p, &target, (size_t)(code - first)));
        f->characters[code] = (uint16_t)(character >= 0 && character <= UINT16_MAX ? character : 0);
    }
    return true;
}

static bool read_to_unicode(pdf *p, const pdf_value *stream, font *f) {
    pdf_data data = pdf_stream_data(p, stream);
    bool sound =
        data.plain && data.bytes.size <= MAX_CMAP && pdf_spend(p, 16 * (uint64_t)data.bytes.size);
    pdf_arena scratch = {.left = 0};
    pdf_lexer x = {p, &scratch, buf_view(&data.bytes), .references = false};
    for (pdf_value v = pdf_null; sound && v.type != PDF_END; v = pdf_read(&x)) {
        span word = pdf_bytes(p, &v, PDF_WORD);
        for (bool more = pdf_among(word, "beginbfchar beginbfrange"); more;) {
            more = read_mapping(&x, pdf_among(word, "beginbfrange"), f);
        }
        x.broken = false; /* the PostScript around the mappings is of no interest */
    }
    pdf_arena_free(&scratch);
    buf_free(&data.bytes);
    return sound;
}

static bool read_characters(pdf *p, const pdf_value *v, font *f) {
    const pdf_value *encoding = pdf_get(p, v, "Encoding");
    f->wide = pdf_names(p, pdf_get(p, v, "Subtype"), "Type0");
    memset(f->characters, 0, f->wide ? sizeof f->characters : 256 * sizeof f->characters[0]);
    if (f->wide) {
        return pdf_names(p, encoding, "Identity-H") &&
               read_to_unicode(p, pdf_get(p, v, "ToUnicode"), f);
    }
    if (!pdf_names(p, pdf_get(p, v, "Subtype"), "Type1 TrueType MMType1") ||
        pdf_names(p, pdf_get(p, v, "BaseFont"), "Symbol ZapfDingbats")) {
        return false;
    }
    return encoding != &pdf_null || font_is_standard(p, v)
               ? read_encoding(p, encoding, f)
               : read_to_unicode(p, pdf_get(p, v, "ToUnicode"), f);
}

/* The resources that it looks in are in frames or in fixed blocks. */
static bool is_of_the_form(judge *j, const field *f, const pdf_object *widget,
                           const digest *wanted) {
    const pdf_value *homes[] = {j->form, &f->object->value, &widget->value};
    for (size_t k = 0; k < COUNT_OF(homes); k++) {
        const pdf_value *fonts = pdf_get(j->p, pdf_get(j->p, homes[k], "DR"), "Font");
        for (pdf_pair e = {0}; pdf_next(j->p, fonts, &e);) {
            digest d = pdf_digest(j->p, e.value);
            if (digest_equal(&d, wanted)) {
                return true;
            }
        }
    }
    return false;
}

bool font_open(judge *j, const field *f, const pdf_object *widget, const pdf_value *v) {
    pdf *p = j->p;
    digest d = pdf_digest(p, v);
    if (!font_is_standard(p, v) && !is_of_the_form(j, f, widget, &d)) {
        return false;
    }
    if (j->font == NULL && (j->font = array_new(1, sizeof *j->font)) == NULL) {
        pdf_fail(p, MLSS_E_MEMORY, "out of memory");
        return false;
    }
    if (j->font->value == NULL || !digest_equal(&j->font->digest, &d)) {
        j->font->digest = d;
        j->font->value = v;
        j->font->readable = pdf_spend(p, 16384) && read_characters(p, v, j->font);
    }
    return j->font->readable;
}

/* ---- Widths ------------------------------------------------------------------------------ */

/* /W holds runs of two kinds: "first [width ...]" and "first last width". */
static double composite_width(pdf *p, const pdf_value *descendant, uint32_t code) {
    const pdf_value *runs = pdf_get(p, descendant, "W");
    for (size_t k = 0; k < pdf_count(p, runs);) {
        int64_t first = pdf_integer(p, pdf_item(p, runs, k), 0);
        const pdf_value *next = pdf_item(p, runs, k + 1);
        bool listed = pdf_is(p, next, PDF_ARRAY);
        int64_t last = listed ? first + (int64_t)pdf_count(p, next) - 1 : pdf_integer(p, next, 0);
        if (first <= code && code <= last) {
            return pdf_number(
                p, listed ? pdf_item(p, next, (size_t)(code - first)) : pdf_item(p, runs, k + 2),
                0);
        }
        k += listed ? 2 : 3;
    }
    return pdf_number(p, pdf_get(p, descendant, "DW"), 1000);
}

double font_width(pdf *p, const font *f, uint32_t code) {
    if (f->wide) {
        return composite_width(p, pdf_item(p, pdf_get(p, f->value, "DescendantFonts"), 0), code) /
               1000;
    }
    if (pdf_has(p, f->value, "Widths")) {
        int64_t at = code - pdf_integer(p, pdf_get(p, f->value, "FirstChar"), 0);
        return at < 0 || at > 255
                   ? 0
                   : pdf_number(p, pdf_item(p, pdf_get(p, f->value, "Widths"), (size_t)at), 0) /
                         1000;
    }
    span name = pdf_bytes(p, pdf_get(p, f->value, "BaseFont"), PDF_NAME);
    if (span_starts(name, span_text("Courier"))) {
        return 0.6;
    }
    const uint16_t *widths = span_starts(name, span_text("Times")) ? times : helvetica;
    return widths[pdf_ascii_like(f->characters[code]) - ' '] / 1000.0;
}
