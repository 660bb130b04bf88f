#include "files.h"

#include "print.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SUFFIX ".mlss"

bool is_standard_stream(const char *path) {
    return strcmp(path, "-") == 0;
}

bool is_standard_output(const char *path) {
    return is_standard_stream(path) || strcmp(path, "/dev/stdout") == 0;
}

size_t input_count(const args *a) {
    return arg_given(a, OPT_DIGESTS) ? 1 : a->operands.count;
}

const char *input_name(const args *a, size_t index) {
    static phrase shards;
    if (input_count(a) == a->operands.count) {
        return a->operands.words[index];
    }
    shards = counted(a->operands.count, "shard");
    return shards.text;
}

static const char *openable(const char *path) {
    return is_standard_stream(path) ? "/dev/stdin" : path;
}

bool path_open(const char *path, mlss_input **input) {
    return succeeded(is_standard_stream(path) ? mlss_input_fd(STDIN_FILENO, input)
                                              : mlss_input_path(path, input));
}

bool input_open(const args *a, size_t index, mlss_input **input) {
    const char *path = a->operands.words[index];
    if (arg_given(a, OPT_DIGESTS)) {
        path = openable(path);
        size_t count = a->operands.count;
        return succeeded(mlss_input_shards(count == 1 ? &path : a->operands.words, count, input));
    }
    return path_open(path, input);
}

/* Whether `name` stands in `message` as in "cannot open NAME: ...". */
static bool names(const char *message, const char *name) {
    for (const char *at = strstr(message, name); at != NULL; at = strstr(at + 1, name)) {
        if ((at == message || at[-1] == ' ') && at[strlen(name)] == ':') {
            return true;
        }
    }
    return false;
}

void input_failed(const args *a, size_t index) {
    const char *name = input_name(a, index), *message = mlss_last_error();
    if (input_count(a) > 1 && !names(message, name)) {
        complain("%s: %s", name, message);
    } else {
        complain("%s", message);
    }
}

static char *joined(const char *start, size_t length, const char *suffix) {
    char *text = NULL;
    if (asprintf(&text, "%.*s%s", (int)length, start, suffix) < 0) {
        complain("out of memory");
        return NULL;
    }
    return text;
}

char *with_suffix(const char *path, const char *suffix) {
    return joined(path, strlen(path), suffix);
}

/* The length of `path` without any "/" and "/." at its end. */
static size_t trimmed_length(const char *path) {
    size_t length = strlen(path);
    while (length > 0 && (path[length - 1] == '/' ||
                          (path[length - 1] == '.' && (length == 1 || path[length - 2] == '/')))) {
        length--;
    }
    return length;
}

/* A folder's signature stands beside it, so "." and ".." give way to their real names.
 * Without `advice` it does not complain if there is no such place. */
static char *beside(const char *path, const char *suffix, const char *advice) {
    size_t length = trimmed_length(path);
    bool is_parent = length >= 2 && memcmp(path + length - 2, "..", 2) == 0 &&
                     (length == 2 || path[length - 3] == '/');
    if (length > 0 && !is_parent) {
        return joined(path, length, suffix);
    }
    char *real = realpath(path, NULL), *result = NULL;
    if (real != NULL && strcmp(real, "/") != 0) {
        result = with_suffix(real, suffix);
    } else if (advice != NULL && real == NULL) {
        complain("cannot open %s: %s", path, strerror(errno));
    } else if (advice != NULL) {
        complain("the root folder has no place beside it for a signature; %s", advice);
    }
    free(real);
    return result;
}

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

bool names_descriptor(const char *path) {
    return strcmp(path, "/dev/stdin") == 0 || strcmp(path, "/dev/stdout") == 0 ||
           strcmp(path, "/dev/stderr") == 0 || starts_with(path, "/dev/fd/") ||
           starts_with(path, "/proc/self/fd/");
}

/* What `path` is, if no signature belongs beside it. Else NULL. */
static const char *special_kind(const char *path) {
    struct stat st;
    if (stat(path, &st) == 0 && !S_ISREG(st.st_mode) && !S_ISDIR(st.st_mode)) {
        return S_ISBLK(st.st_mode) || S_ISCHR(st.st_mode) ? "a device" : "a pipe";
    }
    return names_descriptor(path) ? "an open descriptor" : NULL;
}

char *signature_path(const args *a, size_t index, option_id id) {
    if (arg_given(a, id)) {
        return with_suffix(arg_text(a, id), "");
    }
    const char *path = a->operands.words[index], *kind = special_kind(path);
    const char *advice =
        id == OPT_OUTPUT ? "name the signature with -o SIG" : "name the signature with -s SIG";
    if (arg_given(a, OPT_DIGESTS)) {
        complain("with --digests, %s", advice);
    } else if (is_standard_stream(path)) {
        complain("standard input has no name; %s", advice);
    } else if (kind != NULL) {
        complain("%s is %s; %s", path, kind, advice);
    } else {
        return beside(path, SUFFIX, advice);
    }
    return NULL;
}

char *recovery_beside(const char *input) {
    bool has_place = !is_standard_stream(input) && special_kind(input) == NULL;
    return has_place ? beside(input, SUFFIX RECOVERY_SUFFIX, NULL) : NULL;
}

mlss_status signature_read(const char *path, mlss_signature **signature) {
    return mlss_signature_load(openable(path), signature);
}
