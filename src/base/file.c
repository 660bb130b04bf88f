#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#define READ_STEP ((size_t)1 << 16)

static mlss_status read_all(int fd, const char *path, const char *what, size_t limit, buf *out) {
    struct stat st;
    bool too_large = fstat(fd, &st) == 0 && S_ISREG(st.st_mode) && (uint64_t)st.st_size > limit;
    for (size_t start = out->size; !too_large; too_large = out->size - start > limit) {
        if (!buf_reserve(out, READ_STEP)) {
            return fail_memory();
        }
        ssize_t got = read(fd, out->data + out->size, READ_STEP);
        if (got == 0) {
            return MLSS_OK;
        }
        if (got < 0 && errno != EINTR) {
            return fail_errno("cannot read %s %s", what, path);
        }
        out->size += got > 0 ? (size_t)got : 0;
    }
    return fail(MLSS_E_LIMIT, "%s is too large for a %s: the limit is %zu bytes", path, what,
                limit);
}

mlss_status file_read(const char *path, const char *what, size_t limit, buf *out) {
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        return fail_errno("cannot open %s %s", what, path);
    }
    mlss_status status = read_all(fd, path, what, limit, out);
    (void)close(fd);
    return status;
}

/* A pipe, a terminal or a name like /dev/stdout: it is written to, and never replaced. */
static bool is_outlet(const char *path) {
    struct stat st;
    span name = span_text(path);
    bool names_descriptor = span_starts(name, span_text("/dev/std")) ||
                            span_starts(name, span_text("/dev/fd/")) ||
                            span_starts(name, span_text("/proc/self/fd/"));
    return stat(path, &st) == 0 && (S_ISCHR(st.st_mode) || S_ISFIFO(st.st_mode) ||
                                    (names_descriptor && S_ISREG(st.st_mode)));
}

bool file_has_mark(const char *path, const char *mark) {
    struct stat st;
    if (stat(path, &st) != 0 || !S_ISREG(st.st_mode)) {
        return is_outlet(path);
    }
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0) {
        return false;
    }
    char head[512];
    ssize_t got = 0;
    do {
        got = read(fd, head, sizeof head);
    } while (got < 0 && errno == EINTR);
    (void)close(fd);
    return got == 0 || (got > 0 && memmem(head, (size_t)got, mark, strlen(mark)) != NULL);
}

static mlss_status refuse_existing(const char *path) {
    return fail(MLSS_E_IO,
                "%s exists and will not be overwritten; remove it or choose another name", path);
}

static size_t directory_length(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash != NULL ? (size_t)(slash - path) + 1 : 0;
}

static const char *next_temporary(outfile *out) {
    static atomic_uint counter;
    out->temporary.size = 0;
    buf_add(&out->temporary, out->path, directory_length(out->path));
    buf_printf(&out->temporary, ".mlss-%ld-%u.tmp", (long)getpid(), atomic_fetch_add(&counter, 1));
    return buf_cstring(&out->temporary);
}

static void proc_name(int fd, char name[32]) {
    (void)snprintf(name, 32, "/proc/self/fd/%d", fd);
}

/* A file with no name leaves nothing behind even when the process is killed. */
static int open_nameless(outfile *out, mode_t mode) {
    int fd = -1;
#ifdef O_TMPFILE
    buf_add(&out->temporary, out->path, directory_length(out->path));
    buf_text(&out->temporary, ".");
    fd = open(buf_cstring(&out->temporary), O_RDWR | O_TMPFILE | O_CLOEXEC, mode);
    out->temporary.size = 0;
    char name[32];
    proc_name(fd, name);
    if (fd >= 0 && access(name, F_OK) != 0) {
        (void)close(fd);
        fd = -1;
    }
#else
    (void)out;
    (void)mode;
#endif
    return fd;
}

