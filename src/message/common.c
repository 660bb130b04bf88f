#include "message/kinds.h"

mlss_status check_splitter_options(const message *m) {
    const splitter *format = m->spec.splitter;
    if (m->division.frame == FRAME_FORM && !(format->flags & SPLIT_EDITABLE)) {
        return fail(MLSS_E_USAGE, "editable fields need %s, not the %s splitter",
                    splitters_with(SPLIT_EDITABLE).text, format->name);
    }
    if (m->division.frame == FRAME_REDACT && !(format->flags & SPLIT_REDACTABLE)) {
        return fail(MLSS_E_USAGE, "redaction needs %s, not the %s splitter%s",
                    splitters_with(SPLIT_REDACTABLE).text, format->name,
                    format->why_not_redactable != NULL ? format->why_not_redactable : "");
    }
    if (m->division.unordered && !(format->flags & SPLIT_TABLES)) {
        return fail(MLSS_E_USAGE,
                    "only the rows of %s can be unordered, and not the %ss of the %s splitter",
                    splitters_with(SPLIT_TABLES).text, format->unit, format->name);
    }
    if ((m->options->flags & MLSS_SIGN_FOLLOW_LINKS) && format != &tree_splitter) {
        return fail(MLSS_E_USAGE, "only links in a directory can be followed");
    }
    if (patterns_given(m->options->exclude) && format != &tree_splitter) {
        return fail(MLSS_E_USAGE, "only files of a directory can be excluded");
    }
    return MLSS_OK;
}

mlss_status whole_matches(const message *m, bool *matches) {
    const payload *p = &m->claims->payload;
    const division *s = &m->division;
    digest whole = s->raw.whole;
    *matches = false;
    if (p->companions.size > 0 && input_is_divided(s->input)) {
        return fail(MLSS_E_USAGE, "a database that was signed with its log needs the files "
                                  "themselves, and not their digests");
    }
    if (m->mode->hidden > 0 || s->raw.unreadable.size > 0 ||
        !span_equal(buf_view(&s->companions_digest), p->companions)) {
        return MLSS_OK;
    }
    if (m->mode->salt_whole != NULL) {
        TRY(m->mode->salt_whole(m->mode, s->raw.length, &whole));
    } else if (s->raw.length != p->length) {
        return MLSS_OK;
    }
    *matches = digest_equal(&whole, &p->whole);
    return MLSS_OK;
}

mlss_status prefix_matches(const message *m, bool *matches) {
    const payload *p = &m->claims->payload;
    const division *s = &m->division;
    /* What follows an archive can replace any of its members. */
    *matches = p->tree.size == 0 && s->raw.length > p->length && s->raw.unreadable.size == 0 &&
               span_equal(buf_view(&s->companions_digest), p->companions) &&
               digest_equal(&s->raw.prefix, &p->whole);
    return MLSS_OK;
}

locate_job job_for(const message *m, const signed_tests *tests, const mlss_cff *matrix,
                   const buf *digests) {
    return (locate_job){.hasher = m->claims->hasher,
                        .work = m->division.work,
                        .matrix = matrix,
                        .tests = (const digest *)tests->digests.data,
                        .sequences = {.n = (size_t)tests->n,
                                      .m = BUF_COUNT(digest, digests),
                                      .current = BUF_ITEMS(digest, digests)}};
}

mlss_status job_for_blocks(message *m, locate_job *job) {
    const claims *c = m->claims;
    const block_set *blocks = &m->division.blocks;
    *job = job_for(m, &c->payload.blocks, c->matrix, division_digests(&m->division));
    job->split_flags = c->spec.splitter->flags;
    job->may_align = (job->split_flags & SPLIT_SHIFTS) && !(c->payload.flags & MLSS_SIGN_NO_ALIGN);
    job->hints = c->payload.hints;
    job->wide_hints = c->payload.wide_hints;
    job->parity = c->payload.parity;
    job->marks = c->payload.marks;
    job->current_marks = blocks->marks.data;
    job->differences = c->payload.tables.size > 0 ? &m->division.blocks.differences : NULL;
    job->sequences.frames = BUF_ITEMS(digest, &blocks->frames);
    job->sequences.ranks = blocks->ranks.data;
    /* What a mode sets up grows with n, so it waits for a reading with enough blocks to test. */
    bool opens = m->mode->open_blocks != NULL && !too_few_to_test(c->matrix, job->sequences.m);
    return opens ? m->mode->open_blocks(m->mode, blocks, job) : MLSS_OK;
}
