#include "files.h"
#include "keys.h"
#include "print.h"
#include "progress.h"
#include "verdict.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SUFFIX ".mlss"

static const option options[] = {
    OPTION_PUBLIC_KEY,
    OPTION_ALLOWED_SIGNERS,
    OPTION_REVOKED,
    {OPT_SIGNATURE, 's', "signature", "SIG", OPTIONAL, "read SIG, not INPUT.mlss"},
    {OPT_ACCEPT, 0, "accept", "VERDICT,...", REPEATABLE, "exit 0 on these verdicts too"},
    {OPT_JSON, 0, "json", NULL, OPTIONAL, "print one JSON object a line, with every change"},
    {OPT_REPORT, 0, "report", "FILE", OPTIONAL, "write the findings as one web page"},
    {OPT_SALVAGE, 0, "salvage", "FILE", OPTIONAL, "write only the proven blocks to a new FILE"},
    {OPT_NO_LOCATE, 0, "no-locate", NULL, OPTIONAL, "say whether the data changed, and not where"},
    {OPT_DECOMPRESS, 0, "decompress", NULL, OPTIONAL, "check what a compressed INPUT holds"},
    {OPT_DIGESTS, 0, "digests", NULL, OPTIONAL, "the inputs are shards, or a list of digests"},
    OPTION_THREADS,
    OPTION_QUIET,
    OPTION_HELP,
    {0}};

typedef struct verifier {
    const args *args;
    mlss_verify_options options;
    unsigned accepted;       /* a bit for each verdict */
    uint32_t accepted_files; /* MLSS_FILES_* */
    keyring keys;
    struct spelling *names; /* of the operands, sorted */
} verifier;

/* A path without the "./" before it and the "/" after it. */
typedef struct spelling {
    const char *text;
    size_t length;
} spelling;

static const struct {
    const char *name;
    uint32_t bit;
} findings[] = {{"added-files", MLSS_FILES_ADDED}, {"modes", MLSS_FILES_MODES}};

static bool accept_verdict(verifier *v, const char *word) {
    if (strcmp(word, mlss_verdict_name(MLSS_VERDICT_UNAUTHENTIC)) == 0) {
        return misuse(v->args, "an unauthentic signature can never be accepted");
    }
    guess g = {.word = word};
    for (size_t k = 0; k < sizeof findings / sizeof findings[0]; k++) {
        if (strcmp(word, findings[k].name) == 0) {
            v->accepted_files |= findings[k].bit;
            return true;
        }
        guess_consider(&g, findings[k].name);
    }
    for (int verdict = MLSS_VERDICT_INTACT; verdict <= MLSS_VERDICT_REDACTED; verdict++) {
        const char *name = mlss_verdict_name((mlss_verdict)verdict);
        if (strcmp(word, name) == 0) {
            v->accepted |= 1U << verdict;
            return true;
        }
        guess_consider(&g, name);
    }
    if (g.best != NULL) {
        return misuse(v->args, "unknown verdict '%s'; did you mean %s?", word, g.best);
    }
    return misuse(v->args,
                  "--accept takes appended, reformatted, filled, redacted, added-files, modes, "
                  "modified and intact, not '%s'",
                  word);
}

static bool read_accepted(verifier *v) {
    const word_list *lists = &v->args->values[OPT_ACCEPT];
    v->accepted = 1U << MLSS_VERDICT_INTACT;
    for (size_t i = 0; i < lists->count; i++) {
        const char *at = lists->words[i];
        do {
            size_t length = strcspn(at, ",");
            if (!accept_verdict(v, phrase_of("%.*s", (int)length, at).text)) {
                return false;
            }
            at += length;
        } while (*at++ == ',');
    }
    return true;
}

static bool read_settings(verifier *v) {
    const args *a = v->args;
    v->options =
        (mlss_verify_options){.size = sizeof v->options,
                              .flags = (arg_given(a, OPT_NO_LOCATE) ? MLSS_VERIFY_NO_LOCATE : 0) |
                                       (arg_given(a, OPT_DECOMPRESS) ? MLSS_VERIFY_DECOMPRESS : 0),
                              .progress = progress_step,
                              .html_path = arg_text(a, OPT_REPORT),
                              .salvage_path = arg_text(a, OPT_SALVAGE)};
    if (!keys_are_named(a)) {
        return false;
    }
    if (arg_given(a, OPT_REPORT) && arg_given(a, OPT_SALVAGE) &&
        strcmp(v->options.html_path, v->options.salvage_path) == 0) {
        return misuse(a, "--report and --salvage name the same file");
    }
    return args_one_input(a, OPT_SIGNATURE) && args_one_input(a, OPT_REPORT) &&
           args_one_input(a, OPT_SALVAGE) && arg_names_file(a, OPT_REPORT) &&
           arg_names_file(a, OPT_SALVAGE) && args_not_both(a, OPT_NO_LOCATE, OPT_SALVAGE) &&
           args_not_both(a, OPT_QUIET, OPT_JSON) && arg_threads(a, &v->options.threads) &&
           read_accepted(v);
}

