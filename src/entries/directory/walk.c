/* Listing a tree. One thread reads the folders. Asking for each file's size costs more than that,
 * and is shared among all. */
#include "entries/directory/disk.h"
#include "entries/exclude.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

#define STAT_BATCH 256

typedef struct walker {
    const disk *disk;
    position position;
    buf rules;
    buf path;   /* of the folder, and then a slash */
    buf found;  /* its entries as they come: a kind, a name and a NUL */
    buf sorted; /* const char *: those names */
} walker;

static bool names_folder(DIR *dir, const struct dirent *item) {
    struct stat st;
    if (item->d_type != DT_UNKNOWN) {
        return item->d_type == DT_DIR;
    }
    return fstatat(dirfd(dir), item->d_name, &st, AT_SYMLINK_NOFOLLOW) == 0 && S_ISDIR(st.st_mode);
}

static void note_name(walker *w, span name, bool folder) {
    size_t folder_size = w->path.size;
    buf_span(&w->path, name);
    if (!is_excluded(buf_view(&w->rules), buf_view(&w->path), name, folder)) {
        buf_u8(&w->found, folder ? KIND_FOLDER : KIND_FILE);
        buf_add(&w->found, name.data, name.size + 1);
    }
    w->path.size = folder_size;
}

/* Returns an errno, or 0. */
static int read_names(walker *w, uint32_t folder) {
    int fd = position_enter(&w->position, folder);
    fd = fd >= 0 ? fcntl(fd, F_DUPFD_CLOEXEC, 0) : -1;
    if (fd < 0) {
        return errno;
    }
    DIR *dir = fdopendir(fd);
    if (dir == NULL) {
        int error = errno;
        (void)close(fd);
        return error;
    }
    const struct dirent *item = NULL;
    for (errno = 0; w->found.size <= MAX_LIST_SIZE && (item = readdir(dir)) != NULL; errno = 0) {
        if (strcmp(item->d_name, ".") != 0 && strcmp(item->d_name, "..") != 0) {
            note_name(w, span_text(item->d_name), names_folder(dir, item));
        }
    }
    int error = errno;
    (void)closedir(dir);
    return w->found.failed || w->path.failed ? ENOMEM : error;
}

static int by_name(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

static mlss_status add_sorted(walker *w, uint32_t folder) {
    listing *l = w->disk->listing;
    w->sorted.size = 0;
    for (size_t at = 0; at < w->found.size;) {
        const char *name = (const char *)w->found.data + at + 1;
        buf_add(&w->sorted, &name, sizeof name);
        at += strlen(name) + 2;
    }
    TRY(buf_status(&w->sorted));
    const char **names = BUF_ITEMS(const char *, &w->sorted);
    size_t count = BUF_COUNT(const char *, &w->sorted);
    if (count > 1) {
        qsort(names, count, sizeof *names, by_name);
    }
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && strcmp(names[i - 1], names[i]) == 0) {
            continue; /* readdir may repeat a name that was replaced meanwhile */
        }
        size_t name_at = l->names.size;
        buf_add(&l->names, names[i], strlen(names[i]) + 1);
        TRY(buf_status(&l->names));
        TRY(listing_add(l, folder, (entry_kind)names[i][-1], name_at));
    }
    return MLSS_OK;
}

static mlss_status list_folder(walker *w, uint32_t folder, unsigned depth) {
    const listing *l = w->disk->listing;
    w->path.size = w->found.size = 0;
    entry_path(l, entry_at(l, folder), &w->path);
    buf_text(&w->path, folder != ROOT ? "/" : "");
    int error = read_names(w, folder);
    if (error == 0 && w->found.size > 0 && depth == MAX_TREE_DEPTH) {
        error = ENAMETOOLONG;
        if (!w->disk->verifying) {
            return fail(MLSS_E_LIMIT, "%s is nested too deeply: the limit is %d levels",
                        w->disk->path, MAX_TREE_DEPTH);
        }
    }
    TRY(error != 0 ? disk_trouble(w->disk, entry_at(l, folder), error) : add_sorted(w, folder));
    entry *e = entry_at(l, folder);
    e->unseen = error != 0;
    e->kind = e->child_count > 0 || folder == ROOT ? KIND_FOLDER : KIND_EMPTY_FOLDER;
    return work_advance(w->disk->work, 0);
}

