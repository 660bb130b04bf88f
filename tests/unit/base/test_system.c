/* What Linux and the fallbacks must both do. */
#include "testing.h"

#include "base/system.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

static bool is_number(int fd, void *wanted) {
    return fd == *(int *)wanted;
}

static void descriptors_are_found_past_a_gap(void **state) {
    (void)state;
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &limit), 0);
    limit.rlim_cur = MIN(limit.rlim_max, 4096);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &limit), 0);
    for (int fd = 1000; (rlim_t)fd < limit.rlim_cur; fd += 1000) {
        assert_false(system_any_descriptor(is_number, &fd));
        assert_int_equal(dup2(STDERR_FILENO, fd), fd);
        assert_true(system_any_descriptor(is_number, &fd));
    }
}

static void renaming_a_folder_replaces_nothing(void **state) {
    (void)state;
    char from[] = "/tmp/mlss-from-XXXXXX", to[] = "/tmp/mlss-to-XXXXXX";
    assert_true(mkdtemp(from) != NULL && mkdtemp(to) != NULL);
    assert_true(system_rename_folder_anew(from, to) != 0 && errno == EEXIST);
    assert_int_equal(rmdir(to), 0);
    assert_int_equal(system_rename_folder_anew(from, to), 0);
    assert_true(system_rename_folder_anew(from, to) != 0);
    assert_int_equal(rmdir(to), 0);
    assert_true(system_rename_folder_anew(from, to) != 0 && errno == ENOENT);
    assert_int_not_equal(access(to, F_OK), 0);
}

static bool prefers_huge_pages(const char *address) {
    FILE *maps = fopen("/proc/self/smaps", "r");
    assert_non_null(maps);
    bool inside = false, prefers = false;
    for (char line[1024], *rest = NULL; fgets(line, sizeof line, maps) != NULL;) {
        unsigned long long start = strtoull(line, &rest, 16);
        if (*rest == '-') {
            inside =
                start <= (uintptr_t)address && (uintptr_t)address < strtoull(rest + 1, NULL, 16);
        }
        prefers |= inside && strncmp(line, "VmFlags:", 8) == 0 && strstr(line, " hg") != NULL;
    }
    assert_int_equal(fclose(maps), 0);
    return prefers;
}

static void huge_pages_are_asked_for_the_pages_of_the_range(void **state) {
    (void)state;
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0) {
        skip();
    }
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *all = mmap(NULL, 5 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert_true(all != MAP_FAILED);
    system_prefer_huge_pages(all + 1, 0);
    system_prefer_huge_pages(all + 2 * page - 1, page + 2);
    for (size_t i = 0; i < 5; i++) {
        assert_int_equal(prefers_huge_pages(all + i * page), !MLSS_PORTABLE && i >= 1 && i <= 3);
    }
    assert_int_equal(munmap(all, 5 * page), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(descriptors_are_found_past_a_gap),
        cmocka_unit_test(renaming_a_folder_replaces_nothing),
        cmocka_unit_test(huge_pages_are_asked_for_the_pages_of_the_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
