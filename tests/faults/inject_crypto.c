/* OpenSSL is a shared library, out of the linker's reach, but it takes an allocator. */
#include "inject.h"

#include <openssl/crypto.h>
#include <stdlib.h>
#include <string.h>

static void *crypto_realloc(void *old, size_t size, const char *file, int line) {
    (void)file;
    (void)line;
    return fault_hits(CALL_CRYPTO_ALLOC) ? NULL : real_realloc(old, size);
}

static void *crypto_malloc(size_t size, const char *file, int line) {
    return size > 0 ? crypto_realloc(NULL, size, file, line) : NULL;
}

static void crypto_free(void *memory, const char *file, int line) {
    (void)file;
    (void)line;
    real_free(memory);
}

__attribute__((constructor)) static void install(void) {
    if (!CRYPTO_set_mem_functions(crypto_malloc, crypto_realloc, crypto_free)) {
        abort();
    }
}

/* Fixed salts, so that two redactable signatures can be compared. */
WRAP(int, RAND_priv_bytes, unsigned char *bytes, int count) {
    memset(bytes, 0x5A, (size_t)count);
    return 1;
}
