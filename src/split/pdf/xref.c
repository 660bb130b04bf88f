/* The chain of cross-reference sections, read with no tolerance. */
#include "split/pdf/survey.h"

#define MAX_SECTIONS 4096
#define ENTRY_SIZE 20

/* ---- Definitions ------------------------------------------------------------------------- */

static bool read_head(pdf_lexer *x, uint32_t *number, uint32_t *generation) {
    size_t start = x->at;
    bool found = pdf_read_count(x, number) && pdf_read_count(x, generation) &&
                 pdf_read_word(x, "obj") && *number > 0 && *generation <= UINT16_MAX;
    x->at = found ? x->at : start;
    return found;
}

static pdf_lexer glance(const survey *s, size_t at) {
    span file = s->p->file;
    return (pdf_lexer){.text = span_of(file.data, MIN(file.size, at + 256)), .at = at};
}

/* -1 if it cannot be known yet. */
static int64_t stated_length(const survey *s, const pdf_value *length) {
    const pdf_object *o = pdf_object_of(length);
    if (o == NULL || o->listing.how != LISTED_IN_FILE) {
        return pdf_integer(s->p, length, -1);
    }
    pdf_lexer x = glance(s, o->listing.place);
    uint32_t words[3];
    bool found = read_head(&x, &words[0], &words[1]) && pdf_read_count(&x, &words[2]) &&
                 pdf_read_word(&x, "endobj");
    return found ? (int64_t)words[2] : -1;
}

static bool read_data(survey *s, const pdf_value *stream, definition *d) {
    pdf_lexer *x = &s->x;
    span rest = span_of(x->text.data + x->at, x->text.size - x->at);
    size_t line_end = span_starts(rest, span_text("\r\n")) ? 2 : span_starts(rest, span_text("\n"));
    x->flaw = line_end == 0 ? "no line feed after \"stream\"" : x->flaw;
    size_t start = x->at + line_end;
    int64_t length = stated_length(s, entry(stream, "Length"));
    if (length >= 0 && (uint64_t)length <= x->text.size - start) {
        pdf_lexer after = glance(s, start + (size_t)length);
        while (after.at < after.text.size && pdf_is_space(after.text.data[after.at])) {
            after.at++;
        }
        if (after.at < after.text.size && after.text.data[after.at] != '%' &&
            pdf_read_word(&after, "endstream")) {
            d->measured = true;
            d->data = span_of(x->text.data + start, (size_t)length);
            x->at = after.at;
            return true;
        }
    }
    if (length >= 0 || entry(stream, "Length")->type != PDF_REFERENCE) {
        x->flaw = "a wrong /Length";
    }
    const uint8_t *end = memmem(x->text.data + start, x->text.size - start, "endstream", 9);
    x->at = end != NULL ? (size_t)(end - x->text.data) + 9 : x->text.size;
    return end != NULL;
}

bool survey_definition(survey *s, definition *d, pdf_value *v) {
    pdf_lexer *x = &s->x;
    uint32_t number = 0;
    *d = (definition){.offset = (uint32_t)x->at};
    x->broken = false;
    x->flaw = NULL;
    if (!read_head(x, &number, &d->generation) ||
        (d->object = pdf_object_numbered(s->p, number)) == NULL) {
        return false;
    }
    *v = pdf_read(x);
    if (x->broken || v->type == PDF_END || v->type == PDF_WORD) {
        return false;
    }
    x->flaw = v->type == PDF_REFERENCE ? "only a reference in it" : x->flaw;
    if (v->type != PDF_DICTIONARY) {
        return true;
    }
    pdf_skip_space(x);
    if (pdf_read_word(x, "stream")) {
        v->type = PDF_STREAM;
        return read_data(s, v, d);
    }
    return x->at == x->text.size || x->text.data[x->at] != '\v';
}

static bool is_direct(const pdf_value *v) {
    size_t count = v->type == PDF_ARRAY ? v->size : v->type == PDF_DICTIONARY ? 2 * v->size : 0;
    for (size_t k = 0; k < count; k++) {
        if (!is_direct(&v->items[k])) {
            return false;
        }
    }
    return v->type != PDF_REFERENCE;
}

bool survey_self_contained(const pdf_value *dictionary) {
    static const char *const keys[] = {"Type",  "Filter", "DecodeParms", "W", "Index",
                                       "First", "Prev",   "XRefStm",     "N", "Size"};
    for (size_t k = 0; k < COUNT_OF(keys); k++) {
        if (!is_direct(entry(dictionary, keys[k]))) {
            return false;
        }
    }
    return true;
}

bool survey_unpack(survey *s, const pdf_value *stream, pdf_data *data) {
    pdf_decode(s->p, stream, (size_t)32 << 20, data);
    if (data->bytes.size > s->unpackable) {
        pdf_fail(
            s->p, MLSS_E_LIMIT,
            "its object streams inflate past the limit of 32 MiB and 32 times the file's size");
    }
    s->unpackable -= MIN(s->unpackable, data->bytes.size);
    return data->plain && pdf_ok(s->p);
}

