/* Holding a signer, its certificates and their authorities against the lists of revoked keys. */
#include "key/krl.h"
#include "key/plain.h"

#include <openssl/x509.h>

#define THE_KEY "it"
#define ITS_CERTIFICATE "its certificate"
#define ITS_AUTHORITY "the authority that certified it"

typedef struct inquiry {
    const revocations *list;
    char signer[FINGERPRINT_TEXT_SIZE];
    buf plain;
} inquiry;

static mlss_status refuse(const inquiry *q, const char *what, uint64_t line) {
    set_error("the signature is by key %s, but %s is revoked in %.*s", q->signer, what,
              (int)q->list->path.size, q->list->path.data);
    return line > 0 ? fail(MLSS_UNAUTHENTIC, "%s, line %zu", mlss_last_error(), (size_t)line)
                    : MLSS_UNAUTHENTIC;
}

static mlss_status search_krl(const inquiry *q, krl_search *search, const char *what) {
    TRY(q->list->krl.size > 0 ? krl_read(buf_view(&q->list->krl), search) : MLSS_OK);
    return search->found ? refuse(q, what, 0) : MLSS_OK;
}

/* Looks for the key in q->plain. */
static mlss_status check_plain(const inquiry *q, const char *what) {
    TRY(buf_status(&q->plain));
    span plain = buf_view(&q->plain);
    for (cursor c = cursor_on(buf_view(&q->list->keys)); cursor_more(&c);) {
        uint64_t line = cursor_varint(&c);
        if (span_equal(cursor_string(&c), plain)) {
            return refuse(q, what, line);
        }
    }
    if (q->list->krl.size == 0) {
        return MLSS_OK;
    }
    uint8_t sha1[EVP_MAX_MD_SIZE];
    unsigned sha1_size = 0;
    digest sha256;
    TRY(key_fingerprint(plain, &sha256));
    if (EVP_Digest(plain.data, plain.size, sha1, &sha1_size, EVP_sha1(), NULL) != 1) {
        return evp_fail("compute SHA-1, by which a KRL may name a key");
    }
    krl_search search = {.sha1 = span_of(sha1, sha1_size),
                         .sha256 = span_of(sha256.bytes, sizeof sha256)};
    return search_krl(q, &search, what);
}

static mlss_status check_ssh_key(inquiry *q, const ssh_public *key, const char *what) {
    q->plain.size = 0;
    ssh_public_plain(key, &q->plain);
    return check_plain(q, what);
}

static mlss_status check_ssh(inquiry *q, const ssh_public *key) {
    TRY(check_ssh_key(q, key, THE_KEY));
    if (!key->certificate) {
        return MLSS_OK;
    }
    /* ssh-keygen takes other names for a type, behind which a revoked authority could hide. */
    ssh_certificate certificate;
    if (ssh_certificate_read(key, &certificate) != MLSS_OK) {
        return fail(MLSS_UNAUTHENTIC, "cannot tell whether key %s is revoked: %s", q->signer,
                    mlss_last_error());
    }
    TRY(check_ssh_key(q, &certificate.authority, ITS_AUTHORITY));
    krl_search search = {.certificate = &certificate, .authority = buf_view(&q->plain)};
    return search_krl(q, &search, ITS_CERTIFICATE);
}

static mlss_status check_evp_key(inquiry *q, EVP_PKEY *pkey, const char *what) {
    q->plain.size = 0;
    TRY(plain_from_evp(pkey, &q->plain));
    return check_plain(q, what);
}

/* An X.509 certificate does not hold its issuer's key, so every listed key is tried on it. */
static mlss_status check_issuer(const inquiry *q, X509 *certificate) {
    for (cursor c = cursor_on(buf_view(&q->list->keys)); cursor_more(&c);) {
        uint64_t line = cursor_varint(&c);
        EVP_PKEY *pkey = plain_to_evp(cursor_string(&c));
        bool issued = pkey != NULL && X509_verify(certificate, pkey) == 1;
        EVP_PKEY_free(pkey);
        TRY(evp_memory_status());
        if (issued) {
            return refuse(q, ITS_AUTHORITY, line);
        }
    }
    return MLSS_OK;
}

