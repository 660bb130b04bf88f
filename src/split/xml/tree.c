/* Reads XML with expat. No handler for external entities is set, so nothing is ever loaded. */
#include "split/xml/tree.h"

#include <stdlib.h>

#define LEAST_FEED ((size_t)1 << 17) /* expat copies it, and then finds it in the cache */
#define MOST_FEED ((size_t)64 << 20)
#define MAX_GROWTH 5 /* times the file, through entities, and again through default attributes */
#define FREE_GROWTH ((uint64_t)8 << 20)
#define MAX_DECLARED_ATTRIBUTES 4096 /* expat walks an element's list at each start tag */
#define MAX_NESTED_ENTITIES 500      /* expat before 2.7 recurses on them */

typedef struct attribute {
    const char *name, *value;
    span written; /* the value as written, where that names an entity */
    bool defaulted;
} attribute;

/* An element whose end tag has not come yet. A gap is its text between two tags. */
typedef struct open_element {
    uint32_t index;
    bool preserve, has_text, mixed;
    bool gap_has_text, gap_has_break;
} open_element;

typedef struct reader {
    xml_tree *tree;
    XML_Parser parser;
    mlss_status status;
    buf open;       /* open_element */
    buf attributes; /* attribute */
    buf scratch;
    uint64_t default_bytes;
    size_t declared_attributes, nested_entities;
    uint32_t subset_start; /* 0 if there is no internal subset */
    bool other_version, standalone, in_doctype, copying_tag;
} reader;

static void stop(reader *r, mlss_status status) {
    if (r->status == MLSS_OK && status != MLSS_OK) {
        r->status = status;
        (void)XML_StopParser(r->parser, XML_FALSE);
    }
}

static mlss_status fail_here(const reader *r, mlss_status status, const char *cause) {
    return fail(status, "line %llu, column %llu: %s",
                (unsigned long long)XML_GetCurrentLineNumber(r->parser),
                (unsigned long long)XML_GetCurrentColumnNumber(r->parser) + 1, cause);
}

static mlss_status past_limit(const reader *r, const char *what, int limit) {
    set_error("%s: the limit is %d; sign the file with --split lines", what, limit);
    return fail_here(r, MLSS_E_LIMIT, mlss_last_error());
}

static uint32_t position(const reader *r) {
    return (uint32_t)XML_GetCurrentByteIndex(r->parser);
}

static open_element *innermost(const reader *r) {
    size_t count = BUF_COUNT(open_element, &r->open);
    return count > 0 ? BUF_ITEMS(open_element, &r->open) + count - 1 : NULL;
}

static void add_string(buf *tape, const char *text) {
    buf_add(tape, text, strlen(text) + 1);
}

/* Appends a mark and text that expat has not normalized, with its line ends made LF. */
static void add_written(buf *tape, uint8_t mark, span text) {
    buf_u8(tape, mark);
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] != '\n' || i == 0 || text.data[i - 1] != '\r') {
            buf_u8(tape, text.data[i] == '\r' ? '\n' : text.data[i]);
        }
    }
}

/* ---- The prolog ---------------------------------------------------------------------------- */

static void on_declaration(void *arg, const char *version, const char *encoding, int standalone) {
    reader *r = arg;
    (void)encoding;
    r->standalone = standalone == 1;
    r->other_version = version != NULL && strcmp(version, "1.0") != 0;
    if (r->other_version) {
        buf_u8(&r->tree->tape, XML_MARK_VERSION);
        add_string(&r->tree->tape, version);
    }
}

/* expat promises only some position within the markup. If it ever gives another one than this,
 * a part of the DOCTYPE must not go unsigned. */
static bool stands_at(reader *r, uint8_t expected) {
    span text = r->tree->text.view.text;
    bool there = position(r) < text.size && text.data[position(r)] == expected;
    if (!there) {
        stop(r,
             fail(MLSS_E_UNSUPPORTED, "this version of expat does not say where the DOCTYPE is"));
    }
    return there;
}

static void on_doctype(void *arg, const char *name, const char *system_id, const char *public_id,
                       int has_subset) {
    reader *r = arg;
    r->in_doctype = true;
    r->subset_start = has_subset && stands_at(r, '[') ? position(r) + 1 : 0;
    add_written(&r->tree->tape, XML_MARK_DOCTYPE, span_text(name));
    if (public_id != NULL) {
        add_written(&r->tree->tape, 1, span_text(public_id));
    }
    if (system_id != NULL) {
        add_written(&r->tree->tape, 2, span_text(system_id));
    }
}

