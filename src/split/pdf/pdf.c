/* The splitter, and the blocks of the catalog. */
#include "split/pdf/blocks.h"

#include <stdlib.h>
#include <strings.h>

static const struct {
    const char *key, *label;
    pdf_anchor anchor;
    const char *links;
} groups[] = {{"Outlines", "outline", ANCHOR_OUTLINE, "First Next"},
              {"StructTreeRoot", "structure", ANCHOR_STRUCTURE, "K"},
              {"Threads", "articles", ANCHOR_THREAD, "F N"}};

static void label_entry(pdf *p, span key) {
    static const char *const labels[][2] = {{"JavaScript", "scripts"},
                                            {"OpenAction", "open action"},
                                            {"AA", "document actions"},
                                            {"PageLabels", "page labels"}};
    for (size_t k = 0; k < COUNT_OF(labels); k++) {
        if (pdf_among(key, labels[k][0])) {
            buf_text(&p->labels, labels[k][1]);
            return;
        }
    }
    buf_text(&p->labels, "document, ");
    buf_span(&p->labels, key);
}

/* ---- Name trees -------------------------------------------------------------------------- */

typedef struct name_tree {
    bool attachments; /* each is a block, while destinations share one */
    size_t count;
    span last;
    bool disorderly; /* a search through it could miss a name */
    buf shape;
} name_tree;

static void write_named(pdf *p, bool attachment, span name, const pdf_value *v) {
    size_t start = p->content.size;
    if (attachment) {
        (void)block_begin(p, "attachment", name);
        buf_text(&p->labels, "attachment ");
        (void)pdf_text(name, &p->labels);
    } else if (pdf_spend(p, 256 + 16 * (uint64_t)name.size)) {
        buf_string(&p->content, name);
    }
    pdf_write(p, v);
    block_settle(p, start, 0, NULL);
}

static void note_shape(pdf *p, name_tree *t, const pdf_value *v, size_t count) {
    digest d = pdf_digest(p, v);
    if (pdf_spend(p, 256)) {
        buf_add(&t->shape, &d, sizeof d);
        buf_varint(&t->shape, count);
    }
}

/* Returns the node's first name. */
static span write_node(pdf *p, name_tree *t, const pdf_value *node) {
    const pdf_value *names = pdf_get(p, node, "Names");
    const pdf_value *kids = pdf_get(p, node, "Kids");
    const pdf_value *limits = pdf_get(p, node, "Limits");
    span first = pdf_bytes(p, pdf_item(p, names, 0), PDF_STRING);
    if (!pdf_descend(p)) {
        return first;
    }
    note_shape(p, t, limits, pdf_count(p, names));
    buf_varint(&t->shape, pdf_count(p, kids));
    if ((names != &pdf_null && kids != &pdf_null) || pdf_count(p, names) % 2 != 0) {
        pdf_irregular(p, "a name tree is malformed");
    }
    for (size_t k = 0; k < pdf_count(p, names); k += 2) {
        span name = pdf_bytes(p, pdf_item(p, names, k), PDF_STRING);
        if (!pdf_is(p, pdf_item(p, names, k), PDF_STRING)) {
            pdf_irregular(p, "a name tree is malformed");
        }
        t->disorderly |= t->count++ > 0 && pdf_compare(t->last, name) >= 0;
        t->last = name;
        write_named(p, t->attachments, name, pdf_item(p, names, k + 1));
    }
    for (size_t k = 0; k < pdf_count(p, kids); k++) {
        span start = write_node(p, t, pdf_item(p, kids, k));
        first = k == 0 ? start : first;
        t->disorderly |= !pdf_has(p, pdf_item(p, kids, k), "Limits");
    }
    t->disorderly |= limits != &pdf_null &&
                     (!span_equal(pdf_bytes(p, pdf_item(p, limits, 0), PDF_STRING), first) ||
                      !span_equal(pdf_bytes(p, pdf_item(p, limits, 1), PDF_STRING), t->last));
    p->depth--;
    return first;
}

