/* The block structure of CommonMark 0.30, as far as it decides which lines are top-level headings.
 * It is read here because it is part of the signature format, and a library's changes with each
 * version of the specification. The time is linear in the text. */
#include "split/sections/sections.h"

#define TAB_STOP 4
#define CODE_INDENT 4
#define QUOTE 0 /* among the containers; an item is its width */

typedef enum leaf_kind { NO_LEAF, PARAGRAPH, FENCED_CODE, HTML } leaf_kind;

typedef struct reader {
    outline *out;
    buf containers; /* the open ones, a byte each, from the outside in */
    buf quotes;     /* uint32_t: the places of those that are quotes */
    bool empty;     /* the innermost holds nothing yet */

    leaf_kind leaf; /* the open block inside them */
    span fence;
    int html_kind;
    const uint8_t *paragraph_start;
    bool paragraph_is_first; /* in its container */
    buf paragraph;           /* its text, if that could start with a link definition */

    span line;
    size_t offset, column;           /* of what is left of the line; a tab may be partly used */
    size_t text_offset, text_column; /* of the next byte that is no space or tab */
    size_t matched;                  /* how many containers the line has continued or opened */
    size_t no_rule_before;           /* an offset, up to which a thematic break was looked for */
} reader;

/* ---- Columns ----------------------------------------------------------------------------- */

static size_t column_after(uint8_t byte, size_t column) {
    return byte == '\t' ? column + TAB_STOP - column % TAB_STOP : column + 1;
}

static void find_text(reader *r) {
    r->text_offset = r->offset;
    r->text_column = r->column;
    for (size_t count = markdown_run(span_from(r->line, r->offset), " \t"); count > 0; count--) {
        r->text_column = column_after(r->line.data[r->text_offset++], r->text_column);
    }
}

static size_t indent_of(const reader *r) {
    return r->text_column - r->column;
}

static span text_of(const reader *r) {
    return span_from(r->line, r->text_offset);
}

static void skip_indent(reader *r, size_t columns) {
    for (size_t end = r->column + MIN(columns, indent_of(r)); r->column < end;) {
        size_t next = column_after(r->line.data[r->offset], r->column);
        r->offset += next <= end;
        r->column = MIN(next, end);
    }
}

static void skip_marker(reader *r, size_t size) {
    r->offset = r->text_offset + size;
    r->column = r->text_column + size;
    find_text(r);
}

static bool skip_quote_marker(reader *r) {
    if (indent_of(r) >= CODE_INDENT || !span_starts(text_of(r), span_text(">"))) {
        return false;
    }
    skip_marker(r, 1);
    skip_indent(r, 1);
    return true;
}

/* ---- Opening and closing ----------------------------------------------------------------- */

/* Takes the link definitions out of the open paragraph, and tells whether anything is left. */
static bool paragraph_has_text(reader *r) {
    span text = buf_view(&r->paragraph);
    size_t length = definitions_length(text);
    buf_add(&r->out->definitions, text.data, length);
    r->paragraph.size = 0;
    return length == 0 || length < text.size;
}

static void close_unmatched(reader *r) {
    if (r->leaf == PARAGRAPH && !paragraph_has_text(r)) {
        r->empty = r->paragraph_is_first;
    }
    r->leaf = NO_LEAF;
    r->empty &= r->matched == r->containers.size;
    while (r->containers.size > r->matched) {
        r->quotes.size -= r->containers.data[--r->containers.size] == QUOTE ? sizeof(uint32_t) : 0;
    }
}

static void open_leaf(reader *r, leaf_kind kind) {
    close_unmatched(r);
    r->leaf = kind;
    r->paragraph_is_first = r->empty;
    r->empty = false;
}

static mlss_status open_container(reader *r, size_t width) {
    close_unmatched(r);
    uint32_t place = (uint32_t)r->matched++;
    buf_add(&r->quotes, &place, width == QUOTE ? sizeof place : 0);
    buf_u8(&r->containers, (uint8_t)width);
    r->empty = true;
    TRY(buf_status(&r->quotes));
    return buf_status(&r->containers);
}

static void add_heading(reader *r, const uint8_t *start) {
    span lines = span_of(start, (size_t)(r->line.data + r->line.size - start));
    buf_add(&r->out->headings, &lines, r->containers.size == 0 ? sizeof lines : 0);
}

/* A blank line goes on through every item that holds something, and stops at a quote. */
static void continue_containers(reader *r) {
    size_t count = r->containers.size;
    size_t quotes = 0;
    for (r->matched = 0; r->matched < count; r->matched++) {
        size_t width = r->containers.data[r->matched];
        if (width == QUOTE && skip_quote_marker(r)) {
            quotes++;
        } else if (width != QUOTE && indent_of(r) >= width) {
            skip_indent(r, width);
        } else {
            if (text_of(r).size == 0) {
                r->matched = quotes < BUF_COUNT(uint32_t, &r->quotes)
                                 ? BUF_ITEMS(uint32_t, &r->quotes)[quotes]
                                 : count - r->empty;
            }
            return;
        }
    }
}

/* ---- The starts of blocks ---------------------------------------------------------------- */

static bool in_paragraph(const reader *r) {
    return r->leaf == PARAGRAPH && r->matched == r->containers.size;
}

static bool is_atx_heading(span text) {
    size_t level = markdown_run(text, "#");
    return level >= 1 && level <= 6 &&
           (level == text.size || text.data[level] == ' ' || text.data[level] == '\t');
}

