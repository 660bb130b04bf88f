/* Reads RFC 4180 one cell at a time, with the leniency of a spreadsheet. */
#include "split/csv/csv.h"

void csv_open(csv_reader *r, span text, csv_dialect dialect) {
    *r = (csv_reader){.text = text, .dialect = dialect, .at = dialect.start};
    r->special['"'] = r->special['\r'] = r->special['\n'] = r->special[dialect.separator] = true;
}

void csv_close(csv_reader *r) {
    buf_free(&r->value);
}

static size_t next_special(const csv_reader *r, size_t at, size_t end) {
    while (at < end && !r->special[r->text.data[at]]) {
        at++;
    }
    return at;
}

static bool only_spaces(const uint8_t *text, size_t from, size_t to) {
    while (from < to && (text[from] == ' ' || text[from] == '\t')) {
        from++;
    }
    return from == to;
}

/* Some readers honour a quote anywhere, and some after leading spaces. To the first kind, an odd
 * number of quotes swallows the cells that follow. */
static void scan_bare(csv_reader *r, csv_cell *cell) {
    const uint8_t *text = r->text.data;
    size_t at = next_special(r, r->at, r->text.size);
    if (at < r->text.size && text[at] == '"') {
        bool indented = only_spaces(text, r->at, at);
        bool odd = false;
        for (; at < r->text.size && text[at] == '"'; at = next_special(r, at + 1, r->text.size)) {
            odd = !odd;
        }
        cell->flags |= odd || indented ? CELL_LOOSE_QUOTE : 0;
    }
    cell->value = span_of(text + r->at, at - r->at);
    r->at = at;
}

static bool scan_quoted(csv_reader *r, csv_cell *cell) {
    const uint8_t *start = r->text.data + r->at + 1;
    const uint8_t *end = r->text.data + r->text.size;
    const uint8_t *quote = memchr(start, '"', (size_t)(end - start));
    while (quote != NULL && quote + 1 < end && quote[1] == '"') {
        quote = memchr(quote + 2, '"', (size_t)(end - quote - 2));
    }
    if (quote == NULL) {
        r->fault = "this quote is never closed";
        r->unclosed = true;
        return false;
    }
    cell->value = span_of(start, (size_t)(quote - start));
    r->at += cell->value.size + 2;
    if (quote + 1 < end && !r->special[quote[1]]) {
        r->fault = "text follows a closing quote; a quote within quotes is written twice";
        return false;
    }
    return true;
}

/* Steps over the separator or line end after a cell. */
static void scan_end(csv_reader *r, csv_cell *cell) {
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

bool csv_scan(csv_reader *r, csv_cell *cell) {
    cell->offset = r->at;
    cell->flags = r->in_row ? 0 : CELL_STARTS_ROW;
    if (r->at == r->text.size || r->text.data[r->at] != '"') {
        scan_bare(r, cell);
    } else if (!scan_quoted(r, cell)) {
        return false;
    }
    cell->length = r->at - cell->offset;
    scan_end(r, cell);
    return true;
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
    if (!csv_scan(r, cell)) {
        return r->in_parts ? MLSS_E_FORMAT : fail_at(MLSS_E_FORMAT, r->text, r->at, r->fault);
    }
    if (cell->length == cell->value.size) {
        r->habits.some_bare |= !(cell->flags & CELL_EMPTY_LINE);
        if (r->dialect.marks_commas && memchr(cell->value.data, ',', cell->length) != NULL) {
            cell->flags |= CELL_BARE_COMMA;
        }
        return MLSS_OK;
    }
    size_t closing = cell->offset + cell->length - 1;
    if (next_special(r, cell->offset + 1, closing) < closing) {
        return unquote(r, &cell->value);
    }
    bool alone = (cell->flags & CELL_STARTS_ROW) && cell->ends_row;
    r->habits.some_needlessly_quoted |= cell->value.size > 0 || !alone;
    return MLSS_OK;
}
