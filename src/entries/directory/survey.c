/* The kinds and sizes in a tree. Asking for them costs more than reading the folders, and is shared
 * among all threads. */
#include "base/handle.h"
#include "base/system.h"
#include "entries/directory/follow.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#define STAT_BATCH 256
#define PROC_LINK_SIZE 64 /* what the links to descriptors state; others there state 0 */
#define MAX_MEASURED ((uint64_t)1 << 28) /* some files under /proc are all but endless */

typedef struct surveyor {
    position position, inside; /* the second is in the annex */
    entry *entry;
    bool knows_device, device_is_virtual;
    dev_t device;
} surveyor;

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

static int ask_device(surveyor *s, int folder, const char *name, const struct stat *st) {
    if (s->knows_device && s->device == st->st_dev) {
        return 0;
    }
    int error = system_may_be_virtual(folder, name, &s->device_is_virtual);
    s->device = st->st_dev;
    s->knows_device = error == 0;
    return error;
}

static int read_to_end(const handle *file, uint64_t *length) {
    uint8_t room[16384];
    for (*length = 0; *length <= MAX_MEASURED;) {
        ssize_t got = handle_read_at(file, room, sizeof room, *length);
        if (got <= 0) {
            return got < 0 ? errno : 0;
        }
        *length += (uint64_t)got;
    }
    return EFBIG;
}

/* A file that was written to meanwhile states another size, and one of /proc does not. */
static int find_length(entry *e, const handle *file) {
    uint64_t stated = e->size;
    bool doubted =
        stated == 0 || handle_misstates_size(file, &(struct stat){.st_size = (off_t)stated});
    int error = doubted ? read_to_end(file, &e->size) : 0;
    struct stat st = {0};
    if (error != 0 || handle_stat(file, &st) != 0) {
        return error != 0 ? error : errno;
    }
    e->measured = e->size != stated;
    return S_ISREG(st.st_mode) && (uint64_t)st.st_size == stated ? 0 : CHANGED;
}

/* A task for the annex, which answers in errno. */
static mlss_status measure(void *arg) {
    surveyor *s = arg;
    int fd = position_open_file(&s->inside, s->entry);
    if (fd >= 0) {
        int error = find_length(s->entry, &(handle){.fd = fd});
        position_close_file(&s->inside, fd);
        errno = error;
    }
    return MLSS_OK;
}

static int measure_link(int folder, const char *name, entry *e) {
    char target[PATH_MAX];
    ssize_t size = readlinkat(folder, name, target, sizeof target);
    e->size = size > 0 ? (uint64_t)size : 0;
    return size >= 0 ? 0 : errno == EINVAL ? CHANGED : errno;
}

/* A link stays a link if it leads nowhere, or to a folder that the walk would not enter. */
static int follow(int folder, const char *name, struct stat *st) {
    struct stat target;
    if (fstatat(folder, name, &target, 0) != 0) {
        return leads_nowhere(errno) ? 0 : errno;
    }
    *st = S_ISDIR(target.st_mode) ? *st : target;
    return 0;
}

/* Like those above, it returns an errno, or 0. */
static int look_at(surveyor *s, entry *e) {
    const disk *d = s->position.disk;
    const char *name = entry_name(d->listing, e);
    struct stat st;
    int fd = position_enter(&s->position, e->parent);
    if (fd < 0 || fstatat(fd, name, &st, AT_SYMLINK_NOFOLLOW) != 0) {
        return errno;
    }
    int error = d->follows_links && S_ISLNK(st.st_mode) ? follow(fd, name, &st) : 0;
    if (error != 0 || S_ISDIR(st.st_mode) || (S_ISLNK(st.st_mode) && st.st_size > MAX_LINK_SIZE)) {
        return error != 0 ? error : S_ISDIR(st.st_mode) ? CHANGED : ENAMETOOLONG;
    }
    e->kind = (uint8_t)kind_of(st.st_mode);
    e->size = S_ISREG(st.st_mode) || S_ISLNK(st.st_mode) ? (uint64_t)st.st_size : 0;
    e->sparse = st.st_blocks < st.st_size / 512;
    entry_stamp(e, &st);
    if (e->kind == KIND_LINK && (e->size == 0 || st.st_size == PROC_LINK_SIZE)) {
        return measure_link(fd, name, e);
    }
    if (!is_file(e) || st.st_blocks > 0) {
        return 0;
    }
    error = ask_device(s, fd, name, &st);
    if (error != 0 || !s->device_is_virtual) {
        return error;
    }
    s->entry = e;
    (void)annex_run(d->annex, measure, s);
    return errno;
}

typedef struct survey {
    const disk *disk;
    atomic_uint next;
} survey;

static mlss_status look_at_batches(survey *s, surveyor *own) {
    const disk *d = s->disk;
    uint32_t count = entry_count(d->listing);
    for (uint32_t first = 0;
         !work_stopped(d->work) && (first = atomic_fetch_add(&s->next, STAT_BATCH)) < count;) {
        for (uint32_t k = first; k < MIN(first + STAT_BATCH, count); k++) {
            entry *e = entry_at(d->listing, k);
            int error = is_folder(e) ? 0 : look_at(own, e);
            if (error != 0) {
                TRY(disk_trouble(d, e, error));
                e->unseen = true;
                e->size = 0;
            }
        }
        TRY(work_advance(d->work, 0));
    }
    return MLSS_OK;
}

static mlss_status survey_worker(void *arg) {
    survey *s = arg;
    surveyor own = {.position = {.disk = s->disk}, .inside = {.disk = s->disk, .in_annex = true}};
    mlss_status status = look_at_batches(s, &own);
    position_close(&own.position);
    position_close(&own.inside);
    return status;
}

mlss_status disk_survey(const disk *d) {
    survey s = {.disk = d};
    uint64_t batches = divide_up(entry_count(d->listing), STAT_BATCH);
    return work_run(d->work, (unsigned)MIN(batches, MAX_TREE_THREADS), survey_worker, &s);
}
