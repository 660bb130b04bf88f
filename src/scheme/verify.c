/* MLSS-Verify, section 3.1 of the paper. Its outputs 0, 1, 2 and I are MLSS_UNAUTHENTIC, MLSS_OK,
 * MLSS_CHANGED alone, and MLSS_CHANGED with a list of changes. */
#include "modes/modes.h"
#include "scheme/authenticate.h"
#include "scheme/inspect.h"

#include <stdlib.h>

typedef struct verifier {
    mlss_verify_options options;
    work work;
    envelope envelope;
    claims claims;
    outfile copy;
    modes modes;
    message message;
} verifier;

static mlss_status open_salvage(verifier *v) {
    bool by_pieces = traits_get(v->claims.payload.traits, TRAIT_COMPRESSION).size > 0;
    TRY(by_pieces ? MLSS_OK : check_salvage(v->claims.spec.splitter));
    v->message.copy = &v->copy;
    return outfile_open(&v->copy, v->options.salvage_path, 0666, false);
}

static mlss_status compare(message *m) {
    /* Step 2: if h** = h*, output 1. */
    bool intact = false;
    TRY(m->kind->hash_whole(m));
    TRY(m->kind->is_intact(m, &intact));
    if (intact) {
        conclude_intact(m);
        return MLSS_OK;
    }

    /* Step 3: if lc is false, output 2. */
    if (!m->locates) {
        return conclude_unlocated(m);
    }

    /* Steps 4 to 7, in src/locate: the signed recipe gives M. Compute T' and F, and output I. */
    return conclude_located(m);
}

static mlss_status verify(verifier *v, const mlss_key *const *keys, size_t key_count,
                          const mlss_signature *signature, const mlss_input *input) {
    message *m = &v->message;

    /* Step 1: if Verify(pk, T, sigma') = 0, output 0. Only then is T interpreted. */
    key_identity signer;
    TRY(envelope_open(buf_view(&signature->file), &v->envelope));
    TRY(authenticate(keys, key_count, &v->envelope, &signer, &m->report->signer));
    TRY(claims_open(&v->envelope, &v->claims));
    TRY(modes_open(&v->modes, &v->claims, &v->envelope));
    TRY(check_signer(&v->claims.payload, &signer));
    TRY(claims_info(&v->claims, m->mode, &v->envelope, &m->report->info));

    TRY(v->options.salvage_path != NULL ? open_salvage(v) : MLSS_OK);
    TRY(message_open(m, input));
    TRY(compare(m));
    uint64_t length = m->division.raw.length;
    m->report->public.current_length = length <= INT64_MAX ? (int64_t)length : -1;
    return message_finish(m, m->copy != NULL ? &v->copy : NULL);
}

static mlss_status read_options(verifier *v, const mlss_verify_options *options) {
    TRY(options_copy(options, &v->options, sizeof v->options));
    if (v->options.flags & ~(MLSS_VERIFY_NO_LOCATE | MLSS_VERIFY_DECOMPRESS)) {
        return fail(MLSS_E_UNSUPPORTED, "a flag needs a newer libmlss than " MLSS_VERSION);
    }
    v->message.locates = !(v->options.flags & MLSS_VERIFY_NO_LOCATE);
    v->message.decompress = (v->options.flags & MLSS_VERIFY_DECOMPRESS) != 0;
    if (!v->message.locates && v->options.salvage_path != NULL) {
        return fail(MLSS_E_USAGE, "nothing can be salvaged without locating the changes");
    }
    work_init(&v->work, v->options.threads, v->options.progress, v->options.progress_arg);
    return MLSS_OK;
}

/* Finishes the report on any of the paper's four outputs, and returns that output. */
static mlss_status deliver(verifier *v, const mlss_input *input, mlss_status status) {
    full_report *r = v->message.report;
    if (status == MLSS_UNAUTHENTIC) {
        r->signer.size = 0;
        r->public.current_length = -1;
        report_remark(r, mlss_last_error());
    } else {
        TRY(status);
    }
    TRY(report_finish(r));
    if (v->options.html_path != NULL) {
        TRY(html_write(r, input, status == MLSS_OK ? &v->message.division : NULL,
                       v->options.html_path));
    }
    if (status == MLSS_UNAUTHENTIC) {
        return fail(status, "%s", r->public.detail);
    }
    /* Last of all, as a file left by a failed run would stand in the way of the next. */
    TRY(v->message.copy != NULL ? outfile_commit(&v->copy) : MLSS_OK);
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
    v.message = (message){.claims = &v.claims, .report = r, .mode = &v.modes.mode, .work = &v.work};
    mlss_status status = r != NULL ? read_options(&v, options) : fail_memory();
    if (status == MLSS_OK) {
        status = deliver(&v, input, verify(&v, keys, key_count, signature, input));
    }
    message_close(&v.message);
    modes_close(&v.modes);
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
