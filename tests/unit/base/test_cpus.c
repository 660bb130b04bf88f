/* A container's quota bounds the threads, under either version of control groups. */
#include "testing.h"

#include "base/system.h"

#include <ftw.h>
#include <stdio.h>
#include <sys/stat.h>

static void put(const char *root, const char *name, const char *text) {
    char path[256];
    (void)snprintf(path, sizeof path, "%s/%s", root, name);
    for (char *slash = strchr(path + 1, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        (void)mkdir(path, 0700);
        *slash = '/';
    }
    FILE *file = fopen(path, "w");
    assert_non_null(file);
    assert_true(fputs(text, file) >= 0 && fclose(file) == 0);
}

static int remove_one(const char *path, const struct stat *st, int type, struct FTW *walk) {
    (void)st;
    (void)type;
    (void)walk;
    return remove(path);
}

static void quotas_count(void **state) {
    (void)state;
    if (MLSS_PORTABLE) {
        skip();
    }
    char root[] = "/tmp/mlss-cpus-XXXXXX";
    assert_non_null(mkdtemp(root));
    unsigned all = system_usable_cpus(root);
    put(root, "proc/self/cgroup", "3:cpuset:/\n2:cpu,cpuacct:/host/box\n0::/a/b\n");
    put(root, "sys/fs/cgroup/a/b/cpu.max", "max 100000\n");
    put(root, "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
    put(root, "sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
    assert_int_equal(system_usable_cpus(root), all);
    put(root, "sys/fs/cgroup/a/cpu.max", "150000 100000\n");
    assert_int_equal(system_usable_cpus(root), MIN(all, 2));
    put(root, "sys/fs/cgroup/a/cpu.max", "50000 100000\n");
    assert_int_equal(system_usable_cpus(root), 1);
    put(root, "sys/fs/cgroup/a/cpu.max", "nonsense");
    assert_int_equal(system_usable_cpus(root), all);
    put(root, "sys/fs/cgroup/cpu/cpu.cfs_quota_us", "100000\n");
    assert_int_equal(system_usable_cpus(root), 1);
    assert_int_equal(nftw(root, remove_one, 8, FTW_DEPTH | FTW_PHYS), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(quotas_count)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
