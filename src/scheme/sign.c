/* MLSS-Sign, section 3.1 of the paper: see `sign`, near the end. */
#include "key/key.h"
#include "locate/marks.h"
#include "locate/parity.h"
#include "modes/modes.h"
#include "recovery/make.h"
#include "scheme/size.h"
#include "scheme/update.h"

#include <errno.h>
#include <stdlib.h>
#include <time.h>

#define KNOWN_FLAGS (SIGNED_FLAGS | MLSS_SIGN_ARMOR | MLSS_SIGN_GROWING)

typedef struct signer {
    mlss_sign_options options;
    work work;
    modes modes;
    message message;
    payload payload;
    recovery_maker recovery;
    update update;
    buf hints, wide_hints, salted_hints, parity, marks, tests;
} signer;

static mlss_status signing_time(int64_t given, int64_t *when) {
    const char *epoch = getenv("SOURCE_DATE_EPOCH");
    if (given != 0 || epoch == NULL || *epoch == 0) {
        *when = given != 0 ? given : (int64_t)time(NULL);
        return MLSS_OK;
    }
    char *end = NULL;
    errno = 0;
    *when = strtoll(epoch, &end, 10);
    if (*end != 0 || errno != 0 || *when < 0) {
        return fail(MLSS_E_USAGE, "SOURCE_DATE_EPOCH must be a number of seconds, not \"%s\"",
                    epoch);
    }
    return MLSS_OK;
}

static mlss_status read_options(signer *s, const mlss_key *key, const mlss_sign_options *options) {
    const mlss_sign_options *o = &s->options;
    TRY(options_copy(options, &s->options, sizeof s->options));
    if (o->flags & ~KNOWN_FLAGS) {
        return fail(MLSS_E_UNSUPPORTED, "a flag needs a newer libmlss than " MLSS_VERSION);
    }
    if (o->comment != NULL && strlen(o->comment) > MAX_COMMENT_SIZE) {
        return fail(MLSS_E_LIMIT, "the comment is longer than %d bytes", MAX_COMMENT_SIZE);
    }
    TRY(o->previous != NULL ? update_open(&s->update, key, &s->options) : MLSS_OK);
    TRY(check_size_options(o));
    TRY(modes_choose(&s->modes, o));
    work_init(&s->work, o->threads, o->progress, o->progress_arg);
    s->message =
        (message){.options = o, .payload = &s->payload, .mode = &s->modes.mode, .work = &s->work};
    s->message.claims = o->previous != NULL ? &s->update.claims : NULL;
    s->payload.flags = o->flags & SIGNED_FLAGS;
    s->payload.comment = span_text(o->comment != NULL ? o->comment : "");
    return signing_time(o->time, &s->payload.time);
}

static mlss_status add_hints_and_parity(signer *s, const signature_plan *plan, const digest *h) {
    payload *p = &s->payload;
    size_t n = (size_t)p->blocks.n;
    TRY(hints_make(h, n, plan->hints, &s->work, &s->hints));
    TRY(hints_make(h, n, plan->wide_hints, &s->work, &s->wide_hints));
    p->hints = buf_view(&s->hints);
    p->wide_hints = buf_view(&s->wide_hints);
    TRY(modes_conceal(&s->modes, &s->message));
    if (plan->salted_hints.capacity > 0) {
        TRY(hints_make(h, n, plan->salted_hints, &s->work, &s->salted_hints));
        p->wide_hints = buf_view(&s->salted_hints);
    }
    if (plan->changes > 0) {
        TRY(parity_make(s->message.hasher, h, n, plan->changes, &s->work, &s->parity));
        p->parity = buf_view(&s->parity);
    }
    const buf *marks = &s->message.division.blocks.marks;
    if (marks->size > 0) {
        TRY(marks_make(marks->data, n, marks->size / n, plan->changes, &s->work, &s->marks));
        p->marks = buf_view(&s->marks);
    }
    return MLSS_OK;
}

static mlss_status seal(signer *s, const mlss_key *key, mlss_signature **out) {
    buf bytes = {0};
    buf signed_part = {0};
    buf sigma = {0};
    payload_write(&s->payload, &bytes);
    envelope_message(buf_view(&bytes), &signed_part);
    bool ready = !bytes.failed && !signed_part.failed;
    buf_free(&bytes);
    mlss_status status = ready ? key_sign(key, buf_view(&signed_part), &sigma) : fail_memory();
    if (status == MLSS_OK) {
        status = envelope_seal(buf_view(&signed_part), buf_view(&sigma), buf_view(&s->modes.loose),
                               (s->options.flags & MLSS_SIGN_ARMOR) != 0, out);
    }
    buf_free(&signed_part);
    buf_free(&sigma);
    return status;
}

static mlss_status sign(signer *s, const mlss_key *key, const mlss_input *input,
                        mlss_signature **out) {
    message *m = &s->message;
    payload *p = &s->payload;
    p->algorithm = span_text(key_identify(key)->algorithm);
    p->fingerprint = key_identify(key)->fingerprint;

    /* h_j = h(B_j), and h*. The paper has these in step 2, but only now is n known. */
    TRY(recovery_divide(&s->recovery, m, input));
    TRY(m->claims != NULL ? update_check(m) : MLSS_OK);
    TRY(modes_declare(&s->modes, m));
    TRY(recovery_make(&s->recovery, m));
    const digest *h = BUF_ITEMS(digest, division_digests(&m->division));

    /* Step 1: n and d determine t and the matrix M. */
    signature_plan plan;
    TRY(plan_signature(m, key_signature_limit(key) + s->modes.loose.size, &plan));
    p->blocks.d = plan.matrix.d;

    /* Beyond the paper: what finds shifted blocks, and restores the digests of changed ones. */
    TRY(add_hints_and_parity(s, &plan, h));

    /* Step 2: T = (T_1, ..., T_t, h*). */
    TRY(make_tests(m->hasher, plan.construction, h, &s->work, &s->tests, &p->blocks));
    TRY(m->kind->make_own_tests != NULL ? m->kind->make_own_tests(m, &plan.matrix) : MLSS_OK);

    /* Step 3: sigma' = Sign(sk, T), and sigma = (T, sigma'). */
    TRY(seal(s, key, out));
    return recovery_commit(&s->recovery);
}

mlss_status mlss_sign(const mlss_key *key, mlss_input *input, const mlss_sign_options *options,
                      mlss_signature **signature) {
    *signature = NULL;
    TRY(key_check_private(key));
    signer s = {0};
    mlss_status status = read_options(&s, key, options);
    if (status == MLSS_OK) {
        status = sign(&s, key, input, signature);
    }
    if (status != MLSS_OK) {
        mlss_signature_free(*signature);
        *signature = NULL;
    }
    if (*signature != NULL && s.message.notice.size > 0) {
        (*signature)->notice = s.message.notice;
        s.message.notice = (buf){0};
    }
    message_close(&s.message);
    recovery_maker_close(&s.recovery);
    modes_close(&s.modes);
    update_close(&s.update);
    buf *owned[] = {&s.hints, &s.wide_hints, &s.salted_hints, &s.parity, &s.marks, &s.tests};
    for (size_t i = 0; i < COUNT_OF(owned); i++) {
        buf_free(owned[i]);
    }
    return status;
}
