/* The file from front to back, held against its cross-reference data. */
#include "split/pdf/survey.h"

#include <stdlib.h>

#define HEADER_WINDOW 1024
#define NULL_OVERRIDES "an entry that could be inherited is null"

static bool is_in_use(const pdf_object *o) {
    return o->listing.how == LISTED_IN_FILE || o->listing.how == LISTED_PACKED;
}

static int by_offset(const void *offset, const void *d) {
    uint32_t wanted = *(const uint32_t *)offset;
    uint32_t found = ((const definition *)d)->offset;
    return (wanted > found) - (wanted < found);
}

static definition *definition_at(const survey *s, uint32_t offset) {
    return bsearch(&offset, buf_items(&s->definitions), BUF_COUNT(definition, &s->definitions),
                   sizeof(definition), by_offset);
}

/* Several viewers ignore generations, and would find an object where qpdf finds null. */
static void note_references(pdf *p, const pdf_value *v) {
    if (v->type == PDF_REFERENCE) {
        v->object->is_referred_to = true;
        if (is_in_use(v->object) && pdf_object_of(v) == NULL) {
            pdf_irregular(p, "a reference to object %u has the wrong generation",
                          v->object->number);
        }
    } else if (v->type >= PDF_ARRAY && v->type <= PDF_STREAM) {
        for (size_t k = 0; k < (v->type == PDF_ARRAY ? v->size : 2 * (size_t)v->size); k++) {
            note_references(p, &v->items[k]);
        }
    }
}

/* Null is the same as no entry, yet in some viewers it stops inheritance. */
static void note_overrides(pdf *p, const pdf_value *v) {
    static const char *const keys[] = {"Resources", "MediaBox", "CropBox", "Rotate",
                                       "FT",        "Ff",       "DA"};
    for (size_t k = 0; entry(v, "Parent") != &pdf_null && k < COUNT_OF(keys); k++) {
        const pdf_value *own = entry(v, keys[k]);
        if (own->type == PDF_REFERENCE) {
            own->object->overrides = true;
        } else if (own != &pdf_null && own->type == PDF_NULL) {
            pdf_irregular(p, NULL_OVERRIDES);
        }
    }
}

static void note_current(survey *s, pdf_object *o, const pdf_value *v, const char *flaw) {
    o->is_null = v->type == PDF_NULL;
    note_overrides(s->p, v);
    note_references(s->p, v);
    if (flaw != NULL) {
        pdf_irregular(s->p, "object %u has %s", o->number, flaw);
    }
}

/* ---- The scan ---------------------------------------------------------------------------- */

static void note_section(survey *s, size_t offset) {
    for (size_t k = 0; k < BUF_COUNT(uint32_t, &s->sections); k++) {
        if (BUF_ITEMS(uint32_t, &s->sections)[k] == offset) {
            s->sections_seen++;
            return;
        }
    }
    pdf_irregular(s->p, "nothing leads to the cross-reference section at byte %zu", offset);
}

/* Only the references of a trailer are kept, as the rest of it lies in the scratch arena. */
static void note_trailer(survey *s, const pdf_value *trailer) {
    if (entry(trailer, "Root")->type == PDF_REFERENCE) {
        s->last.root = *entry(trailer, "Root");
        s->last.info = *entry(trailer, "Info");
    }
    s->last.opaque |= entry(trailer, "Encrypt")->type != PDF_NULL;
}

static void note_stream(survey *s, definition *d, const pdf_value *v) {
    d->object->ever_stream = true;
    if (entry(v, "Length")->type == PDF_REFERENCE) {
        entry(v, "Length")->object->is_length = true;
    }
    if (pdf_names(s->p, entry(v, "Type"), "XRef")) {
        d->listed = true; /* it need not list itself */
        note_section(s, d->offset);
        note_trailer(s, v);
    } else if (pdf_names(s->p, entry(v, "Type"), "ObjStm")) {
        d->object->is_container = s->last.opaque = true;
    }
}

