/* Sparing the process's POSIX locks without an annex: where none is needed, or none can be had. */
#ifndef MLSS_BASE_LOCKS_H
#define MLSS_BASE_LOCKS_H

#include <stdbool.h>

/* False only if the process holds no lock, and has no other thread that could take one. */
bool locks_possible(void);

/* As openat, for reading. It may give back a descriptor that locks_close has kept. */
int locks_open(int folder, const char *name, int flags);

/* Closes `fd` unless that may drop a lock. Then it is kept, as SQLite keeps its own, until a
 * later call finds the lock gone. Another thread's lock may come between the look and the close. */
void locks_close(int fd);

/* Closes those that no longer need to be kept. */
void locks_tidy(void);

#endif
