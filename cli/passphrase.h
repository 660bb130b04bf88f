/* Passphrases, from a file or the terminal. What returns false has said why. */
#ifndef MLSS_CLI_PASSPHRASE_H
#define MLSS_CLI_PASSPHRASE_H

#include "command.h"

#define PASSPHRASE_MAX 1023 /* bytes; what OpenSSL's own prompt takes */

typedef struct passphrase {
    char text[PASSPHRASE_MAX + 5]; /* with room for a byte-order mark, a CR and a NUL */
} passphrase;

/* The first line, without a byte-order mark or a line end. "-" is standard input. */
bool passphrase_from_file(passphrase *p, const char *path);

/* Refuses a --passphrase-file that would take its line from the data or the key. */
bool passphrase_file_is_apart(const args *a);

/* Shows `prompt` and the key's name, and reads a line without echo. */
bool passphrase_from_terminal(passphrase *p, const char *prompt, const char *key_path);

void passphrase_wipe(passphrase *p);

#endif