static bool scan_definition(survey *s) {
    definition d;
    pdf_value v = pdf_null;
    if (!survey_definition(s, &d, &v)) {
        return false;
    }
    const char *flaw = pdf_read_word(&s->x, "endobj") ? s->x.flaw : "no \"endobj\"";
    d.object->defined_at = d.offset;
    if (d.object->listing.how == LISTED_IN_FILE && d.object->listing.place == d.offset) {
        note_current(s, d.object, &v, flaw);
    }
    if (v.type == PDF_STREAM) {
        note_stream(s, &d, &v);
    }
    buf_add(&s->definitions, &d, sizeof d);
    return pdf_check(s->p, &s->definitions);
}

static bool scan_piece(survey *s) {
    pdf_lexer *x = &s->x;
    size_t start = x->at;
    pdf_value trailer = pdf_null;
    uint32_t offset = 0;
    x->broken = false;
    if (pdf_read_word(x, "xref")) {
        note_section(s, start);
        bool sound = survey_table(s, &trailer);
        note_trailer(s, &trailer);
        return sound;
    }
    if (pdf_read_word(x, "trailer")) {
        trailer = pdf_read(x);
        note_trailer(s, &trailer);
        return false;
    }
    return pdf_read_word(x, "startxref") ? pdf_read_count(x, &offset) : scan_definition(s);
}

static void scan(survey *s) {
    pdf_lexer *x = &s->x;
    x->arena = &s->scratch;
    x->at = 0;
    for (pdf_skip_space(x); x->at < x->text.size && pdf_ok(s->p); pdf_skip_space(x)) {
        size_t start = x->at;
        if (!scan_piece(s)) {
            pdf_irregular(s->p, "what stands at byte %zu is no well-formed object", start);
            while (x->at < x->text.size && !pdf_is_space(x->text.data[x->at]) &&
                   x->text.data[x->at] != '%') {
                x->at++;
            }
        }
        pdf_arena_free(&s->scratch);
    }
    x->arena = &s->p->arena;
}

/* Whether every entry leads to a definition of its object. */
static bool match_placements(survey *s) {
    for (size_t k = 0; k < BUF_COUNT(placement, &s->placements); k++) {
        placement listed = BUF_ITEMS(placement, &s->placements)[k];
        definition *d = definition_at(s, listed.offset);
        if (d == NULL || d->object->number != listed.number || d->generation != listed.generation) {
            return false;
        }
        d->listed = true;
    }
    for (size_t k = 0; k < BUF_COUNT(definition, &s->definitions); k++) {
        const definition *d = &BUF_ITEMS(definition, &s->definitions)[k];
        if (!d->listed) {
            pdf_irregular(s->p, "no cross-reference section lists the object at byte %u",
                          d->offset);
        }
    }
    return s->sections_seen == BUF_COUNT(uint32_t, &s->sections);
}

/* ---- Repair ------------------------------------------------------------------------------ */

static void write_reference(buf *out, const char *key, const pdf_value *v) {
    if (v->type == PDF_REFERENCE) {
        buf_printf(out, "/%s %u %u R", key, v->object->number, v->size);
    }
}

