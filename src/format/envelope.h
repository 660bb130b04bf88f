/* The outside of a signature file. Its lengths are all that is read before authentication. */
#ifndef MLSS_FORMAT_ENVELOPE_H
#define MLSS_FORMAT_ENVELOPE_H

#include "base/bytes.h"

#define ENVELOPE_MAGIC "mlss signature\x1a\n"
#define ENVELOPE_OVERHEAD (16 + 3 * 4 + 8)
#define MAX_SIGNATURE_SIZE ((size_t)1 << 30)

struct mlss_signature {
    buf file; /* binary or armored */
    buf notice;
};

typedef struct envelope {
    span message; /* what the key signs: the magic, the payload's length and the payload */
    span payload;
    span sigma;    /* the paper's sigma' */
    span loose;    /* sections that are not signed */
    uint64_t size; /* of the binary form */
    bool armored;
    buf binary; /* owns the bytes, if they were armored */
} envelope;

/* MLSS_UNAUTHENTIC for anything but a whole, undamaged signature file. */
mlss_status envelope_open(span file, envelope *e);
void envelope_close(envelope *e);

void envelope_message(span payload, buf *message);

mlss_status envelope_seal(span message, span sigma, span loose, bool armor, mlss_signature **out);

#endif
