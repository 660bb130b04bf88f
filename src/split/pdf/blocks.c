/* The list of blocks, and references between them.
 *
 * A page has no name. Its number shifts when another is inserted, and its digest changes when it is
 * edited, so a link can hold neither. Instead the link leaves a mark on the page: a digest of the
 * link. Retargeting it then moves the mark from one page to another. */
#include "split/pdf/blocks.h"

#include <stdlib.h>

#define BLOCK_COST 1024

typedef struct mark {
    digest source;          /* of what holds the reference */
    digest context;         /* of the contents of the source's page; zero if not needed */
    uint32_t ordinal;       /* from 1, among the marks that agree in those two; 0 if not needed */
    uint32_t owner, member; /* the target: see pdf_block.owner, and its index in a group */
} mark;

pdf_block *block_begin(pdf *p, const char *kind, span key) {
    pdf_block *b = pdf_spend(p, BLOCK_COST + 16 * (uint64_t)key.size)
                       ? buf_extend(&p->blocks, sizeof *b)
                       : NULL;
    if (b == NULL) {
        (void)pdf_check(p, &p->blocks);
        return NULL;
    }
    *b = (pdf_block){.content = p->content.size, .label = p->labels.size, .text = p->texts.size};
    buf_string(&p->content, span_text(kind));
    buf_string(&p->content, key);
    b->name_size = p->content.size - b->content;
    return b;
}

/* ---- References -------------------------------------------------------------------------- */

static bool is_grouped(const pdf_object *o) {
    return o->anchor >= ANCHOR_OUTLINE;
}

static bool say(pdf *p, char tag, uint32_t number) {
    buf_u8(&p->content, (uint8_t)tag);
    buf_varint(&p->content, number);
    return true;
}

/* False if the target has no name, seen from here. */
static bool write_target(pdf *p, const pdf_object *to, uint32_t page, const pdf_object *from) {
    if (to->anchor == ANCHOR_CATALOG || to->anchor == ANCHOR_PAGE_TREE) {
        return say(p, to->anchor == ANCHOR_CATALOG ? 'C' : 'T', 0);
    }
    if (to->anchor == ANCHOR_FIELD) {
        (void)say(p, 'F', to->index);
        buf_add(&p->content, &to->digest, sizeof to->digest);
        return true;
    }
    if (to->anchor == ANCHOR_LAYER) {
        return say(p, 'L', to->index);
    }
    if (to->anchor == ANCHOR_PAGE && to->page == page) {
        return say(p, 'P', 0);
    }
    if (from == NULL) {
        return false;
    }
    if (from->anchor == ANCHOR_STRUCTURE && to->rank > 0) {
        return say(p, 'R', to->rank);
    }
    if (is_grouped(to) && to->anchor == from->anchor) {
        return say(p, 'G', to->index);
    }
    /* A comment and its pop-up window. */
    uint32_t step = to->index + 1 - from->index;
    return to->anchor == ANCHOR_ANNOTATION && from->anchor == ANCHOR_ANNOTATION &&
           to->page == page && step <= 2 && say(p, 'A', step);
}

static void leave_mark(pdf *p, const pdf_object *to, uint32_t page, digest source) {
    mark m = {.source = source, .ordinal = (uint32_t)BUF_COUNT(mark, &p->marks)};
    if (page > 0) {
        m.context = BUF_ITEMS(pdf_page, &p->pages)[page - 1].contents;
    }
    m.owner = is_grouped(to) ? GROUP_OWNER(to->anchor) : to->number;
    m.member = is_grouped(to) ? to->index : 0;
    buf_add(&p->marks, &m, sizeof m);
    (void)say(p, 'M', 0);
}

