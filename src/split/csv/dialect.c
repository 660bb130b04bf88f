/* How a table is saved: its separator and its line end, as given, declared, signed or guessed. */
#include "split/csv/csv.h"
#include "split/traits.h"

#include <ctype.h>
#include <stdio.h>

#define TRAIT_DOUBT ".doubt"   /* only a verifier has it */
#define TRAIT_GUESS ".guess"   /* of a form: the guess was clear before anyone filled it */
#define TRAIT_COMMAS ".commas" /* cells have CELL_BARE_COMMA */

static const uint8_t separators[] = CSV_SEPARATORS;
static const char *const separator_names[] = {"tab", "semicolon", "bar", "comma"};
static const char *const line_end_names[] = {"LF", "CRLF", "CR"};
static const char *const doubt_names[] = {"", "decimals", "close", "outvoted"};

/* ---- The separator as an argument -------------------------------------------------------- */

typedef struct word {
    char text[12];
} word;

/* As a trait names it or, unless `named`, as one types it. */
static word separator_word(uint8_t separator, bool named) {
    word w;
    const uint8_t *known = memchr(separators, separator, sizeof separators);
    if (known != NULL && (named || separator == '\t')) {
        (void)snprintf(w.text, sizeof w.text, "%s", separator_names[known - separators]);
    } else if (separator < ' ' || separator > '~') {
        (void)snprintf(w.text, sizeof w.text, "\\x%02x", separator);
    } else {
        (void)snprintf(w.text, sizeof w.text, "%c", separator);
    }
    return w;
}

/* The brackets and letters are those of a blank. */
static bool can_separate(uint8_t byte) {
    return byte < 0x80 && !isalnum(byte) && strchr("\"\r\n[]", byte) == NULL;
}

mlss_status csv_configure(const char *text, split_spec *spec) {
    if (text == NULL) {
        return MLSS_OK;
    }
    for (uint8_t byte = 1; byte < 0x80; byte++) {
        bool meant = (text[0] == (char)byte && text[1] == 0) ||
                     strcmp(text, separator_word(byte, true).text) == 0 ||
                     (byte == '\t' && strcmp(text, "\\t") == 0);
        if (meant && can_separate(byte)) {
            buf_u8(&spec->argument, byte);
            return MLSS_OK;
        }
    }
    return fail(MLSS_E_USAGE,
                "%s:%s: the separator must be tab, or one ASCII character such as ; that is no "
                "letter, digit, double quote, square bracket or line end",
                spec->splitter->name, text);
}

void csv_describe(span argument, buf *out) {
    if (argument.size > 0) {
        buf_printf(out, ":%s", separator_word(argument.data[0], false).text);
    }
}

mlss_status csv_check_argument(const split_spec *spec, uint64_t length) {
    (void)length;
    const buf *argument = &spec->argument;
    return argument->size == 0 || (argument->size == 1 && can_separate(argument->data[0]))
               ? MLSS_OK
               : fail(MLSS_E_FORMAT, "the separator is not one character");
}

/* ---- Detection --------------------------------------------------------------------------- */

/* The index of a signed trait's value among `names`, or `count`. */
static size_t signed_choice(const document *doc, const char *trait, const char *const *names,
                            size_t count) {
    size_t i = 0;
    while (i < count && !trait_is(doc->signed_traits, trait, names[i])) {
        i++;
    }
    return i;
}

/* Excel's "sep=;" on a first line of its own, which it does not show as a row. */
static bool read_declaration(const document *doc, csv_dialect *dialect) {
    span text = doc->data;
    span allowed = doc->argument.size > 0 ? doc->argument : span_of(separators, sizeof separators);
    if (text.size < 6 || !span_starts(text, span_text("sep=")) ||
        memchr(allowed.data, text.data[4], allowed.size) == NULL ||
        (text.data[5] != '\r' && text.data[5] != '\n')) {
        return false;
    }
    dialect->separator = text.data[4];
    dialect->start = text.size > 6 && text.data[5] == '\r' && text.data[6] == '\n' ? 7 : 6;
    return true;
}

/* It counts rows and not bytes, so that it does not depend on what a redaction hides. */
static csv_line_end guess_line_end(span text, csv_dialect dialect, csv_line_end known) {
    size_t counts[CSV_NO_END + 1] = {0};
    csv_reader r;
    csv_cell cell;
    csv_open(&r, text, dialect);
    for (size_t rows = 0; rows < CSV_SAMPLE_ROWS && csv_more(&r) && csv_scan(&r, &cell);) {
        counts[cell.line_end]++;
        rows += cell.ends_row;
    }
    if (counts[CSV_CR] > 2 * (counts[CSV_LF] + counts[CSV_CRLF])) {
        return CSV_CR;
    }
    if (counts[CSV_LF] == counts[CSV_CRLF] && known != CSV_NO_END) {
        return known;
    }
    return counts[CSV_CRLF] > counts[CSV_LF] ? CSV_CRLF : CSV_LF;
}

