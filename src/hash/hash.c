#include "hash/hash.h"

#include "hash/lanes.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <stdlib.h>

/* The first is the default, and the only one that has kernels. */
static const struct function {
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
    const kernel *kernel;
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

static mlss_status find_function(const char *name, const struct function **out) {
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        if (name == NULL || strcmp(name, functions[i].name) == 0) {
            *out = &functions[i];
            return MLSS_OK;
        }
    }
    return fail(MLSS_E_USAGE,
                "unknown hash '%.64s'; use sha256, sha512-256, sha3-256 or blake2s-256", name);
}

static mlss_status fetch(const struct function *f, EVP_MD **md) {
    *md = EVP_MD_fetch(NULL, f->openssl_name, "?provider=default"); /* and not a TPM's */
    if (*md == NULL && ERR_GET_REASON(ERR_peek_last_error()) == ERR_R_UNSUPPORTED) {
        ERR_clear_error();
        return fail(MLSS_E_UNSUPPORTED,
                    "this system's OpenSSL does not offer %s; check the providers in openssl.cnf",
                    f->name);
    }
    return checked(*md != NULL);
}

mlss_status hasher_open_on(const char *name, const char *on, hasher **out) {
    *out = NULL;
    const struct function *f = NULL;
    const kernel *k = NULL;
    EVP_MD *md = NULL;
    TRY(find_function(name, &f));
    TRY(kernel_find(on, &k));
    TRY(fetch(f, &md));
    *out = array_new(1, sizeof **out);
    if (*out == NULL) {
        EVP_MD_free(md);
        return fail_memory();
    }
    **out = (hasher){f->name, md, f == &functions[0] ? k : NULL};
    return MLSS_OK;
}

mlss_status hasher_open(const char *name, hasher **out) {
    const char *on = getenv("MLSS_KERNEL");
    return hasher_open_on(name, on != NULL && on[0] != '\0' ? on : NULL, out);
}

const char *hasher_name(const hasher *h) {
    return h->name;
}

const kernel *hasher_kernel(const hasher *h) {
    return h->kernel;
}

void hasher_close(hasher *h) {
    if (h != NULL) {
        EVP_MD_free(h->md);
        free(h);
    }
}

/* Without SHA-NI, OpenSSL beats a kernel that has nearly all of its lanes idle. */
static bool suits_kernel(const hasher *h, uint64_t messages) {
    return h->kernel != NULL && (h->kernel->single != NULL || messages > 2);
}

static bool openssl_hash(const hasher *h, EVP_MD_CTX *context, span message, digest *out) {
    return EVP_DigestInit_ex2(context, h->md, NULL) == 1 &&
           EVP_DigestUpdate(context, message.data, message.size) == 1 &&
           EVP_DigestFinal_ex(context, out->bytes, NULL) == 1;
}

mlss_status hash_one(const hasher *h, span message, digest *out) {
    if (suits_kernel(h, 1)) {
        lanes_one(h->kernel, message, out);
        return MLSS_OK;
    }
    return hash_many(h, &message, 1, out);
}

mlss_status hash_many(const hasher *h, const span *messages, size_t count, digest *out) {
    if (suits_kernel(h, count)) {
        lanes_many(h->kernel, messages, count, out);
        return MLSS_OK;
    }
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool ok = context != NULL;
    for (size_t i = 0; ok && i < count; i++) {
        ok = openssl_hash(h, context, messages[i], &out[i]);
    }
    EVP_MD_CTX_free(context);
    return checked(ok);
}

mlss_status hash_pieces(const hasher *h, span data, size_t piece_size, digest *out) {
    if (suits_kernel(h, divide_up(data.size, piece_size))) {
        lanes_pieces(h->kernel, data, piece_size, out);
        return MLSS_OK;
    }
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool ok = context != NULL;
    for (cursor c = cursor_on(data); ok && cursor_more(&c); out++) {
        ok = openssl_hash(h, context, cursor_take(&c, MIN(piece_size, c.rest.size)), out);
    }
    EVP_MD_CTX_free(context);
    return checked(ok);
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

mlss_status hash_checksum(span bytes, digest *out) {
    hasher *h = NULL;
    TRY(hasher_open("sha256", &h));
    mlss_status status = hash_one(h, bytes, out);
    hasher_close(h);
    return status;
}
