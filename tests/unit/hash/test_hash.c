/* Every kernel that this CPU has, against OpenSSL and published vectors. */
#include "hash/kernel.h"
#include "testing.h"

#include <openssl/evp.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#define LONGEST 300
#define POOL_SIZE ((size_t)1 << 16)

/* The digests of "" and "abc". */
static const struct {
    const char *name, *empty, *abc;
} vectors[] = {
    {"sha256", "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
     "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"},
    {"sha512-256", "c672b8d1ef56ed28ab87c3622c5114069bdd3ad7b8f9737498d0c01ecef0967a",
     "53048e2681941ef99b2e29b76b4c7dabe4c2d0c634fc6d46e0e2f13107e7af23"},
    {"sha3-256", "a7ffc6f8bf1ed76651c14756a061d662f580ff4de43b49fa82d80a4b80f8434a",
     "3a985da74fe225b2045c172d6bd390bd855f086e3e9d525b46bfe24511431532"},
    {"blake2s-256", "69217a3079908094e11121d042354a7c1f55b6482ca1a51e1b250dfd1ed0eef9",
     "508c5e8c327c14e2e1a72ba34eeb452f37458b209ed63a294d999b4c86675982"},
};

/* Random bytes, with a page on either side that cannot be read. */
static uint8_t *pool;

static size_t page_size(void) {
    return (size_t)sysconf(_SC_PAGESIZE);
}

static int map_pool(void **state) {
    (void)state;
    size_t size = POOL_SIZE + 2 * page_size();
    uint8_t *all = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (all == MAP_FAILED || mprotect(all + page_size(), POOL_SIZE, PROT_READ | PROT_WRITE) != 0) {
        return -1;
    }
    pool = all + page_size();
    uint64_t seed = 1;
    random_fill(&seed, pool, POOL_SIZE);
    return mprotect(pool, POOL_SIZE, PROT_READ);
}

static int unmap_pool(void **state) {
    (void)state;
    return munmap(pool - page_size(), POOL_SIZE + 2 * page_size());
}

static span pool_end(size_t size) {
    return span_of(pool + POOL_SIZE - size, size);
}

static void on_every_kernel(void (*check)(const hasher *h)) {
    for (size_t i = 0; kernel_name(i) != NULL; i++) {
        hasher *h = NULL;
        assert_ok(hasher_open_on(NULL, kernel_name(i), &h));
        check(h);
        hasher_close(h);
    }
}

static void assert_sha256(span message, const digest *got) {
    digest expected;
    assert_true(EVP_Digest(message.data, message.size, expected.bytes, NULL, EVP_sha256(), NULL));
    assert_memory_equal(got, &expected, sizeof expected);
}

static void assert_hex(const digest *got, const char *expected) {
    char hex[2 * sizeof *got + 1];
    for (size_t i = 0; i < sizeof *got; i++) {
        (void)snprintf(hex + 2 * i, 3, "%02x", got->bytes[i]);
    }
    assert_string_equal(hex, expected);
}

/* Also checks that nothing is stored past the last digest. */
static void check_batch(const hasher *h, const span *messages, size_t count) {
    digest *out = array_new(count + 1, sizeof *out);
    assert_non_null(out);
    assert_ok(hash_many(h, messages, count, out));
    for (size_t i = 0; i < count; i++) {
        assert_sha256(messages[i], &out[i]);
    }
    assert_true(digest_equal(&out[count], &(digest){{0}}));
    free(out);
}

static void check_vectors(const hasher *h, const char *empty, const char *abc) {
    span messages[41];
    digest out[COUNT_OF(messages)];
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        messages[i] = i % 2 == 0 ? span_of(NULL, 0) : span_text("abc");
    }
    assert_ok(hash_many(h, messages, COUNT_OF(messages), out));
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        assert_hex(&out[i], i % 2 == 0 ? empty : abc);
    }
    assert_ok(hash_one(h, messages[0], &out[0]));
    assert_hex(&out[0], empty);
    assert_ok(hash_one(h, messages[1], &out[0]));
    assert_hex(&out[0], abc);
    assert_ok(hash_pieces(h, span_text("abcabcabc"), 3, out));
    for (size_t i = 0; i < 3; i++) {
        assert_hex(&out[i], abc);
    }
}

