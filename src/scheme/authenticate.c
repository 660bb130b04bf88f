#include "scheme/authenticate.h"

#include <stdio.h>

#define KEYS_NAMED 4

static size_t count_admitting(const mlss_key *const *keys, size_t count) {
    size_t admitting = 0;
    for (size_t i = 0; i < count; i++) {
        admitting += key_can_admit(keys[i]);
    }
    return admitting;
}

/* The verdict is already final. The claimed key is read only to word the message. */
static mlss_status explain_refusal(const mlss_key *const *keys, size_t count, const envelope *e) {
    payload p;
    if (payload_read(e->payload, &p) != MLSS_OK) {
        return fail(MLSS_UNAUTHENTIC, "the signature was not made by this key");
    }
    char claimed[FINGERPRINT_TEXT_SIZE];
    key_fingerprint_text(&p.fingerprint, claimed);
    bool several = count_admitting(keys, count) > 1;
    set_error("the signature claims to be by key %s, and the key%s given %s", claimed,
              several ? "s" : "", several ? "are" : "is");
    for (size_t i = 0, named = 0; i < count; i++) {
        const char *given = mlss_key_fingerprint(keys[i]);
        if (strcmp(given, claimed) == 0) {
            return fail(MLSS_UNAUTHENTIC, "the signature names key %s, but is forged or damaged",
                        claimed);
        }
        if (key_can_admit(keys[i]) && named <= KEYS_NAMED) {
            set_error("%s%s %s", mlss_last_error(), named > 0 ? "," : "",
                      named == KEYS_NAMED ? "and more"
                      : *given != 0       ? given
                                          : "a list of allowed signers");
            named++;
        }
    }
    return MLSS_UNAUTHENTIC;
}

mlss_status authenticate(const mlss_key *const *keys, size_t count, const envelope *e,
                         key_identity *signer, buf *name) {
    if (count_admitting(keys, count) == 0) {
        return fail(MLSS_E_USAGE, "no key was given to verify with");
    }
    char why_not_allowed[MESSAGE_SIZE] = ""; /* a listed key may have expired, for one */
    for (size_t i = 0; i < count; i++) {
        mlss_status status = key_verify(keys[i], e->message, e->sigma, signer, name);
        if (status != MLSS_UNAUTHENTIC) {
            return status == MLSS_OK ? key_check_revoked(keys, count, e->sigma, signer) : status;
        }
        if (key_can_admit(keys[i]) && *mlss_key_fingerprint(keys[i]) == 0) {
            (void)snprintf(why_not_allowed, sizeof why_not_allowed, "; %s", mlss_last_error());
        }
    }
    (void)explain_refusal(keys, count, e);
    return fail(MLSS_UNAUTHENTIC, "%s%s", mlss_last_error(), why_not_allowed);
}

mlss_status check_signer(const payload *p, const key_identity *signer) {
    if (!span_equal(p->algorithm, span_text(signer->algorithm)) ||
        !digest_equal(&p->fingerprint, &signer->fingerprint)) {
        return fail(MLSS_UNAUTHENTIC, "the signature names another key than the one that made it");
    }
    return MLSS_OK;
}
