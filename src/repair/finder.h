/* Finds slices at any offset by their rolling checksums, and puts them where they belong. */
#ifndef MLSS_REPAIR_FINDER_H
#define MLSS_REPAIR_FINDER_H

#include "recovery/flat.h"
#include "recovery/slices.h"

/* Closed when zeroed. */
typedef struct finder {
    slice_table table;
    outfile image; /* of the signed length: the slices that were found, and else zeros */
    uint8_t *found;
    size_t missing;

    buf index; /* id_entry: the slices by checksum; `skip` is set once one has been met */
    uint64_t *filter;
    unsigned filter_shift;
    span run; /* found, and not yet written */
    uint64_t run_offset;
} finder;

/* For a finder that has its table and its image. */
mlss_status finder_start(finder *f);

mlss_status finder_scan(finder *f, span data);
mlss_status finder_search(finder *f, const flat *in, work *w);

/* Takes a slice that has been come by in another way. */
mlss_status finder_put(finder *f, size_t k, const uint8_t *data);

/* Appends as byte_range what no found slice covers. */
void finder_gaps(const finder *f, buf *gaps);

void finder_close(finder *f);

/* Appends a range, or extends the last one if this continues it. */
void ranges_add(buf *ranges, uint64_t start, uint64_t end);

#endif
