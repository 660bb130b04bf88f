/* The content of a gzip, xz, bzip2 or zstd file, read from start to end, and the limits on it:
 * docs/format/compressed.md. The minimal build knows these files, and cannot read them. */
#ifndef MLSS_UNPACK_STREAM_H
#define MLSS_UNPACK_STREAM_H

#include "unpack/decoder.h"

#include <stdatomic.h>

#define COMPRESSION_HEAD_SIZE 10

compression compression_of(span head);
const char *compression_name(compression format);

/* The length of a path without its suffix of compression, such as .gz. */
size_t compression_stem(const char *path);

/* Closed when zeroed. One thread reads at a time. */
typedef struct stream {
    /* Set by the owner. `supply` gives the next raw bytes, or none at their end. They last until
     * its next call. */
    compression format; /* with none, the content is the raw bytes */
    mlss_status (*supply)(void *arg, span *more);
    void *arg;
    _Atomic uint64_t packed;             /* the raw size; it is raised to what has been read */
    uint64_t signed_size, signed_blocks; /* what a signature leads one to expect is no bomb */
    bool forgives;                       /* damage ends the content, and is no failure */

    uint64_t size; /* of the content so far */
    /* A clause for TRAIT_IRREGULAR, or NULL. It is final once the content has ended. */
    const char *irregular;
    bool flawed; /* some of the raw bytes are in no whole member */

    decoder *decoder; /* NULL between members */
    span input;
    uint64_t supplied;
    bool started, ended;
    mlss_status status; /* a failure stays, with its message */
    char message[MESSAGE_SIZE];
} stream;

/* Gets some bytes, and none only at the end. Damage is MLSS_E_FORMAT, and a bomb MLSS_E_LIMIT. */
mlss_status stream_read(stream *s, uint8_t *out, size_t size, size_t *got);

/* Bombs of other sorts. Any thread may ask whether the content can have so many blocks. */
mlss_status stream_check_blocks(const stream *s, uint64_t count);
uint64_t stream_memory_limit(const stream *s); /* for holding all of it; it grows with `packed` */

void stream_close(stream *s);

#endif
