/* SHA-256 with the SHA extensions. Each round waits for the one before it, so a second message,
 * interleaved with the first, uses time that would be lost. */
#include "hash/kernel.h"

#ifdef __x86_64__

#include <immintrin.h>

#define TARGET __attribute__((target("sha,ssse3")))
#define INLINE TARGET __attribute__((always_inline)) static inline

/* The variables as sha256rnds2 takes them, each vector from its highest word down. */
typedef struct variables {
    __m128i abef, cdgh;
} variables;

INLINE __m128i reverse(__m128i x) {
    return _mm_shuffle_epi8(x, _mm_set_epi32(0x00010203, 0x04050607, 0x08090a0b, 0x0c0d0e0f));
}

INLINE __m128i load_words(const uint8_t *data) {
    const __m128i order = _mm_set_epi32(0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203);
    return _mm_shuffle_epi8(_mm_loadu_si128((const void *)data), order);
}

INLINE variables load_state(const digest *state) {
    __m128i abcd = _mm_loadu_si128((const void *)state->bytes);
    __m128i efgh = _mm_loadu_si128((const void *)(state->bytes + 16));
    return (variables){reverse(_mm_unpacklo_epi64(abcd, efgh)),
                       reverse(_mm_unpackhi_epi64(abcd, efgh))};
}

INLINE void store_state(variables v, digest *state) {
    __m128i abef = reverse(v.abef);
    __m128i cdgh = reverse(v.cdgh);
    _mm_storeu_si128((void *)state->bytes, _mm_unpacklo_epi64(abef, cdgh));
    _mm_storeu_si128((void *)(state->bytes + 16), _mm_unpackhi_epi64(abef, cdgh));
}

/* Words 4i to 4i + 3 of the schedule, from the 16 before them. */
INLINE __m128i extend(const __m128i w[4], size_t i) {
    __m128i sum = _mm_sha256msg1_epu32(w[i % 4], w[(i + 1) % 4]);
    sum = _mm_add_epi32(sum, _mm_alignr_epi8(w[(i + 3) % 4], w[(i + 2) % 4], 4));
    return _mm_sha256msg2_epu32(sum, w[(i + 3) % 4]);
}

/* Rounds 4i to 4i + 3. After two rounds, the old abef is the new cdgh. */
INLINE void mix(variables *v, __m128i words, size_t i) {
    __m128i sum = _mm_add_epi32(words, _mm_loadu_si128((const void *)&sha256_constants[4 * i]));
    v->cdgh = _mm_sha256rnds2_epu32(v->cdgh, v->abef, sum);
    v->abef = _mm_sha256rnds2_epu32(v->abef, v->cdgh, _mm_shuffle_epi32(sum, 0x0e));
}

INLINE void compress_block(int lanes, variables *sums, const uint8_t *const *data, size_t offset) {
    __m128i w[2][4];
    variables v[2] = {sums[0], sums[lanes - 1]};
    UNROLLED for (size_t i = 0; i < 16; i++) {
        UNROLLED for (int l = 0; l < lanes; l++) {
            w[l][i % 4] = i < 4 ? load_words(data[l] + offset + 16 * i) : extend(w[l], i);
            mix(&v[l], w[l][i % 4], i);
        }
    }
    UNROLLED for (int l = 0; l < lanes; l++) {
        sums[l].abef = _mm_add_epi32(sums[l].abef, v[l].abef);
        sums[l].cdgh = _mm_add_epi32(sums[l].cdgh, v[l].cdgh);
    }
}

TARGET void sha256_shani_pair(digest *const *state, const uint8_t *const *data, size_t blocks) {
    variables sums[2] = {load_state(state[0]), load_state(state[1])};
    for (size_t i = 0; i < blocks; i++) {
        compress_block(2, sums, data, i * SHA256_BLOCK);
    }
    store_state(sums[0], state[0]);
    store_state(sums[1], state[1]);
}

TARGET void sha256_shani_single(digest *const *state, const uint8_t *const *data, size_t blocks) {
    variables sums = load_state(state[0]);
    for (size_t i = 0; i < blocks; i++) {
        compress_block(1, &sums, data, i * SHA256_BLOCK);
    }
    store_state(sums, state[0]);
}

#endif
