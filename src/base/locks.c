#include "base/locks.h"

#include "base/bytes.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define FEW_DESCRIPTORS 64 /* to look at more takes longer than to start an annex */

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;
static buf kept; /* int */
static atomic_bool any_kept;

/* By any process. F_GETLK would pass over our own locks. */
static bool is_locked(int fd) {
#ifdef F_OFD_GETLK
    struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(fd, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
#else
    (void)fd;
    return false;
#endif
}

static bool is_open_on(int fd, const struct stat *file) {
    struct stat st;
    return fstat(fd, &st) == 0 && st.st_dev == file->st_dev && st.st_ino == file->st_ino;
}

static bool is_kept(int fd) {
    for (size_t i = 0; i < BUF_COUNT(int, &kept); i++) {
        if (BUF_ITEMS(int, &kept)[i] == fd) {
            return true;
        }
    }
    return false;
}

/* A process holds locks only on files that it has open. Whether it may hold one on `file`, which
 * is locked, or with NULL on any. */
static bool may_hold_lock(const struct stat *file) {
    DIR *dir = opendir("/proc/self/fd");
    if (dir == NULL) {
        return true;
    }
    bool found = false;
    for (unsigned seen = 0; !found; seen++) {
        errno = 0;
        const struct dirent *item = readdir(dir);
        if (item == NULL) {
            found = errno != 0;
            break;
        }
        int fd = (int)strtol(item->d_name, NULL, 10);
        if (item->d_name[0] != '.') {
            found = file != NULL ? is_open_on(fd, file) && !is_kept(fd)
                                 : seen > FEW_DESCRIPTORS || is_locked(fd);
        }
    }
    (void)closedir(dir);
    return found;
}

bool locks_possible(void) {
    struct stat st; /* this folder has two links, and one for each thread */
    return stat("/proc/self/task", &st) != 0 || st.st_nlink != 3 || may_hold_lock(NULL);
}

static int take_kept(size_t index) {
    int *fds = BUF_ITEMS(int, &kept);
    int fd = fds[index];
    kept.size -= sizeof fd;
    fds[index] = fds[BUF_COUNT(int, &kept)];
    if (kept.size == 0) {
        buf_free(&kept);
    }
    atomic_store(&any_kept, kept.size > 0);
    return fd;
}

int locks_open(int folder, const char *name, int flags) {
    int fd = -1;
    struct stat st;
    if (atomic_load(&any_kept) &&
        fstatat(folder, name, &st, flags & O_NOFOLLOW ? AT_SYMLINK_NOFOLLOW : 0) == 0) {
        (void)pthread_mutex_lock(&guard);
        for (size_t i = 0; fd < 0 && i < BUF_COUNT(int, &kept); i++) {
            int candidate = BUF_ITEMS(int, &kept)[i];
            if (is_open_on(candidate, &st) && lseek(candidate, 0, SEEK_SET) == 0) {
                fd = take_kept(i);
            }
        }
        (void)pthread_mutex_unlock(&guard);
    }
    return fd >= 0 ? fd : openat(folder, name, flags);
}

static void close_unneeded(void) {
    for (size_t i = BUF_COUNT(int, &kept); i-- > 0;) {
        int fd = BUF_ITEMS(int, &kept)[i];
        struct stat st;
        if (!is_locked(fd) || (fstat(fd, &st) == 0 && !may_hold_lock(&st))) {
            (void)close(take_kept(i));
        }
    }
}

void locks_close(int fd) {
    bool locked = is_locked(fd);
    if (!locked) {
        (void)close(fd);
    }
    if (locked || atomic_load(&any_kept)) {
        (void)pthread_mutex_lock(&guard);
        if (locked) {
            buf_add(&kept, &fd, sizeof fd);
            kept.failed = false; /* with no memory it stays open for good, which loses no data */
            atomic_store(&any_kept, kept.size > 0);
        }
        close_unneeded();
        (void)pthread_mutex_unlock(&guard);
    }
}
