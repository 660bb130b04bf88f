/* The `tree` splitter, as the scheme sees it: a directory, or the shards of one. */
#ifndef MLSS_TREE_TREE_H
#define MLSS_TREE_TREE_H

#include "cff/cff.h"
#include "format/payload.h"
#include "report/report.h"

/* The minimal build has none of the functions below. Every call stands behind one of these, which
 * are then constants, so that the compiler drops it. */
#define HAS_TREES (!MLSS_MINIMAL)
#define IS_TREE(spec) (HAS_TREES && (spec)->splitter == &tree_splitter)

typedef struct tree_state tree_state;

/* These two give the subject its digests, length and h*. `*out` needs tree_close in any case. */
mlss_status tree_to_sign(subject *s, const char *const *exclude, tree_state **out);
mlss_status tree_to_verify(subject *s, const payload *p, const mlss_cff *matrix, tree_state **out);

void tree_close(tree_state *t);

/* The signature's section. Unless the matrix is the identity, the groups must be added to it. */
span tree_section(const tree_state *t);
uint64_t tree_groups_size(const tree_state *t);
mlss_status tree_add_groups(tree_state *t);

/* Whether the names, kinds and sizes are the signed ones. h* does not cover them. */
bool tree_list_matches(const tree_state *t);

/* The scheme's steps 5 to 7, which flag the suspects among n candidate digests. */
typedef mlss_status tests_runner(const hasher *h, const mlss_cff *matrix, const digest *tests,
                                 const digest *candidates, work *w, uint8_t *suspect);

/* Lists the changes in the report, and their blocks in `edits`. */
mlss_status tree_locate(const tree_state *t, const payload *p, const mlss_cff *matrix,
                        tests_runner *run_tests, full_report *r, buf *edits);

/* Says in the report's detail what was not looked at. */
void tree_remark(const tree_state *t, full_report *r);

/* Hashes the share of the tree that `part` has the index and count of, and fills in the rest of
 * `part`, which then points into the subject and the tree. */
mlss_status tree_to_shard(subject *s, const char *const *exclude, shard *part, tree_state **out);

#endif