void block_settle(pdf *p, size_t start, uint32_t page, const pdf_object *holder) {
    size_t size = p->content.size - start;
    digest source;
    bool marked = false;
    (void)pdf_check(p, &p->targets);
    for (size_t k = 0; k < BUF_COUNT(pdf_object *, &p->targets) && pdf_spend(p, 128); k++) {
        const pdf_object *to = BUF_ITEMS(pdf_object *, &p->targets)[k];
        if (write_target(p, to, page, holder) || !pdf_spend(p, BLOCK_COST)) {
            continue;
        }
        if (marked) {
            source = pdf_hash(p, span_of(&source, sizeof source));
        } else if (holder != NULL && holder->anchor == ANCHOR_OUTLINE) {
            /* The rest of a bookmark changes with its neighbours. */
            source = pdf_hash(p, pdf_bytes(p, pdf_get(p, &holder->value, "Title"), PDF_STRING));
        } else {
            source = pdf_hash(p, span_of(pdf_written_since(p, start).data, size));
        }
        marked = true;
        leave_mark(p, to, page, source);
    }
    p->targets.size = 0;
}

void block_of_entry(pdf *p, const char *kind, pdf_pair e, uint32_t page) {
    size_t start = p->content.size;
    (void)block_begin(p, kind, e.key);
    pdf_write_entry(p, e.key, e.value);
    block_settle(p, start, page, NULL);
}

/* ---- Groups: the outline, the structure tree and article threads ------------------------- */

static void gather(pdf *p, const pdf_value *v, pdf_anchor anchor, const char *keys, buf *members) {
    if (!pdf_descend(p)) {
        return;
    }
    if (v->type == PDF_DICTIONARY) {
        for (pdf_pair e = {0}; pdf_next(p, v, &e);) {
            if (pdf_among(e.key, keys)) {
                gather(p, e.value, anchor, keys, members);
            }
        }
    } else if (!pdf_names(p, pdf_get(p, v, "Type"), "MCR OBJR")) {
        pdf_object *o = pdf_make_anchor(p, v, anchor, BUF_COUNT(pdf_object *, members));
        buf_add(members, &o, o != NULL ? sizeof(pdf_object *) : 0);
    }
    for (size_t k = 0; k < pdf_count(p, v); k++) {
        gather(p, pdf_item(p, v, k), anchor, keys, members);
    }
    p->depth--;
}

void group_gather(pdf *p, const pdf_value *root, pdf_anchor anchor, const char *keys,
                  buf *members) {
    gather(p, root, anchor, keys, members);
    for (size_t k = 0; pdf_check(p, members) && k < BUF_COUNT(pdf_object *, members); k++) {
        gather(p, &BUF_ITEMS(pdf_object *, members)[k]->value, anchor, keys, members);
    }
}

void group_write(pdf *p, const pdf_value *root, pdf_anchor anchor, const buf *members) {
    size_t start = p->content.size;
    pdf_write(p, root);
    block_settle(p, start, 0, &(pdf_object){.anchor = anchor});
    for (size_t k = 0; k < BUF_COUNT(pdf_object *, members); k++) {
        const pdf_object *o = BUF_ITEMS(pdf_object *, members)[k];
        start = p->content.size;
        pdf_write_entries(p, &o->value, "");
        block_settle(p, start, 0, o);
    }
}

/* ---- Handing the blocks over ------------------------------------------------------------- */

static int compare_numbers(uint32_t a, uint32_t b) {
    return (a > b) - (a < b);
}

static int by_source(const void *a, const void *b) {
    const mark *x = a;
    const mark *y = b;
    int order = memcmp(&x->source, &y->source, sizeof x->source);
    order = order != 0 ? order : memcmp(&x->context, &y->context, sizeof x->context);
    return order != 0 ? order : compare_numbers(x->ordinal, y->ordinal);
}

static int by_target(const void *a, const void *b) {
    const mark *x = a;
    const mark *y = b;
    int order = compare_numbers(x->owner, y->owner);
    order = order != 0 ? order : compare_numbers(x->member, y->member);
    return order != 0 ? order : by_source(a, b);
}

