#include "files.h"
#include "passphrase.h"
#include "print.h"
#include "progress.h"
#include "update.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const option options[] = {
    {OPT_KEY, 'k', "key", "KEY", REQUIRED, "the private key (PEM, DER or OpenSSH)"},
    {OPT_OUTPUT, 'o', "output", "SIG", OPTIONAL, "write SIG, not INPUT.mlss; - is standard output"},
    {OPT_COMMENT, 0, "comment", "TEXT", OPTIONAL, "sign TEXT too; verify shows it"},
    {OPT_EXCLUDE, 0, "exclude", "PATTERN", REPEATABLE, "leave these files out of a folder"},
    {OPT_GROWING, 0, "growing", NULL, OPTIONAL, "sign a log that is being written, as it is now"},
    {OPT_UPDATE, 0, "update", NULL, OPTIONAL, "sign again, but only if intact or appended"},
    {OPT_RECOVERY, 0, "recovery", "N%|SIZE", OPTIONAL, "also write this much data for mlss repair"},
    {OPT_CHANGES, 0, "changes", "N|max", OPTIONAL, "name N changed blocks (default: 64 to 1,000)"},
    {OPT_D, 'd', NULL, "N|all", OPTIONAL, "locate N, however they were chosen (default: 8)"},
    {OPT_SPLIT, 0, "split", "SPLITTER", OPTIONAL, "what one block is (default: auto)"},
    {OPT_EDITABLE, 0, "editable", "PATTERN", REPEATABLE, "let others fill in these fields"},
    {OPT_REDACTABLE, 0, "redactable", NULL, OPTIONAL, "let a holder hide blocks with mlss redact"},
    OPTION_QUIET,
    OPTION_HELP,
    {OPT_ARMOR, 0, "armor", NULL, RARE, ""},
    {OPT_CFF, 0, "cff", "CONSTRUCTION", RARE, ""},
    {OPT_DIGESTS, 0, "digests", NULL, RARE, ""},
    {OPT_FOLLOW_LINKS, 0, "follow-links", NULL, RARE, ""},
    {OPT_HASH, 0, "hash", "HASH", RARE, ""},
    {OPT_MAX_SIZE, 0, "max-size", "SIZE", RARE, ""},
    {OPT_NO_ALIGN, 0, "no-align", NULL, RARE, ""},
    {OPT_PASSPHRASE_FILE, 0, "passphrase-file", "FILE", RARE, ""},
    {OPT_RECOVERY_FILE, 0, "recovery-file", "FILE", RARE, ""},
    {OPT_THREADS, 0, "threads", "N", RARE, ""},
    {OPT_UNORDERED, 0, "unordered", NULL, RARE, ""},
    {OPT_WHOLE_DIGEST, 0, "whole-digest", "pieces|plain", RARE, ""},
    {0}};

static bool read_flags(const args *a, uint32_t *flags) {
    const char *whole = arg_text(a, OPT_WHOLE_DIGEST);
    bool plain = whole != NULL && strcmp(whole, "plain") == 0;
    if (whole != NULL && !plain && strcmp(whole, "pieces") != 0) {
        return misuse(a, "--whole-digest takes pieces or plain, not '%s'", whole);
    }
    *flags = (plain ? MLSS_SIGN_PLAIN_DIGEST : 0) |
             (arg_given(a, OPT_NO_ALIGN) ? MLSS_SIGN_NO_ALIGN : 0) |
             (arg_given(a, OPT_REDACTABLE) ? MLSS_SIGN_REDACTABLE : 0) |
             (arg_given(a, OPT_FOLLOW_LINKS) ? MLSS_SIGN_FOLLOW_LINKS : 0) |
             (arg_given(a, OPT_UNORDERED) ? MLSS_SIGN_UNORDERED : 0) |
             (arg_given(a, OPT_GROWING) ? MLSS_SIGN_GROWING : 0) |
             (arg_given(a, OPT_ARMOR) ? MLSS_SIGN_ARMOR : 0);
    return true;
}

static void warn_of_cost(void *arg, const char *warning) {
    (void)arg;
    progress_end();
    say_line(stderr, "mlss: note: %s", warning);
    progress_begin(false);
}

