/* Builds the tree with expat. A DTD is refused, so there are no entities. */
#include "split/office/markup.h"

#include <expat.h>
#include <stdlib.h>
#include <strings.h>

#define MAX_DEPTH 256 /* the walks recurse */
#define MAX_ATTRIBUTES 1024
#define MAX_BINDINGS 256
#define MAX_TOKEN_SIZE ((size_t)32 << 20)
#define CHUNK_SIZE ((size_t)1 << 16)
/* What these take is fixed, so that the limit is the same on every machine. */
#define NODE_SIZE 96
#define ATTRIBUTE_SIZE 32
_Static_assert(sizeof(node) <= NODE_SIZE && sizeof(attribute) <= ATTRIBUTE_SIZE, "too small");

#define OOXML "http://schemas.openxmlformats.org/"
#define STRICT "http://purl.oclc.org/ooxml/"
#define ODF "urn:oasis:names:tc:opendocument:xmlns:"

static const struct {
    const char *uri;
    xml_space space;
} spaces[] = {{"", NS_NONE},
              {OOXML "wordprocessingml/2006/main", NS_WORD},
              {STRICT "wordprocessingml/main", NS_WORD},
              {OOXML "spreadsheetml/2006/main", NS_SHEET},
              {STRICT "spreadsheetml/main", NS_SHEET},
              {OOXML "officeDocument/2006/relationships", NS_REL},
              {STRICT "officeDocument/relationships", NS_REL},
              {OOXML "officeDocument/2006/math", NS_MATH},
              {STRICT "officeDocument/math", NS_MATH},
              {"http://purl.org/dc/terms/", NS_TERMS},
              {ODF "office:1.0", NS_OFFICE},
              {ODF "text:1.0", NS_TEXT},
              {ODF "table:1.0", NS_TABLE},
              {ODF "style:1.0", NS_STYLE},
              {ODF "drawing:1.0", NS_DRAW},
              {"http://www.w3.org/1999/xlink", NS_LINK},
              {"urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0", NS_CALC}};

/* Holds the tree's bytes from `start` on, as `held` counts them. */
typedef struct chunk {
    struct chunk *before;
    size_t start, size;
    max_align_t room[];
} chunk;

typedef struct binding {
    span prefix;
    xml_space space;
    const node *element;
} binding;

typedef struct reader {
    markup *tree;
    zip *zip;
    XML_Parser parser;
    markup_hook hook;
    void *context;
    mlss_status status;
    node *open;
    size_t depth, binding_count;
    binding bindings[MAX_BINDINGS];
    buf text, input;
    size_t unparsed; /* at most so many bytes wait in expat for the end of their token */
} reader;

/* ---- Memory -------------------------------------------------------------------------------- */

static mlss_status too_large(void) {
    return fail(MLSS_E_LIMIT, "it takes more than %d MiB to hold", (int)(MAX_HELD_SIZE >> 20));
}

static mlss_status allocate(markup *tree, size_t size, void **out) {
    size = (size + 15) / 16 * 16;
    if (size > MAX_HELD_SIZE - tree->held) {
        return too_large();
    }
    chunk *c = tree->chunks;
    if (c == NULL || tree->held - c->start + size > c->size) {
        c = malloc(sizeof *c + MAX(size, CHUNK_SIZE));
        if (c == NULL) {
            return fail_memory();
        }
        *c = (chunk){tree->chunks, tree->held, MAX(size, CHUNK_SIZE)};
        tree->chunks = c;
    }
    *out = (char *)c->room + (tree->held - c->start);
    tree->held += size;
    return MLSS_OK;
}

static void release(markup *tree, size_t held) {
    while (tree->chunks != NULL && tree->chunks->start >= held) {
        chunk *before = tree->chunks->before;
        free(tree->chunks);
        tree->chunks = before;
    }
    tree->held = held;
}

void markup_free(markup *tree) {
    release(tree, 0);
    *tree = (markup){0};
}

/* ---- Nodes --------------------------------------------------------------------------------- */

