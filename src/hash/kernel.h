/* Kernels: the SHA-256 compression function (FIPS 180-4, 6.2.2) on several messages at once.
 *
 * Between calls, the state of a message is eight big-endian words. That is also the form of a
 * finished digest, so a message is hashed in the place of its result, and any kernel can take it
 * over from any other.
 */
#ifndef MLSS_HASH_KERNEL_H
#define MLSS_HASH_KERNEL_H

#include "hash/hash.h"

#define SHA256_BLOCK 64
#define MAX_LANES 16

extern const digest sha256_initial;
extern const uint32_t sha256_constants[64];

/* Absorbs `blocks` blocks from data[i] into *state[i], for each lane i. Lanes may share data. They
 * may share a state too, which then has no meaning. */
typedef void compress_fn(digest *const *state, const uint8_t *const *data, size_t blocks);

/* Stores the last `size` bytes of a message, fewer than a block, then 0x80, then zeros. */
typedef void pad_fn(uint8_t tail[2 * SHA256_BLOCK], const uint8_t *data, size_t size);

typedef struct kernel {
    unsigned lanes;
    compress_fn *compress;
    pad_fn *pad;
    compress_fn *pair, *single; /* for when few lanes are busy; both NULL without SHA-NI */
} kernel;

/* The kernels that this CPU can run, by index from 0, then NULL. The fastest is first, and the last
 * is "openssl". */
const char *kernel_name(size_t index);

/* `name` may be NULL for the fastest. "openssl" gives NULL. */
mlss_status kernel_find(const char *name, const kernel **out);

/* hasher_open, with a name for kernel_find in place of the variable MLSS_KERNEL. */
mlss_status hasher_open_on(const char *name, const char *on, hasher **out);

/* NULL when the hasher goes through OpenSSL. */
const kernel *hasher_kernel(const hasher *h);

#ifdef __x86_64__
#define UNROLLED _Pragma("GCC unroll 64")

compress_fn sha256_avx512, sha256_avx2, sha256_shani_pair, sha256_shani_single;
pad_fn sha256_avx512_pad;
#endif

#endif
