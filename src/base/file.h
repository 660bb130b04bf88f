/* Reading a small file whole, and writing a file so that it appears whole or not at all. */
#ifndef MLSS_BASE_FILE_H
#define MLSS_BASE_FILE_H

#include "base/outlet.h"

#include <sys/types.h>

/* Appends the file, which may be a pipe, to `out`. `what` names it in messages: "key". */
mlss_status file_read(const char *path, const char *what, size_t limit, buf *out);

/* Sets `*has` if `path` is an empty file, has `mark` in its first 512 bytes, or is an outlet where
 * nothing would be lost. That tells an older output, which may be replaced, from a key or an input.
 */
mlss_status file_has_mark(const char *path, const char *mark, bool *has);

/* Closed when zeroed. */
typedef struct outfile {
    const char *path; /* borrowed */
    buf temporary;    /* its name, while it has one */
    outlet outlet;    /* if it is one, the file only waits for the commit */
    int fd;
    bool open, replace;
} outfile;

/* Unless `replace` is set, a file that exists at `path`, now or at the commit, is an error. But
 * /dev/fd/N is written to, unless `mode` is that of a secret. */
mlss_status outfile_open(outfile *out, const char *path, mode_t mode, bool replace);

/* Threads may write at different offsets at once. */
mlss_status outfile_write(const outfile *out, uint64_t offset, span data);

/* Flushes the file to the disk, gives it its name, and flushes that too. */
mlss_status outfile_commit(outfile *out);

/* Discards the file unless it was committed. */
void outfile_close(outfile *out);

mlss_status file_write(const char *path, span data, mode_t mode, bool replace);

#endif