/* Makes one allocation of the node, its attributes and all their text. */
static mlss_status add_node(reader *r, node_kind kind, const char *name, const char **pairs) {
    size_t size = NODE_SIZE + strlen(name) + 1;
    size_t count = 0;
    for (; pairs != NULL && pairs[2 * count] != NULL; count++) {
        size += ATTRIBUTE_SIZE + strlen(pairs[2 * count]) + strlen(pairs[2 * count + 1]) + 2;
    }
    if (count > MAX_ATTRIBUTES) {
        return fail(MLSS_E_LIMIT, "an element in it has more than %d attributes", MAX_ATTRIBUTES);
    }
    size_t held = r->tree->held;
    void *room = NULL;
    TRY(allocate(r->tree, size, &room));
    node *n = room;
    node *parent = r->open;
    char *text = (char *)room + NODE_SIZE + count * ATTRIBUTE_SIZE;
    *n = (node){.kind = kind,
                .name = text,
                .local = "",
                .attributes = (attribute *)(n + 1),
                .attribute_count = count,
                .parent = parent,
                .previous = parent->last,
                .held_before = held};
    text = stpcpy(text, name) + 1;
    for (size_t k = 0; k < count; k++) {
        n->attributes[k].name = text;
        n->attributes[k].value = text = stpcpy(text, pairs[2 * k]) + 1;
        text = stpcpy(text, pairs[2 * k + 1]) + 1;
    }
    *(parent->last != NULL ? &parent->last->next : &parent->first) = n;
    parent->last = n;
    return MLSS_OK;
}

static void unlink_node(node *n) {
    *(n->previous != NULL ? &n->previous->next : &n->parent->first) = n->next;
    *(n->next != NULL ? &n->next->previous : &n->parent->last) = n->previous;
}

static mlss_status end_text(reader *r) {
    r->unparsed = 0;
    if (r->text.size == 0) {
        return MLSS_OK;
    }
    const char *text = buf_cstring(&r->text);
    r->text.size = 0;
    TRY(buf_status(&r->text));
    return add_node(r, NODE_TEXT, text, NULL);
}

/* ---- Namespaces ---------------------------------------------------------------------------- */

static bool is_declaration(const char *name) {
    return name[0] == 'x' && strncmp(name, "xmlns", 5) == 0 && (name[5] == 0 || name[5] == ':');
}

static mlss_status bind(reader *r, const node *element, const attribute *a) {
    if (r->binding_count == MAX_BINDINGS) {
        return fail(MLSS_E_LIMIT, "it declares more than %d namespaces at once", MAX_BINDINGS);
    }
    binding b = {span_text(a->name + 5 + (a->name[5] == ':')), NS_OTHER, element};
    for (size_t k = 0; k < COUNT_OF(spaces); k++) {
        b.space = strcmp(a->value, spaces[k].uri) == 0 ? spaces[k].space : b.space;
    }
    r->bindings[r->binding_count++] = b;
    return MLSS_OK;
}

static mlss_status resolve(const reader *r, const char *name, bool is_element, const char **local,
                           xml_space *space) {
    const char *colon = strchr(name, ':');
    span prefix = span_of(name, colon != NULL ? (size_t)(colon - name) : 0);
    *local = colon != NULL ? colon + 1 : name;
    *space = is_declaration(name) ? NS_OTHER : colon == NULL ? NS_NONE : NS_XML;
    if (*space == NS_OTHER || (colon == NULL && !is_element) ||
        span_equal(prefix, span_text("xml"))) {
        return MLSS_OK;
    }
    for (size_t k = r->binding_count; k > 0 && colon != name; k--) {
        if (span_equal(prefix, r->bindings[k - 1].prefix)) {
            *space = r->bindings[k - 1].space;
            return MLSS_OK;
        }
    }
    return colon == NULL ? MLSS_OK : fail(MLSS_E_FORMAT, "a prefix in it is not declared");
}

static int by_name(const void *left, const void *right) {
    const attribute *a = left;
    const attribute *b = right;
    int order = strcmp(a->local, b->local);
    return order != 0 ? order : strcmp(a->name, b->name);
}

