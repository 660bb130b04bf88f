/* The content of a compressed source, as another source. */
#ifndef MLSS_INPUT_UNPACKER_H
#define MLSS_INPUT_UNPACKER_H

#include "input/scan.h"

/* Closed when zeroed. It must not move while it is open. */
typedef struct unpacker {
    stream stream;
    source *from;
    scan_reader *scan; /* hashes the raw bytes on their way; or NULL */
    uint64_t offset;
    buf window;
} unpacker;

/* Makes `content` a stream, whose size is then not known. The owner may set `scan` and the
 * stream's options before the first read. */
void unpacker_open(unpacker *u, source *from, compression format, source *content);

/* Reads up to `size` bytes at an offset of the content, which is not before the last read's end. */
mlss_status unpacker_read_at(unpacker *u, uint64_t offset, uint8_t *out, size_t size);

void unpacker_close(unpacker *u);

#endif
