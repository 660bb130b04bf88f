/* The blocks of a form. A field's frame holds all that filling may not change. The rest must obey
 * the rules of filling.c, unless it is just as it was signed. */
#include "split/pdf/form.h"

#include <stdlib.h>

#define TRAIT_KNOWN ".known"           /* checks of the fields that were at fault when signed */
#define TRAIT_REDRAW ".redraw"         /* present if /NeedAppearances is true */
#define TRAIT_FONTS ".fonts"           /* the stock fonts in /DR */
#define TRAIT_UNSURE ".unsure"         /* present if some field would look different when redrawn */
#define TRAIT_UNFILLABLE ".unfillable" /* "XFA" or "script" */
#define TRAIT_SIZES ".sizes"           /* a digest of the font sizes in every /DA */
#define TRAIT_REMARK "form"

#define XFA_BAR "an XFA form shows data of its own in its fields"
#define SCRIPT_BAR "a script in it could act on the values"

#define CHECK_SIZE 6 /* hex digits */
#define MAX_KNOWN 512

static const char *const inheritable[KEY_COUNT] = {"FT",  "Ff",     "V", "DA",
                                                   "Opt", "MaxLen", "I", "RV"};

static size_t field_count(const pdf *p) {
    return BUF_COUNT(field, &p->fields);
}

/* ---- The tree ---------------------------------------------------------------------------- */

static span full_name(pdf *p, span parent, const pdf_value *node) {
    buf name = {0};
    buf_span(&name, parent);
    if (pdf_has(p, node, "T")) {
        buf_text(&name, parent.size > 0 ? "." : "");
        (void)pdf_text(pdf_bytes(p, pdf_get(p, node, "T"), PDF_STRING), &name);
    }
    bool fits = pdf_check(p, &name) && pdf_spend(p, 1024 + 32 * (uint64_t)name.size);
    span kept = fits ? pdf_keep(p, buf_view(&name)) : span_text("");
    buf_free(&name);
    return kept;
}

static pdf_object *adopt(pdf *p, const pdf_value *node, const pdf_object *parent, size_t index) {
    pdf_object *o = pdf_make_anchor(p, node, ANCHOR_FIELD, index);
    bool stray = o != NULL ? pdf_object_of(pdf_get(p, node, "Parent")) != parent ||
                                 (parent == NULL && pdf_has(p, node, "Parent"))
                           : !pdf_is(p, node, PDF_NULL);
    if (stray) {
        pdf_irregular(p, "its tree of fields is malformed");
        buf_add(&p->strays, o != NULL ? pdf_get(p, node, "Parent") : node, sizeof *node);
    }
    return o;
}

static bool is_widget(pdf *p, const pdf_value *node) {
    return !pdf_has(p, node, "T") && !pdf_has(p, node, "Kids");
}

static field_kind kind_of(pdf *p, const field *f) {
    const pdf_value *type = f->entries[KEY_FT];
    if (pdf_names(p, type, "Btn")) {
        return f->flags & FLAG_PUSH_BUTTON ? FIELD_FIXED : FIELD_BUTTON;
    }
    return pdf_names(p, type, "Tx")   ? FIELD_TEXT
           : pdf_names(p, type, "Ch") ? FIELD_CHOICE
                                      : FIELD_FIXED;
}

