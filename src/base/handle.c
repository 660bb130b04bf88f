#include "base/handle.h"

#include "base/locks.h"
#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

typedef struct request {
    enum { OPEN, READ, READ_AT, SEEK, STAT, ADVISE, CLOSE } call;
    int fd, how;
    const char *path;
    void *out;
    size_t size;
    off_t offset;
    int64_t result;
} request;

static int64_t system_call(const request *r) {
    switch (r->call) {
    case OPEN:
        return open(r->path, r->how);
    case READ:
        return read(r->fd, r->out, r->size);
    case READ_AT:
        return pread(r->fd, r->out, r->size, r->offset);
    case SEEK:
        return lseek(r->fd, r->offset, r->how);
    case STAT:
        return fstat(r->fd, r->out);
    case ADVISE:
        system_will_read_in_order(r->fd);
        return 0;
    default:
        return close(r->fd);
    }
}

static mlss_status answer(void *arg) {
    request *r = arg;
    do {
        r->result = system_call(r);
    } while (r->result < 0 && errno == EINTR && r->call != CLOSE);
    return MLSS_OK;
}

static int64_t ask(const handle *h, request r) {
    r.fd = h->fd;
    (void)annex_run(h->annex, answer, &r);
    return r.result;
}

/* A pipe or a terminal may block, and is better read where signals arrive. */
static bool needs_annex(const char *path) {
    struct stat st;
    return locks_possible() && stat(path, &st) == 0 &&
           (S_ISREG(st.st_mode) || S_ISBLK(st.st_mode)) && !system_path_depends_on_thread(path);
}

mlss_status handle_open(handle *h, const char *path, int flags) {
    *h = (handle){0};
    flags |= O_RDONLY | O_CLOEXEC | O_NOCTTY;
    TRY(needs_annex(path) ? annex_open(&h->annex) : MLSS_OK);
    h->fd = h->annex != NULL ? (int)ask(h, (request){.call = OPEN, .path = path, .how = flags})
                             : locks_open(AT_FDCWD, path, flags);
    h->owned = h->fd >= 0;
    return h->owned ? MLSS_OK : MLSS_E_IO;
}

void handle_close(handle *h) {
    if (h->owned && h->annex != NULL) {
        (void)ask(h, (request){.call = CLOSE});
    } else if (h->owned) {
        locks_close(h->fd); /* a callback may have taken a lock since */
    }
    annex_close(h->annex);
    *h = (handle){0};
}

ssize_t handle_read(const handle *h, void *out, size_t size) {
    return (ssize_t)ask(h, (request){.call = READ, .out = out, .size = size});
}

ssize_t handle_read_at(const handle *h, void *out, size_t size, uint64_t offset) {
    return (ssize_t)ask(
        h, (request){.call = READ_AT, .out = out, .size = size, .offset = (off_t)offset});
}

off_t handle_seek(const handle *h, off_t offset, int whence) {
    return (off_t)ask(h, (request){.call = SEEK, .offset = offset, .how = whence});
}

int handle_stat(const handle *h, struct stat *st) {
    return (int)ask(h, (request){.call = STAT, .out = st});
}

void handle_advise(const handle *h) {
    (void)ask(h, (request){.call = ADVISE});
}

/* Only a file that takes up no room is doubted. Some under /sys refuse a read past their real end;
 * any other failure is left to the real reading. */
bool handle_misstates_size(const handle *h, const struct stat *st) {
    if (st->st_blocks > 0) {
        return false;
    }
    uint8_t end[2];
    ssize_t last = st->st_size > 0;
    ssize_t got = handle_read_at(h, end, sizeof end, (uint64_t)(st->st_size - last));
    bool odd = got >= 0 ? got != last : errno == EPERM || errno == EINVAL || errno == ESPIPE;
    struct stat now = {0};
    return odd && handle_stat(h, &now) == 0 && now.st_size == st->st_size;
}