static void test_known_answers(void **state) {
    (void)state;
    for (size_t k = 0; kernel_name(k) != NULL; k++) {
        for (size_t i = 0; i < COUNT_OF(vectors); i++) {
            hasher *h = NULL;
            assert_ok(hasher_open_on(vectors[i].name, kernel_name(k), &h));
            assert_string_equal(hasher_name(h), vectors[i].name);
            check_vectors(h, vectors[i].empty, vectors[i].abc);
            hasher_close(h);
        }
    }
}

/* The first message starts at a guard page, and the last ends at one. */
static void check_every_length(const hasher *h) {
    for (size_t size = 0; size <= LONGEST; size++) {
        span messages[MAX_LANES + 1];
        for (size_t i = 0; i < MAX_LANES; i++) {
            messages[i] = i % 2 == 0 ? span_of(pool + i * 7, size) : pool_end(size);
        }
        messages[MAX_LANES] = pool_end(size);
        check_batch(h, messages, COUNT_OF(messages));
        digest one;
        assert_ok(hash_one(h, pool_end(size), &one));
        assert_sha256(pool_end(size), &one);
    }
}

static void test_every_length(void **state) {
    (void)state;
    on_every_kernel(check_every_length);
}

/* Half of the messages end at the guard page, where an idle lane must not run on. */
static void check_ragged_batches(const hasher *h) {
    static const size_t bounds[] = {70, 130, LONGEST, 2500};
    uint64_t seed = 2;
    span messages[150];
    for (size_t count = 0; count <= COUNT_OF(messages); count += count < 40 ? 1 : 55) {
        for (size_t b = 0; b < COUNT_OF(bounds); b++) {
            for (size_t i = 0; i < count; i++) {
                size_t bound = random_below(&seed, 50) == 0 ? 20000 : bounds[b];
                size_t size = (size_t)random_below(&seed, bound);
                size_t offset = (size_t)random_below(&seed, POOL_SIZE - size);
                messages[i] = offset % 2 == 0 ? pool_end(size) : span_of(pool + offset / 2, size);
            }
            check_batch(h, messages, count);
        }
    }
}

static void test_ragged_batches(void **state) {
    (void)state;
    on_every_kernel(check_ragged_batches);
}

/* The most messages that can count as long, and the fewest that cannot. */
static void check_long_batches(const hasher *h) {
    span messages[64];
    for (size_t i = 0; i < COUNT_OF(messages); i++) {
        messages[i] = span_of(pool + i, 1100);
    }
    check_batch(h, messages, COUNT_OF(messages) - 1);
    check_batch(h, messages, COUNT_OF(messages));
}

static void test_long_batches(void **state) {
    (void)state;
    on_every_kernel(check_long_batches);
}

static void check_pieces_of(const hasher *h, span data, size_t piece_size) {
    size_t count = (size_t)divide_up(data.size, piece_size);
    digest *out = array_new(count + 1, sizeof *out);
    assert_non_null(out);
    assert_ok(hash_pieces(h, data, piece_size, out));
    cursor c = cursor_on(data);
    for (size_t i = 0; i < count; i++) {
        assert_sha256(cursor_take(&c, MIN(piece_size, c.rest.size)), &out[i]);
    }
    assert_true(digest_equal(&out[count], &(digest){{0}}));
    free(out);
}

