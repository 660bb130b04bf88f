/* Signing and verifying through OpenSSL. The key alone decides the algorithm. */
#include "key/evp.h"

#include <errno.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>
#include <stdio.h>

#define CURVE_MIN_BITS 256

typedef struct evp_key {
    mlss_key base;
    EVP_PKEY *pkey;
    const char *family;
    const char *hash; /* NULL for EdDSA, which takes the message itself */
    bool sets_salt;   /* an RSA-PSS key with no parameters of its own */
    bool varies;      /* signatures differ in length */
} evp_key;

void evp_enter(void) {
    (void)ERR_set_mark();
    errno = 0;
}

mlss_status evp_memory_status(void) {
    bool no_memory =
        errno == ENOMEM || ERR_GET_REASON(ERR_peek_last_error()) == ERR_R_MALLOC_FAILURE;
    return no_memory ? fail_memory() : MLSS_OK;
}

mlss_status evp_leave(mlss_status status) {
    if (status != MLSS_OK && evp_memory_status() != MLSS_OK) {
        status = MLSS_E_MEMORY;
    }
    (void)ERR_pop_to_mark();
    return status;
}

mlss_status evp_fail(const char *what) {
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    return fail(MLSS_E_KEY, "OpenSSL could not %s: %s", what,
                reason != NULL ? reason : "it gave no reason");
}

static bool start(const evp_key *key, EVP_MD_CTX *context, bool to_sign) {
    EVP_PKEY_CTX *settings = NULL;
    int ok = (to_sign ? EVP_DigestSignInit_ex : EVP_DigestVerifyInit_ex)(
        context, &settings, key->hash, NULL, NULL, key->pkey, NULL);
    return ok == 1 && (!key->sets_salt ||
                       EVP_PKEY_CTX_set_rsa_pss_saltlen(settings, RSA_PSS_SALTLEN_DIGEST) > 0);
}

static mlss_status check(const evp_key *key, span message, span signature) {
    /* OpenSSL would take an RSA-PSS signature that has lost its leading zeros. */
    size_t limit = key->base.signature_limit;
    if (signature.size > limit || (signature.size < limit && !key->varies)) {
        return fail_signature();
    }
    mlss_status status = MLSS_OK;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    if (context == NULL || !start(key, context, false)) {
        status = evp_fail("verify with this key");
    } else if (EVP_DigestVerify(context, signature.data, signature.size, message.data,
                                message.size) != 1) {
        status = fail_signature();
    }
    EVP_MD_CTX_free(context);
    return status;
}

static mlss_status sign(const evp_key *key, span message, uint8_t *signature, size_t *size) {
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool ok = context != NULL && start(key, context, true) &&
              EVP_DigestSign(context, signature, size, message.data, message.size) == 1;
    EVP_MD_CTX_free(context);
    if (!ok) {
        return evp_fail("sign with this key");
    }
    /* An RSA or EC file stores both halves, and OpenSSL signs even if they do not agree. */
    if (key->hash != NULL && check(key, message, span_of(signature, *size)) != MLSS_OK) {
        return fail(MLSS_E_KEY, "the private key is damaged: its own signature does not verify");
    }
    return MLSS_OK;
}

static mlss_status evp_sign(const mlss_key *key, span message, buf *out) {
    size_t size = key->signature_limit;
    if (!buf_reserve(out, size)) {
        return fail_memory();
    }
    evp_enter();
    TRY(evp_leave(sign((const evp_key *)key, message, out->data + out->size, &size)));
    out->size += size;
    return MLSS_OK;
}

static mlss_status evp_verify(const mlss_key *key, span message, span signature, key_identity *who,
                              buf *signer) {
    (void)who;
    (void)signer;
    evp_enter();
    return evp_leave(check((const evp_key *)key, message, signature));
}

static void evp_release(mlss_key *key) {
    EVP_PKEY_free(((evp_key *)key)->pkey);
}

static const key_backend evp_backend = {evp_sign, evp_verify, evp_release};

const EVP_PKEY *evp_key_get(const mlss_key *key) {
    return key->backend == &evp_backend ? ((const evp_key *)key)->pkey : NULL;
}

/* A key with parameters names its hash, and OpenSSL then applies the rest of them. */
static mlss_status choose_pss(evp_key *key) {
    static const char *const hashes[][2] = {
        {"SHA2-256", "sha256"}, {"SHA2-384", "sha384"}, {"SHA2-512", "sha512"}};
    char name[64] = "";
    key->family = "rsa-pss";
    int binding = EVP_PKEY_get_default_digest_name(key->pkey, name, sizeof name);
    if (binding <= 0) {
        return fail(MLSS_E_KEY, "OpenSSL could not say which hash this RSA-PSS key is for");
    }
    key->sets_salt = binding != 2;
    for (size_t i = 0; i < COUNT_OF(hashes); i++) {
        if (key->sets_salt || strcmp(name, hashes[i][0]) == 0) {
            key->hash = hashes[i][1];
            return MLSS_OK;
        }
    }
    return fail(MLSS_E_KEY, "this RSA-PSS key is bound to %s, not SHA-256, SHA-384 or SHA-512",
                name);
}