static bool read_settings(const args *a, mlss_sign_options *o) {
    *o = (mlss_sign_options){.size = sizeof *o,
                             .progress = progress_step,
                             .warn = arg_given(a, OPT_QUIET) ? NULL : warn_of_cost,
                             .split = arg_text(a, OPT_SPLIT),
                             .cff = arg_text(a, OPT_CFF),
                             .hash = arg_text(a, OPT_HASH),
                             .comment = arg_text(a, OPT_COMMENT),
                             .editable = arg_list(a, OPT_EDITABLE),
                             .exclude = arg_list(a, OPT_EXCLUDE)};
    const char *output = arg_text(a, OPT_OUTPUT);
    if (output != NULL && !arg_given(a, OPT_ARMOR) && output_is_terminal(output)) {
        return misuse(a, "a binary signature would garble the terminal; add --armor, or redirect");
    }
    if (arg_given(a, OPT_RECOVERY_FILE) && !arg_given(a, OPT_RECOVERY)) {
        return misuse(a, "--recovery-file needs --recovery, to say how much: 2%%, for one");
    }
    return passphrase_file_is_apart(a) && arg_recovery(a, o) &&
           args_one_input(a, OPT_RECOVERY_FILE) && arg_names_file(a, OPT_RECOVERY_FILE) &&
           args_one_input(a, OPT_OUTPUT) && arg_strength(a, o) && arg_threads(a, &o->threads) &&
           read_flags(a, &o->flags);
}

/* The answer is kept, since a pipe gives it only once. */
typedef struct asker {
    const args *args;
    passphrase answer;
    bool asked, failed;
} asker;

static int give_passphrase(void *arg, char *out, size_t capacity) {
    asker *k = arg;
    if (!k->asked) {
        const char *file = arg_text(k->args, OPT_PASSPHRASE_FILE);
        k->asked = true;
        k->failed = file != NULL ? !passphrase_from_file(&k->answer, file)
                                 : !passphrase_from_terminal(&k->answer, "Passphrase for",
                                                             arg_text(k->args, OPT_KEY));
    }
    size_t length = k->failed ? 0 : strlen(k->answer.text);
    if (k->failed || length > capacity) {
        return -1;
    }
    memcpy(out, k->answer.text, length);
    return (int)length;
}

static bool load_key(const args *a, mlss_key **key) {
    asker k = {.args = a};
    mlss_status status = mlss_key_load_private(arg_text(a, OPT_KEY), give_passphrase, &k, key);
    passphrase_wipe(&k.answer);
    return !k.failed && succeeded(status);
}

static bool is_warning(const char *notice) {
    return notice != NULL && strncmp(notice, "warning: ", strlen("warning: ")) == 0;
}

static void tell(const char *name, const mlss_signature *signature, const mlss_info *info,
                 const char *path) {
    bool piped = is_standard_output(path);
    FILE *out = summary_stream(path);
    size_t size = 0;
    (void)mlss_signature_bytes(signature, &size);
    phrase amount = info->files > 0 ? counted(info->files, "file") : counted(info->n, info->unit);
    say(out, "%s: signed %s (split: %s)", name, amount.text, info->split);
    if (info->editable > 0) {
        say(out, ", %s editable", grouped(info->editable).text);
    }
    say_line(out, "%s", (info->flags & MLSS_SIGN_REDACTABLE) != 0 ? ", redactable" : "");
    if (mlss_signature_notice(signature) != NULL && !is_warning(mlss_signature_notice(signature))) {
        say_line(out, "  note: %s", mlss_signature_notice(signature));
    }
    if (info->d >= info->n || info->changes >= info->n) {
        say(out, "  locates any number of changes (");
    } else {
        say(out, "  locates up to %s (d = %s, ",
            counted(info->changes > info->d ? info->changes : info->d, "change").text,
            threshold(info->d).text);
    }
    say_line(out, "%s, %s)", info->construction, counted(info->t, "test").text);
    say_line(out, "  wrote %s to %s", counted(size, "byte").text, piped ? "standard output" : path);
}

static void tell_of_recovery(const char *input, const char *written, FILE *out) {
    struct stat st;
    char *older = written == NULL ? recovery_beside(input) : NULL;
    if (written != NULL && stat(written, &st) == 0) {
        say_line(out, "  wrote %s to %s; keep it as secret as the data",
                 counted((uint64_t)st.st_size, "byte").text, written);
    } else if (older != NULL && stat(older, &st) == 0) {
        say_line(out,
                 "  note: %s is from an earlier signing; renew it with --recovery, or remove it",
                 older);
    }
    free(older);
}

static bool deliver(const mlss_signature *signature, const char *path) {
    if (!is_standard_output(path)) {
        return succeeded(mlss_signature_save(signature, path));
    }
    size_t size = 0;
    const uint8_t *bytes = mlss_signature_bytes(signature, &size);
    (void)fwrite(bytes, 1, size, stdout);
    return flush_output() == 0;
}

