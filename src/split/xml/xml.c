/* XML: one block for each element. docs/format/split/xml.md says what a block holds. */
#include "split/traits.h"
#include "split/xml/tree.h"

#include <inttypes.h>
#include <stdlib.h>

#define MARK_BIT(mark) (1U << (mark))
#define TEXT_BIT MARK_BIT(XML_FIRST_CHARACTER)
#define SHOWN_TEXT 1024

#define TRAIT_REVISION ".revision"
#define TRAIT_DECLARED ".declared"
#define TRAIT_SPACED ".spaced"

/* One element of the path in `label`, and where its part of that ends. */
typedef struct step {
    const xml_element *element;
    size_t label_end;
} step;

typedef struct sibling {
    const char *name;
    xml_element *element;
} sibling;

typedef struct builder {
    xml_tree tree;
    bool revised; /* the signature has revision 2 */
    buf content, frame, name, label, text;
    buf spaced;   /* the numbers of the leaves whose white space was all that they held */
    buf path;     /* step */
    buf siblings; /* sibling */
} builder;

static span tape_range(const xml_tree *tree, size_t from, size_t to) {
    return span_of(tree->tape.data + from, to - from);
}

static const char *string_at(const xml_tree *tree, size_t at) {
    return (const char *)tree->tape.data + at;
}

/* A run of text, or a mark with its string. A mark follows all text on the tape. */
static span item_at(const xml_tree *tree, size_t at) {
    const uint8_t *item = tree->tape.data + at;
    if (item[0] < XML_FIRST_CHARACTER) {
        return span_of(item, strlen(string_at(tree, at)) + 1);
    }
    size_t size = 1;
    while (item[size] >= XML_FIRST_CHARACTER) {
        size++;
    }
    return span_of(item, size);
}

/* Appends the items of the kinds in `wanted`, from a range of the tape that has no element. */
static void add_items(const xml_tree *tree, size_t from, size_t to, unsigned wanted, buf *out) {
    while (from < to) {
        span item = item_at(tree, from);
        if ((wanted & MARK_BIT(MIN(item.data[0], XML_FIRST_CHARACTER))) != 0) {
            buf_span(out, item);
        }
        from += item.size;
    }
}

/* ---- Content ------------------------------------------------------------------------------- */

/* The comments and the like that stand before the element, unless its parent holds them. */
static void add_lead(const xml_tree *tree, const xml_element *e, buf *out) {
    const xml_element *parent = xml_at(tree, e->parent);
    if (e->depth == 0) {
        buf_span(out, tape_range(tree, 0, e->head));
    } else if (!parent->textual) {
        const xml_element *left = xml_previous_sibling(tree, e);
        add_items(tree, left != NULL ? left->tail + 1 : parent->body, e->head, ~TEXT_BIT, out);
    }
}

/* Amid text, a reader sees the indentation inside a child too. It goes into this block, and not
 * the child's, so that adding or removing text here changes no other block. */
static void add_mixed(const xml_tree *tree, const xml_element *e, buf *out) {
    const xml_element *next = e + 1;
    size_t level = 0;
    for (size_t at = e->body; at < e->tail;) {
        uint8_t mark = tree->tape.data[at];
        if (mark == XML_MARK_ELEMENT && next->indented) {
            buf_u8(out, XML_MARK_INDENTED);
            level++;
            at = next->body;
            next++;
        } else if (mark == XML_MARK_ELEMENT) {
            buf_u8(out, XML_MARK_ELEMENT);
            at = next->tail + 1;
            next = xml_at(tree, next->after);
        } else if (mark == XML_MARK_CLOSE) {
            buf_u8(out, XML_MARK_CLOSE);
            level--;
            at++;
        } else {
            span item = item_at(tree, at);
            if (level == 0 || mark >= XML_FIRST_CHARACTER) {
                buf_span(out, item);
            }
            at += item.size;
        }
    }
}

static void add_body(const xml_tree *tree, const xml_element *e, buf *out) {
    if (xml_is_leaf(tree, e)) {
        buf_span(out, tape_range(tree, e->body, e->tail));
    } else if (e->textual) {
        add_mixed(tree, e, out);
    } else {
        add_items(tree, xml_last_child(tree, e)->tail + 1, e->tail, ~TEXT_BIT, out);
    }
}

