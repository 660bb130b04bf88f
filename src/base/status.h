/* Failures: a status for the program, and a message for the person, kept per thread. */
#ifndef MLSS_BASE_STATUS_H
#define MLSS_BASE_STATUS_H

#include <mlss/mlss.h>

#include <stdbool.h>

#define MESSAGE_SIZE 1024
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* For functions that own nothing, or whose caller releases what they filled in. */
#define TRY(call)                                                                                  \
    do {                                                                                           \
        mlss_status try_status = (call);                                                           \
        if (try_status != MLSS_OK) {                                                               \
            return try_status;                                                                     \
        }                                                                                          \
    } while (0)

/* An argument may be mlss_last_error() itself, to add context to a failure. */
void set_error(const char *format, ...) PRINTF_LIKE(1);

/* Appends ": " and the text of errno. */
void set_errno_error(const char *format, ...) PRINTF_LIKE(1);

/* Macros, so that the analyser sees which status comes back. */
#define fail(status, ...) (set_error(__VA_ARGS__), (status))
#define fail_errno(...) (set_errno_error(__VA_ARGS__), MLSS_E_IO)
#define fail_memory() fail(MLSS_E_MEMORY, "out of memory")

/* Copies the caller's sized struct, or NULL, over the `size` bytes of ours. Fields that the
 * caller's version lacks become zero; fields that ours lacks must be zero. */
mlss_status options_copy(const void *theirs, void *ours, size_t size);

/* Whether an input was turned down, where the system did not fail. */
static inline bool is_refusal(mlss_status status) {
    return status == MLSS_E_FORMAT || status == MLSS_E_LIMIT || status == MLSS_E_UNSUPPORTED;
}

#endif
