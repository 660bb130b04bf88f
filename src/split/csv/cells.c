/* The cells splitter: a block is one cell of a table. See docs/format/split/csv.md. */
#include "split/csv/csv.h"

#include <strings.h>

#define MAX_NAME 256 /* bytes of a column's name in a label, which every cell repeats */

typedef struct table {
    csv_reader reader;
    sink *out;
    uint64_t header, row, column; /* from 1 */
    buf names;
    buf name_ends; /* uint32_t: where each column's name ends in `names` */
    buf content, label;
} table;

static void keep_name(table *t, span name) {
    while (name.size > 0 && name.data[0] == ' ') {
        name = span_of(name.data + 1, name.size - 1);
    }
    size_t size = MIN(name.size, MAX_NAME);
    while (size > MAX_NAME - 3 && size < name.size && (name.data[size] & 0xC0) == 0x80) {
        size--;
    }
    while (size > 0 && name.data[size - 1] == ' ') {
        size--;
    }
    buf_add(&t->names, name.data, size);
    uint32_t end = (uint32_t)t->names.size;
    buf_add(&t->name_ends, &end, sizeof end);
}

static mlss_status make_label(table *t) {
    TRY(buf_status(&t->names));
    TRY(buf_status(&t->name_ends));
    t->label.size = 0;
    buf_text(&t->label, "row ");
    buf_decimal(&t->label, t->row);
    buf_text(&t->label, ", column ");
    const uint32_t *ends = BUF_ITEMS(uint32_t, &t->name_ends);
    bool known = t->column <= BUF_COUNT(uint32_t, &t->name_ends);
    uint32_t start = known && t->column > 1 ? ends[t->column - 2] : 0;
    if (known && ends[t->column - 1] > start) {
        buf_add(&t->label, t->names.data + start, ends[t->column - 1] - start);
    } else {
        buf_decimal(&t->label, t->column);
    }
    return buf_status(&t->label);
}

/* ---- Blocks ------------------------------------------------------------------------------ */

/* For a field: see form.c. Excel obeys a first cell "sep=", and to PHP or MySQL a backslash keeps
 * a quote from closing the cell. */
static bool is_unfit(const csv_reader *r, const csv_cell *cell) {
    const uint8_t *written = r->text.data + cell->offset;
    return text_has_controls(cell->value) || memmem(written, cell->length, "\\\"", 2) != NULL ||
           (cell->offset == 0 && cell->value.size >= 4 &&
            strncasecmp((const char *)cell->value.data, "sep=", 4) == 0);
}

static mlss_status split_cell(table *t, frame_kind kind) {
    csv_cell cell;
    TRY(csv_read(&t->reader, &cell));
    bool first = cell.flags & CELL_STARTS_ROW;
    t->row += first;
    t->column = first ? 1 : t->column + 1;
    if (t->row == t->header) {
        keep_name(t, cell.value);
    }
    t->content.size = 0;
    buf_u8(&t->content, cell.flags);
    buf_span(&t->content, cell.value);
    TRY(buf_status(&t->content));
    TRY(sink_wants_label(t->out) ? make_label(t) : MLSS_OK);
    TRY(kind == FRAME_REDACT && sink_hides(t->out) ? csv_hide(&cell, t->out) : MLSS_OK);
    /* A blank drops a loose quote with the value. A form may not gain one: to some readers it
     * would join the cells that follow. */
    uint8_t frame =
        kind == FRAME_REDACT ? cell.flags & ~(CELL_LOOSE_QUOTE | CELL_BARE_COMMA) : cell.flags;
    return sink_block(
        t->out, &(split_block){
                    .content = buf_view(&t->content),
                    .frame = span_of(&frame, 1),
                    .label = buf_view(&t->label),
                    .text = cell.value,
                    .offset = cell.offset,
                    .length = cell.length,
                    .blank = kind == FRAME_FORM ? is_unfit(&t->reader, &cell) : csv_is_blank(&cell),
                    .fixed = t->row <= t->header || (cell.flags & CELL_EMPTY_LINE),
                    .rank = !first,
                });
}

static mlss_status split_cells(table *t, buf *traits) {
    frame_kind kind = sink_frame(t->out);
    while (csv_more(&t->reader)) {
        TRY(split_cell(t, kind));
    }
    TRY(buf_status(&t->names));
    TRY(buf_status(&t->name_ends));
    return csv_add_traits(&t->reader, kind, traits);
}

static mlss_status parse(const document *doc, sink *out) {
    csv_dialect dialect;
    TRY(csv_detect(doc, "cells", sink_frame(out), &dialect));
    csv_header header = csv_find_header(doc->data, dialect);
    table t = {.out = out, .header = header.words ? header.row : 0};
    csv_open(&t.reader, doc->data, dialect);
    mlss_status status = split_cells(&t, doc->traits);
    csv_close(&t.reader);
    buf_free(&t.names);
    buf_free(&t.name_ends);
    buf_free(&t.content);
    buf_free(&t.label);
    return status;
}

const splitter cells_splitter = {
    .name = "cells",
    .unit = "cell",
    .flags = SPLIT_TEXT | SPLIT_SHIFTS | SPLIT_IN_PLACE | SPLIT_EDITABLE | SPLIT_REDACTABLE,
    .objection = csv_objection,
    .parse = parse,
    .configure = csv_configure,
    .describe = csv_describe,
    .check_length = csv_check_argument,
};