/* The subset is taken from the text, because expat does not report all that it holds. */
static void add_subset(reader *r) {
    xml_tree *tree = r->tree;
    const uint8_t *start = tree->text.view.text.data + r->subset_start;
    const uint8_t *end = memrchr(start, ']', tree->doctype_end - r->subset_start);
    if (end != NULL && end > start) {
        span subset = span_of(start, (size_t)(end - start));
        tree->declares_entities = memmem(subset.data, subset.size, "<!ENTITY", 8) != NULL;
        xml_text_decode(&tree->text, subset, &r->scratch);
        add_written(&tree->tape, 3, buf_view(&r->scratch));
        stop(r, buf_status(&r->scratch));
    }
}

static void on_doctype_end(void *arg) {
    reader *r = arg;
    r->in_doctype = false;
    r->tree->doctype_end = position(r) + 1;
    if (stands_at(r, '>') && r->subset_start > 0) {
        add_subset(r);
    }
    if (r->standalone) {
        buf_u8(&r->tree->tape, 4);
    }
    buf_u8(&r->tree->tape, XML_MARK_END);
}

static void on_attribute_declaration(void *arg, const char *element, const char *name,
                                     const char *type, const char *fallback, int required) {
    reader *r = arg;
    (void)element, (void)name, (void)type, (void)fallback, (void)required;
    if (++r->declared_attributes > MAX_DECLARED_ATTRIBUTES) {
        stop(r, past_limit(r, "the DTD declares too many attributes", MAX_DECLARED_ATTRIBUTES));
    }
}

static void on_entity_declaration(void *arg, const char *name, int is_parameter, const char *value,
                                  int size, const char *base, const char *system_id,
                                  const char *public_id, const char *notation) {
    reader *r = arg;
    (void)name, (void)base, (void)system_id, (void)public_id, (void)notation;
    /* Expat then heeds later declarations, which for others those in the entity come before. */
    if (is_parameter && r->standalone) {
        r->tree->irregular = "it is standalone and has a parameter entity";
    }
    if (value != NULL && xml_names_entity(span_of(value, (size_t)size)) &&
        ++r->nested_entities > MAX_NESTED_ENTITIES) {
        stop(r, past_limit(r, "too many entities refer to other entities", MAX_NESTED_ENTITIES));
    }
}

/* ---- Text, comments and processing instructions -------------------------------------------- */

static void on_text(void *arg, const char *text, int size) {
    reader *r = arg;
    open_element *open = innermost(r);
    if (r->status != MLSS_OK || size == 0) {
        return;
    }
    buf_add(&r->tree->tape, text, (size_t)size);
    open->has_text = open->gap_has_text = true;
    for (int i = 0; i < size && !open->mixed; i++) {
        open->gap_has_break |= text[i] == '\n';
        open->mixed = !xml_is_space((uint8_t)text[i]);
    }
}

static void on_comment(void *arg, const char *text) {
    reader *r = arg;
    if (!r->in_doctype) {
        buf_u8(&r->tree->tape, XML_MARK_COMMENT);
        add_string(&r->tree->tape, text);
    }
}

static void on_instruction(void *arg, const char *target, const char *data) {
    reader *r = arg;
    if (!r->in_doctype) {
        buf_u8(&r->tree->tape, XML_MARK_PI);
        buf_text(&r->tree->tape, target);
        buf_u8(&r->tree->tape, ' ');
        add_string(&r->tree->tape, data);
    }
}

/* Keeps the brackets of a CDATA section from on_other. */
static void on_cdata_bracket(void *arg) {
    (void)arg;
}

/* Inside the root, all that has no handler of its own is a reference that expat cannot expand.
 * It may come in pieces. */
static void on_other(void *arg, const char *text, int size) {
    reader *r = arg;
    open_element *open = innermost(r);
    if (r->copying_tag) {
        buf_add(&r->scratch, text, (size_t)size);
    } else if (open != NULL && size > 0) {
        open->mixed = true;
        if (text[0] == '&') {
            buf_u8(&r->tree->tape, XML_MARK_REFERENCE);
        }
        buf_add(&r->tree->tape, text, (size_t)size);
        if (text[size - 1] == ';') {
            buf_u8(&r->tree->tape, XML_MARK_END);
        }
    }
}

/* ---- Elements ------------------------------------------------------------------------------ */

/* A space with no line break beside it is not indentation: a reader sees it. */
static void end_gap(open_element *open) {
    open->mixed |= open->gap_has_text && (open->preserve || !open->gap_has_break);
    open->gap_has_text = open->gap_has_break = false;
}

