/* Making a blanked copy of a document, and the signature that goes with it. No key is needed: the
 * signed part stays as it is. */
#include "modes/modes.h"

#include <stdlib.h>
#include <unistd.h>

/* A document held against a signature, which is taken on trust. */
typedef struct copy {
    envelope envelope;
    claims claims;
    modes modes;
    message message;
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

/* `same` says whether the blocks are the signed ones, but for those that are hidden. */
static mlss_status copy_open(copy *c, const mlss_signature *signature, const mlss_input *input,
                             work *w, bool *same) {
    message *m = &c->message;
    TRY(envelope_open(buf_view(&signature->file), &c->envelope));
    TRY(claims_open(&c->envelope, &c->claims));
    TRY(modes_open(&c->modes, &c->claims, &c->envelope));
    if (c->modes.mode.frame != FRAME_REDACT) {
        return fail(MLSS_E_USAGE, "the signature is not redactable, so it would give the hidden "
                                  "blocks away; the signer must sign with --redactable");
    }
    *m = (message){.claims = &c->claims, .locates = true, .mode = &c->modes.mode, .work = w};
    m->report = calloc(1, sizeof *m->report);
    TRY(m->report != NULL ? message_open(m, input) : fail_memory());
    TRY(m->kind->hash_whole(m));
    TRY(conclude_located(m));
    *same = m->report->public.verdict != MLSS_VERDICT_MODIFIED;
    return m->kind->finish(m);
}

static void copy_close(copy *c) {
    mlss_report_free((mlss_report *)c->message.report);
    message_close(&c->message);
    modes_close(&c->modes);
    claims_close(&c->claims);
    envelope_close(&c->envelope);
}

static mlss_status open_original(redactor *r, const mlss_signature *signature,
                                 const mlss_input *input) {
    bool same = false;
    TRY(copy_open(&r->old, signature, input, &r->work, &same));
    if (r->old.message.division.raw.unreadable.size > 0) {
        return fail(MLSS_E_IO, "part of %s cannot be read; verify it to see where",
                    input_name(input));
    }
    if (!same && r->old.message.edits.size == 0) {
        return fail(MLSS_E_FORMAT, "%s cannot be redacted: %s", input_name(input),
                    buf_cstring(&r->old.message.report->detail));
    }
    return same ? MLSS_OK
                : fail(MLSS_E_FORMAT, "%s does not match its signature; verify it to see where",
                       input_name(input));
}

static mlss_status choose_blocks(redactor *r, const reading *old) {
    const salts *tree = &r->old.modes.salts;
    const char *numbers[] = {r->options.blocks, NULL};
    if (numbers[0] == NULL && !patterns_given(r->options.select)) {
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

/* If such a copy is modified all the same, it is for how programs would read it. */
static bool lists_only_redacted(const buf *edits) {
    size_t k = 0;
    while (k < BUF_COUNT(edit, edits) && BUF_ITEMS(edit, edits)[k].kind == MLSS_KIND_REDACTED) {
        k++;
    }
    return k > 0 && k == BUF_COUNT(edit, edits);
}

static mlss_status make_copy(redactor *r) {
    const division *d = &r->old.message.division;
    const salts *tree = &r->old.modes.salts;
    const envelope *e = &r->old.envelope;
    reading old = division_reading(d);
    TRY(choose_blocks(r, &old));
    TRY(parse_blank(&old, r->hidden, tree->n, &r->document));
    TRY(salts_hide(old.hasher, tree, r->hidden, block_digests(&d->blocks), &r->salts));
    loose_write(&(loose_part){.salts = buf_view(&r->salts)}, &r->loose);
    TRY(buf_status(&r->loose));
    TRY(envelope_seal(e->message, e->sigma, buf_view(&r->loose), e->armored, &r->signature));

    /* The holder must not find out from the receiver that the copy does not verify. */
    mlss_input blanked = {
        .kind = INPUT_BUFFER, .data = r->document.data, .count = r->document.size};
    bool same = false;
    TRY(copy_open(&r->new, r->signature, &blanked, &r->work, &same));
    if (!same && lists_only_redacted(&r->new.message.edits)) {
        return fail(MLSS_E_FORMAT, "with those blocks blanked, %s",
                    buf_cstring(&r->new.message.report->detail));
    }
    if (!same) {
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
        *hidden = status == MLSS_OK ? r.new.modes.mode.hidden : 0;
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
