#include "base/file.h"

#include "base/handle.h"
#include "base/locks.h"
#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define READ_STEP ((size_t)1 << 16)

static mlss_status read_all(const handle *h, const char *path, const char *what, size_t limit,
                            buf *out) {
    struct stat st = {0};
    uint64_t stated = handle_stat(h, &st) == 0 && S_ISREG(st.st_mode) ? (uint64_t)st.st_size : 0;
    bool too_large = stated > limit;
    for (size_t start = out->size; !too_large; too_large = out->size - start > limit) {
        size_t step = out->size == start ? (size_t)stated + READ_STEP : READ_STEP;
        if (!buf_reserve(out, step)) {
            return fail_memory();
        }
        ssize_t got = handle_read(h, out->data + out->size, step);
        if (got <= 0) {
            return got == 0 ? MLSS_OK : fail_errno("cannot read %s %s", what, path);
        }
        out->size += (size_t)got;
    }
    return fail(MLSS_E_LIMIT, "%s is too large for a %s: the limit is %zu bytes", path, what,
                limit);
}

mlss_status file_read(const char *path, const char *what, size_t limit, buf *out) {
    handle h;
    mlss_status status = handle_open(&h, path, 0);
    if (status == MLSS_OK) {
        status = read_all(&h, path, what, limit, out);
    } else if (status == MLSS_E_IO) {
        set_errno_error("cannot open %s %s", what, path);
    }
    handle_close(&h);
    return status;
}

mlss_status file_has_mark(const char *path, const char *mark, bool *has) {
    outlet_kind kind = outlet_at(path).kind;
    struct stat st;
    if (kind == OUTLET_AT_END || stat(path, &st) != 0) {
        *has |= kind == OUTLET_AT_END;
        return MLSS_OK;
    }
    if (!S_ISREG(st.st_mode)) {
        *has |= S_ISCHR(st.st_mode) || S_ISFIFO(st.st_mode);
        return MLSS_OK;
    }
    handle h;
    char head[512];
    mlss_status status = handle_open(&h, path, O_NONBLOCK);
    ssize_t got = status == MLSS_OK ? handle_read(&h, head, sizeof head) : -1;
    handle_close(&h);
    *has |= got == 0 || (got > 0 && memmem(head, (size_t)got, mark, strlen(mark)) != NULL);
    return status == MLSS_E_MEMORY ? status : MLSS_OK;
}

static mlss_status refuse_existing(const char *path) {
    return fail(MLSS_E_IO,
                "%s exists and will not be overwritten; remove it or choose another name", path);
}

static const char *next_temporary(outfile *out) {
    static atomic_uint counter;
    out->temporary.size = 0;
    buf_add(&out->temporary, out->path, directory_length(out->path));
    buf_printf(&out->temporary, ".mlss-%ld-%u.tmp", (long)getpid(), atomic_fetch_add(&counter, 1));
    return buf_cstring(&out->temporary);
}

static const char *folder_of(const outfile *out, char name[PATH_MAX]) {
    (void)snprintf(name, PATH_MAX, "%.*s.", (int)directory_length(out->path), out->path);
    return name;
}

/* An outlet cannot be written out of order, or taken back. */
static mlss_status open_spool(outfile *out) {
    if (fcntl(out->outlet.fd, F_GETFD) < 0) {
        return fail_errno("cannot write %s", out->path);
    }
    const char *folder = getenv("TMPDIR");
    folder = folder != NULL && folder[0] == '/' ? folder : "/tmp";
    char name[PATH_MAX];
    (void)snprintf(name, sizeof name, "%s/mlss-XXXXXX", folder);
    out->fd = mkostemp(name, O_CLOEXEC);
    if (out->fd < 0) {
        return fail_errno("cannot make a file in %s (TMPDIR) to prepare %s", folder, out->path);
    }
    (void)unlink(name);
    out->open = true;
    return MLSS_OK;
}

