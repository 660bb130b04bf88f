/* What the tests have shown of each signed block, and the edits that follow from it. */
#ifndef MLSS_LOCATE_EVIDENCE_H
#define MLSS_LOCATE_EVIDENCE_H

#include "locate/locate.h"
#include "locate/marks.h"

/* Each has n items. Unless j is a suspect, a test or the hash tree has proved its signed digest:
 * the current block at place[j] has it, or place[j] is ABSENT and no current block does. */
typedef struct evidence {
    uint32_t *place;
    uint8_t *suspect; /* the paper's set I */
    uint8_t *alone;   /* a suspect whose place[j] is certainly wrong, as the only one in a failing
                         test is */
    signed_marks marks;
} evidence;

mlss_status evidence_to_edits(const locate_job *p, const evidence *e, buf *edits);

#endif
