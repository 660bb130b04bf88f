/* The mlss command. It uses the library through the public headers alone. */
#include "files.h"
#include "print.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

static const command *const commands[] = {&keygen_command, &sign_command,    &verify_command,
                                          &repair_command, &inspect_command, &plan_command,
                                          &redact_command, &digest_command,  NULL};

/* A file that took the place of a closed descriptor would receive our messages. The stand-in is
 * opened the wrong way round, so that using it still fails. */
static bool reserve_standard_descriptors(void) {
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd) {
            return false;
        }
    }
    return true;
}

static const command *find_command(const char *name) {
    guess g = {.word = name + strspn(name, "-")};
    for (const command *const *c = commands; *c != NULL; c++) {
        if (strcmp((*c)->name, name) == 0) {
            return *c;
        }
        guess_consider(&g, (*c)->name);
    }
    guess flag = {.word = g.word};
    guess_consider(&flag, "help");
    guess_consider(&flag, "version");
    if (flag.best != NULL && (g.best == NULL || flag.distance < g.distance)) {
        complain("unknown command %s; did you mean --%s?", name, flag.best);
    } else if (g.best != NULL) {
        complain("unknown command %s; did you mean %s?", name, g.best);
    } else {
        complain("unknown command %s%s", name, *name == '-' ? "; options follow the command" : "");
    }
    say_line(stderr, "See 'mlss --help'.");
    return NULL;
}

static exit_code help(const char *topic) {
    if (topic == NULL) {
        help_overview(stdout, commands);
        return EXIT_DONE;
    }
    const command *c = find_command(topic);
    if (c == NULL) {
        return EXIT_TROUBLE;
    }
    help_command(c);
    return EXIT_DONE;
}

static exit_code run(const command *c, char *const *words) {
    args a;
    exit_code code = EXIT_TROUBLE;
    if (args_parse(&a, c, words) && (arg_given(&a, OPT_HELP) || outputs_divert(&a))) {
        code = arg_given(&a, OPT_HELP) ? help(c->name) : c->run(&a);
    }
    args_free(&a);
    return code;
}

static exit_code dispatch(char *const *words) {
    const char *first = words[0];
    if (strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(first, "help") == 0) {
        return help(words[1]);
    }
    if (strcmp(first, "--version") == 0) {
        say_line(stdout, "mlss %s", mlss_version());
        return EXIT_DONE;
    }
    const command *c = find_command(first);
    return c != NULL ? run(c, words + 1) : EXIT_TROUBLE;
}

int main(int argc, char **argv) {
    if (!reserve_standard_descriptors()) {
        return EXIT_TROUBLE;
    }
    /* These failures must come back as errors, and not end the process. */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
    (void)setvbuf(stderr, NULL, _IOLBF, BUFSIZ);
    if (argc < 2) {
        help_overview(stderr, commands);
        return EXIT_TROUBLE;
    }
    exit_code code = dispatch(argv + 1);
    int error = flush_output();
    if (error != 0) {
        complain("cannot write to standard output: %s", strerror(error));
        return EXIT_TROUBLE;
    }
    return (int)code;
}
