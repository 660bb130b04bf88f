/* Guesses the separator and the line end of a table. A wrong guess makes a report coarser, and
 * never hides a change: each reading keeps every byte of every value. */
#include "split/csv/csv.h"

#define SAMPLE_BYTES (1024 * 1024)

/* In order of preference. Values hold commas more often than they hold the others. */
static const uint8_t separators[] = {'\t', ';', '|', ','};
static const char *const separator_names[] = {"tab", "semicolon", "bar", "comma"};
enum { TAB, SEMICOLON, BAR, COMMA, SEPARATORS };

static const char *const line_end_names[] = {"LF", "CRLF", "CR"};

/* The index of a signed trait's value among `names`, or `count`. */
static size_t signed_choice(const document *doc, const char *trait, const char *const *names,
                            size_t count) {
    span value = traits_get(doc->signed_traits, trait);
    size_t i = 0;
    while (i < count && !span_equal(value, span_text(names[i]))) {
        i++;
    }
    return i;
}

/* Excel's "sep=;" on a first line of its own, which it does not show as a row. */
static bool read_declaration(span text, csv_dialect *dialect) {
    if (text.size < 6 || !span_starts(text, span_text("sep=")) ||
        memchr(separators, text.data[4], sizeof separators) == NULL ||
        (text.data[5] != '\r' && text.data[5] != '\n')) {
        return false;
    }
    dialect->separator = text.data[4];
    dialect->start = text.size > 6 && text.data[5] == '\r' && text.data[6] == '\n' ? 7 : 6;
    return true;
}

typedef struct row_shape {
    size_t cells;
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

static trial try_separator(span text, uint8_t separator) {
    row_shape split[CSV_SAMPLE_ROWS];
    trial t = {0};
    csv_reader r;
    csv_open(&r, span_of(text.data, MIN(text.size, SAMPLE_BYTES)),
             (csv_dialect){.separator = separator});
    for (size_t seen = 0; seen < CSV_SAMPLE_ROWS && csv_more(&r);) {
        row_shape row = scan_row(&r);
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
    return t;
}

/* `known` is the signed separator, or SEPARATORS. */
static size_t guess_separator(span text, size_t known) {
    trial trials[SEPARATORS];
    size_t best = 0;
    for (size_t i = 0; i < SEPARATORS; i++) {
        trials[i] = try_separator(text, separators[i]);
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

/* Whether the whole text parses, and no row of it splits. */
static bool is_one_column(span text, uint8_t separator) {
    csv_reader r;
    csv_cell cell;
    csv_open(&r, text, (csv_dialect){.separator = separator});
    while (csv_more(&r)) {
        if (!csv_scan(&r, &cell) || !cell.ends_row) {
            return false;
        }
    }
    return true;
}

/* A redactable table of one column has no signed separator. Any that splits no row will do. */
static size_t separator_as_signed(span text, size_t known) {
    for (size_t i = 0; known == SEPARATORS && i < SEPARATORS; i++) {
        known = is_one_column(text, separators[i]) ? i : known;
    }
    return known;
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

csv_dialect csv_detect(const document *doc) {
    size_t separator = signed_choice(doc, "separator", separator_names, SEPARATORS);
    csv_line_end end = (csv_line_end)signed_choice(doc, "line ends", line_end_names, CSV_NO_END);
    csv_dialect dialect = {0};
    /* A declaration beats the signed separator too, for it decides what Excel shows. */
    if (!read_declaration(doc->data, &dialect)) {
        separator = doc->as_signed ? separator_as_signed(doc->data, separator) : separator;
        bool settled = doc->as_signed && separator < SEPARATORS;
        dialect.separator = separators[settled ? separator : guess_separator(doc->data, separator)];
    }
    bool settled = doc->as_signed && end != CSV_NO_END;
    dialect.line_end = settled ? end : guess_line_end(doc->data, dialect, end);
    return dialect;
}

mlss_status csv_add_traits(const csv_reader *r, frame_kind frame, buf *traits) {
    /* The separator guessed for a single column would tell what its hidden values look like. */
    bool shown = r->some_split || frame != FRAME_REDACT;
    for (size_t i = 0; shown && i < SEPARATORS; i++) {
        if (separators[i] == r->dialect.separator) {
            traits_add(traits, "separator", separator_names[i]);
        }
    }
    traits_add(traits, "sep= line", r->dialect.start > 0 ? "present" : "absent");
    traits_add(traits, "line ends", line_end_names[r->dialect.line_end]);
    if (frame != FRAME_REDACT) {
        const char *more = r->some_bare ? "more than needed" : "all cells";
        traits_add(traits, "quoting", r->some_needlessly_quoted ? more : "where needed");
    }
    return buf_status(traits);
}
