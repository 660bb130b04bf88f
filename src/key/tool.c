/* The program writes only to files, so it never waits for us and we cannot deadlock. */
#include "key/tool.h"

#include "base/system.h"
#include "key/armor.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define OUTPUT_MAX ((off_t)1 << 20)
#define ASKPASS_VARIABLE "SSH_ASKPASS_REQUIRE="

/* Descriptors, each by the number that it has in the program. FEED is our end of its input. */
enum { INPUT, OUTPUT, ERRORS, FILE_0, FILE_1, FEED, DESCRIPTORS };
_Static_assert(FILE_1 < VAULT_FILES, "a vault holds them all");

extern char **environ; /* NOLINT(readability-redundant-declaration): not every libc declares it */

const char TOOL_FILE_0[] = "file 0", TOOL_FILE_1[] = "file 1";

static mlss_status fail_to_run(const tool_call *call, int error) {
    if (error == ENOMEM) {
        return fail_memory();
    }
    errno = error;
    return fail_errno("cannot run %s", call->argv[0]);
}

/* Moves `fd` past the numbers that the program gets, so that one dup2 cannot undo another. */
static int lift(int fd) {
    if (fd < 0 || fd >= FEED) {
        return fd;
    }
    int high = fcntl(fd, F_DUPFD_CLOEXEC, FEED);
    (void)close(fd);
    return high;
}

static bool fill(int fd, span content) {
    for (size_t done = 0; done < content.size;) {
        ssize_t put = pwrite(fd, content.data + done, content.size - done, (off_t)done);
        if (put < 0 && errno != EINTR) {
            return false;
        }
        done += put > 0 ? (size_t)put : 0;
    }
    return true;
}

static mlss_status open_descriptors(const tool_call *call, const vault *v, int fds[DESCRIPTORS]) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) {
        return fail_to_run(call, errno);
    }
    fds[FEED] = pair[1];
    fds[INPUT] = lift(pair[0]);
    bool ok = fds[INPUT] >= 0;
    for (int i = OUTPUT; ok && i <= FILE_1; i++) {
        fds[i] = lift(vault_create(v, i));
        ok = fds[i] >= 0 && fchmod(fds[i], 0600) == 0 &&
             (i < FILE_0 || fill(fds[i], call->files[i - FILE_0]));
    }
    return ok ? MLSS_OK : fail_to_run(call, errno);
}

static bool has_terminal(void) {
    int fd = open("/dev/tty", O_RDWR | O_CLOEXEC | O_NOCTTY);
    if (fd >= 0) {
        (void)close(fd);
    }
    return fd >= 0;
}

/* With no terminal, ssh-keygen reads its answers from standard input. That is how it gets a
 * passphrase, but the first line of a message must never go to a token as its PIN. */
static const char **environment_for(const tool_call *call) {
    const char *setting = call->input_answers ? ASKPASS_VARIABLE "never"
                          : has_terminal()    ? NULL
                                              : ASKPASS_VARIABLE "force";
    size_t count = 0;
    while (environ != NULL && environ[count] != NULL) {
        count++;
    }
    const char **copy = array_new(count + 2, sizeof *copy);
    size_t kept = 0;
    for (size_t i = 0; copy != NULL && i < count; i++) {
        if (setting == NULL || !span_starts(span_text(environ[i]), span_text(ASKPASS_VARIABLE))) {
            copy[kept++] = environ[i];
        }
    }
    if (copy != NULL) {
        copy[kept] = setting;
    }
    return copy;
}

/* posix_spawn changes no string, but its prototype does not say so. */
static char *const *unqualified(const char *const *strings) {
    union {
        const char *const *given;
        char *const *wanted;
    } same = {strings};
    return same.wanted;
}

static int spawn_with(const tool_call *call, const posix_spawn_file_actions_t *actions,
                      pid_t *pid) {
    posix_spawnattr_t attributes;
    int error = posix_spawnattr_init(&attributes);
    if (error != 0) {
        return error;
    }
    /* A new session has no terminal. */
    error = posix_spawnattr_setflags(&attributes, call->input_answers ? POSIX_SPAWN_SETSID : 0);
    const char **environment = environment_for(call);
    if (error == 0) {
        error = environment == NULL
                    ? ENOMEM
                    : posix_spawnp(pid, call->argv[0], actions, &attributes,
                                   unqualified(call->argv), unqualified(environment));
    }
    free(environment);
    (void)posix_spawnattr_destroy(&attributes);
    return error;
}

static mlss_status spawn(const tool_call *call, const int fds[DESCRIPTORS], pid_t *pid) {
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0) {
        return fail_to_run(call, error);
    }
    for (int i = INPUT; error == 0 && i <= FILE_1; i++) {
        error = posix_spawn_file_actions_adddup2(&actions, fds[i], i);
    }
    if (error == 0) {
        error = spawn_with(call, &actions, pid);
    }
    (void)posix_spawn_file_actions_destroy(&actions);
    if (error == ENOENT) {
        return fail(MLSS_E_KEY,
                    "OpenSSH keys need %s, which is not on the PATH; install openssh-client",
                    call->argv[0]);
    }
    return error == 0 ? MLSS_OK : fail_to_run(call, error);
}

