#include "hash/hash.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <stdlib.h>

static const struct {
    const char *name, *openssl_name;
} functions[] = {
    {"sha256", "SHA2-256"},
    {"sha512-256", "SHA2-512/256"},
    {"sha3-256", "SHA3-256"},
    {"blake2s-256", "BLAKE2S-256"},
};

struct hasher {
    const char *name;
    EVP_MD *md;
};

struct hash_stream {
    EVP_MD_CTX *context;
};

/* Once a digest is fetched, OpenSSL fails only for want of memory. */
static mlss_status checked(bool ok) {
    if (!ok) {
        ERR_clear_error();
        return fail_memory();
    }
    return MLSS_OK;
}

mlss_status hasher_open(const char *name, hasher **out) {
    *out = NULL;
    size_t i = 0;
    while (name != NULL && i < COUNT_OF(functions) && strcmp(name, functions[i].name) != 0) {
        i++;
    }
    if (i == COUNT_OF(functions)) {
        return fail(MLSS_E_USAGE,
                    "unknown hash '%s'; use sha256, sha512-256, sha3-256 or blake2s-256", name);
    }
    hasher *h = array_new(1, sizeof *h);
    if (h == NULL) {
        return fail_memory();
    }
    h->name = functions[i].name;
    h->md = EVP_MD_fetch(NULL, functions[i].openssl_name, NULL);
    if (h->md == NULL) {
        free(h);
        return checked(false);
    }
    *out = h;
    return MLSS_OK;
}

const char *hasher_name(const hasher *h) {
    return h->name;
}

void hasher_close(hasher *h) {
    if (h != NULL) {
        EVP_MD_free(h->md);
        free(h);
    }
}

mlss_status hash_one(const hasher *h, span message, digest *out) {
    return checked(EVP_Digest(message.data, message.size, out->bytes, NULL, h->md, NULL) == 1);
}

mlss_status hash_many(const hasher *h, const span *messages, size_t count, digest *out) {
    for (size_t i = 0; i < count; i++) {
        TRY(hash_one(h, messages[i], &out[i]));
    }
    return MLSS_OK;
}

mlss_status hash_pieces(const hasher *h, span data, size_t piece_size, digest *out) {
    for (cursor c = cursor_on(data); cursor_more(&c);) {
        TRY(hash_one(h, cursor_take(&c, MIN(piece_size, c.rest.size)), out++));
    }
    return MLSS_OK;
}

mlss_status hash_stream_open(const hasher *h, hash_stream **out) {
    *out = NULL;
    hash_stream *s = array_new(1, sizeof *s);
    if (s == NULL) {
        return fail_memory();
    }
    s->context = EVP_MD_CTX_new();
    if (s->context == NULL || EVP_DigestInit_ex2(s->context, h->md, NULL) != 1) {
        hash_stream_close(s);
        return checked(false);
    }
    *out = s;
    return MLSS_OK;
}

mlss_status hash_stream_add(hash_stream *s, span part) {
    return checked(EVP_DigestUpdate(s->context, part.data, part.size) == 1);
}

mlss_status hash_stream_peek(const hash_stream *s, digest *out) {
    EVP_MD_CTX *copy = EVP_MD_CTX_new();
    bool ok = copy != NULL && EVP_MD_CTX_copy_ex(copy, s->context) == 1 &&
              EVP_DigestFinal_ex(copy, out->bytes, NULL) == 1;
    EVP_MD_CTX_free(copy);
    return checked(ok);
}

mlss_status hash_stream_finish(hash_stream *s, digest *out) {
    return checked(EVP_DigestFinal_ex(s->context, out->bytes, NULL) == 1 &&
                   EVP_DigestInit_ex2(s->context, NULL, NULL) == 1);
}

void hash_stream_close(hash_stream *s) {
    if (s != NULL) {
        EVP_MD_CTX_free(s->context);
        free(s);
    }
}
