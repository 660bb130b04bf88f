#include "split/office/lists.h"

#include <stdlib.h>
#include <strings.h>

typedef struct entry {
    const char *key, *type;
    const node *element;
    size_t index;
    bool is_default, needed;
} entry;

static bool read_entry(const node *n, entry *e) {
    bool is_relation = same_text(n->name, "Relationship");
    e->element = n;
    e->is_default = same_text(n->name, "Default");
    e->needed = !e->is_default;
    e->key = node_attribute(n, NS_NONE,
                            is_relation     ? "Id"
                            : e->is_default ? "Extension"
                                            : "PartName");
    e->type = node_attribute(n, NS_NONE, is_relation ? "Type" : "ContentType");
    return e->key != NULL && e->type != NULL && n->first == NULL &&
           (is_relation ||
            (n->attribute_count == 2 && (e->is_default || same_text(n->name, "Override"))));
}

static int by_key(const void *left, const void *right) {
    const char *a = ((const entry *)left)->key;
    const char *b = ((const entry *)right)->key;
    for (;; a++, b++) {
        int order = (*a >= 'A' && *a <= 'Z' ? *a | 0x20 : (uint8_t)*a) -
                    (*b >= 'A' && *b <= 'Z' ? *b | 0x20 : (uint8_t)*b);
        if (order != 0 || *a == 0) {
            return order;
        }
    }
}

/* Of other types a program may take the first that it meets, so their order counts. */
static bool may_repeat(const entry *e) {
    static const char *const words[] = {"header",    "footer",  "worksheet", "image", "hyperlink",
                                        "customXml", "drawing", "chart",     "table"};
    bool found = e->is_default;
    for (size_t k = 0; k < COUNT_OF(words); k++) {
        found = found || strstr(e->type, words[k]) != NULL;
    }
    return found;
}

static int by_type(const void *left, const void *right) {
    const entry *a = left;
    const entry *b = right;
    int order =
        a->is_default != b->is_default ? b->is_default - a->is_default : strcmp(a->type, b->type);
    return order != 0      ? order
           : may_repeat(a) ? by_key(a, b)
                           : (a->index > b->index) - (a->index < b->index);
}

static entry *default_for(entry *all, size_t count, span name) {
    char extension[16] = "";
    const uint8_t *dot = memrchr(name.data, '.', name.size);
    size_t size = dot != NULL ? name.size - (size_t)(dot + 1 - name.data) : sizeof extension;
    if (size >= sizeof extension) {
        return NULL;
    }
    memcpy(extension, dot + 1, size);
    entry *found = bsearch(&(entry){.key = extension}, all, count, sizeof *all, by_key);
    return found != NULL && found->is_default ? found : NULL;
}

/* An extension that no part has needs no default, and a part needs no type that is its default. */
static void find_needed(const package *p, entry *all, size_t count) {
    for (size_t k = 0; k < BUF_COUNT(part, &p->parts); k++) {
        entry *usual = default_for(all, count, BUF_ITEMS(part, &p->parts)[k].name);
        if (usual != NULL) {
            usual->needed = true;
        }
    }
    for (size_t k = 0; k < count; k++) {
        const entry *usual = default_for(all, count, span_text(all[k].key));
        if (all[k].is_default) {
            all[k].needed |= strlen(all[k].key) > 15 || strchr(all[k].key, '.') != NULL;
        } else if (usual != NULL && strcmp(usual->type, all[k].type) == 0 &&
                   !strstr(usual->type, "officedocument")) {
            all[k].needed = false;
        }
    }
}

/* Whether each child is an entry with a key of its own. If so, they are sorted by it. */
static bool read_entries(const node *root, buf *entries) {
    EACH_CHILD(child, root) {
        entry e = {.index = BUF_COUNT(entry, entries)};
        if (child->kind != NODE_ELEMENT || !read_entry(child, &e)) {
            return false;
        }
        buf_add(entries, &e, sizeof e);
    }
    entry *all = BUF_ITEMS(entry, entries);
    qsort(all, BUF_COUNT(entry, entries), sizeof *all, by_key);
    for (size_t k = 1; k < BUF_COUNT(entry, entries); k++) {
        if (by_key(&all[k - 1], &all[k]) == 0) {
            return false;
        }
    }
    return true;
}

/* Programs find the shared strings by relationship, by content type, or by their usual name. */
static void check_strings(package *p, const node *n) {
    const char *relation = node_attribute(n, NS_NONE, "Type");
    const char *type = relation != NULL ? relation : node_attribute(n, NS_NONE, "ContentType");
    const char *name = node_attribute(n, NS_NONE, relation != NULL ? "Target" : "PartName");
    zip_irregular(&p->zip,
                  type != NULL && strstr(type, "sharedStrings") != NULL &&
                      (name == NULL || (strcasecmp(name, "/xl/sharedStrings.xml") != 0 &&
                                        strcasecmp(name, "sharedStrings.xml") != 0)),
                  "the shared strings are not where programs expect them");
}

void write_list(package *p, const node *root, bool of_types, buf *out) {
    EACH_CHILD(child, root) {
        check_strings(p, child);
    }
    buf entries = {0};
    if (read_entries(root, &entries)) {
        entry *all = BUF_ITEMS(entry, &entries);
        size_t count = BUF_COUNT(entry, &entries);
        if (of_types) {
            find_needed(p, all, count);
        }
        qsort(all, count, sizeof *all, by_type);
        write_start(out, root, NULL);
        for (size_t k = 0; k < count; k++) {
            if (all[k].needed || !of_types) {
                write_node(out, all[k].element);
            }
        }
        buf_u8(out, NODE_END);
    } else {
        write_node(out, root);
    }
    out->failed |= entries.failed;
    buf_free(&entries);
}
