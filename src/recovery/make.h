/* What a signer adds for the sake of `repair`: the table of slices in a signature, and the file of
 * recovery data if the options ask for it. */
#ifndef MLSS_RECOVERY_MAKE_H
#define MLSS_RECOVERY_MAKE_H

#include "message/message.h"
#include "recovery/file.h"
#include "recovery/flat.h"

/* Closed when zeroed. */
typedef struct recovery_maker {
    buf section;
    outfile out;
    recovery recovery;
    flat flat;
    buf starts, digests;

    source pipe; /* it is signed through `tee`, which keeps its bytes in `spool` */
    mlss_input tee;
    outfile spool;
    uint64_t spooled;
    char tee_failure[MESSAGE_SIZE];
} recovery_maker;

/* A signer calls these in order. The first divides the message, and the last names the file. */
mlss_status recovery_divide(recovery_maker *k, message *m, const mlss_input *input);
mlss_status recovery_make(recovery_maker *k, message *m);
mlss_status recovery_commit(recovery_maker *k);

void recovery_maker_close(recovery_maker *k);

#endif