static void find_start_tag(const reader *r, xml_element *e) {
    span text = r->tree->text.view.text;
    e->start = (uint32_t)MIN(position(r), text.size - 1);
    e->from_entity = text.data[e->start] != '<';
    if (e->from_entity) {
        const uint8_t *end = memchr(text.data + e->start, ';', text.size - e->start);
        e->inside = end != NULL ? (uint32_t)(end - text.data) + 1 : e->start;
    } else {
        e->inside = e->start + (uint32_t)XML_GetCurrentByteCount(r->parser);
    }
}

/* Expat drops an undeclared entity from an attribute's value without a word. That takes a
 * DOCTYPE, and then we keep such values as they are written too. */
static void find_written_values(reader *r, const xml_element *e, attribute *list, size_t count) {
    span tag = span_of(r->tree->text.view.text.data + e->start, e->inside - e->start);
    if (r->tree->doctype_end == 0 || count == 0 || !(e->from_entity || xml_names_entity(tag))) {
        return;
    }
    r->scratch.size = 0;
    r->copying_tag = true;
    XML_DefaultCurrent(r->parser);
    r->copying_tag = false;
    if (r->scratch.size == 0) {
        return;
    }
    tag = buf_view(&r->scratch);
    (void)xml_take_name(&tag);
    span name;
    span value;
    for (size_t i = 0; i < count && xml_take_attribute(&tag, &name, &value); i++) {
        if (xml_names_entity(value)) {
            list[i].written = value;
        }
    }
}

static int compare_attributes(const void *a, const void *b) {
    return strcmp(((const attribute *)a)->name, ((const attribute *)b)->name);
}

static mlss_status list_attributes(reader *r, const char **pairs, xml_element *e) {
    size_t specified = (size_t)XML_GetSpecifiedAttributeCount(r->parser) / 2;
    r->attributes.size = 0;
    for (size_t i = 0; pairs[2 * i] != NULL; i++) {
        attribute a = {
            .name = pairs[2 * i], .value = pairs[2 * i + 1], .defaulted = i >= specified};
        buf_add(&r->attributes, &a, sizeof a);
        if (i >= specified) {
            e->defaulted |= !xml_attribute_stays(span_text(a.name));
            r->default_bytes += strlen(a.name) + strlen(a.value) + 2;
        }
    }
    TRY(buf_status(&r->attributes));
    if (r->default_bytes > FREE_GROWTH + (uint64_t)MAX_GROWTH * e->start) {
        return past_limit(r, "default attributes multiply the document's size", MAX_GROWTH);
    }
    attribute *list = BUF_ITEMS(attribute, &r->attributes);
    find_written_values(r, e, list, specified);
    if (BUF_COUNT(attribute, &r->attributes) > 1) {
        qsort(list, BUF_COUNT(attribute, &r->attributes), sizeof *list, compare_attributes);
    }
    return buf_status(&r->scratch);
}

static void add_head(reader *r, const char *name, open_element *open) {
    buf *tape = &r->tree->tape;
    buf_u8(tape, XML_MARK_ELEMENT);
    add_string(tape, name);
    for (size_t i = 0; i < BUF_COUNT(attribute, &r->attributes); i++) {
        const attribute *a = BUF_ITEMS(attribute, &r->attributes) + i;
        add_string(tape, a->name);
        buf_text(tape, a->value);
        if (a->written.size > 0) {
            add_written(tape, XML_MARK_REFERENCE, a->written);
        } else if (a->defaulted && r->tree->marks_defaults) {
            buf_u8(tape, XML_MARK_DEFAULTED);
        }
        buf_u8(tape, XML_MARK_END);
        if (strcmp(a->name, "xml:space") == 0) {
            open->preserve = strcmp(a->value, "preserve") == 0;
        }
    }
    buf_u8(tape, XML_MARK_END);
}

static mlss_status tape_status(const reader *r) {
    if ((uint64_t)r->tree->tape.size > MAX_DOCUMENT_SIZE) {
        return past_limit(r, "the document has too many GiB of text", 4);
    }
    return buf_status(&r->tree->tape);
}

