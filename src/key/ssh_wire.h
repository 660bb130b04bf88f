/* OpenSSH's binary formats, from its PROTOCOL.key, PROTOCOL.certkeys and PROTOCOL.sshsig. */
#ifndef MLSS_KEY_SSH_WIRE_H
#define MLSS_KEY_SSH_WIRE_H

#include "key/key.h"

#define SSH_NAMESPACE "mlss"

/* It points into the bytes that were parsed. */
typedef struct ssh_public {
    span blob;
    span type;
    const char *plain_type; /* differs from `type` for a certificate */
    span fields;            /* the key itself, without the type or the rest of a certificate */
    bool certificate;
} ssh_public;

/* Whether `word` names a type of key or certificate, usable or not. */
bool ssh_is_type(span word);

/* MLSS_E_KEY for a key that is damaged, weak, or of an unknown type. */
mlss_status ssh_public_parse(span blob, ssh_public *key);

/* Whether both are the same key, with or without a certificate. */
bool ssh_public_same(const ssh_public *a, const ssh_public *b);

mlss_status ssh_public_identify(const ssh_public *key, key_identity *identity);

/* Appends "TYPE BASE64", as in a .pub file. */
void ssh_public_text(const ssh_public *key, buf *out);

/* Reads the part of a private key that is never encrypted. */
bool ssh_private_parse(span file, span *public_blob, bool *encrypted);

/* MLSS_UNAUTHENTIC unless every field that the signature does not cover has its one right form. */
mlss_status ssh_signature_parse(span signature, ssh_public *signer);

#endif
