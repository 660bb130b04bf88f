/* Keeps what the command prints out of an output that is standard output or standard error. */
#include "files.h"
#include "print.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_behind(const char *output, int fd) {
    struct stat named, opened;
    return (is_standard_stream(output) ? fstat(STDOUT_FILENO, &named) : stat(output, &named)) ==
               0 &&
           fstat(fd, &opened) == 0 && named.st_dev == opened.st_dev &&
           named.st_ino == opened.st_ino;
}

bool output_shares(const char *output, FILE *stream) {
    struct stat st;
    return is_behind(output, fileno(stream)) && fstat(fileno(stream), &st) == 0 &&
           !S_ISCHR(st.st_mode);
}

bool output_is_terminal(const char *output) {
    return (isatty(STDOUT_FILENO) && is_behind(output, STDOUT_FILENO)) ||
           (isatty(STDERR_FILENO) && is_behind(output, STDERR_FILENO));
}

FILE *summary_stream(const char *output) {
    if (!is_standard_output(output) && !output_shares(output, stdout)) {
        return stdout;
    }
    return output_shares(output, stderr) ? NULL : stderr;
}

/* Returns the new descriptor of what was standard output, or -1. */
static int move_standard_output(const char *output) {
    int moved = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    int summary = summary_stream(output) != NULL ? dup(STDERR_FILENO) : open("/dev/null", O_WRONLY);
    bool good = moved >= 0 && summary >= 0 && dup2(summary, STDOUT_FILENO) >= 0;
    if (!good) {
        complain("cannot write %s: %s", output, strerror(errno));
    }
    if (summary >= 0) {
        (void)close(summary);
    }
    return good ? moved : -1;
}

/* A file that has its own name is replaced or refused, and what is printed does not reach it. */
static bool takes_standard_output(const char *output) {
    struct stat st;
    return output != NULL && !is_standard_stream(output) && summary_stream(output) != stdout &&
           !(lstat(output, &st) == 0 && S_ISREG(st.st_mode));
}

bool outputs_divert(args *a) {
    static phrase new_name;
    const char *report = arg_text(a, OPT_REPORT), *salvage = arg_text(a, OPT_SALVAGE);
    if (takes_standard_output(report) + takes_standard_output(salvage) + arg_given(a, OPT_JSON) >
        1) {
        return misuse(a, "only one of --report, --salvage and --json can have standard output");
    }
    if (salvage != NULL && strcmp(salvage, "/dev/stderr") == 0) {
        a->values[OPT_SALVAGE].words[0] = "/dev/fd/2"; /* the library takes no link for it */
    }
    option_id id = takes_standard_output(report) ? OPT_REPORT : OPT_SALVAGE;
    const char *output = arg_text(a, id);
    if (takes_standard_output(output)) {
        int fd = move_standard_output(output);
        new_name = phrase_of("/dev/fd/%d", fd);
        a->values[id].words[0] = new_name.text;
        return fd >= 0;
    }
    return true;
}