/* Returns 0 if all was sent, or else errno. Unlike a pipe, a socket need not raise SIGPIPE. */
static int feed(int fd, span input) {
    int error = 0;
    for (size_t done = 0; done < input.size && error == 0;) {
        ssize_t put = send(fd, input.data + done, input.size - done, MSG_NOSIGNAL);
        error = put < 0 && errno != EINTR ? errno : 0;
        done += put > 0 ? (size_t)put : 0;
    }
    (void)shutdown(fd, SHUT_WR);
    return error;
}

static mlss_status run(const tool_call *call, int fds[DESCRIPTORS], bool *failed) {
    pid_t pid = 0;
    TRY(spawn(call, fds, &pid));
    (void)close(fds[INPUT]);
    fds[INPUT] = -1;
    int unsent = feed(fds[FEED], call->input);
    int ending = 0;
    while (waitpid(pid, &ending, 0) < 0 && errno == EINTR) {
    }
    if (WIFSIGNALED(ending)) {
        return fail(MLSS_E_IO, "%s was stopped by signal %d", call->argv[0], WTERMSIG(ending));
    }
    if (unsent != 0 && unsent != EPIPE && unsent != ECONNRESET) {
        return fail_to_run(call, unsent);
    }
    *failed = WEXITSTATUS(ending) != 0 || unsent != 0;
    return MLSS_OK;
}

static mlss_status collect(const tool_call *call, int fd, buf *out) {
    struct stat st;
    if (fstat(fd, &st) != 0) {
        return fail_to_run(call, errno);
    }
    size_t size = (size_t)MIN(st.st_size, OUTPUT_MAX);
    if (!buf_reserve(out, size + 1)) {
        return fail_memory();
    }
    ssize_t got = pread(fd, out->data, size, 0);
    out->size = got > 0 ? (size_t)got : 0;
    return got >= 0 ? MLSS_OK : fail_to_run(call, errno);
}

static void join_lines(buf *text) {
    size_t kept = 0;
    for (size_t i = 0; i < text->size; i++) {
        if (text->data[i] > ' ' || (kept > 0 && text->data[kept - 1] != ' ')) {
            text->data[kept++] = MAX(text->data[i], (uint8_t)' ');
        }
    }
    text->size = kept - (kept > 0 && text->data[kept - 1] == ' ');
    (void)buf_cstring(text);
}

static void drop_place(buf *text, const char *file) {
    size_t size = strlen(file) + strlen(":1: ");
    if (span_starts(buf_view(text), span_text(file)) &&
        span_starts(span_text(buf_cstring(text) + strlen(file)), span_text(":1: "))) {
        text->size -= size;
        memmove(text->data, text->data + size, text->size + 1);
    }
}

static mlss_status run_and_collect(const tool_call *given, const vault *v, int fds[DESCRIPTORS],
                                   tool_result *result) {
    char names[2][PATH_MAX];
    vault_name(v, FILE_0, names[0]);
    vault_name(v, FILE_1, names[1]);
    const char *argv[TOOL_WORDS_MAX + 1] = {given->argv[0]};
    for (size_t i = 1; i < TOOL_WORDS_MAX && given->argv[i] != NULL; i++) {
        const char *word = given->argv[i];
        argv[i] = word == TOOL_FILE_0 ? names[0] : word == TOOL_FILE_1 ? names[1] : word;
    }
    tool_call named = *given;
    named.argv = argv;
    const tool_call *call = &named;
    TRY(open_descriptors(call, v, fds));
    TRY(run(call, fds, &result->failed));
    TRY(collect(call, fds[OUTPUT], &result->out));
    TRY(collect(call, fds[ERRORS], &result->err));
    join_lines(&result->err);
    drop_place(&result->err, names[0]);
    result->no_user = span_starts(buf_view(&result->err), span_text("No user exists for uid"));
    if (result->no_user) {
        return fail(MLSS_E_KEY,
                    "OpenSSH keys need %s, which will not run because uid %lu has no entry in "
                    "/etc/passwd; add one, or use a key from `mlss keygen`",
                    call->argv[0], (unsigned long)getuid());
    }
    return call->rewritten != NULL ? collect(call, fds[FILE_0], call->rewritten) : MLSS_OK;
}

mlss_status tool_run(const tool_call *call, tool_result *result) {
    tool_result_free(result);
    int fds[DESCRIPTORS] = {-1, -1, -1, -1, -1, -1};
    vault v;
    mlss_status status = vault_open(&v);
    status = status == MLSS_OK ? run_and_collect(call, &v, fds, result) : status;
    for (size_t i = 0; i < COUNT_OF(fds); i++) {
        if (fds[i] >= 0) {
            (void)close(fds[i]);
        }
    }
    vault_close(&v);
    return status;
}

const char *tool_complaint(const tool_result *result) {
    return result->err.size > 0 ? (const char *)result->err.data : "it gave no reason";
}

void tool_result_free(tool_result *result) {
    buf_free(&result->out);
    buf_free(&result->err);
    result->failed = result->no_user = false;
}
