/* Running one of OpenSSH's programs: no shell reads its words, and nothing is printed. */
#ifndef MLSS_KEY_TOOL_H
#define MLSS_KEY_TOOL_H

#include "base/bytes.h"

#define TOOL_WORDS_MAX 16

/* In `argv`, these two pointers stand for the names of the call's files. */
extern const char TOOL_FILE_0[], TOOL_FILE_1[];

typedef struct tool_call {
    const char *const *argv; /* at most TOOL_WORDS_MAX, then NULL */
    span input;
    span files[2];
    bool input_answers; /* a prompt reads `input`, and never the terminal */
    buf *rewritten;     /* if not NULL, an empty buffer that gets what is left in file 0 */
} tool_call;

typedef struct tool_result {
    bool failed;  /* by its exit code, which is lost if SIGCHLD is ignored: check `out` as well */
    bool no_user; /* it would not start, which tool_run has reported */
    buf out;
    buf err; /* as one line with a NUL after it, and without a leading "FILE:1: " */
} tool_result;

/* Succeeds if the program ran to its end. `result` is zeroed, or holds an earlier result. */
mlss_status tool_run(const tool_call *call, tool_result *result);

/* What the program said on standard error, to quote in a message. */
const char *tool_complaint(const tool_result *result);

void tool_result_free(tool_result *result);

#endif
