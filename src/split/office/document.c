/* Text documents: a block for each paragraph, and one for the formatting of each part. */
#include "split/office/prose.h"

typedef struct reader {
    package *package;
    markup style_tree, tree;
    styles styles;
    relations relations;
    prose prose;
    stream formatting;
    buf place;   /* the label of the cell or the like that is open */
    buf context; /* what a paragraph's block holds of the elements around it */
} reader;

/* Counts what a part, table, row, cell or object holds. */
typedef struct scope {
    uint64_t paragraphs, tables, rows, cells, objects;
    bool is_cell, starts_row;
} scope;

static void add_step(buf *label, const char *noun, uint64_t number) {
    buf_text(label, label->size > 0 ? ", " : "");
    buf_add(label, noun, strnlen(noun, 32));
    buf_u8(label, ' ');
    buf_decimal(label, number);
}

static mlss_status give_paragraph(reader *r, const node *n, scope *in, unsigned look) {
    package *p = r->package;
    p->label.size = 0;
    buf_span(&p->label, buf_view(&r->place));
    if (++in->paragraphs > 1 || !in->is_cell) {
        add_step(&p->label, "paragraph", in->paragraphs);
    }
    bool field = package_label_matches(p) && prose_is_plain(&r->prose, n, look);
    prose_start(&r->prose);
    TRY(field ? prose_add_plain(&r->prose, n) : prose_add(&r->prose, n, look));
    p->content.size = 0;
    buf_u8(&p->content, field ? 'p' : 'P');
    buf_string(&p->content, buf_view(&r->context));
    size_t frame_size = field ? p->content.size : 0;
    buf_span(&p->content, buf_view(&r->prose.text));
    TRY(package_give(
        p, (split_block){.frame = span_of(p->content.data, frame_size),
                         .text = buf_view(&r->prose.shown),
                         .rank = in->is_cell && !(in->starts_row && in->paragraphs == 1)}));
    return stream_settle(p, &r->formatting);
}

/* A cell of an OpenDocument table may have a value, which is then shown in place of its text. */
static bool is_no_value(const node *cell, const attribute *a) {
    (void)cell;
    return a->space != NS_OFFICE ||
           (same_text(a->local, "value-type") && same_text(a->value, "string"));
}

/* Extends the place and the context. Returns whether the element counts its content anew. */
static bool enter(reader *r, const node *n, role is, scope *in) {
    if (is == ROLE_TABLE) {
        add_step(&r->place, "table", ++in->tables);
    } else if (is == ROLE_ROW) {
        add_step(&r->place, "row", ++in->rows);
    } else if (is == ROLE_CELL) {
        add_step(&r->place, "cell", ++in->cells);
        buf_u8(&r->context, 'c');
        buf_varint(&r->context, in->cells);
        write_attributes(&r->context, n, is_no_value);
        buf_u8(&r->context, 0);
    } else if (is != ROLE_CLEAR) {
        buf_u8(&r->context, 'e');
        buf_u8(&r->context, (uint8_t)n->space);
        write_word(&r->context, n->local);
    }
    if (is == ROLE_OBJECT) {
        add_step(&r->place, n->local, ++in->objects);
    }
    return is >= ROLE_TABLE || is == ROLE_OBJECT;
}

static mlss_status walk(reader *r, const node *n, scope *in, unsigned look) {
    if (n->kind != NODE_ELEMENT) {
        write_node(&r->formatting.bytes, n);
        return MLSS_OK;
    }
    role is = rule_for(n)->role;
    if (is == ROLE_PARAGRAPH || is == ROLE_TEXT) {
        return give_paragraph(r, n, in, is == ROLE_TEXT ? look | LOOK_UNSURE : look);
    }
    size_t place_size = r->place.size;
    size_t context_size = r->context.size;
    bool counts = enter(r, n, is, in);
    scope inner = {.is_cell = is == ROLE_CELL, .starts_row = in->cells == 1};
    TRY(buf_status(&r->place));
    TRY(buf_status(&r->context));
    write_start(&r->formatting.bytes, n, NULL);
    prose_track(&r->prose, n);
    look = look_of(&r->styles, n, look);
    EACH_CHILD(child, n) {
        TRY(walk(r, child, counts ? &inner : in, look));
    }
    buf_u8(&r->formatting.bytes, NODE_END);
    r->place.size = place_size;
    r->context.size = context_size;
    return MLSS_OK;
}

