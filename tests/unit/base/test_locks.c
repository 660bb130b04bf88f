/* The process keeps its POSIX locks on every file that the library reads. */
#include "fixture.h"

#include "base/annex.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static char scratch[] = "/tmp/mlss-locks-XXXXXX";
static const char *const names[] = {"t/db", "t/db-wal", "t/db-shm", "t/db-journal"};
static int fds[COUNT_OF(names)];

static void set_locks(short type) {
    for (size_t i = 0; i < COUNT_OF(fds); i++) {
        (void)fcntl(fds[i], F_SETLK, &(struct flock){.l_type = type, .l_start = 120, .l_len = 1});
    }
}

/* A question from an open file description sees the process's own locks too. */
static size_t locks_held(void) {
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(fds); i++) {
        struct flock range = {.l_type = F_WRLCK};
        count += fcntl(fds[i], F_OFD_GETLK, &range) == 0 && range.l_type != F_UNLCK;
    }
    return count;
}

static size_t descriptors(void) {
    DIR *dir = opendir("/proc/self/fd");
    size_t count = 0;
    assert_non_null(dir);
    while (readdir(dir) != NULL) {
        count++;
    }
    assert_int_equal(closedir(dir), 0);
    return count;
}

static bool has_annex(void) {
    annex *a = NULL;
    assert_ok(annex_open(&a));
    bool has = a != NULL;
    annex_close(a);
    return has;
}

static void read_as_input(const char *path, mlss_progress_fn progress) {
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    mlss_sign_options o = {.size = sizeof o, .threads = 3, .progress = progress};
    assert_ok(mlss_input_path(path, &input));
    assert_ok(mlss_sign(test_key(), input, &o, &signature));
    mlss_report *report = verify_input(signature, input, 3);
    assert_int_equal(report->verdict, MLSS_VERDICT_INTACT);
    assert_ok(mlss_digest(input, 1, 2, &o, "/dev/null"));
    mlss_report_free(report);
    mlss_signature_free(signature);
    mlss_input_free(input);
}

/* As data, and by mistake as a key, a signature, and the place for one. */
static void read_in_every_way(void) {
    read_as_input(names[0], NULL);
    read_as_input(MLSS_MINIMAL ? names[1] : "t", NULL);
    mlss_key *key = NULL;
    assert_int_not_equal(mlss_key_load_public(names[1], &key), MLSS_OK);
    mlss_signature *signature = sign_bytes(span_text("a\n"), (mlss_sign_options){0});
    assert_status(mlss_signature_save(signature, names[2]), MLSS_E_IO);
    mlss_signature_free(signature);
    assert_ok(mlss_signature_load(names[3], &signature));
    mlss_signature_free(signature);
}

/* The fallback cannot see our locks, so it keeps its descriptors for as long as we keep ours. */
static void let_go(void) {
    set_locks(F_UNLCK);
    for (size_t i = 0; MLSS_PORTABLE && i < COUNT_OF(fds); i++) {
        assert_int_equal(close(fds[i]), 0);
    }
    read_in_every_way();
    for (size_t i = 0; MLSS_PORTABLE && i < COUNT_OF(fds); i++) {
        fds[i] = open(names[i], O_RDWR);
    }
}

static void locks_that_are_held_stay(void **state) {
    (void)state;
    size_t before = descriptors();
    set_locks(F_WRLCK);
    for (int round = 0; round < 3; round++) {
        read_in_every_way();
        assert_int_equal(locks_held(), COUNT_OF(fds));
        /* Without an annex one is kept for each file, and two more if three threads shared one. */
        assert_in_range(descriptors(), before, before + (has_annex() ? 0 : COUNT_OF(fds) + 2));
    }
    let_go();
    assert_int_equal(descriptors(), before);
}

static int lock_now(void *arg, uint64_t done, uint64_t total) {
    (void)arg, (void)done, (void)total;
    static bool taken;
    if (!taken) {
        set_locks(F_RDLCK);
    }
    taken = true;
    return 0;
}

static void a_lock_that_a_callback_takes_stays(void **state) {
    (void)state;
    read_as_input(names[0], lock_now);
    assert_int_equal(locks_held(), COUNT_OF(fds));
    let_go();
}

static atomic_bool stop;
static atomic_uint lost;

static void *lock_and_unlock(void *arg) {
    while (!atomic_load(&stop)) {
        set_locks(F_WRLCK);
        atomic_fetch_add(&lost, locks_held() != COUNT_OF(fds));
        set_locks(F_UNLCK);
    }
    return arg;
}

static void locks_that_another_thread_takes_stay(void **state) {
    (void)state;
    if (!has_annex()) {
        skip();
    }
    size_t before = descriptors();
    pthread_t other;
    assert_int_equal(pthread_create(&other, NULL, lock_and_unlock, NULL), 0);
    for (int round = 0; round < 20; round++) {
        read_in_every_way();
    }
    atomic_store(&stop, true);
    assert_int_equal(pthread_join(other, NULL), 0);
    assert_int_equal(atomic_load(&lost), 0);
    assert_int_equal(descriptors(), before);
}

/* The filter stands in for a kernel before 5.9. It cannot be taken off, so this test is last. */
static void locks_stay_without_an_annex(void **state) {
#ifdef SYS_close_range
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_close_range, 0, 1),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
                                  BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules})) {
        skip();
    }
#endif
    set_error("an earlier failure");
    assert_false(has_annex());
    assert_error_has("an earlier failure");
    locks_that_are_held_stay(state);
}

static int make_files(void **state) {
    (void)state;
    bool good = mkdtemp(scratch) != NULL && chdir(scratch) == 0 && mkdir("t", 0700) == 0;
    for (size_t i = 0; good && i < COUNT_OF(names); i++) {
        fds[i] = open(names[i], O_RDWR | O_CREAT, 0600);
        good = write(fds[i], "some data\n", 10) == 10 && (i > 0 || ftruncate(fds[i], 3 << 20) == 0);
    }
    return !good;
}

static int remove_files(void **state) {
    (void)state;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        (void)unlink(names[i]);
    }
    return rmdir("t") != 0 || rmdir(scratch) != 0;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lock_that_a_callback_takes_stays),
        cmocka_unit_test(locks_that_are_held_stay),
        cmocka_unit_test(locks_that_another_thread_takes_stay),
        cmocka_unit_test(locks_stay_without_an_annex),
    };
    return cmocka_run_group_tests(tests, make_files, remove_files);
}
