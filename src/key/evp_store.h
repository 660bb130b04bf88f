/* Keys through OpenSSL's store, which reaches those of any provider that its settings activate. */
#ifndef MLSS_KEY_EVP_STORE_H
#define MLSS_KEY_EVP_STORE_H

#include "base/bytes.h"

#include <openssl/pem.h>

typedef struct store_request {
    const char *name; /* for messages */
    bool to_sign;
    pem_password_cb *ask;
    void *ask_arg;
    buf *certificates; /* gets those of the key, as mlss_key has them */
} store_request;

/* The length of the scheme that starts `path`, as "pkcs11" starts "pkcs11:object=a", or 0. */
size_t store_scheme_length(const char *path);

mlss_status store_load_uri(const store_request *request, const char *uri, EVP_PKEY **pkey);

/* `data` is what a key's file holds. */
mlss_status store_load_bytes(const store_request *request, span data, EVP_PKEY **pkey);

#endif
