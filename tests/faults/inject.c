/* The wrappers of the C library. */
#include "inject.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <sys/types.h>
#include <sys/vfs.h>

static fault plan;
static atomic_uint calls;
static atomic_long live;

void fault_begin(const fault *f) {
    plan = *f;
    calls = 0;
    live = 0;
}

fault_tally fault_end(void) {
    plan = (fault){0};
    return (fault_tally){calls, live};
}

/* The counters are relaxed, or they would order threads and hide races from ThreadSanitizer. */
bool fault_hits(call_kind kind) {
    if (kind != plan.kind) {
        return false;
    }
    unsigned number = atomic_fetch_add_explicit(&calls, 1, memory_order_relaxed) + 1;
    if (plan.lasting ? number < plan.nth : number != plan.nth) {
        return false;
    }
    if (plan.action != NULL) {
        plan.action();
    }
    errno = plan.error;
    return plan.error != 0;
}

static int refuse(int error) {
    errno = error;
    return -1;
}

/* ---- Memory and threads ------------------------------------------------------------------ */

static void *counted(void *memory, long change) {
    (void)atomic_fetch_add_explicit(&live, memory != NULL ? change : 0, memory_order_relaxed);
    return memory;
}

WRAP(void *, malloc, size_t size) {
    return fault_hits(CALL_ALLOC) ? NULL : counted(real_malloc(size), 1);
}

WRAP(void *, calloc, size_t count, size_t size) {
    return fault_hits(CALL_ALLOC) ? NULL : counted(real_calloc(count, size), 1);
}

WRAP(void *, realloc, void *old, size_t size) {
    return fault_hits(CALL_ALLOC) ? NULL : counted(real_realloc(old, size), old == NULL);
}

WRAP(char *, strdup, const char *text) {
    return fault_hits(CALL_ALLOC) ? NULL : counted(real_strdup(text), 1);
}

WRAP(char *, strndup, const char *text, size_t size) {
    return fault_hits(CALL_ALLOC) ? NULL : counted(real_strndup(text, size), 1);
}

WRAP(int, posix_memalign, void **memory, size_t alignment, size_t size) {
    int error = fault_hits(CALL_ALLOC) ? ENOMEM : real_posix_memalign(memory, alignment, size);
    (void)counted(error == 0 ? *memory : NULL, 1);
    return error;
}

WRAP(void, free, void *memory) {
    real_free(counted(memory, -1));
}

WRAP(DIR *, fdopendir, int fd) {
    return fault_hits(CALL_ALLOC) ? NULL : real_fdopendir(fd);
}

WRAP(int, pthread_create, pthread_t *id, const pthread_attr_t *how, void *run(void *), void *arg) {
    return fault_hits(CALL_THREAD) ? errno : real_pthread_create(id, how, run, arg);
}

/* ---- Opening ----------------------------------------------------------------------------- */

WRAP(int, openat64, int folder, const char *path, int flags, ...) {
    bool nameless = (flags & O_TMPFILE) == O_TMPFILE;
    va_list args;
    va_start(args, flags);
    mode_t mode = nameless || (flags & O_CREAT) ? va_arg(args, mode_t) : 0;
    va_end(args);
    if (nameless && plan.no_tmpfile) {
        return refuse(EOPNOTSUPP);
    }
    return fault_hits(CALL_OPEN) ? -1 : real_openat64(folder, path, flags, mode);
}

WRAP(int, open64, const char *path, int flags, ...) {
    va_list args;
    va_start(args, flags);
    mode_t mode = (flags & O_TMPFILE) == O_TMPFILE || (flags & O_CREAT) ? va_arg(args, mode_t) : 0;
    va_end(args);
    return wrap_openat64(AT_FDCWD, path, flags, mode);
}

static int as_seen(int result, struct stat64 *st) {
    static atomic_uint looks;
    if (result == 0 && plan.like_fat && S_ISREG(st->st_mode)) {
        st->st_ino = atomic_fetch_add_explicit(&looks, 1, memory_order_relaxed);
        st->st_mtim = st->st_ctim = (struct timespec){0};
    }
    return result;
}

WRAP(int, fstat64, int fd, struct stat64 *st) {
    return fault_hits(CALL_OPEN) ? -1 : as_seen(real_fstat64(fd, st), st);
}

