/* A cutter finds where blocks end, in bytes that stream past a window at a time. */
#ifndef MLSS_SPLIT_CUTTER_H
#define MLSS_SPLIT_CUTTER_H

#include "split/table.h"

/* When a window ends inside a block, the cutter sees up to this many of the block's last bytes
 * again, and a few more, at the start of the next window. */
#define CUTTER_LOOK_BACK 256

typedef struct cut_request {
    span data;       /* never empty */
    uint64_t offset; /* of `data` in the input */
    uint64_t seen;   /* bytes of this block that came before `data` */
    bool last;       /* the input ends with `data` */
} cut_request;

struct cutter {
    /* Returns how much of the data completes the block, or 0 if the block goes on. It may set
     * `*omit` to a number of last bytes that are no part of the block's content. */
    size_t (*next)(cutter *c, const cut_request *request, size_t *omit);

    text_form form; /* the mark belongs to no block, and content is decoded from this encoding */
    span unended;   /* is added to the content of a last block whose end was not found */

    const split_spec *spec;
    buf *traits; /* may grow during the scan */
    span text;   /* the rest is the cutter's own */
    uint64_t state;
};

#endif
