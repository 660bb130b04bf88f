/* A subcommand and its options. Parsing, --help and suggestions all read these tables. */
#ifndef MLSS_CLI_COMMAND_H
#define MLSS_CLI_COMMAND_H

#include <mlss/mlss.h>

#include <stdbool.h>
#include <stdio.h>

/* In rising order of gravity: several inputs end with the largest. */
typedef enum exit_code {
    EXIT_DONE = 0,
    EXIT_CHANGED = 1,
    EXIT_TROUBLE = 2,
    EXIT_UNAUTHENTIC = 3
} exit_code;

/* For a command with no key, which cannot say that the signature is authentic and so never
 * exits with EXIT_CHANGED. */
static inline exit_code exit_for(mlss_status status) {
    if (status == MLSS_OK) {
        return EXIT_DONE;
    }
    return status == MLSS_UNAUTHENTIC ? EXIT_UNAUTHENTIC : EXIT_TROUBLE;
}

typedef enum option_id {
    OPT_ACCEPT,
    OPT_ALLOWED_SIGNERS,
    OPT_ARMOR,
    OPT_BLOCKS,
    OPT_CFF,
    OPT_CHANGES,
    OPT_COMMENT,
    OPT_D,
    OPT_DECOMPRESS,
    OPT_DIGESTS,
    OPT_EDITABLE,
    OPT_EXCLUDE,
    OPT_FOLLOW_LINKS,
    OPT_FROM,
    OPT_GROWING,
    OPT_HASH,
    OPT_HELP,
    OPT_JSON,
    OPT_KEY,
    OPT_MATRIX,
    OPT_MAX_SIZE,
    OPT_N,
    OPT_NO_ALIGN,
    OPT_NO_LOCATE,
    OPT_OUTPUT,
    OPT_PARTIAL,
    OPT_PASSPHRASE,
    OPT_PASSPHRASE_FILE,
    OPT_PUBLIC_KEY,
    OPT_QUIET,
    OPT_RECOVERY,
    OPT_RECOVERY_FILE,
    OPT_REDACTABLE,
    OPT_REPORT,
    OPT_REVOKED,
    OPT_SALVAGE,
    OPT_SELECT,
    OPT_SHARD,
    OPT_SIGNATURE,
    OPT_SPLIT,
    OPT_THREADS,
    OPT_TYPE,
    OPT_UNORDERED,
    OPT_UPDATE,
    OPT_WHOLE_DIGEST,
    OPTION_COUNT
} option_id;

typedef enum option_use {
    OPTIONAL,
    REQUIRED,
    REPEATABLE,
    RARE /* optional, and only named in --help */
} option_use;

typedef struct option {
    option_id id;
    char letter;       /* or 0 */
    const char *name;  /* without its dashes, or NULL */
    const char *value; /* what --help calls the value; NULL for a switch */
    option_use use;
    const char *help; /* NULL in the row that ends a table */
} option;

#define OPTION_THREADS                                                                             \
    { OPT_THREADS, 0, "threads", "N", OPTIONAL, "hash on N threads (default: one a CPU)" }
#define OPTION_FOLLOW_LINKS                                                                        \
    { OPT_FOLLOW_LINKS, 0, "follow-links", NULL, OPTIONAL, "take what a folder's links lead to" }
#define OPTION_QUIET                                                                               \
    { OPT_QUIET, 'q', "quiet", NULL, OPTIONAL, "print nothing but errors" }
#define OPTION_HELP                                                                                \
    { OPT_HELP, 'h', "help", NULL, OPTIONAL, "show this help" }

typedef struct args args;

typedef struct command {
    const char *name, *summary;
    const char *usage;    /* what follows the name */
    const char *about;    /* whole lines */
    const char *examples; /* likewise */
    const option *options;
    const char *operand; /* what one is, such as "an input"; NULL if there are none */
    bool many_operands;
    exit_code (*run)(const args *a);
} command;

extern const command keygen_command, sign_command, verify_command, inspect_command, plan_command,
    repair_command, redact_command, digest_command;

/* Borrowed words, ending with NULL. */
typedef struct word_list {
    const char **words;
    size_t count;
} word_list;

struct args {
    const command *command;
    word_list values[OPTION_COUNT];
    word_list operands;
};

/* ---- args.c. What returns false has said why. -------------------------------------------- */

/* `words` ends with NULL. It stops at --help. Call args_free whatever it returns. */
bool args_parse(args *a, const command *c, char *const *words);
void args_free(args *a);

bool arg_given(const args *a, option_id id);

/* NULL if the option was not given. */
const char *arg_text(const args *a, option_id id);
const char *const *arg_list(const args *a, option_id id);

/* These leave the result alone if the option was not given. */
bool arg_number(const args *a, option_id id, uint64_t least, uint64_t most, uint64_t *number);
bool arg_size(const args *a, option_id id, uint64_t *size);
bool arg_recovery(const args *a, mlss_sign_options *o); /* a size, or a share such as 2.5% */
bool arg_strength(const args *a, mlss_sign_options *o); /* -d, --changes and --max-size */
bool arg_threads(const args *a, uint32_t *threads);

bool args_not_both(const args *a, option_id one, option_id other);

/* Refuses an option that names one file when there are several inputs. */
bool args_one_input(const args *a, option_id id);

/* Refuses "-" for an output that must be a file. */
bool arg_names_file(const args *a, option_id id);

/* Reads the decimal digits that start `text`. Returns what follows, or NULL. */
const char *read_number(const char *text, uint64_t *number);

/* Complains, and points at the command's help. */
void usage_error(const args *a, const char *format, ...) __attribute__((format(printf, 2, 3)));
#define misuse(...) (usage_error(__VA_ARGS__), false)

/* ---- help.c ------------------------------------------------------------------------------ */

/* `commands` ends with NULL. */
void help_overview(FILE *out, const command *const *commands);
void help_command(const command *c);

/* The closest of the candidates so far to a mistyped word. Start with only `word` set. */
typedef struct guess {
    const char *word;
    const char *best; /* NULL while none is close */
    size_t distance;
} guess;

void guess_consider(guess *g, const char *candidate);

#endif