static mlss_status give_part(reader *r, part *of, const markup *tree, bool is_main) {
    package *p = r->package;
    of->done = true;
    r->place.size = 0;
    if (!is_main) {
        part_label(of->name, &r->place);
    }
    r->prose.fields = r->prose.changes = 0;
    scope whole = {0};
    EACH_CHILD(n, &tree->top) {
        TRY(walk(r, n, &whole, r->styles.usual));
    }
    p->label.size = 0;
    buf_span(&p->label, buf_view(&r->place));
    if (tree != &r->style_tree) {
        buf_text(&p->label, is_main ? "formatting" : ", formatting");
    }
    return stream_give(p, &r->formatting, 'F', of->name);
}

/* ---- .docx --------------------------------------------------------------------------------- */

static mlss_status give_word_part(reader *r, part *of, bool is_main) {
    relations_free(&r->relations);
    markup_free(&r->tree);
    TRY(relations_read(r->package, of->name, &r->relations));
    TRY(markup_read(&r->tree, &r->package->zip, of->member, NULL, NULL));
    return give_part(r, of, &r->tree, is_main);
}

static bool holds_text(span name) {
    return text_matches("word/header*.xml", name) || text_matches("word/footer*.xml", name) ||
           text_matches("word/footnotes.xml", name) || text_matches("word/endnotes.xml", name) ||
           text_matches("word/comments.xml", name);
}

static mlss_status read_docx(reader *r, part *main_part) {
    package *p = r->package;
    part *style_part = NULL;
    TRY(relations_read(p, main_part->name, &r->relations));
    TRY(relation_part(p, &r->relations, relation_by_type(&r->relations, "/styles"), &style_part));
    if (style_part != NULL) {
        TRY(markup_read(&r->style_tree, &p->zip, style_part->member, NULL, NULL));
    }
    styles_add(&r->styles, r->style_tree.root);
    TRY(styles_resolve(&r->styles));
    TRY(give_word_part(r, main_part, true));
    for (size_t k = 0; k < BUF_COUNT(part, &p->parts); k++) {
        part *each = &BUF_ITEMS(part, &p->parts)[k];
        TRY(!each->done && holds_text(each->name) ? give_word_part(r, each, false) : MLSS_OK);
    }
    return MLSS_OK;
}

/* ---- .odt ---------------------------------------------------------------------------------- */

static mlss_status read_odt(reader *r, part *content) {
    package *p = r->package;
    part *style_part = package_find(p, span_text("styles.xml")); /* it has the headers too */
    if (style_part != NULL) {
        TRY(markup_read(&r->style_tree, &p->zip, style_part->member, NULL, NULL));
    }
    TRY(markup_read(&r->tree, &p->zip, content->member, NULL, NULL));
    const markup *trees[] = {&r->style_tree, &r->tree};
    for (size_t k = 0; k < COUNT_OF(trees); k++) {
        styles_add(&r->styles, node_child(trees[k]->root, NS_OFFICE, "styles"));
        styles_add(&r->styles, node_child(trees[k]->root, NS_OFFICE, "automatic-styles"));
    }
    TRY(styles_resolve(&r->styles));
    TRY(give_part(r, content, &r->tree, true));
    return style_part != NULL ? give_part(r, style_part, &r->style_tree, false) : MLSS_OK;
}

static mlss_status split_with(package *p, part *start, mlss_status (*read)(reader *, part *)) {
    reader r = {.package = p};
    r.prose =
        (prose){.styles = &r.styles, .relations = &r.relations, .formatting = &r.formatting.bytes};
    mlss_status status = read(&r, start);
    markup_free(&r.style_tree);
    markup_free(&r.tree);
    relations_free(&r.relations);
    prose_free(&r.prose);
    buf_free(&r.styles.by_name);
    buf_free(&r.formatting.bytes);
    buf_free(&r.place);
    buf_free(&r.context);
    return status;
}

mlss_status split_docx(package *p, part *main_part) {
    return split_with(p, main_part, read_docx);
}

mlss_status split_odt(package *p, part *content) {
    return split_with(p, content, read_odt);
}
