/* Pages and their annotations. The shape of the page tree is not content, so it must be sound. */
#include "split/pdf/blocks.h"

#define INHERITED "CropBox MediaBox Resources Rotate"
#define NODE_KEYS "Type Kids Count Parent ITXT " INHERITED /* iText notes its version in ITXT */
#define HINT_HEADER_SIZE 36

enum { CROP_BOX, MEDIA_BOX, RESOURCES, ROTATE };
static const char *const inheritable[] = {"CropBox", "MediaBox", "Resources", "Rotate"};

static size_t page_count(const pdf *p) {
    return BUF_COUNT(pdf_page, &p->pages);
}

static pdf_page *page_at(const pdf *p, size_t k) {
    return &BUF_ITEMS(pdf_page, &p->pages)[k];
}

/* ---- The tree ---------------------------------------------------------------------------- */

static void gather_node(pdf *p, const pdf_value *node, const pdf_object *parent, pdf_page state) {
    bool leaf = !pdf_has(p, node, "Kids");
    size_t before = page_count(p);
    pdf_object *o = pdf_make_anchor(p, node, leaf ? ANCHOR_PAGE : ANCHOR_PAGE_TREE, 0);
    if (o == NULL && !(leaf && pdf_is(p, node, PDF_DICTIONARY))) {
        pdf_fail(p, MLSS_E_FORMAT, "its page tree has a loop, or lacks a page");
    }
    if (o == NULL || pdf_object_of(pdf_get(p, node, "Parent")) != parent ||
        (parent == NULL && pdf_has(p, node, "Parent")) ||
        !pdf_names(p, pdf_get(p, node, "Type"), leaf ? "Page" : "Pages") ||
        (!leaf && !pdf_is(p, pdf_get(p, node, "Kids"), PDF_ARRAY))) {
        pdf_irregular(p, "its page tree is malformed at page %zu", before + 1);
    }
    for (size_t k = 0; k < COUNT_OF(inheritable); k++) {
        if (pdf_has(p, node, inheritable[k])) {
            state.inherited[k] = pdf_get(p, node, inheritable[k]);
        }
    }
    if (leaf) {
        state.value = *node;
        state.parent = parent;
        buf_add(&p->pages, &state, sizeof state);
        if (pdf_check(p, &p->pages) && pdf_spend(p, 1024) && o != NULL) {
            o->page = (uint32_t)page_count(p);
        }
    } else if (pdf_descend(p)) {
        const pdf_value *kids = pdf_get(p, node, "Kids");
        for (size_t k = 0; k < pdf_count(p, kids); k++) {
            gather_node(p, pdf_item(p, kids, k), o, state);
        }
        p->depth--;
        if (pdf_integer(p, pdf_get(p, node, "Count"), -1) != (int64_t)(page_count(p) - before)) {
            pdf_irregular(p, "a /Count in its page tree is wrong");
        }
    }
}

static uint32_t read_bits(span data, uint64_t at, unsigned count) {
    uint32_t bits = 0;
    for (uint64_t k = at; k < at + count && k / 8 < data.size; k++) {
        bits = bits << 1 | (uint32_t)(data.data[k / 8] >> (7 - k % 8) & 1);
    }
    return bits;
}

/* Poppler takes the pages after the first from the hint table, if it finds pages there. Their
 * numbers run from 1, and the table says how many objects each page has. */
static bool hints_agree(pdf *p) {
    pdf_value stream = pdf_reference(p->hints);
    pdf_data data = pdf_stream_data(p, &stream);
    span table = buf_view(&data.bytes);
    unsigned width = read_bits(table, 64, 16);
    bool agree = data.plain && width <= 32;
    uint32_t number = 1;
    for (size_t k = 1; agree && k < page_count(p) && number <= PDF_MAX_NUMBER; k++) {
        pdf_value found = pdf_reference(pdf_object_numbered(p, number));
        agree = !pdf_names(p, pdf_get(p, &found, "Type"), "Page") || found.object->page == k + 1;
        number += read_bits(table, 0, 32) +
                  read_bits(table, 8 * HINT_HEADER_SIZE + (uint64_t)k * width, width);
    }
    buf_free(&data.bytes);
    return agree;
}

