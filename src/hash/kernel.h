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
static const uint32_t sha256_constants[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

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
