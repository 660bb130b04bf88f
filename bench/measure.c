/* Runs a command, and writes its exit code, wall time, CPU time and peak memory to a file.
 *
 * A child's peak memory starts at its parent's, so the parent has to be small: from Python, every
 * command would seem to need tens of MiB. GNU time is small too, and rounds to 10 ms. */
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double)t.tv_sec + (double)t.tv_nsec / 1e9;
}

static double seconds(struct timeval t) {
    return (double)t.tv_sec + (double)t.tv_usec / 1e6;
}

static int write_result(const char *path, int status, double wall, const struct rusage *usage) {
    FILE *file = fopen(path, "w");
    if (file == NULL) {
        perror(path);
        return 1;
    }
    int code = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    double cpu = seconds(usage->ru_utime) + seconds(usage->ru_stime);
    int written = fprintf(file, "%d %.6f %.6f %ld\n", code, wall, cpu, usage->ru_maxrss);
    if (fclose(file) != 0 || written < 0) {
        perror(path);
        return 1;
    }
    return 0;
}

int main(int argc, char **argv) {
    if (argc < 3) {
        (void)fputs("usage: bench_measure RESULT COMMAND [ARGUMENT]...\n", stderr);
        return 2;
    }
    pid_t child = 0;
    double start = now();
    int error = posix_spawnp(&child, argv[2], NULL, NULL, argv + 2, environ);
    if (error != 0) {
        (void)fprintf(stderr, "%s: %s\n", argv[2], strerror(error));
        return 1;
    }
    int status = 0;
    struct rusage usage;
    if (wait4(child, &status, 0, &usage) < 0) {
        perror("wait4");
        return 1;
    }
    return write_result(argv[1], status, now() - start, &usage);
}
