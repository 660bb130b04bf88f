/* The keys that a signature is checked with. What returns false has said why. */
#ifndef MLSS_CLI_KEYS_H
#define MLSS_CLI_KEYS_H

#include "command.h"

#define OPTION_PUBLIC_KEY                                                                          \
    { OPT_PUBLIC_KEY, 'p', "public-key", "PUB", REPEATABLE, "a public key or certificate" }
#define OPTION_ALLOWED_SIGNERS                                                                     \
    {                                                                                              \
        OPT_ALLOWED_SIGNERS, 0, "allowed-signers", "FILE", REPEATABLE,                             \
            "an OpenSSH allowed-signers file"                                                      \
    }
#define OPTION_REVOKED                                                                             \
    { OPT_REVOKED, 0, "revoked", "FILE", REPEATABLE, "a list or KRL of keys to refuse" }

typedef struct keyring {
    mlss_key **keys;
    size_t count;
} keyring;

bool keys_are_named(const args *a);

/* Call keys_free whatever it returns. */
bool keys_load(const args *a, keyring *k);
void keys_free(keyring *k);

#endif