static mlss_status start_element(reader *r, const char *name, const char **pairs) {
    xml_tree *tree = r->tree;
    size_t depth = BUF_COUNT(open_element, &r->open);
    if (depth == MAX_NESTING) {
        return past_limit(r, "elements are nested too deep", MAX_NESTING);
    }
    xml_element e = {.head = (uint32_t)tree->tape.size, .depth = (uint16_t)depth};
    open_element open = {.index = (uint32_t)BUF_COUNT(xml_element, &tree->elements)};
    open_element *parent = innermost(r);
    if (parent != NULL) {
        end_gap(parent);
        e.parent = parent->index;
        open.preserve = parent->preserve;
    }
    find_start_tag(r, &e);
    TRY(list_attributes(r, pairs, &e));
    add_head(r, name, &open);
    e.body = (uint32_t)tree->tape.size;
    buf_add(&tree->elements, &e, sizeof e);
    buf_add(&r->open, &open, sizeof open);
    TRY(buf_status(&tree->elements));
    TRY(buf_status(&r->open));
    return tape_status(r);
}

static void on_start(void *arg, const char *name, const char **pairs) {
    reader *r = arg;
    if (r->status == MLSS_OK) {
        stop(r, start_element(r, name, pairs));
    }
}

/* White space that is written as a reference or as CDATA was put there on purpose. */
static bool is_plain(const xml_tree *tree, const xml_element *e) {
    span inside = span_of(tree->text.view.text.data + e->inside, e->closing - e->inside);
    for (size_t at = 0; at < inside.size; at += xml_note_length(inside, at)) {
        while (at < inside.size && xml_is_space(inside.data[at])) {
            at++;
        }
        if (at < inside.size && xml_note_length(inside, at) == 0) {
            return false;
        }
    }
    return !e->from_entity;
}

static void on_end(void *arg, const char *name) {
    reader *r = arg;
    xml_tree *tree = r->tree;
    (void)name;
    if (r->status != MLSS_OK) {
        return;
    }
    open_element *open = innermost(r);
    xml_element *e = xml_at(tree, open->index);
    e->closing = e->end = e->inside;
    if (!e->from_entity && tree->text.view.text.data[e->inside - 2] != '/') {
        e->closing = position(r);
        e->end = e->closing + (uint32_t)XML_GetCurrentByteCount(r->parser);
    }
    e->tail = (uint32_t)tree->tape.size;
    buf_u8(&tree->tape, XML_MARK_CLOSE);
    e->after = (uint32_t)BUF_COUNT(xml_element, &tree->elements);
    end_gap(open);
    e->textual = open->mixed || xml_is_leaf(tree, e);
    e->spaced = e->textual && !open->mixed && open->has_text && is_plain(tree, e);
    e->indented = !e->textual && (e->indented || open->has_text);
    xml_at(tree, e->parent)->indented |= e->indented;
    r->open.size -= sizeof *open;
}

/* ---- Driving expat ------------------------------------------------------------------------- */

static void set_handlers(reader *r) {
    XML_Parser p = r->parser;
    XML_SetUserData(p, r);
    XML_SetUnknownEncodingHandler(p, xml_text_describe, &r->tree->text);
    XML_SetXmlDeclHandler(p, on_declaration);
    XML_SetDoctypeDeclHandler(p, on_doctype, on_doctype_end);
    XML_SetAttlistDeclHandler(p, on_attribute_declaration);
    XML_SetEntityDeclHandler(p, on_entity_declaration);
    XML_SetElementHandler(p, on_start, on_end);
    XML_SetCharacterDataHandler(p, on_text);
    XML_SetCdataSectionHandler(p, on_cdata_bracket, on_cdata_bracket);
    XML_SetCommentHandler(p, on_comment);
    XML_SetProcessingInstructionHandler(p, on_instruction);
    XML_SetDefaultHandlerExpand(p, on_other);
    (void)XML_SetBillionLaughsAttackProtectionMaximumAmplification(p, (float)MAX_GROWTH);
    (void)XML_SetBillionLaughsAttackProtectionActivationThreshold(p, FREE_GROWTH);
}

/* Expat knows the letters of Unicode 2.0. The fifth edition of XML 1.0 allows these in names. */
static bool is_newer_name_character(uint32_t code) {
    static const uint32_t ranges[][2] = {
        {0xF8, 0x37D},    {0x37F, 0x1FFF},  {0x200C, 0x200D}, {0x203F, 0x2040}, {0x2070, 0x218F},
        {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF}};
    for (size_t i = 0; i < COUNT_OF(ranges); i++) {
        if (code >= ranges[i][0] && code <= ranges[i][1]) {
            return true;
        }
    }
    return false;
}

