/* The marks of the signed blocks, which split/columns.h defines. A signature holds them as a list,
 * or as parity from which those of the changed blocks follow. */
#ifndef MLSS_LOCATE_MARKS_H
#define MLSS_LOCATE_MARKS_H

#include "locate/align.h"

/* With `changes` of 0 it is the list. */
uint64_t marks_size(uint64_t n, size_t size, uint64_t changes);
mlss_status marks_make(const uint8_t *marks, size_t n, size_t size, uint64_t changes, work *w,
                       buf *out);
bool marks_valid(span section, uint64_t n, size_t size);

/* Closed when zeroed. */
typedef struct signed_marks {
    size_t size;
    const uint8_t *list; /* of all n, or else NULL */
    buf indices;         /* uint32_t, in order: the blocks whose marks had to be restored */
    uint8_t *restored, *solved;
} signed_marks;

/* `current` has the marks of the current blocks. Those at the places of blocks that are no suspects
 * are signed ones. */
mlss_status marks_restore(span section, size_t n, size_t size, const uint8_t *current,
                          const uint32_t *place, const uint8_t *suspect, work *w,
                          signed_marks *out);

/* The mark of a block that was in the list or has been restored; or NULL. */
const uint8_t *signed_mark(const signed_marks *marks, uint32_t j);

void signed_marks_free(signed_marks *marks);

#endif
