/* Listing a tree. One thread reads the folders, and then all survey what they hold. */
#include "entries/directory/follow.h"
#include "entries/exclude.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

typedef struct walker {
    const disk *disk;
    position position;
    trail trail; /* if links are followed */
    buf rules;
    buf path;   /* of the folder, and then a slash */
    buf found;  /* its entries as they come: a kind, a name and a NUL */
    buf sorted; /* const char *: those names */
} walker;

/* Sets errno if it cannot tell. What is forbidden is left to the survey, which can name it. */
static bool names_folder(const walker *w, DIR *dir, const struct dirent *item) {
    struct stat st;
    bool is_link = item->d_type == DT_LNK, is_dir = item->d_type == DT_DIR;
    if (item->d_type == DT_UNKNOWN &&
        fstatat(dirfd(dir), item->d_name, &st, AT_SYMLINK_NOFOLLOW) == 0) {
        is_link = S_ISLNK(st.st_mode);
        is_dir = S_ISDIR(st.st_mode);
    }
    errno = 0;
    if (!is_link || !w->disk->follows_links) {
        return is_dir;
    }
    if (fstatat(dirfd(dir), item->d_name, &st, 0) != 0) {
        errno = leads_nowhere(errno) || errno == EACCES ? 0 : errno;
        return false;
    }
    return S_ISDIR(st.st_mode) && !trail_holds(&w->trail, &st);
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
static int read_names(walker *w, uint32_t folder, unsigned depth) {
    struct stat st;
    int fd = position_enter(&w->position, folder);
    if (fd < 0 || fstat(fd, &st) != 0) {
        return errno;
    }
    entry *e = entry_at(w->disk->listing, folder);
    entry_stamp(e, &st);
    if (w->disk->follows_links && !trail_enter(&w->trail, depth, &st, e)) {
        return ENOMEM;
    }
    fd = fcntl(fd, F_DUPFD_CLOEXEC, 0);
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
            bool is_dir = names_folder(w, dir, item);
            if (errno != 0) {
                break;
            }
            note_name(w, span_text(item->d_name), is_dir);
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
    int error = read_names(w, folder, depth);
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
    TRY(w->disk->follows_links ? trail_count(&w->trail, w->disk, e) : MLSS_OK);
    return work_advance(w->disk->work, 0);
}

static mlss_status list_folders(walker *w) {
    uint32_t folder = ROOT;
    unsigned depth = 0;
    TRY(buf_status(&w->rules));
    TRY(listing_start(w->disk->listing));
    TRY(w->disk->follows_links ? trail_start(&w->trail, w->disk) : MLSS_OK);
    do {
        TRY(list_folder(w, folder, depth));
    } while (listing_next_folder(w->disk->listing, &folder, &depth));
    return MLSS_OK;
}

mlss_status disk_walk(const disk *d, span excludes) {
    walker w = {.disk = d, .position = {.disk = d}};
    excludes_compile(excludes, &w.rules);
    work_begin(d->work, 0);
    mlss_status status = list_folders(&w);
    position_close(&w.position);
    trail_free(&w.trail);
    buf *owned[] = {&w.rules, &w.path, &w.found, &w.sorted};
    for (size_t i = 0; i < COUNT_OF(owned); i++) {
        buf_free(owned[i]);
    }
    TRY(status);
    TRY(disk_survey(d));
    TRY(d->follows_links ? check_repeated_bytes(d) : MLSS_OK);
    return listing_number(d->listing);
}
