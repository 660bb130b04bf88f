/* Faults on demand. The linker sends the library's calls through wrappers, which count them. */
#ifndef MLSS_TESTS_INJECT_H
#define MLSS_TESTS_INJECT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum call_kind {
    CALL_NONE,
    CALL_ALLOC,        /* by mlss */
    CALL_CRYPTO_ALLOC, /* by OpenSSL */
    CALL_FORMAT_ALLOC, /* by expat, SQLite or zlib */
    CALL_OPEN,         /* and asking about a file */
    CALL_READ,
    CALL_WRITE, /* and syncing, sizing and naming a file */
    CALL_THREAD,
    CALL_SYNC_FOLDER
} call_kind;

/* No fault when zeroed. */
typedef struct fault {
    call_kind kind;
    unsigned nth;         /* the call of that kind that is hit, from 1 */
    bool lasting;         /* every later one is hit too */
    int error;            /* it fails with this errno; with 0 it goes ahead */
    void (*action)(void); /* runs first; or NULL */

    bool stutters;   /* reads and writes are cut short, and every other one is interrupted */
    bool no_tmpfile; /* the file system has no O_TMPFILE */
    bool no_links;   /* nor hard links */
    bool like_fat;   /* files have new inode numbers at each look, and times too coarse to change */

    uint64_t bad_inode, bad_start, bad_end; /* this range of this file gives EIO */
} fault;

typedef struct fault_tally {
    unsigned calls; /* of the fault's kind */
    long leaked;    /* allocations less releases */
} fault_tally;

/* No other thread may be in the library during these two. */
void fault_begin(const fault *f);
fault_tally fault_end(void);

/* For wrappers: counts a call, and says whether it must fail. If so, errno is set. */
bool fault_hits(call_kind kind);

/* Declares the real function as real_NAME, and starts the definition of its wrapper. */
#define WRAP(type, name, ...)                                                                      \
    type real_##name(__VA_ARGS__) __asm__("__real_" #name);                                        \
    type wrap_##name(__VA_ARGS__) __asm__("__wrap_" #name);                                        \
    type wrap_##name(__VA_ARGS__)

/* These go past the wrappers. */
void *real_malloc(size_t size) __asm__("__real_malloc");
void *real_realloc(void *old, size_t size) __asm__("__real_realloc");
void real_free(void *memory) __asm__("__real_free");

#endif
