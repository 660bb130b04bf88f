/* One pass over the raw bytes, on all threads: the pieces of h*, and a cutter's blocks. */
#ifndef MLSS_INPUT_SCAN_H
#define MLSS_INPUT_SCAN_H

#include "base/file.h"
#include "input/source.h"
#include "split/cutter.h"
#include "split/parse.h"

typedef struct byte_range {
    uint64_t start, end;
} byte_range;

/* A file or memory, as if it were only the bytes from `start` up to `end`. It is not to be closed.
 */
static inline source source_range(const source *whole, uint64_t start, uint64_t end) {
    source range = *whole;
    range.base += start;
    range.size = end - start;
    if (range.kind == SOURCE_MEMORY) {
        range.memory = span_of(range.memory.data + start, (size_t)range.size);
    }
    return range;
}

/* The blocks that end in one window. Their bytes are the window's, or `kept`'s. */
typedef struct found_blocks {
    uint64_t first; /* the number of blocks before them */
    buf blocks;     /* span */
    buf kept;
} found_blocks;

/* In place of a cutter, where blocks leave bytes out. It gets each window in order, and `out` with
 * no blocks. */
typedef struct block_finder {
    mlss_status (*find)(void *arg, span data, bool last, found_blocks *out);
    void *arg;
} block_finder;

typedef struct scan_job {
    source *source;
    const hasher *hasher;
    work *work;
    size_t piece_size;
    bool keep_pieces;           /* else their digests are dropped once h* has taken them in */
    bool plain;                 /* h* is the hash of the bytes themselves */
    uint64_t prefix;            /* also find h* of this many first bytes */
    cutter *cutter;             /* or NULL */
    block_set *blocks;          /* gets the cutter's digests */
    bool keep_starts;           /* and their starts */
    bool pass_unreadable;       /* go on past a bad part of the medium, as if it held zeros */
    const outfile *copy;        /* gets the very bytes that are hashed; or NULL */
    const block_finder *finder; /* or NULL */
    bool blocks_only;           /* no h* is wanted, and another scan tells of the progress */
} scan_job;

typedef struct scan_result {
    uint64_t length;
    digest whole;   /* h* */
    digest prefix;  /* set if the input is longer than the job's prefix */
    buf pieces;     /* digest */
    buf unreadable; /* byte_range, in order */
} scan_result;

/* `out` is zeroed on entry, and needs scan_result_free whatever the status. */
mlss_status scan(const scan_job *job, scan_result *out);

void scan_result_free(scan_result *result);

/* A scan without blocks, that goes on only as its bytes are asked for. One thread asks at a time.
 */
typedef struct scan_reader scan_reader;

/* `*reader` needs scan_reader_close whatever the status. */
mlss_status scan_reader_open(const scan_job *job, scan_result *out, scan_reader **reader);

/* The next bytes, which last until the next call; or none at the end. */
mlss_status scan_reader_next(scan_reader *r, span *data);

/* Reads what is left, and completes the result. */
mlss_status scan_reader_finish(scan_reader *r);

void scan_reader_close(scan_reader *r);

#endif
