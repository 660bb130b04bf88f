/* Threads with a descriptor table of their own.
 *
 * Closing any descriptor of a file drops the POSIX locks on it, and the program that calls us may
 * depend on those. But Linux ties such locks to the table, and not to the process. So what is
 * opened and closed in an annex leaves them alone, whenever they were taken. */
#ifndef MLSS_BASE_ANNEX_H
#define MLSS_BASE_ANNEX_H

#include "base/status.h"

typedef struct annex annex;

/* Sets `*out` to NULL, which is no failure, if the system gives no thread or no table. */
mlss_status annex_open(annex **out);

/* Runs the task in the annex and waits for it, or runs it here if `a` is NULL. Its status, message
 * and errno come back. Threads may call at once, and their tasks then run side by side. A task must
 * use no descriptor from outside, and so none of the caller's callbacks. */
mlss_status annex_run(annex *a, mlss_status (*task)(void *arg), void *arg);

void annex_close(annex *a);

#endif