/* Appends a table in which each object is its last definition. */
static void mend(survey *s) {
    pdf *p = s->p;
    if (s->last.root.type != PDF_REFERENCE || s->last.opaque) {
        pdf_fail(p, MLSS_E_FORMAT, "its cross-reference data is missing or damaged");
        return;
    }
    p->irregular[0] = 0; /* what was noted may only follow from this */
    pdf_irregular(p, "its cross-reference data is damaged");
    buf_span(&s->mended, p->file);
    buf_text(&s->mended, "\nxref\n0 1\n0000000000 65535 f \n");
    uint32_t size = 1;
    for (pdf_object *o = NULL; (o = pdf_object_after(p, o)) != NULL;) {
        const definition *d = definition_at(s, o->defined_at);
        o->is_container = o->ever_packed = false;
        o->listing = (pdf_listing){.how = LISTED_NOWHERE};
        if (d != NULL) {
            o->listing = (pdf_listing){LISTED_IN_FILE, d->offset, d->generation, 0};
            buf_printf(&s->mended, "%u 1\n%010u %05u n \n", o->number, d->offset, d->generation);
            size = o->number + 1;
        }
    }
    buf_printf(&s->mended, "trailer<</Size %u", size);
    write_reference(&s->mended, "Root", &s->last.root);
    write_reference(&s->mended, "Info", &s->last.info);
    buf_printf(&s->mended, ">>\nstartxref\n%zu\n%%%%EOF\n", p->file.size + 1);
    (void)pdf_check(p, &s->mended);
    s->input = buf_view(&s->mended);
    p->trailer = pdf_null;
}

/* ---- The whole --------------------------------------------------------------------------- */

static void find_header(pdf *p) {
    span all = p->doc->data;
    const uint8_t *at =
        all.size > 0 ? memmem(all.data, MIN(all.size, HEADER_WINDOW), "%PDF-", 5) : NULL;
    size_t size = at != NULL ? all.size - (size_t)(at - all.data) : 0;
    if (size < 8 || (at[5] != '1' && at[5] != '2') || at[6] != '.' || at[7] < '0' || at[7] > '9') {
        pdf_fail(p, MLSS_E_FORMAT, "it has no header such as %%PDF-1.7");
        return;
    }
    p->file = span_of(at, size);
    if (size < all.size) {
        pdf_irregular(p, "there is data before its header");
    }
}

static void check_end(survey *s) {
    span rest = span_of(s->p->file.data + s->end, s->p->file.size - s->end);
    while (rest.size > 0 && pdf_is_space(rest.data[0])) {
        rest = span_of(rest.data + 1, rest.size - 1);
    }
    while (rest.size > 0 && pdf_is_space(rest.data[rest.size - 1])) {
        rest.size--;
    }
    if (!span_equal(rest, span_text("%%EOF"))) {
        pdf_irregular(s->p, "%s",
                      span_starts(rest, span_text("%%EOF")) ? "there is data after its end"
                                                            : "it does not end with %%EOF");
    }
}

static pdf_value value_of(survey *s, const definition *d) {
    definition again;
    pdf_value v = pdf_null;
    s->x.at = d->offset;
    bool found = survey_definition(s, &again, &v);
    return found && pdf_spend(s->p, s->x.at - d->offset) ? v : pdf_null;
}

/* While /L is the file's length, a viewer may start from the section at the front. */
static void note_linearisation(survey *s) {
    pdf *p = s->p;
    const definition *first = BUF_ITEMS(definition, &s->definitions);
    pdf_value v = s->definitions.size > 0 ? value_of(s, first) : pdf_null;
    if (entry(&v, "Linearized")->type == PDF_NULL ||
        (pdf_is_number(p, entry(&v, "L")) &&
         pdf_number(p, entry(&v, "L"), 0) != (double)p->file.size)) {
        return;
    }
    (void)pdf_read_word(&s->x, "endobj");
    pdf_skip_space(&s->x);
    int64_t offset = pdf_integer(p, pdf_item(p, entry(&v, "H"), 0), 0);
    const definition *hints =
        offset == (uint32_t)offset ? definition_at(s, (uint32_t)offset) : NULL;
    if (s->x.at != BUF_ITEMS(uint32_t, &s->sections)[0] || hints == NULL ||
        hints->object->listing.place != hints->offset || pdf_count(p, entry(&v, "H")) != 2) {
        pdf_irregular(p, "its linearisation data contradicts its cross-reference data");
        return;
    }
    p->linearised = v;
    p->hints = hints->object;
}

