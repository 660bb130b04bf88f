/* The files on a command line. What returns false or NULL has said why. */
#ifndef MLSS_CLI_FILES_H
#define MLSS_CLI_FILES_H

#include "command.h"

#include <mlss/mlss.h>

bool is_standard_stream(const char *path); /* "-" */
bool is_standard_output(const char *path); /* that, or /dev/stdout */
bool names_descriptor(const char *path);   /* such as /dev/stdout or /dev/fd/3 */

/* Each operand is one input, but with --digests they all make one. */
size_t input_count(const args *a);
const char *input_name(const args *a, size_t index);
bool input_open(const args *a, size_t index, mlss_input **input);

/* Passes on the library's message, and names the input if it is one of several. */
void input_failed(const args *a, size_t index);

/* A new string. */
char *with_suffix(const char *path, const char *suffix);

/* The value of option `id`, or else the input's name and ".mlss", as a new string. */
char *signature_path(const args *a, size_t index, option_id id);

#define RECOVERY_SUFFIX "-recovery" /* follows the name of a signature */

/* INPUT.mlss-recovery as a new string, or NULL for an input with no place beside it. */
char *recovery_beside(const char *input);

/* mlss_input_path, with "-" for standard input. */
bool path_open(const char *path, mlss_input **input);

/* mlss_signature_load, with "-" for standard input. It says nothing. */
mlss_status signature_read(const char *path, mlss_signature **signature);

/* Refuses an output that would replace a file that the command reads, or land in a folder that it
 * reads, or that has no folder to go to. A NULL among `outputs` is skipped. `signature` may be
 * NULL. */
bool outputs_are_safe(const args *a, const char *signature, const char *const *outputs,
                      size_t count);

/* Whether what is printed to `stream` would land in the output. A terminal may take both. */
bool output_shares(const char *output, FILE *stream);
bool output_is_terminal(const char *output);

/* Where to say that `output` was written: stdout, else stderr, or NULL if it is both of them. */
FILE *summary_stream(const char *output);

/* If --report or --salvage goes to standard output, this gives that a descriptor of its own, and
 * sends all else that is printed there to the summary's stream. */
bool outputs_divert(args *a);

#endif
