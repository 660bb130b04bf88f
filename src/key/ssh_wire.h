/* OpenSSH's binary formats, from its PROTOCOL.key, PROTOCOL.certkeys and PROTOCOL.sshsig. */
#ifndef MLSS_KEY_SSH_WIRE_H
#define MLSS_KEY_SSH_WIRE_H

#include "key/key.h"

#define SSH_NAMESPACE "mlss"

#define SSH_PRIVATE_LABEL "OPENSSH PRIVATE KEY"
#define SSH_TYPE_MAX 57 /* what "sshsig:" leaves of an algorithm's name */

span ssh_string(cursor *c);
void ssh_add_string(buf *out, span s);

/* It points into the bytes that were parsed. */
typedef struct ssh_public {
    span blob;
    span type;
    char plain_type[SSH_TYPE_MAX + 1]; /* differs from `type` for a certificate */
    span fields; /* the key itself, without the type or the rest of a certificate */
    bool certificate;
} ssh_public;

/* Whether `word` names a type of key or certificate whose fields we know, usable or not. */
bool ssh_is_known_type(span word);

/* MLSS_E_KEY for a key that is damaged. Of an unknown type, it takes a key but no certificate. */
mlss_status ssh_public_read(span blob, ssh_public *key);

/* The same, but it also refuses a key that is not fit to use. */
mlss_status ssh_public_parse(span blob, ssh_public *key);

/* Appends the key's plain form: see plain.h. */
void ssh_public_plain(const ssh_public *key, buf *out);

typedef struct ssh_certificate {
    uint64_t serial;
    span id;
    ssh_public authority;
} ssh_certificate;

/* It checks no signature. */
mlss_status ssh_certificate_read(const ssh_public *key, ssh_certificate *certificate);

/* Whether both are the same key, with or without a certificate. */
bool ssh_public_same(const ssh_public *a, const ssh_public *b);

mlss_status ssh_public_identify(const ssh_public *key, key_identity *identity);

/* Appends "TYPE BASE64", as in a .pub file. */
void ssh_public_text(const ssh_public *key, buf *out);

/* Reads the part of a private key that is never encrypted. */
bool ssh_private_parse(span file, span *public_blob, bool *encrypted);

typedef struct ssh_signature {
    ssh_public signer;
    span hash;        /* of the message: "sha256" or "sha512" */
    span type, value; /* of the signature proper */
} ssh_signature;

/* MLSS_UNAUTHENTIC unless every field that the signature does not cover has its one right form. */
mlss_status ssh_signature_parse(span bytes, ssh_signature *signature);

#endif