static void write_name_tree(pdf *p, pdf_pair e) {
    name_tree t = {.attachments = pdf_among(e.key, "EmbeddedFiles")};
    if (!t.attachments) {
        (void)block_begin(p, "names", e.key);
        buf_text(&p->labels, "destinations");
    }
    (void)write_node(p, &t, e.value);
    if (pdf_check(p, &t.shape) && t.disorderly) {
        (void)block_begin(p, "shape", e.key);
        buf_text(&p->labels, t.attachments ? "order of attachments" : "order of destinations");
        buf_span(&p->content, buf_view(&t.shape));
    }
    buf_free(&t.shape);
}

static void write_names(pdf *p, const pdf_value *names) {
    for (pdf_pair e = {0}; pdf_next(p, names, &e);) {
        if (pdf_among(e.key, "Dests EmbeddedFiles")) {
            write_name_tree(p, e);
        } else {
            block_of_entry(p, "names", e, 0);
            label_entry(p, e.key);
        }
    }
}

static void write_old_destinations(pdf *p, pdf_pair all) {
    (void)block_begin(p, "destinations", span_text(""));
    buf_text(&p->labels, "destinations");
    for (pdf_pair e = {0}; pdf_next(p, all.value, &e);) {
        write_named(p, false, e.key, e.value);
    }
}

/* ---- Layers ------------------------------------------------------------------------------ */

/* Two layers may be alike in every entry, while one is on and the other off. */
static void gather_layers(pdf *p, const pdf_value *properties, buf *layers) {
    const pdf_value *usual = pdf_get(p, properties, "D");
    const pdf_value *lists[] = {pdf_get(p, properties, "OCGs"), pdf_get(p, usual, "ON"),
                                pdf_get(p, usual, "OFF")};
    for (size_t k = 0; k < COUNT_OF(lists); k++) {
        for (size_t i = 0; i < pdf_count(p, lists[k]); i++) {
            pdf_object *o = pdf_make_anchor(p, pdf_item(p, lists[k], i), ANCHOR_LAYER,
                                            BUF_COUNT(pdf_object *, layers));
            buf_add(layers, &o, o != NULL ? sizeof(pdf_object *) : 0);
        }
    }
    (void)pdf_check(p, layers);
}

/* ---- The document ------------------------------------------------------------------------ */

static void write_group(pdf *p, pdf_pair e, const char *label, pdf_anchor anchor,
                        const buf *members) {
    pdf_block *b = block_begin(p, "group", e.key);
    if (b == NULL) {
        return;
    }
    b->owner = GROUP_OWNER(anchor);
    buf_text(&p->labels, label);
    buf_varint(&p->content, BUF_COUNT(pdf_object *, members));
    group_write(p, e.value, anchor, members);
    size_t start = p->content.size;
    for (size_t k = 0; anchor == ANCHOR_STRUCTURE && k < BUF_COUNT(pdf_value, &p->tagged); k++) {
        pdf_write(p, &BUF_ITEMS(pdf_value, &p->tagged)[k]);
    }
    block_settle(p, start, 0, NULL);
}

/* `members` has a list for each of `groups`, and then the layers. */
static void write_catalog_entry(pdf *p, pdf_pair e, const buf *members) {
    for (size_t k = 0; k < COUNT_OF(groups); k++) {
        if (pdf_among(e.key, groups[k].key)) {
            write_group(p, e, groups[k].label, groups[k].anchor, &members[k]);
            return;
        }
    }
    bool dictionary = pdf_is(p, e.value, PDF_DICTIONARY);
    if (pdf_among(e.key, "OCProperties")) {
        write_group(p, e, "layers", ANCHOR_LAYER, &members[COUNT_OF(groups)]);
    } else if (pdf_among(e.key, "Metadata")) {
        xmp_write(p, e);
    } else if (dictionary && pdf_among(e.key, "Names")) {
        write_names(p, e.value);
    } else if (dictionary && pdf_among(e.key, "Dests")) {
        write_old_destinations(p, e);
    } else if (!pdf_among(e.key, "Type Version Pages") &&
               !(dictionary && pdf_among(e.key, "AcroForm"))) {
        block_of_entry(p, "catalog", e, 0);
        label_entry(p, e.key);
    }
}

