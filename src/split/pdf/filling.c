/* The rules for a filled field: its value must be one that it can take, and each of its widgets
 * must show that value and no other. */
#include "split/pdf/form.h"

#define OTHER_TEXT "it shows other text than its value"

const pdf_value *widget_style(pdf *p, const field *f, const pdf_object *widget) {
    return pdf_has(p, &widget->value, "DA") ? pdf_get(p, &widget->value, "DA") : f->entries[KEY_DA];
}

static bool add_text(pdf *p, const pdf_value *string, buf *out) {
    span bytes = pdf_bytes(p, string, PDF_STRING);
    return pdf_spend(p, 16 * (uint64_t)bytes.size) && pdf_text(bytes, out) && pdf_check(p, out);
}

static span state_of(pdf *p, const pdf_value *name) {
    return name == &pdf_null ? span_text("Off") : pdf_bytes(p, name, PDF_NAME);
}

/* A choice's /V is one string or several. */
static size_t value_count(pdf *p, const field *f) {
    const pdf_value *v = f->entries[KEY_V];
    return pdf_is(p, v, PDF_ARRAY) ? pdf_count(p, v) : v != &pdf_null;
}

static const pdf_value *value_at(pdf *p, const field *f, size_t k) {
    const pdf_value *v = f->entries[KEY_V];
    return pdf_is(p, v, PDF_ARRAY) ? pdf_item(p, v, k) : v;
}

/* With /Opt, a button's states are only numbers, and that holds their meanings. */
static void button_value(pdf *p, const field *f, buf *out) {
    span state = state_of(p, f->entries[KEY_V]);
    pdf_lexer x = {.text = state};
    uint32_t k = 0;
    if (pdf_read_count(&x, &k) && x.at == state.size && k < pdf_count(p, f->entries[KEY_OPT])) {
        (void)add_text(p, pdf_item(p, f->entries[KEY_OPT], k), out);
    } else if (pdf_spend(p, 16 * (uint64_t)state.size)) {
        buf_span(out, state);
    }
}

void field_value(pdf *p, const field *f, buf *out) {
    if (f->kind == FIELD_BUTTON) {
        button_value(p, f, out);
        return;
    }
    for (size_t k = 0; k < value_count(p, f); k++) {
        buf_text(out, k > 0 ? ", " : "");
        (void)add_text(p, value_at(p, f, k), out);
    }
}

/* ---- Check boxes and radio buttons, whose appearances are fixed -------------------------- */

static bool has_state(pdf *p, const pdf_object *widget, span state) {
    const pdf_value *states = pdf_get(p, pdf_get(p, &widget->value, "AP"), "N");
    return pdf_is(p, states, PDF_DICTIONARY) && pdf_find(p, states, state) != &pdf_null;
}

static const char *button_fault(pdf *p, const field *f) {
    span value = state_of(p, f->entries[KEY_V]);
    bool unset = pdf_is(p, f->entries[KEY_V], PDF_NAME) && value.size == 0; /* as pdftk writes it */
    bool known = unset || pdf_among(value, "Off");
    for (size_t k = 0; k < f->widget_count; k++) {
        const pdf_object *widget = field_widget(p, f, k);
        bool on = has_state(p, widget, value);
        known |= on;
        const pdf_value *shown = pdf_get(p, &widget->value, "AS");
        if (!span_equal(state_of(p, shown), on ? value : span_text("Off"))) {
            return "it shows another state than its value";
        }
    }
    return known ? NULL : "its value is none of its states";
}

/* ---- Choices ----------------------------------------------------------------------------- */

/* An option is a string, or a pair: the value, and the text that stands for it. */
static const pdf_value *option(pdf *p, const field *f, size_t k, size_t side) {
    const pdf_value *v = pdf_item(p, f->entries[KEY_OPT], k);
    return pdf_is(p, v, PDF_ARRAY) ? pdf_item(p, v, side) : v;
}

static bool same_text(pdf *p, const pdf_value *a, const pdf_value *b) {
    buf x = {0};
    buf y = {0};
    bool same = pdf_spend(p, 256) && pdf_is(p, a, PDF_STRING) && pdf_is(p, b, PDF_STRING) &&
                add_text(p, a, &x) && add_text(p, b, &y) && span_equal(buf_view(&x), buf_view(&y));
    buf_free(&x);
    buf_free(&y);
    return same;
}

/* The number of options, if it is none of them. Some fillers store the text in place of the value.
 */
static size_t find_option(pdf *p, const field *f, const pdf_value *value) {
    size_t count = pdf_count(p, f->entries[KEY_OPT]);
    for (size_t side = 0; side < 2; side++) {
        for (size_t k = 0; k < count && pdf_ok(p); k++) {
            if (same_text(p, option(p, f, k, side), value)) {
                return k;
            }
        }
    }
    return count;
}

