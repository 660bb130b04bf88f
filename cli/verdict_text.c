/* The verdict comes first. No line about changed data may read as "verified", even out of context,
 * so the words "verified", "OK" and "intact" have no place in one. */
#include "print.h"
#include "verdict.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#define MOST_LISTED 20
#define WIDEST_LABEL 40 /* a longer one pushes its own line out, and not the others */
#define RANK_COUNT 3
#define KIND_COUNT (MLSS_KIND_REDACTED + 1)

static colour verdict_colour(mlss_verdict verdict) {
    if (verdict == MLSS_VERDICT_INTACT) {
        return GREEN;
    }
    return verdict == MLSS_VERDICT_MODIFIED || verdict == MLSS_VERDICT_UNAUTHENTIC ? RED : YELLOW;
}

static void headline(const char *input, mlss_verdict verdict) {
    say(stdout, "%s: ", input);
    paint(verdict_colour(verdict));
    for (const char *at = mlss_verdict_name(verdict); *at != '\0'; at++) {
        putchar(toupper((unsigned char)*at));
    }
    paint(PLAIN);
}

/* The library's messages are clauses. Their first word may be a file's name, so it is left be. */
static void remark(const char *heading, const char *text) {
    if (text != NULL && *text != '\0') {
        say(stdout, "%s: ", heading);
        show(stdout, text, strlen(text));
        end_line(stdout);
    }
}

static void as_signed(const mlss_report *report) {
    say(stdout, "as signed on %s by ", date_of(report->info->time, false).text);
    if (report->signer != NULL) {
        say(stdout, "%s, ", report->signer);
    }
    say_line(stdout, "key %s", report->info->fingerprint);
}

static uint64_t signed_count(const mlss_change *change) {
    return change->signed_first != 0 ? change->signed_last - change->signed_first + 1 : 0;
}

static phrase signed_place(const mlss_change *change, const char *unit) {
    if (signed_count(change) == 1) {
        return phrase_of("%s %" PRIu64, unit, change->signed_first);
    }
    return phrase_of("%s %" PRIu64 "-%" PRIu64, plural(unit, 2).text, change->signed_first,
                     change->signed_last);
}

/* Whether the label gives block numbers, as "rows 3-5" does. Beside a name they mean nothing. */
static bool is_numbered(const mlss_change *change, const char *unit) {
    size_t length = strlen(unit);
    if (strncmp(change->label, unit, length) != 0) {
        return false;
    }
    const char *rest = change->label + length + (change->label[length] == 's');
    return rest[0] == ' ' && isdigit((unsigned char)rest[1]);
}

static phrase what_happened(const mlss_change *change, const mlss_info *info) {
    const char *kind = mlss_kind_name(change->kind);
    if (change->scope == MLSS_SCOPE_GROUP) {
        return phrase_of("changed: %s", change->note);
    }
    if (change->note != NULL) {
        return phrase_of("%s (%s)", kind, change->note);
    }
    if (signed_count(change) == 0 || change->scope == MLSS_SCOPE_COLUMN) {
        return phrase_of("%s", kind);
    }
    if (change->kind == MLSS_KIND_DELETED) {
        return phrase_of("%s deleted", counted(signed_count(change), info->unit).text);
    }
    if (change->kind == MLSS_KIND_MOVED && change->signed_first == change->current_first &&
        signed_count(change) > 1) {
        return phrase_of("in another order");
    }
    if (change->kind == MLSS_KIND_MOVED && is_numbered(change, info->unit)) {
        return phrase_of("moved from %s", signed_place(change, info->unit).text);
    }
    bool shifted = change->signed_first != change->current_first ||
                   change->signed_last != change->current_last;
    if (shifted && change->current_first != 0 && is_numbered(change, info->unit)) {
        return phrase_of("%s (was %s)", kind, signed_place(change, info->unit).text);
    }
    return phrase_of("%s", kind);
}

/* A file is named, and may be any number of blocks. The text of its change is the library's own
 * account of it, and holds none of the data. */
static void tell_of_file(const mlss_change *change) {
    say(stdout, "%s", mlss_kind_name(change->kind));
    if (change->signed_label != NULL) {
        say(stdout, "%s", change->kind == MLSS_KIND_MOVED ? " from " : ", was ");
        show(stdout, change->signed_label, strlen(change->signed_label));
    }
    if (change->note != NULL) {
        say(stdout, " (%s)", change->note);
    } else if (change->text != NULL) {
        say(stdout, " (%.*s)", (int)change->text_size, change->text);
    }
}

static void quote(const char *text, size_t size) {
    while (size > 0 && (text[size - 1] == '\n' || text[size - 1] == '\r')) {
        size--;
    }
    if (size > 0) {
        paint(FAINT);
        say(stdout, "    | ");
        show(stdout, text, size);
        paint(PLAIN);
        end_line(stdout);
    }
}

