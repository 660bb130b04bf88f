#include "base/system.h"

#include "base/bytes.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#if MLSS_HAVE_CLOSE_RANGE
#include <sys/syscall.h>
#endif
#if MLSS_HAVE_STATFS
#include <sys/vfs.h>
#endif

#define COLLAPSE 25 /* MADV_COLLAPSE, which kernels before 6.1 refuse */
#define FUSE_MAGIC 0x65735546
#define UNSHARE_FIRST 2U /* CLOSE_RANGE_UNSHARE, which older headers lack */

/* ---- Advice ------------------------------------------------------------------------------- */

void system_will_read_in_order(int fd) {
    (void)fd;
#if MLSS_HAVE_FADVISE
    (void)posix_fadvise(fd, 0, 0, POSIX_FADV_SEQUENTIAL);
#endif
}

void system_widen_pipe(int fd, size_t size) {
    (void)fd, (void)size;
#if MLSS_HAVE_PIPE_SIZE
    (void)fcntl(fd, F_SETPIPE_SZ, (int)size);
#endif
}

void system_prefer_huge_pages(void *start, size_t size) {
    (void)start, (void)size;
#if MLSS_HAVE_HUGE_PAGES
    size_t before = (uintptr_t)start % (size_t)sysconf(_SC_PAGESIZE);
    if (size > 0) { /* the kernel rounds the end up */
        (void)madvise((char *)start - before, before + size, MADV_HUGEPAGE);
    }
    /* The allocator's header has already made the first page a small one. */
    if (size >= HUGE_PAGE && ((uintptr_t)start - before) % HUGE_PAGE == 0) {
        (void)madvise((char *)start - before, HUGE_PAGE, COLLAPSE);
    }
#endif
}

/* ---- Files -------------------------------------------------------------------------------- */

#ifdef SEEK_DATA /* POSIX has it since 2024, so MLSS_PORTABLE keeps it */
const int system_seek_data = SEEK_DATA, system_seek_hole = SEEK_HOLE;
#else
const int system_seek_data = -1, system_seek_hole = -1;
#endif

bool system_is_bad_medium(int error) {
#if MLSS_HAVE_ENODATA
    error = error == ENODATA ? EIO : error;
#endif
    return error == EIO || error == EBADMSG || error == EILSEQ;
}

static const char *proc_name(int fd, char name[32]) {
    (void)snprintf(name, 32, "/proc/self/fd/%d", fd);
    return name;
}

int system_open_nameless(const char *folder, mode_t mode) {
    (void)folder, (void)mode;
#if MLSS_HAVE_TMPFILE
    char name[32];
    int fd = open(folder, O_RDWR | O_TMPFILE | O_CLOEXEC, mode);
    if (fd < 0 || access(proc_name(fd, name), F_OK) == 0) {
        return fd;
    }
    (void)close(fd);
#endif
    return -1;
}

