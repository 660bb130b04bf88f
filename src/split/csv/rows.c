/* The csv splitter: a block is a row. See docs/format/split/csv.md. */
#include "split/csv/csv.h"
#include "split/traits.h"

#include <inttypes.h>

#define CELL_MISSING 0x80 /* a flag that no signed cell has */
#define LONGEST_NAME 64
#define GLANCE ((size_t)64) /* bytes: one for each bit of a word */

typedef struct rows {
    csv_reader reader;
    sink *out;
    buf content, frame;
    buf cells;    /* span: the values in the content */
    size_t width; /* of the header */
    csv_header header;
    buf reordered;
    bool plain;      /* only the values of its cells matter */
    document doc;    /* with the present part of the text */
    uint64_t number; /* of the rows so far */
} rows;

/* The value is a part of `whole`. */
static inline void add_cell(buf *content, uint8_t flags, span value, span whole) {
    buf_u8(content, flags);
    buf_varint(content, value.size);
    buf_part(content, value, whole);
}

/* It goes by the content, as a cell's value does not outlast the reading of the next. */
static mlss_status find_cells(rows *r, size_t count) {
    r->cells.size = 0;
    span *cells = buf_extend(&r->cells, count * sizeof *cells);
    if (cells == NULL) {
        return fail_memory();
    }
    const uint8_t *at = r->content.data;
    for (size_t k = 0; k < count; k++) {
        cells[k] = span_of(at + 2, at[1]);
        if (at[1] >= 0x80) {
            cursor c =
                cursor_on(span_of(at + 1, (size_t)(r->content.data + r->content.size - at - 1)));
            cells[k] = cursor_string(&c);
        }
        at = cells[k].data + cells[k].size;
    }
    return MLSS_OK;
}

/* Takes the cells that the row has in the `order` given, and then those past the header's. A gap
 * among them must not let a later one pass for another column's. */
static mlss_status reorder_cells(rows *r, const uint32_t *order, size_t ordered, size_t *count) {
    const span *cells = BUF_ITEMS(span, &r->cells);
    const uint8_t *last_flags =
        *count > 1 ? cells[*count - 2].data + cells[*count - 2].size : r->content.data;
    size_t taken = 0;
    r->reordered.size = 0;
    size_t end = ordered + (*count - MIN(*count, r->width));
    while (end > 1 && end <= ordered && order[end - 1] >= *count) {
        end--;
    }
    for (; taken < end; taken++) {
        size_t k = taken < ordered ? order[taken] : r->width + taken - ordered;
        uint8_t flags = k >= *count ? CELL_MISSING
                        : k > 0     ? cells[k - 1].data[cells[k - 1].size]
                                    : r->content.data[0];
        flags &= (uint8_t) ~(CELL_STARTS_ROW | CELL_ODD_END);
        flags |= (uint8_t)((taken == 0 ? CELL_STARTS_ROW : 0) |
                           (taken + 1 == end ? *last_flags & CELL_ODD_END : 0));
        span value = k < *count ? cells[k] : span_text("");
        add_cell(&r->reordered, flags, value, value);
    }
    buf other = r->content;
    r->content = r->reordered;
    r->reordered = other;
    *count = taken;
    TRY(buf_status(&r->content));
    return find_cells(r, taken);
}

static mlss_status add_cells(rows *r, size_t count, split_block *block) {
    size_t ordered = 0;
    const uint32_t *order = sink_columns(r->out, &ordered);
    TRY(find_cells(r, count));
    bool is_title = r->number + 1 < r->header.row && count != r->width;
    if (order != NULL && !is_title && !(r->content.data[0] & CELL_EMPTY_LINE)) {
        TRY(reorder_cells(r, order, ordered, &count));
    }
    block->cells = BUF_ITEMS(span, &r->cells);
    block->cell_count = count;
    return MLSS_OK;
}

