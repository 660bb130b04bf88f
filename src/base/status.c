#include "base/status.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char last_error[MESSAGE_SIZE];

const char *mlss_version(void) {
    return MLSS_VERSION;
}

const char *mlss_last_error(void) {
    return last_error;
}

/* The cause stands at the end of a message, so a long one loses its middle. */
static void keep(const char *message) {
    size_t length = strlen(message);
    if (length < MESSAGE_SIZE) {
        memcpy(last_error, message, length + 1);
        return;
    }
    int half = MESSAGE_SIZE / 2 - 4;
    (void)snprintf(last_error, MESSAGE_SIZE, "%.*s...%.*s", half, message, half,
                   message + length - half);
}

void set_error(const char *format, ...) {
    char message[12 * MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    (void)vsnprintf(message, sizeof message, format, args);
    va_end(args);
    keep(message);
}

void set_errno_error(const char *format, ...) {
    const char *cause = strerror(errno);
    char message[8 * MESSAGE_SIZE];
    va_list args;
    va_start(args, format);
    (void)vsnprintf(message, sizeof message, format, args);
    va_end(args);
    set_error("%s: %s", message, cause);
}

mlss_status options_copy(const void *theirs, void *ours, size_t size) {
    memset(ours, 0, size);
    if (theirs == NULL) {
        return MLSS_OK;
    }
    size_t their_size = *(const size_t *)theirs;
    if (their_size < sizeof(size_t) || their_size > 4096) {
        return fail(MLSS_E_USAGE, "the options' size field must be set to sizeof the struct");
    }
    for (size_t at = size; at < their_size; at++) {
        if (((const uint8_t *)theirs)[at] != 0) {
            return fail(MLSS_E_UNSUPPORTED, "an option needs a newer libmlss than " MLSS_VERSION);
        }
    }
    memcpy(ours, theirs, their_size < size ? their_size : size);
    return MLSS_OK;
}