/* Equal sources need telling apart only if they lead to different targets. */
static void distinguish(mark *marks, size_t count) {
    qsort(marks, count, sizeof *marks, by_source);
    for (size_t start = 0, end = 0; start < count; start = end) {
        bool agree = true;
        for (; end < count && digest_equal(&marks[end].source, &marks[start].source); end++) {
            agree &=
                marks[end].owner == marks[start].owner && marks[end].member == marks[start].member;
        }
        for (size_t k = start; k < end; k++) {
            bool again = k > start && digest_equal(&marks[k].context, &marks[k - 1].context);
            marks[k].ordinal = agree ? 0 : again ? marks[k - 1].ordinal + 1 : 1;
            marks[k].context = agree ? (digest){{0}} : marks[k].context;
        }
    }
    qsort(marks, count, sizeof *marks, by_target);
}

static size_t first_mark(const pdf *p, uint32_t owner) {
    size_t low = 0;
    for (size_t high = BUF_COUNT(mark, &p->marks); low < high;) {
        size_t middle = (low + high) / 2;
        bool before = BUF_ITEMS(mark, &p->marks)[middle].owner < owner;
        low = before ? middle + 1 : low;
        high = before ? high : middle;
    }
    return low;
}

static void emit_marks(pdf *p, uint32_t owner, span owner_label) {
    const mark *marks = BUF_ITEMS(mark, &p->marks);
    size_t first = first_mark(p, owner);
    size_t end = first_mark(p, owner + 1);
    if (first == end) {
        return;
    }
    buf content = {0};
    buf label = {0};
    buf_string(&content, span_text("marks"));
    for (size_t k = first; k < end; k++) {
        if (k == first || by_target(&marks[k - 1], &marks[k]) != 0) {
            buf_varint(&content, marks[k].member);
            buf_add(&content, &marks[k].source, sizeof(digest));
            buf_add(&content, &marks[k].context, sizeof(digest));
            buf_varint(&content, marks[k].ordinal);
        }
    }
    buf_span(&label, owner_label);
    buf_text(&label, ", links to it");
    if (pdf_check(p, &content) && pdf_check(p, &label)) {
        p->status = sink_block(p->out, &(split_block){.content = buf_view(&content),
                                                      .frame = buf_view(&content),
                                                      .label = buf_view(&label),
                                                      .name = span_text("marks"),
                                                      .placeless = true,
                                                      .fixed = true,
                                                      .rank = 1});
    }
    buf_free(&content);
    buf_free(&label);
}

static span part(const buf *b, size_t start, size_t end) {
    return span_of(BUF_ITEMS(uint8_t, b) + start, end - start);
}

void blocks_emit(pdf *p) {
    (void)block_begin(p, "", span_text("")); /* which only ends the last one */
    if (!pdf_check(p, &p->content) || !pdf_check(p, &p->labels) || !pdf_check(p, &p->texts) ||
        !pdf_check(p, &p->marks)) {
        return;
    }
    distinguish(BUF_ITEMS(mark, &p->marks), BUF_COUNT(mark, &p->marks));
    for (size_t k = 0; pdf_ok(p) && k + 1 < BUF_COUNT(pdf_block, &p->blocks); k++) {
        const pdf_block *b = &BUF_ITEMS(pdf_block, &p->blocks)[k];
        span content = part(&p->content, b->content, b[1].content);
        split_block block = {.content = content,
                             .frame = b->editable ? span_of(content.data, b->frame_size) : content,
                             .label = part(&p->labels, b->label, b[1].label),
                             .name = span_of(content.data, b->name_size),
                             .text = part(&p->texts, b->text, b[1].text),
                             .placeless = true,
                             .blank = b->unfit,
                             .fixed = !b->editable,
                             .rank = !b->leads};
        p->status = sink_block(p->out, &block);
        if (b->owner != 0) {
            emit_marks(p, b->owner, block.label);
        }
    }
}
