/* What the tests have shown of each signed block, and the edits that follow from it. */
#ifndef MLSS_LOCATE_EVIDENCE_H
#define MLSS_LOCATE_EVIDENCE_H

#include "locate/locate.h"

/* Each has n items. Unless j is a suspect, a signed test that covers it has passed, and so the
 * current block at place[j] has the content that was signed as block j. */
typedef struct evidence {
    uint32_t *place;
    uint8_t *suspect; /* the paper's set I */
    uint8_t *alone;   /* the only suspect in a failing test, so place[j] is certainly wrong */
} evidence;

mlss_status evidence_to_edits(const locate_job *p, const evidence *e, buf *edits);

#endif