static mlss_status choose_ecdsa(evp_key *key, int bits) {
    if (bits < CURVE_MIN_BITS) {
        return fail(MLSS_E_KEY, "an ECDSA curve must have at least %d bits, not %d", CURVE_MIN_BITS,
                    bits);
    }
    char curve[64];
    if (EVP_PKEY_get_group_name(key->pkey, curve, sizeof curve, NULL) != 1) {
        return fail(MLSS_E_KEY, "an ECDSA key must be on a named curve, such as P-256");
    }
    key->family = "ecdsa";
    key->hash = bits <= 256 ? "sha256" : bits <= 384 ? "sha384" : "sha512";
    key->varies = true;
    return MLSS_OK;
}

static mlss_status choose_algorithm(evp_key *key) {
    int bits = EVP_PKEY_get_bits(key->pkey);
    if (EVP_PKEY_is_a(key->pkey, "ED25519")) {
        key->family = "ed25519";
        return MLSS_OK;
    }
    if (EVP_PKEY_is_a(key->pkey, "ED448")) {
        key->family = "ed448";
        return MLSS_OK;
    }
    if (EVP_PKEY_is_a(key->pkey, "RSA")) {
        key->family = "rsa-pkcs1";
        key->hash = "sha256";
        return key_check_rsa_bits((uint64_t)bits);
    }
    if (EVP_PKEY_is_a(key->pkey, "RSA-PSS")) {
        TRY(key_check_rsa_bits((uint64_t)bits));
        return choose_pss(key);
    }
    if (EVP_PKEY_is_a(key->pkey, "EC")) {
        return choose_ecdsa(key, bits);
    }
    const char *type = EVP_PKEY_get0_type_name(key->pkey);
    return fail(MLSS_E_KEY, "%s keys %s; use an Ed25519, Ed448, RSA or ECDSA key",
                type != NULL ? type : "such",
                EVP_PKEY_can_sign(key->pkey) ? "are not supported" : "cannot make signatures");
}

/* One key has one fingerprint, however its file spells the point and the curve. */
static bool respell(EVP_PKEY *pkey) {
    char curve[64];
    if (!(EVP_PKEY_is_a(pkey, "EC") || EVP_PKEY_is_a(pkey, "SM2")) ||
        EVP_PKEY_get_group_name(pkey, curve, sizeof curve, NULL) != 1) {
        return evp_memory_status() == MLSS_OK;
    }
    return EVP_PKEY_set_utf8_string_param(pkey, OSSL_PKEY_PARAM_EC_POINT_CONVERSION_FORMAT,
                                          "uncompressed") == 1 &&
           EVP_PKEY_set_utf8_string_param(pkey, OSSL_PKEY_PARAM_EC_ENCODING, "named_curve") == 1;
}

mlss_status evp_encode_public(EVP_PKEY *pkey, buf *out) {
    unsigned char *der = NULL;
    int size = respell(pkey) ? i2d_PUBKEY(pkey, &der) : 0;
    if (size <= 0 || der == NULL) {
        return evp_fail("encode this key");
    }
    buf_add(out, der, (size_t)size);
    OPENSSL_free(der);
    return buf_status(out);
}

static mlss_status identify(evp_key *key) {
    TRY(choose_algorithm(key));
    char algorithm[KEY_ALGORITHM_MAX + 1];
    (void)snprintf(algorithm, sizeof algorithm, "%s%s%s", key->family, key->hash != NULL ? "-" : "",
                   key->hash != NULL ? key->hash : "");
    int limit = EVP_PKEY_get_size(key->pkey);
    key->base.signature_limit = (size_t)limit;
    buf der = {0};
    mlss_status status = limit > 0 ? evp_encode_public(key->pkey, &der) : evp_fail("use this key");
    if (status == MLSS_OK) {
        status = key_set_identity(&key->base, algorithm, buf_view(&der));
    }
    buf_free(&der);
    return status;
}

mlss_status evp_key_new(EVP_PKEY *pkey, bool can_sign, mlss_key **key) {
    evp_key *made = key_new(&evp_backend, sizeof *made);
    if (made == NULL) {
        EVP_PKEY_free(pkey);
        return fail_memory();
    }
    made->pkey = pkey;
    made->base.can_sign = can_sign;
    mlss_status status = identify(made);
    if (status != MLSS_OK) {
        mlss_key_free(&made->base);
        return status;
    }
    *key = &made->base;
    return MLSS_OK;
}