/* `f` comes as a copy of the parent. */
static void gather_field(pdf *p, const pdf_value *node, field f) {
    f.object = adopt(p, node, f.object, 0);
    if (f.object == NULL || !pdf_descend(p)) {
        return;
    }
    f.name = full_name(p, f.name, node);
    f.depth++;
    for (size_t k = 0; k < KEY_COUNT; k++) {
        f.entries[k] =
            pdf_has(p, node, inheritable[k]) ? pdf_get(p, node, inheritable[k]) : f.entries[k];
    }
    f.flags = (uint32_t)pdf_integer(p, f.entries[KEY_FF], 0);
    f.kind = kind_of(p, &f);
    f.first_widget = BUF_COUNT(pdf_object *, &p->widgets);
    const pdf_value *kids = pdf_get(p, node, "Kids");
    if (pdf_has(p, node, "Subtype") || pdf_has(p, node, "Rect") || pdf_has(p, node, "AP")) {
        buf_add(&p->widgets, &f.object, sizeof(pdf_object *));
    }
    for (size_t k = 0, index = 1; k < pdf_count(p, kids); k++) {
        if (!is_widget(p, pdf_item(p, kids, k))) {
            f.kind = FIELD_FIXED; /* or its value would pass to fields that were not declared */
            continue;
        }
        pdf_object *widget = adopt(p, pdf_item(p, kids, k), f.object, index);
        buf_add(&p->widgets, &widget, widget != NULL ? sizeof(pdf_object *) : 0);
        index += widget != NULL;
    }
    f.widget_count = BUF_COUNT(pdf_object *, &p->widgets) - f.first_widget;
    buf_add(&p->fields, &f, sizeof f);
    for (size_t k = 0; pdf_check(p, &p->widgets) && k < pdf_count(p, kids); k++) {
        if (!is_widget(p, pdf_item(p, kids, k))) {
            gather_field(p, pdf_item(p, kids, k), f);
        }
    }
    p->depth--;
}

static int by_name(const void *a, const void *b) {
    const field *x = *(const field *const *)a;
    const field *y = *(const field *const *)b;
    int order = pdf_compare(x->name, y->name);
    return order != 0 ? order : (x > y) - (x < y);
}

/* A viewer takes fields of one name for one field. */
static void compare_twins(pdf *p, field *a, field *b) {
    buf values[2] = {{0}};
    field_value(p, a, &values[0]);
    field_value(p, b, &values[1]);
    if (pdf_check(p, &values[0]) && pdf_check(p, &values[1]) &&
        !(a->kind == FIELD_BUTTON && b->kind == FIELD_BUTTON) &&
        !span_equal(buf_view(&values[0]), buf_view(&values[1]))) {
        a->disputed = b->disputed = true;
    }
    buf_free(&values[0]);
    buf_free(&values[1]);
}

static void identify(pdf *p, const field *f, uint32_t ordinal) {
    buf name = {0};
    buf_u32(&name, ordinal);
    buf_span(&name, f->name);
    f->object->digest = pdf_hash(p, buf_view(&name));
    for (size_t k = 0; k < f->widget_count; k++) {
        BUF_ITEMS(pdf_object *, &p->widgets)[f->first_widget + k]->digest = f->object->digest;
    }
    (void)pdf_check(p, &name);
    buf_free(&name);
}

void fields_gather(pdf *p, const pdf_value *form) {
    field root = {.name = span_text("")};
    for (size_t k = 0; k < KEY_COUNT; k++) {
        root.entries[k] = k == KEY_DA ? pdf_get(p, form, "DA") : &pdf_null;
    }
    const pdf_value *all = pdf_get(p, form, "Fields");
    for (size_t k = 0; k < pdf_count(p, all); k++) {
        gather_field(p, pdf_item(p, all, k), root);
    }
    size_t count = pdf_check(p, &p->fields) ? field_count(p) : 0;
    field **sorted = pdf_allocate(p, &p->arena, count * sizeof(field *));
    if (sorted == NULL) {
        return;
    }
    for (size_t k = 0; k < count; k++) {
        sorted[k] = &BUF_ITEMS(field, &p->fields)[k];
    }
    qsort(sorted, count, sizeof(field *), by_name);
    for (size_t k = 0, ordinal = 0; k < count; k++) {
        ordinal = k > 0 && span_equal(sorted[k - 1]->name, sorted[k]->name) ? ordinal + 1 : 0;
        identify(p, sorted[k], (uint32_t)ordinal);
        if (ordinal > 0) {
            compare_twins(p, sorted[k - 1], sorted[k]);
        }
    }
}

/* ---- Blocks ------------------------------------------------------------------------------ */

typedef struct findings {
    buf known, remark;
    bool unsure, blamed;
} findings;

static const char *free_keys(field_kind kind) {
    return kind == FIELD_TEXT     ? "V Ff M AP DA"
           : kind == FIELD_CHOICE ? "V Ff M AP DA I TI"
           : kind == FIELD_BUTTON ? "V Ff M AS"
                                  : "";
}