/* Most cells have no quote and end at a separator. This takes those that end in the next GLANCE
 * bytes as csv_read and add_cell would, but with one search, and returns how many. */
static size_t add_simple_cells(csv_reader *reader, buf *content) {
    const uint8_t *text = reader->text.data + reader->at;
    if (reader->text.size - reader->at < 2 * GLANCE || !buf_reserve(content, 3 * GLANCE)) {
        return 0;
    }
    uint64_t ends = 0;
#pragma GCC unroll 4
    for (size_t k = 0; k < GLANCE; k += STRIDE) {
        ends |= (uint64_t)stride_bits(text + k, csv_specials(reader)) << k;
    }
    const uint8_t separator = reader->dialect.separator;
    uint8_t *out = content->data + content->size;
    uint8_t flags = reader->in_row ? 0 : CELL_STARTS_ROW;
    size_t at = 0;
    size_t count = 0;
    for (; ends != 0 && text[__builtin_ctzll(ends)] == separator; ends &= ends - 1, count++) {
        size_t size = (size_t)__builtin_ctzll(ends) - at;
        out[0] = flags;
        out[1] = (uint8_t)size;
        memcpy(out + 2, text + at, GLANCE / 2);
        if (size > GLANCE / 2) {
            memcpy(out + 2, text + at, GLANCE);
        }
        out += 2 + size;
        at += size + 1;
        flags = 0;
    }
    content->size = (size_t)(out - content->data);
    reader->at += at;
    if (count > 0) {
        reader->in_row = reader->habits.some_split = reader->habits.some_bare = true;
    }
    return count;
}

static mlss_status read_row(rows *r, bool hide, split_block *block, size_t *count) {
    block->offset = r->reader.at;
    block->blank = !r->plain;
    csv_cell cell;
    r->content.size = r->frame.size = *count = 0;
    do {
        *count += r->plain && !hide ? add_simple_cells(&r->reader, &r->content) : 0;
        TRY(csv_read(&r->reader, &cell));
        TRY(hide ? csv_hide(&cell, r->out) : MLSS_OK);
        bool unquoted = cell.value.data == r->reader.value.data;
        add_cell(&r->content, cell.flags, cell.value, unquoted ? cell.value : r->reader.text);
        block->blank = block->blank && csv_is_blank(&cell);
        ++*count;
    } while (!cell.ends_row);
    buf_u8(&r->frame, cell.flags & (CELL_EMPTY_LINE | CELL_ODD_END));
    buf_varint(&r->frame, *count);
    block->length = r->reader.at - block->offset;
    block->text = span_of(r->reader.text.data + block->offset,
                          cell.offset + cell.length - (size_t)block->offset);
    TRY(buf_status(&r->frame));
    return buf_status(&r->content);
}

/* A row that reaches the end of a part may go on in the next, and is then read again. */
static mlss_status read_whole_row(rows *r, split_block *block, size_t *count) {
    csv_reader *reader = &r->reader;
    for (;;) {
        size_t start = reader->at;
        csv_habits before = reader->habits;
        mlss_status status = read_row(r, sink_hides(r->out), block, count);
        if (!sink_has_more(r->out) || (reader->at < reader->text.size && !reader->unclosed)) {
            return status == MLSS_E_FORMAT && reader->in_parts
                       ? fail(status, "row %" PRIu64 ": %s", r->number + 1, reader->fault)
                       : status;
        }
        TRY(status == MLSS_E_FORMAT ? MLSS_OK : status);
        TRY(sink_read_on(r->out, start, &r->doc.data));
        TRY(traits_check_unicode(&r->doc, FRAME_NONE));
        reader->text = r->doc.data;
        reader->at = 0;
        reader->in_row = reader->unclosed = false;
        reader->habits = before;
    }
}

