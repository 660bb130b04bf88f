#include "passphrase.h"

#include "files.h"
#include "print.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

static const int interrupting[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP};
#define INTERRUPTING_COUNT (sizeof interrupting / sizeof interrupting[0])

static volatile sig_atomic_t caught;

void passphrase_wipe(passphrase *p) {
    explicit_bzero(p, sizeof *p);
}

/* Byte by byte, so that no copy stays in a stdio buffer. A line that is too long fills `p`. */
static bool read_line(int fd, passphrase *p, size_t *length) {
    for (*length = 0; *length < sizeof p->text;) {
        ssize_t got = read(fd, p->text + *length, 1);
        if (got < 0 && errno == EINTR) {
            continue;
        }
        if (got <= 0 || p->text[*length] == '\n') {
            return got >= 0;
        }
        ++*length;
    }
    return true;
}

static bool tidy(passphrase *p, size_t length) {
    if (length >= 3 && memcmp(p->text, "\xEF\xBB\xBF", 3) == 0) {
        length -= 3;
        memmove(p->text, p->text + 3, length);
    }
    const char *line_end = memchr(p->text, '\r', length);
    if (line_end != NULL) {
        length = (size_t)(line_end - p->text);
    }
    if (memchr(p->text, '\0', length) != NULL) {
        return refuse("the passphrase holds a zero byte; if its file is UTF-16, save it as UTF-8");
    }
    if (length > PASSPHRASE_MAX) {
        return refuse("the passphrase is longer than %d bytes", PASSPHRASE_MAX);
    }
    p->text[length] = '\0';
    return true;
}

bool passphrase_from_file(passphrase *p, const char *path) {
    bool standard = is_standard_stream(path);
    int fd = standard ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    size_t length = 0;
    bool good = (fd >= 0 && read_line(fd, p, &length)) ||
                refuse("cannot read the passphrase from %s: %s", standard ? "standard input" : path,
                       strerror(errno));
    if (fd >= 0 && !standard) {
        (void)close(fd);
    }
    return good && tidy(p, length);
}

/* A pipe has other names, such as /dev/stdin. A file that is opened anew starts anew. */
static bool reads_standard_input(const char *path) {
    struct stat named, standard;
    return is_standard_stream(path) ||
           (stat(path, &named) == 0 && fstat(STDIN_FILENO, &standard) == 0 &&
            named.st_dev == standard.st_dev && named.st_ino == standard.st_ino &&
            (S_ISFIFO(named.st_mode) || S_ISSOCK(named.st_mode)));
}

bool passphrase_file_is_apart(const args *a) {
    const char *file = arg_text(a, OPT_PASSPHRASE_FILE), *key = arg_text(a, OPT_KEY);
    if (file == NULL || !reads_standard_input(file)) {
        return true;
    }
    const char *other = key != NULL && reads_standard_input(key) ? "key" : NULL;
    for (size_t i = 0; i < a->operands.count; i++) {
        other = reads_standard_input(a->operands.words[i]) ? "data" : other;
    }
    return other == NULL || refuse("the %s and the passphrase cannot both come from standard "
                                   "input; give the passphrase in a file, or as /dev/fd/3",
                                   other);
}

static void note_signal(int number) {
    caught = number;
}

typedef struct held_signals {
    struct sigaction actions[INTERRUPTING_COUNT];
    sigset_t mask;
} held_signals;

/* They stay blocked outside ppoll, so none can slip in between a check and the wait. */
static void hold_signals(held_signals *held) {
    sigset_t set;
    (void)sigemptyset(&set);
    for (size_t i = 0; i < INTERRUPTING_COUNT; i++) {
        (void)sigaddset(&set, interrupting[i]);
    }
    (void)sigprocmask(SIG_BLOCK, &set, &held->mask);
    caught = 0;
    for (size_t i = 0; i < INTERRUPTING_COUNT; i++) {
        (void)sigaction(interrupting[i], &(struct sigaction){.sa_handler = note_signal},
                        &held->actions[i]);
    }
}

/* A signal that was caught now takes its usual course. */
static void release_signals(const held_signals *held) {
    for (size_t i = 0; i < INTERRUPTING_COUNT; i++) {
        (void)sigaction(interrupting[i], &held->actions[i], NULL);
    }
    if (caught != 0) {
        (void)raise(caught);
    }
    (void)sigprocmask(SIG_SETMASK, &held->mask, NULL);
}

/* Returns 0 or an errno. EINTR means that the process was stopped, and has been continued. */
static int ask_once(FILE *terminal, const char *prompt, const char *key_path, passphrase *p,
                    size_t *length) {
    int fd = fileno(terminal);
    struct termios usual;
    if (tcgetattr(fd, &usual) != 0) {
        return errno;
    }
    struct termios silent = usual;
    silent.c_lflag = (usual.c_lflag | ICANON) & ~(tcflag_t)(ECHO | ECHONL);
    held_signals held;
    hold_signals(&held);
    bool good = tcsetattr(fd, TCSANOW, &silent) == 0;
    if (good) {
        say(terminal, "%s %s: ", prompt, key_path);
        (void)fflush(terminal);
        good = ppoll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, NULL, &held.mask) > 0 &&
               read_line(fd, p, length);
    }
    int error = good ? 0 : errno;
    /* What is left of a broken-off or overlong passphrase must not reach the shell. */
    (void)tcsetattr(fd, good && *length < sizeof p->text ? TCSANOW : TCSAFLUSH, &usual);
    end_line(terminal);
    (void)fflush(terminal);
    release_signals(&held);
    return error;
}

bool passphrase_from_terminal(passphrase *p, const char *prompt, const char *key_path) {
    FILE *terminal = fopen("/dev/tty", "r+e");
    if (terminal == NULL) {
        return refuse("%s needs a passphrase, and there is no terminal to ask on; "
                      "give it with --passphrase-file FILE",
                      key_path);
    }
    size_t length = 0;
    int error = EINTR;
    while (error == EINTR) {
        error = ask_once(terminal, prompt, key_path, p, &length);
    }
    (void)fclose(terminal);
    return error == 0 ? tidy(p, length) : refuse("cannot read a passphrase: %s", strerror(error));
}
