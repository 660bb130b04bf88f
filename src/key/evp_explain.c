#include "key/evp_explain.h"

#include "key/armor.h"
#include "key/evp.h"
#include "key/evp_types.h"

#include <openssl/err.h>
#include <openssl/pkcs12.h>
#include <stdio.h>

#define CIPHER_NAME_SIZE 80

static mlss_status fail_passphrase(const char *path) {
    return fail(MLSS_E_KEY, "wrong passphrase for %s", path);
}

static mlss_status fail_cipher(const char *path, const char *cipher) {
    if (EVP_default_properties_is_fips_enabled(NULL)) {
        return fail(MLSS_E_KEY, "%s is encrypted with %s, which is not available", path, cipher);
    }
    return fail(MLSS_E_KEY,
                "%s is encrypted with %s, which OpenSSL lacks or keeps in its legacy provider; "
                "encrypt it anew with `openssl pkey -provider legacy -provider default -aes256`",
                path, cipher);
}

static mlss_status explain_type(const char *path, const char *oid) {
    if (oid != NULL && evp_type_check(oid) != MLSS_OK) {
        return fail(MLSS_E_KEY, "cannot use %s: %s", path, mlss_last_error());
    }
    return fail(MLSS_E_KEY, "%s is damaged, or holds no key that OpenSSL can read", path);
}

/* A traditional key names its cipher in a header, and derives the cipher's key with MD5. */
static mlss_status explain_traditional(const char *path, span header) {
    (void)span_cut(&header, " ");
    span name = span_cut(&header, ",\n");
    char text[CIPHER_NAME_SIZE];
    (void)snprintf(text, sizeof text, "%.*s", (int)name.size, name.data);
    EVP_CIPHER *cipher = EVP_CIPHER_fetch(NULL, text, NULL);
    EVP_MD *md5 = EVP_MD_fetch(NULL, "MD5", NULL);
    mlss_status status = cipher == NULL ? fail_cipher(path, text)
                         : md5 == NULL  ? fail_cipher(path, "MD5")
                                        : fail_passphrase(path);
    EVP_CIPHER_free(cipher);
    EVP_MD_free(md5);
    return status;
}

static mlss_status fail_scheme(const char *path, const X509_SIG *sealed) {
    const X509_ALGOR *scheme = NULL;
    X509_SIG_get0(sealed, &scheme, NULL);
    PBE2PARAM *inner = OBJ_obj2nid(scheme->algorithm) == NID_pbes2
                           ? ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(PBE2PARAM), scheme->parameter)
                           : NULL;
    char name[2 * CIPHER_NAME_SIZE] = "";
    (void)OBJ_obj2txt(name, CIPHER_NAME_SIZE, (inner ? inner->encryption : scheme)->algorithm, 0);
    if (inner != NULL) {
        char *end = stpcpy(name + strlen(name), " under ");
        (void)OBJ_obj2txt(end, CIPHER_NAME_SIZE / 2, inner->keyfunc->algorithm, 0);
    }
    PBE2PARAM_free(inner);
    return fail_cipher(path, name);
}

/* Only a cipher that has run can say that the passphrase is wrong. */
static mlss_status explain_sealed(const char *path, const X509_SIG *sealed, const buf *passphrase) {
    PKCS8_PRIV_KEY_INFO *plain =
        PKCS8_decrypt(sealed, (const char *)passphrase->data, (int)passphrase->size);
    if (plain == NULL) {
        unsigned long error = ERR_peek_last_error();
        bool ran = ERR_GET_LIB(error) == ERR_LIB_PKCS12 &&
                   (ERR_GET_REASON(error) == PKCS12_R_PKCS12_CIPHERFINAL_ERROR ||
                    ERR_GET_REASON(error) == PKCS12_R_DECODE_ERROR);
        return ran ? fail_passphrase(path) : fail_scheme(path, sealed);
    }
    const ASN1_OBJECT *type = NULL;
    char oid[OID_TEXT_SIZE];
    bool named = PKCS8_pkey_get0(&type, NULL, NULL, NULL, plain) == 1 &&
                 OBJ_obj2txt(oid, sizeof oid, type, 1) > 0;
    PKCS8_PRIV_KEY_INFO_free(plain);
    return explain_type(path, named ? oid : NULL);
}

static mlss_status explain_der(const char *path, span der, const buf *passphrase) {
    if (passphrase == NULL) {
        char oid[OID_TEXT_SIZE];
        return explain_type(path, evp_type_oid(der, oid) ? oid : NULL);
    }
    X509_SIG *sealed = d2i_X509_SIG(NULL, &der.data, (long)der.size);
    mlss_status status =
        sealed != NULL ? explain_sealed(path, sealed, passphrase) : fail_passphrase(path);
    X509_SIG_free(sealed);
    return status;
}

mlss_status evp_explain(const char *path, span data, const buf *passphrase) {
    TRY(evp_memory_status());
    armor_block block;
    if (!span_starts(data, span_text("-----BEGIN ")) || !armor_next(&data, &block)) {
        return explain_der(path, data, passphrase);
    }
    span header = span_from(block.body, "DEK-Info: ");
    if (header.size > 0) {
        return explain_traditional(path, header);
    }
    buf der = {0};
    if (!buf_reserve(&der, block.body.size + 4)) {
        return fail_memory();
    }
    bool whole = base64_decode(block.body, &der);
    mlss_status status = explain_der(path, whole ? buf_view(&der) : span_text(""), passphrase);
    secret_free(&der);
    return status;
}