static bool linearisation_agrees(pdf *p) {
    const pdf_object *first = page_count(p) > 0 ? pdf_object_of(&page_at(p, 0)->value) : NULL;
    return first != NULL && pdf_integer(p, pdf_get(p, &p->linearised, "O"), 0) == first->number &&
           pdf_number(p, pdf_get(p, &p->linearised, "P"), 0) == 0 &&
           pdf_integer(p, pdf_get(p, &p->linearised, "N"), 0) == (int64_t)page_count(p) &&
           hints_agree(p);
}

void pages_gather(pdf *p, const pdf_value *catalog) {
    const pdf_value *root = pdf_get(p, catalog, "Pages");
    if (!pdf_has(p, root, "Kids")) {
        pdf_fail(p, MLSS_E_FORMAT, "it has no page tree");
    }
    gather_node(p, root, NULL,
                (pdf_page){.inherited = {&pdf_null, &pdf_null, &pdf_null, &pdf_null}});
    if (p->hints != NULL && !linearisation_agrees(p)) {
        pdf_irregular(p, "its linearisation data contradicts its page tree");
    }
}

/* The structure tree numbers what it refers to. Those numbers go into its own block. */
static void rank(pdf *p, pdf_object *o, const char *key) {
    if (o != NULL && o->rank == 0 && pdf_has(p, &o->value, key)) {
        buf_add(&p->tagged, pdf_get(p, &o->value, key), sizeof(pdf_value));
        o->rank = (uint32_t)BUF_COUNT(pdf_value, &p->tagged);
    }
}

void annotations_gather(pdf *p) {
    for (size_t k = 0; k < page_count(p); k++) {
        const pdf_value *all = pdf_get(p, &page_at(p, k)->value, "Annots");
        pdf_object *page = pdf_object_of(&page_at(p, k)->value);
        rank(p, page != NULL && page->page == k + 1 ? page : NULL, "StructParents");
        for (size_t i = 0; i < pdf_count(p, all); i++) {
            (void)pdf_make_anchor(p, pdf_item(p, all, i), ANCHOR_ANNOTATION, i);
            pdf_object *o = pdf_object_of(pdf_item(p, all, i));
            if (o != NULL && o->page == 0 &&
                (o->anchor == ANCHOR_ANNOTATION || o->anchor == ANCHOR_FIELD)) {
                o->page = (uint32_t)k + 1;
                rank(p, o, "StructParent");
            }
        }
    }
    (void)pdf_check(p, &p->tagged);
}

/* ---- Blocks ------------------------------------------------------------------------------ */

static bool are_equal(pdf *p, const pdf_value *a, const pdf_value *b) {
    digest x = pdf_digest(p, a);
    digest y = pdf_digest(p, b);
    return digest_equal(&x, &y);
}

static void label_page(pdf *p, size_t k, span property) {
    buf_text(&p->labels, "page ");
    buf_decimal(&p->labels, k + 1);
    buf_text(&p->labels, property.size > 0 ? ", " : "");
    buf_span(&p->labels, property);
}

static void write_property(pdf *p, size_t k, span key, const pdf_value *v) {
    block_of_entry(p, "page", (pdf_pair){.key = key, .value = v}, (uint32_t)k + 1);
    label_page(p, k, key);
}

static bool has_resources(pdf *p, const pdf_value *resources) {
    for (pdf_pair e = {0}; pdf_next(p, resources, &e);) {
        if (!pdf_has_only(p, e.value, "")) {
            return true;
        }
    }
    return false;
}

