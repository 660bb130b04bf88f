/* Inputs large enough for several threads. Run this under ThreadSanitizer too. */
#include "sweep.h"

#include <errno.h>

#define THREADS 4
#define LONG_LINE                                                                                  \
    .make = make_text, .items = 12000, .before = "\"line ",                                        \
    .after = " of a text that goes on for long enough to fill three windows of the scanner\"\n"

static const sample large[] = {
    {"bytes", LONG_LINE, .options = {.split = "bytes:64", .d = 4}, .salvages = true},
    {"lines", LONG_LINE, .options = {.d = 4}, .salvages = true},
    {"piped", LONG_LINE, .options = {.split = "chunks:256"}, .delivery = AS_PIPE},
    {"blocks", LONG_LINE, .delivery = AS_BLOCKS},
    {"a.csv", LONG_LINE, .options = {.flags = MLSS_SIGN_REDACTABLE}},
#if !MLSS_MINIMAL
    {"tree", make_tree, .items = 600},
#endif
};

static void compare_with_one_thread(const job *j) {
    job alone = *j;
    alone.threads = 1;
    outcome clean = job_run(&alone, &(fault){.kind = CALL_THREAD});
    assert_status(clean.status, j->version == AS_SIGNED ? MLSS_OK : MLSS_CHANGED);
    assert_int_equal(clean.calls, 0);
    const fault faults[] = {{.kind = CALL_THREAD},
                            {CALL_THREAD, 1, .error = EAGAIN, .lasting = true},
                            {CALL_THREAD, 2, .error = EAGAIN}};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        outcome got = job_run(j, &faults[i]);
        assert_true(is_same(&clean, &got));
        assert_true(got.calls > 0 || j->version == CUT);
    }
}

static void test_any_number_of_threads_gives_the_same(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(large); i++) {
        each_job(&large[i], THREADS, compare_with_one_thread);
    }
}

static bool ran_out(const outcome *clean, const outcome *got) {
    return failed_cleanly(clean, got, MLSS_E_MEMORY);
}

static bool failed_in_io(const outcome *clean, const outcome *got) {
    return failed_cleanly(clean, got, MLSS_E_IO);
}

/* The others must not wait for ever for their turn. */
static void test_one_thread_fails(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(large); i++) {
        job j = {&large[i], SIGN, AS_SIGNED, THREADS};
        job_prepare(&j);
        assert_true(sweep(&j, (fault){CALL_ALLOC, .error = ENOMEM}, 12, ran_out) > 0);
        unsigned failures = sweep(&j, (fault){CALL_READ, .error = EIO}, 4, failed_in_io);
        assert_true(failures > 0 || large[i].delivery == AS_BLOCKS);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_any_number_of_threads_gives_the_same),
        cmocka_unit_test(test_one_thread_fails),
    };
    return cmocka_run_group_tests(tests, sweep_setup, sweep_teardown);
}