static void add_closing(const xml_tree *tree, const xml_element *e, buf *out) {
    buf_span(out, tape_range(tree, e->tail, e->depth == 0 ? tree->tape.size : e->tail + 1));
}

/* Whether a leaf's white space is left out of its block, as a container's is, so that losing its
 * only child does not change it. Unless a note stands in it, it is still a value to a reader, and
 * a trait lists the leaf. A field would alter that list, and a blank what is amid text. */
static bool drops_space(builder *b, const xml_element *e, frame_kind kind) {
    if (!b->revised || !e->spaced || e->amid_text || kind == FRAME_REDACT) {
        return false;
    }
    bool has_notes = item_at(&b->tree, e->body).size < e->tail - e->body;
    if (!has_notes && kind == FRAME_NONE) {
        buf_varint(&b->spaced, (uint64_t)(e - xml_at(&b->tree, 0)));
    }
    return has_notes || kind == FRAME_NONE;
}

/* With `unfilled`, a leaf's text is left out. */
static void add_block(const xml_tree *tree, const xml_element *e, bool unfilled, buf *out) {
    buf_varint(out, e->depth);
    add_lead(tree, e, out);
    buf_span(out, tape_range(tree, e->head, e->body));
    if (unfilled) {
        add_items(tree, e->body, e->tail, ~TEXT_BIT, out);
    } else {
        add_body(tree, e, out);
    }
    add_closing(tree, e, out);
}

/* ---- Frames -------------------------------------------------------------------------------- */

static void add_form_frame(builder *b, const xml_element *e) {
    if (xml_is_leaf(&b->tree, e)) {
        add_block(&b->tree, e, true, &b->frame);
    } else {
        buf_u8(&b->frame, 0);
        buf_u8(&b->frame, XML_MARK_CLOSE); /* no leaf's frame starts like this */
        buf_span(&b->frame, buf_view(&b->content));
    }
}

/* The frame is the content that the block has once it is blanked. */
static void add_blank_frame(const xml_tree *tree, const xml_element *e, buf *out) {
    buf_varint(out, e->depth);
    if (e->depth == 0) {
        add_items(tree, 0, e->head, MARK_BIT(XML_MARK_VERSION) | MARK_BIT(XML_MARK_DOCTYPE), out);
    }
    span tag = item_at(tree, e->head);
    buf_span(out, tag);
    for (size_t at = e->head + tag.size; at + 1 < e->body;) {
        span name = span_text(string_at(tree, at));
        span value = span_text(string_at(tree, at + name.size + 1));
        buf_add(out, name.data, name.size + 1);
        buf_span(out, xml_attribute_stays(name) ? value : span_text(BLANK_TEXT));
        buf_u8(out, XML_MARK_END);
        at += name.size + value.size + 2;
    }
    buf_u8(out, XML_MARK_END);
    buf_text(out, xml_is_leaf(tree, e) ? BLANK_TEXT : "");
    buf_u8(out, XML_MARK_CLOSE);
}

/* ---- Labels -------------------------------------------------------------------------------- */

static int compare_siblings(const void *left, const void *right) {
    const sibling *a = left;
    const sibling *b = right;
    int order = strcmp(a->name, b->name);
    return order != 0 ? order : (a->element > b->element) - (a->element < b->element);
}

static mlss_status number_children(builder *b, xml_element *parent) {
    b->siblings.size = 0;
    for (xml_element *e = NULL; (e = xml_next_child(&b->tree, parent, e)) != NULL;) {
        sibling s = {string_at(&b->tree, e->head + 1), e};
        buf_add(&b->siblings, &s, sizeof s);
    }
    TRY(buf_status(&b->siblings));
    sibling *list = BUF_ITEMS(sibling, &b->siblings);
    size_t count = BUF_COUNT(sibling, &b->siblings);
    qsort(list, count, sizeof *list, compare_siblings);
    for (size_t i = 1; i < count; i++) {
        if (strcmp(list[i - 1].name, list[i].name) == 0) {
            xml_element *before = list[i - 1].element;
            before->ordinal = MAX(before->ordinal, 1);
            list[i].element->ordinal = before->ordinal + 1;
        }
    }
    parent->children_numbered = true;
    return MLSS_OK;
}