static void mention_recovery(const char *input) {
    char *path = recovery_beside(input);
    if (path != NULL && access(path, F_OK) == 0) {
        say_line(stdout, "  %s lies beside it, so mlss repair may bring the signed data back.",
                 path);
    }
    free(path);
}

static exit_code announce(const verifier *v, size_t index, const mlss_report *report) {
    const args *a = v->args;
    if (arg_given(a, OPT_JSON)) {
        verdict_as_json(input_name(a, index), report);
    } else if (!arg_given(a, OPT_QUIET)) {
        verdict_as_text(input_name(a, index), report, !arg_given(a, OPT_NO_LOCATE));
    }
    if (report->verdict == MLSS_VERDICT_UNAUTHENTIC) {
        return EXIT_UNAUTHENTIC;
    }
    uint32_t differences = report->files != NULL ? report->files->differences : 0;
    bool allowed = differences != 0 && (differences & ~v->accepted_files) == 0;
    if ((v->accepted >> report->verdict & 1) != 0 || allowed) {
        return EXIT_DONE;
    }
    if (!arg_given(a, OPT_JSON) && !arg_given(a, OPT_QUIET) && !arg_given(a, OPT_DIGESTS)) {
        mention_recovery(input_name(a, index));
    }
    return EXIT_CHANGED;
}

static exit_code check(const verifier *v, size_t index, const mlss_signature *signature,
                       mlss_input *input) {
    mlss_report *report = NULL;
    progress_begin(arg_given(v->args, OPT_QUIET));
    mlss_status status = mlss_verify((const mlss_key *const *)v->keys.keys, v->keys.count,
                                     signature, input, &v->options, &report);
    progress_end();
    exit_code code = EXIT_TROUBLE;
    if (status == MLSS_OK || status == MLSS_CHANGED || status == MLSS_UNAUTHENTIC) {
        code = announce(v, index, report);
    } else {
        input_failed(v->args, index);
    }
    mlss_report_free(report);
    return code;
}

static exit_code load_and_check(const verifier *v, size_t index, const char *path,
                                mlss_input *input) {
    mlss_signature *signature = NULL;
    mlss_status status = signature_read(path, &signature);
    exit_code code = EXIT_TROUBLE;
    if (status == MLSS_UNAUTHENTIC) {
        char *cause = with_suffix(mlss_last_error(), "");
        code = announce(v, index, &(mlss_report){.detail = cause});
        free(cause);
    } else if (succeeded(status)) {
        code = check(v, index, signature, input);
    }
    mlss_signature_free(signature);
    return code;
}

/* A signature that the user never named needs more words than "no such file". */
static bool signature_is_there(const args *a, size_t index, const char *path) {
    const char *name = input_name(a, index), *suffix = strrchr(name, '.');
    if (arg_given(a, OPT_SIGNATURE) || access(path, F_OK) == 0 || errno != ENOENT) {
        return true;
    }
    if (suffix != NULL && strcmp(suffix, SUFFIX) == 0) {
        return refuse("%s looks like a signature; name the data that was signed", name);
    }
    if (access(name, F_OK) != 0 && errno == ENOENT) {
        return refuse("cannot open %s: %s", name, strerror(ENOENT));
    }
    static const char *const packed[] = {".gz", ".xz", ".bz2", ".zst"};
    for (size_t k = 0; suffix != NULL && k < sizeof packed / sizeof *packed; k++) {
        phrase earlier = phrase_of("%.*s" SUFFIX, (int)(suffix - name), name);
        if (strcmp(suffix, packed[k]) == 0 && access(earlier.text, F_OK) == 0) {
            return refuse("there is no %s; if the file was compressed after it was signed, add "
                          "--decompress -s %s",
                          path, earlier.text);
        }
    }
    return refuse("cannot open signature %s: %s; if it is elsewhere, name it with -s SIG", path,
                  strerror(ENOENT));
}

