/* Shared libraries that are loaded when a file first needs them. Linking them would make every run
 * of the command pay for them, and for all that they link. */
#ifndef MLSS_BASE_LIBRARY_H
#define MLSS_BASE_LIBRARY_H

#include "base/status.h"

/* A list such as `#define CALLS(X) X(one) X(two)` gives a struct of pointers to those functions
 * with CALLS(LIBRARY_POINTER), and their names with CALLS(LIBRARY_NAME). */
#define LIBRARY_POINTER(name) __typeof__(name) *(name);
#define LIBRARY_NAME(name) #name,

/* A struct that starts as CALLS(LIBRARY_ADDRESS) is of a library that programs link. Only the
 * command loads it: there those symbols are weak, and so NULL. See cmake/command.cmake. */
#define LIBRARY_ADDRESS(name) name,

typedef struct library {
    const char *soname;
    const char *const *names; /* ending with NULL */
    void *pointers;           /* the struct to fill in */
} library;

/* Threads may call it at once. A library that is not installed is MLSS_E_UNSUPPORTED. */
mlss_status library_load(const library *l);

#endif
