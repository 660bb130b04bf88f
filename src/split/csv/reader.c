/* Reads RFC 4180 one cell at a time, with the leniency of a spreadsheet. */
#include "split/csv/csv.h"

void csv_open(csv_reader *r, span text, csv_dialect dialect) {
    *r = (csv_reader){.text = text, .dialect = dialect, .at = dialect.start};
}

void csv_close(csv_reader *r) {
    buf_free(&r->value);
}

static inline size_t next_special(const csv_reader *r, size_t at) {
    return find_byte(r->text, at, csv_specials(r));
}

static bool only_spaces(const uint8_t *text, size_t from, size_t to) {
    while (from < to && (text[from] == ' ' || text[from] == '\t')) {
        from++;
    }
    return from == to;
}

/* Some readers honour a quote anywhere, and some after leading spaces. To the first kind, an odd
 * number of quotes swallows the cells that follow. */
static inline void scan_bare(csv_reader *r, csv_cell *cell) {
    const uint8_t *text = r->text.data;
    size_t at = next_special(r, r->at);
    if (at < r->text.size && text[at] == '"') {
        bool indented = only_spaces(text, r->at, at);
        bool odd = false;
        for (; at < r->text.size && text[at] == '"'; at = next_special(r, at + 1)) {
            odd = !odd;
        }
        cell->flags |= odd || indented ? CELL_LOOSE_QUOTE : 0;
    }
    cell->value = span_of(text + r->at, at - r->at);
    r->at = at;
}

/* What a quoted value holds, in rising order. */
typedef enum quoted { ORDINARY_BYTES, SPECIAL_BYTES, ESCAPED_BYTES } quoted;

static inline bool scan_quoted(csv_reader *r, csv_cell *cell, quoted *holds) {
    const uint8_t *text = r->text.data;
    size_t at = next_special(r, r->at + 1);
    for (; at < r->text.size; at = next_special(r, at + 1)) {
        bool quote = text[at] == '"';
        if (quote && (at + 1 == r->text.size || text[at + 1] != '"')) {
            break;
        }
        *holds = MAX(*holds, quote || text[at] == '\r' ? ESCAPED_BYTES : SPECIAL_BYTES);
        at += quote;
    }
    if (at == r->text.size) {
        r->fault = "this quote is never closed";
        r->unclosed = true;
        return false;
    }
    cell->value = span_of(text + r->at + 1, at - r->at - 1);
    r->at = at + 1;
    if (r->at < r->text.size && !byte_set_has(csv_specials(r), text[r->at])) {
        r->fault = "text follows a closing quote; a quote within quotes is written twice";
        return false;
    }
    return true;
}

/* Steps over the separator or line end after a cell. */
static inline void scan_end(csv_reader *r, csv_cell *cell) {
    const uint8_t *next = r->text.data + r->at;
    size_t left = r->text.size - r->at;
    r->in_row = left > 0 && *next == r->dialect.separator;
    r->habits.some_split |= r->in_row;
    cell->ends_row = !r->in_row;
    cell->line_end = CSV_NO_END;
    if (r->in_row || left == 0) {
        r->at += r->in_row;
        return;
    }
    cell->line_end = *next == '\n' ? CSV_LF : left > 1 && next[1] == '\n' ? CSV_CRLF : CSV_CR;
    r->at += cell->line_end == CSV_CRLF ? 2 : 1;
    if ((cell->line_end == CSV_CR) != (r->dialect.line_end == CSV_CR)) {
        cell->flags |= CELL_ODD_END;
    }
    if ((cell->flags & CELL_STARTS_ROW) && cell->length == 0) {
        cell->flags |= CELL_EMPTY_LINE;
    }
}

static inline __attribute__((always_inline)) bool scan_cell(csv_reader *r, csv_cell *cell,
                                                            quoted *holds) {
    cell->offset = r->at;
    cell->flags = r->in_row ? 0 : CELL_STARTS_ROW;
    if (r->at == r->text.size || r->text.data[r->at] != '"') {
        scan_bare(r, cell);
    } else if (!scan_quoted(r, cell, holds)) {
        return false;
    }
    cell->length = r->at - cell->offset;
    scan_end(r, cell);
    return true;
}

bool csv_scan(csv_reader *r, csv_cell *cell) {
    return scan_cell(r, cell, &(quoted){ORDINARY_BYTES});
}

void csv_skip_line(csv_reader *r) {
    while (r->at < r->text.size && r->text.data[r->at] != '\n' && r->text.data[r->at] != '\r') {
        r->at++;
    }
    r->in_row = false;
}

/* Undoubles quotes, and turns the file's own line end into LF. */
static mlss_status unquote(csv_reader *r, span *value) {
    r->value.size = 0;
    uint8_t *out = buf_extend(&r->value, value->size);
    if (out == NULL) {
        return fail_memory();
    }
    size_t size = 0;
    for (size_t i = 0; i < value->size; i++) {
        uint8_t byte = value->data[i];
        if (byte == '\r') {
            /* The closing quote follows the value, so i + 1 is within the text. */
            csv_line_end found = value->data[i + 1] == '\n' ? CSV_CRLF : CSV_CR;
            if (found == r->dialect.line_end) {
                byte = '\n';
                i += found == CSV_CRLF;
            }
        }
        i += byte == '"';
        out[size++] = byte;
    }
    *value = span_of(out, size);
    return MLSS_OK;
}

mlss_status csv_read(csv_reader *r, csv_cell *cell) {
    quoted holds = ORDINARY_BYTES;
    if (!scan_cell(r, cell, &holds)) {
        return r->in_parts ? MLSS_E_FORMAT : fail_at(MLSS_E_FORMAT, r->text, r->at, r->fault);
    }
    if (cell->length == cell->value.size) {
        r->habits.some_bare |= !(cell->flags & CELL_EMPTY_LINE);
        if (r->dialect.marks_commas && memchr(cell->value.data, ',', cell->length) != NULL) {
            cell->flags |= CELL_BARE_COMMA;
        }
        return MLSS_OK;
    }
    if (holds != ORDINARY_BYTES) {
        return holds == ESCAPED_BYTES ? unquote(r, &cell->value) : MLSS_OK;
    }
    bool alone = (cell->flags & CELL_STARTS_ROW) && cell->ends_row;
    r->habits.some_needlessly_quoted |= cell->value.size > 0 || !alone;
    return MLSS_OK;
}