static bool paths_are_usable(const verifier *v, size_t index, const char *path) {
    const args *a = v->args;
    if (is_standard_stream(path) && is_standard_stream(input_name(a, index))) {
        return refuse("the data and its signature cannot both come from standard input");
    }
    const char *outputs[] = {v->options.html_path, v->options.salvage_path};
    return (outputs[0] == NULL && outputs[1] == NULL) || outputs_are_safe(a, path, outputs, 2);
}

static exit_code verify_one(const verifier *v, size_t index) {
    char *path = signature_path(v->args, index, OPT_SIGNATURE);
    mlss_input *input = NULL;
    exit_code code = EXIT_TROUBLE;
    if (path != NULL && paths_are_usable(v, index, path) && input_open(v->args, index, &input) &&
        signature_is_there(v->args, index, path)) {
        code = load_and_check(v, index, path, input);
    }
    mlss_input_free(input);
    free(path);
    return code;
}

static spelling spelling_of(const char *path) {
    while (strncmp(path, "./", 2) == 0) {
        path += 1 + strspn(path + 1, "/");
    }
    size_t length = strlen(path);
    while (length > 0 && path[length - 1] == '/') {
        length--;
    }
    return (spelling){path, length};
}

static int compare_spellings(const void *left, const void *right) {
    const spelling *a = left, *b = right;
    return a->length != b->length ? (a->length > b->length) - (a->length < b->length)
                                  : memcmp(a->text, b->text, a->length);
}

static bool sort_names(verifier *v) {
    const word_list *operands = &v->args->operands;
    v->names = calloc(operands->count, sizeof *v->names);
    if (v->names == NULL) {
        return refuse("out of memory");
    }
    for (size_t i = 0; i < operands->count; i++) {
        v->names[i] = spelling_of(operands->words[i]);
    }
    qsort(v->names, operands->count, sizeof *v->names, compare_spellings);
    return true;
}

/* `verify -- *` names each signature beside its data. One that is signed itself is data too. */
static bool is_signature_of_another(const verifier *v, size_t index) {
    const char *path = v->args->operands.words[index], *suffix = strrchr(path, '.');
    if (input_count(v->args) == 1 || suffix == NULL ||
        (strcmp(suffix, SUFFIX) != 0 && strcmp(suffix, SUFFIX RECOVERY_SUFFIX) != 0)) {
        return false;
    }
    spelling data = spelling_of(path);
    data.length -= strlen(suffix);
    if (data.length == 0 ||
        !bsearch(&data, v->names, v->args->operands.count, sizeof data, compare_spellings)) {
        return false;
    }
    char *own = with_suffix(path, SUFFIX);
    bool is_signed = own == NULL || access(own, F_OK) == 0;
    free(own);
    return !is_signed;
}

static exit_code run(const args *a) {
    verifier v = {.args = a};
    if (!read_settings(&v) || !sort_names(&v)) {
        return EXIT_TROUBLE;
    }
    bool loaded = keys_load(a, &v.keys);
    exit_code worst = EXIT_DONE;
    for (size_t i = 0; i < input_count(a) && flush_output() == 0; i++) {
        if (is_signature_of_another(&v, i)) {
            continue;
        }
        exit_code code = loaded ? verify_one(&v, i) : EXIT_TROUBLE;
        if (code == EXIT_TROUBLE && arg_given(a, OPT_JSON)) {
            failure_as_json(input_name(a, i), last_complaint());
        }
        worst = code > worst ? code : worst;
    }
    keys_free(&v.keys);
    free(v.names);
    return worst;
}

const command verify_command = {
    .name = "verify",
    .summary = "check data against its signature, and say where it changed",
    .usage = "-p PUB [OPTION...] INPUT...",
    .about = "Checks each file or folder against INPUT.mlss. - is standard input.\n"
             "\n"
             "Verdicts: intact, modified, appended, reformatted, filled, redacted and\n"
             "unauthentic. Exit: 0 intact or accepted, 1 the data differs, 2 could not check,\n"
             "3 the signature is not authentic. With several inputs, the largest of these.\n",
    .examples = "  mlss verify -p me.pub ledger.csv\n"
                "  mlss verify -p me.pub --accept appended server.log\n"
                "  mlss verify -p old.pub -p new.pub --report report.html data/\n"
                "  zcat dump.gz | mlss verify -p me.pub -s dump.mlss --json -\n",
    .options = options,
    .operand = "a file or folder to check",
    .many_operands = true,
    .run = run};
