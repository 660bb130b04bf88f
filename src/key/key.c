/* What is the same for every kind of key. */
#include "key/backend.h"
#include "key/evp_error.h"

#include <inttypes.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>

void *key_new(const key_backend *backend, size_t size) {
    mlss_key *key = calloc(1, size);
    if (key != NULL) {
        key->backend = backend;
    }
    return key;
}

void revocations_free(revocations *list) {
    buf_free(&list->path);
    buf_free(&list->keys);
    buf_free(&list->krl);
}

void mlss_key_free(mlss_key *key) {
    if (key == NULL) {
        return;
    }
    if (key->backend->release != NULL) {
        key->backend->release(key);
    }
    buf_free(&key->public_key);
    buf_free(&key->certificates);
    revocations_free(&key->revoked);
    free(key);
}

mlss_status key_fingerprint(span public_key, digest *fingerprint) {
    (void)ERR_set_mark();
    int ok =
        EVP_Digest(public_key.data, public_key.size, fingerprint->bytes, NULL, EVP_sha256(), NULL);
    mlss_status status = ok == 1 ? MLSS_OK : evp_settings_status();
    (void)ERR_pop_to_mark();
    return ok == 1 || status != MLSS_OK ? status : fail_memory();
}

void key_fingerprint_text(const digest *fingerprint, char text[FINGERPRINT_TEXT_SIZE]) {
    unsigned char base64[45];
    (void)EVP_EncodeBlock(base64, fingerprint->bytes, MLSS_DIGEST_SIZE);
    (void)snprintf(text, FINGERPRINT_TEXT_SIZE, "SHA256:%.43s", (const char *)base64);
}

mlss_status key_set_identity(mlss_key *key, const char *algorithm, span public_key) {
    TRY(key_fingerprint(public_key, &key->identity.fingerprint));
    (void)snprintf(key->identity.algorithm, sizeof key->identity.algorithm, "%s", algorithm);
    key_fingerprint_text(&key->identity.fingerprint, key->fingerprint);
    buf_span(&key->public_key, public_key);
    return buf_status(&key->public_key);
}

const key_identity *key_identify(const mlss_key *key) {
    return &key->identity;
}

const char *mlss_key_fingerprint(const mlss_key *key) {
    return key->fingerprint;
}

size_t key_signature_limit(const mlss_key *key) {
    return key->signature_limit;
}

mlss_status key_check_private(const mlss_key *key) {
    return key->can_sign ? MLSS_OK
                         : fail(MLSS_E_KEY, "this key can only verify; sign with a private key");
}

mlss_status key_check_rsa_bits(uint64_t bits) {
    if (bits < RSA_MIN_BITS || bits > RSA_MAX_BITS) {
        return fail(MLSS_E_KEY, "an RSA key must have %d to %d bits, not %" PRIu64, RSA_MIN_BITS,
                    RSA_MAX_BITS, bits);
    }
    return MLSS_OK;
}

static span never_null(span s) {
    return s.size > 0 ? s : span_text("");
}

mlss_status key_sign(const mlss_key *key, span message, buf *out) {
    TRY(key_check_private(key));
    return key->backend->sign(key, never_null(message), out);
}

bool key_can_admit(const mlss_key *key) {
    return key->backend->verify != NULL;
}

mlss_status key_verify(const mlss_key *key, span message, span signature, key_identity *who,
                       buf *signer) {
    if (!key_can_admit(key)) {
        return fail_signature();
    }
    key_identity found = key->identity;
    TRY(key->backend->verify(key, never_null(message), never_null(signature), &found, signer));
    *who = found;
    return MLSS_OK;
}

void secret_free(buf *secret) {
    if (secret->data != NULL) {
        OPENSSL_cleanse(secret->data, secret->size);
    }
    buf_free(secret);
}

mlss_status key_at_line(mlss_status status, const char *path, size_t line) {
    if (status != MLSS_E_KEY) {
        return status;
    }
    return line > 0 ? fail(status, "%s, line %zu: %s", path, line, mlss_last_error())
                    : fail(status, "%s: %s", path, mlss_last_error());
}

mlss_status key_ask_passphrase(const key_file *file, buf *passphrase) {
    char *room = buf_extend(passphrase, PASSPHRASE_MAX + 1);
    if (room == NULL) {
        return fail_memory();
    }
    int length = file->ask != NULL ? file->ask(file->ask_arg, room, PASSPHRASE_MAX) : -1;
    if (length < 0 || length > PASSPHRASE_MAX) {
        return fail(MLSS_E_KEY, "%s is encrypted, and no passphrase was given", file->path);
    }
    OPENSSL_cleanse(room + length, passphrase->size - (size_t)length);
    passphrase->size = (size_t)length;
    return MLSS_OK;
}
