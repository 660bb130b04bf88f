/* PEM and DER files to OpenSSL keys. */
#include "key/armor.h"
#include "key/evp.h"

#include <openssl/decoder.h>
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
} decoding;

/* OpenSSL may call this for each decoder that it tries. The user is asked once. */
static int give_passphrase(char *out, int capacity, int writing, void *arg) {
    (void)writing;
    decoding *d = arg;
    if (!d->encrypted) {
        d->encrypted = true;
        d->asked =
            d->file->to_sign
                ? key_ask_passphrase(d->file, &d->passphrase)
                : fail(MLSS_E_KEY, "%s is an encrypted private key; verify with its public key",
                       d->file->path);
    }
    if (d->asked != MLSS_OK || d->passphrase.size > (size_t)capacity) {
        return -1;
    }
    memcpy(out, d->passphrase.data, d->passphrase.size);
    return (int)d->passphrase.size;
}

static EVP_PKEY *decode_certificate(span der) {
    X509 *certificate = d2i_X509(NULL, &der.data, (long)der.size);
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
        f->holds == HOLDS_PRIVATE ? EVP_PKEY_KEYPAIR : EVP_PKEY_PUBLIC_KEY, NULL, NULL);
    if (context != NULL && OSSL_DECODER_CTX_set_pem_password_cb(context, give_passphrase, d) == 1) {
        (void)OSSL_DECODER_from_data(context, &data.data, &data.size);
    }
    OSSL_DECODER_CTX_free(context);
    return pkey;
}

static mlss_status try_forms(decoding *d, const form *forms, size_t count, span data) {
    for (size_t i = 0; i < count && !d->encrypted; i++) {
        d->holds = forms[i].holds;
        d->pkey = decode(d, &forms[i], data);
        if (d->pkey != NULL) {
            return MLSS_OK;
        }
    }
    TRY(d->asked);
    if (d->encrypted) {
        return fail(MLSS_E_KEY, "wrong passphrase for %s", d->file->path);
    }
    return fail(MLSS_E_KEY, "%s is damaged, or holds no key that OpenSSL can read", d->file->path);
}

static const form *form_of(span label) {
    for (size_t i = 0; i < COUNT_OF(pem_forms); i++) {
        if (span_is(label, pem_forms[i].label)) {
            return &pem_forms[i];
        }
    }
    return NULL;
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
    armor_block block;
    const form *f = choose_block(d->file, &block);
    if (f == NULL) {
        return MLSS_OK;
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

static mlss_status decode_file(decoding *d, bool is_der) {
    evp_enter();
    mlss_status status = evp_leave(
        is_der ? try_forms(d, der_forms, COUNT_OF(der_forms), d->file->content) : decode_pem(d));
    secret_free(&d->passphrase);
    return status;
}

mlss_status evp_read_public(const key_file *file, bool is_der, EVP_PKEY **pkey) {
    decoding d = {.file = file};
    TRY(decode_file(&d, is_der));
    *pkey = d.pkey;
    return d.pkey != NULL ? MLSS_OK : fail(MLSS_E_KEY, "the block is not a key or a certificate");
}

static mlss_status keep_certificates(const decoding *d, bool is_der, buf *kept) {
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

static mlss_status adopt(const decoding *d, mlss_key **key) {
    const key_file *file = d->file;
    if (file->to_sign && d->holds != HOLDS_PRIVATE) {
        EVP_PKEY_free(d->pkey);
        return fail(MLSS_E_KEY, "%s is a %s, which can only verify; sign with the private key",
                    file->path, d->holds == HOLDS_PUBLIC ? "public key" : "certificate");
    }
    evp_enter();
    mlss_status status = evp_leave(evp_key_new(d->pkey, file->to_sign, key));
    return status == MLSS_E_KEY ? fail(status, "cannot use %s: %s", file->path, mlss_last_error())
                                : status;
}

mlss_status evp_load(const key_file *file, bool is_der, mlss_key **key) {
    decoding d = {.file = file};
    TRY(decode_file(&d, is_der));
    if (d.pkey == NULL) {
        return MLSS_OK;
    }
    TRY(adopt(&d, key));
    mlss_status status = keep_certificates(&d, is_der, &(*key)->certificates);
    if (status != MLSS_OK) {
        mlss_key_free(*key);
        *key = NULL;
    }
    return status;
}