int system_link_nameless(int fd, const char *path) {
    char name[32];
    return linkat(AT_FDCWD, proc_name(fd, name), AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

int system_rename_folder_anew(const char *from, const char *to) {
#if MLSS_HAVE_RENAMEAT2
    int result = renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE);
    if (result == 0 || (errno != EINVAL && errno != ENOSYS)) {
        return result;
    }
#endif
    if (mkdir(to, 0700) != 0) {
        return -1;
    }
    if (rename(from, to) == 0) {
        return 0;
    }
    int error = errno;
    (void)rmdir(to);
    errno = error;
    return -1;
}

int system_sync_file_system(int fd) {
#if MLSS_HAVE_SYNCFS
    return syncfs(fd);
#else
    (void)fd;
    sync();
    return 0;
#endif
}

#if MLSS_HAVE_STATFS
bool system_is_on_fuse(int fd) {
    struct statfs about;
    return fstatfs(fd, &about) == 0 && about.f_type == FUSE_MAGIC;
}

int system_may_be_virtual(int folder, const char *name, bool *may) {
    int fd = openat(folder, name, O_PATH | O_CLOEXEC);
    if (fd < 0) {
        return errno;
    }
    struct statfs about;
    *may = fstatfs(fd, &about) == 0 && about.f_blocks == 0;
    (void)close(fd);
    return 0;
}
#else
bool system_is_on_fuse(int fd) {
    (void)fd;
    return false;
}

int system_may_be_virtual(int folder, const char *name, bool *may) {
    (void)folder, (void)name;
    *may = true;
    return 0;
}
#endif

/* ---- Descriptors and locks ---------------------------------------------------------------- */

#if MLSS_HAVE_PROC
descriptor_owner system_descriptors_in(const char *folder) {
    char real[PATH_MAX], own[PATH_MAX];
    if (realpath(folder, real) == NULL || realpath("/proc/self", own) == NULL ||
        (fnmatch("/proc/[1-9]*/fd", real, FNM_PATHNAME) != 0 &&
         fnmatch("/proc/[1-9]*/task/*/fd", real, FNM_PATHNAME) != 0)) {
        return NO_PROCESS;
    }
    bool ours = span_starts(span_text(real), span_text(own)) && real[strlen(own)] == '/';
    return ours ? THIS_PROCESS : OTHER_PROCESS;
}

bool system_any_descriptor(bool (*test)(int fd, void *arg), void *arg) {
    DIR *dir = opendir("/proc/self/fd");
    if (dir == NULL) {
        return true;
    }
    bool found = false;
    while (!found) {
        errno = 0;
        const struct dirent *item = readdir(dir);
        if (item == NULL) {
            found = errno != 0;
            break;
        }
        found = item->d_name[0] != '.' && test((int)strtol(item->d_name, NULL, 10), arg);
    }
    (void)closedir(dir);
    return found;
}
#else
descriptor_owner system_descriptors_in(const char *folder) {
    char real[PATH_MAX], own[PATH_MAX];
    bool ours = realpath(folder, real) != NULL && realpath("/dev/fd", own) != NULL &&
                strcmp(real, own) == 0;
    return ours ? THIS_PROCESS : NO_PROCESS;
}

/* One poll tells which of many numbers are unused. The limit on them may be a billion. */
bool system_any_descriptor(bool (*test)(int fd, void *arg), void *arg) {
    struct pollfd batch[1024];
    long limit = sysconf(_SC_OPEN_MAX);
    int count = limit > 0 ? (int)MIN((size_t)limit, COUNT_OF(batch)) : (int)COUNT_OF(batch);
    for (int first = 0, last_open = 0; first - last_open <= count; first += count) {
        for (int i = 0; i < count; i++) {
            batch[i] = (struct pollfd){.fd = first + i};
        }
        if (poll(batch, (nfds_t)count, 0) < 0) {
            return true;
        }
        for (int i = 0; i < count; i++) {
            last_open = batch[i].revents & POLLNVAL ? last_open : first + i;
            if (!(batch[i].revents & POLLNVAL) && test(first + i, arg)) {
                return true;
            }
        }
    }
    return false;
}
#endif

/* F_GETLK would pass over our own locks. */
bool system_may_be_locked(int fd) {
#if MLSS_HAVE_OFD_LOCKS
    struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(fd, F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
#else
    struct stat st;
    return fstat(fd, &st) == 0 && (S_ISREG(st.st_mode) || S_ISBLK(st.st_mode));
#endif
}

bool system_may_have_threads(void) {
    struct stat st; /* this folder has two links, and one for each thread */
    return !MLSS_HAVE_PROC || stat("/proc/self/task", &st) != 0 || st.st_nlink != 3;
}

const bool system_has_descriptor_tables = MLSS_HAVE_CLOSE_RANGE;

/* With unshare(2) the table would have copies of all, which keep the program's pipes and sockets
 * from closing; and containers forbid that call. */
bool system_leave_descriptor_table(void) {
#if MLSS_HAVE_CLOSE_RANGE
    return syscall(SYS_close_range, 3U, ~0U, UNSHARE_FIRST) == 0;
#else
    return false;
#endif
}

bool system_path_depends_on_thread(const char *path) {
    return span_starts(span_text(path), span_text("/proc/thread-self/"));
}
