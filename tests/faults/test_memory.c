/* Each allocation fails in turn. The result is an error that says so, or the very same result. */
#include "sweep.h"

#include <errno.h>

static bool ran_out(const outcome *clean, const outcome *got) {
    return failed_cleanly(clean, got, MLSS_E_MEMORY);
}

static void fail_our_allocations(const job *j) {
    assert_true(sweep(j, (fault){CALL_ALLOC, .error = ENOMEM}, EVERY_CALL, ran_out) > 0);
}

static void test_our_allocations(void **state) {
    (void)state;
    for (size_t i = 0; i < sample_count; i++) {
        each_job(&samples[i], 1, fail_our_allocations);
    }
}

/* OpenSSL does not always say why it failed. What matters is that no verdict comes of it. */
static bool gave_no_verdict(const outcome *clean, const outcome *got) {
    return ran_out(clean, got) || failed_cleanly(clean, got, MLSS_E_KEY);
}

static void fail_crypto_allocations(const job *j) {
    fault f = {CALL_CRYPTO_ALLOC, .error = ENOMEM};
    assert_true(sweep(j, f, EVERY_CALL, gave_no_verdict) > 0);
}

static void test_allocations_in_openssl(void **state) {
    (void)state;
    each_job(sample_named("lines"), 1, fail_crypto_allocations);
    each_job(sample_named("plain"), 1, fail_crypto_allocations);
}

#if !MLSS_MINIMAL
static void fail_format_allocations(const job *j) {
    unsigned failures = sweep(j, (fault){CALL_FORMAT_ALLOC, .error = ENOMEM}, EVERY_CALL, ran_out);
    assert_true(failures > 0 || j->task != SIGN);
}

static void test_allocations_in_parsers(void **state) {
    (void)state;
    each_job(sample_named("a.xml"), 1, fail_format_allocations);
    each_job(sample_named("a.db"), 1, fail_format_allocations);
    each_job(sample_named("a.png"), 1, fail_format_allocations);
}
#endif

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_our_allocations),
        cmocka_unit_test(test_allocations_in_openssl),
#if !MLSS_MINIMAL
        cmocka_unit_test(test_allocations_in_parsers),
#endif
    };
    return cmocka_run_group_tests(tests, sweep_setup, sweep_teardown);
}
