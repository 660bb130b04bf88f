/* Watches one long call into the library: draws its progress, and lets a signal cancel it. */
#ifndef MLSS_CLI_PROGRESS_H
#define MLSS_CLI_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

void progress_begin(bool quiet);

/* An mlss_progress_fn, which needs no argument. */
int progress_step(void *unused, uint64_t done, uint64_t total);

/* Erases the bar. If a signal came, it ends the process by that signal. */
void progress_end(void);

#endif
