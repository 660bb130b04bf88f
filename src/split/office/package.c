#include "split/office/package.h"

#include "unpack/library.h"

#include <stdlib.h>

#define BLOCK_COST 64
#define STREAM_CHUNK ((size_t)1 << 16)

int by_leading_span(const void *left, const void *right) {
    const span *a = left;
    const span *b = right;
    int order = memcmp(a->data, b->data, MIN(a->size, b->size));
    return order != 0 ? order : (a->size > b->size) - (a->size < b->size);
}

void *find_by_span(const buf *sorted, size_t item_size, span key) {
    return bsearch(&key, buf_items(sorted), sorted->size / item_size, item_size, by_leading_span);
}

/* ---- Parts --------------------------------------------------------------------------------- */

static int by_name_and_place(const void *left, const void *right) {
    const zip_member *a = ((const part *)left)->member;
    const zip_member *b = ((const part *)right)->member;
    int order = by_leading_span(left, right);
    return order != 0 ? order : (a < b) - (a > b);
}

mlss_status package_open(package *p, const document *doc, sink *out) {
    *p = (package){.out = out,
                   .patterns = sink_frame(out) == FRAME_FORM ? doc->argument : (span){0}};
    if (p->patterns.size > 0 && p->patterns.data[p->patterns.size - 1] != 0) {
        return fail(MLSS_E_FORMAT, "the signed list of fields is broken");
    }
    TRY(zip_open(&p->zip, zip_source_of(&doc->data)));
    for (size_t k = 0; k < p->zip.count; k++) {
        const zip_member *m = &p->zip.members[k];
        zip_irregular(&p->zip, m->kind == ZIP_LINK, "a part is a symbolic link");
        buf_add(&p->parts, &(part){m->name, m, false}, sizeof(part));
    }
    qsort(buf_items(&p->parts), BUF_COUNT(part, &p->parts), sizeof(part), by_name_and_place);
    return buf_status(&p->parts);
}

void package_close(package *p) {
    zip_close(&p->zip);
    buf_free(&p->parts);
    buf_free(&p->content);
    buf_free(&p->label);
}

/* Of two with one name, most programs take the later in the file. It sorts first. */
part *package_find(const package *p, span name) {
    part *found = find_by_span(&p->parts, sizeof(part), name);
    while (found != NULL && found > BUF_ITEMS(part, &p->parts) &&
           span_equal(found[-1].name, name)) {
        found--;
    }
    return found;
}

void part_label(span name, buf *out) {
    cursor c = cursor_on(name);
    (void)cursor_take(&c, span_starts(name, span_text("word/")) ? 5
                          : span_starts(name, span_text("xl/")) ? 3
                                                                : 0);
    bool is_short = text_matches("*.xml", c.rest) && !text_matches("*/*", c.rest) &&
                    !text_matches("[*", c.rest);
    buf_span(out, is_short ? span_of(c.rest.data, c.rest.size - 4) : name);
}

/* ---- Blocks -------------------------------------------------------------------------------- */

mlss_status package_spend(package *p, uint64_t bytes) {
    p->spent += MIN(bytes, UINT64_MAX - p->spent);
    return unpack_check_ratio(p->zip.source.size, p->spent);
}

bool package_label_matches(const package *p) {
    for (size_t at = 0; at < p->patterns.size;) {
        const char *pattern = (const char *)p->patterns.data + at;
        if (text_matches(pattern, buf_view(&p->label))) {
            return true;
        }
        at += strlen(pattern) + 1;
    }
    return false;
}

mlss_status package_give(package *p, split_block block) {
    TRY(buf_status(&p->content));
    TRY(buf_status(&p->label));
    TRY(package_spend(p, p->content.size + BLOCK_COST));
    block.content = buf_view(&p->content);
    block.label = buf_view(&p->label);
    block.placeless = true;
    if (block.frame.size == 0) {
        /* One that no pattern names is left free, to serve as an example of a label. */
        block.fixed =
            block.text.size == 0 || (sink_wants_label(p->out) && package_label_matches(p));
        block.frame = block.content;
    }
    return sink_block(p->out, &block);
}

/* A chunk is hashed by itself, so that it need not be copied behind the chain. */
static mlss_status fold(package *p, stream *s, span chunk) {
    digest pair[2] = {s->chain};
    TRY(sink_hash(p->out, chunk, &pair[1]));
    return sink_hash(p->out, span_of(pair, sizeof pair), &s->chain);
}

