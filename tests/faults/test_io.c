/* Reads and writes that stutter or fail, and a file that shrinks under the reader. */
#include "sweep.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* One for each way in which bytes come in and go out. */
static const char *const paths[] = {
    "bytes",   "lines",         "piped",          "a.csv",  "redactable.json",
    "sharded", "recovered",     "recovered-pipe", "merged",
#if !MLSS_MINIMAL
    "tree",    "followed-tree", "recovered-tree"
#endif
};

static void each_path(void (*visit)(const job *j)) {
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        each_job(sample_named(paths[i]), 1, visit);
    }
}

static void stutter(const job *j) {
    outcome clean = job_run(j, &(fault){.kind = CALL_READ});
    outcome got = job_run(j, &(fault){.kind = CALL_READ, .stutters = true});
    assert_status(got.status, clean.status);
    assert_true(is_same(&clean, &got));
    assert_true(got.calls > clean.calls || j->sample->delivery == AS_BLOCKS);
}

static void test_short_transfers_and_interruptions(void **state) {
    (void)state;
    for (size_t i = 0; i < sample_count; i++) {
        each_job(&samples[i], 1, stutter);
    }
}

static bool failed_in_io(const outcome *clean, const outcome *got) {
    return failed_cleanly(clean, got, MLSS_E_IO);
}

/* A verifier goes on past what it cannot read, and does without the text of a changed block. */
static bool failed_or_differs(const outcome *clean, const outcome *got) {
    return failed_in_io(clean, got) ||
           (got->status == MLSS_CHANGED && (got->unproven || clean->status == MLSS_CHANGED));
}

static bool failed_or_is_unproven(const outcome *clean, const outcome *got) {
    return failed_in_io(clean, got) || (got->status == MLSS_CHANGED && got->unproven);
}

/* A repair takes what it cannot read for damage. Unless it was to be partial, it then writes all
 * or nothing. */
static bool failed_or_lacks_more(const outcome *clean, const outcome *got) {
    return failed_in_io(clean, got) ||
           (got->status == MLSS_CHANGED &&
            (got->files[COPY_FILE] == 0 || clean->status == MLSS_CHANGED));
}

static void fail_reads(const job *j) {
    judge allowed = j->task == REPAIR         ? failed_or_lacks_more
                    : j->task != VERIFY       ? failed_in_io
                    : j->version == AS_SIGNED ? failed_or_is_unproven
                                              : failed_or_differs;
    fault f = {CALL_READ, .error = EIO};
    assert_true(sweep(j, f, EVERY_CALL, allowed) > 0);
    f.lasting = true;
    assert_true(sweep(j, f, EVERY_CALL, allowed) > 0);
    assert_true(sweep(j, (fault){CALL_OPEN, .error = EIO}, EVERY_CALL, allowed) > 0);
}

static void test_read_errors(void **state) {
    (void)state;
    each_path(fail_reads);
}

/* That is no fault of the data, so nothing may be said about the data. */
static void run_out_of_descriptors(const job *j) {
    fault f = {CALL_OPEN, .error = EMFILE, .lasting = true};
    assert_true(sweep(j, f, EVERY_CALL, failed_in_io) > 0);
}

static void test_too_many_open_files(void **state) {
    (void)state;
    each_path(run_out_of_descriptors);
}

static void fill_disk(const job *j) {
    if (j->task == VERIFY && j->version != EDITED) {
        return; /* it writes nothing */
    }
    for (int variant = 0; variant < 6; variant++) {
        fault f = {CALL_WRITE, .error = ENOSPC, .lasting = variant % 2, .no_tmpfile = variant >= 2,
                   .no_links = variant >= 4};
        assert_true(sweep(j, f, EVERY_CALL, failed_in_io) >= 3);
    }
}

static void test_full_disk(void **state) {
    (void)state;
    each_path(fill_disk);
}

