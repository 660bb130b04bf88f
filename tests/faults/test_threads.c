/* Inputs large enough for several threads. Run this under ThreadSanitizer too. */
#include "sweep.h"

#include <errno.h>

#define THREADS 4
#define FILLER " of a text that goes on and on, so that few lines fill three windows of a scan,"
#define LONG_LINES .make = make_text, .items = 6400, .before = "line ", .after = FILLER FILLER "\n"
/* Sanitizers slow the library's own hashing a hundredfold, and OpenSSL's not at all. */
#define QUICK .hash = "sha512-256"

static const sample large[] = {
    {"bytes", LONG_LINES, .options = {.split = "bytes:4K"}, .salvages = true},
    {"lines", LONG_LINES, .options = {QUICK, .d = 4}, .salvages = true},
    {"piped", LONG_LINES, .options = {QUICK, .split = "lines"}, .delivery = AS_PIPE},
    {"blocks", make_text, .items = 6400, .before = "line ", .after = " of the text\n",
     .options = {QUICK}, .delivery = AS_BLOCKS},
    {"redactable", LONG_LINES, .options = {QUICK, .flags = MLSS_SIGN_REDACTABLE}},
#if !MLSS_MINIMAL
    {"tree", make_tree, .items = 600, .options = {QUICK}},
#endif
};

static void compare_with_one_thread(const job *j) {
    if (j->version == CUT) {
        return; /* too short for threads */
    }
    job alone = *j;
    alone.threads = 1;
    outcome clean = job_run(&alone, &(fault){.kind = CALL_THREAD});
    assert_status(clean.status, j->version == AS_SIGNED ? MLSS_OK : MLSS_CHANGED);
    /* At most an annex for the input, and one for each of three looks at an older signature. */
    assert_true(clean.calls <= 4);
    const fault faults[] = {{.kind = CALL_THREAD},
                            {CALL_THREAD, 1, .error = EAGAIN, .lasting = true},
                            {CALL_THREAD, 2, .error = EAGAIN}};
    for (size_t i = 0; i < (j->task == SIGN ? COUNT_OF(faults) : 1); i++) {
        outcome got = job_run(j, &faults[i]);
        assert_true(is_same(&clean, &got));
        assert_true(got.calls > 0);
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
        assert_true(sweep(&j, (fault){CALL_ALLOC, .error = ENOMEM}, 6, ran_out) > 0);
        unsigned failures = sweep(&j, (fault){CALL_READ, .error = EIO}, 3, failed_in_io);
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
