/* A signature scheme that the caller brings. */
#include "key/backend.h"

#define SIGNATURE_MAX ((size_t)1 << 20)

typedef struct custom_key {
    mlss_key base;
    mlss_scheme scheme; /* only the callbacks and the size are still valid */
} custom_key;

static mlss_status custom_sign(const mlss_key *key, span message, buf *out) {
    const mlss_scheme *scheme = &((const custom_key *)key)->scheme;
    size_t size = scheme->max_signature_size;
    if (!buf_reserve(out, size)) {
        return fail_memory();
    }
    if (scheme->sign(scheme->arg, message.data, message.size, out->data + out->size, &size) != 1) {
        return fail(MLSS_E_KEY, "the sign callback of %s failed", key->identity.algorithm);
    }
    if (size == 0 || size > scheme->max_signature_size) {
        return fail(MLSS_E_KEY, "the sign callback of %s gave %zu bytes, and must give 1 to %zu",
                    key->identity.algorithm, size, scheme->max_signature_size);
    }
    out->size += size;
    return MLSS_OK;
}

static mlss_status custom_verify(const mlss_key *key, span message, span signature,
                                 key_identity *who, buf *signer) {
    (void)who;
    (void)signer;
    const mlss_scheme *scheme = &((const custom_key *)key)->scheme;
    if (scheme->verify == NULL) {
        return fail(MLSS_E_KEY, "%s has no verify callback", key->identity.algorithm);
    }
    if (signature.size == 0 || signature.size > scheme->max_signature_size) {
        return fail_signature();
    }
    int valid =
        scheme->verify(scheme->arg, message.data, message.size, signature.data, signature.size);
    return valid == 1 ? MLSS_OK : fail_signature();
}

static const key_backend custom_backend = {custom_sign, custom_verify, NULL};

static mlss_status check_scheme(const mlss_scheme *scheme) {
    if (scheme->algorithm == NULL || scheme->algorithm[0] == 0 ||
        strlen(scheme->algorithm) > KEY_ALGORITHM_MAX) {
        return fail(MLSS_E_USAGE, "a scheme needs an algorithm name of 1 to %d bytes",
                    KEY_ALGORITHM_MAX);
    }
    if (scheme->public_key == NULL || scheme->public_key_size == 0) {
        return fail(MLSS_E_USAGE, "a scheme needs a public_key: any bytes that identify the key");
    }
    if (scheme->sign == NULL && scheme->verify == NULL) {
        return fail(MLSS_E_USAGE, "a scheme needs a sign callback, a verify callback, or both");
    }
    if (scheme->max_signature_size == 0 || scheme->max_signature_size > SIGNATURE_MAX) {
        return fail(MLSS_E_USAGE, "a scheme needs a max_signature_size of 1 to %zu bytes",
                    SIGNATURE_MAX);
    }
    return MLSS_OK;
}

mlss_status mlss_key_from_scheme(const mlss_scheme *scheme, mlss_key **key) {
    *key = NULL;
    mlss_scheme ours;
    TRY(options_copy(scheme, &ours, sizeof ours));
    TRY(check_scheme(&ours));
    custom_key *made = key_new(&custom_backend, sizeof *made);
    if (made == NULL) {
        return fail_memory();
    }
    made->scheme = ours;
    made->base.signature_limit = ours.max_signature_size;
    made->base.can_sign = ours.sign != NULL;
    mlss_status status = key_set_identity(&made->base, ours.algorithm,
                                          span_of(ours.public_key, ours.public_key_size));
    if (status != MLSS_OK) {
        mlss_key_free(&made->base);
        return status;
    }
    *key = &made->base;
    return MLSS_OK;
}
