/* MLSS-Gen: making a key pair, and saving it. */
#include "base/file.h"
#include "key/evp.h"
#include "key/evp_types.h"

#include <openssl/ec.h>
#include <openssl/pem.h>
#include <openssl/pkcs12.h>
#include <stdlib.h>
#include <unistd.h>

#define RSA_DEFAULT_BITS 3072
#define PBKDF2_ROUNDS 600000 /* OpenSSL's own 2,048 do little against guessing */
#define PBKDF2_SALT_SIZE 16

static mlss_status generate_rsa(const char *size, EVP_PKEY **pkey) {
    unsigned long bits = RSA_DEFAULT_BITS;
    if (size != NULL) {
        bits = size[strspn(size, "0123456789")] == 0 ? strtoul(size, NULL, 10) : 0;
    }
    if (bits < RSA_MIN_BITS || bits > RSA_MAX_BITS) {
        return fail(MLSS_E_USAGE, "an RSA key must have %d to %d bits, as in rsa:%d", RSA_MIN_BITS,
                    RSA_MAX_BITS, RSA_DEFAULT_BITS);
    }
    *pkey = EVP_PKEY_Q_keygen(NULL, IN_SOFTWARE, "RSA", (size_t)bits);
    return MLSS_OK;
}

static mlss_status generate_ecdsa(const char *curve, EVP_PKEY **pkey) {
    *pkey = EVP_PKEY_Q_keygen(NULL, IN_SOFTWARE, "EC", curve);
    if (*pkey == NULL) {
        return fail(MLSS_E_USAGE, "unknown curve \"%s\"; try P-256, P-384 or P-521", curve);
    }
    return MLSS_OK;
}

/* Whether `type` is `name`, alone or with a colon and a parameter. */
static bool is_type(const char *type, const char *name, const char **parameter) {
    size_t length = strlen(name);
    if (strncmp(type, name, length) != 0 || (type[length] != 0 && type[length] != ':')) {
        return false;
    }
    *parameter = type[length] == ':' ? type + length + 1 : NULL;
    return true;
}

static EVP_PKEY *generate_named(const char *name) {
    EVP_PKEY *pkey = NULL;
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, name, IN_SOFTWARE);
    if (context != NULL && EVP_PKEY_keygen_init(context) == 1) {
        (void)EVP_PKEY_generate(context, &pkey);
    }
    EVP_PKEY_CTX_free(context);
    return pkey;
}

static mlss_status generate(const char *type, EVP_PKEY **pkey) {
    const char *parameter = NULL;
    const evp_type *fixed = evp_type_find(type);
    if (fixed != NULL) {
        TRY(evp_type_check(fixed->oid));
        *pkey = generate_named(fixed->oid);
    } else if (strcmp(type, "sm2") == 0) {
        *pkey = generate_named("SM2");
    } else if (is_type(type, "rsa", &parameter)) {
        TRY(generate_rsa(parameter, pkey));
    } else if (is_type(type, "ecdsa", &parameter)) {
        TRY(generate_ecdsa(parameter != NULL ? parameter : "P-256", pkey));
    } else {
        return fail(
            MLSS_E_USAGE,
            "unknown key type \"%s\"; choose ed25519, ed448, rsa[:BITS], ecdsa[:CURVE], sm2, "
            "ml-dsa-44, ml-dsa-65, ml-dsa-87, or an SLH-DSA such as slh-dsa-sha2-128s",
            type);
    }
    return *pkey != NULL ? MLSS_OK : evp_fail("generate a key");
}

static bool encode_private(const EVP_PKEY *pkey, const char *passphrase, BIO *pem) {
    PKCS8_PRIV_KEY_INFO *plain = EVP_PKEY2PKCS8(pkey);
    bool ok = plain != NULL;
    if (ok && passphrase == NULL) {
        ok = PEM_write_bio_PKCS8_PRIV_KEY_INFO(pem, plain) == 1;
    } else if (ok) {
        X509_SIG *sealed = PKCS8_encrypt(-1, EVP_aes_256_cbc(), passphrase, (int)strlen(passphrase),
                                         NULL, PBKDF2_SALT_SIZE, PBKDF2_ROUNDS, plain);
        ok = sealed != NULL && PEM_write_bio_PKCS8(pem, sealed) == 1;
        X509_SIG_free(sealed);
    }
    PKCS8_PRIV_KEY_INFO_free(plain);
    return ok;
}

