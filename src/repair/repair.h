/* What the steps of a repair share. Every step only guesses. `deliver` lets a guess out once an
 * ordinary verification has called it intact. */
#ifndef MLSS_REPAIR_REPAIR_H
#define MLSS_REPAIR_REPAIR_H

#include "modes/modes.h"
#include "recovery/file.h"
#include "repair/finder.h"

typedef struct copy {
    const mlss_input *input; /* NULL for one that was made here */
    source source;
    listing listing;
    buf bytes;
    flat flat;
    bool respelled; /* another copy is this one, saved as the signed file was */
} copy;

/* The best that could be had, if that is not all. */
typedef struct shortfall {
    outfile partial;  /* open if it was written */
    const char *unit; /* of blocks; NULL if the gaps count bytes */
    uint64_t total;
    buf gaps; /* byte_range */
    bool proven;
    bool exact; /* the gaps are just the blocks that no copy has */
} shortfall;

typedef struct repairer {
    const mlss_key *const *keys;
    size_t key_count;
    const mlss_signature *signature;
    mlss_repair_options options;
    work work;
    envelope envelope;
    claims claims;
    modes modes;
    entries entries;
    const signed_tree *tree; /* NULL for a file */
    uint64_t length;         /* of the signed string, or NO_LENGTH */

    const char *output;
    mode_t mode;
    bool done;
    copy *copies;
    size_t copy_count;

    finder finder; /* open if it has an image */
    source recovery_source;
    recovery recovery;
    bool uses_recovery;
    uint64_t cells;            /* that are sound in it */
    size_t restored, unsolved; /* slices: that the cells gave, and that they last left missing */
    shortfall shortfall;
} repairer;

/* ---- copies.c ---- */

mlss_status copies_open(repairer *r, mlss_input *const *inputs, size_t count);
void copies_close(repairer *r);

/* ---- output.c ---- */

/* A file beside the output that has no name yet, and `size` zeros. */
mlss_status draft_open(const repairer *r, outfile *draft, uint64_t size);
mlss_status draft_copy(repairer *r, flat_reader *from, byte_range range, const outfile *draft,
                       uint64_t at);

/* If the string in `draft` is the signed one, makes it the output and sets `done`. */
mlss_status deliver(repairer *r, outfile *draft);

/* Makes it the output unverified. A file of a folder that lies wholly in the gaps is left out. */
mlss_status deliver_partial(repairer *r, outfile *draft, const buf *gaps);

/* ---- The ways to guess. Each may deliver. ---- */

/* by_slices.c. The first two open the finder if they can, and search the copies. The last lets the
 * cells make up for what it still lacks. */
mlss_status slices_from_recovery(repairer *r);
mlss_status slices_from_signature(repairer *r);
mlss_status slices_finish(repairer *r);

/* by_blocks.c */
mlss_status repair_by_blocks(repairer *r);

#endif
