/* MLSS-Verify, section 3.1 of the paper. Its outputs 0, 1, 2 and I are MLSS_UNAUTHENTIC, MLSS_OK,
 * MLSS_CHANGED alone, and MLSS_CHANGED with a list of changes. */
#include "scheme/authenticate.h"
#include "scheme/examine.h"

#include <stdlib.h>

typedef struct verifier {
    mlss_verify_options options;
    work work;
    envelope envelope;
    claims claims;
    outfile copy;
    examination exam;
} verifier;

static mlss_status call_intact(examination *x) {
    mlss_report *r = &x->report->public;
    r->verdict = MLSS_VERDICT_INTACT;
    r->proven = r->current_blocks = x->claims->payload.blocks.n;
    x->report->detail.size = 0;
    x->unparsed = false;
    return MLSS_OK;
}

static mlss_status compare(examination *x) {
    /* Step 2: if h** = h*, output 1. */
    bool matches = false;
    TRY(hash_whole(x));
    TRY(whole_matches(x, &matches));
    if (matches) {
        return call_intact(x);
    }

    /* Step 3: if lc is false, output 2. */
    if (!x->locates) {
        TRY(signed_bytes_are_prefix(x, &matches));
        x->report->public.verdict = matches ? MLSS_VERDICT_APPENDED : MLSS_VERDICT_MODIFIED;
        remark_on_bytes(x);
        return MLSS_OK;
    }

    /* Steps 4 to 7, in decode.c: the signed recipe gives M. Compute T' and F, and output I. */
    TRY(divide_subject(x));
    TRY(whole_matches(x, &matches));
    if (matches) {
        return source_changed(&x->subject.source);
    }
    TRY(find_edits(x));
    return conclude(x);
}

mlss_status examine(examination *x, const mlss_input *input, work *w) {
    mlss_report *r = &x->report->public;
    TRY(open_subject(x, input, w));
    TRY(compare(x));
    r->current_length = x->subject.raw.length <= INT64_MAX ? (int64_t)x->subject.raw.length : -1;
    if (x->subject.shards.scope.splitter == &blocks_splitter) {
        r->current_length = -1; /* a list in hex has none */
    }
    if (IS_TREE(x->subject.spec)) {
        tree_remark(x->tree, x->report);
    }
    /* A log may grow while it is checked. No other good news may be stale when it is given. */
    bool may_move = r->verdict == MLSS_VERDICT_MODIFIED || r->verdict == MLSS_VERDICT_APPENDED;
    return may_move ? MLSS_OK : source_check_unchanged(&x->subject.source);
}

static mlss_status open_salvage(verifier *v) {
    const splitter *format = v->claims.spec.splitter;
    if (!can_salvage(format)) {
        return fail(MLSS_E_USAGE,
                    "only lines, rows, records and bytes can be salvaged, and this "
                    "signature was made with the %s splitter",
                    format->name);
    }
    v->exam.copy = &v->copy;
    return outfile_open(&v->copy, v->options.salvage_path, 0666, false);
}

static mlss_status verify(verifier *v, const mlss_key *const *keys, size_t key_count,
                          const mlss_signature *signature, const mlss_input *input) {
    examination *x = &v->exam;

    /* Step 1: if Verify(pk, T, sigma') = 0, output 0. Only then is T interpreted. */
    key_identity signer;
    TRY(envelope_open(buf_view(&signature->file), &v->envelope));
    TRY(authenticate(keys, key_count, &v->envelope, &signer, &x->report->signer));
    TRY(claims_open(&v->envelope, &v->claims));
    TRY(check_signer(&v->claims.payload, &signer));
    TRY(claims_info(&v->claims, &v->envelope, &x->report->info));

    if (v->options.salvage_path != NULL) {
        TRY(open_salvage(v));
    }
    TRY(examine(x, input, &v->work));
    return x->copy != NULL ? salvage(x->report, &x->subject, !x->unparsed, &v->copy) : MLSS_OK;
}

static mlss_status read_options(verifier *v, const mlss_verify_options *options) {
    TRY(options_copy(options, &v->options, sizeof v->options));
    if (v->options.flags & ~MLSS_VERIFY_NO_LOCATE) {
        return fail(MLSS_E_UNSUPPORTED, "a flag needs a newer libmlss than " MLSS_VERSION);
    }
    v->exam.locates = !(v->options.flags & MLSS_VERIFY_NO_LOCATE);
    if (!v->exam.locates && v->options.salvage_path != NULL) {
        return fail(MLSS_E_USAGE, "nothing can be salvaged without locating the changes");
    }
    work_init(&v->work, v->options.threads, v->options.progress, v->options.progress_arg);
    return MLSS_OK;
}

/* Finishes the report on any of the paper's four outputs, and returns that output. */
static mlss_status deliver(verifier *v, const mlss_input *input, mlss_status status) {
    full_report *r = v->exam.report;
    if (status == MLSS_UNAUTHENTIC) {
        r->signer.size = 0;
        r->public.current_length = -1;
        report_remark(r, mlss_last_error());
    } else {
        TRY(status);
    }
    TRY(report_finish(r));
    if (v->options.html_path != NULL) {
        TRY(html_write(r, input, status == MLSS_OK ? &v->exam.subject : NULL,
                       v->options.html_path));
    }
    if (status == MLSS_UNAUTHENTIC) {
        return fail(status, "%s", r->public.detail);
    }
    /* Last of all, as a file left by a failed run would stand in the way of the next. */
    TRY(v->exam.copy != NULL ? outfile_commit(&v->copy) : MLSS_OK);
    if (r->public.verdict != MLSS_VERDICT_INTACT) {
        return fail(MLSS_CHANGED, "%s is %s", input_name(input),
                    mlss_verdict_name(r->public.verdict));
    }
    return MLSS_OK;
}

mlss_status mlss_verify(const mlss_key *const *keys, size_t key_count,
                        const mlss_signature *signature, mlss_input *input,
                        const mlss_verify_options *options, mlss_report **report) {
    verifier v = {0};
    full_report *r = calloc(1, sizeof *r);
    v.exam.report = r;
    v.exam.claims = &v.claims;
    mlss_status status = r != NULL ? read_options(&v, options) : fail_memory();
    if (status == MLSS_OK) {
        status = deliver(&v, input, verify(&v, keys, key_count, signature, input));
    }
    examination_close(&v.exam);
    outfile_close(&v.copy);
    claims_close(&v.claims);
    envelope_close(&v.envelope);
    bool has_outcome = status == MLSS_OK || status == MLSS_CHANGED || status == MLSS_UNAUTHENTIC;
    if (report != NULL) {
        *report = has_outcome ? (mlss_report *)r : NULL;
    }
    if (report == NULL || !has_outcome) {
        mlss_report_free((mlss_report *)r);
    }
    return status;
}