static bool is_implied(pdf *p, const pdf_object *o, pdf_pair e) {
    const pdf_object *page = pdf_object_of(e.value);
    return pdf_among(e.key, "Parent") ||
           (pdf_among(e.key, "Kids") && pdf_is(p, e.value, PDF_ARRAY)) ||
           (pdf_among(e.key, "StructParent") && o->rank > 0) ||
           (pdf_among(e.key, "P") && page != NULL && page->anchor == ANCHOR_PAGE &&
            page->page == o->page);
}

/* The flags and the colour of the text are fixed, however they are spelt and wherever they stand.
 */
static void write_fixed_meaning(pdf *p, const field *f, const pdf_object *o) {
    const pdf_value *flags =
        pdf_has(p, &o->value, "Ff") ? pdf_get(p, &o->value, "Ff") : f->entries[KEY_FF];
    uint32_t mask = f->kind == FIELD_TEXT ? ~(uint32_t)FLAG_RICH_TEXT : UINT32_MAX;
    buf_u32(&p->content, (uint32_t)pdf_integer(p, flags, 0) & mask);
    pdf_write(p, pdf_is(p, flags, PDF_INTEGER) ? &pdf_null : flags);
    if (f->kind != FIELD_BUTTON) {
        style s = style_read(p, widget_style(p, f, o));
        for (size_t k = 0; k < 3; k++) {
            buf_u8(&p->content, (uint8_t)(255 * s.ink.rgb[k] + 0.5));
        }
        pdf_write(p, s.plain ? &pdf_null : widget_style(p, f, o));
    }
}

static void write_part(pdf *p, const field *f, const pdf_object *o, bool frame) {
    size_t start = p->content.size;
    for (pdf_pair e = {0}; pdf_next(p, &o->value, &e);) {
        if (pdf_among(e.key, free_keys(f->kind)) != frame && !is_implied(p, o, e)) {
            pdf_write_entry(p, e.key, e.value);
        }
    }
    buf_u8(&p->content, '>');
    if (frame && f->kind != FIELD_FIXED) {
        write_fixed_meaning(p, f, o);
    }
    block_settle(p, start, o->page, NULL);
}

static void write_parts(pdf *p, const field *f, bool frame) {
    write_part(p, f, f->object, frame);
    for (size_t k = 0; k < f->widget_count; k++) {
        if (field_widget(p, f, k) != f->object) {
            write_part(p, f, field_widget(p, f, k), frame);
        }
    }
}

typedef struct hex_digest {
    char digits[2 * sizeof(digest) + 1];
} hex_digest;

static hex_digest hash_in_hex(pdf *p, span bytes) {
    digest d = pdf_hash(p, bytes);
    hex_digest hex = {""};
    for (size_t k = 0; k < 2 * sizeof d; k++) {
        hex.digits[k] = "0123456789abcdef"[d.bytes[k / 2] >> (k % 2 == 0 ? 4 : 0) & 15];
    }
    return hex;
}

/* This only keeps the remark from blaming a field that nobody touched. */
static bool is_known(pdf *p, span content, findings *found) {
    hex_digest d = hash_in_hex(p, content);
    if (!p->doc->verifying) {
        buf_add(&found->known, &d, found->known.size < MAX_KNOWN * CHECK_SIZE ? CHECK_SIZE : 0);
        return true;
    }
    for (cursor c = cursor_on(traits_get(p->doc->signed_traits, TRAIT_KNOWN)); cursor_more(&c);) {
        if (span_equal(cursor_take(&c, CHECK_SIZE), span_of(&d, CHECK_SIZE))) {
            return true;
        }
    }
    return false;
}

static void remark(findings *found, const char *state, const field *f, const char *clause) {
    size_t size = MIN(f->name.size, 100);
    while (size > 0 && size < f->name.size && (f->name.data[size] & 0xc0) == 0x80) {
        size--;
    }
    found->remark.size = 0;
    buf_printf(&found->remark, "%s (%.*s: %s)", state, (int)size, f->name.data, clause);
}

