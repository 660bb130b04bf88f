/* Values are hashed by what they are, never by their numbers, and each object once.
 *
 * Cycles are common: a form XObject is often listed in its own resources. So the objects are first
 * sorted into strongly connected components, by Tarjan's method. Within a component, references
 * become numbers, counted from the object whose digest is wanted. No digest then depends on what
 * else was hashed before it. */
#include "split/pdf/blocks.h"

#define INLINE_SIZE 64
#define STREAM_KEYS "Length Filter DecodeParms DL"

/* Some viewers ignore a real number here, even 90.0. */
#define INTEGER_KEYS                                                                               \
    "F Ff Flags Rotate R Q K Width Height BitsPerComponent BitsPerSample BitsPerCoordinate "       \
    "BitsPerFlag VerticesPerRow FunctionType ShadingType PatternType PaintType TilingType "        \
    "FirstChar LastChar MaxLen Size Count Columns Rows Mask Differences LC LJ OPM SMaskInData "    \
    "ColorTransform St"

/* The component that is being written. */
typedef struct cycle {
    uint32_t component;
    buf members; /* pdf_object * */
} cycle;

static void write_value(pdf *p, cycle *c, const pdf_value *v);

digest pdf_hash(pdf *p, span bytes) {
    digest d = {{0}};
    if (pdf_spend(p, 64)) {
        p->status = sink_hash(p->out, bytes, &d);
    }
    return d;
}

span pdf_written_since(const pdf *p, size_t start) {
    return span_of(BUF_ITEMS(uint8_t, &p->content) + start, p->content.size - start);
}

static void write_digest(pdf *p, char tag, digest d) {
    buf_u8(&p->content, (uint8_t)tag);
    buf_add(&p->content, &d, sizeof d);
}

static digest take_digest(pdf *p, size_t start) {
    digest d = pdf_hash(p, pdf_written_since(p, start));
    p->content.size = start;
    (void)pdf_check(p, &p->content);
    return d;
}

static bool is_container(const pdf_value *v) {
    return v->type >= PDF_ARRAY && v->type <= PDF_STREAM;
}

/* ---- Components -------------------------------------------------------------------------- */

static void visit(pdf *p, pdf_object *o);

static void visit_within(pdf *p, pdf_object *from, const pdf_value *v) {
    pdf_object *to = pdf_object_of(v);
    if (to != NULL && to->anchor == ANCHOR_NONE && is_container(pdf_resolve(p, v))) {
        if (to->visit == 0) {
            visit(p, to);
        }
        from->low = to->component == 0 ? MIN(from->low, to->low) : from->low;
    } else if (is_container(v) && pdf_descend(p)) {
        for (size_t k = 0; k < (v->type == PDF_ARRAY ? v->size : 2 * (size_t)v->size); k++) {
            visit_within(p, from, &v->items[k]);
        }
        p->depth--;
    }
}

static void visit(pdf *p, pdf_object *o) {
    size_t before = BUF_COUNT(pdf_object *, &p->unfinished);
    o->visit = o->low = ++p->visits;
    buf_add(&p->unfinished, &o, sizeof(pdf_object *));
    visit_within(p, o, &o->value);
    if (pdf_check(p, &p->unfinished) && o->low == o->visit) {
        for (size_t k = before; k < BUF_COUNT(pdf_object *, &p->unfinished); k++) {
            BUF_ITEMS(pdf_object *, &p->unfinished)[k]->component = o->visit;
        }
        p->unfinished.size = before * sizeof(pdf_object *);
    }
}

/* ---- Scalars ----------------------------------------------------------------------------- */

static void write_bytes(pdf *p, char tag, span bytes) {
    buf_u8(&p->content, (uint8_t)tag);
    buf_varint(&p->content, bytes.size);
    if (bytes.size <= INLINE_SIZE) {
        buf_span(&p->content, bytes);
    } else {
        digest d = pdf_hash(p, bytes);
        buf_add(&p->content, &d, sizeof d);
    }
}

/* With no sign, and no zero or point that could be left out. So zero is empty. */
static span magnitude(pdf *p, const pdf_value *number) {
    span text = pdf_bytes(p, number, number->type);
    while (text.size > 0 && text.data[0] != '.' && text.data[0] <= '0') {
        text = span_of(text.data + 1, text.size - 1);
    }
    while (number->type == PDF_REAL && text.size > 0 && text.data[text.size - 1] == '0') {
        text.size--;
    }
    text.size -= text.size > 0 && text.data[text.size - 1] == '.';
    return text;
}