static void check_pieces(const hasher *h) {
    static const size_t sizes[] = {1, 32, 55, 56, 64, 100, 1024};
    static const size_t counts[] = {1, 2, 3, 7, 8, 9, 16, 17, 33};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        for (size_t j = 0; j < COUNT_OF(counts); j++) {
            check_pieces_of(h, pool_end(sizes[i] * counts[j]), sizes[i]);
            check_pieces_of(h, pool_end(sizes[i] * counts[j] - 1), sizes[i]);
        }
    }
    check_pieces_of(h, span_of(NULL, 0), 64);
    check_pieces_of(h, pool_end(POOL_SIZE), SIZE_MAX);
}

static void test_pieces(void **state) {
    (void)state;
    on_every_kernel(check_pieces);
}

static void check_in_place(const hasher *h) {
    digest d;
    memcpy(&d, pool, sizeof d);
    assert_ok(hash_one(h, span_of(&d, sizeof d), &d));
    assert_sha256(span_of(pool, sizeof d), &d);
}

static void test_a_digest_may_replace_its_message(void **state) {
    (void)state;
    on_every_kernel(check_in_place);
}

static void check_stream(const hasher *h, hash_stream *s) {
    digest got;
    digest expected;
    size_t done = 0;
    for (size_t size = 0; size < 70; size++) {
        assert_ok(hash_stream_add(s, span_of(size > 0 ? pool + done : NULL, size)));
        done += size;
        assert_ok(hash_stream_peek(s, &got));
        assert_ok(hash_one(h, span_of(pool, done), &expected));
        assert_memory_equal(&got, &expected, sizeof got);
    }
    assert_ok(hash_stream_finish(s, &got));
    assert_memory_equal(&got, &expected, sizeof got);
}

static void test_streams(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(vectors); i++) {
        hasher *h = NULL;
        hash_stream *s = NULL;
        digest got;
        assert_ok(hasher_open(vectors[i].name, &h));
        assert_ok(hash_stream_open(h, &s));
        check_stream(h, s);
        assert_ok(hash_stream_finish(s, &got));
        assert_hex(&got, vectors[i].empty);
        check_stream(h, s);
        hash_stream_close(s);
        hasher_close(h);
    }
}

static void test_unknown_hash(void **state) {
    (void)state;
    hasher *h = NULL;
    assert_status(hasher_open("md5", &h), MLSS_E_USAGE);
    assert_error_has("'md5'");
    assert_error_has("sha3-256");
    assert_null(h);
}

static void assert_variable_picks(const char *value, const char *name) {
    hasher *h = NULL;
    const kernel *expected = NULL;
    assert_int_equal(setenv("MLSS_KERNEL", value, 1), 0);
    assert_ok(hasher_open(NULL, &h));
    assert_ok(kernel_find(name, &expected));
    assert_ptr_equal(hasher_kernel(h), expected);
    assert_int_equal(expected == NULL, strcmp(name, "openssl") == 0);
    hasher_close(h);
}

static void test_the_variable_picks_a_kernel(void **state) {
    (void)state;
    assert_variable_picks("", kernel_name(0));
    for (size_t i = 0; kernel_name(i) != NULL; i++) {
        print_message("kernel: %s\n", kernel_name(i));
        assert_variable_picks(kernel_name(i), kernel_name(i));
    }
    hasher *h = NULL;
    assert_int_equal(setenv("MLSS_KERNEL", "mmx", 1), 0);
    assert_status(hasher_open(NULL, &h), MLSS_E_USAGE);
    assert_error_has("MLSS_KERNEL is 'mmx'");
    assert_error_has("openssl");
    assert_int_equal(unsetenv("MLSS_KERNEL"), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_known_answers),
        cmocka_unit_test(test_every_length),
        cmocka_unit_test(test_ragged_batches),
        cmocka_unit_test(test_long_batches),
        cmocka_unit_test(test_pieces),
        cmocka_unit_test(test_a_digest_may_replace_its_message),
        cmocka_unit_test(test_streams),
        cmocka_unit_test(test_unknown_hash),
        cmocka_unit_test(test_the_variable_picks_a_kernel),
    };
    return cmocka_run_group_tests(tests, map_pool, unmap_pool);
}
