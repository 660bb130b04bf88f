/* Redaction of XML. Each element's blank removes exactly what its block holds, so no two blanks
 * overlap, and none changes another block. */
#include "split/xml/tree.h"

typedef struct blanker {
    const xml_tree *tree;
    span text;
    sink *out;
    buf replacement;
} blanker;

/* The text between two tags is made of notes (comments and processing instructions) and of
 * characters. The two may belong to different blocks. */
enum { NOTES = 1, CHARACTERS = 2 };

static mlss_status refuse(const char *cause) {
    return fail(MLSS_E_FORMAT,
                "%s the DTD, which a redacted copy keeps; expand the DTD first, as with "
                "`xmllint --noent --dtdattr --dropdtd`, and have that file signed",
                cause);
}

static span range(const blanker *b, size_t from, size_t to) {
    return span_of(b->text.data + from, to - from);
}

static mlss_status check_entities(const blanker *b, span hidden) {
    if (b->tree->declares_entities && xml_names_entity(hidden)) {
        return refuse("it uses an entity, whose text may stand in");
    }
    return MLSS_OK;
}

static void put(blanker *b, span text) {
    text_encode(&b->replacement, b->tree->text.view.form.encoding, text);
}

/* Replaces a part of the text with what was put since the last call. */
static mlss_status splice(blanker *b, span part) {
    size_t offset = (size_t)(part.data - b->text.data);
    uint64_t start = text_view_raw_offset(&b->tree->text.view, offset);
    uint64_t end = text_view_raw_offset(&b->tree->text.view, offset + part.size);
    TRY(buf_status(&b->replacement));
    span replacement = buf_view(&b->replacement);
    b->replacement.size = 0;
    if (part.size == 0 && replacement.size == 0) {
        return MLSS_OK;
    }
    return sink_splice(b->out, start, end - start, replacement);
}

static mlss_status blank_attributes(blanker *b, const xml_element *e) {
    span tag = range(b, e->start, e->inside);
    (void)xml_take_name(&tag);
    span name;
    span value;
    while (xml_take_attribute(&tag, &name, &value)) {
        if (!xml_attribute_stays(name)) {
            TRY(check_entities(b, value));
            /* Writers choose the quotes by what the value holds. */
            put(b, span_text("\"" BLANK_TEXT "\""));
            TRY(splice(b, span_of(value.data - 1, value.size + 2)));
        }
    }
    return MLSS_OK;
}

/* All from the last attribute on is written anew, as <a /> would show that it was empty. */
static mlss_status blank_leaf(blanker *b, const xml_element *e) {
    TRY(check_entities(b, range(b, e->inside, e->closing)));
    size_t from = e->inside - (e->closing < e->end ? 1 : 2);
    while (xml_is_space(b->text.data[from - 1])) {
        from--;
    }
    span tag = range(b, e->start, e->inside);
    put(b, span_text(">" BLANK_TEXT "</"));
    put(b, xml_take_name(&tag));
    put(b, span_text(">"));
    return splice(b, range(b, from, e->end));
}

/* Whether a note keeps a CR from an LF, inside the root. Side by side they would be one line end,
 * and so other text. */
static bool may_join_line_ends(const blanker *b, size_t from, size_t to) {
    const xml_element *root = xml_at(b->tree, 0);
    return from >= root->inside && to <= root->closing && b->text.data[from - 1] == '\r' &&
           (b->text.data[to] == '\n' || xml_note_length(b->text, to) > 0);
}

/* Takes a range that holds only notes and white space. */
static mlss_status remove_parts(blanker *b, size_t from, size_t to, unsigned parts) {
    while (from < to) {
        span rest = range(b, from, to);
        size_t length = xml_note_length(rest, 0);
        unsigned part = length > 0 ? NOTES : CHARACTERS;
        if (part == CHARACTERS) {
            const uint8_t *next = memchr(rest.data + 1, '<', rest.size - 1);
            length = next != NULL ? (size_t)(next - rest.data) : rest.size;
            TRY(check_entities(b, span_of(rest.data, length)));
        }
        if (part == parts) {
            bool separate = part == NOTES && may_join_line_ends(b, from, from + length);
            put(b, span_text(separate ? "<![CDATA[]]>" : ""));
            TRY(splice(b, span_of(rest.data, length)));
        }
        from += length;
    }
    return MLSS_OK;
}

static size_t skip_space(const blanker *b, size_t at) {
    while (at < b->text.size && xml_is_space(b->text.data[at])) {
        at++;
    }
    return at;
}

