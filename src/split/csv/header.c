/* Which row of a table names its columns. */
#include "split/csv/csv.h"

typedef struct row_survey {
    uint64_t number;
    size_t offset;
    size_t cells;
    size_t names; /* cells that are not empty, and the corner cell beside them */
    bool words;   /* some cell is more than a number or a blank */
} row_survey;

static bool has_words(const csv_cell *cell) {
    static const char numeric[] = "0123456789+-.,:;|/% ";
    size_t i = 0;
    while (i < cell->value.size && memchr(numeric, cell->value.data[i], sizeof numeric - 1)) {
        i++;
    }
    return i < cell->value.size && !csv_is_blank(cell);
}

static bool survey_row(csv_reader *r, row_survey *row) {
    csv_cell cell;
    do {
        if (!csv_scan(r, &cell)) {
            return false;
        }
        if (cell.value.size > 0) {
            row->names += row->names == 0 && row->cells == 1 ? 2 : 1;
        }
        row->cells++;
        row->words = row->words || has_words(&cell);
    } while (!cell.ends_row);
    return true;
}

/* The width of the rows that hold the most cells between them, less columns that stay empty. */
static size_t table_width(const row_survey *rows, size_t count) {
    size_t width = 0;
    size_t most_cells = 0;
    size_t most_names = 0;
    for (size_t i = 0; i < count; i++) {
        size_t cells = 0;
        for (size_t j = i; j < count; j++) {
            cells += rows[j].cells == rows[i].cells ? rows[j].cells : 0;
        }
        width = cells > most_cells ? rows[i].cells : width;
        most_cells = MAX(most_cells, cells);
        most_names = MAX(most_names, rows[i].names);
    }
    return MIN(width, most_names);
}

csv_header csv_find_header(span text, csv_dialect dialect) {
    row_survey rows[CSV_SAMPLE_ROWS];
    size_t count = 0;
    csv_reader r;
    csv_open(&r, text, dialect);
    for (uint64_t number = 1; count < CSV_SAMPLE_ROWS && csv_more(&r); number++) {
        rows[count] = (row_survey){.number = number, .offset = r.at};
        if (!survey_row(&r, &rows[count])) {
            break;
        }
        count += rows[count].names > 0;
    }
    size_t width = table_width(rows, count);
    size_t i = 0;
    while (i < count && rows[i].names <= width / 2) {
        i++;
    }
    bool settled = r.at < text.size && !r.unclosed;
    return i < count ? (csv_header){rows[i].number, rows[i].offset, rows[i].words, settled}
                     : (csv_header){.settled = settled};
}
