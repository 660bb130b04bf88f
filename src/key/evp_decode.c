/* PEM and DER files, and URIs, to OpenSSL keys. A file of a common form goes straight to its
 * decoder, which is quicker than the store. */
#include "key/armor.h"
#include "key/evp.h"
#include "key/evp_explain.h"
#include "key/evp_store.h"

#include <openssl/decoder.h>
#include <openssl/provider.h>
#include <openssl/x509.h>

typedef enum holding { HOLDS_PRIVATE, HOLDS_PUBLIC, HOLDS_CERTIFICATE } holding;

/* The structure and the type are hints: with none, OpenSSL tries every decoder that it has. */
typedef struct form {
    const char *label;
    holding holds;
    const char *structure, *type;
} form;

static const form pem_forms[] = {
    {"PRIVATE KEY", HOLDS_PRIVATE, "PrivateKeyInfo", NULL},
    {"ENCRYPTED PRIVATE KEY", HOLDS_PRIVATE, NULL, NULL},
    {"RSA PRIVATE KEY", HOLDS_PRIVATE, NULL, "RSA"},
    {"EC PRIVATE KEY", HOLDS_PRIVATE, NULL, "EC"},
    {"DSA PRIVATE KEY", HOLDS_PRIVATE, NULL, "DSA"},
    {"PUBLIC KEY", HOLDS_PUBLIC, "SubjectPublicKeyInfo", NULL},
    {"RSA PUBLIC KEY", HOLDS_PUBLIC, NULL, "RSA"},
    {"CERTIFICATE", HOLDS_CERTIFICATE, NULL, NULL},
    {"TRUSTED CERTIFICATE", HOLDS_CERTIFICATE, NULL, NULL},
};

/* A label that some provider may know, such as TSS2 PRIVATE KEY. */
static const form provider_form = {NULL, HOLDS_PRIVATE, NULL, NULL};

static const form der_forms[] = {
    {NULL, HOLDS_PRIVATE, NULL, NULL},
    {NULL, HOLDS_PUBLIC, "SubjectPublicKeyInfo", NULL},
    {NULL, HOLDS_PUBLIC, NULL, "RSA"},
    {NULL, HOLDS_CERTIFICATE, NULL, NULL},
};

typedef struct decoding {
    const key_file *file;
    bool encrypted;
    mlss_status asked; /* how asking for the passphrase went */
    buf passphrase;
    EVP_PKEY *pkey; /* the result */
    holding holds;
    bool from_store;
    buf certificates;
} decoding;

static mlss_status fail_unasked(const decoding *d) {
    if (d->asked == MLSS_E_MEMORY) {
        return fail_memory();
    }
    return fail(MLSS_E_KEY, "%s is %s", d->file->path,
                d->file->to_sign ? "encrypted, and no passphrase was given"
                                 : "an encrypted private key; verify with its public key");
}

/* OpenSSL may call this for each decoder that it tries. The user is asked once. */
static int give_passphrase(char *out, int capacity, int writing, void *arg) {
    (void)writing;
    decoding *d = arg;
    if (!d->encrypted) {
        d->encrypted = true;
        d->asked = d->file->to_sign ? key_ask_passphrase(d->file, &d->passphrase) : MLSS_E_KEY;
    }
    if (d->asked != MLSS_OK || d->passphrase.size > (size_t)capacity) {
        return -1;
    }
    memcpy(out, d->passphrase.data, d->passphrase.size);
    return (int)d->passphrase.size;
}

static EVP_PKEY *decode_certificate(span der) {
    X509 *certificate = evp_read_certificate(der);
    EVP_PKEY *pkey = certificate != NULL ? X509_get_pubkey(certificate) : NULL;
    X509_free(certificate);
    return pkey;
}

static EVP_PKEY *decode(decoding *d, const form *f, span data) {
    if (f->holds == HOLDS_CERTIFICATE) {
        return decode_certificate(data);
    }
    EVP_PKEY *pkey = NULL;
    OSSL_DECODER_CTX *context = OSSL_DECODER_CTX_new_for_pkey(
        &pkey, f->label != NULL ? "PEM" : "DER", f->structure, f->type,
        f->holds == HOLDS_PRIVATE ? EVP_PKEY_KEYPAIR : EVP_PKEY_PUBLIC_KEY, NULL, IN_SOFTWARE);
    if (context != NULL && OSSL_DECODER_CTX_set_pem_password_cb(context, give_passphrase, d) == 1) {
        (void)OSSL_DECODER_from_data(context, &data.data, &data.size);
    }
    OSSL_DECODER_CTX_free(context);
    return pkey;
}