/* ---- Sections ---------------------------------------------------------------------------- */

/* Writers often point at the end of the line before. */
static uint32_t past_space(const survey *s, uint64_t offset) {
    span file = s->p->file;
    for (int k = 0; k < 4 && offset < file.size && pdf_is_space(file.data[offset]); k++) {
        offset++;
    }
    return (uint32_t)MIN(offset, file.size);
}

/* A table and the stream that it names count as one section. */
static bool list(survey *s, uint32_t section, uint64_t number, pdf_listing l) {
    pdf_object *o = pdf_object_numbered(s->p, number);
    if (o == NULL || !pdf_spend(s->p, 1024)) {
        return false;
    }
    s->entries++;
    if (l.how == LISTED_IN_FILE && l.place == 0) {
        l.how = LISTED_FREE;
        o->at_zero = true;
    } else if (l.how == LISTED_IN_FILE) {
        l.place = past_space(s, l.place);
        buf_add(&s->placements, &(placement){l.place, o->number, l.generation}, sizeof(placement));
    } else if (l.how == LISTED_PACKED) {
        pdf_object *container = pdf_object_numbered(s->p, l.place);
        if (container == NULL) {
            return false;
        }
        container->is_container = o->ever_packed = true;
    }
    bool free_twice = l.how == LISTED_FREE && o->listing.how == LISTED_FREE;
    if (o->section == section && !free_twice && memcmp(&l, &o->listing, sizeof l) != 0) {
        pdf_irregular(s->p, "a cross-reference section lists object %u in two ways", o->number);
        if (o->listing.how != LISTED_FREE || l.how != LISTED_PACKED) {
            return false;
        }
        o->listing = l; /* as ISO 32000-1 has it for a hybrid file, and qpdf */
    }
    if (o->listing.how == LISTED_NOWHERE) {
        o->listing = l;
        o->section = section;
    }
    return pdf_check(s->p, &s->placements);
}

static bool read_table_entry(span text, pdf_listing *l) {
    pdf_lexer x = {.text = text};
    bool laid_out = pdf_read_count(&x, &l->place) && x.at == 10 && text.data[0] >= '0' &&
                    text.data[10] == ' ' && pdf_read_count(&x, &l->generation) && x.at == 16 &&
                    text.data[11] >= '0' && text.data[16] == ' ';
    l->how = text.data[17] == 'n' ? LISTED_IN_FILE : LISTED_FREE;
    return laid_out && (text.data[17] == 'n' || text.data[17] == 'f') &&
           pdf_is_space(text.data[18]) && (text.data[19] == '\r' || text.data[19] == '\n');
}

/* With section 0 it lists nothing. */
static bool read_table(survey *s, uint32_t section, pdf_value *trailer) {
    pdf_lexer *x = &s->x;
    for (uint32_t first = 0, count = 0; pdf_read_count(x, &first) && pdf_read_count(x, &count);) {
        x->at = past_space(s, x->at);
        for (uint64_t k = 0; k < count; k++, x->at += ENTRY_SIZE) {
            pdf_listing l = {.index = 0};
            if (x->text.size - x->at < ENTRY_SIZE ||
                !read_table_entry(span_of(x->text.data + x->at, ENTRY_SIZE), &l) ||
                (section > 0 && !list(s, section, first + k, l))) {
                return false;
            }
        }
    }
    x->broken = false;
    x->flaw = NULL;
    *trailer = pdf_read_word(x, "trailer") ? pdf_read(x) : pdf_null;
    return trailer->type == PDF_DICTIONARY && x->flaw == NULL && survey_self_contained(trailer);
}

bool survey_table(survey *s, pdf_value *trailer) {
    return read_table(s, 0, trailer);
}

static bool read_stream_entry(cursor *c, const int64_t widths[3], pdf_listing *l) {
    uint64_t fields[3] = {widths[0] == 0, 0, 0};
    for (size_t f = 0; f < 3; f++) {
        for (int64_t k = 0; k < widths[f]; k++) {
            fields[f] = fields[f] << 8 | cursor_u8(c);
        }
    }
    *l = (pdf_listing){fields[0] == 0   ? LISTED_FREE
                       : fields[0] == 1 ? LISTED_IN_FILE
                                        : LISTED_PACKED,
                       (uint32_t)fields[1], fields[0] == 2 ? 0 : (uint32_t)fields[2],
                       fields[0] == 2 ? (uint32_t)fields[2] : 0};
    return !c->failed && fields[0] <= 2 && fields[1] <= UINT32_MAX && fields[2] <= UINT32_MAX;
}