static exit_code sign_one(const args *a, size_t index, const mlss_key *key,
                          const mlss_sign_options *o, const char *path) {
    mlss_input *input = NULL;
    if (!input_open(a, index, &input)) {
        return EXIT_TROUBLE;
    }
    bool quiet = arg_given(a, OPT_QUIET);
    mlss_signature *signature = NULL;
    progress_begin(quiet);
    mlss_status status = mlss_sign(key, input, o, &signature);
    progress_end();
    exit_code failure = EXIT_TROUBLE;
    if (status != MLSS_OK && o->previous != NULL) {
        failure = update_refused(a, index, key, o, status);
    } else if (status != MLSS_OK) {
        input_failed(a, index);
    }
    mlss_info *info = NULL;
    bool good = status == MLSS_OK && (quiet || succeeded(mlss_inspect(signature, &info))) &&
                deliver(signature, path);
    if (good && is_warning(mlss_signature_notice(signature)) && !output_shares(path, stderr)) {
        complain("%s: %s", input_name(a, index), mlss_signature_notice(signature));
    }
    if (good && !quiet && summary_stream(path) != NULL) {
        tell(input_name(a, index), signature, info, path);
        tell_of_recovery(input_name(a, index), o->recovery_path, summary_stream(path));
    }
    mlss_info_free(info);
    (void)flush_output();
    mlss_signature_free(signature);
    mlss_input_free(input);
    return good ? EXIT_DONE : failure;
}

/* An input that fails does not keep the others from being signed. */
static exit_code sign_all(const args *a, mlss_sign_options *o, char *const *paths) {
    mlss_key *key = NULL;
    bool loaded = load_key(a, &key);
    exit_code worst = loaded ? EXIT_DONE : EXIT_TROUBLE;
    for (size_t i = 0; loaded && i < input_count(a); i++) {
        o->recovery_path = paths[2 * i + 1];
        mlss_signature *previous = NULL;
        exit_code code =
            arg_given(a, OPT_UPDATE) ? update_read(paths[2 * i], &previous) : EXIT_DONE;
        o->previous = previous;
        code = code == EXIT_DONE ? sign_one(a, i, key, o, paths[2 * i]) : code;
        worst = code > worst ? code : worst;
        mlss_signature_free(previous);
    }
    mlss_key_free(key);
    return worst;
}

/* Beside the input, or if that has no name beside the signature. */
static bool name_recovery(const args *a, size_t index, const char *signature, char **path) {
    const char *given = arg_text(a, OPT_RECOVERY_FILE);
    if (!arg_given(a, OPT_RECOVERY)) {
        return true;
    }
    *path = given != NULL ? with_suffix(given, "") : recovery_beside(a->operands.words[index]);
    if (*path == NULL && (is_standard_stream(signature) || names_descriptor(signature))) {
        return refuse("name a file for the recovery data with --recovery-file FILE");
    }
    *path = *path != NULL ? *path : with_suffix(signature, RECOVERY_SUFFIX);
    return *path != NULL &&
           (strcmp(*path, signature) != 0 ||
            refuse("the signature and the recovery data cannot both be %s", *path));
}

static exit_code run(const args *a) {
    mlss_sign_options o;
    if (!read_settings(a, &o)) {
        return EXIT_TROUBLE;
    }
    size_t count = 2 * input_count(a), named = 0;
    char **paths = calloc(count, sizeof *paths); /* each signature, and its recovery data or NULL */
    bool good = paths != NULL || refuse("out of memory");
    for (; good && named < count; named += 2) {
        paths[named] = signature_path(a, named / 2, OPT_OUTPUT);
        good = paths[named] != NULL && name_recovery(a, named / 2, paths[named], &paths[named + 1]);
    }
    good = good && outputs_are_safe(a, NULL, (const char *const *)paths, count);
    exit_code code = good ? sign_all(a, &o, paths) : EXIT_TROUBLE;
    while (named > 0) {
        free(paths[--named]);
    }
    free(paths);
    return code;
}

const command sign_command = {
    .name = "sign",
    .summary = "sign files or folders",
    .usage = "-k KEY [OPTION...] INPUT...",
    .about = "Writes a signature, INPUT.mlss, beside each file or folder. - is standard input.\n"
             "The input is split into blocks, and those that change can later be named.\n"
             "\n"
             "Splitters: auto, lines, csv[:SEP], cells[:SEP], json, xml, sections, pdf,\n"
             "office, archive, sqlite, tiles[:SIZE], tree, bytes[:SIZE], chunks[:SIZE],\n"
             "delimiter:STRING, offsets:FILE.\n",
    .examples = "  mlss sign -k me.key ledger.csv\n"
                "  mlss sign -k ~/.ssh/id_ed25519 --exclude '*.tmp' data/\n"
                "  mlss sign -k me.key --growing --update server.log\n"
                "  mlss sign -k me.key --recovery 2% backup.tar\n"
                "  mlss sign -k me.key --editable '/applicant/*' form.json\n",
    .options = options,
    .operand = "a file or folder to sign",
    .many_operands = true,
    .run = run};