static bool looks_like_data(span cell) {
    size_t digits = 0;
    for (size_t k = 0; k < cell.size; k++) {
        digits += cell.data[k] >= '0' && cell.data[k] <= '9';
    }
    return cell.size > 0 && (2 * digits >= cell.size || cell.size > LONGEST_NAME ||
                             memchr(cell.data, '@', cell.size) != NULL);
}

/* Without a header, the first row's values stand for the columns' names. */
static mlss_status announce_table(rows *r, const document *doc) {
    size_t start = r->reader.at;
    r->header = csv_find_header(doc->data, r->reader.dialect);
    r->reader.at = r->header.row > 0 ? r->header.offset : start;
    split_block row;
    TRY(read_row(r, false, &row, &r->width));
    TRY(find_cells(r, r->width));
    r->reader.at = start;
    table_head head = {.columns = BUF_ITEMS(span, &r->cells),
                       .column_count = r->width,
                       .heading = (size_t)MAX(r->header.row, 1) - 1};
    for (size_t k = 0; k < r->width; k++) {
        head.names_are_data |= looks_like_data(head.columns[k]);
    }
    head.fixed =
        r->header.words && !looks_like_data(head.columns[0]) ? (size_t)r->header.row : head.heading;
    if (doc->unordered && head.fixed > head.heading) {
        note(doc->notice,
             "its header must keep its place, and the other rows may come in any order");
    }
    return sink_table(r->out, &head);
}

static mlss_status split_rows(rows *r, const document *doc) {
    TRY(csv_more(&r->reader) ? announce_table(r, doc) : MLSS_OK);
    r->reader.in_parts = sink_has_more(r->out);
    for (split_block block = {0}; csv_more(&r->reader); r->number++) {
        size_t count = 0;
        TRY(read_whole_row(r, &block, &count));
        block.cell_count = 0;
        TRY(sink_wants_cells(r->out) ? add_cells(r, count, &block) : MLSS_OK);
        block.content = buf_view(&r->content);
        block.frame = buf_view(&r->frame);
        TRY(sink_block(r->out, &block));
    }
    return csv_add_traits(&r->reader, sink_frame(r->out), doc->traits);
}

/* Reads on until the text holds all that the guesses go by, so that no block depends on the parts.
 */
static mlss_status read_head(document *doc, sink *out) {
    while (sink_has_more(out)) {
        buf traits = {0};
        document trial = *doc;
        trial.traits = &traits;
        trial.notice = NULL;
        csv_dialect dialect;
        mlss_status status = csv_detect(&trial, "csv", FRAME_NONE, &dialect);
        buf_free(&traits);
        TRY(status);
        if (doc->data.size > CSV_SAMPLE_BYTES && !dialect.by_all_rows &&
            csv_find_header(doc->data, dialect).settled) {
            break;
        }
        TRY(sink_read_on(out, 0, &doc->data));
    }
    return MLSS_OK;
}

static mlss_status parse(const document *whole, sink *out) {
    rows r = {.out = out, .doc = *whole};
    const document *doc = &r.doc;
    csv_dialect dialect;
    TRY(read_head(&r.doc, out));
    TRY(csv_detect(doc, "csv", sink_frame(out), &dialect));
    csv_open(&r.reader, doc->data, dialect);
    r.plain = sink_frame(out) == FRAME_NONE && !dialect.marks_commas;
    mlss_status status = split_rows(&r, doc);
    csv_close(&r.reader);
    buf_free(&r.content);
    buf_free(&r.frame);
    buf_free(&r.cells);
    buf_free(&r.reordered);
    return status;
}

const splitter csv_splitter = {
    .name = "csv",
    .unit = "row",
    .flags = SPLIT_TEXT | SPLIT_SHIFTS | SPLIT_NUMBERED | SPLIT_REDACTABLE | SPLIT_TABLES |
             SPLIT_IN_PARTS,
    .for_forms = "cells",
    .objection = csv_objection,
    .parse = parse,
    .configure = csv_configure,
    .describe = csv_describe,
    .check_length = csv_check_argument,
};
