/* The raw bytes of an input, wherever they come from.
 *
 * Files are read with pread and never mapped: a mapped file that shrinks kills the process. */
#ifndef MLSS_INPUT_SOURCE_H
#define MLSS_INPUT_SOURCE_H

#include "base/handle.h"
#include "input/input.h"
#include "unpack/stream.h"

typedef enum source_kind { SOURCE_MEMORY, SOURCE_FILE, SOURCE_STREAM } source_kind;

/* Closed when zeroed. */
typedef struct source {
    source_kind kind; /* a source turns into memory once all of it is in `head` */
    const char *name;
    const char *path; /* or NULL */
    uint64_t size;    /* unless it is a stream */
    span memory;

    handle file;
    bool watched;
    bool grows;         /* it may be written to: see growing.h */
    uint64_t base;      /* where in the file the input starts */
    struct stat opened; /* if watched */

    stream *unpacked; /* what it reads, if it is the content of another source */
    mlss_read_fn read;
    void *arg;
    buf head;          /* the first bytes */
    size_t head_given; /* by source_read_next */
} source;

mlss_status source_open(source *s, const mlss_input *input);
void source_close(source *s);

/* The first `size` bytes, or all that there are. A stream must not have been read yet. */
mlss_status source_peek(source *s, size_t size, span *head);

/* Turns the source into memory. Past `limit` it fails with MLSS_E_LIMIT, and can still be read. */
mlss_status source_load(source *s, uint64_t limit);

/* Reads exactly `size` bytes of a file or of memory. Threads may call it at once. `bad_medium`
 * may be NULL, and says whether a failure concerns only this range. */
mlss_status source_read_at(const source *s, uint64_t offset, uint8_t *out, size_t size,
                           bool *bad_medium);

/* Reads on in a stream. It gets less than `size` only at the end. */
mlss_status source_read_next(source *s, uint8_t *out, size_t size, size_t *got);

/* The next range of a file, at or after `offset`, that may hold something other than zeros. */
void source_next_data(const source *s, uint64_t offset, uint64_t *start, uint64_t *end);

/* Fails if the file has been written to since it was opened. */
mlss_status source_check_unchanged(const source *s);

/* That failure itself. */
mlss_status source_changed(const source *s);

#endif