static mlss_status list_folders(walker *w) {
    uint32_t folder = ROOT;
    unsigned depth = 0;
    TRY(buf_status(&w->rules));
    TRY(listing_start(w->disk->listing));
    do {
        TRY(list_folder(w, folder, depth));
    } while (listing_next_folder(w->disk->listing, &folder, &depth));
    return MLSS_OK;
}

static entry_kind kind_of(mode_t mode) {
    switch (mode & S_IFMT) {
    case S_IFREG:
        return mode & S_IXUSR ? KIND_EXECUTABLE : KIND_FILE;
    case S_IFLNK:
        return KIND_LINK;
    case S_IFIFO:
        return KIND_FIFO;
    case S_IFCHR:
        return KIND_CHARACTER_DEVICE;
    case S_IFBLK:
        return KIND_BLOCK_DEVICE;
    default:
        return KIND_SOCKET;
    }
}

/* Returns an errno, or 0. */
static int look_at(position *p, entry *e) {
    struct stat st;
    int fd = position_enter(p, e->parent);
    if (fd < 0 || fstatat(fd, entry_name(p->disk->listing, e), &st, AT_SYMLINK_NOFOLLOW) != 0) {
        return errno;
    }
    if (S_ISDIR(st.st_mode) || (S_ISLNK(st.st_mode) && st.st_size > MAX_LINK_SIZE)) {
        return S_ISDIR(st.st_mode) ? CHANGED : ENAMETOOLONG;
    }
    e->kind = (uint8_t)kind_of(st.st_mode);
    e->size = S_ISREG(st.st_mode) || S_ISLNK(st.st_mode) ? (uint64_t)st.st_size : 0;
    e->sparse = st.st_blocks < st.st_size / 512;
    e->stamp = stamp_of(&st);
    return 0;
}

typedef struct survey {
    const disk *disk;
    atomic_uint next;
} survey;

static mlss_status look_at_batches(survey *s, position *p) {
    const disk *d = s->disk;
    uint32_t count = entry_count(d->listing);
    for (uint32_t first = 0;
         !work_stopped(d->work) && (first = atomic_fetch_add(&s->next, STAT_BATCH)) < count;) {
        for (uint32_t k = first; k < MIN(first + STAT_BATCH, count); k++) {
            entry *e = entry_at(d->listing, k);
            int error = is_folder(e) ? 0 : look_at(p, e);
            if (error != 0) {
                TRY(disk_trouble(d, e, error));
                e->unseen = true;
            }
        }
        TRY(work_advance(d->work, 0));
    }
    return MLSS_OK;
}

static mlss_status survey_worker(void *arg) {
    survey *s = arg;
    position p = {.disk = s->disk};
    mlss_status status = look_at_batches(s, &p);
    position_close(&p);
    return status;
}

mlss_status disk_walk(const disk *d, span excludes) {
    walker w = {.disk = d, .position = {.disk = d}};
    excludes_compile(excludes, &w.rules);
    work_begin(d->work, 0);
    mlss_status status = list_folders(&w);
    position_close(&w.position);
    buf *owned[] = {&w.rules, &w.path, &w.found, &w.sorted};
    for (size_t i = 0; i < COUNT_OF(owned); i++) {
        buf_free(owned[i]);
    }
    TRY(status);
    survey s = {.disk = d};
    uint64_t batches = divide_up(entry_count(d->listing), STAT_BATCH);
    TRY(work_run(d->work, (unsigned)MIN(batches, MAX_TREE_THREADS), survey_worker, &s));
    return listing_number(d->listing);
}
