/* Checking an SSHSIG through OpenSSL, for where ssh-keygen will not start: under a uid with no
 * passwd entry, as in many containers. */
#include "key/armor.h"
#include "key/plain.h"
#include "key/ssh.h"

#include <openssl/ec.h>

static const char *const hashes[][2] = {
    {"ssh-ed25519", NULL},
    {"rsa-sha2-256", "SHA256"},
    {"rsa-sha2-512", "SHA512"},
    {"ecdsa-sha2-nistp256", "SHA256"},
    {"ecdsa-sha2-nistp384", "SHA384"},
    {"ecdsa-sha2-nistp521", "SHA512"},
};

static const char *const *row_of(const ssh_signature *s) {
    for (size_t i = 0; i < COUNT_OF(hashes); i++) {
        if (span_is(s->type, hashes[i][0])) {
            return hashes[i];
        }
    }
    return NULL;
}

bool ssh_can_verify_directly(const ssh_signature *s) {
    return !s->signer.certificate && row_of(s) != NULL;
}

static mlss_status add_signed_bytes(const ssh_signature *s, span message, buf *out) {
    uint8_t hash[EVP_MAX_MD_SIZE];
    size_t size = 0;
    if (EVP_Q_digest(NULL, span_is(s->hash, "sha256") ? "SHA256" : "SHA512", IN_SOFTWARE,
                     message.data, message.size, hash, &size) != 1) {
        return evp_fail("hash the message");
    }
    buf_text(out, "SSHSIG");
    ssh_add_string(out, span_text(SSH_NAMESPACE));
    ssh_add_string(out, span_text(""));
    ssh_add_string(out, s->hash);
    ssh_add_string(out, span_of(hash, size));
    return buf_status(out);
}

static BIGNUM *take_positive(cursor *c) {
    span bytes = ssh_string(c);
    return bytes.size > 0 && bytes.data[0] < 0x80 ? BN_bin2bn(bytes.data, (int)bytes.size, NULL)
                                                  : NULL;
}

/* Two mpints as DER. It adds nothing if they are malformed. */
static void add_ecdsa_value(span value, buf *out) {
    cursor c = cursor_on(value);
    BIGNUM *r = take_positive(&c);
    BIGNUM *s = take_positive(&c);
    ECDSA_SIG *pair = ECDSA_SIG_new();
    if (pair != NULL && cursor_done(&c) && ECDSA_SIG_set0(pair, r, s) == 1) {
        r = s = NULL;
        unsigned char *der = NULL;
        int size = i2d_ECDSA_SIG(pair, &der);
        buf_add(out, der, (size_t)MAX(size, 0));
        OPENSSL_free(der);
    }
    ECDSA_SIG_free(pair);
    BN_free(r);
    BN_free(s);
}

static mlss_status check(const char *hash, span plain, span signed_bytes, span value) {
    EVP_PKEY *pkey = plain_to_evp(plain);
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    mlss_status status = MLSS_OK;
    if (pkey == NULL || context == NULL ||
        EVP_DigestVerifyInit_ex(context, NULL, hash, NULL, IN_SOFTWARE, pkey, NULL) != 1) {
        status = evp_fail("verify with this key");
    } else if (EVP_DigestVerify(context, value.data, value.size, signed_bytes.data,
                                signed_bytes.size) != 1) {
        status = fail_signature();
    }
    EVP_MD_CTX_free(context);
    EVP_PKEY_free(pkey);
    return status;
}

mlss_status ssh_verify_directly(const ssh_signature *s, span message) {
    buf plain = {0};
    buf signed_bytes = {0};
    buf value = {0};
    evp_enter();
    ssh_public_plain(&s->signer, &plain);
    if (span_starts(s->type, span_text("ecdsa-"))) {
        add_ecdsa_value(s->value, &value);
    } else {
        buf_span(&value, s->value);
    }
    mlss_status status =
        plain.failed || value.failed ? fail_memory() : add_signed_bytes(s, message, &signed_bytes);
    if (status == MLSS_OK) {
        status = check(row_of(s)[1], buf_view(&plain), buf_view(&signed_bytes), buf_view(&value));
    }
    buf_free(&plain);
    buf_free(&signed_bytes);
    buf_free(&value);
    return evp_leave(status);
}