/* The field's block starts at `start`. */
static bool is_unfit(judge *j, const field *f, size_t start, findings *found) {
    const char *fault = field_fault(j, f);
    found->unsure |= fault != NULL;
    if ((fault == NULL && !j->undrawn && !j->overfull) || !pdf_ok(j->p)) {
        return false;
    }
    fault = fault == NULL && j->undrawn && !j->redraws ? "its value is not drawn" : fault;
    bool news = !is_known(j->p, pdf_written_since(j->p, start), found) && !found->blamed;
    if (news && fault != NULL) {
        remark(found, "wrongly filled", f, fault);
        found->blamed = true;
    } else if (news && j->overfull) {
        remark(found, "overfull", f, "its box is too small to show all of its value");
    }
    return fault != NULL;
}

static void write_field(judge *j, const field *f, findings *found) {
    pdf *p = j->p;
    pdf_block *b = block_begin(p, "field", f->name);
    if (b == NULL) {
        return;
    }
    buf_text(&p->labels, "field ");
    buf_span(&p->labels, f->name);
    field_value(p, f, &p->texts);
    buf_varint(&p->content, f->depth);
    buf_varint(&p->content, f->widget_count);
    write_parts(p, f, true);
    b->editable = f->kind != FIELD_FIXED;
    if (b->editable) {
        b->frame_size = p->content.size - b->content;
        write_parts(p, f, false);
        b->unfit = sink_frame(p->out) == FRAME_FORM && is_unfit(j, f, b->content, found);
    }
}

/* Fillers add these to /DR, and a viewer would use them even if they were not there. */
static bool is_stock_font(pdf *p, pdf_pair e) {
    const pdf_value *base = pdf_get(p, e.value, "BaseFont");
    bool encoded = pdf_has(p, e.value, "Encoding");
    if (pdf_among(e.key, "Helv Helvetica") && pdf_names(p, base, "Helvetica")) {
        return font_is_standard(p, e.value) &&
               pdf_names(p, pdf_get(p, e.value, "Encoding"), "WinAnsiEncoding");
    }
    return pdf_among(e.key, "ZaDb") && pdf_names(p, base, "ZapfDingbats") && !encoded &&
           pdf_names(p, pdf_get(p, e.value, "Subtype"), "Type1") &&
           pdf_has_only(p, e.value, "Type Subtype BaseFont Name");
}

static void write_setting(pdf *p, const char *kind, pdf_pair e, const char *label) {
    block_of_entry(p, kind, e, 0);
    buf_text(&p->labels, label);
    buf_span(&p->labels, e.key);
}

static void write_resources(pdf *p, const pdf_value *resources, buf *stock) {
    for (pdf_pair e = {0}; pdf_next(p, resources, &e);) {
        if (!pdf_among(e.key, "Font") || !pdf_is(p, e.value, PDF_DICTIONARY)) {
            write_setting(p, "form resource", e, "form, resource ");
            continue;
        }
        for (pdf_pair named = {0}; pdf_next(p, e.value, &named);) {
            if (is_stock_font(p, named)) {
                buf_u8(stock, '/');
                buf_span(stock, named.key);
            } else {
                write_setting(p, "form font", named, "form, font ");
            }
        }
    }
}

static void write_settings(pdf *p, const pdf_value *form) {
    buf stock = {0};
    for (pdf_pair e = {0}; pdf_next(p, form, &e);) {
        if (pdf_among(e.key, "DR") && pdf_is(p, e.value, PDF_DICTIONARY)) {
            write_resources(p, e.value, &stock);
        } else if (!(pdf_among(e.key, "Fields") && pdf_is(p, e.value, PDF_ARRAY)) &&
                   !(pdf_among(e.key, "NeedAppearances") && pdf_is(p, e.value, PDF_BOOLEAN))) {
            write_setting(p, "form", e, "form, ");
        }
    }
    for (size_t k = 0; pdf_check(p, &p->strays) && k < BUF_COUNT(pdf_value, &p->strays); k++) {
        pdf_pair e = {.key = span_text("Fields"), .value = &BUF_ITEMS(pdf_value, &p->strays)[k]};
        write_setting(p, "stray", e, "form, ");
    }
    if (pdf_check(p, &stock) && stock.size > 0) {
        traits_add(p->doc->traits, TRAIT_FONTS, buf_cstring(&stock));
    }
    (void)pdf_check(p, &stock);
    buf_free(&stock);
}

