#include "scheme/update.h"

#include "scheme/authenticate.h"
#include "scheme/size.h"

static mlss_status open_authentic(update *u, const mlss_key *key, const mlss_signature *previous) {
    key_identity signer;
    buf name = {0};
    TRY(envelope_open(buf_view(&previous->file), &u->envelope));
    mlss_status status = authenticate(&key, 1, &u->envelope, &signer, &name);
    buf_free(&name);
    TRY(status);
    TRY(claims_open(&u->envelope, &u->claims));
    TRY(check_signer(&u->claims.payload, &signer));
    return mlss_inspect(previous, &u->info);
}

static mlss_status repeats_splitter(const update *u, const char *split, bool *same) {
    const split_spec *old = &u->claims.spec;
    split_spec spec = {0};
    mlss_status status = split_spec_parse(split, &spec);
    *same = spec.splitter == NULL ||
            (spec.splitter == old->splitter && (spec.size == 0 || spec.size == old->size) &&
             span_equal(buf_view(&spec.argument), buf_view(&old->argument)));
    split_spec_free(&spec);
    return status;
}

mlss_status update_open(update *u, const mlss_key *key, mlss_sign_options *o) {
    TRY(open_authentic(u, key, o->previous));
    const mlss_info *old = u->info;
    if (u->claims.payload.form.size > 0 || (o->editable != NULL && *o->editable != NULL) ||
        ((old->flags | o->flags) & MLSS_SIGN_REDACTABLE)) {
        return fail(MLSS_E_USAGE, "a form or a redactable signature cannot be updated; verify the "
                                  "data, and sign it afresh");
    }
    bool same = false;
    TRY(repeats_splitter(u, o->split, &same));
    const char *other = !same                                                ? "splitter"
                        : o->hash != NULL && strcmp(o->hash, old->hash) != 0 ? "hash"
                        : o->flags & SIGNED_FLAGS & ~old->flags              ? "flags"
                                                                             : NULL;
    if (other != NULL) {
        return fail(
            MLSS_E_USAGE,
            "an update keeps the %s of the signature that it replaces (split: %s, hash: %s)", other,
            old->split, old->hash);
    }
    o->flags |= old->flags;
    o->split = NULL; /* the message takes it from the claims */
    o->hash = old->hash;
    o->comment = o->comment != NULL ? o->comment : old->comment;
    o->exclude = o->exclude != NULL && *o->exclude != NULL ? o->exclude : old->excludes;
    bool is_sized = o->d != 0 || o->changes != 0 || o->max_size != 0 || o->cff != NULL;
    return is_sized ? MLSS_OK : size_options_of(old, o);
}

mlss_status update_check(const message *m) {
    bool intact = false;
    bool appended = false;
    TRY(m->kind->is_intact(m, &intact));
    TRY(m->kind->is_appended != NULL ? m->kind->is_appended(m, &appended) : MLSS_OK);
    return intact || appended ? MLSS_OK
                              : fail(MLSS_CHANGED, "%s is neither intact nor appended",
                                     input_name(m->division.input));
}

void update_close(update *u) {
    mlss_info_free(u->info);
    claims_close(&u->claims);
    envelope_close(&u->envelope);
}
