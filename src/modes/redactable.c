/* Signing and verifying with salts. redact.c makes the blanked copies. */
#include "modes/modes.h"

mlss_status redactable_conceal(modes *m, message *of) {
    const division *d = &of->division;
    payload *p = of->payload;
    span section = buf_view(&m->section);

    /* Hints would give hidden content away, so they must be detachable. */
    m->loose.size = 0;
    loose_write(&(loose_part){section, p->hints, p->wide_hints}, &m->loose);
    TRY(buf_status(&m->loose));
    p->hints = p->wide_hints = (span){0};

    sequences blocks = {.current = block_digests(&d->blocks),
                        .frames = BUF_ITEMS(digest, &d->blocks.frames)};
    TRY(salts_open(d->hasher, section, block_count(&d->blocks), &m->salts));
    TRY(salts_apply(d->hasher, &m->salts, &blocks, NULL, d->work, block_digests(&d->blocks)));
    salts_close(&m->salts);
    return salts_whole(d->hasher, section, d->raw.length, &p->whole);
}

static mlss_status salt_whole(const mode *self, uint64_t length, digest *whole) {
    const modes *m = (const modes *)self;
    return salts_whole(m->claims->hasher, m->loose_part.salts, length, whole);
}

static mlss_status salt_placed(const locate_job *job, const uint32_t *place, digest *out) {
    const modes *m = job->mode;
    return salts_apply(job->hasher, &m->salts, &job->sequences, place, job->work, out);
}

static bool hidden_block_differs(const locate_job *job, size_t j, size_t i, mlss_kind *kind) {
    const modes *m = job->mode;
    (void)j;
    *kind = m->blanks[i] ? MLSS_KIND_REDACTED : MLSS_KIND_MODIFIED;
    return true;
}

static mlss_status open_hidden(mode *self, const block_set *blocks, locate_job *job) {
    modes *m = (modes *)self;
    if (m->salts.hidden == NULL) {
        TRY(salts_open(job->hasher, m->loose_part.salts, job->sequences.n, &m->salts));
    }
    m->blanks = blocks->blanks.data;
    job->mode = m;
    job->hints = m->loose_part.hints;
    job->salted_hints = job->wide_hints;
    job->wide_hints = m->loose_part.wide_hints;
    job->sequences.open = self->hidden > 0 ? m->salts.hidden : NULL;
    job->salt = salt_placed;
    job->open_block_differs = hidden_block_differs;
    return MLSS_OK;
}

/* No key vouches for the loose part, so a fault in it is damage. */
mlss_status redactable_open(modes *m, const envelope *e) {
    const signed_tests *blocks = &m->claims->payload.blocks;
    const loose_part *loose = &m->loose_part;
    mlss_status status = loose_read(e->loose, &m->loose_part);
    if (status == MLSS_E_UNSUPPORTED) {
        return status;
    }
    m->mode.salt_whole = salt_whole;
    m->mode.open_blocks = open_hidden;
    bool sound = status == MLSS_OK && m->mode.frame == FRAME_REDACT &&
                 salts_survey(loose->salts, blocks->n, &m->mode.hidden) &&
                 (m->mode.hidden == 0 || loose->hints.size + loose->wide_hints.size == 0) &&
                 (loose->hints.size == 0 ||
                  narrow_hints_valid(loose->hints, blocks->n, MIN(blocks->d, LOOSE_HINTS_D))) &&
                 (loose->wide_hints.size == 0 || wide_hints_valid(loose->wide_hints, blocks->n));
    return sound ? MLSS_OK : fail(MLSS_UNAUTHENTIC, "the signature's unsigned part is damaged");
}