WRAP(int, fstatat64, int folder, const char *path, struct stat64 *st, int flags) {
    return fault_hits(CALL_OPEN) ? -1 : as_seen(real_fstatat64(folder, path, st, flags), st);
}

/* ---- Reading and writing ----------------------------------------------------------------- */

static bool is_interrupted(void) {
    static _Thread_local bool interrupts;
    interrupts = plan.stutters && !interrupts;
    errno = interrupts ? EINTR : errno;
    return interrupts;
}

/* Whether a read or write goes ahead, and with how many bytes. */
static bool transfers(call_kind kind, size_t *size) {
    if (plan.stutters) {
        *size = *size < 600 ? (*size + 2) / 3 : 200;
    }
    return !is_interrupted() && !fault_hits(kind);
}

WRAP(ssize_t, read, int fd, void *data, size_t size) {
    return transfers(CALL_READ, &size) ? real_read(fd, data, size) : -1;
}

/* Like a disk, it gives what comes before a bad range, and fails on the next call. */
WRAP(ssize_t, pread64, int fd, void *data, size_t size, off64_t offset) {
    struct stat64 st;
    uint64_t at = (uint64_t)offset;
    if (at < plan.bad_end && at + size > plan.bad_start && real_fstat64(fd, &st) == 0 &&
        st.st_ino == plan.bad_inode) {
        if (at >= plan.bad_start) {
            return refuse(EIO);
        }
        size = (size_t)(plan.bad_start - at);
    }
    return transfers(CALL_READ, &size) ? real_pread64(fd, data, size, offset) : -1;
}

/* What _FORTIFY_SOURCE makes of those two. */
WRAP(ssize_t, __read_chk, int fd, void *data, size_t size, size_t room) {
    return size <= room ? wrap_read(fd, data, size) : real___read_chk(fd, data, size, room);
}

WRAP(ssize_t, __pread64_chk, int fd, void *data, size_t size, off64_t offset, size_t room) {
    return size <= room ? wrap_pread64(fd, data, size, offset)
                        : real___pread64_chk(fd, data, size, offset, room);
}

/* The library's look at its own descriptors is no reading of data. */
WRAP(struct dirent64 *, readdir64, DIR *folder) {
    struct statfs system;
    bool is_data = fstatfs(dirfd(folder), &system) != 0 || system.f_type != PROC_SUPER_MAGIC;
    return is_data && fault_hits(CALL_READ) ? NULL : real_readdir64(folder);
}

WRAP(ssize_t, readlinkat, int folder, const char *path, char *target, size_t size) {
    return fault_hits(CALL_READ) ? -1 : real_readlinkat(folder, path, target, size);
}

WRAP(ssize_t, write, int fd, const void *data, size_t size) {
    return transfers(CALL_WRITE, &size) ? real_write(fd, data, size) : -1;
}

WRAP(ssize_t, pwrite64, int fd, const void *data, size_t size, off64_t offset) {
    return transfers(CALL_WRITE, &size) ? real_pwrite64(fd, data, size, offset) : -1;
}

WRAP(int, ftruncate64, int fd, off64_t size) {
    return is_interrupted() || fault_hits(CALL_WRITE) ? -1 : real_ftruncate64(fd, size);
}

/* Thousands of real ones would take minutes, and no test can see what they do. */
WRAP(int, fdatasync, int fd) {
    (void)fd;
    return is_interrupted() || fault_hits(CALL_WRITE) ? -1 : 0;
}

WRAP(int, syncfs, int fd) {
    (void)fd;
    return fault_hits(CALL_WRITE) ? -1 : 0;
}

WRAP(int, fsync, int fd) {
    (void)fd;
    return is_interrupted() || fault_hits(CALL_SYNC_FOLDER) ? -1 : 0;
}

WRAP(int, link, const char *from, const char *to) {
    if (plan.no_links) {
        return refuse(EPERM);
    }
    return fault_hits(CALL_WRITE) ? -1 : real_link(from, to);
}

WRAP(int, linkat, int from_folder, const char *from, int to_folder, const char *to, int flags) {
    return fault_hits(CALL_WRITE) ? -1 : real_linkat(from_folder, from, to_folder, to, flags);
}

WRAP(int, rename, const char *from, const char *to) {
    return fault_hits(CALL_WRITE) ? -1 : real_rename(from, to);
}
