/* What the csv and cells splitters share: reading cells, and working out how a file is saved. */
#ifndef MLSS_SPLIT_CSV_CSV_H
#define MLSS_SPLIT_CSV_CSV_H

#include "base/find.h"
#include "split/table.h"

/* How many rows a guess about a file goes by. */
#define CSV_SAMPLE_ROWS 256
#define CSV_SAMPLE_BYTES ((size_t)1 << 20) /* for the separator, at most this many */

/* Those that are guessed, or that a "sep=" line may name. */
#define CSV_SEPARATORS                                                                             \
    { '\t', ';', '|', ',' }

typedef enum csv_line_end { CSV_LF, CSV_CRLF, CSV_CR, CSV_NO_END } csv_line_end;

typedef struct csv_dialect {
    uint8_t separator;
    csv_line_end line_end;
    size_t start;      /* of the first row: past a "sep=" line, or 0 */
    bool marks_commas; /* see CELL_BARE_COMMA */
    bool by_all_rows;  /* the guess went through the whole text */
} csv_dialect;

/* These are signed with each cell. All but the first keep apart files whose values are equal here,
 * but which some readers would divide differently. */
enum {
    CELL_STARTS_ROW = 1 << 0,
    CELL_EMPTY_LINE = 1 << 1,  /* it stands for a row of no cells, which a row of "" is not */
    CELL_ODD_END = 1 << 2,     /* it ends at a CR in a file of LF or CRLF, or the other way round */
    CELL_LOOSE_QUOTE = 1 << 3, /* not quoted, with a quote that looks as if it opened a string */
    CELL_BARE_COMMA = 1 << 4   /* not quoted, with a comma, where no separator is signed */
};

typedef struct csv_cell {
    size_t offset, length; /* quotes included */
    span value;            /* lasts until the next cell is read */
    uint8_t flags;
    bool ends_row;
    csv_line_end line_end;
} csv_cell;

/* What the cells so far have shown. */
typedef struct csv_habits {
    bool some_split, some_bare, some_needlessly_quoted;
} csv_habits;

typedef struct csv_reader {
    span text;
    csv_dialect dialect;
    size_t at;
    bool in_row;
    const char *fault; /* why csv_scan stopped, at `at` */
    bool unclosed;     /* that is for want of a closing quote */
    bool in_parts; /* the text is not all there is, so csv_read leaves the message to its caller */
    csv_habits habits;
    buf value;
} csv_reader;

void csv_open(csv_reader *r, span text, csv_dialect dialect);
void csv_close(csv_reader *r);

/* The bytes that a value without quotes cannot simply run over. */
static inline byte_set csv_specials(const csv_reader *r) {
    return (byte_set){{'"', '\r', '\n', r->dialect.separator}, 0};
}

static inline bool csv_more(const csv_reader *r) {
    return r->in_row || r->at < r->text.size;
}

/* Both need csv_more. csv_scan allocates nothing and leaves a quoted value as it is written; it
 * returns false for bad quotes. */
bool csv_scan(csv_reader *r, csv_cell *cell);
mlss_status csv_read(csv_reader *r, csv_cell *cell);

/* After a failed csv_scan, goes on at the next line. */
void csv_skip_line(csv_reader *r);

typedef enum csv_doubt {
    CSV_CLEAR,
    CSV_DECIMALS, /* one column of numbers such as 1,5, or two columns of integers */
    CSV_CLOSE,    /* the rival makes about as good a table */
    CSV_OUTVOTED  /* close, and only the signed trait speaks for the separator */
} csv_doubt;

typedef struct csv_guess {
    uint8_t separator, rival;
    csv_doubt doubt;
    bool by_all_rows;
} csv_guess;

/* `signed_separator` is 0 if there is none. */
csv_guess csv_guess_separator(span text, uint8_t signed_separator, bool as_signed);

/* Whether the whole text parses, and no row of it splits. */
bool csv_is_one_column(span text, uint8_t separator);

/* `name` is the splitter's. It tells the signer of a close guess, or refuses to make it. */
mlss_status csv_detect(const document *doc, const char *name, frame_kind frame,
                       csv_dialect *dialect);

/* The first row that fills more than half of the table's width. */
typedef struct csv_header {
    uint64_t row; /* from 1, or 0 if there is none */
    size_t offset;
    bool words;   /* it holds more than numbers */
    bool settled; /* more text would make no difference */
} csv_header;

csv_header csv_find_header(span text, csv_dialect dialect);

/* The hooks of both splitters. The argument is the separator, or empty. */
mlss_status csv_configure(const char *text, split_spec *spec);
void csv_describe(span argument, buf *out);
mlss_status csv_check_argument(const split_spec *spec, uint64_t length);
const char *csv_objection(span signed_traits, span current, mlss_verdict verdict);

/* `r` has read the whole document. */
mlss_status csv_add_traits(const csv_reader *r, frame_kind frame, buf *traits);

static inline bool csv_is_blank(const csv_cell *cell) {
    return (cell->flags & CELL_EMPTY_LINE) || span_equal(cell->value, span_text(BLANK_TEXT));
}

static inline mlss_status csv_hide(const csv_cell *cell, sink *out) {
    if (cell->flags & CELL_EMPTY_LINE) {
        return MLSS_OK;
    }
    return sink_splice(out, cell->offset, cell->length, span_text(BLANK_TEXT));
}

#endif