static mlss_status resolve_attributes(const reader *r, node *n) {
    attribute *all = n->attributes;
    bool sorted = true;
    for (size_t k = 0; k < n->attribute_count; k++) {
        TRY(resolve(r, all[k].name, false, &all[k].local, &all[k].space));
        sorted = sorted && (k == 0 || by_name(&all[k - 1], &all[k]) < 0);
    }
    if (!sorted) {
        qsort(all, n->attribute_count, sizeof *all, by_name);
    }
    unsigned seen = 0;
    for (size_t k = 0; k < n->attribute_count; k++) {
        seen = k > 0 && strcmp(all[k - 1].local, all[k].local) == 0 ? seen : 0;
        if (all[k].space != NS_OTHER && (seen >> all[k].space & 1)) {
            return fail(MLSS_E_FORMAT, "an element in it has one attribute twice");
        }
        seen |= 1U << all[k].space;
    }
    return MLSS_OK;
}

/* ---- Events -------------------------------------------------------------------------------- */

static mlss_status start_element(reader *r, const char *name, const char **pairs) {
    if (r->depth++ == MAX_DEPTH) {
        return fail(MLSS_E_LIMIT, "its elements are nested more than %d deep", MAX_DEPTH);
    }
    TRY(end_text(r));
    TRY(add_node(r, NODE_ELEMENT, name, pairs));
    node *n = r->open = r->open->last;
    for (size_t k = 0; k < n->attribute_count; k++) {
        TRY(is_declaration(n->attributes[k].name) ? bind(r, n, &n->attributes[k]) : MLSS_OK);
    }
    TRY(resolve(r, n->name, true, &n->local, &n->space));
    TRY(resolve_attributes(r, n));
    const char *space = node_attribute(n, NS_XML, "space");
    n->preserve = space != NULL ? same_text(space, "preserve") : n->parent->preserve;
    n->in_paragraph =
        n->parent->in_paragraph || node_is(n, NS_TEXT, "p") || node_is(n, NS_TEXT, "h");
    r->tree->root = r->depth == 1 ? n : r->tree->root;
    return MLSS_OK;
}

/* In a vocabulary that we do not know, a space between two elements may be text. */
static void drop_indentation(node *n) {
    bool known = n->space >= NS_WORD;
    bool has_element = false;
    EACH_CHILD(child, n) {
        has_element |= child->kind == NODE_ELEMENT || child->kind == NODE_TAKEN;
        if (child->kind == NODE_TEXT &&
            (!node_is_blank(child) || (!known && (n->preserve || !strchr(child->name, '\n'))))) {
            return;
        }
    }
    for (node *child = n->first; has_element && child != NULL; child = child->next) {
        if (child->kind == NODE_TEXT) {
            unlink_node(child);
        }
    }
}

static void drop_last(reader *r) {
    node *n = r->open->last;
    unlink_node(n);
    release(r->tree, n->held_before);
}

static mlss_status end_element(reader *r) {
    TRY(end_text(r));
    node *n = r->open;
    r->open = n->parent;
    r->depth--;
    while (r->binding_count > 0 && r->bindings[r->binding_count - 1].element == n) {
        r->binding_count--;
    }
    if (!n->in_paragraph) {
        drop_indentation(n);
    }
    bool take = false;
    TRY(r->hook != NULL && r->depth > 0 ? r->hook(r->context, n, &take) : MLSS_OK);
    if (!take) {
        return MLSS_OK;
    }
    drop_last(r);
    if (node_is_blank(r->open->last)) {
        drop_last(r);
    }
    bool stands = r->open->last != NULL && r->open->last->kind == NODE_TAKEN;
    return stands ? MLSS_OK : add_node(r, NODE_TAKEN, "", NULL);
}

static mlss_status add_text(reader *r, span text) {
    r->unparsed = 0;
    buf_span(&r->text, text);
    return r->text.size > MAX_HELD_SIZE - r->tree->held ? too_large() : buf_status(&r->text);
}

static mlss_status add_note(reader *r, node_kind kind, const char *first, const char *second) {
    TRY(end_text(r));
    buf_printf(&r->text, "%s %s", first, second);
    const char *text = buf_cstring(&r->text);
    r->text.size = 0;
    TRY(buf_status(&r->text));
    return add_node(r, kind, text, NULL);
}

/* Expat may report a little more after it is told to stop. */
#define HANDLE(r, call)                                                                            \
    do {                                                                                           \
        if ((r)->status == MLSS_OK && ((r)->status = (call)) != MLSS_OK) {                         \
            (void)XML_StopParser((r)->parser, XML_FALSE);                                          \
        }                                                                                          \
    } while (0)

