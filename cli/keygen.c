#include "files.h"
#include "passphrase.h"
#include "print.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const option options[] = {
    {OPT_OUTPUT, 'o', "output", "NAME", REQUIRED, "write NAME.key and NAME.pub"},
    {OPT_TYPE, 0, "type", "TYPE", OPTIONAL, "ed25519 (default), rsa[:BITS], ecdsa[:CURVE], ..."},
    {OPT_PASSPHRASE, 0, "passphrase", NULL, OPTIONAL, "ask for a passphrase to encrypt the key"},
    {OPT_PASSPHRASE_FILE, 0, "passphrase-file", "FILE", OPTIONAL,
     "encrypt the key with the first line of FILE"},
    OPTION_QUIET,
    OPTION_HELP,
    {0}};

/* The library refuses too, but only after a passphrase has been typed twice. */
static bool is_free(const char *path) {
    struct stat st;
    return lstat(path, &st) != 0 ||
           refuse("%s exists and will not be overwritten; remove it or choose another name", path);
}

static bool ask_twice(passphrase *p, const char *key_path) {
    passphrase again;
    bool good = passphrase_from_terminal(p, "New passphrase for", key_path) &&
                passphrase_from_terminal(&again, "Repeat the passphrase for", key_path) &&
                (strcmp(p->text, again.text) == 0 || refuse("the two passphrases differ"));
    passphrase_wipe(&again);
    return good;
}

static bool is_encrypted(const args *a) {
    return arg_given(a, OPT_PASSPHRASE) || arg_given(a, OPT_PASSPHRASE_FILE);
}

static bool save(const args *a, const mlss_key *key, const char *private_path,
                 const char *public_path) {
    if (!is_encrypted(a)) {
        return succeeded(mlss_key_save(key, private_path, public_path, NULL));
    }
    passphrase p;
    const char *file = arg_text(a, OPT_PASSPHRASE_FILE);
    bool good = (file != NULL ? passphrase_from_file(&p, file) : ask_twice(&p, private_path)) &&
                (p.text[0] != '\0' || refuse("the passphrase is empty; no key was written")) &&
                succeeded(mlss_key_save(key, private_path, public_path, p.text));
    passphrase_wipe(&p);
    return good;
}

static void tell(const args *a, const mlss_key *key, const char *private_path,
                 const char *public_path) {
    say_line(stdout, "Made key %s", mlss_key_fingerprint(key));
    say_line(stdout, "  %s  signs. Keep it secret.", private_path);
    say_line(stdout, "  %s  verifies. Give it to others.", public_path);
    if (!is_encrypted(a)) {
        say_line(stdout, "The key is not encrypted. For one that is, use keygen --passphrase.");
    }
}

static exit_code run(const args *a) {
    if (!args_not_both(a, OPT_PASSPHRASE, OPT_PASSPHRASE_FILE) || !arg_names_file(a, OPT_OUTPUT)) {
        return EXIT_TROUBLE;
    }
    const char *name = arg_text(a, OPT_OUTPUT);
    if (name[strlen(name) - 1] == '/') {
        usage_error(a, "-o takes a name for the key, such as %sme, and not a folder", name);
        return EXIT_TROUBLE;
    }
    char *private_path = with_suffix(name, ".key"), *public_path = with_suffix(name, ".pub");
    mlss_key *key = NULL;
    bool good = private_path != NULL && public_path != NULL && is_free(private_path) &&
                is_free(public_path) && succeeded(mlss_key_generate(arg_text(a, OPT_TYPE), &key)) &&
                save(a, key, private_path, public_path);
    if (good && !arg_given(a, OPT_QUIET)) {
        tell(a, key, private_path, public_path);
    }
    mlss_key_free(key);
    free(public_path);
    free(private_path);
    return good ? EXIT_DONE : EXIT_TROUBLE;
}

const command keygen_command = {
    .name = "keygen",
    .summary = "make a key pair",
    .usage = "-o NAME [OPTION...]",
    .about = "Makes a private key to sign with and a public key to verify with. It replaces no\n"
             "file. OpenSSH and OpenSSL keys that you already have work just as well.\n"
             "\n"
             "More types: ed448, sm2, and with OpenSSL 3.5 ml-dsa-44, ml-dsa-65, ml-dsa-87\n"
             "and the twelve of SLH-DSA, such as slh-dsa-sha2-128s.\n",
    .examples = "  mlss keygen -o me\n"
                "  mlss keygen -o release --type rsa:3072 --passphrase\n",
    .options = options,
    .run = run};