/* Whether qpdf can read all of `v` without opening an object stream. */
static bool is_unpacked(survey *s, const pdf_value *v, int depth) {
    if (v->type == PDF_REFERENCE) {
        const pdf_object *o = pdf_object_of(v);
        const definition *d = o != NULL ? definition_at(s, o->listing.place) : NULL;
        if (d == NULL || o->ever_packed || o->ever_stream || o->listing.how != LISTED_IN_FILE) {
            return false;
        }
        pdf_value target = value_of(s, d);
        return depth < 4 && s->x.flaw == NULL && is_unpacked(s, &target, depth + 1);
    }
    size_t count = v->type == PDF_ARRAY ? v->size : v->type == PDF_DICTIONARY ? 2 * v->size : 0;
    for (size_t k = 0; k < count; k++) {
        if (!is_unpacked(s, &v->items[k], depth)) {
            return false;
        }
    }
    return pdf_ok(s->p);
}

static void refuse_tangles(survey *s) {
    pdf *p = s->p;
    const pdf_value *encryption = entry(&p->trailer, "Encrypt");
    if (encryption->type != PDF_NULL &&
        !(is_unpacked(s, encryption, 0) && is_unpacked(s, entry(&p->trailer, "ID"), 0))) {
        pdf_fail(p, MLSS_E_FORMAT, "its encryption dictionary is missing, or is itself encrypted");
    }
    for (pdf_object *o = NULL; (o = pdf_object_after(p, o)) != NULL;) {
        if ((o->is_length && o->ever_stream) ||
            (o->is_container && (o->ever_packed || o->at_zero))) {
            pdf_fail(p, MLSS_E_FORMAT,
                     "object %u is needed to read a stream, and cannot be read first", o->number);
        }
    }
}

void survey_file(survey *s) {
    pdf *p = s->p;
    find_header(p);
    if (!pdf_ok(p)) {
        return;
    }
    s->x = (pdf_lexer){p, &p->arena, p->file, .references = true,
                       .most = 500000 + 4 * (uint64_t)p->file.size};
    s->unpackable = (size_t)MIN(((uint64_t)32 << 20) + 32 * (uint64_t)p->file.size, SIZE_MAX);
    bool sound = survey_sections(s);
    if (sound) {
        check_end(s);
        note_references(p, &p->trailer);
    }
    scan(s);
    if (sound && pdf_ok(p) && match_placements(s)) {
        s->input = span_of(p->file.data, MIN(s->end + 1, p->file.size));
        note_linearisation(s);
    } else if (pdf_ok(p)) {
        mend(s);
    }
    refuse_tangles(s);
}

/* ---- Object streams ---------------------------------------------------------------------- */

static void note_member(survey *s, pdf_object *o, pdf_listing here, pdf_lexer *body) {
    const pdf_object *container = pdf_object_numbered(s->p, here.place);
    pdf_value v = pdf_read(body);
    o->defined_at = MAX(o->defined_at, container->listing.place);
    if (o->listing.how == LISTED_PACKED && o->listing.place == here.place &&
        o->listing.index == here.index) {
        o->is_found = true;
        note_current(s, o, &v,
                     v.type == PDF_REFERENCE || v.type == PDF_WORD || v.type == PDF_END
                         ? "no value"
                         : body->flaw);
    } else if (!o->ever_packed ||
               (o->listing.how == LISTED_PACKED && o->listing.place == here.place)) {
        pdf_irregular(s->p, "an object stream holds a hidden object %u", o->number);
    }
}

