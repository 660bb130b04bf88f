/* Signing and verifying through OpenSSL. The key alone decides the algorithm. */
#include "key/evp.h"

#include "key/evp_types.h"

#include <openssl/core_names.h>
#include <openssl/provider.h>
#include <openssl/rsa.h>
#include <openssl/x509.h>
#include <stdio.h>

#define CURVE_MIN_BITS 256
#define SECURITY_MIN_BITS 112     /* those of RSA_MIN_BITS */
#define SM2_ID "1234567812345678" /* the customary one, which OpenSSL does not always assume */

typedef struct evp_key {
    mlss_key base;
    EVP_PKEY *pkey;
    EVP_PKEY *public_half; /* `pkey` again, or a copy in software if a provider holds that */
    const char *family;    /* NULL for a type that goes by its OID */
    const char *hash;      /* NULL for a type that takes the message itself */
    bool sets_salt;        /* an RSA-PSS key with no parameters of its own */
    bool fixed_size;       /* of its signatures */
} evp_key;

static const char *provider_of(const EVP_PKEY *pkey) {
    const OSSL_PROVIDER *provider = EVP_PKEY_get0_provider(pkey);
    return provider != NULL ? OSSL_PROVIDER_get0_name(provider) : "default";
}

static bool start(const evp_key *key, EVP_MD_CTX *context, bool to_sign) {
    EVP_PKEY *pkey = to_sign ? key->pkey : key->public_half;
    char query[128];
    (void)snprintf(query, sizeof query, "?provider=%s", provider_of(pkey));
    EVP_PKEY_CTX *settings = NULL;
    int ok = (to_sign ? EVP_DigestSignInit_ex : EVP_DigestVerifyInit_ex)(
        context, &settings, key->hash, NULL, query, pkey, NULL);
    if (ok == 1 && EVP_PKEY_is_a(pkey, "SM2")) {
        return EVP_PKEY_CTX_set1_id(settings, SM2_ID, sizeof SM2_ID - 1) > 0;
    }
    return ok == 1 && (!key->sets_salt ||
                       EVP_PKEY_CTX_set_rsa_pss_saltlen(settings, RSA_PSS_SALTLEN_DIGEST) > 0);
}

