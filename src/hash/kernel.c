/* Chooses a kernel for the CPU that the program runs on. */
#include "hash/kernel.h"

const digest sha256_initial = {{
    0x6a, 0x09, 0xe6, 0x67, 0xbb, 0x67, 0xae, 0x85, 0x3c, 0x6e, 0xf3, 0x72, 0xa5, 0x4f, 0xf5, 0x3a,
    0x51, 0x0e, 0x52, 0x7f, 0x9b, 0x05, 0x68, 0x8c, 0x1f, 0x83, 0xd9, 0xab, 0x5b, 0xe0, 0xcd, 0x19,
}};

enum { HAS_SHANI = 1, HAS_AVX2 = 2, HAS_AVX512 = 4, HAS_BEEN_ASKED = 8 };

#ifdef __x86_64__

#include <cpuid.h>
#include <immintrin.h>

/* Bits of XCR0: the registers that the operating system saves. */
#define SAVES_YMM 0x06u
#define SAVES_ZMM 0xe6u

static bool has_all(uint64_t bits, uint64_t wanted) {
    return (bits & wanted) == wanted;
}

__attribute__((target("xsave"))) static unsigned ask_cpu(void) {
    unsigned basic = 0;
    unsigned extended = 0;
    unsigned unused[3];
    if (!__get_cpuid(1, &unused[0], &unused[1], &basic, &unused[2]) ||
        !__get_cpuid_count(7, 0, &unused[0], &extended, &unused[1], &unused[2])) {
        return 0;
    }
    uint64_t saved = has_all(basic, bit_OSXSAVE | bit_AVX) ? (uint64_t)_xgetbv(0) : 0;
    bool shani = has_all(basic, bit_SSSE3) && has_all(extended, bit_SHA);
    bool avx2 = has_all(saved, SAVES_YMM) && has_all(extended, bit_AVX2);
    bool avx512 =
        avx2 && has_all(saved, SAVES_ZMM) && has_all(extended, bit_AVX512F | bit_AVX512BW);
    return (shani ? HAS_SHANI : 0) | (avx2 ? HAS_AVX2 : 0) | (avx512 ? HAS_AVX512 : 0);
}

static void pad(uint8_t tail[2 * SHA256_BLOCK], const uint8_t *data, size_t size) {
    /* In halves, because gcc clears 128 bytes with a slow string instruction. */
    memset(tail + SHA256_BLOCK, 0, SHA256_BLOCK);
    memset(tail, 0, SHA256_BLOCK);
    memcpy(tail, data, size);
    tail[size] = 0x80;
}

#else

static unsigned ask_cpu(void) {
    return 0;
}

#endif

/* The first row that fits is taken. */
static const struct choice {
    const char *name;
    unsigned needs, unless;
    kernel kernel;
} choices[] = {
#ifdef __x86_64__
    {"avx512",
     HAS_AVX512 | HAS_SHANI,
     0,
     {16, sha256_avx512, sha256_avx512_pad, sha256_shani_pair, sha256_shani_single}},
    {"avx512", HAS_AVX512, HAS_SHANI, {16, sha256_avx512, sha256_avx512_pad, NULL, NULL}},
    {"shani", HAS_SHANI, 0, {2, sha256_shani_pair, pad, sha256_shani_pair, sha256_shani_single}},
    {"avx2", HAS_AVX2, 0, {8, sha256_avx2, pad, NULL, NULL}},
#endif
    {"openssl", 0, 0, {0}},
};

/* Asks only once, because cpuid traps in a virtual machine. */
static unsigned cpu_features(void) {
    static atomic_uint known;
    if (atomic_load(&known) == 0) {
        atomic_store(&known, ask_cpu() | HAS_BEEN_ASKED);
    }
    return atomic_load(&known);
}

static const struct choice *usable_choice(size_t index) {
    unsigned features = cpu_features();
    for (const struct choice *c = choices; c < choices + COUNT_OF(choices); c++) {
        if ((features & (c->needs | c->unless)) == c->needs && index-- == 0) {
            return c;
        }
    }
    return NULL;
}

const char *kernel_name(size_t index) {
    const struct choice *c = usable_choice(index);
    return c != NULL ? c->name : NULL;
}

static mlss_status fail_kernel(const char *name) {
    set_error(
        "MLSS_KERNEL is '%.64s', which is not a kernel for this CPU; unset it, or use one of:",
        name);
    for (size_t i = 0; kernel_name(i) != NULL; i++) {
        set_error("%s%s %s", mlss_last_error(), i > 0 ? "," : "", kernel_name(i));
    }
    return MLSS_E_USAGE;
}

mlss_status kernel_find(const char *name, const kernel **out) {
    const struct choice *c = NULL;
    for (size_t i = 0; (c = usable_choice(i)) != NULL; i++) {
        if (name == NULL || strcmp(name, c->name) == 0) {
            *out = c->kernel.lanes > 0 ? &c->kernel : NULL;
            return MLSS_OK;
        }
    }
    return fail_kernel(name);
}