static bool is_chosen(pdf *p, const field *f, size_t index) {
    for (size_t k = 0; k < value_count(p, f); k++) {
        if (find_option(p, f, value_at(p, f, k)) == index) {
            return index < pdf_count(p, f->entries[KEY_OPT]);
        }
    }
    return false;
}

static const char *choice_fault(pdf *p, const field *f, span value) {
    bool free_text = (f->flags & FLAG_COMBO) && (f->flags & FLAG_EDIT);
    for (size_t k = 0; !free_text && value.size > 0 && k < value_count(p, f); k++) {
        if (find_option(p, f, value_at(p, f, k)) == pdf_count(p, f->entries[KEY_OPT])) {
            return "its value is none of its options";
        }
    }
    /* Some viewers go by /I rather than by /V. */
    const pdf_value *indices = f->entries[KEY_I];
    size_t count = pdf_count(p, indices);
    bool agree = count == 0 || count == value_count(p, f);
    for (size_t k = 0; agree && k < count; k++) {
        int64_t index = pdf_integer(p, pdf_item(p, indices, k), -1);
        agree = index > (k > 0 ? pdf_integer(p, pdf_item(p, indices, k - 1), 0) : -1) &&
                index <= INT32_MAX && is_chosen(p, f, (size_t)index);
    }
    return agree ? NULL : "its /I selects other options than its value";
}

/* ---- Comparing text ---------------------------------------------------------------------- */

enum { GAP_SPACE = 1, GAP_WRAP = 2 };

static unsigned skip_gap(span *text, bool shown) {
    unsigned gap = 0;
    for (; text->size > 0; *text = span_of(text->data + 1, text->size - 1)) {
        uint8_t c = text->data[0];
        if (span_starts(*text, span_text("\xc2\xa0"))) {
            *text = span_of(text->data + 1, text->size - 1);
        } else if (c != ' ' && c != '\t' && c != '\r' && c != '\n') {
            break;
        }
        gap |= shown && c == SHOWN_WRAP ? GAP_WRAP : GAP_SPACE;
    }
    return gap;
}

/* The same characters, and the same words unless they stand in the cells of a comb. */
static bool shows(span shown, span value, bool comb) {
    for (bool first = true;; first = false) {
        unsigned seen = skip_gap(&shown, true);
        unsigned meant = skip_gap(&value, false);
        if (shown.size == 0 || value.size == 0) {
            return shown.size == value.size;
        }
        if (shown.data[0] != value.data[0] ||
            (!first && !comb && !(seen & GAP_WRAP) && seen != meant)) {
            return false;
        }
        shown = span_of(shown.data + 1, shown.size - 1);
        value = span_of(value.data + 1, value.size - 1);
    }
}

static bool shows_option(pdf *p, const field *f, size_t k, span shown) {
    buf text = {0};
    bool same = pdf_spend(p, 256) && k < pdf_count(p, f->entries[KEY_OPT]) &&
                add_text(p, option(p, f, k, 1), &text) && shows(shown, buf_view(&text), false);
    buf_free(&text);
    return same;
}

/* Whether the rows are the options from the k-th on, and only chosen ones are highlighted. */
static bool shows_rows(pdf *p, const field *f, size_t k, span shown) {
    for (cursor c = cursor_on(shown); cursor_more(&c); k++) {
        const uint8_t *end = memchr(c.rest.data, SHOWN_BREAK, c.rest.size);
        span row = cursor_take(&c, end != NULL ? (size_t)(end - c.rest.data) + 1 : c.rest.size);
        size_t lit = row.data[0] == SHOWN_HIGHLIGHT;
        if (!pdf_spend(p, row.size) ||
            !shows_option(p, f, k, span_of(row.data + lit, row.size - lit)) ||
            (lit && !is_chosen(p, f, k))) {
            return false;
        }
    }
    return true;
}

static bool shows_value(pdf *p, const field *f, span value, span shown) {
    if (f->kind == FIELD_TEXT) {
        return shows(shown, value, (f->flags & FLAG_COMB) && f->entries[KEY_MAXLEN] != &pdf_null);
    }
    if (f->flags & FLAG_COMBO) {
        return shows(shown, value, false) ||
               shows_option(p, f, find_option(p, f, value_at(p, f, 0)), shown);
    }
    for (size_t k = 0; k < pdf_count(p, f->entries[KEY_OPT]); k++) {
        if (shows_rows(p, f, k, shown)) {
            return true;
        }
    }
    return false;
}

/* ---- Widgets of text fields and choices -------------------------------------------------- */