/* The members must follow one another, so that no byte is read twice or not at all. */
static bool read_members(survey *s, const pdf_object *container, const pdf_value *stream,
                         span data) {
    int64_t count = pdf_integer(s->p, entry(stream, "N"), -1);
    int64_t first = pdf_integer(s->p, entry(stream, "First"), -1);
    if (count < 0 || first < 0 || (uint64_t)first > data.size) {
        return false;
    }
    pdf_lexer head = {.text = span_of(data.data, (size_t)first)};
    pdf_lexer body = {
        s->p, &s->scratch, data, (size_t)first, true, .values = s->x.values, .most = s->x.most};
    for (uint32_t k = 0; k < count; k++) {
        uint32_t number = 0;
        uint32_t offset = 0;
        if (!pdf_read_count(&head, &number) || !pdf_read_count(&head, &offset)) {
            return false;
        }
        pdf_lexer stated = {.text = data, .at = (size_t)MIN((uint64_t)first + offset, data.size)};
        bool overlaps = stated.at < body.at;
        pdf_skip_space(&stated);
        pdf_skip_space(&body);
        pdf_object *o = pdf_object_numbered(s->p, number);
        if (overlaps || stated.at != body.at || o == NULL) {
            return false;
        }
        body.flaw = NULL;
        note_member(s, o, (pdf_listing){LISTED_PACKED, container->number, 0, k}, &body);
        pdf_arena_free(&s->scratch);
        if (body.broken || !pdf_ok(s->p)) {
            return false;
        }
    }
    s->x.values = body.values;
    return true;
}

static bool read_container(survey *s, const pdf_object *o, survey_fetch fetch) {
    const definition *d = definition_at(s, o->listing.place);
    pdf_value stream = d != NULL ? value_of(s, d) : pdf_null;
    const pdf_value *length = entry(&stream, "Length");
    if (stream.type != PDF_STREAM || s->x.flaw != NULL || !d->measured || d->generation != 0 ||
        (length->type == PDF_REFERENCE && length->object->ever_packed) ||
        !survey_self_contained(&stream)) {
        return false;
    }
    pdf_data data = {.undone = 0};
    if (fetch != NULL) {
        data.bytes = fetch(s->p, o, d->data.size);
    } else {
        buf_span(&data.bytes, d->data);
    }
    bool sound =
        survey_unpack(s, &stream, &data) && read_members(s, o, &stream, buf_view(&data.bytes));
    buf_free(&data.bytes);
    return sound;
}

static void compare_readings(pdf *p, const pdf_object *o, int64_t size) {
    uint32_t listed_at = o->listing.place;
    if (o->listing.how == LISTED_PACKED) {
        const pdf_object *container = pdf_object_numbered(p, o->listing.place);
        listed_at = o->is_found ? container->listing.place : UINT32_MAX;
    }
    if (is_in_use(o) && (listed_at != o->defined_at || o->number >= size || o->number == 0)) {
        pdf_irregular(p,
                      "its cross-reference data does not lead to the last definition of object %u",
                      o->number);
    } else if (!is_in_use(o) && o->is_referred_to && o->defined_at > 0) {
        pdf_irregular(p, "object %u is defined and used, but listed as free", o->number);
    } else if (o->overrides && (o->is_null || !is_in_use(o))) {
        pdf_irregular(p, NULL_OVERRIDES);
    }
}

void survey_containers(survey *s, survey_fetch fetch) {
    pdf *p = s->p;
    for (pdf_object *o = NULL; pdf_ok(p) && (o = pdf_object_after(p, o)) != NULL;) {
        if (o->is_container && o->listing.how == LISTED_IN_FILE && !read_container(s, o, fetch)) {
            pdf_fail(p, MLSS_E_FORMAT, "object stream %u is damaged", o->number);
        }
    }
    int64_t size = pdf_integer(p, entry(&p->trailer, "Size"), 0);
    for (pdf_object *o = NULL; pdf_ok(p) && (o = pdf_object_after(p, o)) != NULL;) {
        compare_readings(p, o, size);
    }
}

void survey_free(survey *s) {
    pdf_arena_free(&s->scratch);
    buf_free(&s->sections);
    buf_free(&s->placements);
    buf_free(&s->definitions);
    buf_free(&s->mended);
}
