/* Reads a command line. getopt_long would take abbreviations, which break when options are added,
 * and would print the user's words unescaped. */
#include "command.h"
#include "print.h"

#include <mlss/mlss.h>

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#define MOST_THREADS 1024

void usage_error(const args *a, const char *format, ...) {
    va_list list;
    va_start(list, format);
    complain_list(format, list);
    va_end(list);
    say_line(stderr, "See 'mlss %s --help'.", a->command->name);
}

static const option *option_with_id(const args *a, option_id id) {
    const option *o = a->command->options;
    while (o->id != id) {
        o++;
    }
    return o;
}

/* An option as the usage lines spell it. */
static phrase spelled(const args *a, option_id id) {
    const option *o = option_with_id(a, id);
    return o->letter != 0 ? phrase_of("-%c", o->letter) : phrase_of("--%s", o->name);
}

static const option *option_named(const args *a, const char *name, size_t length) {
    for (const option *o = a->command->options; o->help != NULL; o++) {
        if (o->name != NULL && strlen(o->name) == length && memcmp(o->name, name, length) == 0) {
            return o;
        }
    }
    return NULL;
}

static const option *option_lettered(const args *a, char letter) {
    for (const option *o = a->command->options; o->help != NULL; o++) {
        if (o->letter == letter) {
            return o;
        }
    }
    return NULL;
}

static bool refuse_unknown(const args *a, const char *word) {
    phrase typed = phrase_of("%.*s", (int)strcspn(word, "="), word);
    guess g = {.word = typed.text + strspn(typed.text, "-")};
    if (strlen(g.word) == 1 && option_lettered(a, g.word[0]) != NULL) {
        return misuse(a, "unknown option %s; did you mean -%s?", typed.text, g.word);
    }
    for (const option *o = a->command->options; o->help != NULL; o++) {
        if (o->name != NULL) {
            guess_consider(&g, o->name);
        }
    }
    if (g.best != NULL) {
        return misuse(a, "unknown option %s; did you mean --%s?", typed.text, g.best);
    }
    return misuse(a, "unknown option %s", typed.text);
}

/* Doubles the room each time that the words and their NULL fill a power of two. */
static bool list_add(word_list *list, const char *word) {
    size_t used = list->count + 1;
    if (list->words == NULL || (used & (used - 1)) == 0) {
        const char **grown = realloc(list->words, 2 * used * sizeof *grown);
        if (grown == NULL) {
            return refuse("out of memory");
        }
        list->words = grown;
    }
    list->words[list->count++] = word;
    list->words[list->count] = NULL;
    return true;
}

/* `attached` is a value in the option's own word, or NULL. `*rest` is the words that follow. */
static bool take(args *a, const option *o, const char *attached, char *const **rest) {
    if (o->value == NULL) {
        return attached == NULL ? list_add(&a->values[o->id], "")
                                : misuse(a, "--%s takes no value", o->name);
    }
    if (attached == NULL && **rest == NULL) {
        return misuse(a, "%s needs a value: %s", spelled(a, o->id).text, o->value);
    }
    if (o->use != REPEATABLE && arg_given(a, o->id)) {
        return misuse(a, "%s may be given only once", spelled(a, o->id).text);
    }
    const char *value = attached != NULL ? attached : *(*rest)++;
    if (*value == '\0' && o->id != OPT_COMMENT) {
        return misuse(a, "the value of %s is empty", spelled(a, o->id).text);
    }
    return list_add(&a->values[o->id], value);
}

static bool take_long(args *a, const char *word, char *const **rest) {
    const char *name = word + 2;
    size_t length = strcspn(name, "=");
    const option *o = option_named(a, name, length);
    if (o == NULL) {
        return refuse_unknown(a, word);
    }
    return take(a, o, name[length] == '=' ? name + length + 1 : NULL, rest);
}

static bool take_letters(args *a, const char *word, char *const **rest) {
    /* "-output" is a slip, and not -o with the value "utput". */
    if (option_named(a, word + 1, strcspn(word + 1, "=")) != NULL) {
        return refuse_unknown(a, word);
    }
    for (const char *at = word + 1; *at != '\0'; at++) {
        const option *o = option_lettered(a, *at);
        if (o == NULL) {
            return refuse_unknown(a, word);
        }
        if (o->value != NULL) {
            return take(a, o, at[1] != '\0' ? at + 1 : NULL, rest);
        }
        if (!take(a, o, NULL, rest)) {
            return false;
        }
    }
    return true;
}

static bool check_complete(const args *a) {
    const command *c = a->command;
    for (const option *o = c->options; o->help != NULL; o++) {
        if (o->use == REQUIRED && !arg_given(a, o->id)) {
            return misuse(a, "%s needs %s %s: %s", c->name, spelled(a, o->id).text, o->value,
                          o->help);
        }
    }
    size_t least = c->operand != NULL ? 1 : 0;
    if (a->operands.count < least) {
        return misuse(a, "%s needs %s", c->name, c->operand);
    }
    if (a->operands.count > least && !c->many_operands) {
        return misuse(a, "unexpected argument '%s'", a->operands.words[least]);
    }
    return true;
}

bool args_parse(args *a, const command *c, char *const *words) {
    *a = (args){.command = c};
    bool options_ended = false, good = true;
    while (good && *words != NULL && !arg_given(a, OPT_HELP)) {
        const char *word = *words++;
        if (options_ended || word[0] != '-' || word[1] == '\0') {
            good = *word != '\0' ? list_add(&a->operands, word) : misuse(a, "an argument is empty");
        } else if (strcmp(word, "--") == 0) {
            options_ended = true;
        } else {
            good = word[1] == '-' ? take_long(a, word, &words) : take_letters(a, word, &words);
        }
    }
    return good && (arg_given(a, OPT_HELP) || check_complete(a));
}

