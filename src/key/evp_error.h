/* OpenSSL's failures, put down to their true cause. */
#ifndef MLSS_KEY_EVP_ERROR_H
#define MLSS_KEY_EVP_ERROR_H

#include "base/status.h"

/* Calls into OpenSSL stand between these two, which leave its error queue as the caller had it.
 * evp_leave returns `status`, but blames a failure on memory or OpenSSL's settings if it should. */
void evp_enter(void);
mlss_status evp_leave(mlss_status status);

/* MLSS_E_MEMORY if an allocation has failed since evp_enter, where OpenSSL only answers "no". */
mlss_status evp_memory_status(void);

/* MLSS_E_KEY if OpenSSL is set up so that it can do nothing at all. */
mlss_status evp_settings_status(void);

/* Fails with `what` and OpenSSL's reason. */
mlss_status evp_fail(const char *what);

#endif
