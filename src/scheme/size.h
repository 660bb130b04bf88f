/* What a signature will weigh, and the choice of d and of its parity. */
#ifndef MLSS_SCHEME_SIZE_H
#define MLSS_SCHEME_SIZE_H

#include "message/message.h"

typedef struct signature_plan {
    const char *construction; /* what to ask for, to get this matrix */
    mlss_cff_shape matrix;
    uint64_t changes; /* that parity is made for, or 0 if there is none */
    hint_shape hints, wide_hints, salted_hints;
    uint64_t size;
} signature_plan;

/* Refuses at once what would otherwise cost a pass over the input. */
mlss_status check_size_options(const mlss_sign_options *o);

/* Sets d, changes and cff to what would make such a signature again. What the defaults would have
 * chosen is left to them, so that it keeps up with a growing input. */
mlss_status size_options_of(const mlss_info *old, mlss_sign_options *o);

/* For a divided message. `unsigned_size` is that of sigma' and of the loose part so far. */
mlss_status plan_signature(const message *m, uint64_t unsigned_size, signature_plan *plan);

#endif
