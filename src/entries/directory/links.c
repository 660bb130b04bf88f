#include "entries/directory/links.h"

#include "entries/exclude.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#define MAX_HOPS 40 /* the kernel follows no longer chain */

/* Where a path ends: at an entry, or at one of these. */
enum { NOWHERE = MAX_TREE_ENTRIES + 1, OUTSIDE, EXCLUDED };

typedef struct tracer {
    const listing *listing;
    position position;
    char root[PATH_MAX]; /* its real path, with no slash at the end */
    buf rules, path;
    uint32_t *ends; /* for each link that has been traced, its end plus 1 */
    mlss_status status;
} tracer;

/* A place on the way. While `above` is not 0, it is the folder that lacks that many bytes of the
 * root's path: a link may leave the tree and come straight back. */
typedef struct spot {
    uint32_t at;
    size_t above;
} spot;

static uint32_t end_of(tracer *t, uint32_t link, unsigned hops);

static uint32_t find_child(tracer *t, const entry *folder, const char *name) {
    const listing *l = t->listing;
    for (uint32_t low = folder->first_child, high = low + folder->child_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = strcmp(name, entry_name(l, entry_at(l, middle)));
        if (order == 0) {
            return middle;
        }
        low = order > 0 ? middle + 1 : low;
        high = order > 0 ? high : middle;
    }
    t->path.size = 0;
    entry_path(l, folder, &t->path);
    buf_printf(&t->path, "%s%s", folder->path_size > 0 ? "/" : "", name);
    return is_excluded(buf_view(&t->rules), buf_view(&t->path), span_text(name), true) ? EXCLUDED
                                                                                       : NOWHERE;
}

static spot step_above(const tracer *t, size_t above, const char *name) {
    size_t length = strlen(t->root), kept = length - above, size = strlen(name);
    if (strcmp(name, "..") == 0) {
        const char *slash = memrchr(t->root, '/', kept);
        return (spot){ROOT, slash != NULL ? length - (size_t)(slash - t->root) : length};
    }
    const char *next = t->root + kept + 1;
    bool returns = strncmp(next, name, size) == 0 && (next[size] == '/' || next[size] == 0);
    return returns ? (spot){ROOT, above - size - 1} : (spot){OUTSIDE, 0};
}

/* What is missing now may be there later, so ".." is still counted after it. */
static bool climbs_out(const listing *l, uint32_t folder, char *rest) {
    size_t depth = 1;
    for (; folder != ROOT; folder = entry_at(l, folder)->parent) {
        depth++;
    }
    for (const char *name = NULL; (name = strsep(&rest, "/")) != NULL;) {
        if (strcmp(name, "..") != 0) {
            depth += *name != 0 && strcmp(name, ".") != 0;
        } else if (depth-- == 0) {
            return true;
        }
    }
    return false;
}

static uint32_t resolve(tracer *t, uint32_t folder, char *rest, unsigned hops) {
    const listing *l = t->listing;
    spot s = *rest == '/' ? (spot){ROOT, strlen(t->root)} : (spot){folder, 0};
    for (const char *name = NULL; s.at < NOWHERE && (name = strsep(&rest, "/")) != NULL;) {
        bool up = strcmp(name, "..") == 0;
        if (*name == 0 || strcmp(name, ".") == 0) {
            continue;
        }
        if (s.above > 0 || (up && s.at == ROOT)) {
            s = step_above(t, s.above, name);
            continue;
        }
        uint32_t next = up ? entry_at(l, s.at)->parent : find_child(t, entry_at(l, s.at), name);
        if (next == NOWHERE && climbs_out(l, s.at, rest)) {
            return OUTSIDE;
        }
        s.at = next < NOWHERE && entry_at(l, next)->kind == KIND_LINK ? end_of(t, next, hops + 1)
                                                                      : next;
    }
    return s.above > 0 ? OUTSIDE : s.at;
}

static uint32_t read_and_resolve(tracer *t, entry *e, unsigned hops) {
    char *target = malloc((size_t)e->size + 1);
    int folder = target != NULL ? position_enter(&t->position, e->parent) : -1;
    ssize_t size =
        folder >= 0 ? readlinkat(folder, entry_name(t->listing, e), target, (size_t)e->size) : -1;
    uint32_t end = NOWHERE;
    if (size >= 0) {
        target[size] = 0;
        end = resolve(t, e->parent, target, hops);
    } else if (t->status == MLSS_OK) {
        t->status = disk_trouble(t->position.disk, e, target != NULL ? errno : ENOMEM);
        e->unseen = true;
    }
    free(target);
    return end;
}

/* Each link is resolved once, however many lead through it. Too long a chain may lead anywhere. */
static uint32_t end_of(tracer *t, uint32_t link, unsigned hops) {
    if (t->ends[link] == 0 && hops < MAX_HOPS) {
        t->ends[link] = NOWHERE + 1; /* if it leads through itself */
        t->ends[link] = read_and_resolve(t, entry_at(t->listing, link), hops) + 1;
    }
    return t->ends[link] > 0 ? t->ends[link] - 1 : OUTSIDE;
}

static void find_root(const disk *d, char root[PATH_MAX]) {
    if (realpath(d->path, root) == NULL) {
        memcpy(root, "//", 3); /* no name leads back along this */
    } else if (root[1] == 0) {
        root[0] = 0;
    }
}

mlss_status links_trace(const disk *d, span excludes, link_count *count) {
    tracer t = {.listing = d->listing, .position = {.disk = d}};
    find_root(d, t.root);
    excludes_compile(excludes, &t.rules);
    t.ends = array_new(entry_count(t.listing), sizeof *t.ends);
    t.status = t.ends != NULL && !t.rules.failed ? MLSS_OK : fail_memory();
    for (uint32_t k = 0; t.status == MLSS_OK && k < entry_count(t.listing); k++) {
        uint32_t end = entry_at(t.listing, k)->kind == KIND_LINK ? end_of(&t, k, 0) : NOWHERE;
        count->outward += end == OUTSIDE;
        count->to_excluded += end == EXCLUDED;
    }
    mlss_status status = t.status == MLSS_OK ? buf_status(&t.path) : t.status;
    position_close(&t.position);
    buf_free(&t.rules);
    buf_free(&t.path);
    free(t.ends);
    return status;
}