/* From `uri`, or from `data` if that is NULL. */
static mlss_status try_store(decoding *d, const char *uri, span data) {
    store_request request = {d->file->path, d->file->to_sign, give_passphrase, d, &d->certificates};
    d->holds = HOLDS_PRIVATE;
    d->from_store = true;
    mlss_status status = uri != NULL ? store_load_uri(&request, uri, &d->pkey)
                                     : store_load_bytes(&request, data, &d->pkey);
    return status != MLSS_OK && d->asked != MLSS_OK ? fail_unasked(d) : status;
}

static mlss_status try_forms(decoding *d, const form *forms, size_t count, span data) {
    for (size_t i = 0; i < count && !d->encrypted; i++) {
        d->holds = forms[i].holds;
        d->pkey = decode(d, &forms[i], data);
        if (d->pkey != NULL) {
            return MLSS_OK;
        }
    }
    if (d->asked != MLSS_OK) {
        return fail_unasked(d);
    }
    return evp_explain(d->file->path, data, d->encrypted ? &d->passphrase : NULL);
}

static mlss_status decode_der(decoding *d) {
    span der = d->file->content;
    /* The arc of the Trusted Computing Group's key files, 2.23.133.10.1. */
    return span_has(span_of(der.data, MIN(der.size, 16)), "\x06\x06\x67\x81\x05\x0A\x01")
               ? try_store(d, NULL, der)
               : try_forms(d, der_forms, COUNT_OF(der_forms), der);
}

static mlss_status decode_for_provider(decoding *d, const armor_block *block) {
    mlss_status status = try_store(d, NULL, block->whole);
    if (status != MLSS_E_KEY || d->encrypted) {
        return status;
    }
    const char *provider = span_starts(block->label, span_text("TSS2 "))      ? "tpm2"
                           : span_starts(block->label, span_text("PKCS#11 ")) ? "pkcs11"
                                                                              : NULL;
    if (provider != NULL && OSSL_PROVIDER_available(NULL, provider)) {
        return fail(status, "%s; the key is damaged, or made on another device", mlss_last_error());
    }
    return fail(status,
                "%s holds a %.*s, which needs OpenSSL's %s provider; install that, activate it in "
                "openssl.cnf, and check that `openssl list -providers` shows it",
                d->file->path, (int)block->label.size, block->label.data,
                provider != NULL ? provider : "matching");
}

static const form *form_of(span label) {
    for (size_t i = 0; i < COUNT_OF(pem_forms); i++) {
        if (span_is(label, pem_forms[i].label)) {
            return &pem_forms[i];
        }
    }
    bool is_key = span_is(span_from(label, " PRIVATE KEY"), " PRIVATE KEY") &&
                  !span_is(label, "OPENSSH PRIVATE KEY");
    return is_key || span_is(label, "PKCS#11 PROVIDER URI") ? &provider_form : NULL;
}

/* The first block of the half that is wanted, or else the first of the other half. */
static const form *choose_block(const key_file *file, armor_block *chosen) {
    const form *best = NULL;
    armor_block block;
    for (span rest = file->content; armor_next(&rest, &block);) {
        const form *f = form_of(block.label);
        bool wanted = f != NULL && (f->holds == HOLDS_PRIVATE) == file->to_sign;
        if (wanted || best == NULL) {
            best = f;
            *chosen = block;
        }
        if (wanted) {
            break;
        }
    }
    return best;
}

/* Guesses from the algorithm's OID near the start, which halves the time that decoding takes. */
static const char *likely_type(span base64) {
    static const char *const oids[][2] = {
        {"\x06\x03\x2B\x65\x70", "ED25519"},
        {"\x06\x09\x2A\x86\x48\x86\xF7\x0D\x01\x01\x01", "RSA"},
        {"\x06\x07\x2A\x86\x48\xCE\x3D\x02\x01", "EC"},
    };
    uint8_t head[24];
    int size = base64.size >= 32 ? EVP_DecodeBlock(head, base64.data, 32) : 0;
    const char *type = NULL;
    for (size_t i = 0; size > 0 && i < COUNT_OF(oids); i++) {
        type = span_has(span_of(head, (size_t)size), oids[i][0]) ? oids[i][1] : type;
    }
    OPENSSL_cleanse(head, sizeof head);
    return type;
}

