/* Making a blanked copy of a document, and the signature that goes with it. No key is needed: the
 * signed part stays as it is. */
#include "scheme/examine.h"

#include <stdlib.h>
#include <unistd.h>

/* A document held against a signature, which is taken on trust. */
typedef struct copy {
    envelope envelope;
    claims claims;
    examination exam;
} copy;

typedef struct redactor {
    mlss_redact_options options;
    work work;
    copy old, new;
    uint8_t *hidden;
    buf document, salts, loose;
    mlss_signature *signature;
    outfile document_file, signature_file;
} redactor;

static mlss_status copy_open(copy *c, const mlss_signature *signature, const mlss_input *input,
                             work *w) {
    TRY(envelope_open(buf_view(&signature->file), &c->envelope));
    TRY(claims_open(&c->envelope, &c->claims));
    if (c->claims.frame != FRAME_REDACT) {
        return fail(MLSS_E_USAGE, "the signature is not redactable, so it would give the hidden "
                                  "blocks away; the signer must sign with --redactable");
    }
    c->exam = (examination){.claims = &c->claims, .locates = true};
    c->exam.report = calloc(1, sizeof *c->exam.report);
    return c->exam.report != NULL ? examine(&c->exam, input, w) : fail_memory();
}

static void copy_close(copy *c) {
    mlss_report_free((mlss_report *)c->exam.report);
    examination_close(&c->exam);
    claims_close(&c->claims);
    envelope_close(&c->envelope);
}

static mlss_status open_original(redactor *r, const mlss_signature *signature,
                                 const mlss_input *input) {
    examination *x = &r->old.exam;
    TRY(copy_open(&r->old, signature, input, &r->work));
    mlss_verdict verdict = x->report->public.verdict;
    if (verdict == MLSS_VERDICT_INTACT) {
        TRY(divide_subject(x));
        TRY(find_edits(x));
    }
    if (x->subject.raw.unreadable.size > 0) {
        return fail(MLSS_E_IO, "part of %s cannot be read; verify it to see where",
                    input_name(input));
    }
    if (verdict == MLSS_VERDICT_MODIFIED || !x->divided ||
        block_count(&x->subject.blocks) != x->claims->payload.blocks.n) {
        return fail(MLSS_E_FORMAT, "%s does not match its signature; verify it to see where",
                    input_name(input));
    }
    return MLSS_OK;
}

static mlss_status choose_blocks(redactor *r, const reading *old) {
    const salts *tree = &r->old.exam.salts;
    const char *numbers[] = {r->options.blocks, NULL};
    if (numbers[0] == NULL && (r->options.select == NULL || r->options.select[0] == NULL)) {
        return fail(MLSS_E_USAGE, "say what to redact, by block numbers or by a pattern");
    }
    if (numbers[0] != NULL && !is_number_list(numbers[0])) {
        return fail(MLSS_E_USAGE, "\"%s\" is no list of blocks, such as 3,7-9", numbers[0]);
    }
    r->hidden = array_new(tree->n, 1);
    if (r->hidden == NULL) {
        return fail_memory();
    }
    memcpy(r->hidden, tree->hidden, tree->n);
    TRY(parse_select(old, numbers, tree->n, r->hidden));
    return r->options.select ? parse_select(old, r->options.select, tree->n, r->hidden) : MLSS_OK;
}

static mlss_status make_copy(redactor *r) {
    const examination *x = &r->old.exam;
    const envelope *e = &r->old.envelope;
    reading old = subject_reading(&x->subject);
    TRY(choose_blocks(r, &old));
    TRY(parse_blank(&old, r->hidden, x->salts.n, &r->document));
    TRY(salts_hide(old.hasher, &x->salts, r->hidden, block_digests(&x->subject.blocks), &r->salts));
    loose_write(&(loose_part){.salts = buf_view(&r->salts)}, &r->loose);
    TRY(buf_status(&r->loose));
    TRY(envelope_seal(e->message, e->sigma, buf_view(&r->loose), e->armored, &r->signature));

    /* The holder must not find out from the receiver that the copy does not verify. */
    mlss_input blanked = {
        .kind = INPUT_BUFFER, .data = r->document.data, .count = r->document.size};
    TRY(copy_open(&r->new, r->signature, &blanked, &r->work));
    if (r->new.exam.report->public.verdict != MLSS_VERDICT_REDACTED) {
        return fail(MLSS_E_FORMAT, "these blocks cannot be blanked without changing others");
    }
    return MLSS_OK;
}

static mlss_status redact(redactor *r, const mlss_signature *signature, const mlss_input *input,
                          const char *document_path, const char *signature_path) {
    if (r->options.flags != 0) {
        return fail(MLSS_E_UNSUPPORTED, "a flag needs a newer libmlss than " MLSS_VERSION);
    }
    work_init(&r->work, r->options.threads, r->options.progress, r->options.progress_arg);
    TRY(outfile_open(&r->document_file, document_path, 0666, false));
    TRY(outfile_open(&r->signature_file, signature_path, 0666, false));
    TRY(open_original(r, signature, input));
    TRY(make_copy(r));
    TRY(outfile_write(&r->document_file, 0, buf_view(&r->document)));
    TRY(outfile_write(&r->signature_file, 0, buf_view(&r->signature->file)));
    TRY(outfile_commit(&r->document_file));
    mlss_status status = outfile_commit(&r->signature_file);
    if (status != MLSS_OK) {
        (void)unlink(document_path);
    }
    return status;
}

mlss_status mlss_redact(const mlss_signature *signature, mlss_input *input,
                        const mlss_redact_options *options, const char *document_path,
                        const char *signature_path, uint64_t *hidden) {
    redactor r = {0};
    TRY(options_copy(options, &r.options, sizeof r.options));
    mlss_status status = redact(&r, signature, input, document_path, signature_path);
    if (hidden != NULL) {
        *hidden = status == MLSS_OK ? r.new.claims.hidden : 0;
    }
    copy_close(&r.old);
    copy_close(&r.new);
    free(r.hidden);
    buf_free(&r.document);
    buf_free(&r.salts);
    buf_free(&r.loose);
    mlss_signature_free(r.signature);
    outfile_close(&r.document_file);
    outfile_close(&r.signature_file);
    return status;
}