/* Some viewers let a page inherit any entry, and merge its resources with those above it. */
static void write_ancestors(pdf *p, size_t k) {
    const pdf_object *node = page_at(p, k)->parent;
    for (int up = 0; node != NULL && node->anchor == ANCHOR_PAGE_TREE && up < PDF_MAX_DEPTH; up++) {
        const pdf_value *resources = pdf_get(p, &node->value, "Resources");
        const pdf_value *own = page_at(p, k)->inherited[RESOURCES];
        if (resources != own && has_resources(p, resources) && !are_equal(p, resources, own)) {
            pdf_irregular(p, "page %zu has resources, and so has the page tree above it", k + 1);
        }
        if (!pdf_has_only(p, &node->value, NODE_KEYS)) {
            size_t start = p->content.size;
            (void)block_begin(p, "ancestor", span_text(""));
            label_page(p, k, span_text("page tree"));
            pdf_write_entries(p, &node->value, NODE_KEYS);
            block_settle(p, start, (uint32_t)k + 1, NULL);
        }
        node = pdf_object_of(pdf_get(p, &node->value, "Parent"));
    }
}

static void write_annotation(pdf *p, size_t k, size_t i, const pdf_value *v) {
    const pdf_object *o = pdf_object_of(v);
    bool here = o != NULL && o->anchor == ANCHOR_ANNOTATION && o->page == k + 1 && o->index == i;
    size_t start = p->content.size;
    pdf_block *b = block_begin(p, "annotation", span_text(""));
    if (b == NULL) {
        return;
    }
    b->owner = here ? o->number : 0;
    label_page(p, k, span_text("annotation "));
    buf_decimal(&p->labels, i + 1);
    buf_u8(&p->content, o != NULL && o->rank > 0);
    if (v->type == PDF_DICTIONARY || (o != NULL && o->anchor == ANCHOR_ANNOTATION)) {
        const pdf_object *page = pdf_object_of(pdf_get(p, v, "P"));
        bool own = page != NULL && page == pdf_object_of(&page_at(p, k)->value);
        static const char *const but[2][2] = {{"", "P"}, {"StructParent", "StructParent P"}};
        buf_u8(&p->content, '<');
        pdf_write_entries(p, v, but[here][own]);
    } else {
        pdf_write(p, v);
    }
    block_settle(p, start, (uint32_t)k + 1, here ? o : NULL);
}

static void write_page(pdf *p, size_t k) {
    pdf_page *page = page_at(p, k);
    const pdf_object *o = pdf_object_of(&page->value);
    bool here = o != NULL && o->page == k + 1;
    size_t start = p->content.size;
    pdf_block *b = block_begin(p, "contents", span_text(""));
    if (b == NULL) {
        return;
    }
    b->leads = true;
    b->owner = here ? o->number : 0;
    label_page(p, k, span_text(""));
    buf_u8(&p->content, here && o->rank > 0);
    page->contents = pdf_digest(p, pdf_get(p, &page->value, "Contents"));
    pdf_write(p, pdf_get(p, &page->value, "Contents"));
    block_settle(p, start, (uint32_t)k + 1, NULL);
    for (size_t i = 0; i < COUNT_OF(inheritable); i++) {
        const pdf_value *v = page->inherited[i];
        bool idle = v == &pdf_null || (i == ROTATE && pdf_integer(p, v, 1) == 0) ||
                    (i == CROP_BOX && are_equal(p, v, page->inherited[MEDIA_BOX]));
        if (!idle) {
            write_property(p, k, span_text(inheritable[i]), v);
        }
    }
    for (pdf_pair e = {0}; pdf_next(p, &page->value, &e);) {
        if (!pdf_among(e.key, "Type Parent Contents " INHERITED) &&
            !(here && pdf_among(e.key, "StructParents")) &&
            !(pdf_among(e.key, "Annots") && pdf_is(p, e.value, PDF_ARRAY))) {
            write_property(p, k, e.key, e.value);
        }
    }
    write_ancestors(p, k);
    const pdf_value *annotations = pdf_get(p, &page->value, "Annots");
    for (size_t i = 0; i < pdf_count(p, annotations); i++) {
        if (!pdf_is(p, pdf_item(p, annotations, i), PDF_NULL)) {
            write_annotation(p, k, i, pdf_item(p, annotations, i));
        }
    }
}

void pages_write(pdf *p) {
    for (size_t k = 0; k < page_count(p); k++) {
        write_page(p, k);
    }
}
