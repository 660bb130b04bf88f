#include "modes/modes.h"

#include <stdlib.h>

mlss_status modes_choose(modes *m, const mlss_sign_options *options) {
    bool redactable = (options->flags & MLSS_SIGN_REDACTABLE) != 0;
    bool form = patterns_given(options->editable);
    if (redactable && (form || (options->flags & MLSS_SIGN_PLAIN_DIGEST))) {
        return fail(MLSS_E_USAGE, "a redactable signature can have neither editable fields nor a "
                                  "plain digest: both would give hidden content away");
    }
    if ((redactable || form) && (options->flags & MLSS_SIGN_UNORDERED)) {
        return fail(MLSS_E_USAGE,
                    "fields and redactions go by their places, so the rows cannot be unordered");
    }
    m->mode.frame = redactable ? FRAME_REDACT : form ? FRAME_FORM : FRAME_NONE;
    return MLSS_OK;
}

mlss_status modes_declare(modes *m, message *of) {
    if (m->mode.frame != FRAME_REDACT) {
        return m->mode.frame == FRAME_FORM ? form_declare(m, of) : MLSS_OK;
    }
    of->payload->length = NO_LENGTH;
    TRY(salts_generate(&m->section));
    loose_write(&(loose_part){.salts = buf_view(&m->section)}, &m->loose);
    return buf_status(&m->loose);
}

mlss_status modes_conceal(modes *m, message *of) {
    return m->mode.frame == FRAME_REDACT ? redactable_conceal(m, of) : MLSS_OK;
}

mlss_status modes_open(modes *m, const claims *c, const envelope *e) {
    bool redactable = (c->payload.flags & MLSS_SIGN_REDACTABLE) != 0;
    bool form = c->payload.form.size > 0;
    m->claims = c;
    m->mode.frame = redactable ? FRAME_REDACT : form ? FRAME_FORM : FRAME_NONE;
    TRY(form ? form_open(m) : MLSS_OK);
    return redactable || e->loose.size > 0 ? redactable_open(m, e) : MLSS_OK;
}

void modes_close(modes *m) {
    buf_free(&m->section);
    buf_free(&m->loose);
    free(m->editable);
    free(m->fields);
    salts_close(&m->salts);
}
