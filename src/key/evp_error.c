#include "key/evp_error.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/provider.h>

#define SETTINGS "see openssl.cnf, or the file that OPENSSL_CONF names"

void evp_enter(void) {
    (void)ERR_set_mark();
    errno = 0;
}

mlss_status evp_memory_status(void) {
    bool no_memory =
        errno == ENOMEM || ERR_GET_REASON(ERR_peek_last_error()) == ERR_R_MALLOC_FAILURE;
    return no_memory ? fail_memory() : MLSS_OK;
}

mlss_status evp_settings_status(void) {
    EVP_MD *md = EVP_MD_fetch(NULL, "SHA2-256", NULL);
    bool works = md != NULL;
    EVP_MD_free(md);
    if (works) {
        return MLSS_OK;
    }
    TRY(evp_memory_status());
    if (EVP_default_properties_is_fips_enabled(NULL)) {
        return fail(MLSS_E_KEY, "OpenSSL is set to FIPS mode (fips=yes), but no FIPS provider is "
                                "loaded; " SETTINGS);
    }
    return fail(MLSS_E_KEY, "OpenSSL's settings leave it no provider, even for SHA-256; " SETTINGS);
}

static mlss_status find_cause(mlss_status status) {
    TRY(evp_memory_status());
    if (status != MLSS_E_KEY && status != MLSS_E_USAGE) {
        return status;
    }
    TRY(evp_settings_status());
    if (EVP_default_properties_is_fips_enabled(NULL)) {
        return fail(status, "%s (OpenSSL is in FIPS mode, which forbids many keys and ciphers)",
                    mlss_last_error());
    }
    if (!OSSL_PROVIDER_available(NULL, "default")) {
        return fail(status, "%s (OpenSSL's default provider is not active; " SETTINGS ")",
                    mlss_last_error());
    }
    return status;
}

mlss_status evp_leave(mlss_status status) {
    status = status != MLSS_OK ? find_cause(status) : MLSS_OK;
    (void)ERR_pop_to_mark();
    return status;
}

mlss_status evp_fail(const char *what) {
    const char *detail = "";
    int flags = 0;
    const char *reason = ERR_reason_error_string(ERR_peek_last_error_data(&detail, &flags));
    bool detailed = (flags & ERR_TXT_STRING) != 0 && detail[0] != 0;
    if (reason != NULL && detailed) {
        return fail(MLSS_E_KEY, "OpenSSL could not %s: %s (%s)", what, reason, detail);
    }
    return fail(MLSS_E_KEY, "OpenSSL could not %s: %s", what,
                reason != NULL ? reason
                : detailed     ? detail
                               : "it gave no reason");
}