static void write_scalar(pdf *p, const pdf_value *v) {
    if (v->type == PDF_INTEGER || v->type == PDF_REAL) {
        span digits = magnitude(p, v);
        write_bytes(p, digits.size > 0 && v->bytes[0] == '-' ? '-' : '+', digits);
    } else if (v->type == PDF_NULL) {
        buf_u8(&p->content, 'n');
    } else {
        char tag = (char)(v->type == PDF_NAME ? '/' : v->type == PDF_STRING ? '(' : 'w');
        write_bytes(p, tag, pdf_bytes(p, v, v->type));
    }
}

static bool is_whole_real(pdf *p, const pdf_value *v) {
    if (!pdf_is(p, v, PDF_REAL)) {
        return false;
    }
    span digits = magnitude(p, pdf_resolve(p, v));
    return memchr(digits.data, '.', digits.size) == NULL;
}

/* ---- Containers -------------------------------------------------------------------------- */

static void write_entry(pdf *p, cycle *c, span key, const pdf_value *v) {
    write_bytes(p, '/', key);
    write_value(p, c, v);
    size_t count = pdf_count(p, v);
    for (size_t k = 0; k < MAX(count, 1); k++) {
        if (is_whole_real(p, count > 0 ? pdf_item(p, v, k) : v)) {
            if (!pdf_among(key, INTEGER_KEYS)) {
                return;
            }
            buf_u8(&p->content, '.');
            buf_varint(&p->content, k);
        }
    }
}

/* Whether a script is one call such as AFDate_FormatEx("yyyy-mm-dd"), with literals alone. */
static bool is_standard_format(pdf *p, const pdf_value *script) {
    buf text = {0};
    (void)pdf_text(pdf_bytes(p, script, PDF_STRING), &text);
    const char *at = buf_cstring(&text);
    const char *end = at + text.size;
    size_t name = strcspn(at, "(");
    bool plain =
        pdf_check(p, &text) && at[name] == '(' &&
        pdf_among(span_of(at, name),
                  "AFNumber_Format AFNumber_Keystroke AFPercent_Format AFPercent_Keystroke "
                  "AFDate_Format AFDate_FormatEx AFDate_Keystroke AFDate_KeystrokeEx "
                  "AFTime_Format AFTime_FormatEx AFTime_Keystroke AFSpecial_Format "
                  "AFSpecial_Keystroke AFSpecial_KeystrokeEx AFRange_Validate");
    for (at += plain ? name + 1 : 0; plain && *at != ')';) {
        size_t length = strspn(at, "0123456789.,- ");
        if (*at == '"') {
            length = 1 + strcspn(at + 1, "\"\\");
            length = at[length] == '"' ? length + 1 : 0;
        } else if (strncmp(at, "true", 4) == 0 || strncmp(at, "false", 5) == 0) {
            length = *at == 't' ? 4 : 5;
        }
        plain = length > 0;
        at += length;
    }
    plain = plain && at + 1 + strspn(at + 1, "; \r\n") == end;
    buf_free(&text);
    return plain;
}

/* A digital signature holds only while the bytes that it covers stay as they are. */
static void write_covered_bytes(pdf *p, const pdf_value *ranges) {
    for (size_t k = 0; k + 1 < pdf_count(p, ranges); k += 2) {
        uint64_t start = MIN((uint64_t)pdf_integer(p, pdf_item(p, ranges, k), 0), p->file.size);
        uint64_t size = (uint64_t)pdf_integer(p, pdf_item(p, ranges, k + 1), 0);
        size = MIN(size, p->file.size - start);
        (void)pdf_spend(p, size);
        write_digest(p, 'c', pdf_hash(p, span_of(p->file.data + start, (size_t)size)));
    }
}

static void write_entries(pdf *p, cycle *c, const pdf_value *dictionary, const char *but) {
    for (pdf_pair e = {0}; pdf_next(p, dictionary, &e);) {
        if (pdf_among(e.key, but)) {
            continue;
        }
        write_entry(p, c, e.key, e.value);
        if (span_equal(e.key, span_text("JS"))) {
            p->has_script |= !is_standard_format(p, e.value);
        } else if (span_equal(e.key, span_text("ByteRange"))) {
            write_covered_bytes(p, e.value);
        }
    }
    buf_u8(&p->content, '>');
}

