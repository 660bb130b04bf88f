/* Holding an input against a signature's claims: all of MLSS-Verify after its first step. */
#ifndef MLSS_SCHEME_EXAMINE_H
#define MLSS_SCHEME_EXAMINE_H

#include "report/report.h"
#include "scheme/claims.h"
#include "scheme/salts.h"
#include "tree/tree.h"

typedef struct examination {
    /* Set by the owner. */
    const claims *claims;
    full_report *report;
    bool locates;        /* the paper's lc */
    const outfile *copy; /* or NULL */

    subject subject;
    tree_state *tree; /* or NULL */
    salts salts;
    uint8_t *editable;
    digest *fields;
    bool divided;  /* the subject's blocks are there */
    bool unparsed; /* they cannot be had, and the edits are to the pieces of h* */
    buf edits;
} examination;

/* Sets the report's verdict, and lists its changes. */
mlss_status examine(examination *x, const mlss_input *input, work *w);
void examination_close(examination *x);

/* The steps of examine. */
mlss_status open_subject(examination *x, const mlss_input *input, work *w);
mlss_status hash_whole(examination *x);
mlss_status whole_matches(const examination *x, bool *matches);
mlss_status divide_subject(examination *x);
mlss_status find_edits(examination *x);
mlss_status signed_bytes_are_prefix(const examination *x, bool *prefix);

/* For an unparsed input of another length: one range of it, outside which the bytes are the start
 * and the end of those that were signed. It is `certain` if it holds at most one signed piece. */
mlss_status find_shifted_damage(const examination *x, byte_range *damage, bool *certain);

mlss_status conclude(examination *x);

/* Says so if bytes could not be read, or if the companions differ. */
void remark_on_bytes(const examination *x);

#endif
