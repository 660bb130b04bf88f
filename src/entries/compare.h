/* A signed tree beside the present one. Blocks are placed by name and piece, so need no hints. */
#ifndef MLSS_ENTRIES_COMPARE_H
#define MLSS_ENTRIES_COMPARE_H

#include "entries/groups.h"
#include "entries/section.h"
#include "locate/matrix.h"
#include "report/report.h"

#define MISSING UINT32_MAX
#define OUT_OF_SIGHT (UINT32_MAX - 1) /* under a folder that could not be read */

typedef struct comparison {
    const listing *then, *now;
    const digest *current;
    uint32_t *match;   /* for each signed entry: the current one with its path, or one of the two */
    uint32_t *partner; /* likewise, the one that it is compared with */
    uint32_t *origin;  /* for each current entry: the signed one whose partner it is, or MISSING */
    findings findings; /* on the partners */
} comparison;

/* `c` has its listings and digests, and needs comparison_free whatever the status. */
mlss_status compare_trees(comparison *c, const division *s, span groups, const payload *p,
                          const mlss_cff *matrix);
void comparison_free(comparison *c);

static inline bool is_present(uint32_t index) {
    return index < OUT_OF_SIGHT;
}

static inline bool same_kind(const entry *a, const entry *b) {
    return a->kind == b->kind || (is_file(a) && is_file(b));
}

/* Adds the changes to the report, and to `edits` their blocks. Counts them in the report's
 * `files`. */
mlss_status describe_trees(const comparison *c, full_report *r, buf *edits);

#endif
