#include "base/locks.h"

#include "base/system.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#define FEW_DESCRIPTORS 64 /* to look at more takes longer than to start an annex */

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static int kept[4096]; /* not on the heap, since closing must not fail */
static atomic_size_t kept_count;

static bool is_open_on(int fd, const struct stat *file) {
    struct stat st;
    return fstat(fd, &st) == 0 && st.st_dev == file->st_dev && st.st_ino == file->st_ino;
}

static bool is_kept(int fd) {
    for (size_t i = 0; i < kept_count; i++) {
        if (kept[i] == fd) {
            return true;
        }
    }
    return false;
}

static bool is_locked_or_one_too_many(int fd, void *seen) {
    return ++*(unsigned *)seen > FEW_DESCRIPTORS || system_may_be_locked(fd);
}

bool locks_possible(void) {
    unsigned seen = 0;
    return system_may_have_threads() || system_any_descriptor(is_locked_or_one_too_many, &seen);
}

typedef struct closing {
    int fd;
    struct stat file;
} closing;

static bool is_another_in_use(int fd, void *arg) {
    const closing *c = arg;
    return fd != c->fd && is_open_on(fd, &c->file) && !is_kept(fd);
}

/* A process holds locks only on files that it has open. */
static bool must_keep(int fd) {
    closing c = {.fd = fd};
    return system_may_be_locked(fd) &&
           (fstat(fd, &c.file) != 0 || system_any_descriptor(is_another_in_use, &c));
}

static int take_kept(size_t index) {
    int fd = kept[index];
    kept[index] = kept[--kept_count];
    return fd;
}

int locks_open(int folder, const char *name, int flags) {
    int fd = -1;
    struct stat st;
    if (kept_count > 0 &&
        fstatat(folder, name, &st, flags & O_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0) == 0) {
        (void)pthread_mutex_lock(&guard);
        for (size_t i = 0; fd < 0 && i < kept_count; i++) {
            int candidate = kept[i];
            if (is_open_on(candidate, &st) && lseek(candidate, 0, SEEK_SET) == 0) {
                fd = take_kept(i);
            }
        }
        (void)pthread_mutex_unlock(&guard);
    }
    return fd >= 0 ? fd : openat(folder, name, flags);
}

void locks_close(int fd) {
    if (kept_count == 0 && !system_may_be_locked(fd)) {
        (void)close(fd);
        return;
    }
    (void)pthread_mutex_lock(&guard);
    if (!must_keep(fd)) {
        (void)close(fd);
    } else if (kept_count < COUNT_OF(kept)) { /* or it stays open for good, which loses no data */
        kept[kept_count++] = fd;
    }
    (void)pthread_mutex_unlock(&guard);
    locks_tidy();
}

void locks_tidy(void) {
    (void)pthread_mutex_lock(&guard);
    for (size_t i = kept_count; i-- > 0;) {
        if (!must_keep(kept[i])) {
            (void)close(take_kept(i));
        }
    }
    (void)pthread_mutex_unlock(&guard);
}