/* Leaves d->pkey NULL, and succeeds, if no block is labelled as a key or a certificate. */
static mlss_status decode_pem(decoding *d) {
    armor_block block = {0};
    const form *f = choose_block(d->file, &block);
    if (f == NULL) {
        return MLSS_OK;
    }
    if (f == &provider_form) {
        return decode_for_provider(d, &block);
    }
    if (f->holds != HOLDS_CERTIFICATE) {
        form tries[] = {*f, *f};
        tries[0].type = f->structure != NULL ? likely_type(block.body) : f->type;
        return try_forms(d, tries, tries[0].type != f->type ? 2 : 1, block.whole);
    }
    buf der = {0};
    bool whole = base64_decode(block.body, &der);
    mlss_status status = buf_status(&der);
    if (status == MLSS_OK) {
        status = try_forms(d, f, 1, span_of(der.data, whole ? der.size : 0));
    }
    buf_free(&der);
    return status;
}

static mlss_status decoding_close(decoding *d, mlss_status status) {
    secret_free(&d->passphrase);
    buf_free(&d->certificates);
    return status;
}

mlss_status evp_read_public(const key_file *file, bool is_der, EVP_PKEY **pkey) {
    decoding d = {.file = file};
    evp_enter();
    TRY(decoding_close(&d, evp_leave(is_der ? decode_der(&d) : decode_pem(&d))));
    *pkey = d.pkey;
    return d.pkey != NULL ? MLSS_OK : fail(MLSS_E_KEY, "the block is not a key or a certificate");
}

static mlss_status keep_certificates(decoding *d, bool is_der) {
    buf *kept = &d->certificates;
    if (is_der && d->holds == HOLDS_CERTIFICATE) {
        buf_string(kept, d->file->content);
    }
    buf der = {0};
    armor_block block;
    for (span rest = d->file->content; !is_der && armor_next(&rest, &block); der.size = 0) {
        const form *f = form_of(block.label);
        if (f != NULL && f->holds == HOLDS_CERTIFICATE && base64_decode(block.body, &der)) {
            buf_string(kept, buf_view(&der));
        }
    }
    mlss_status status = der.failed ? fail_memory() : buf_status(kept);
    buf_free(&der);
    return status;
}

/* A TPM judges a password only when it signs. Better once now than after long work, or once for
 * each of many inputs, which would lock the TPM. */
static mlss_status try_signing(const mlss_key *key) {
    buf signature = {0};
    mlss_status status = key_sign(key, span_text("mlss tries a key"), &signature);
    buf_free(&signature);
    return status == MLSS_E_KEY ? fail(status, "%s; is the passphrase right?", mlss_last_error())
                                : status;
}

/* Takes over d->pkey. */
static mlss_status adopt(decoding *d, mlss_key **key) {
    const key_file *file = d->file;
    if (file->to_sign && d->holds != HOLDS_PRIVATE) {
        EVP_PKEY_free(d->pkey);
        return fail(MLSS_E_KEY, "%s is a %s, which can only verify; sign with the private key",
                    file->path, d->holds == HOLDS_PUBLIC ? "public key" : "certificate");
    }
    evp_enter();
    mlss_status status = evp_leave(evp_key_new(d->pkey, file->to_sign, key));
    if (status == MLSS_OK && d->from_store && d->encrypted && file->to_sign) {
        status = try_signing(*key);
    }
    if (status == MLSS_OK) {
        (*key)->certificates = d->certificates;
        d->certificates = (buf){0};
        return MLSS_OK;
    }
    mlss_key_free(*key);
    *key = NULL;
    return status == MLSS_E_KEY ? fail(status, "cannot use %s: %s", file->path, mlss_last_error())
                                : status;
}

mlss_status evp_load(const key_file *file, bool is_der, mlss_key **key) {
    decoding d = {.file = file};
    evp_enter();
    mlss_status status = evp_leave(is_der ? decode_der(&d) : decode_pem(&d));
    if (d.pkey == NULL) {
        return decoding_close(&d, status);
    }
    status = keep_certificates(&d, is_der);
    if (status != MLSS_OK) {
        EVP_PKEY_free(d.pkey);
    }
    return decoding_close(&d, status == MLSS_OK ? adopt(&d, key) : status);
}

mlss_status evp_load_uri(const key_file *file, const char *uri, mlss_key **key) {
    decoding d = {.file = file};
    evp_enter();
    mlss_status status = evp_leave(try_store(&d, uri, span_text("")));
    return decoding_close(&d, status == MLSS_OK ? adopt(&d, key) : status);
}
