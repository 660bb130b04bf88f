/* The csv splitter: a block is a row. See docs/format/split/csv.md. */
#include "split/csv/csv.h"

typedef struct rows {
    csv_reader reader;
    sink *out;
    buf content, frame;
} rows;

static void add_cell(buf *content, const csv_cell *cell) {
    buf_u8(content, cell->flags);
    if (cell->value.size < 0x80) {
        buf_u8(content, (uint8_t)cell->value.size); /* its varint, without a call */
        buf_span(content, cell->value);
    } else {
        buf_string(content, cell->value);
    }
}

static mlss_status split_row(rows *r) {
    split_block block = {.offset = r->reader.at, .blank = true};
    bool hide = sink_hides(r->out);
    uint64_t count = 0;
    csv_cell cell;
    r->content.size = r->frame.size = 0;
    do {
        TRY(csv_read(&r->reader, &cell));
        TRY(hide ? csv_hide(&cell, r->out) : MLSS_OK);
        add_cell(&r->content, &cell);
        block.blank = block.blank && csv_is_blank(&cell);
        count++;
    } while (!cell.ends_row);
    buf_u8(&r->frame, cell.flags & (CELL_EMPTY_LINE | CELL_ODD_END));
    buf_varint(&r->frame, count);
    TRY(buf_status(&r->content));
    TRY(buf_status(&r->frame));
    block.content = buf_view(&r->content);
    block.frame = buf_view(&r->frame);
    block.length = r->reader.at - block.offset;
    block.text = span_of(r->reader.text.data + block.offset,
                         cell.offset + cell.length - (size_t)block.offset);
    return sink_block(r->out, &block);
}

static mlss_status split_rows(rows *r, buf *traits) {
    while (csv_more(&r->reader)) {
        TRY(split_row(r));
    }
    return csv_add_traits(&r->reader, sink_frame(r->out), traits);
}

static mlss_status parse(const document *doc, sink *out) {
    csv_dialect dialect;
    TRY(csv_detect(doc, "csv", sink_frame(out), &dialect));
    rows r = {.out = out};
    csv_open(&r.reader, doc->data, dialect);
    mlss_status status = split_rows(&r, doc->traits);
    csv_close(&r.reader);
    buf_free(&r.content);
    buf_free(&r.frame);
    return status;
}

const splitter csv_splitter = {
    .name = "csv",
    .unit = "row",
    .flags = SPLIT_TEXT | SPLIT_SHIFTS | SPLIT_NUMBERED | SPLIT_REDACTABLE,
    .for_forms = "cells",
    .objection = csv_objection,
    .parse = parse,
    .configure = csv_configure,
    .describe = csv_describe,
    .check_length = csv_check_argument,
};