/* OpenSSL makes some keys that it reads back as another type, as ECDSA on the curve of SM2. */
static mlss_status check_reloads(const mlss_key *key) {
    evp_enter();
    BIO *pem = BIO_new(BIO_s_secmem());
    bool encoded = pem != NULL && encode_private(evp_key_get(key), NULL, pem);
    mlss_status status = evp_leave(encoded ? MLSS_OK : evp_fail("encode the key"));
    mlss_key *again = NULL;
    if (status == MLSS_OK) {
        char *data = NULL;
        long size = BIO_get_mem_data(pem, &data);
        key_file file = {"the new key", span_of(data, (size_t)size), true, NULL, NULL};
        status = evp_load(&file, false, &again);
    }
    if (status == MLSS_OK &&
        (again == NULL || strcmp(again->identity.algorithm, key->identity.algorithm) != 0)) {
        status =
            fail(MLSS_E_USAGE,
                 "OpenSSL would read this key back as %s, not %s; choose "
                 "another type or curve",
                 again != NULL ? again->identity.algorithm : "nothing", key->identity.algorithm);
    }
    mlss_key_free(again);
    BIO_free(pem);
    return status;
}

mlss_status mlss_key_generate(const char *type, mlss_key **key) {
    *key = NULL;
    evp_enter();
    EVP_PKEY *pkey = NULL;
    mlss_status status = generate(type != NULL ? type : "ed25519", &pkey);
    status = evp_leave(status == MLSS_OK ? evp_key_new(pkey, true, key) : status);
    if (*key != NULL) {
        status = check_reloads(*key);
    }
    if (status != MLSS_OK) {
        mlss_key_free(*key);
        *key = NULL;
    }
    return status;
}

static mlss_status write_pem(outfile *out, const char *path, mode_t mode, BIO *pem) {
    char *data = NULL;
    long size = BIO_get_mem_data(pem, &data);
    TRY(outfile_open(out, path, mode, false));
    return outfile_write(out, 0, span_of(data, (size_t)size));
}

static mlss_status write_pair(BIO *private_pem, const char *private_path, BIO *public_pem,
                              const char *public_path) {
    outfile private_file = {0};
    outfile public_file = {0};
    mlss_status status = write_pem(&private_file, private_path, 0600, private_pem);
    if (status == MLSS_OK) {
        status = write_pem(&public_file, public_path, 0644, public_pem);
    }
    if (status == MLSS_OK) {
        status = outfile_commit(&private_file);
    }
    if (status == MLSS_OK) {
        status = outfile_commit(&public_file);
        if (status != MLSS_OK) {
            (void)unlink(private_path);
        }
    }
    outfile_close(&private_file);
    outfile_close(&public_file);
    return status;
}

mlss_status mlss_key_save(const mlss_key *key, const char *private_path, const char *public_path,
                          const char *passphrase) {
    const EVP_PKEY *pkey = evp_key_get(key);
    if (pkey == NULL || !key->can_sign) {
        return fail(MLSS_E_USAGE, "only a private key that OpenSSL holds can be saved");
    }
    if (passphrase != NULL && (passphrase[0] == 0 || strlen(passphrase) > PASSPHRASE_MAX)) {
        return fail(MLSS_E_USAGE, "a passphrase must have 1 to %d bytes", PASSPHRASE_MAX);
    }
    evp_enter();
    BIO *private_pem = BIO_new(BIO_s_secmem());
    BIO *public_pem = BIO_new(BIO_s_mem());
    bool ok = private_pem != NULL && public_pem != NULL &&
              encode_private(pkey, passphrase, private_pem) &&
              PEM_write_bio_PUBKEY(public_pem, pkey) == 1;
    mlss_status status = evp_leave(ok ? MLSS_OK : evp_fail("encode the key"));
    if (status == MLSS_OK) {
        status = write_pair(private_pem, private_path, public_pem, public_path);
    }
    BIO_free(private_pem);
    BIO_free(public_pem);
    return status;
}