static bool is_underline(span text) {
    return is_blank(span_from(text, markdown_run(text, text.data[0] == '=' ? "=" : "-")));
}

static bool is_rule(reader *r) {
    span text = text_of(r);
    if (r->text_offset < r->no_rule_before || markdown_run(span_of(text.data, 1), "*-_") == 0) {
        return false;
    }
    size_t size = markdown_run(text, (char[]){(char)text.data[0], ' ', '\t', 0});
    size_t marks = 0;
    for (size_t i = 0; i < size; i++) {
        marks += text.data[i] == text.data[0];
    }
    r->no_rule_before = r->text_offset + size;
    return size == text.size && marks >= 3;
}

static size_t item_marker_size(const reader *r) {
    span text = text_of(r);
    size_t digits = markdown_run(text, "0123456789");
    if (digits > 9 || digits == text.size ||
        markdown_run(span_of(text.data + digits, 1), digits > 0 ? ".)" : "*+-") == 0) {
        return 0;
    }
    span rest = span_from(text, digits + 1);
    bool is_first =
        digits == 0 || (markdown_run(text, "0") == digits - 1 && text.data[digits - 1] == '1');
    bool spaced = rest.size == 0 || markdown_run(span_of(rest.data, 1), " \t\v\f") > 0;
    return spaced && (!in_paragraph(r) || (is_first && !is_blank(rest))) ? digits + 1 : 0;
}

static mlss_status open_item(reader *r, size_t marker_size) {
    size_t width = indent_of(r) + marker_size;
    skip_marker(r, marker_size);
    size_t gap = indent_of(r);
    gap = gap == 0 || gap > CODE_INDENT || text_of(r).size == 0 ? 1 : gap;
    skip_indent(r, gap);
    return open_container(r, width + gap);
}

/* Whether the line's text starts a block that is no container and no paragraph. */
static bool start_leaf(reader *r) {
    span text = text_of(r);
    size_t fence = fence_opened(text);
    int html_kind = html_opened(text);
    if (is_atx_heading(text)) {
        open_leaf(r, NO_LEAF);
        add_heading(r, r->line.data);
    } else if (fence > 0) {
        open_leaf(r, FENCED_CODE);
        r->fence = span_of(text.data, fence);
    } else if (html_kind > 0 && (html_kind < 7 || r->leaf != PARAGRAPH)) {
        open_leaf(r, html_closed(html_kind, text) ? NO_LEAF : HTML);
        r->html_kind = html_kind;
    } else if (in_paragraph(r) && is_underline(text)) {
        if (paragraph_has_text(r)) { /* or else this line is its text */
            open_leaf(r, NO_LEAF);
            add_heading(r, r->paragraph_start);
        }
    } else if (is_rule(r)) {
        open_leaf(r, NO_LEAF);
    } else {
        return false;
    }
    return true;
}

static void add_to_paragraph(reader *r) {
    bool keeps = r->paragraph.size > 0;
    if (r->leaf != PARAGRAPH) {
        open_leaf(r, PARAGRAPH);
        r->paragraph_start = r->line.data;
        keeps = text_of(r).data[0] == '[';
    }
    if (keeps) { /* a lazy line keeps its indentation, and so cannot start a definition */
        buf_span(&r->paragraph, in_paragraph(r) ? text_of(r) : span_from(r->line, r->offset));
        buf_u8(&r->paragraph, '\n');
    }
}

static mlss_status start_blocks(reader *r) {
    while (text_of(r).size > 0 && indent_of(r) < CODE_INDENT) {
        if (skip_quote_marker(r)) {
            TRY(open_container(r, QUOTE));
            continue;
        }
        if (start_leaf(r)) {
            return MLSS_OK;
        }
        size_t marker_size = item_marker_size(r);
        if (marker_size == 0) {
            break;
        }
        TRY(open_item(r, marker_size));
    }
    if (text_of(r).size == 0) {
        close_unmatched(r);
    } else if (indent_of(r) >= CODE_INDENT && r->leaf != PARAGRAPH) {
        open_leaf(r, NO_LEAF); /* a line of indented code bears on no later one */
    } else {
        add_to_paragraph(r);
    }
    return buf_status(&r->paragraph);
}

static bool ends_leaf(const reader *r) {
    span text = text_of(r);
    if (r->leaf == HTML) {
        return r->html_kind >= 6 ? text.size == 0 : html_closed(r->html_kind, text);
    }
    size_t length = markdown_run(text, r->fence.data[0] == '`' ? "`" : "~");
    return indent_of(r) < CODE_INDENT && length >= r->fence.size &&
           is_blank(span_from(text, length));
}

static mlss_status read_line(reader *r, span line) {
    r->line = line;
    r->offset = r->column = r->no_rule_before = 0;
    find_text(r);
    continue_containers(r);
    if (r->matched == r->containers.size && (r->leaf == FENCED_CODE || r->leaf == HTML)) {
        r->leaf = ends_leaf(r) ? NO_LEAF : r->leaf;
        return MLSS_OK;
    }
    return start_blocks(r);
}

mlss_status outline_read(span text, outline *out) {
    reader r = {.out = out};
    mlss_status status = MLSS_OK;
    while (status == MLSS_OK && text.size > 0) {
        status = read_line(&r, markdown_line(&text));
    }
    (void)paragraph_has_text(&r);
    buf_free(&r.containers);
    buf_free(&r.quotes);
    buf_free(&r.paragraph);
    TRY(status);
    TRY(buf_status(&out->definitions));
    return buf_status(&out->headings);
}
