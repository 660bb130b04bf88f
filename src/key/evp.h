/* Keys that OpenSSL holds. */
#ifndef MLSS_KEY_EVP_H
#define MLSS_KEY_EVP_H

#include "key/backend.h"

#include <openssl/evp.h>

/* Calls into OpenSSL stand between these two, which leave its error queue as the caller had it.
 * evp_leave returns `status`, or MLSS_E_MEMORY if a failure came from an allocation. */
void evp_enter(void);
mlss_status evp_leave(mlss_status status);

/* Fails with `what` and OpenSSL's reason. */
mlss_status evp_fail(const char *what);

/* Takes over `pkey`, even on failure. Refuses a key that is weak or cannot sign. */
mlss_status evp_key_new(EVP_PKEY *pkey, bool can_sign, mlss_key **key);

/* NULL for another kind of key. */
const EVP_PKEY *evp_key_get(const mlss_key *key);

/* Leaves `*key` NULL, and succeeds, if no block is labelled as a key or a certificate. */
mlss_status evp_load_pem(const key_file *file, mlss_key **key);

mlss_status evp_load_der(const key_file *file, mlss_key **key);

#endif