static mlss_status pour_spool(const outfile *out) {
    uint8_t *step = malloc(READ_STEP);
    mlss_status status = step != NULL ? MLSS_OK : fail_memory();
    uint64_t done = 0;
    for (ssize_t got = 1; status == MLSS_OK && got > 0; done += (uint64_t)got) {
        got = handle_read_at(&(handle){.fd = out->fd}, step, READ_STEP, done);
        status = got < 0 ? fail_errno("cannot read back %s", out->path)
                         : outlet_write(&out->outlet, out->path, span_of(step, (size_t)got));
    }
    free(step);
    return status;
}

mlss_status outfile_open(outfile *out, const char *path, mode_t mode, bool replace) {
    *out = (outfile){.path = path, .replace = replace};
    /* Not through a link: a caller that takes its output back would remove /dev/stdout. */
    outlet found = outlet_at(path);
    if (found.kind == OUTLET_AT_END && !found.linked && (mode & S_IROTH) != 0) {
        out->outlet = found;
        return open_spool(out);
    }
    struct stat st;
    if (!replace && lstat(path, &st) == 0) {
        return refuse_existing(path);
    }
    char folder[PATH_MAX];
    out->fd = system_open_nameless(folder_of(out, folder), mode);
    for (int tries = 0; out->fd < 0; tries++) {
        out->fd = open(next_temporary(out), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (out->fd < 0 && (errno != EEXIST || tries == 100)) {
            mlss_status status =
                out->temporary.failed ? fail_memory() : fail_errno("cannot write %s", path);
            buf_free(&out->temporary);
            return status;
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

static int name_nameless(outfile *out) {
    int result = system_link_nameless(out->fd, out->path);
    for (int tries = 0; result != 0 && errno == EEXIST && out->replace && tries < 100; tries++) {
        result = system_link_nameless(out->fd, next_temporary(out));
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
            (void)unlink(name);
            out->temporary.size = 0;
            return 0;
        }
        if (errno == ENOSPC || errno == EDQUOT) {
            return -1;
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

/* Not every file system can sync, and some only files. */
static bool flush(int fd, int (*sync_call)(int fd)) {
    int result = 0;
    do {
        result = sync_call(fd);
    } while (result != 0 && errno == EINTR);
    return result == 0 || errno == EINVAL || errno == ENOTSUP;
}

static mlss_status give_name(outfile *out) {
    int result = out->temporary.size == 0 ? name_nameless(out) : 0;
    if (result == 0 && out->temporary.size > 0) {
        result = rename_temporary(out);
    }
    if (result == 0) {
        return MLSS_OK;
    }
    TRY(buf_status(&out->temporary));
    return errno == EEXIST ? refuse_existing(out->path) : fail_errno("cannot write %s", out->path);
}

/* A name outlasts a power cut only once its folder is synced. A folder that may be written but
 * not read cannot be, and then syncing the file is the next best thing. */
static mlss_status give_lasting_name(outfile *out, int folder) {
    struct stat st;
    bool is_new = lstat(out->path, &st) != 0;
    TRY(give_name(out));
    if (flush(folder >= 0 ? folder : out->fd, fsync)) {
        return MLSS_OK;
    }
    mlss_status status = fail_errno("cannot sync the folder of %s", out->path);
    if (is_new) {
        (void)unlink(out->path);
    }
    return status;
}

mlss_status outfile_commit(outfile *out) {
    if (out->outlet.kind != NO_OUTLET) {
        return pour_spool(out);
    }
    char name[PATH_MAX];
    int folder = open(folder_of(out, name), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    mlss_status status = (folder >= 0 || errno == EACCES) && flush(out->fd, fdatasync)
                             ? give_lasting_name(out, folder)
                             : fail_errno("cannot write %s", out->path);
    if (folder >= 0) {
        (void)close(folder);
    }
    return status;
}

void outfile_close(outfile *out) {
    if (out->open) {
        (void)close(out->fd);
        locks_tidy(); /* one may have been kept for its sake */
    }
    if (out->temporary.size > 0) {
        (void)unlink(buf_cstring(&out->temporary));
    }
    buf_free(&out->temporary);
    *out = (outfile){0};
}

mlss_status file_write(const char *path, span data, mode_t mode, bool replace) {
    outlet found = outlet_at(path);
    if (replace && found.kind != NO_OUTLET) {
        return outlet_write(&found, path, data);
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