/* The character at which expat stopped, if it is one of those and stands in a name; or 0. */
static uint32_t newer_name_at(const reader *r) {
    span text = r->tree->text.view.text;
    size_t at = position(r);
    const uint8_t *markup = at < text.size ? memrchr(text.data, '<', at) : NULL;
    const uint8_t *closed = markup != NULL ? memrchr(text.data, '>', at) : NULL;
    bool outside_root = r->open.size == 0 && !r->in_doctype && closed != NULL && closed > markup;
    if (markup == NULL || outside_root || text.data[at - 1] == '"' || text.data[at - 1] == '\'' ||
        text.data[at - 1] == '=') {
        return 0;
    }
    buf decoded = {0};
    xml_text_decode(&r->tree->text, span_of(text.data + at, MIN(text.size - at, 4)), &decoded);
    uint32_t code = 0;
    bool read = decoded.size > 0 && utf8_next(buf_view(&decoded), &code) > 0;
    buf_free(&decoded);
    return read && is_newer_name_character(code) && (code != 0xFFFD || !r->tree->text.mapped) ? code
                                                                                              : 0;
}

static mlss_status explain(const reader *r) {
    enum XML_Error error = XML_GetErrorCode(r->parser);
    span text = r->tree->text.view.text;
    if (error == XML_ERROR_NO_MEMORY) {
        return fail_memory();
    }
    if (error == XML_ERROR_AMPLIFICATION_LIMIT_BREACH) {
        return past_limit(r, "entities multiply the document's size", MAX_GROWTH);
    }
    uint32_t letter = error == XML_ERROR_INVALID_TOKEN ? newer_name_at(r) : 0;
    if (letter != 0) {
        set_error("a name holds U+%04X, which the fifth edition of XML 1.0 allows but the parser, "
                  "expat, cannot read; sign the file with --split lines",
                  (unsigned)letter);
    } else if (error == XML_ERROR_INVALID_TOKEN && position(r) < text.size &&
               text.data[position(r)] >= 0x80) {
        set_error("not well-formed XML: this character is not allowed here, or is not in %s; "
                  "check the encoding that the file declares",
                  r->tree->text.encoding);
    } else if (error == XML_ERROR_INVALID_TOKEN) {
        set_error("not well-formed XML: this character is not allowed here");
    } else if (error == XML_ERROR_NO_ELEMENTS && r->open.size > 0) {
        set_error("not well-formed XML: the file ends inside an element");
    } else {
        set_error("not well-formed XML: %s", XML_ErrorString(error));
    }
    return fail_here(r, MLSS_E_FORMAT, mlss_last_error());
}

static mlss_status feed(reader *r) {
    span text = r->tree->text.view.text;
    size_t at = 0;
    do {
        /* With each piece, expat reads an unfinished token again from its start. */
        size_t unfinished = at > 0 ? at - MIN(at, position(r)) : 0;
        size_t size = MIN(text.size - at, MIN(MAX(LEAST_FEED, unfinished), MOST_FEED));
        const char *piece = (const char *)text.data + at;
        at += size;
        if (XML_Parse(r->parser, piece, (int)size, at == text.size) != XML_STATUS_OK) {
            return r->status != MLSS_OK ? r->status : explain(r);
        }
        TRY(tape_status(r));
    } while (at < text.size);
    return r->status;
}

/* To a reader of XML 1.1 these two are line ends, unless they are written as references. */
static bool has_newer_line_ends(span tape) {
    return memmem(tape.data, tape.size, "\xC2\x85", 2) != NULL ||
           memmem(tape.data, tape.size, "\xE2\x80\xA8", 3) != NULL;
}

mlss_status xml_tree_read(xml_tree *tree, span raw) {
    TRY(xml_text_open(&tree->text, raw));
    if ((uint64_t)tree->text.view.text.size > MAX_DOCUMENT_SIZE) {
        return fail(MLSS_E_LIMIT, "the document has more than 4 GiB of text; use --split lines");
    }
    /* Naming the encoding overrides the declaration. Expat asks us about one that it lacks. */
    reader r = {.tree = tree, .parser = XML_ParserCreate(tree->text.mapped ? "mapped" : "UTF-8")};
    if (r.parser == NULL) {
        return fail_memory();
    }
    set_handlers(&r);
    buf_expect(&tree->tape, raw.size);
    buf_expect(&tree->elements, raw.size);
    tree->irregular = tree->text.irregular;
    mlss_status status = feed(&r);
    if (r.other_version && has_newer_line_ends(buf_view(&tree->tape))) {
        tree->irregular = "it is not XML 1.0, and holds U+0085 or U+2028";
    }
    XML_ParserFree(r.parser);
    buf_free(&r.open);
    buf_free(&r.attributes);
    buf_free(&r.scratch);
    return status;
}

void xml_tree_free(xml_tree *tree) {
    xml_text_close(&tree->text);
    buf_free(&tree->tape);
    buf_free(&tree->elements);
}