static mlss_status add_step(builder *b, step *s) {
    const xml_element *e = s->element;
    xml_element *parent = xml_at(&b->tree, e->parent);
    if (e->depth > 0 && !parent->children_numbered) {
        TRY(number_children(b, parent));
    }
    buf_u8(&b->label, '/');
    buf_text(&b->label, string_at(&b->tree, e->head + 1));
    if (e->ordinal > 0) {
        buf_printf(&b->label, "[%" PRIu32 "]", e->ordinal);
    }
    s->label_end = b->label.size;
    return buf_status(&b->label);
}

/* Keeps what the last label has in common with this one, so depth costs nothing. */
static mlss_status make_label(builder *b, const xml_element *e) {
    size_t known = BUF_COUNT(step, &b->path);
    size_t count = (size_t)e->depth + 1;
    if (count > known && buf_extend(&b->path, (count - known) * sizeof(step)) == NULL) {
        return fail_memory();
    }
    b->path.size = count * sizeof(step);
    step *path = BUF_ITEMS(step, &b->path);
    size_t shared = count;
    for (; shared > 0 && (shared > known || path[shared - 1].element != e); shared--) {
        path[shared - 1].element = e;
        e = xml_at(&b->tree, e->parent);
    }
    b->label.size = shared > 0 ? path[shared - 1].label_end : 0;
    for (size_t i = shared; i < count; i++) {
        TRY(add_step(b, &path[i]));
    }
    return MLSS_OK;
}

/* The element's own text or, where it has none, its start tag. */
static span shown_text(builder *b, const xml_element *e) {
    const xml_tree *tree = &b->tree;
    b->text.size = 0;
    for (const xml_element *left = NULL; e->textual && b->text.size < SHOWN_TEXT;) {
        const xml_element *right = xml_next_child(tree, e, left);
        add_items(tree, left != NULL ? left->tail + 1 : e->body,
                  right != NULL ? right->head : e->tail, TEXT_BIT, &b->text);
        if (right == NULL) {
            break;
        }
        left = right;
    }
    if (b->text.size == 0) {
        span tag = span_of(tree->text.view.text.data + e->start, e->inside - e->start);
        xml_text_decode(&tree->text, tag, &b->text);
    }
    return buf_view(&b->text);
}

/* ---- Blocks -------------------------------------------------------------------------------- */

static mlss_status hide(builder *b, const xml_element *e, sink *out) {
    mlss_status status = xml_blank(&b->tree, e, out);
    if (status != MLSS_E_FORMAT) {
        return status;
    }
    TRY(make_label(b, e));
    return fail(status, "cannot redact %.200s: %s", buf_cstring(&b->label), mlss_last_error());
}

static void make_frame(builder *b, const xml_element *e, frame_kind kind, split_block *block) {
    b->frame.size = 0;
    if (kind == FRAME_FORM) {
        add_form_frame(b, e);
        block->fixed = !xml_is_leaf(&b->tree, e);
    } else if (kind == FRAME_REDACT) {
        add_blank_frame(&b->tree, e, &b->frame);
        block->blank = span_equal(buf_view(&b->frame), block->content);
    }
    block->frame = buf_view(&b->frame);
}

static mlss_status give_block(builder *b, xml_element *e, sink *out) {
    const text_view *view = &b->tree.text.view;
    const xml_element *parent = xml_at(&b->tree, e->parent);
    e->amid_text = e->depth > 0 && (parent->textual || parent->amid_text);
    b->content.size = b->name.size = 0;
    add_block(&b->tree, e, drops_space(b, e, sink_frame(out)), &b->content);
    /* The content holds no more of the path than this. */
    buf_varint(&b->name, e->depth);
    buf_text(&b->name, string_at(&b->tree, e->head + 1));
    split_block block = {.content = buf_view(&b->content),
                         .name = buf_view(&b->name),
                         .offset = text_view_raw_offset(view, e->start),
                         .rank = (uint8_t)MIN(e->depth, UINT8_MAX)};
    block.length =
        text_view_raw_offset(view, xml_is_leaf(&b->tree, e) ? e->end : e->inside) - block.offset;
    make_frame(b, e, sink_frame(out), &block);
    if (sink_hides(out)) {
        TRY(hide(b, e, out));
    }
    if (sink_wants_label(out)) {
        TRY(make_label(b, e));
        block.label = buf_view(&b->label);
        block.text = shown_text(b, e);
    }
    if (b->content.failed || b->frame.failed || b->name.failed || b->text.failed) {
        return fail_memory();
    }
    return sink_block(out, &block);
}

