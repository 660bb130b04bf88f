/* Keys that OpenSSL holds. */
#ifndef MLSS_KEY_EVP_H
#define MLSS_KEY_EVP_H

#include "key/backend.h"
#include "key/evp_error.h"

#include <openssl/evp.h>

/* A property query for all but a provider's own private keys, which alone need its hardware. */
#define IN_SOFTWARE "?provider=default"

/* Takes over `pkey`, even on failure. Refuses a key that is weak or cannot sign. */
mlss_status evp_key_new(EVP_PKEY *pkey, bool can_sign, mlss_key **key);

/* Appends the SubjectPublicKeyInfo in DER, with a named curve and an uncompressed point. */
mlss_status evp_encode_public(EVP_PKEY *pkey, buf *out);

/* NULL if it is not one. */
X509 *evp_read_certificate(span der);

/* NULL for another kind of key. */
const EVP_PKEY *evp_key_get(const mlss_key *key);

/* Leaves `*key` NULL, and succeeds, if no PEM block is labelled as a key or a certificate. */
mlss_status evp_load(const key_file *file, bool is_der, mlss_key **key);

mlss_status evp_load_uri(const key_file *file, const char *uri, mlss_key **key);

/* The key, however weak, in DER or in one PEM block. */
mlss_status evp_read_public(const key_file *file, bool is_der, EVP_PKEY **pkey);

#endif