mlss_status stream_settle(package *p, stream *s) {
    TRY(buf_status(&s->bytes));
    cursor c = cursor_on(buf_view(&s->bytes));
    while (c.rest.size >= STREAM_CHUNK) {
        TRY(package_spend(p, STREAM_CHUNK));
        TRY(fold(p, s, cursor_take(&c, STREAM_CHUNK)));
    }
    if (c.rest.size < s->bytes.size) {
        memmove(s->bytes.data, c.rest.data, c.rest.size);
        s->bytes.size = c.rest.size;
    }
    return MLSS_OK;
}

mlss_status stream_give(package *p, stream *s, char kind, span name) {
    TRY(stream_settle(p, s));
    TRY(fold(p, s, buf_view(&s->bytes)));
    p->content.size = 0;
    buf_u8(&p->content, (uint8_t)kind);
    buf_string(&p->content, name);
    size_t name_size = p->content.size;
    buf_add(&p->content, &s->chain, sizeof s->chain);
    *s = (stream){.bytes = s->bytes};
    s->bytes.size = 0;
    return package_give(p, (split_block){.name = span_of(p->content.data, name_size)});
}

/* ---- Relationships ------------------------------------------------------------------------- */

typedef struct named_relation {
    span id;
    const node *element;
} named_relation;

static mlss_status index_relations(package *p, relations *r) {
    EACH_CHILD(child, r->tree.root) {
        const char *id = node_attribute(child, NS_NONE, "Id");
        if (id != NULL) {
            buf_add(&r->by_id, &(named_relation){span_text(id), child}, sizeof(named_relation));
        }
    }
    TRY(buf_status(&r->by_id));
    named_relation *all = BUF_ITEMS(named_relation, &r->by_id);
    size_t count = BUF_COUNT(named_relation, &r->by_id);
    qsort(all, count, sizeof *all, by_leading_span);
    for (size_t k = 1; k < count; k++) {
        if (span_equal(all[k - 1].id, all[k].id)) {
            return fail(MLSS_E_FORMAT, "two relationships have the id %.40s", all[k].id.data);
        }
    }
    return package_spend(p, count * BLOCK_COST);
}

mlss_status relations_read(package *p, span name, relations *out) {
    out->folder = name;
    while (out->folder.size > 0 && name.data[out->folder.size - 1] != '/') {
        out->folder.size--;
    }
    buf path = {0};
    buf_span(&path, out->folder);
    buf_text(&path, "_rels/");
    buf_add(&path, name.data + out->folder.size, name.size - out->folder.size);
    buf_text(&path, ".rels");
    const part *found = package_find(p, buf_view(&path));
    mlss_status status = buf_status(&path);
    buf_free(&path);
    if (status != MLSS_OK || found == NULL) {
        return status;
    }
    TRY(markup_read(&out->tree, &p->zip, found->member, NULL, NULL));
    return index_relations(p, out);
}

void relations_free(relations *r) {
    markup_free(&r->tree);
    buf_free(&r->by_id);
}

const node *relation_by_id(const relations *r, const char *id) {
    const named_relation *found =
        id != NULL ? find_by_span(&r->by_id, sizeof *found, span_text(id)) : NULL;
    return found != NULL ? found->element : NULL;
}

const node *relation_by_type(const relations *r, const char *type) {
    for (size_t k = 0; k < BUF_COUNT(named_relation, &r->by_id); k++) {
        const node *element = BUF_ITEMS(named_relation, &r->by_id)[k].element;
        const char *uri = node_attribute(element, NS_NONE, "Type");
        if (uri != NULL && same_text(strrchr(uri, '/'), type)) {
            return element;
        }
    }
    return NULL;
}

/* `path` is empty or ends with a slash. */
static void follow(buf *path, const char *target) {
    for (;; target++) {
        span step = span_of(target, strcspn(target, "/"));
        target += step.size;
        if (span_equal(step, span_text(".."))) {
            path->size -= path->size > 0;
            while (path->size > 0 && path->data[path->size - 1] != '/') {
                path->size--;
            }
        } else if (step.size > 0 && !span_equal(step, span_text("."))) {
            buf_add(path, step.data, step.size + (*target == '/'));
        }
        if (*target == 0) {
            return;
        }
    }
}

mlss_status relation_part(const package *p, const relations *r, const node *relation, part **out) {
    const char *target = node_attribute(relation, NS_NONE, "Target");
    *out = NULL;
    if (target == NULL || strnlen(target, UINT16_MAX) == UINT16_MAX ||
        same_text(node_attribute(relation, NS_NONE, "TargetMode"), "External")) {
        return MLSS_OK;
    }
    buf path = {0};
    buf_add(&path, r->folder.data, target[0] == '/' ? 0 : r->folder.size);
    follow(&path, target);
    *out = package_find(p, buf_view(&path));
    mlss_status status = buf_status(&path);
    buf_free(&path);
    return status;
}
