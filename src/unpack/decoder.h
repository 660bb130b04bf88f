/* One member of a compressed file, through that format's own library. libarchive's filters would
 * pass over a second member and trailing bytes, unpack layer upon layer, and cap no memory. */
#ifndef MLSS_UNPACK_DECODER_H
#define MLSS_UNPACK_DECODER_H

#include "base/bytes.h"

#define DECODER_MEMORY ((uint64_t)256 << 20)

typedef enum compression {
    COMPRESSION_NONE,
    COMPRESSION_GZIP,
    COMPRESSION_XZ,
    COMPRESSION_BZIP2,
    COMPRESSION_ZSTD
} compression;

typedef struct decoder decoder;

/* Each size is below 4 GiB. A step advances `in` and `out` past what it took and gave. */
typedef struct decoder_step {
    span in;
    uint8_t *out;
    size_t room;
    bool ended; /* the member is whole, and matched its checksum */
} decoder_step;

/* `*out` needs decoder_free whatever the status. */
mlss_status decoder_new(compression format, decoder **out);

/* Damage is MLSS_E_FORMAT, and a need for more than DECODER_MEMORY is MLSS_E_LIMIT. */
mlss_status decoder_run(decoder *d, decoder_step *step);

void decoder_free(decoder *d);

#endif
