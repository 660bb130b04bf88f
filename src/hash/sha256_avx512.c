/* SHA-256 in 16 lanes. A vector holds the same word of every lane. */
#include "hash/kernel.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("avx512f,avx512bw")))
#define INLINE TARGET __attribute__((always_inline)) static inline

/* Macros, because these instructions take immediate operands. */
#define ROTATE(x, bits) _mm512_ror_epi32(x, bits)
#define SHIFT(x, bits) _mm512_srli_epi32(x, bits)
#define XOR3(x, y, z) _mm512_ternarylogic_epi32(x, y, z, 0x96)
#define CHOOSE(x, y, z) _mm512_ternarylogic_epi32(x, y, z, 0xca)
#define MAJORITY(x, y, z) _mm512_ternarylogic_epi32(x, y, z, 0xe8)

INLINE __m512i add(__m512i x, __m512i y) {
    return _mm512_add_epi32(x, y);
}

/* A sum that the compiler may not regroup. */
INLINE __m512i add_now(__m512i x, __m512i y) {
    __m512i sum = add(x, y);
    __asm__("" : "+v"(sum));
    return sum;
}

INLINE __m512i swap_bytes(__m512i x) {
    return _mm512_shuffle_epi8(x,
                               _mm512_set4_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203));
}

/* Transposes two 8 x 8 matrices of words: one in the low halves and one in the high. */
INLINE void transpose(__m512i v[8]) {
    __m512i quads[8];
    UNROLLED for (int i = 0; i < 8; i += 4) {
        __m512i low01 = _mm512_unpacklo_epi32(v[i], v[i + 1]);
        __m512i high01 = _mm512_unpackhi_epi32(v[i], v[i + 1]);
        __m512i low23 = _mm512_unpacklo_epi32(v[i + 2], v[i + 3]);
        __m512i high23 = _mm512_unpackhi_epi32(v[i + 2], v[i + 3]);
        quads[i] = _mm512_unpacklo_epi64(low01, low23);
        quads[i + 1] = _mm512_unpackhi_epi64(low01, low23);
        quads[i + 2] = _mm512_unpacklo_epi64(high01, high23);
        quads[i + 3] = _mm512_unpackhi_epi64(high01, high23);
    }
    const __m512i even = _mm512_set_epi64(13, 12, 5, 4, 9, 8, 1, 0);
    const __m512i odd = _mm512_set_epi64(15, 14, 7, 6, 11, 10, 3, 2);
    UNROLLED for (int i = 0; i < 4; i++) {
        v[i] = _mm512_permutex2var_epi64(quads[i], even, quads[i + 4]);
        v[i + 4] = _mm512_permutex2var_epi64(quads[i], odd, quads[i + 4]);
    }
}

INLINE __m512i load_halves(const void *low, const void *high) {
    __m512i x = _mm512_castsi256_si512(_mm256_loadu_si256(low));
    return swap_bytes(_mm512_inserti64x4(x, _mm256_loadu_si256(high), 1));
}

INLINE void load_words(__m512i v[8], const uint8_t *const *data, size_t offset) {
    UNROLLED for (int i = 0; i < 8; i++) {
        v[i] = load_halves(data[i] + offset, data[i + 8] + offset);
    }
    transpose(v);
}

INLINE void load_state(__m512i v[8], digest *const *state) {
    UNROLLED for (int i = 0; i < 8; i++) {
        v[i] = load_halves(state[i], state[i + 8]);
    }
    transpose(v);
}

INLINE void store_state(__m512i v[8], digest *const *state) {
    transpose(v);
    UNROLLED for (int i = 0; i < 8; i++) {
        __m512i x = swap_bytes(v[i]);
        _mm256_storeu_si256((void *)state[i], _mm512_castsi512_si256(x));
        _mm256_storeu_si256((void *)state[i + 8], _mm512_extracti64x4_epi64(x, 1));
    }
}

/* Replaces word t - 16 of the schedule with word t. */
INLINE void extend(__m512i w[16], unsigned t) {
    __m512i x = w[(t - 15) % 16];
    __m512i y = w[(t - 2) % 16];
    __m512i sigma0 = XOR3(ROTATE(x, 7), ROTATE(x, 18), SHIFT(x, 3));
    __m512i sigma1 = XOR3(ROTATE(y, 17), ROTATE(y, 19), SHIFT(y, 10));
    w[t % 16] = add(add(w[t % 16], sigma0), add(w[(t - 7) % 16], sigma1));
}

/* The variables a to h stay in place, and their names move: in round t, a is v[-t mod 8]. In
 * this order of sums, only three instructions lie between one e and the next, and likewise for a.
 * That counts where a vector instruction takes two cycles. */
INLINE void mix(__m512i v[8], __m512i word, unsigned t) {
    __m512i a = v[(0 - t) % 8];
    __m512i e = v[(4 - t) % 8];
    __m512i *d = &v[(3 - t) % 8];
    __m512i *h = &v[(7 - t) % 8];
    __m512i old_d = *d;
    __m512i sum = add_now(*h, add_now(word, _mm512_set1_epi32((int)sha256_constants[t])));
    sum = add_now(add_now(sum, old_d), CHOOSE(e, v[(5 - t) % 8], v[(6 - t) % 8]));
    *d = add_now(sum, XOR3(ROTATE(e, 6), ROTATE(e, 11), ROTATE(e, 25)));
    sum = add_now(_mm512_sub_epi32(*d, old_d), MAJORITY(a, v[(1 - t) % 8], v[(2 - t) % 8]));
    *h = add_now(sum, XOR3(ROTATE(a, 2), ROTATE(a, 13), ROTATE(a, 22)));
}

INLINE void compress_block(__m512i sums[8], const uint8_t *const *data, size_t offset) {
    __m512i w[16];
    __m512i v[8];
    load_words(w, data, offset);
    load_words(w + 8, data, offset + SHA256_BLOCK / 2);
    UNROLLED for (int i = 0; i < 8; i++) {
        v[i] = sums[i];
    }
    UNROLLED for (unsigned t = 0; t < 64; t++) {
        mix(v, w[t % 16], t);
        if (t + 16 < 64) {
            extend(w, t + 16);
        }
    }
    UNROLLED for (int i = 0; i < 8; i++) {
        sums[i] = add(sums[i], v[i]);
    }
}

TARGET void sha256_avx512(digest *const *state, const uint8_t *const *data, size_t blocks) {
    __m512i sums[8];
    load_state(sums, state);
    for (size_t i = 0; i < blocks; i++) {
        compress_block(sums, data, i * SHA256_BLOCK);
    }
    store_state(sums, state);
}

/* A masked load touches no byte past the message, and has no branch on the size. */
TARGET void sha256_avx512_pad(uint8_t tail[2 * SHA256_BLOCK], const uint8_t *data, size_t size) {
    _mm512_storeu_si512(tail, _mm512_maskz_loadu_epi8(((uint64_t)1 << size) - 1, data));
    _mm512_storeu_si512(tail + SHA256_BLOCK, _mm512_setzero_si512());
    tail[size] = 0x80;
}

#endif