static void add_traits(judge *j, findings *found) {
    const document *doc = j->p->doc;
    bool xfa = pdf_has(j->p, j->form, "XFA");
    traits_add(doc->traits, TRAIT_REMARK,
               found->remark.size > 0 ? buf_cstring(&found->remark) : "in order");
    traits_add(doc->traits, TRAIT_KNOWN, buf_cstring(&found->known));
    traits_add(doc->traits, TRAIT_UNSURE, found->unsure ? "yes" : "");
    traits_add(doc->traits, TRAIT_UNFILLABLE, xfa ? "XFA" : j->p->has_script ? "script" : "");
    if (!doc->verifying && doc->notice != NULL && (xfa || j->p->has_script)) {
        note(doc->notice, "no copy will count as filled, as ");
        buf_text(doc->notice, xfa ? XFA_BAR : SCRIPT_BAR);
    }
}

/* Fillers replace an automatic size, so a frame cannot hold it. But a value may run out of its box
 * only at a size that the signer chose. */
static bool compare_sizes(pdf *p) {
    buf sizes = {0};
    for (size_t k = 0; k < field_count(p); k++) {
        const field *f = &BUF_ITEMS(field, &p->fields)[k];
        for (size_t i = 0; i < f->widget_count && f->kind != FIELD_BUTTON; i++) {
            double size = style_read(p, widget_style(p, f, field_widget(p, f, i))).size;
            buf_u32(&sizes, (uint32_t)(100 * MAX(size, 0) + 0.5));
        }
    }
    hex_digest d = hash_in_hex(p, buf_view(&sizes));
    (void)pdf_check(p, &sizes);
    buf_free(&sizes);
    traits_add(p->doc->traits, TRAIT_SIZES, d.digits);
    return !p->doc->verifying ||
           span_equal(traits_get(p->doc->signed_traits, TRAIT_SIZES), span_text(d.digits));
}

void fields_write(pdf *p, const pdf_value *form) {
    span redraws = pdf_bytes(p, pdf_get(p, form, "NeedAppearances"), PDF_BOOLEAN);
    judge j = {p, form, .redraws = pdf_among(redraws, "true")};
    j.sizes_kept = sink_frame(p->out) == FRAME_FORM && compare_sizes(p);
    findings found = {.unsure = false};
    write_settings(p, form);
    for (size_t k = 0; k < field_count(p); k++) {
        write_field(&j, &BUF_ITEMS(field, &p->fields)[k], &found);
    }
    if (j.redraws) {
        traits_add(p->doc->traits, TRAIT_REDRAW, "yes");
    }
    if (sink_frame(p->out) == FRAME_FORM) {
        add_traits(&j, &found);
    }
    (void)pdf_check(p, &found.known);
    (void)pdf_check(p, &found.remark);
    buf_free(&found.known);
    buf_free(&found.remark);
    free(j.font);
}

const char *fields_objection(span signed_traits, span current, mlss_verdict verdict) {
    bool redrawn = trait_differs(signed_traits, current, TRAIT_REDRAW);
    if (verdict != MLSS_VERDICT_FILLED) {
        return redrawn ? "/NeedAppearances was changed"
               : trait_differs(signed_traits, current, TRAIT_FONTS)
                   ? "the form's fonts were changed"
                   : NULL;
    }
    span bar = traits_get(current, TRAIT_UNFILLABLE);
    if (bar.size > 0) {
        return pdf_among(bar, "XFA") ? XFA_BAR : SCRIPT_BAR;
    }
    return redrawn && traits_get(current, TRAIT_UNSURE).size > 0
               ? "/NeedAppearances was changed, and some field looks different when it is redrawn"
               : NULL;
}