/* Where the notes that follow `from` end, with nothing but white space before and among them. */
static size_t end_of_notes(const blanker *b, size_t from) {
    for (size_t at = skip_space(b, from); xml_note_length(b->text, at) > 0;
         at = skip_space(b, from)) {
        from = at + xml_note_length(b->text, at);
    }
    return from;
}

/* Removes those notes with their own lines, which would show where they stood. */
static mlss_status remove_outer_notes(blanker *b, size_t from) {
    size_t end = end_of_notes(b, from);
    return splice(b, range(b, from, from == 0 && end > 0 ? skip_space(b, end) : end));
}

/* Likewise, where what is left of the gap is still indentation, and in no other block. */
static mlss_status remove_notes(blanker *b, const xml_element *parent, size_t from, size_t to) {
    size_t end = end_of_notes(b, from);
    span left = range(b, end, to);
    bool indentation = memchr(left.data, '\n', left.size) != NULL;
    if (parent->amid_text || skip_space(b, end) != to || !indentation) {
        return remove_parts(b, from, to, NOTES);
    }
    return splice(b, range(b, from, end));
}

/* Clears the text between two children. NULL stands for the parent's own tag. */
static mlss_status clear_gap(blanker *b, const xml_element *parent, const xml_element *left,
                             const xml_element *right, unsigned parts) {
    if (parent->from_entity || (left != NULL && left->from_entity) ||
        (right != NULL && right->from_entity)) {
        return refuse("it borders on an element that stands in");
    }
    size_t from = left != NULL ? left->end : parent->inside;
    size_t to = right != NULL ? right->start : parent->closing;
    if (parts != (NOTES | CHARACTERS)) {
        return parts == NOTES ? remove_notes(b, parent, from, to)
                              : remove_parts(b, from, to, parts);
    }
    TRY(check_entities(b, range(b, from, to)));
    return splice(b, range(b, from, to));
}

static mlss_status clear_all_gaps(blanker *b, const xml_element *parent, unsigned parts) {
    const xml_element *left = NULL;
    do {
        const xml_element *right = xml_next_child(b->tree, parent, left);
        TRY(clear_gap(b, parent, left, right, parts));
        left = right;
    } while (left != NULL);
    return MLSS_OK;
}

static mlss_status blank_mixed(blanker *b, const xml_element *e) {
    TRY(clear_all_gaps(b, e, NOTES | CHARACTERS));
    for (const xml_element *inner = e + 1; inner < xml_at(b->tree, e->after);) {
        if (inner->indented) {
            TRY(clear_all_gaps(b, inner, CHARACTERS));
        }
        inner = inner->indented ? inner + 1 : xml_at(b->tree, inner->after);
    }
    return MLSS_OK;
}

static mlss_status blank_inside(blanker *b, const xml_element *e) {
    if (xml_is_leaf(b->tree, e)) {
        return blank_leaf(b, e);
    }
    if (e->textual) {
        return blank_mixed(b, e);
    }
    return clear_gap(b, e, xml_last_child(b->tree, e), NULL, NOTES);
}

static mlss_status blank_outside(blanker *b, const xml_element *e) {
    if (e->depth == 0) {
        size_t declaration = xml_starts_with_declaration(b->text) ? xml_note_length(b->text, 0) : 0;
        TRY(remove_outer_notes(b, declaration));
        TRY(b->tree->doctype_end > 0 ? remove_outer_notes(b, b->tree->doctype_end) : MLSS_OK);
        return remove_outer_notes(b, e->end);
    }
    const xml_element *parent = xml_at(b->tree, e->parent);
    if (parent->textual) {
        return MLSS_OK;
    }
    return clear_gap(b, parent, xml_previous_sibling(b->tree, e), e, NOTES);
}

static mlss_status blank_element(blanker *b, const xml_element *e) {
    if (e->from_entity) {
        return refuse("the whole element stands in");
    }
    if (e->defaulted) {
        return refuse("the value of one of its attributes is a default in");
    }
    TRY(blank_outside(b, e));
    TRY(blank_attributes(b, e));
    return blank_inside(b, e);
}

mlss_status xml_blank(const xml_tree *tree, const xml_element *e, sink *out) {
    blanker b = {.tree = tree, .text = tree->text.view.text, .out = out};
    mlss_status status = blank_element(&b, e);
    buf_free(&b.replacement);
    return status;
}
