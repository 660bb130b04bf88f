#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

void vault_name(const vault *v, int number, char name[PATH_MAX]) {
    (void)snprintf(name, PATH_MAX, "%s/%d", v->folder, number);
}

#if MLSS_HAVE_MEMFD

mlss_status vault_open(vault *v) {
    *v = (vault){.folder = "/proc/self/fd"};
    return access(v->folder, X_OK) == 0 ? MLSS_OK : fail_errno("OpenSSH keys need %s", v->folder);
}

int vault_create(const vault *v, int number) {
    (void)v, (void)number;
    return memfd_create("mlss", MFD_CLOEXEC);
}

void vault_close(vault *v) {
    *v = (vault){0};
}

#else

static bool make_folder_in(vault *v, const char *parent) {
    errno = ENAMETOOLONG;
    if (parent != NULL && parent[0] == '/' &&
        (size_t)snprintf(v->folder, sizeof v->folder, "%s/mlss-XXXXXX", parent) <
            sizeof v->folder &&
        mkdtemp(v->folder) != NULL) {
        return true;
    }
    v->folder[0] = 0;
    return false;
}

/* The sweeper removes the folder if its input ends without a line, as it does when we are killed.
 * It tries twice, since a child that outlives us may be making a file. Returns an errno, or 0. */
static int spawn_sweeper(vault *v, int input) {
    char shell[] = "/bin/sh", option[] = "-c";
    char script[] = "trap '' HUP INT TERM; exec >/dev/null 2>&1; "
                    "read line || command -p rm -rf \"$0\" || command -p rm -rf \"$0\"";
    char *argv[] = {shell, option, script, v->folder, NULL}, *environment[] = {NULL};
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    int error = posix_spawn_file_actions_init(&actions);
    if (error != 0) {
        return error;
    }
    error = posix_spawnattr_init(&attributes);
    if (error == 0) {
        /* In a group of its own, it is spared the signals that are sent to ours. */
        (void)posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
        error = posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
        if (error == 0) {
            error = posix_spawn(&v->sweeper, shell, &actions, &attributes, argv, environment);
        }
        (void)posix_spawnattr_destroy(&attributes);
    }
    (void)posix_spawn_file_actions_destroy(&actions);
    return error;
}

static bool start_sweeper(vault *v) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0) {
        return false;
    }
    int error = spawn_sweeper(v, pair[0]);
    (void)close(pair[0]);
    v->lifeline = pair[1];
    if (error != 0) {
        (void)close(pair[1]);
        v->sweeper = 0;
    }
    errno = error;
    return error == 0;
}

/* XDG_RUNTIME_DIR comes first because it is usually in memory. */
mlss_status vault_open(vault *v) {
    *v = (vault){0};
    const char *parent = getenv("TMPDIR");
    parent = parent != NULL && parent[0] == '/' ? parent : "/tmp";
    if (!make_folder_in(v, getenv("XDG_RUNTIME_DIR")) && !make_folder_in(v, parent)) {
        return fail_errno("OpenSSH keys need a temporary folder in %s (TMPDIR)", parent);
    }
    return start_sweeper(v) ? MLSS_OK : fail_errno("OpenSSH keys need to run /bin/sh");
}

int vault_create(const vault *v, int number) {
    char name[PATH_MAX];
    vault_name(v, number, name);
    return open(name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
}

void vault_close(vault *v) {
    for (int number = 0; v->folder[0] != 0 && number < VAULT_FILES; number++) {
        char name[PATH_MAX];
        vault_name(v, number, name);
        (void)unlink(name);
    }
    bool gone = v->folder[0] == 0 || rmdir(v->folder) == 0;
    if (v->sweeper > 0) {
        if (gone) {
            (void)send(v->lifeline, "\n", 1, MSG_NOSIGNAL);
        }
        (void)shutdown(v->lifeline, SHUT_WR); /* a fork may hold a copy */
        (void)close(v->lifeline);
        while (waitpid(v->sweeper, NULL, 0) < 0 && errno == EINTR) {
        }
    }
    *v = (vault){0};
}

#endif