static mlss_status check(const evp_key *key, span message, span signature) {
    /* OpenSSL would take an RSA-PSS signature that has lost its leading zeros. */
    size_t limit = key->base.signature_limit;
    if (signature.size > limit || (signature.size < limit && key->fixed_size)) {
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
    /* Most files store both halves, and OpenSSL signs even if they do not agree. */
    bool derives_public_half = EVP_PKEY_is_a(key->pkey, "ED25519") && key->pkey == key->public_half;
    if (derives_public_half || check(key, message, span_of(signature, *size)) == MLSS_OK) {
        return MLSS_OK;
    }
    return fail(MLSS_E_KEY, "the private key is damaged%s: its own signature does not verify as %s",
                key->pkey != key->public_half ? ", or bound to another scheme" : "",
                key->base.identity.algorithm);
}

static mlss_status evp_sign(const mlss_key *key, span message, buf *out) {
    int wanted = EVP_PKEY_get_size(((const evp_key *)key)->pkey); /* a provider may ask for more */
    size_t size = MAX(key->signature_limit, (size_t)MAX(wanted, 0));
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
    EVP_PKEY_free(((evp_key *)key)->public_half);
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
    int binding = EVP_PKEY_get_default_digest_name(key->public_half, name, sizeof name);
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
    if (EVP_PKEY_get_group_name(key->public_half, curve, sizeof curve, NULL) != 1) {
        return fail(MLSS_E_KEY, "an ECDSA key must be on a named curve, such as P-256");
    }
    key->family = "ecdsa";
    key->hash = bits <= 256 ? "sha256" : bits <= 384 ? "sha384" : "sha512";
    return MLSS_OK;
}

static mlss_status choose_other(evp_key *key) {
    const EVP_PKEY *pkey = key->public_half;
    const char *type = EVP_PKEY_get0_type_name(pkey);
    type = type != NULL ? type : "such";
    if (EVP_PKEY_is_a(pkey, "SM2")) {
        key->family = "sm2";
        key->hash = "sm3";
    } else if (EVP_PKEY_is_a(pkey, "DSA")) {
        key->family = "dsa";
        key->hash = "sha256";
    } else if (!EVP_PKEY_can_sign(pkey)) {
        return fail(MLSS_E_KEY,
                    "%s keys cannot make signatures; use an Ed25519, Ed448, RSA or ECDSA key",
                    type);
    }
    int strength = EVP_PKEY_get_security_bits(pkey);
    if (strength < SECURITY_MIN_BITS) {
        return fail(MLSS_E_KEY, "this %s key is too weak: it has %d bits of security, and needs %d",
                    type, MAX(strength, 0), SECURITY_MIN_BITS);
    }
    return MLSS_OK;
}

static mlss_status choose_algorithm(evp_key *key) {
    const EVP_PKEY *pkey = key->public_half;
    int bits = EVP_PKEY_get_bits(pkey);
    if (EVP_PKEY_is_a(pkey, "RSA") || EVP_PKEY_is_a(pkey, "RSA-PSS")) {
        key->family = "rsa-pkcs1";
        key->hash = "sha256";
        key->fixed_size = true;
        TRY(key_check_rsa_bits((uint64_t)bits));
        return EVP_PKEY_is_a(pkey, "RSA") ? MLSS_OK : choose_pss(key);
    }
    return EVP_PKEY_is_a(pkey, "EC") ? choose_ecdsa(key, bits) : choose_other(key);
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

X509 *evp_read_certificate(span der) {
    X509 *certificate = X509_new_ex(NULL, IN_SOFTWARE);
    if (certificate != NULL && d2i_X509(&certificate, &der.data, (long)der.size) == NULL) {
        X509_free(certificate); /* OpenSSL has left it NULL if it freed it */
        return NULL;
    }
    return certificate;
}

/* A provider need only sign. The rest goes as it will for someone with the public key alone. */
static mlss_status find_public_half(evp_key *key) {
    if (strcmp(provider_of(key->pkey), "default") == 0) {
        key->public_half = EVP_PKEY_up_ref(key->pkey) == 1 ? key->pkey : NULL;
    } else {
        unsigned char *der = NULL;
        int size = i2d_PUBKEY(key->pkey, &der);
        const unsigned char *at = der;
        key->public_half = size > 0 ? d2i_PUBKEY_ex(NULL, &at, size, NULL, IN_SOFTWARE) : NULL;
        OPENSSL_free(der);
    }
    return key->public_half != NULL ? MLSS_OK : evp_fail("get the public half of this key");
}

static mlss_status identify(evp_key *key, buf *der) {
    TRY(find_public_half(key));
    TRY(choose_algorithm(key));
    TRY(evp_encode_public(key->public_half, der));
    int limit = EVP_PKEY_get_size(key->public_half);
    char algorithm[KEY_ALGORITHM_MAX + 1], oid[OID_TEXT_SIZE];
    if (limit <= 0 || (key->family == NULL && !evp_type_oid(buf_view(der), oid))) {
        return evp_fail("describe this key");
    }
    key->base.signature_limit = (size_t)limit;
    if (key->family != NULL) {
        (void)snprintf(algorithm, sizeof algorithm, "%s-%s", key->family, key->hash);
    } else {
        const evp_type *type = evp_type_find(oid);
        (void)snprintf(algorithm, sizeof algorithm, "%s%s",
                       type != NULL ? type->name : "oid:", type != NULL ? "" : oid);
    }
    return key_set_identity(&key->base, algorithm, buf_view(der));
}

mlss_status evp_key_new(EVP_PKEY *pkey, bool can_sign, mlss_key **key) {
    evp_key *made = key_new(&evp_backend, sizeof *made);
    if (made == NULL) {
        EVP_PKEY_free(pkey);
        return fail_memory();
    }
    made->pkey = pkey;
    made->base.can_sign = can_sign;
    buf der = {0};
    mlss_status status = identify(made, &der);
    buf_free(&der);
    if (status != MLSS_OK) {
        mlss_key_free(&made->base);
        return status;
    }
    *key = &made->base;
    return MLSS_OK;
}
