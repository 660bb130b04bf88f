/* The changes to a folder or an archive, as a tree of the folders that hold any. */
#include "report/html.h"

#include <stdlib.h>

#define MAX_DEPTH 12 /* deeper folders stay in the files' names */
#define MOST_OPEN 40 /* a folder with more changes starts closed, unless it has them all */

typedef struct leaf {
    span path;
    size_t change;
} leaf;

/* Leaves whose paths are the same up to `from`. */
typedef struct branch {
    const leaf *first, *end;
    size_t from;
} branch;

/* A slash comes before all else, which keeps what a folder holds right after its own name. */
static int by_path(const void *a, const void *b) {
    const leaf *x = a;
    const leaf *y = b;
    for (size_t at = 0; at < MIN(x->path.size, y->path.size); at++) {
        int s = x->path.data[at] == '/' ? -1 : x->path.data[at];
        int t = y->path.data[at] == '/' ? -1 : y->path.data[at];
        if (s != t) {
            return s - t;
        }
    }
    if (x->path.size != y->path.size) {
        return x->path.size < y->path.size ? -1 : 1;
    }
    return (x->change > y->change) - (x->change < y->change);
}

/* Where the name after the next slash starts, or 0 if there is none. */
static size_t next_name(span path, size_t from) {
    const uint8_t *slash =
        from + 1 < path.size ? memchr(path.data + from, '/', path.size - from - 1) : NULL;
    return slash != NULL ? (size_t)(slash - path.data) + 1 : 0;
}

static bool is_inside(const leaf *l, span folder) {
    return l->path.size > folder.size && span_starts(l->path, folder);
}

/* The folder that the first leaf is in. One that holds only another folder is joined to it. */
static branch first_folder(branch b) {
    span path = b.first->path;
    branch folder = {b.first, b.first + 1, next_name(path, b.from)};
    while (folder.end < b.end && is_inside(folder.end, span_of(path.data, folder.from))) {
        folder.end++;
    }
    span last = folder.end[-1].path;
    for (size_t at = folder.from; at + 1 < MIN(path.size, last.size); at++) {
        if (path.data[at] != last.data[at]) {
            break;
        }
        folder.from = path.data[at] == '/' ? at + 1 : folder.from;
    }
    return folder;
}

static void add_aside(buf *out, const char *before, span text) {
    if (text.size > 0) {
        buf_printf(out, " <span class=\"note\">%s", before);
        html_label(out, text);
        buf_text(out, "</span>");
    }
}

static void add_leaf(const page *p, const leaf *l, size_t from) {
    const mlss_change *change = &p->changes[l->change];
    buf *out = p->out;
    buf_printf(out, "<li id=\"change-%zu\" class=\"%s\">", l->change + 1,
               mlss_kind_name(change->kind));
    html_kind(out, change->kind, NULL);
    buf_text(out, " <span class=\"label\">");
    html_label(out, span_of(l->path.data + from, l->path.size - from));
    buf_text(out, "</span>");
    span text =
        change->note != NULL ? span_text(change->note) : span_of(change->text, change->text_size);
    if (change->signed_label != NULL) {
        add_aside(out, change->kind == MLSS_KIND_MOVED ? "from " : "was ",
                  span_text(change->signed_label));
    }
    add_aside(out, change->signed_label != NULL ? "&middot; " : "", text);
    if (change->length > 0 &&
        (change->kind == MLSS_KIND_INSERTED || span_starts(text, span_text("bytes ")))) {
        buf_text(out, " <span class=\"note\">(");
        html_size(out, (uint64_t)change->length);
        buf_text(out, ")</span>");
    }
    buf_text(out, "</li>\n");
}

static void add_counts(const page *p, branch b) {
    size_t kinds[KIND_COUNT] = {0};
    for (const leaf *l = b.first; l < b.end; l++) {
        kinds[p->changes[l->change].kind]++;
    }
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        if (kinds[kind] > 0) {
            buf_printf(p->out, " <span class=\"kind %s\">", mlss_kind_name(kind));
            buf_grouped(p->out, kinds[kind]);
            buf_printf(p->out, " %s</span>", mlss_kind_name(kind));
        }
    }
}

static bool has_shown(const page *p, branch b) {
    while (b.first < b.end && !is_shown(p, b.first->change)) {
        b.first++;
    }
    return b.first < b.end;
}

static void open_folder(const page *p, branch folder, size_t name_at) {
    size_t count = (size_t)(folder.end - folder.first);
    bool open = count <= MOST_OPEN || count == p->report->change_count;
    buf_text(p->out, open ? "<li><details open><summary>" : "<li><details><summary>");
    html_label(p->out, span_of(folder.first->path.data + name_at, folder.from - name_at));
    add_counts(p, folder);
    buf_text(p->out, "</summary><ul>\n");
}

static void add_branch(const page *p, branch b, int depth) {
    size_t left_out = 0;
    while (b.first < b.end) {
        bool is_folder = depth < MAX_DEPTH && next_name(b.first->path, b.from) > 0;
        branch next = is_folder ? first_folder(b) : (branch){b.first, b.first + 1, b.from};
        if (!has_shown(p, next)) {
            left_out += (size_t)(next.end - next.first);
        } else if (is_folder) {
            open_folder(p, next, b.from);
            add_branch(p, next, depth + 1);
            buf_text(p->out, "</ul></details></li>\n");
        } else {
            add_leaf(p, b.first, b.from);
        }
        b.first = next.end;
    }
    if (left_out > 0) {
        buf_text(p->out, "<li class=\"note\">and ");
        buf_grouped(p->out, left_out);
        buf_text(p->out, " more</li>\n");
    }
}

mlss_status html_tree(const page *p) {
    size_t count = p->report->change_count;
    leaf *leaves = array_new(count, sizeof *leaves);
    if (leaves == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < count; k++) {
        leaves[k] = (leaf){span_of(p->changes[k].label, p->changes[k].label_size), k};
    }
    qsort(leaves, count, sizeof *leaves, by_path);
    branch all = {leaves, leaves + count, 0};
    buf_text(p->out, "<p id=\"kinds\">");
    add_counts(p, all);
    buf_text(p->out, "</p>\n<ul class=\"tree\">\n");
    add_branch(p, all, 0);
    buf_text(p->out, "</ul>\n");
    free(leaves);
    return MLSS_OK;
}