static void quote_value(const char *text, size_t size) {
    for (int lines = 0; size > 0 && lines < MOST_LISTED; lines++) {
        const char *end = memchr(text, '\n', size);
        size_t length = end != NULL ? (size_t)(end - text) + 1 : size;
        quote(text, length);
        text += length;
        size -= length;
    }
    quote("...", size > 0 ? 3 : 0);
}

typedef struct tally {
    size_t of_kind[KIND_COUNT];
} tally;

static tally count_kinds(const mlss_report *report) {
    tally all = {{0}};
    for (size_t i = 0; i < report->change_count; i++) {
        all.of_kind[mlss_report_change(report, i)->kind]++;
    }
    return all;
}

typedef struct listing {
    const mlss_change *changes[MOST_LISTED];
    size_t count;
    tally omitted;
} listing;

/* One forged value must not hide behind a page of filled or unproven ones. */
static int rank(mlss_kind kind) {
    if (kind == MLSS_KIND_FILLED || kind == MLSS_KIND_REDACTED) {
        return 2;
    }
    return kind == MLSS_KIND_UNPROVEN ? 1 : 0;
}

/* Kinds of one rank share the lines, so that a removed folder does not hide one edited file. */
static void share_lines(const tally *all, size_t room[KIND_COUNT]) {
    size_t left = MOST_LISTED;
    for (int turn = 0; turn < RANK_COUNT * MOST_LISTED; turn++) {
        for (int kind = 0; kind < KIND_COUNT && left > 0; kind++) {
            if (rank((mlss_kind)kind) == turn / MOST_LISTED && room[kind] < all->of_kind[kind]) {
                room[kind]++;
                left--;
            }
        }
    }
}

/* The first changes of the gravest kinds, in the order of the input. */
static listing choose(const mlss_report *report, const tally *all) {
    size_t room[KIND_COUNT] = {0};
    share_lines(all, room);
    listing list = {.omitted = *all};
    for (size_t i = 0; i < report->change_count; i++) {
        const mlss_change *change = mlss_report_change(report, i);
        if (room[change->kind] > 0) {
            room[change->kind]--;
            list.omitted.of_kind[change->kind]--;
            list.changes[list.count++] = change;
        }
    }
    return list;
}

static size_t label_column(const listing *list) {
    size_t column = 0;
    for (size_t i = 0; i < list->count; i++) {
        size_t width = show(NULL, list->changes[i]->label, list->changes[i]->label_size);
        column = width > column && width <= WIDEST_LABEL ? width : column;
    }
    return column;
}

static void list_columns(const mlss_change *change) {
    for (size_t at = 0; at < change->columns_size; at += strlen(change->columns + at) + 1) {
        bool alone = strlen(change->columns) + 1 == change->columns_size;
        say(stdout, "%s", at > 0 ? ", " : alone ? " in column " : " in columns ");
        show(stdout, change->columns + at, strlen(change->columns + at));
    }
}

static void list_changes(const listing *list, const mlss_report *report) {
    size_t column = label_column(list);
    for (size_t i = 0; i < list->count; i++) {
        const mlss_change *change = list->changes[i];
        say(stdout, "  ");
        paint(CYAN);
        /* The JSON Pointer to a whole document is empty. */
        size_t width = change->label_size > 0 ? show(stdout, change->label, change->label_size)
                                              : show(stdout, "\"\"", 2);
        paint(PLAIN);
        say(stdout, "%*s  ", width < column ? (int)(column - width) : 0, "");
        if (report->files != NULL) {
            tell_of_file(change);
        } else {
            say(stdout, "%s", what_happened(change, report->info).text);
        }
        list_columns(change);
        end_line(stdout);
        if (change->value != NULL) {
            quote_value(change->value, change->value_size);
        } else if (change->text != NULL && isatty(STDOUT_FILENO) && report->files == NULL) {
            quote(change->text, change->text_size);
        }
    }
}

static void summarise(const tally *omitted, size_t count) {
    say(stdout, "  and %s more", grouped(count).text);
    const char *separator = ":";
    for (int kind = 0; kind < KIND_COUNT; kind++) {
        if (omitted->of_kind[kind] > 0) {
            say(stdout, "%s %s %s", separator, grouped(omitted->of_kind[kind]).text,
                mlss_kind_name((mlss_kind)kind));
            separator = ",";
        }
    }
    say_line(stdout, " (--json lists them all)");
}

static void explain(const mlss_report *report, const tally *all) {
    remark("Detail", report->detail);
    if (all->of_kind[MLSS_KIND_UNPROVEN] > 0) {
        say(stdout, "What is unproven may or may not have changed");
        uint64_t most =
            report->info->changes > report->info->d ? report->info->changes : report->info->d;
        if (report->threshold_passed && most < report->info->n) {
            say(stdout, ": this signature is sure to name only %s", counted(most, "change").text);
        }
        say_line(stdout, ".");
    }
    remark("Advice", report->advice);
    if (report->verdict == MLSS_VERDICT_FILLED || all->of_kind[MLSS_KIND_FILLED] > 0) {
        say_line(stdout, "The signer does not vouch for the filled values.");
    }
}