/* ---- Traits -------------------------------------------------------------------------------- */

static mlss_status add_digest(const document *doc, const char *name, span of, sink *out) {
    digest value;
    TRY(sink_hash(out, of, &value));
    traits_add_digest(doc->traits, name, &value);
    return MLSS_OK;
}

/* The DOCTYPE is in the root's block. This trait only lets a report name it. */
static mlss_status add_doctype(const xml_tree *tree, const document *doc, sink *out) {
    for (size_t at = 0; at < xml_at(tree, 0)->head; at += item_at(tree, at).size) {
        if (tree->tape.data[at] == XML_MARK_DOCTYPE) {
            return add_digest(doc, "DOCTYPE", item_at(tree, at), out);
        }
    }
    traits_add(doc->traits, "DOCTYPE", "absent");
    return MLSS_OK;
}

static mlss_status add_traits(const builder *b, const document *doc, sink *out) {
    const xml_text *text = &b->tree.text;
    traits_add(doc->traits, "encoding", text->encoding);
    traits_add(doc->traits, "byte-order mark", text->view.form.bom > 0 ? "present" : "absent");
    /* Revision 1 does not say what was declared, and its holder must still be able to redact. */
    if (text->declared[0] != 0 && (b->revised || sink_frame(out) != FRAME_REDACT)) {
        traits_add(doc->traits, TRAIT_DECLARED, text->declared);
    }
    if (b->revised) {
        traits_add(doc->traits, TRAIT_REVISION, "2");
        TRY(add_doctype(&b->tree, doc, out));
    }
    TRY(buf_status(&b->spaced));
    TRY(b->spaced.size > 0 ? add_digest(doc, TRAIT_SPACED, buf_view(&b->spaced), out) : MLSS_OK);
    TRY(b->tree.irregular ? traits_irregular(doc, sink_frame(out), b->tree.irregular) : MLSS_OK);
    return buf_status(doc->traits);
}

static const char *objection(span signed_traits, span current, mlss_verdict verdict) {
    (void)verdict;
    if (trait_differs(signed_traits, current, TRAIT_SPACED)) {
        return "an empty element has gained white space, or lost it";
    }
    if (trait_differs(signed_traits, current, "encoding") &&
        !(xml_encoding_is_common(traits_get(signed_traits, "encoding")) &&
          xml_encoding_is_common(traits_get(current, "encoding")))) {
        return "programs may read it differently, as one of these encodings is a rare one";
    }
    bool misdeclared = traits_get(current, TRAIT_DECLARED).size > 0 &&
                       (trait_differs(signed_traits, current, TRAIT_DECLARED) ||
                        trait_differs(signed_traits, current, "encoding"));
    return misdeclared
               ? "some programs cannot read it, as it does not declare the encoding that it has"
               : NULL;
}

/* ---- The splitter -------------------------------------------------------------------------- */

static mlss_status give_blocks(builder *b, const document *doc, sink *out) {
    b->revised = !doc->verifying || trait_is(doc->signed_traits, TRAIT_REVISION, "2");
    b->tree.marks_defaults = b->revised;
    TRY(xml_tree_read(&b->tree, doc->data));
    for (size_t i = 0; i < BUF_COUNT(xml_element, &b->tree.elements); i++) {
        TRY(give_block(b, xml_at(&b->tree, i), out));
    }
    return add_traits(b, doc, out);
}

static mlss_status xml_parse(const document *doc, sink *out) {
    builder b = {0};
    mlss_status status = give_blocks(&b, doc, out);
    xml_tree_free(&b.tree);
    buf *owned[] = {&b.content, &b.frame,  &b.name, &b.label,
                    &b.text,    &b.spaced, &b.path, &b.siblings};
    for (size_t i = 0; i < COUNT_OF(owned); i++) {
        buf_free(owned[i]);
    }
    return status;
}

/* Not SPLIT_TEXT: a byte-order mark overrides the declared encoding, so the parser must see it. */
const splitter xml_splitter = {
    .name = "xml",
    .unit = "element",
    .flags = SPLIT_SHIFTS | SPLIT_LISTED | SPLIT_NAMED | SPLIT_EDITABLE | SPLIT_REDACTABLE,
    .objection = objection,
    .parse = xml_parse,
};
