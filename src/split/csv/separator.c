/* Guesses the separator of a table, and says how doubtful one is. These rules are no part of the
 * format: the separator that was used is signed. */
#include "split/csv/csv.h"

/* In order of preference. Values hold commas more often than they hold the others. */
static const uint8_t separators[] = CSV_SEPARATORS;
enum { TAB, SEMICOLON, BAR, COMMA, SEPARATORS };

typedef struct row_shape {
    size_t number, cells;
    bool broken; /* its quotes do not parse */
    bool loose;
    bool decimal; /* it splits only at commas between two digits */
} row_shape;

static bool is_digit(uint8_t byte) {
    return byte >= '0' && byte <= '9';
}

static row_shape scan_row(csv_reader *r) {
    row_shape row = {.decimal = r->dialect.separator == ','};
    csv_cell cell;
    do {
        if (!csv_scan(r, &cell)) {
            csv_skip_line(r);
            return (row_shape){.broken = true};
        }
        row.cells += !(cell.flags & CELL_EMPTY_LINE);
        row.loose |= (cell.flags & CELL_LOOSE_QUOTE) != 0;
        if (!cell.ends_row) {
            row.decimal = row.decimal && cell.length > 0 && r->at < r->text.size &&
                          is_digit(r->text.data[r->at - 2]) && is_digit(r->text.data[r->at]);
        }
    } while (!cell.ends_row);
    return row;
}

/* How the first rows look under one separator. */
typedef struct trial {
    size_t score;
    bool broken;
    bool titled;        /* its first row has one cell */
    size_t split;       /* rows of several cells */
    size_t unsplit;     /* rows of one cell, after the first of those */
    size_t like_number; /* rows such as 1,5 */
    size_t regular;     /* rows of the commonest width above one, with no loose quote */
    size_t first;       /* the number of the first of those */
} trial;

/* A row that splits scores, and scores again if it has the commonest width. Doubtful rows count
 * half. */
static size_t score_rows(const row_shape *rows, size_t count) {
    size_t total = 0;
    size_t best = 0;
    for (size_t i = 0; i < count; i++) {
        size_t alike = 0;
        for (size_t j = i; j < count; j++) {
            size_t weight = rows[j].loose || rows[j].decimal ? 1 : 2;
            alike += rows[j].cells == rows[i].cells ? weight : 0;
            total += j == i ? weight : 0;
        }
        best = MAX(best, alike);
    }
    return total + best;
}

static void count_regular(const row_shape *rows, trial *t) {
    for (size_t i = 0; i < t->split; i++) {
        size_t alike = 0;
        for (size_t j = i; j < t->split; j++) {
            alike += rows[j].cells == rows[i].cells && !rows[j].loose;
        }
        t->first = alike > t->regular ? rows[i].number : t->first;
        t->regular = MAX(t->regular, alike);
    }
}

static trial try_separator(span text, uint8_t separator) {
    row_shape split[CSV_SAMPLE_ROWS];
    trial t = {0};
    csv_reader r;
    csv_open(&r, span_of(text.data, MIN(text.size, CSV_SAMPLE_BYTES)),
             (csv_dialect){.separator = separator});
    for (size_t seen = 0; seen < CSV_SAMPLE_ROWS && csv_more(&r);) {
        row_shape row = scan_row(&r);
        row.number = seen;
        t.broken |= row.broken;
        t.titled |= seen == 0 && row.cells == 1;
        t.unsplit += t.split > 0 && row.cells == 1;
        t.like_number += row.cells == 2 && row.decimal;
        if (row.cells > 1) {
            split[t.split++] = row;
        }
        seen += row.cells > 0 || row.broken;
    }
    t.score = score_rows(split, t.split);
    count_regular(split, &t);
    return t;
}