static void write_data(pdf *p, cycle *c, const pdf_value *stream) {
    pdf_data data = pdf_stream_data(p, stream);
    write_digest(p, 's', pdf_hash(p, buf_view(&data.bytes)));
    buf_free(&data.bytes);
    for (size_t k = data.undone; k < pdf_filter_count(p, stream); k++) {
        if (pdf_names(p, pdf_filter_item(p, stream, "Filter", k), "Crypt")) {
            pdf_irregular(p, "a stream has an encryption of its own");
        }
        write_value(p, c, pdf_filter_item(p, stream, "Filter", k));
        write_value(p, c, pdf_filter_item(p, stream, "DecodeParms", k));
    }
    buf_u8(&p->content, ']');
}

static void write_body(pdf *p, cycle *c, const pdf_value *v) {
    if (!pdf_descend(p)) {
        return;
    }
    if (pdf_is(p, v, PDF_ARRAY)) {
        buf_u8(&p->content, '[');
        for (size_t k = 0; k < pdf_count(p, v); k++) {
            write_value(p, c, pdf_item(p, v, k));
        }
        buf_u8(&p->content, ']');
    } else {
        bool stream = pdf_is(p, v, PDF_STREAM);
        buf_u8(&p->content, '<');
        write_entries(p, c, v, stream ? STREAM_KEYS : "");
        if (stream) {
            write_data(p, c, v);
        }
    }
    p->depth--;
}

static uint32_t member_number(cycle *c, pdf_object *o) {
    if (o->member == 0) {
        buf_add(&c->members, &o, sizeof(pdf_object *));
        o->member = (uint32_t)BUF_COUNT(pdf_object *, &c->members);
    }
    return o->member;
}

/* Sets o->digest, and moves the anchors that lie within it to p->known_targets. */
static void digest_object(pdf *p, pdf_object *o) {
    if (o->visit == 0) {
        visit(p, o);
    }
    size_t start = p->content.size;
    size_t targets = p->targets.size;
    cycle c = {.component = o->component};
    (void)member_number(&c, o);
    for (size_t k = 0; pdf_check(p, &c.members) && k < BUF_COUNT(pdf_object *, &c.members); k++) {
        pdf_value member = pdf_reference(BUF_ITEMS(pdf_object *, &c.members)[k]);
        write_body(p, &c, &member);
    }
    for (size_t k = 0; k < BUF_COUNT(pdf_object *, &c.members); k++) {
        BUF_ITEMS(pdf_object *, &c.members)[k]->member = 0;
    }
    buf_free(&c.members);
    o->digest = take_digest(p, start);
    o->digested = true;
    o->first_target = p->known_targets.size;
    o->targets_size = p->targets.size - targets;
    buf_add(&p->known_targets, BUF_ITEMS(uint8_t, &p->targets) + targets, o->targets_size);
    p->targets.size = targets;
}

static void write_object(pdf *p, cycle *c, pdf_object *o) {
    if (c != NULL && o->component == c->component) {
        buf_u8(&p->content, 'm');
        buf_varint(&p->content, member_number(c, o));
        return;
    }
    if (!o->digested) {
        digest_object(p, o);
    }
    write_digest(p, 'h', o->digest);
    if (pdf_check(p, &p->known_targets) && pdf_spend(p, 16 * (uint64_t)o->targets_size)) {
        buf_add(&p->targets, BUF_ITEMS(uint8_t, &p->known_targets) + o->first_target,
                o->targets_size);
    }
}

static void write_value(pdf *p, cycle *c, const pdf_value *v) {
    pdf_object *o = pdf_object_of(v);
    if (o != NULL && o->anchor != ANCHOR_NONE) {
        buf_u8(&p->content, 'a');
        buf_add(&p->targets, &o, sizeof(pdf_object *));
    } else if (!is_container(pdf_resolve(p, v))) {
        write_scalar(p, pdf_resolve(p, v));
    } else if (o != NULL) {
        write_object(p, c, o);
    } else {
        size_t start = p->content.size;
        write_body(p, c, v);
        write_digest(p, 'h', take_digest(p, start));
    }
}

void pdf_write(pdf *p, const pdf_value *v) {
    write_value(p, NULL, v);
}

void pdf_write_entry(pdf *p, span key, const pdf_value *v) {
    write_entry(p, NULL, key, v);
}

void pdf_write_entries(pdf *p, const pdf_value *dictionary, const char *but) {
    write_entries(p, NULL, dictionary, but);
}

digest pdf_digest(pdf *p, const pdf_value *v) {
    size_t start = p->content.size;
    size_t targets = p->targets.size;
    pdf_write(p, v);
    p->targets.size = targets;
    return take_digest(p, start);
}
