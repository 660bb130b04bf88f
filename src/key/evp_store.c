#include "key/evp_store.h"

#include "key/evp_error.h"

#include <openssl/store.h>
#include <openssl/ui.h>
#include <stdio.h>
#include <strings.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define SCHEME_MAX 63

/* RFC 3986, section 3.1. Files go by their paths, and a single letter is a drive. */
size_t store_scheme_length(const char *path) {
    size_t length = strspn(path, LETTERS) > 0 ? strspn(path, LETTERS "0123456789+-.") : 0;
    bool is_uri = length > 1 && length <= SCHEME_MAX && path[length] == ':';
    return is_uri && strncasecmp(path, "file:", 5) != 0 ? length : 0;
}

static EVP_PKEY *key_of(const OSSL_STORE_INFO *info, buf *certificates) {
    switch (OSSL_STORE_INFO_get_type(info)) {
    case OSSL_STORE_INFO_PKEY:
        return OSSL_STORE_INFO_get1_PKEY(info);
    case OSSL_STORE_INFO_PUBKEY:
        return OSSL_STORE_INFO_get1_PUBKEY(info);
    case OSSL_STORE_INFO_CERT: {
        unsigned char *der = NULL;
        int size = i2d_X509(OSSL_STORE_INFO_get0_CERT(info), &der);
        buf_string(certificates, span_of(der, (size_t)MAX(size, 0)));
        OPENSSL_free(der);
        return size > 0 ? X509_get_pubkey(OSSL_STORE_INFO_get0_CERT(info)) : NULL;
    }
    default:
        return NULL;
    }
}

/* It stops at the first failure, since a token counts every try of a wrong PIN. */
static mlss_status read_store(const store_request *r, OSSL_STORE_CTX *store, EVP_PKEY **pkey) {
    if (store == NULL || (r->to_sign && OSSL_STORE_expect(store, OSSL_STORE_INFO_PKEY) != 1)) {
        return evp_fail("open it");
    }
    bool several = false;
    OSSL_STORE_INFO *info = NULL;
    while (!several && !OSSL_STORE_eof(store) && (info = OSSL_STORE_load(store)) != NULL) {
        EVP_PKEY *found = key_of(info, r->certificates);
        OSSL_STORE_INFO_free(info);
        if (*pkey == NULL) {
            *pkey = found;
        } else if (found != NULL) {
            several = EVP_PKEY_eq(*pkey, found) != 1;
            EVP_PKEY_free(found);
        }
    }
    TRY(buf_status(r->certificates));
    if (several) {
        return fail(MLSS_E_KEY, "it stands for several keys; name one of them");
    }
    if (*pkey == NULL && OSSL_STORE_error(store)) {
        return evp_fail("load it");
    }
    return *pkey != NULL ? MLSS_OK
                         : fail(MLSS_E_KEY, "it gives no %skey", r->to_sign ? "private " : "");
}

/* From `bio`, or from `uri` if that is NULL. */
static mlss_status load(const store_request *r, BIO *bio, const char *uri, EVP_PKEY **pkey) {
    UI_METHOD *ui = UI_UTIL_wrap_read_pem_callback(r->ask, 0);
    if (ui == NULL) {
        return fail_memory();
    }
    OSSL_STORE_CTX *store =
        bio != NULL ? OSSL_STORE_attach(bio, "file", NULL, NULL, ui, r->ask_arg, NULL, NULL, NULL)
                    : OSSL_STORE_open_ex(uri, NULL, NULL, ui, r->ask_arg, NULL, NULL, NULL);
    mlss_status status = read_store(r, store, pkey);
    (void)OSSL_STORE_close(store);
    UI_destroy_method(ui);
    if (status != MLSS_OK) {
        EVP_PKEY_free(*pkey);
        *pkey = NULL;
    }
    return status == MLSS_E_KEY ? fail(status, "cannot use %s: %s", r->name, mlss_last_error())
                                : status;
}

mlss_status store_load_uri(const store_request *request, const char *uri, EVP_PKEY **pkey) {
    char scheme[SCHEME_MAX + 1];
    (void)snprintf(scheme, sizeof scheme, "%.*s", (int)store_scheme_length(uri), uri);
    OSSL_STORE_LOADER *loader = OSSL_STORE_LOADER_fetch(NULL, scheme, NULL);
    if (loader == NULL) {
        return fail(MLSS_E_IO,
                    "cannot open key %s: No such file, and no active OpenSSL provider takes %s: "
                    "URIs; install %s, and activate it in openssl.cnf",
                    request->name, scheme,
                    strcmp(scheme, "pkcs11") == 0   ? "pkcs11-provider"
                    : strcmp(scheme, "handle") == 0 ? "tpm2-openssl"
                                                    : "one");
    }
    OSSL_STORE_LOADER_free(loader);
    return load(request, NULL, uri, pkey);
}

mlss_status store_load_bytes(const store_request *request, span data, EVP_PKEY **pkey) {
    BIO *bio = BIO_new_mem_buf(data.data, (int)data.size);
    mlss_status status = bio != NULL ? load(request, bio, NULL, pkey) : fail_memory();
    BIO_free(bio);
    return status;
}
