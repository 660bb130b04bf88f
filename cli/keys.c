#include "keys.h"

#include "print.h"

#include <stdlib.h>

bool keys_are_named(const args *a) {
    return arg_given(a, OPT_PUBLIC_KEY) || arg_given(a, OPT_ALLOWED_SIGNERS) ||
           misuse(a, "%s needs the signer's public key: -p PUB or --allowed-signers FILE",
                  a->command->name);
}

bool keys_load(const args *a, keyring *k) {
    const word_list *keys = &a->values[OPT_PUBLIC_KEY];
    const word_list *signers = &a->values[OPT_ALLOWED_SIGNERS];
    const word_list *revoked = &a->values[OPT_REVOKED];
    k->keys = calloc(keys->count + signers->count + revoked->count, sizeof(mlss_key *));
    bool good = k->keys != NULL || refuse("out of memory");
    /* These go first, so that a key which is given both ways gets its name. */
    for (size_t i = 0; good && i < signers->count; i++) {
        good = succeeded(mlss_key_load_signers(signers->words[i], &k->keys[k->count++]));
    }
    for (size_t i = 0; good && i < keys->count; i++) {
        good = succeeded(mlss_key_load_public(keys->words[i], &k->keys[k->count++]));
    }
    for (size_t i = 0; good && i < revoked->count; i++) {
        good = succeeded(mlss_key_load_revoked(revoked->words[i], &k->keys[k->count++]));
    }
    return good;
}

void keys_free(keyring *k) {
    for (size_t i = 0; i < k->count; i++) {
        mlss_key_free(k->keys[i]);
    }
    free(k->keys);
}
