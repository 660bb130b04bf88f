/* From digests to changes: steps 4 to 7 of MLSS-Verify, and what their outcome means as edits. */
#ifndef MLSS_LOCATE_LOCATE_H
#define MLSS_LOCATE_LOCATE_H

#include "locate/align.h"
#include "locate/edit.h"
#include "locate/matrix.h"

typedef struct locate_job locate_job;

struct locate_job {
    const hasher *hasher;
    work *work;
    const mlss_cff *matrix;
    const digest *tests; /* T */
    sequences sequences;
    unsigned split_flags;
    bool may_align;
    span hints, wide_hints; /* over the blocks of the sequences */
    span parity;
    span marks;                   /* the signed section, or empty */
    const uint8_t *current_marks; /* m of them, if that is there */
    buf *differences;             /* gets a row_difference for each modified block; or NULL */

    /* The rest is for forms and redaction, and else empty. */
    const void *mode;
    span salted_hints; /* wide ones, over what `salt` gives */
    /* Stores the n digests that the tests take in, if they are not those of the placed blocks. */
    mlss_status (*salt)(const locate_job *job, const uint32_t *place, digest *out);
    /* Of an open block, the tests prove the frame. This says how its value has changed, if so. */
    bool (*open_block_differs)(const locate_job *job, size_t j, size_t i, mlss_kind *kind);
};

/* Appends the edits, of type `edit`, in the order of the input. Every pair of blocks that they
 * leave out is proven. */
mlss_status locate(const locate_job *p, buf *edits);

#endif
