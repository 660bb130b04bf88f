/* The underlying signature scheme: the paper's Sign and Verify. */
#ifndef MLSS_KEY_KEY_H
#define MLSS_KEY_KEY_H

#include "base/bytes.h"

#define KEY_ALGORITHM_MAX 64
#define FINGERPRINT_TEXT_SIZE 51 /* "SHA256:", 43 of base64, and a NUL */

typedef struct key_identity {
    char algorithm[KEY_ALGORITHM_MAX + 1];
    digest fingerprint;
} key_identity;

/* All zero for an allowed-signers file, whose key is known only once it has verified. */
const key_identity *key_identify(const mlss_key *key);

void key_fingerprint_text(const digest *fingerprint, char text[FINGERPRINT_TEXT_SIZE]);

/* MLSS_E_KEY unless the key can sign. It lets a caller fail before long work. */
mlss_status key_check_private(const mlss_key *key);

/* No signature of this key is longer. */
size_t key_signature_limit(const mlss_key *key);

/* Appends the signature of `message` to `out`. */
mlss_status key_sign(const mlss_key *key, span message, buf *out);

/* MLSS_OK for a valid signature and MLSS_UNAUTHENTIC for any other bytes. Any other status means
 * that the check could not be made. With MLSS_OK, `who` is the key that verified, and the signer's
 * name is appended to `signer` if the key has one. */
mlss_status key_verify(const mlss_key *key, span message, span signature, key_identity *who,
                       buf *signer);

/* False for a list of revoked keys. */
bool key_can_admit(const mlss_key *key);

/* `who` made `signature`, by one of the keys. MLSS_UNAUTHENTIC if any of them revokes that signer,
 * a certificate of it, or an authority above it. */
mlss_status key_check_revoked(const mlss_key *const *keys, size_t count, span signature,
                              const key_identity *who);

/* Names another tool's key or signature, such as "a minisign signature", or returns NULL. */
const char *key_foreign_kind(span file);

#endif