/* What the first and the last line count: files where there are any, and else blocks. */
typedef struct amounts {
    const char *unit;
    uint64_t all, matched, moved, unproven;
} amounts;

static amounts amounts_of(const mlss_report *report) {
    const mlss_files *f = report->files;
    if (f != NULL) {
        return (amounts){"file", f->signed_count, f->proven + f->moved, f->moved, f->unproven};
    }
    return (amounts){report->info->unit, report->info->n, report->proven + report->moved,
                     report->moved, report->unproven};
}

static void closing_line(const mlss_report *report) {
    amounts sum = amounts_of(report);
    const char *unit = sum.unit;
    uint64_t matched = sum.matched;
    if (report->change_count == 0 && report->verdict == MLSS_VERDICT_MODIFIED) {
        say_line(stdout, "No %s differs, but the file may not mean what it did when it was signed.",
                 unit);
        return;
    }
    if (report->change_count == 0) {
        say(stdout, "The bytes differ, but the content of %s is ", counted(matched, unit).text);
    } else if (sum.moved > 0) {
        say(stdout, "Counting those that moved, %s%s %s ",
            matched == sum.all && matched > 1 ? "all " : "", counted(matched, unit).text,
            matched == 1 ? "is" : "are");
    } else if (matched == 0 && report->files != NULL) {
        say(stdout, "What is not listed is ");
    } else if (matched == 0) {
        say(stdout, "%s %s ", counted(report->proven_columns, "column").text,
            report->proven_columns == 1 ? "is" : "are");
    } else if (matched == 1) {
        say(stdout, "The other %s is ", unit);
    } else {
        say(stdout, "The other %s are ", counted(matched, unit).text);
    }
    as_signed(report);
}

/* A file that could not be split has only ranges of bytes. */
static void tell_bytes(const mlss_report *report) {
    uint64_t listed = 0;
    uint64_t unproven = 0;
    for (size_t i = 0; i < report->change_count; i++) {
        const mlss_change *change = mlss_report_change(report, i);
        listed += change->length > 0 ? (uint64_t)change->length : 0;
        unproven +=
            change->length > 0 && change->kind == MLSS_KIND_UNPROVEN ? (uint64_t)change->length : 0;
    }
    if (report->change_count == 0 || report->current_length <= (int64_t)listed) {
        say(stdout, ", nothing could be proven");
    } else {
        say(stdout, ", %s proven, %s unproven",
            counted((uint64_t)report->current_length - listed, "byte").text,
            grouped(unproven).text);
    }
}

static void tell_amounts(const mlss_report *report, bool any) {
    amounts sum = amounts_of(report);
    if (report->files == NULL && report->current_blocks == 0 && sum.unproven == sum.all) {
        tell_bytes(report);
    } else if (any) {
        say(stdout, ", %s proven, %s unproven", counted(sum.matched, sum.unit).text,
            grouped(sum.unproven).text);
    } else {
        say(stdout, ", nothing could be proven, %s unproven", counted(sum.unproven, sum.unit).text);
    }
}

static void tell_changes(const mlss_report *report, bool searched) {
    tally all = count_kinds(report);
    size_t count = report->change_count, unproven = all.of_kind[MLSS_KIND_UNPROVEN];
    bool any = report->proven + report->moved + report->proven_columns > 0 ||
               (report->files != NULL && (report->files->differences & MLSS_FILES_MODES) != 0);
    if (count > unproven) {
        say(stdout, ", %s", counted(count - unproven, "change").text);
    }
    if (report->located == MLSS_LOCATED_PARTIAL) {
        tell_amounts(report, any);
    } else if (count > 0 && !any && report->info->n > 0) {
        say(stdout, ", nothing could be proven");
    }
    end_line(stdout);
    listing list = choose(report, &all);
    list_changes(&list, report);
    if (list.count < count) {
        summarise(&list.omitted, count - list.count);
    }
    explain(report, &all);
    if (searched && any) {
        closing_line(report);
    }
}

void verdict_as_text(const char *input, const mlss_report *report, bool searched) {
    headline(input, report->verdict);
    if (report->info == NULL) {
        say_line(stdout, ", the signature proves nothing about this data");
        remark("Cause", report->detail);
        return;
    }
    if (report->verdict == MLSS_VERDICT_INTACT) {
        say(stdout, ", ");
        as_signed(report);
        remark("Detail", report->detail);
    } else {
        tell_changes(report, searched);
    }
    remark("Signed comment", report->info->comment);
}
