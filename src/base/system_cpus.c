#include "base/system.h"

#include "base/bytes.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define LINE_SIZE 1024

static unsigned cpus_in_mask(void) {
#if MLSS_HAVE_AFFINITY
    cpu_set_t set;
    if (sched_getaffinity(0, sizeof set, &set) == 0) {
        return (unsigned)CPU_COUNT(&set);
    }
#endif
    long online = sysconf(_SC_NPROCESSORS_ONLN);
    return online > 0 ? (unsigned)online : 1;
}

static FILE *open_in(const char *root, const char *folder, const char *group, const char *name) {
    char path[2 * LINE_SIZE];
    int size = snprintf(path, sizeof path, "%s%s%s/%s", root, folder, group, name);
    return size > 0 && (size_t)size < sizeof path ? fopen(path, "re") : NULL;
}

/* The first two numbers of a file. They are 0 where there are none, as for "max". */
static void read_numbers(FILE *file, long long numbers[2]) {
    char text[64] = "";
    if (file != NULL) {
        text[fread(text, 1, sizeof text - 1, file)] = 0;
        (void)fclose(file);
    }
    char *rest = NULL;
    numbers[0] = strtoll(text, &rest, 10);
    numbers[1] = strtoll(rest, NULL, 10);
}

static unsigned quota_of(const char *root, const char *group, bool unified) {
    long long quota[2];
    long long period[2] = {0};
    const char *folder = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/cpu";
    read_numbers(open_in(root, folder, group, unified ? "cpu.max" : "cpu.cfs_quota_us"), quota);
    if (!unified && quota[0] > 0) {
        read_numbers(open_in(root, folder, group, "cpu.cfs_period_us"), period);
    }
    long long length = unified ? quota[1] : period[0];
    return quota[0] > 0 && length > 0
               ? (unsigned)MIN(divide_up((uint64_t)quota[0], (uint64_t)length), UINT_MAX)
               : UINT_MAX;
}

/* A line is "ID:CONTROLLERS:GROUP". Every group above binds too, and a container that is shown its
 * host's path has its own group at the top. */
static unsigned quota_of_line(const char *root, char *line) {
    char *controllers = strchr(line, ':');
    char *group = controllers != NULL ? strchr(controllers + 1, ':') : NULL;
    if (group == NULL) {
        return UINT_MAX;
    }
    bool unified = group == controllers + 1;
    *controllers = *group++ = ',';
    const char *cpu = strstr(controllers, ",cpu,");
    unsigned least = UINT_MAX;
    group[strcspn(group, "\n")] = 0;
    for (char *end = group + strlen(group);
         end != NULL && (unified || (cpu != NULL && cpu < group)); end = strrchr(group, '/')) {
        *end = 0;
        unsigned quota = quota_of(root, group, unified);
        least = MIN(least, quota);
    }
    return least;
}

unsigned system_usable_cpus(const char *root) {
    unsigned cpus = cpus_in_mask();
    FILE *groups = MLSS_HAVE_PROC && cpus > 1 ? open_in(root, "/proc", "/self", "cgroup") : NULL;
    for (char line[LINE_SIZE]; groups != NULL && fgets(line, sizeof line, groups) != NULL;) {
        unsigned quota = quota_of_line(root, line);
        cpus = MIN(cpus, quota);
    }
    if (groups != NULL) {
        (void)fclose(groups);
    }
    return cpus;
}
