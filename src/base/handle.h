/* A user's file, open for reading in a way that never costs the process its locks on it. Its
 * descriptor may belong to an annex, so only these functions may use it. */
#ifndef MLSS_BASE_HANDLE_H
#define MLSS_BASE_HANDLE_H

#include "base/annex.h"

#include <sys/stat.h>
#include <sys/types.h>

/* Closed when zeroed. With only `fd` set it borrows that descriptor. */
typedef struct handle {
    int fd;
    bool owned;
    annex *annex;
} handle;

/* `flags` are added to O_RDONLY. For MLSS_E_IO it sets errno, and leaves the message to the
 * caller. Call handle_close whatever it returns. */
mlss_status handle_open(handle *h, const char *path, int flags);
void handle_close(handle *h);

/* As read, pread, lseek and fstat, but the first two go on after a signal. Threads may call them
 * at once. */
ssize_t handle_read(const handle *h, void *out, size_t size);
ssize_t handle_read_at(const handle *h, void *out, size_t size, uint64_t offset);
off_t handle_seek(const handle *h, off_t offset, int whence);
int handle_stat(const handle *h, struct stat *st);

/* Tells the system that the file will be read in order. */
void handle_advise(const handle *h);

/* Whether a regular file does not end where `st` says, although it still states that size. Files
 * under /sys claim a page, and those under /proc nothing. */
bool handle_misstates_size(const handle *h, const struct stat *st);

#endif