static bool list_stream(survey *s, uint32_t section, const pdf_value *stream, span data) {
    pdf *p = s->p;
    int64_t widths[3];
    for (size_t f = 0; f < 3; f++) {
        widths[f] = pdf_integer(p, pdf_item(p, entry(stream, "W"), f), -1);
        if (widths[f] < (f == 1) || widths[f] > 8) {
            return false;
        }
    }
    const pdf_value *index = entry(stream, "Index");
    bool whole = index->type == PDF_NULL;
    cursor c = cursor_on(data);
    for (size_t r = 0; r < (whole ? 2 : pdf_count(p, index)); r += 2) {
        int64_t first = whole ? 0 : pdf_integer(p, pdf_item(p, index, r), -1);
        int64_t count =
            pdf_integer(p, whole ? entry(stream, "Size") : pdf_item(p, index, r + 1), -1);
        c.failed |= first < 0 || count < 0;
        for (int64_t k = 0; k < count; k++) {
            pdf_listing l;
            if (!read_stream_entry(&c, widths, &l) || !list(s, section, (uint64_t)(first + k), l)) {
                return false;
            }
        }
    }
    return cursor_done(&c) && pdf_count(p, entry(stream, "W")) == 3;
}

static bool read_stream(survey *s, uint32_t section, pdf_value *stream) {
    definition d;
    if (!survey_definition(s, &d, stream) || !d.measured || s->x.flaw != NULL ||
        entry(stream, "Length")->type != PDF_INTEGER || !survey_self_contained(stream) ||
        !pdf_names(s->p, entry(stream, "Type"), "XRef") ||
        entry(stream, "XRefStm")->type != PDF_NULL) {
        return false;
    }
    pdf_data data = {.undone = 0};
    buf_span(&data.bytes, d.data);
    bool sound =
        survey_unpack(s, stream, &data) && list_stream(s, section, stream, buf_view(&data.bytes));
    buf_free(&data.bytes);
    return sound;
}

/* False for an offset that is none, or that was gone to before. */
static bool go_to(survey *s, int64_t offset) {
    uint32_t at = past_space(s, (uint64_t)offset);
    size_t count = BUF_COUNT(uint32_t, &s->sections);
    for (size_t k = 0; k < count; k++) {
        if (BUF_ITEMS(uint32_t, &s->sections)[k] == at) {
            return false;
        }
    }
    buf_add(&s->sections, &at, sizeof at);
    s->x.at = at;
    return at < s->x.text.size && s->x.text.data[at] >= '0' && count < MAX_SECTIONS &&
           pdf_check(s->p, &s->sections);
}

static bool read_section(survey *s, uint32_t section, pdf_value *trailer) {
    if (!pdf_read_word(&s->x, "xref")) {
        return read_stream(s, section, trailer);
    }
    if (!read_table(s, section, trailer)) {
        return false;
    }
    const pdf_value *hybrid = entry(trailer, "XRefStm");
    pdf_value stream = pdf_null;
    return hybrid->type == PDF_NULL ||
           (go_to(s, pdf_integer(s->p, hybrid, -1)) && read_stream(s, section, &stream) &&
            entry(&stream, "Prev")->type == PDF_NULL);
}

/* Some readers take from an older trailer what the newest lacks. */
static void compare_trailers(pdf *p, const pdf_value *older) {
    static const char *const keys[] = {"Root", "Info", "Encrypt"};
    for (size_t k = 0; k < COUNT_OF(keys); k++) {
        if (entry(older, keys[k])->type != PDF_NULL &&
            entry(&p->trailer, keys[k])->type == PDF_NULL) {
            pdf_irregular(p, "only an older trailer has /%s", keys[k]);
        }
    }
}

static int64_t first_offset(survey *s) {
    span file = s->p->file;
    for (size_t at = file.size; at-- > 0;) {
        if (span_starts(span_of(file.data + at, file.size - at), span_text("startxref"))) {
            pdf_lexer x = glance(s, at);
            uint32_t offset = 0;
            bool found = pdf_read_word(&x, "startxref") && pdf_read_count(&x, &offset);
            s->end = x.at;
            return found ? (int64_t)offset : -1;
        }
    }
    return -1;
}

bool survey_sections(survey *s) {
    int64_t offset = first_offset(s);
    for (uint32_t section = 1;; section++) {
        pdf_value trailer = pdf_null;
        if (!go_to(s, offset) || !read_section(s, section, &trailer) ||
            !pdf_spend(s->p, s->x.at - MIN(s->x.at, (size_t)offset))) {
            return false;
        }
        s->p->trailer = section == 1 ? trailer : s->p->trailer;
        compare_trailers(s->p, &trailer);
        if (entry(&trailer, "Prev")->type == PDF_NULL) {
            return true;
        }
        offset = pdf_integer(s->p, entry(&trailer, "Prev"), -1);
    }
}
