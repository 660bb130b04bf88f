#include "entries/directory/disk.h"

#include "base/locks.h"
#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define PATH_SHOWN 600 /* leaves room in a message for the cause */

static mlss_status open_root(void *arg) {
    disk *d = arg;
    d->annex_root = open(d->path, O_RDONLY | O_DIRECTORY | O_NONBLOCK | O_CLOEXEC);
    return d->annex_root >= 0 ? MLSS_OK : fail_errno("cannot open %s", d->path);
}

static mlss_status close_root(void *arg) {
    (void)close(((disk *)arg)->annex_root);
    return MLSS_OK;
}

/* Even a process with one thread gets an annex: its progress callback might take a lock while
 * other threads of ours close files. */
mlss_status disk_open_annex(disk *d) {
    d->annex_root = -1;
    TRY(annex_open(&d->annex));
    return annex_run(d->annex, open_root, d);
}

void disk_close_annex(disk *d) {
    if (d->annex_root >= 0) {
        (void)annex_run(d->annex, close_root, d);
    }
    annex_close(d->annex);
}

static int open_flags(const disk *d) {
    return O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC | (d->follows_links ? 0 : O_NOFOLLOW);
}

static void step_back(position *p) {
    (void)close(p->fd[0]);
    p->folder[0] = p->folder[1];
    p->fd[0] = p->fd[1];
    p->held--;
}

static bool step_into(position *p, uint32_t folder) {
    const listing *l = p->disk->listing;
    if (p->held == 2) {
        (void)close(p->fd[--p->held]);
    }
    int root = p->in_annex ? p->disk->annex_root : p->disk->root;
    int fd = openat(folder == ROOT ? root : p->fd[0],
                    folder == ROOT ? "." : entry_name(l, entry_at(l, folder)),
                    open_flags(p->disk) | O_DIRECTORY);
    if (fd >= 0) {
        *p = (position){p->disk, p->in_annex, p->held + 1, {folder, p->folder[0]}, {fd, p->fd[0]}};
    }
    return fd >= 0;
}

static bool holds(const position *p, uint32_t folder) {
    return (p->held > 0 && p->folder[0] == folder) || (p->held > 1 && p->folder[1] == folder);
}

/* The way up is never "..", which leads elsewhere once a folder has been moved. */
int position_enter(position *p, uint32_t folder) {
    uint32_t way[MAX_TREE_DEPTH + 1];
    size_t steps = 0;
    for (; !holds(p, folder); folder = entry_at(p->disk->listing, folder)->parent) {
        way[steps++] = folder;
        if (folder == ROOT) {
            break;
        }
    }
    while (p->held > 0 && p->folder[0] != folder) {
        step_back(p);
    }
    while (steps > 0) {
        if (!step_into(p, way[--steps])) {
            return -1;
        }
    }
    return p->fd[0];
}

static mlss_status step_out(void *arg) {
    for (position *p = arg; p->held > 0;) {
        step_back(p);
    }
    return MLSS_OK;
}

void position_close(position *p) {
    (void)annex_run(p->in_annex && p->held > 0 ? p->disk->annex : NULL, step_out, p);
}

int position_open_file(position *p, const entry *e) {
    const disk *d = p->disk;
    const char *name = entry_name(d->listing, e);
    int folder = position_enter(p, e->parent);
    if (folder < 0) {
        return -1;
    }
    return d->annex != NULL ? openat(folder, name, open_flags(d))
                            : locks_open(folder, name, open_flags(d));
}

void position_close_file(const position *p, int fd) {
    if (p->disk->annex != NULL) {
        (void)close(fd);
    } else {
        locks_close(fd);
    }
}

static uint32_t stamp_of(const struct stat *st) {
    uint64_t facts[] = {(uint64_t)st->st_size, (uint64_t)st->st_mtim.tv_sec,
                        (uint64_t)st->st_mtim.tv_nsec, (uint64_t)st->st_ctim.tv_sec,
                        (uint64_t)st->st_ctim.tv_nsec};
    uint64_t mix = st->st_mode;
    for (size_t i = 0; i < COUNT_OF(facts); i++) {
        mix = (mix ^ facts[i]) * UINT64_C(0x9E3779B97F4A7C15);
        mix ^= mix >> 32;
    }
    return (uint32_t)mix;
}

void entry_stamp(entry *e, const struct stat *st) {
    e->stamp = stamp_of(st);
    e->inode = (uint16_t)st->st_ino;
}

static bool way_is_unchanged(position *p, const entry *e) {
    do {
        struct stat st;
        int fd = position_enter(p, e->parent);
        e = entry_at(p->disk->listing, e->parent);
        if (fd < 0 || fstat(fd, &st) != 0 || stamp_of(&st) != e->stamp) {
            return false;
        }
    } while (e->path_size > 0);
    return true;
}

/* FAT, FUSE and others make an inode number up each time that the kernel has forgotten the file.
 * So a new number means a new file only if a folder on the way has changed too. On FUSE the times
 * of folders may be made up as well. */
bool position_finds_unchanged(position *p, const entry *e, int fd, const struct stat *st) {
    return stamp_of(st) == e->stamp &&
           ((uint16_t)st->st_ino == e->inode || system_is_on_fuse(fd) || way_is_unchanged(p, e));
}

mlss_status disk_trouble(const disk *d, const entry *e, int error) {
    if (error == ENOMEM) {
        return fail_memory();
    }
    if (d->verifying && e->path_size > 0 && error != EMFILE && error != ENFILE) {
        return MLSS_OK;
    }
    buf path = {0};
    buf_text(&path, d->path);
    buf_text(&path, e->path_size > 0 && d->path[strlen(d->path) - 1] != '/' ? "/" : "");
    entry_path(d->listing, e, &path);
    const char *name = buf_cstring(&path);
    const char *cut = !path.failed && path.size > PATH_SHOWN ? "..." : "";
    name += *cut != 0 ? path.size - PATH_SHOWN : 0;
    if (error == CHANGED || error == ENOENT || error == ELOOP || error == ENOTDIR ||
        error == ESPIPE) {
        set_error("%s%s changed while it was being read; try again when it is at rest", cut, name);
    } else {
        errno = error;
        set_errno_error("cannot read %s%s", cut, name);
    }
    mlss_status status = path.failed ? fail_memory() : MLSS_E_IO;
    buf_free(&path);
    return status;
}