static void test_the_folder_is_synced_after_each_name(void **state) {
    (void)state;
    for (int variant = 0; variant < 3; variant++) {
        for (unsigned nth = 1; nth <= 3; nth++) {
            fault_begin(&(fault){CALL_SYNC_FOLDER, nth, .error = EIO, .no_tmpfile = variant >= 1,
                                 .no_links = variant >= 2});
            mlss_status status = mlss_key_save(sweep_key(), "new.key", "new.pub", NULL);
            assert_int_equal(fault_end().calls, MIN(nth, 2));
            assert_status(status, nth <= 2 ? MLSS_E_IO : MLSS_OK);
            assert_int_equal((unlink("new.key") == 0) + (unlink("new.pub") == 0), nth <= 2 ? 0 : 2);
        }
    }
}

#if !MLSS_MINIMAL
static void as_on_fat(const job *j) {
    outcome clean = job_run(j, &(fault){0});
    outcome got = job_run(j, &(fault){.like_fat = true});
    assert_true(is_same(&clean, &got));
}

/* The folder's time is set, since the clock may not have ticked since it was made. */
static void swap_files(void) {
    if (renameat2(AT_FDCWD, "tree/1/1", AT_FDCWD, "tree/1/3", RENAME_EXCHANGE) != 0 ||
        utimensat(AT_FDCWD, "tree/1", (struct timespec[]){{1, 0}, {1, 0}}, 0) != 0) {
        abort();
    }
}

static void test_inode_numbers_that_do_not_last(void **state) {
    (void)state;
    each_job(sample_named("tree"), 1, as_on_fat);
    job j = {sample_named("tree"), SIGN, AS_SIGNED, 1};
    job_prepare(&j);
    /* The last read is of the older signature. Those before it are of the files in tree/1. */
    unsigned nth = job_run(&j, &(fault){.kind = CALL_READ}).calls - 4;
    outcome got = job_run(&j, &(fault){CALL_READ, nth, .action = swap_files, .like_fat = true});
    assert_status(got.status, MLSS_E_IO);
    assert_error_has("changed while");
}
#endif

static const char *shrinking;

static void shrink(void) {
    if (truncate(shrinking, 100) != 0) {
        abort();
    }
}

static void shrink_at_each_read(const job *j) {
    shrinking = j->sample->path;
    outcome clean = job_run(j, &(fault){.kind = CALL_READ, .stutters = true});
    for (unsigned nth = 1; nth <= clean.calls; nth++) {
        j->sample->make(j->sample, j->version);
        outcome got = job_run(j, &(fault){CALL_READ, nth, .action = shrink, .stutters = true});
        /* Before it is opened, it is merely another file. A signer's last reads come after. */
        bool harmless = j->task == SIGN     ? is_same(&clean, &got)
                        : j->task == VERIFY ? got.status == MLSS_CHANGED
                                            : got.status == MLSS_E_FORMAT;
        if (!harmless && !failed_in_io(&clean, &got)) {
            fail_msg("%s, task %d: read %u gave status %d", shrinking, j->task, nth, got.status);
        }
    }
}

static void test_a_file_that_shrinks(void **state) {
    (void)state;
    each_job(sample_named("bytes"), 1, shrink_at_each_read);
    each_job(sample_named("lines"), 1, shrink_at_each_read);
    each_job(sample_named("redactable.json"), 1, shrink_at_each_read);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_short_transfers_and_interruptions),
        cmocka_unit_test(test_read_errors),
        cmocka_unit_test(test_too_many_open_files),
        cmocka_unit_test(test_full_disk),
        cmocka_unit_test(test_a_file_that_shrinks),
        cmocka_unit_test(test_the_folder_is_synced_after_each_name),
#if !MLSS_MINIMAL
        cmocka_unit_test(test_inode_numbers_that_do_not_last),
#endif
    };
    return cmocka_run_group_tests(tests, sweep_setup, sweep_teardown);
}
