/* The parts that are not divided: styles, settings, pictures and whatever else there is. */
#include "split/office/lists.h"

#define MAX_MARKUP_SIZE ((uint64_t)8 << 20) /* a larger part counts byte for byte */

typedef struct copying {
    package *package;
    stream stream;
} copying;

static mlss_status copy_bytes(void *arg, span bytes) {
    copying *c = arg;
    buf_span(&c->stream.bytes, bytes);
    return stream_settle(c->package, &c->stream);
}

static bool is_time_of_saving(const node *n) {
    const char *text = node_is(n, NS_TERMS, "modified") ? node_text(n) : NULL;
    return text != NULL && strlen(text) <= 40 && text[strspn(text, "0123456789TZ:.+-")] == 0;
}

/* No program fills a form without noting when. */
static void write_properties(buf *out, const node *root) {
    write_start(out, root, NULL);
    EACH_CHILD(child, root) {
        if (is_time_of_saving(child)) {
            write_start(out, child, NULL);
            buf_u8(out, NODE_END);
        } else {
            write_node(out, child);
        }
    }
    buf_u8(out, NODE_END);
}

static void write_part(package *p, span name, const markup *tree, buf *out) {
    /* Numbers of shared strings are in no block, so nothing else may go by them. */
    zip_irregular(&p->zip,
                  node_is(tree->root, NS_SHEET, "sst") ||
                      node_child(tree->root, NS_SHEET, "sheetData"),
                  "the workbook does not list one of its sheets or tables of strings");
    EACH_CHILD(n, &tree->top) {
        bool of_types = text_matches("[Content_Types].xml", name);
        if (n == tree->root && (of_types || text_matches("*.rels", name))) {
            write_list(p, n, of_types, out);
        } else if (n == tree->root && p->patterns.size > 0 &&
                   text_matches("docProps/core.xml", name)) {
            write_properties(out, n);
        } else {
            write_node(out, n);
        }
    }
}

/* What fails as XML counts as bytes. */
static mlss_status read_part(copying *c, const zip_member *m) {
    package *p = c->package;
    buf_u8(&c->stream.bytes, m->code_page);
    if (m->size <= MAX_MARKUP_SIZE &&
        (text_matches("*.xml", m->name) || text_matches("*.rels", m->name))) {
        markup tree = {0};
        mlss_status status = markup_read(&tree, &p->zip, m, NULL, NULL);
        if (status == MLSS_OK) {
            buf_u8(&c->stream.bytes, 'x');
            write_part(p, m->name, &tree, &c->stream.bytes);
        }
        bool refused = tree.refused && status != MLSS_E_MEMORY;
        markup_free(&tree);
        if (!refused) {
            return status;
        }
    }
    buf_u8(&c->stream.bytes, 'b');
    return zip_read(&p->zip, m, copy_bytes, c);
}

static mlss_status give_comments(copying *c) {
    package *p = c->package;
    bool any = p->zip.comment.size > 0;
    buf_string(&c->stream.bytes, p->zip.comment);
    for (size_t k = 0; k < BUF_COUNT(part, &p->parts); k++) {
        const zip_member *m = BUF_ITEMS(part, &p->parts)[k].member;
        if (m->comment.size > 0) {
            any = true;
            buf_string(&c->stream.bytes, m->name);
            buf_string(&c->stream.bytes, m->comment);
        }
    }
    p->label.size = 0;
    buf_text(&p->label, "zip comments");
    return any ? stream_give(p, &c->stream, 'Z', span_text("")) : MLSS_OK;
}

static mlss_status give_parts(copying *c) {
    package *p = c->package;
    for (size_t k = 0; k < BUF_COUNT(part, &p->parts); k++) {
        const part *each = &BUF_ITEMS(part, &p->parts)[k];
        if (each->member->kind == ZIP_DIRECTORY && each->member->size == 0) {
            TRY(zip_read(&p->zip, each->member, copy_bytes, c));
        } else if (each->done) {
            zip_irregular(&p->zip, each->member->code_page,
                          "a part's name is in no known encoding");
        } else {
            TRY(read_part(c, each->member));
            p->label.size = 0;
            part_label(each->name, &p->label);
            TRY(stream_give(p, &c->stream, 'M', each->name));
        }
    }
    return give_comments(c);
}

mlss_status split_other_parts(package *p) {
    copying c = {.package = p};
    mlss_status status = give_parts(&c);
    buf_free(&c.stream.bytes);
    return status;
}