/* Moves the certificates of `subject`, or else those of the issuer of `child`, to the end of the
 * chain, which is the first `length` of them. Returns its new length. */
static size_t extend_chain(X509 **all, size_t count, size_t length, const EVP_PKEY *subject,
                           X509 *child) {
    for (size_t i = length; i < count; i++) {
        X509 *candidate = all[i];
        EVP_PKEY *pkey = X509_get0_pubkey(candidate);
        if (pkey != NULL &&
            (child != NULL ? X509_verify(child, pkey) : EVP_PKEY_eq(subject, pkey)) == 1) {
            all[i] = all[length];
            all[length++] = candidate;
        }
    }
    return length;
}

static mlss_status check_chain(inquiry *q, const EVP_PKEY *subject, X509 **all, size_t count) {
    size_t length = extend_chain(all, count, 0, subject, NULL);
    for (size_t i = 0; i < length; i++) {
        TRY(check_evp_key(q, X509_get0_pubkey(all[i]), ITS_AUTHORITY));
        TRY(check_issuer(q, all[i]));
        length = extend_chain(all, count, length, NULL, all[i]);
    }
    return MLSS_OK;
}

static mlss_status check_x509(inquiry *q, const EVP_PKEY *subject, span certificates) {
    buf all = {0};
    for (cursor c = cursor_on(certificates);
         cursor_more(&c) && buf_reserve(&all, sizeof(X509 *));) {
        X509 *certificate = evp_read_certificate(cursor_string(&c));
        buf_add(&all, (const void *)&certificate, certificate != NULL ? sizeof(X509 *) : 0);
    }
    mlss_status status = buf_status(&all);
    if (status == MLSS_OK) {
        status = check_chain(q, subject, BUF_ITEMS(X509 *, &all), BUF_COUNT(X509 *, &all));
    }
    for (size_t i = 0; i < BUF_COUNT(X509 *, &all); i++) {
        X509_free(BUF_ITEMS(X509 *, &all)[i]);
    }
    buf_free(&all);
    return status;
}

/* The caller's own scheme may have a public key of neither kind, which no list can name. */
static mlss_status check_given(inquiry *q, const mlss_key *key) {
    span bytes = buf_view(&key->public_key);
    ssh_public ssh;
    if (ssh_public_read(bytes, &ssh) == MLSS_OK) {
        return check_ssh(q, &ssh);
    }
    EVP_PKEY *pkey = plain_to_evp(bytes);
    if (pkey == NULL) {
        return evp_key_get(key) != NULL ? evp_fail("read its own form of a key") : MLSS_OK;
    }
    mlss_status status = check_evp_key(q, pkey, THE_KEY);
    if (status == MLSS_OK) {
        status = check_x509(q, pkey, buf_view(&key->certificates));
    }
    EVP_PKEY_free(pkey);
    return status;
}

/* Every way in which the signer's key was given counts, so their order does not. */
static mlss_status check_all(inquiry *q, const mlss_key *const *keys, size_t count, span signature,
                             const key_identity *who) {
    ssh_signature named;
    if (ssh_signature_parse(signature, &named) == MLSS_OK) {
        TRY(check_ssh(q, &named.signer));
    }
    for (size_t i = 0; i < count; i++) {
        if (digest_equal(&keys[i]->identity.fingerprint, &who->fingerprint)) {
            TRY(check_given(q, keys[i]));
        }
    }
    return evp_memory_status();
}

mlss_status key_check_revoked(const mlss_key *const *keys, size_t count, span signature,
                              const key_identity *who) {
    inquiry q = {0};
    key_fingerprint_text(&who->fingerprint, q.signer);
    mlss_status status = MLSS_OK;
    for (size_t i = 0; status == MLSS_OK && i < count; i++) {
        q.list = &keys[i]->revoked;
        if (q.list->keys.size > 0 || q.list->krl.size > 0) {
            evp_enter();
            status = evp_leave(check_all(&q, keys, count, signature, who));
        }
    }
    buf_free(&q.plain);
    return status;
}
