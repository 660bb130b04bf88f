/* What a signature will weigh, and the choice of d from that. */
#ifndef MLSS_SCHEME_SIZE_H
#define MLSS_SCHEME_SIZE_H

#include "format/payload.h"

/* The second matrix, over the pieces of h*, locates at most this many damaged ones. */
#define PIECE_D 4

typedef struct sizing {
    uint64_t n;
    const char *construction;
    bool aligned;    /* there are hints, unless the matrix is the identity */
    bool salted;     /* then even so */
    bool has_pieces; /* there is a second matrix */
    uint64_t pieces;
    uint64_t groups; /* the bytes of a tree's groups, which the identity matrix does without */
    uint64_t fixed;  /* the bytes that do not depend on d */
    bool armor;
} sizing;

/* Sets `fixed` from a payload that has no matrices or hints yet, and the other parts' sizes. */
mlss_status sizing_measure(sizing *s, const payload *p, uint64_t sigma_size, uint64_t loose_size);

/* The d that hints are made for, or 0 if there are none. */
mlss_status hints_d(const sizing *s, uint64_t d, uint64_t *out);

mlss_status needs_groups(const sizing *s, uint64_t d, bool *needed);

mlss_status signature_size(const sizing *s, uint64_t d, uint64_t *size);

/* The largest d whose tests fit in 1% of the input and in 32 KiB, and never below 8. */
mlss_status default_d(const sizing *s, uint64_t input_size, uint64_t *d);

mlss_status largest_d_within(const sizing *s, uint64_t max_size, uint64_t *d);

#endif