void args_free(args *a) {
    for (size_t id = 0; id < OPTION_COUNT; id++) {
        free(a->values[id].words);
    }
    free(a->operands.words);
}

bool arg_given(const args *a, option_id id) {
    return a->values[id].count > 0;
}

const char *arg_text(const args *a, option_id id) {
    return arg_given(a, id) ? a->values[id].words[0] : NULL;
}

const char *const *arg_list(const args *a, option_id id) {
    return a->values[id].words;
}

const char *read_number(const char *text, uint64_t *number) {
    const char *at = text;
    for (*number = 0; *at >= '0' && *at <= '9'; at++) {
        unsigned digit = (unsigned)(*at - '0');
        if (*number > (UINT64_MAX - digit) / 10) {
            return NULL;
        }
        *number = *number * 10 + digit;
    }
    return at != text ? at : NULL;
}

static bool is_number(const char *text, uint64_t least, uint64_t most, uint64_t *number) {
    const char *end = read_number(text, number);
    return end != NULL && *end == '\0' && *number >= least && *number <= most;
}

bool arg_number(const args *a, option_id id, uint64_t least, uint64_t most, uint64_t *number) {
    const char *text = arg_text(a, id);
    return text == NULL || is_number(text, least, most, number) ||
           misuse(a, "%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'",
                  spelled(a, id).text, least, most, text);
}

/* The power of two that a suffix such as "K", "MB" or "GiB" stands for, or -1. */
static int suffix_shift(const char *suffix) {
    static const char letters[] = "KkMmGgTt";
    if (*suffix == '\0' || strcmp(suffix, "B") == 0) {
        return 0;
    }
    const char *letter = strchr(letters, *suffix++);
    bool ends = *suffix == '\0' || strcmp(suffix, "B") == 0 || strcmp(suffix, "iB") == 0;
    return letter != NULL && ends ? 10 * (int)((letter - letters) / 2 + 1) : -1;
}

bool arg_size(const args *a, option_id id, uint64_t *size) {
    const char *text = arg_text(a, id);
    if (text == NULL) {
        return true;
    }
    const char *suffix = read_number(text, size);
    int shift = suffix != NULL ? suffix_shift(suffix) : -1;
    if (shift < 0 || *size == 0 || *size > UINT64_MAX >> shift) {
        return misuse(a, "%s takes a size such as 4096, 16K or 1M, not '%s'", spelled(a, id).text,
                      text);
    }
    *size <<= shift;
    return true;
}

bool arg_recovery(const args *a, mlss_sign_options *o) {
    const char *text = arg_text(a, OPT_RECOVERY);
    if (text == NULL) {
        return true;
    }
    uint64_t number = 0;
    const char *rest = read_number(text, &number);
    if (rest != NULL && suffix_shift(rest) >= 0) {
        return arg_size(a, OPT_RECOVERY, &o->recovery_size);
    }
    o->recovery_share = (number < UINT32_MAX ? number : UINT32_MAX) * 10000;
    if (rest != NULL && *rest == '.') {
        for (uint64_t place = 1000; *++rest >= '0' && *rest <= '9'; place /= 10) {
            o->recovery_share += (uint64_t)(*rest - '0') * place;
        }
    }
    return (rest != NULL && strcmp(rest, "%") == 0 && o->recovery_share > 0) ||
           misuse(a,
                  "--recovery takes a share such as 2%% or 0.5%%, or a size such as 10M, not '%s'",
                  text);
}

static bool arg_d(const args *a, uint64_t *d) {
    const char *text = arg_text(a, OPT_D);
    if (text != NULL && strcmp(text, "all") == 0) {
        *d = MLSS_D_ALL;
        return true;
    }
    return text == NULL || is_number(text, 1, UINT64_MAX, d) ||
           misuse(a, "-d takes a whole number from 1, or 'all', not '%s'", text);
}

bool arg_strength(const args *a, mlss_sign_options *o) {
    const char *text = arg_text(a, OPT_CHANGES);
    if (text != NULL && strcmp(text, "max") == 0) {
        o->changes = MLSS_CHANGES_MAX;
        if (!arg_given(a, OPT_MAX_SIZE)) {
            return misuse(a, "--changes max needs a size to fill, as in --max-size 64K");
        }
    } else if (text != NULL && !is_number(text, 1, MLSS_CHANGES_MAX - 1, &o->changes)) {
        return misuse(a, "--changes takes a whole number from 1, or 'max', not '%s'", text);
    } else if (!args_not_both(a, OPT_D, OPT_MAX_SIZE)) {
        return false;
    }
    return arg_d(a, &o->d) && arg_size(a, OPT_MAX_SIZE, &o->max_size);
}

bool arg_threads(const args *a, uint32_t *threads) {
    uint64_t number = *threads;
    bool good = arg_number(a, OPT_THREADS, 1, MOST_THREADS, &number);
    *threads = (uint32_t)number;
    return good;
}

bool args_not_both(const args *a, option_id one, option_id other) {
    return !arg_given(a, one) || !arg_given(a, other) ||
           misuse(a, "%s and %s cannot be used together", spelled(a, one).text,
                  spelled(a, other).text);
}

bool args_one_input(const args *a, option_id id) {
    return !arg_given(a, id) || a->operands.count == 1 || arg_given(a, OPT_DIGESTS) ||
           misuse(a, "%s names one file, so it cannot go with several inputs", spelled(a, id).text);
}

bool arg_names_file(const args *a, option_id id) {
    return !arg_given(a, id) || strcmp(arg_text(a, id), "-") != 0 ||
           misuse(a, "%s needs a file's name here, and cannot write to standard output",
                  spelled(a, id).text);
}