mlss_status outfile_open(outfile *out, const char *path, mode_t mode, bool replace) {
    *out = (outfile){.path = path, .replace = replace};
    struct stat st;
    if (!replace && lstat(path, &st) == 0) {
        return refuse_existing(path);
    }
    out->fd = open_nameless(out, mode);
    for (int tries = 0; out->fd < 0; tries++) {
        out->fd = open(next_temporary(out), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (out->fd < 0 && (errno != EEXIST || tries == 100)) {
            out->temporary.size = 0;
            TRY(buf_status(&out->temporary));
            return fail_errno("cannot write %s", path);
        }
    }
    out->open = true;
    return MLSS_OK;
}

mlss_status outfile_write(const outfile *out, uint64_t offset, span data) {
    for (size_t done = 0; done < data.size;) {
        ssize_t put = pwrite(out->fd, data.data + done, data.size - done, (off_t)(offset + done));
        if (put < 0 && errno != EINTR) {
            return fail_errno("cannot write %s", out->path);
        }
        done += put > 0 ? (size_t)put : 0;
    }
    return MLSS_OK;
}

static int link_nameless(const outfile *out, const char *path) {
    char name[32];
    proc_name(out->fd, name);
    return linkat(AT_FDCWD, name, AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

static int name_nameless(outfile *out) {
    int result = link_nameless(out, out->path);
    for (int tries = 0; result != 0 && errno == EEXIST && out->replace && tries < 100; tries++) {
        result = link_nameless(out, next_temporary(out));
    }
    if (result != 0) {
        out->temporary.size = 0;
    }
    return result;
}

static int rename_temporary(outfile *out) {
    const char *name = buf_cstring(&out->temporary);
    if (!out->replace) {
        /* Unlike rename, link refuses to replace. Where there are no links, look first. */
        if (link(name, out->path) == 0) {
            return 0;
        }
        struct stat st;
        if (lstat(out->path, &st) == 0) {
            errno = EEXIST;
            return -1;
        }
    }
    int result = rename(name, out->path);
    if (result == 0) {
        out->temporary.size = 0;
    }
    return result;
}

mlss_status outfile_commit(outfile *out) {
    int result = 0;
    do {
        result = fdatasync(out->fd);
    } while (result != 0 && errno == EINTR);
    if (result != 0 && errno != EINVAL) {
        return fail_errno("cannot write %s", out->path);
    }
    result = out->temporary.size == 0 ? name_nameless(out) : 0;
    if (result == 0 && out->temporary.size > 0) {
        result = rename_temporary(out);
    }
    if (result == 0) {
        return MLSS_OK;
    }
    TRY(buf_status(&out->temporary));
    return errno == EEXIST ? refuse_existing(out->path) : fail_errno("cannot write %s", out->path);
}

void outfile_close(outfile *out) {
    if (out->open) {
        (void)close(out->fd);
    }
    if (out->temporary.size > 0) {
        (void)unlink(buf_cstring(&out->temporary));
    }
    buf_free(&out->temporary);
    *out = (outfile){0};
}

static mlss_status write_outlet(const char *path, span data) {
    int fd = open(path, O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOCTTY);
    mlss_status status = fd >= 0 ? MLSS_OK : fail_errno("cannot write %s", path);
    for (size_t done = 0; status == MLSS_OK && done < data.size;) {
        ssize_t put = write(fd, data.data + done, data.size - done);
        if (put < 0 && errno != EINTR) {
            status = fail_errno("cannot write %s", path);
        }
        done += put > 0 ? (size_t)put : 0;
    }
    if (fd >= 0) {
        (void)close(fd);
    }
    return status;
}

mlss_status file_write(const char *path, span data, mode_t mode, bool replace) {
    if (replace && is_outlet(path)) {
        return write_outlet(path, data);
    }
    outfile out;
    mlss_status status = outfile_open(&out, path, mode, replace);
    if (status == MLSS_OK) {
        status = outfile_write(&out, 0, data);
    }
    if (status == MLSS_OK) {
        status = outfile_commit(&out);
    }
    outfile_close(&out);
    return status;
}
