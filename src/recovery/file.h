/* The file of recovery data, as docs/format/repair.md lays it out. Nothing in it is signed. */
#ifndef MLSS_RECOVERY_FILE_H
#define MLSS_RECOVERY_FILE_H

#include "base/file.h"
#include "locate/erasure.h"
#include "recovery/slices.h"

#define RECOVERY_MARK "mlss recovery\x1A\n"

/* Empty when zeroed. */
typedef struct recovery {
    digest whole; /* h* of the signature that it goes with */
    sparse_code code;
    slice_table table;
    uint8_t **cells; /* into `storage`; NULL for one that is lost or not kept */
    buf storage;
    uint64_t cells_found, records_damaged; /* by recovery_read */
} recovery;

uint64_t recovery_size(slicing s, uint64_t cells);

/* Gives a recovery that has its h* and its code a table and cells, all zeros. */
mlss_status recovery_open(recovery *r, slicing s);

mlss_status recovery_write(const recovery *r, const outfile *out);

/* Takes what is sound in the file that `storage` holds, for the h* that `r` has. If the file is of
 * no use at all, it fails with a reason that follows the file's name, as MLSS_E_FORMAT. */
mlss_status recovery_read(recovery *r, uint64_t length);

void recovery_close(recovery *r);

#endif
