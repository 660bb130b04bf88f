/* --help, and guesses at what a mistyped word meant. */
#include "command.h"
#include "print.h"

#include <string.h>

#define HELP_COLUMN 29
#define RARE_WIDTH 55 /* leaves room for one more */
#define LONGEST_WORD 32

void help_overview(FILE *out, const command *const *commands) {
    (void)fputs("mlss makes signatures that say where data changed, and prove the rest authentic.\n"
                "\nUsage: mlss COMMAND [OPTION...]\n\nCommands:\n",
                out);
    for (; *commands != NULL; commands++) {
        say_line(out, "  %-9s%s", (*commands)->name, (*commands)->summary);
    }
    (void)fputs("\nOptions:\n"
                "  -h, --help     show this help; 'mlss COMMAND --help' shows a command's\n"
                "      --version  show the version\n"
                "\nExamples:\n"
                "  mlss keygen -o me\n"
                "  mlss sign -k me.key ledger.csv\n"
                "  mlss verify -p me.pub ledger.csv\n",
                out);
}

static void help_option(const option *o) {
    int width = o->letter != 0 ? printf("  -%c", o->letter) : printf("    ");
    if (o->name != NULL) {
        width += printf("%c --%s", o->letter != 0 ? ',' : ' ', o->name);
    }
    if (o->value != NULL) {
        width += printf(" %s", o->value);
    }
    printf("%*s%s%s\n", width + 1 < HELP_COLUMN ? HELP_COLUMN - width : 1, "", o->help,
           o->use == REPEATABLE ? " (repeatable)" : "");
}

static void help_rare_options(const command *c) {
    int column = 0;
    for (const option *o = c->options; o->help != NULL; o++) {
        if (o->use != RARE) {
            continue;
        }
        if (column == 0) {
            (void)fputs("\nLess common, and explained in 'man mlss':", stdout);
        }
        if (column == 0 || column > RARE_WIDTH) {
            column = printf("\n ") - 1;
        }
        column += printf(" --%s%s%s", o->name, o->value != NULL ? " " : "",
                         o->value != NULL ? o->value : "");
    }
    (void)fputs(column > 0 ? "\n" : "", stdout);
}

void help_command(const command *c) {
    printf("Usage: mlss %s %s\n\n%s\nOptions:\n", c->name, c->usage, c->about);
    for (const option *o = c->options; o->help != NULL; o++) {
        if (o->use != RARE) {
            help_option(o);
        }
    }
    help_rare_options(c);
    printf("\nExamples:\n%s", c->examples);
}

static size_t smaller(size_t a, size_t b) {
    return a < b ? a : b;
}

/* Insertions, deletions, replacements and swaps of neighbours. */
static size_t edit_distance(const char *a, size_t m, const char *b, size_t n) {
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= m; i++) {
        for (size_t j = 0; j <= n; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = smaller(smaller(cost[i - 1][j], cost[i][j - 1]) + 1,
                                 cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                cost[i][j] = smaller(cost[i][j], cost[i - 2][j - 2] + 1);
            }
        }
    }
    return cost[m][n];
}

void guess_consider(guess *g, const char *candidate) {
    size_t m = strlen(g->word), n = strlen(candidate);
    if (m > LONGEST_WORD || n > LONGEST_WORD) {
        return;
    }
    size_t distance = edit_distance(g->word, m, candidate, n);
    bool shortened = m >= 3 && strncmp(g->word, candidate, m) == 0;
    if (shortened) {
        distance = smaller(distance, 1);
    }
    if (distance <= (n + 1) / 3 && (g->best == NULL || distance < g->distance)) {
        g->best = candidate;
        g->distance = distance;
    }
}