static void on_start(void *r, const char *name, const char **pairs) {
    HANDLE((reader *)r, start_element(r, name, pairs));
}

static void on_end(void *r, const char *name) {
    (void)name;
    HANDLE((reader *)r, end_element(r));
}

static void on_text(void *r, const char *text, int size) {
    HANDLE((reader *)r, add_text(r, span_of(text, (size_t)size)));
}

static void on_comment(void *r, const char *text) {
    HANDLE((reader *)r, add_note(r, NODE_COMMENT, "", text));
}

static void on_instruction(void *r, const char *target, const char *data) {
    HANDLE((reader *)r, add_note(r, NODE_INSTRUCTION, target, data));
}

static void on_doctype(void *r, const char *name, const char *system, const char *public, int has) {
    (void)name, (void)system, (void)public, (void)has;
    HANDLE((reader *)r, fail(MLSS_E_FORMAT, "it has a DTD"));
}

static void on_declaration(void *arg, const char *version, const char *encoding, int standalone) {
    (void)standalone;
    bool unicode = encoding == NULL || strcasecmp(encoding, "UTF-8") == 0 ||
                   strcasecmp(encoding, "UTF-16") == 0;
    zip_irregular(((reader *)arg)->zip, !unicode || !same_text(version, "1.0"),
                  "a part is not XML 1.0 in UTF-8 or UTF-16");
}

/* ---- Driving expat ------------------------------------------------------------------------- */

static mlss_status parse_input(reader *r, bool last) {
    TRY(buf_status(&r->input));
    int size = (int)r->input.size;
    r->unparsed += r->input.size;
    r->input.size = 0;
    bool parsed = XML_Parse(r->parser, buf_items(&r->input), size, last) == XML_STATUS_OK;
    r->tree->refused = !parsed || r->unparsed > MAX_TOKEN_SIZE;
    if (parsed) {
        return r->unparsed <= MAX_TOKEN_SIZE
                   ? MLSS_OK
                   : fail(MLSS_E_LIMIT, "a tag in it is longer than %d MiB",
                          (int)(MAX_TOKEN_SIZE >> 20));
    }
    TRY(r->status);
    enum XML_Error error = XML_GetErrorCode(r->parser);
    return error == XML_ERROR_NO_MEMORY
               ? fail_memory()
               : fail(MLSS_E_FORMAT, "line %lu, column %lu: %s",
                      (unsigned long)XML_GetCurrentLineNumber(r->parser),
                      (unsigned long)XML_GetCurrentColumnNumber(r->parser) + 1,
                      XML_ErrorString(error));
}

/* Before 2.6, expat scans an unfinished token anew at each call. So the calls then grow. */
static mlss_status take_bytes(void *arg, span bytes) {
    reader *r = arg;
    buf_span(&r->input, bytes);
    return r->input.size >= r->unparsed ? parse_input(r, false) : buf_status(&r->input);
}

mlss_status markup_read(markup *tree, zip *z, const zip_member *member, markup_hook hook,
                        void *context) {
    tree->top = (node){.name = "", .local = ""};
    reader r = {.tree = tree, .zip = z, .hook = hook, .context = context, .open = &tree->top};
    r.parser = XML_ParserCreate(NULL);
    if (r.parser == NULL) {
        return fail_memory();
    }
    XML_SetUserData(r.parser, &r);
    XML_SetXmlDeclHandler(r.parser, on_declaration);
    XML_SetStartDoctypeDeclHandler(r.parser, on_doctype);
    XML_SetElementHandler(r.parser, on_start, on_end);
    XML_SetCharacterDataHandler(r.parser, on_text);
    XML_SetCommentHandler(r.parser, on_comment);
    XML_SetProcessingInstructionHandler(r.parser, on_instruction);
    mlss_status status = zip_read(z, member, take_bytes, &r);
    status = status == MLSS_OK ? parse_input(&r, true) : status;
    XML_ParserFree(r.parser);
    buf_free(&r.text);
    buf_free(&r.input);
    if (status == MLSS_E_FORMAT || status == MLSS_E_LIMIT) {
        return fail(status, "%.*s: %s", (int)MIN(member->name.size, 100), member->name.data,
                    mlss_last_error());
    }
    return status;
}