static void write_permissions(pdf *p, const pdf_value *encryption) {
    if (encryption == &pdf_null) {
        return;
    }
    span streams = pdf_bytes(p, pdf_get(p, encryption, "StmF"), PDF_NAME);
    span files = pdf_bytes(p, pdf_get(p, encryption, "EFF"), PDF_NAME);
    if (!span_equal(streams, pdf_bytes(p, pdf_get(p, encryption, "StrF"), PDF_NAME)) ||
        (files.size > 0 && !span_equal(streams, files))) {
        pdf_irregular(p, "only a part of it is encrypted");
    }
    (void)block_begin(p, "permissions", span_text(""));
    buf_text(&p->labels, "permissions");
    buf_u32(&p->content, (uint32_t)pdf_integer(p, pdf_get(p, encryption, "P"), 0));
}

static void write_document(pdf *p) {
    const pdf_value *catalog = pdf_get(p, &p->trailer, "Root");
    if (pdf_make_anchor(p, catalog, ANCHOR_CATALOG, 0) == NULL) {
        pdf_fail(p, MLSS_E_FORMAT, "it has no catalog");
    }
    if (!pdf_names(p, pdf_get(p, catalog, "Type"), "Catalog")) {
        pdf_irregular(p, "its catalog is of the wrong type");
    }
    const pdf_value *form = pdf_get(p, catalog, "AcroForm");
    buf members[COUNT_OF(groups) + 1] = {{0}};
    pages_gather(p, catalog);
    fields_gather(p, form);
    annotations_gather(p);
    gather_layers(p, pdf_get(p, catalog, "OCProperties"), &members[COUNT_OF(groups)]);
    for (size_t k = 0; k < COUNT_OF(groups); k++) {
        group_gather(p, pdf_get(p, catalog, groups[k].key), groups[k].anchor, groups[k].links,
                     &members[k]);
    }

    pages_write(p);
    for (pdf_pair e = {0}; pdf_next(p, catalog, &e);) {
        write_catalog_entry(p, e, members);
    }
    info_write(p, pdf_get(p, &p->trailer, "Info"));
    write_permissions(p, pdf_get(p, &p->trailer, "Encrypt"));
    fields_write(p, form); /* last, as it must know whether there is a script */
    blocks_emit(p);
    for (size_t k = 0; k < COUNT_OF(members); k++) {
        buf_free(&members[k]);
    }
}

static mlss_status parse(const document *doc, sink *out) {
    pdf *p = array_new(1, sizeof *p);
    if (p == NULL) {
        return fail_memory();
    }
    p->doc = doc;
    p->out = out;
    p->allowance = ((uint64_t)512 << 20) + 256 * (uint64_t)doc->data.size;
    pdf_open(p);
    write_document(p);
    if (p->irregular[0] != 0 && pdf_ok(p)) {
        traits_add(doc->traits, TRAIT_IRREGULAR, p->irregular);
        if (!doc->verifying && doc->notice != NULL) {
            note(doc->notice, "no copy will count as reformatted or filled, as ");
            buf_text(doc->notice, p->irregular);
        }
    }
    mlss_status status = p->status;
    pdf_close(p);
    buf *owned[] = {&p->content, &p->targets, &p->known_targets, &p->unfinished, &p->blocks,
                    &p->labels,  &p->texts,   &p->marks,         &p->pages,      &p->fields,
                    &p->widgets, &p->tagged,  &p->strays};
    for (size_t k = 0; k < COUNT_OF(owned); k++) {
        buf_free(owned[k]);
    }
    pdf_arena_free(&p->arena);
    free(p);
    return status;
}

/* Viewers look for the header in the first 1,024 bytes. But it may as well stand there in an
 * archive or in a text about PDF, so the name must agree. */
static bool recognises(const char *path, span head) {
    const char *extension = path != NULL ? strrchr(path, '.') : NULL;
    return extension != NULL && strcasecmp(extension, ".pdf") == 0 && head.size > 0 &&
           memmem(head.data, MIN(head.size, 1024), "%PDF-", 5) != NULL;
}

const splitter pdf_splitter = {
    .name = "pdf",
    .unit = "part",
    .flags = SPLIT_PACKED | SPLIT_SHIFTS | SPLIT_LISTED | SPLIT_NAMED | SPLIT_EDITABLE,
    .recognises = recognises,
    .fallback = "chunks",
    .why_not_redactable = ": a PDF's fonts, outline and tags would still hold the hidden text",
    .objection = fields_objection,
    .parse = parse,
};