/* `known` is the signed separator, or SEPARATORS. */
static size_t best_separator(const trial *trials, size_t known) {
    size_t best = 0;
    for (size_t i = 0; i < SEPARATORS; i++) {
        best = trials[i].score > trials[best].score ? i : best;
    }
    const trial *t = &trials[best];
    if (known < SEPARATORS && trials[known].score == t->score) {
        return known;
    }
    /* The rest tells one column from a table: of decimal numbers, or with a stray separator. */
    if (best == COMMA && t->titled && t->like_number == t->split) {
        return trials[SEMICOLON].broken ? COMMA : SEMICOLON;
    }
    size_t usual = known < SEPARATORS ? known : COMMA;
    bool stray = t->titled && t->unsplit > t->split && !trials[usual].broken;
    return t->score == 0 || stray ? usual : best;
}

/* Whether `other` makes as good a table as `chosen`. A header that it leaves whole decides. */
static bool is_rival(const trial *other, const trial *chosen) {
    if (other->regular == 0 || (chosen->split == 0 && other->titled)) {
        return false;
    }
    return other->regular >= chosen->regular ||
           (other->first <= chosen->first && 4 * other->regular >= 3 * chosen->regular);
}

typedef enum column_kind { ONE_COLUMN, DECIMALS, TABLE } column_kind;

/* It goes through the whole text. A row that does not parse makes it a table. `settled` tells that
 * no further text could change the answer. */
static column_kind columns_under(span text, uint8_t separator, bool *settled) {
    column_kind kind = ONE_COLUMN;
    csv_reader r;
    csv_open(&r, text, (csv_dialect){.separator = separator});
    while (kind != TABLE && csv_more(&r)) {
        row_shape row = scan_row(&r);
        if (row.broken || row.cells > 1) {
            kind = row.cells == 2 && row.decimal ? DECIMALS : TABLE;
        }
    }
    *settled = r.at < text.size && !r.unclosed;
    return kind;
}

bool csv_is_one_column(span text, uint8_t separator) {
    bool settled = false;
    return columns_under(text, separator, &settled) == ONE_COLUMN;
}

/* A redactable table of one column has no signed separator. Any that splits no row will do. */
static size_t separator_as_signed(span text, size_t known) {
    for (size_t i = 0; known == SEPARATORS && i < SEPARATORS; i++) {
        known = csv_is_one_column(text, separators[i]) ? i : known;
    }
    return known;
}

static void find_rival(span text, const trial *trials, size_t chosen, csv_guess *guess) {
    for (size_t i = 0; i < SEPARATORS; i++) {
        if (i != chosen && is_rival(&trials[i], &trials[chosen])) {
            guess->doubt = CSV_CLOSE;
            guess->rival = separators[i];
        }
    }
    /* Most programs split at commas, whatever the heading looks like. */
    if (guess->doubt == CSV_CLEAR && trials[chosen].split == 0 && chosen != COMMA) {
        static const csv_doubt doubts[] = {CSV_CLEAR, CSV_DECIMALS, CSV_CLOSE};
        bool settled = false;
        guess->doubt = doubts[columns_under(text, ',', &settled)];
        guess->rival = ',';
        guess->by_all_rows = !settled;
    }
}

csv_guess csv_guess_separator(span text, uint8_t signed_separator, bool as_signed) {
    trial trials[SEPARATORS];
    size_t known = SEPARATORS;
    for (size_t i = 0; i < SEPARATORS; i++) {
        trials[i] = try_separator(text, separators[i]);
        known = separators[i] == signed_separator ? i : known;
    }
    bool by_all_rows = as_signed && known == SEPARATORS;
    known = as_signed ? separator_as_signed(text, known) : known;
    size_t best = best_separator(trials, known);
    size_t chosen = as_signed && known < SEPARATORS ? known : best;
    csv_guess guess = {.separator = separators[chosen]};
    find_rival(text, trials, chosen, &guess);
    if (guess.doubt == CSV_CLOSE && chosen != best) {
        guess.doubt = CSV_OUTVOTED;
    }
    guess.by_all_rows |= by_all_rows;
    return guess;
}
