/* What the three kinds of key share: OpenSSL's, OpenSSH's and the caller's own. */
#ifndef MLSS_KEY_BACKEND_H
#define MLSS_KEY_BACKEND_H

#include "key/key.h"

#define RSA_MIN_BITS 2048
#define RSA_MAX_BITS 16384
#define PASSPHRASE_MAX 1023

/* sign and verify are as key_sign and key_verify, but `who` is already the key's own identity.
 * A list of revoked keys has none of the three. */
typedef struct key_backend {
    mlss_status (*sign)(const mlss_key *key, span message, buf *out);
    mlss_status (*verify)(const mlss_key *key, span message, span signature, key_identity *who,
                          buf *signer);
    void (*release)(mlss_key *key); /* what the key points at, and not the key itself */
} key_backend;

typedef struct revocations {
    buf path;
    buf keys; /* for each, its line or 0 as a varint, and its plain form (plain.h) as a string */
    buf krl;  /* the whole file, if it is one */
} revocations;

void revocations_free(revocations *list);

/* The first member of each back end's own struct. */
struct mlss_key {
    const key_backend *backend;
    key_identity identity;
    char fingerprint[FINGERPRINT_TEXT_SIZE];
    size_t signature_limit;
    bool can_sign;
    buf public_key;      /* DER, OpenSSH's wire form with any certificate, or the caller's bytes */
    buf certificates;    /* the X.509 ones in the key's file, each as a string of DER */
    revocations revoked; /* what this key refuses, whichever key admits it */
};

/* `size` zeroed bytes that start with an mlss_key, or NULL. */
void *key_new(const key_backend *backend, size_t size);

mlss_status key_fingerprint(span public_key, digest *fingerprint);

/* Sets the identity, the text of the fingerprint, and the public key. */
mlss_status key_set_identity(mlss_key *key, const char *algorithm, span public_key);

mlss_status key_check_rsa_bits(uint64_t bits);

#define fail_signature() fail(MLSS_UNAUTHENTIC, "the signature does not verify under this key")

/* Wipes and frees. A buffer that grew has left copies behind, so reserve all of it first. */
void secret_free(buf *secret);

/* A key file on its way to becoming a key. */
typedef struct key_file {
    const char *path;
    span content; /* DER as it is, or text with every line trimmed and ended by LF */
    bool to_sign;
    mlss_passphrase_fn ask;
    void *ask_arg;
} key_file;

/* Returns `status`. If that is MLSS_E_KEY, the message gets the file and any line but 0. */
mlss_status key_at_line(mlss_status status, const char *path, size_t line);

/* Fills an empty buffer, which the caller must wipe. */
mlss_status key_ask_passphrase(const key_file *file, buf *passphrase);

#endif
