/* Gives the command a fault from its environment: FAULT=alloc, full or kill, and FAULT_AT=N.
 * If the Nth such call is reached, "fault injected" goes to standard error. */
#include "inject.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void announce(void) {
    (void)fputs("fault injected\n", stderr);
}

static void die(void) {
    announce();
    (void)raise(SIGKILL);
}

static const struct {
    const char *name;
    fault fault;
} faults[] = {{"alloc", {.kind = CALL_ALLOC, .error = ENOMEM, .action = announce}},
              {"full", {.kind = CALL_WRITE, .error = ENOSPC, .action = announce}},
              {"kill", {.kind = CALL_WRITE, .action = die, .stutters = true}}};

__attribute__((constructor)) static void install(void) {
    const char *name = getenv("FAULT");
    const char *at = getenv("FAULT_AT");
    for (size_t i = 0; name != NULL && at != NULL && i < sizeof faults / sizeof *faults; i++) {
        if (strcmp(name, faults[i].name) == 0) {
            fault f = faults[i].fault;
            f.nth = (unsigned)strtoul(at, NULL, 10);
            fault_begin(&f);
        }
    }
}