/* A viewer draws by /DA when it redraws. */
static const char *style_fault(judge *j, const field *f, const pdf_object *holder,
                               const pdf_object *widget) {
    pdf *p = j->p;
    style s = style_read(p, widget_style(p, f, holder));
    double width = 0;
    double height = 0;
    widget_size(p, widget, &width, &height);
    if (s.size != 0 && height > 0 && !size_is_fair(s.size, height)) {
        return "its text is too small or too large";
    }
    const pdf_value *homes[] = {&widget->value, &f->object->value, j->form};
    bool readable = !pdf_among(s.font, "ZaDb ZapfDingbats Symb Symbol");
    for (size_t k = 0; readable && k < COUNT_OF(homes); k++) {
        const pdf_value *v = pdf_find(p, pdf_get(p, pdf_get(p, homes[k], "DR"), "Font"), s.font);
        readable = v == &pdf_null || font_open(j, f, widget, v);
    }
    return readable ? NULL : "its /DA names a font whose text cannot be read";
}

static const char *widget_fault(judge *j, const field *f, const pdf_object *widget, span value) {
    pdf *p = j->p;
    const char *fault = style_fault(j, f, widget, widget);
    fault = fault != NULL ? fault : style_fault(j, f, f->object, widget);
    const pdf_value *appearances = pdf_get(p, &widget->value, "AP");
    if (appearances != &pdf_null &&
        (!pdf_is(p, appearances, PDF_DICTIONARY) || !pdf_has(p, appearances, "N"))) {
        return "its appearance is malformed";
    }
    style s = style_read(p, widget_style(p, f, widget));
    for (pdf_pair e = {0}; fault == NULL && pdf_next(p, appearances, &e);) {
        buf shown = {0};
        fault = appearance_read(j, f, widget, s, e.value, &shown);
        if (pdf_check(p, &shown) && fault == NULL) {
            bool blank = shows(buf_view(&shown), span_text(""), false);
            j->undrawn |= blank && !shows(span_text(""), value, false);
            fault = blank || shows_value(p, f, value, buf_view(&shown)) ? NULL : OTHER_TEXT;
        }
        buf_free(&shown);
    }
    return fault;
}

static const char *value_fault(pdf *p, const field *f, span value) {
    bool several = f->kind == FIELD_CHOICE && (f->flags & FLAG_MULTIPLE);
    bool sound = value_count(p, f) <= 1 || several;
    sound &= f->kind == FIELD_CHOICE || !pdf_is(p, f->entries[KEY_V], PDF_ARRAY);
    for (size_t k = 0; sound && k < value_count(p, f); k++) {
        buf text = {0};
        sound = pdf_is(p, value_at(p, f, k), PDF_STRING) && add_text(p, value_at(p, f, k), &text);
        buf_free(&text);
    }
    int64_t length = 0;
    for (size_t k = 0; k < value.size; k++) {
        length += (value.data[k] & 0xc0) != 0x80;
    }
    if (!sound || f->entries[KEY_RV] != &pdf_null) {
        return "its value is not plain text";
    }
    if (f->kind == FIELD_CHOICE) {
        return choice_fault(p, f, value);
    }
    int64_t most = pdf_integer(p, f->entries[KEY_MAXLEN], 0);
    return most > 0 && length > most ? "its value is longer than its /MaxLen" : NULL;
}

/* A widget may repeat its field's value, and may say when it was changed. */
static const char *entries_fault(pdf *p, const field *f, const pdf_object *o) {
    static const size_t repeated[] = {KEY_V, KEY_I};
    for (size_t k = 0; k < COUNT_OF(repeated); k++) {
        const pdf_value *own = pdf_get(p, &o->value, repeated[k] == KEY_V ? "V" : "I");
        digest a = pdf_digest(p, own);
        digest b = pdf_digest(p, f->entries[repeated[k]]);
        if (own != &pdf_null && !digest_equal(&a, &b)) {
            return "one of its widgets has a value of its own";
        }
    }
    const pdf_value *date = pdf_get(p, &o->value, "M");
    return date == &pdf_null || pdf_is(p, date, PDF_STRING) ? NULL : "its /M is no date";
}

const char *field_fault(judge *j, const field *f) {
    pdf *p = j->p;
    j->undrawn = j->overfull = false;
    buf value = {0};
    field_value(p, f, &value);
    const char *fault = f->disputed               ? "another field of its name has another value"
                        : f->kind == FIELD_BUTTON ? button_fault(p, f)
                                                  : value_fault(p, f, buf_view(&value));
    for (size_t k = 0; pdf_check(p, &value) && fault == NULL && k < f->widget_count; k++) {
        fault = entries_fault(p, f, field_widget(p, f, k));
        if (fault == NULL && f->kind != FIELD_BUTTON) {
            fault = widget_fault(j, f, field_widget(p, f, k), buf_view(&value));
        }
    }
    buf_free(&value);
    return fault;
}
