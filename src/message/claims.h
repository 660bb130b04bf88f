/* What a signature claims, checked for sense and made ready for use. */
#ifndef MLSS_MESSAGE_CLAIMS_H
#define MLSS_MESSAGE_CLAIMS_H

#include "cff/cff.h"
#include "format/envelope.h"
#include "format/payload.h"
#include "split/columns.h"
#include "split/table.h"

#define MAX_COMMENT_SIZE 4096

/* It borrows from its envelope. */
typedef struct claims {
    payload payload;
    hasher *hasher;
    split_spec spec;
    mlss_cff *matrix;
    mlss_cff *piece_matrix; /* or NULL */
    summaries tables;
    uint64_t changes; /* that its parity is made for, or 0 */
} claims;

/* `c` is zeroed on entry, and needs claims_close whatever the status. */
mlss_status claims_open(const envelope *e, claims *c);
void claims_close(claims *c);

#endif
