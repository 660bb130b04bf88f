/* Why a key did not decode. OpenSSL's decoders fail in the same way for every cause. */
#ifndef MLSS_KEY_EVP_EXPLAIN_H
#define MLSS_KEY_EVP_EXPLAIN_H

#include "base/bytes.h"

/* `data` is DER, or one PEM block. `passphrase` is NULL if none was asked for. It always fails. */
mlss_status evp_explain(const char *path, span data, const buf *passphrase);

#endif
