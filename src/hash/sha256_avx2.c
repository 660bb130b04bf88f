/* SHA-256 in 8 lanes. A vector holds the same word of every lane. */
#include "hash/kernel.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("avx2")))
#define INLINE TARGET __attribute__((always_inline)) static inline

/* With no rotation or three-way logic to ask for, C's operators say it best. */
typedef uint32_t words __attribute__((vector_size(32)));

INLINE words rotate(words x, int bits) {
    return x >> bits | x << (32 - bits);
}

INLINE __m256i swap_bytes(__m256i x) {
    const __m128i order = _mm_set_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203);
    return _mm256_shuffle_epi8(x, _mm256_broadcastsi128_si256(order));
}

/* Transposes an 8 x 8 matrix of words, and swaps the bytes of each. It is its own inverse. */
INLINE void transpose(words v[8]) {
    __m256i quads[8];
    UNROLLED for (int i = 0; i < 8; i += 4) {
        __m256i low01 = _mm256_unpacklo_epi32((__m256i)v[i], (__m256i)v[i + 1]);
        __m256i high01 = _mm256_unpackhi_epi32((__m256i)v[i], (__m256i)v[i + 1]);
        __m256i low23 = _mm256_unpacklo_epi32((__m256i)v[i + 2], (__m256i)v[i + 3]);
        __m256i high23 = _mm256_unpackhi_epi32((__m256i)v[i + 2], (__m256i)v[i + 3]);
        quads[i] = _mm256_unpacklo_epi64(low01, low23);
        quads[i + 1] = _mm256_unpackhi_epi64(low01, low23);
        quads[i + 2] = _mm256_unpacklo_epi64(high01, high23);
        quads[i + 3] = _mm256_unpackhi_epi64(high01, high23);
    }
    UNROLLED for (int i = 0; i < 4; i++) {
        v[i] = (words)swap_bytes(_mm256_permute2x128_si256(quads[i], quads[i + 4], 0x20));
        v[i + 4] = (words)swap_bytes(_mm256_permute2x128_si256(quads[i], quads[i + 4], 0x31));
    }
}

INLINE void load_words(words v[8], const uint8_t *const *data, size_t offset) {
    UNROLLED for (int i = 0; i < 8; i++) {
        v[i] = (words)_mm256_loadu_si256((const void *)(data[i] + offset));
    }
    transpose(v);
}

/* Replaces word t - 16 of the schedule with word t. */
INLINE void extend(words w[16], unsigned t) {
    words x = w[(t - 15) % 16];
    words y = w[(t - 2) % 16];
    words sigma0 = rotate(x, 7) ^ rotate(x, 18) ^ x >> 3;
    words sigma1 = rotate(y, 17) ^ rotate(y, 19) ^ y >> 10;
    w[t % 16] += sigma0 + w[(t - 7) % 16] + sigma1;
}

/* The variables a to h stay in place, and their names move: in round t, a is v[-t mod 8]. */
INLINE void mix(words v[8], words word, unsigned t) {
    words a = v[(0 - t) % 8];
    words b = v[(1 - t) % 8];
    words c = v[(2 - t) % 8];
    words e = v[(4 - t) % 8];
    words f = v[(5 - t) % 8];
    words g = v[(6 - t) % 8];
    words choice = g ^ (e & (f ^ g));
    words majority = b ^ ((a ^ b) & (b ^ c));
    words t1 = v[(7 - t) % 8] + word + sha256_constants[t] + choice +
               (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25));
    v[(3 - t) % 8] += t1;
    v[(7 - t) % 8] = t1 + majority + (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22));
}

INLINE void compress_block(words sums[8], const uint8_t *const *data, size_t offset) {
    words w[16];
    words v[8];
    load_words(w, data, offset);
    load_words(w + 8, data, offset + SHA256_BLOCK / 2);
    UNROLLED for (int i = 0; i < 8; i++) {
        v[i] = sums[i];
    }
    UNROLLED for (unsigned t = 0; t < 64; t++) {
        if (t >= 16) {
            extend(w, t);
        }
        mix(v, w[t % 16], t);
    }
    UNROLLED for (int i = 0; i < 8; i++) {
        sums[i] += v[i];
    }
}

TARGET void sha256_avx2(digest *const *state, const uint8_t *const *data, size_t blocks) {
    words sums[8];
    UNROLLED for (int i = 0; i < 8; i++) {
        sums[i] = (words)_mm256_loadu_si256((const void *)state[i]);
    }
    transpose(sums);
    for (size_t i = 0; i < blocks; i++) {
        compress_block(sums, data, i * SHA256_BLOCK);
    }
    transpose(sums);
    UNROLLED for (int i = 0; i < 8; i++) {
        _mm256_storeu_si256((void *)state[i], (__m256i)sums[i]);
    }
}

#endif