/* A blank that covers both halves of 1,5 hides enough, whichever was meant. */
static mlss_status tell_signer(const document *doc, const char *name, frame_kind frame,
                               csv_guess guess) {
    char choice[120];
    (void)snprintf(choice, sizeof choice, "say which with --split '%s:%s' or --split '%s:%s'", name,
                   separator_word(guess.separator, false).text, name,
                   separator_word(guess.rival, false).text);
    word taken = separator_word(guess.separator, true);
    word rival = separator_word(guess.rival, true);
    if (frame == FRAME_FORM || (frame == FRAME_REDACT && guess.doubt != CSV_DECIMALS)) {
        return fail(MLSS_E_FORMAT,
                    "its separator could be a %s or a %s, and a wrong guess would "
                    "%s the wrong cells; %s",
                    taken.text, rival.text, frame == FRAME_FORM ? "open" : "hide", choice);
    }
    char clause[240];
    (void)snprintf(clause, sizeof clause,
                   "the separator was guessed to be a %s, but could be a %s; %s", taken.text,
                   rival.text, choice);
    note(doc->notice, clause);
    return MLSS_OK;
}

static mlss_status guess_separator(const document *doc, const char *name, frame_kind frame,
                                   csv_dialect *dialect) {
    size_t known = signed_choice(doc, "separator", separator_names, sizeof separators);
    csv_guess guess = csv_guess_separator(
        doc->data, known < sizeof separators ? separators[known] : 0, doc->as_signed);
    dialect->separator = guess.separator;
    dialect->by_all_rows = guess.by_all_rows;
    if (frame == FRAME_FORM &&
        (!doc->verifying || trait_is(doc->signed_traits, TRAIT_GUESS, "clear"))) {
        traits_add(doc->traits, TRAIT_GUESS, "clear");
    }
    if (guess.doubt == CSV_CLEAR) {
        return MLSS_OK;
    }
    if (!doc->verifying) {
        return tell_signer(doc, name, frame, guess);
    }
    traits_add(doc->traits, TRAIT_DOUBT, doubt_names[guess.doubt]);
    return MLSS_OK;
}

static mlss_status take_separator(const document *doc, frame_kind frame, csv_dialect *dialect) {
    csv_dialect declared = {0};
    dialect->separator = doc->argument.data[0];
    return read_declaration(&(document){.data = doc->data}, &declared)
               ? traits_irregular(doc, frame, "its sep= line names another separator")
               : MLSS_OK;
}

mlss_status csv_detect(const document *doc, const char *name, frame_kind frame,
                       csv_dialect *dialect) {
    *dialect = (csv_dialect){0};
    TRY(traits_check_unicode(doc, frame));
    /* A declaration beats the signed separator too, for it decides what Excel shows. */
    if (!read_declaration(doc, dialect)) {
        TRY(doc->argument.size > 0 ? take_separator(doc, frame, dialect)
                                   : guess_separator(doc, name, frame, dialect));
    }
    span rows = span_of(doc->data.data + dialect->start, doc->data.size - dialect->start);
    dialect->marks_commas =
        doc->verifying ? trait_is(doc->signed_traits, TRAIT_COMMAS, "marked")
                       : frame == FRAME_REDACT && csv_is_one_column(rows, dialect->separator);
    if (dialect->marks_commas) {
        traits_add(doc->traits, TRAIT_COMMAS, "marked");
    }
    csv_line_end end = (csv_line_end)signed_choice(doc, "line ends", line_end_names, CSV_NO_END);
    bool settled = doc->as_signed && end != CSV_NO_END;
    dialect->line_end = settled ? end : guess_line_end(doc->data, *dialect, end);
    return MLSS_OK;
}

/* ---- Traits ------------------------------------------------------------------------------ */

mlss_status csv_add_traits(const csv_reader *r, frame_kind frame, buf *traits) {
    /* The separator guessed for a single column would tell what its hidden values look like. */
    if (r->habits.some_split || frame != FRAME_REDACT) {
        traits_add(traits, "separator", separator_word(r->dialect.separator, true).text);
    }
    traits_add(traits, "sep= line", r->dialect.start > 0 ? "present" : "absent");
    traits_add(traits, "line ends", line_end_names[r->dialect.line_end]);
    if (frame != FRAME_REDACT) {
        const char *more = r->habits.some_bare ? "more than needed" : "all cells";
        traits_add(traits, "quoting", r->habits.some_needlessly_quoted ? more : "where needed");
    }
    return buf_status(traits);
}

/* Where the separator is in doubt, other quotes or values give other cells under its rival. */
const char *csv_objection(span signed_traits, span current, mlss_verdict verdict) {
    if (trait_differs(signed_traits, current, "sep= line")) {
        return "most programs read a sep= line as a row";
    }
    bool harmless = traits_get(current, TRAIT_DOUBT).size == 0;
    if (traits_get(current, "quoting").size == 0) { /* it is redactable */
        harmless |= trait_is(current, TRAIT_DOUBT, doubt_names[CSV_DECIMALS]);
    } else if (verdict == MLSS_VERDICT_FILLED) {
        harmless |= trait_is(signed_traits, TRAIT_GUESS, "clear") &&
                    trait_is(current, TRAIT_DOUBT, doubt_names[CSV_CLOSE]);
    } else {
        harmless |= !trait_differs(signed_traits, current, "quoting") &&
                    !trait_differs(signed_traits, current, "separator");
    }
    return harmless ? NULL : "programs may read it differently, as its separator is in doubt";
}
