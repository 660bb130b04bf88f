#include "entries/directory/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define PATH_SHOWN 600 /* leaves room in a message for the cause */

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
    int fd = openat(folder == ROOT ? p->disk->root : p->fd[0],
                    folder == ROOT ? "." : entry_name(l, entry_at(l, folder)),
                    O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (fd >= 0) {
        *p = (position){p->disk, p->held + 1, {folder, p->folder[0]}, {fd, p->fd[0]}};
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

void position_close(position *p) {
    while (p->held > 0) {
        step_back(p);
    }
}

uint32_t stamp_of(const struct stat *st) {
    uint64_t facts[] = {(uint64_t)st->st_ino,         (uint64_t)st->st_size,
                        (uint64_t)st->st_mtim.tv_sec, (uint64_t)st->st_mtim.tv_nsec,
                        (uint64_t)st->st_ctim.tv_sec, (uint64_t)st->st_ctim.tv_nsec};
    uint64_t mix = st->st_mode;
    for (size_t i = 0; i < COUNT_OF(facts); i++) {
        mix = (mix ^ facts[i]) * UINT64_C(0x9E3779B97F4A7C15);
        mix ^= mix >> 32;
    }
    return (uint32_t)mix;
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
