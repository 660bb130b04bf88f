/* The first changes, each with its text as it is now, among its neighbours. */
#include "report/html.h"

#define LABEL_SHOWN 512

static bool is_numbered(const page *p) {
    return (p->format->flags & SPLIT_NUMBERED) != 0;
}

/* The end of a long path says as much as its start, so it is the middle that goes. */
static void add_label(buf *out, span label) {
    if (label.size <= LABEL_SHOWN) {
        html_text(out, label);
        return;
    }
    size_t head = LABEL_SHOWN / 2;
    size_t tail = label.size - LABEL_SHOWN / 2;
    for (int step = 0; step < 3; step++) {
        head -= (label.data[head] & 0xC0) == 0x80;
        tail += (label.data[tail] & 0xC0) == 0x80;
    }
    html_text(out, span_of(label.data, head));
    buf_text(out, "&hellip;");
    html_text(out, span_of(label.data + tail, label.size - tail));
}

static void add_origin(const page *p, const mlss_change *change) {
    bool shifted = change->signed_first != change->current_first ||
                   change->signed_last != change->current_last;
    if (is_numbered(p) && change->signed_first > 0 && shifted) {
        buf_text(p->out, " <span class=\"note\">was ");
        html_range(p->out, p->format->unit, change->signed_first, change->signed_last);
        buf_text(p->out, "</span>");
    }
}

static void add_heading(const page *p, const mlss_change *change) {
    buf *out = p->out;
    buf_text(out, "<h3><span class=\"kind\">");
    html_glyph(out, change->kind);
    buf_u8(out, ' ');
    /* A file of a tree is named, and may be any number of blocks. */
    if (change->kind == MLSS_KIND_DELETED && change->signed_first > 0 &&
        p->format != &tree_splitter) {
        html_count(out, change->signed_last - change->signed_first + 1, p->format->unit);
        buf_u8(out, ' ');
    }
    buf_printf(out, "%s</span> <span class=\"label\">", mlss_kind_name(change->kind));
    add_label(out, span_of(change->label, change->label_size));
    buf_text(out, "</span>");
    add_origin(p, change);
    bool said_already = (p->format->flags & SPLIT_RANGES) || p->report->current_blocks == 0 ||
                        p->format == &tree_splitter;
    if (change->offset >= 0 && change->length > 0 && !said_already) {
        buf_text(out, " <span class=\"note bytes\">");
        html_range(out, "byte", (uint64_t)change->offset,
                   (uint64_t)change->offset + (uint64_t)change->length - 1);
        buf_text(out, "</span>");
    }
    buf_text(out, "</h3>\n");
}

/* `change` is NULL for a neighbour. */
static void start_row(buf *out, const mlss_change *change) {
    if (change == NULL) {
        buf_text(out, "<tr><td></td><th>");
        return;
    }
    buf_printf(out, "<tr class=\"%s\"><td>", mlss_kind_name(change->kind));
    html_glyph(out, change->kind);
    buf_text(out, "</td><th>");
}

static bool has_text(const page *p, uint64_t block, block_place *place) {
    return report_place(p->full, (size_t)block, place) && place->text.data != NULL;
}

/* Stops at a block whose text is not known, and returns where it stopped. */
static uint64_t add_rows(const page *p, uint64_t from, uint64_t to, const mlss_change *change) {
    block_place place;
    for (; from < to && has_text(p, from, &place); from++) {
        start_row(p->out, change);
        if (is_numbered(p)) {
            buf_decimal(p->out, from + 1);
        } else {
            add_label(p->out, place.label);
        }
        buf_text(p->out, "</th><td>");
        html_text(p->out, place.text);
        buf_text(p->out, "</td></tr>\n");
    }
    return from;
}

static void add_own_rows(const page *p, const mlss_change *change, stretch own) {
    uint64_t left =
        own.end - add_rows(p, own.start, MIN(own.end, own.start + SHOWN_BLOCKS), change);
    if (left == 0 && own.end > own.start) {
        return;
    }
    start_row(p->out, change);
    buf_text(p->out, "</th><td><em>");
    if (left > 0) {
        buf_text(p->out, "and ");
        html_count(p->out, left, p->format->unit);
        buf_text(p->out, " more");
    } else {
        buf_text(p->out,
                 change->kind == MLSS_KIND_DELETED ? "deleted here" : "nothing is here now");
    }
    buf_text(p->out, "</em></td></tr>\n");
}

/* Neighbours are shown as unchanged, so they stop short of the changes on either side. */
static stretch with_neighbours(const page *p, size_t index, stretch own) {
    uint64_t lowest = index > 0 ? blocks_of(p, index - 1).end : 0;
    uint64_t highest = index + 1 < p->report->change_count ? blocks_of(p, index + 1).start
                                                           : p->report->current_blocks;
    return (stretch){MIN(own.start, MAX(lowest, own.start - MIN(own.start, SHOWN_CONTEXT))),
                     MAX(own.end, MIN(highest, own.end + SHOWN_CONTEXT))};
}

static void add_excerpt(const page *p, size_t index) {
    const mlss_change *change = &p->changes[index];
    stretch own = blocks_of(p, index);
    stretch all = with_neighbours(p, index, own);
    block_place place;
    if (all.start == all.end || !has_text(p, own.end > own.start ? own.start : all.start, &place)) {
        return;
    }
    buf_text(p->out, is_numbered(p) ? "<table class=\"numbered\">\n" : "<table>\n");
    (void)add_rows(p, all.start, own.start, NULL);
    add_own_rows(p, change, own);
    (void)add_rows(p, own.end, all.end, NULL);
    buf_text(p->out, "</table>\n");
}

static void add_change(const page *p, size_t index) {
    const mlss_change *change = &p->changes[index];
    buf_printf(p->out, "<article id=\"change-%zu\" class=\"%s\">", index + 1,
               mlss_kind_name(change->kind));
    add_heading(p, change);
    if (p->format != &tree_splitter) {
        add_excerpt(p, index);
    } else if (change->text != NULL && change->text_size > 0) {
        /* A tree's text is not content: it says what became of the file. */
        buf_text(p->out, "<p>");
        html_text(p->out, span_of(change->text, change->text_size));
        buf_text(p->out, "</p>\n");
    }
    buf_text(p->out, "</article>\n");
}

static void add_rest(const page *p, const size_t rest[KIND_COUNT], size_t count) {
    buf_text(p->out, "<p id=\"rest\">And ");
    buf_grouped(p->out, count);
    const char *separator = " more: ";
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        if (rest[kind] > 0) {
            buf_text(p->out, separator);
            buf_grouped(p->out, rest[kind]);
            buf_printf(p->out, " %s", mlss_kind_name(kind));
            separator = ", ";
        }
    }
    buf_text(p->out, ". <code>mlss verify --json</code> lists them all.</p>\n");
}

void html_changes(const page *p) {
    size_t count = p->report->change_count;
    if (count == 0) {
        return;
    }
    buf_text(p->out, "<section id=\"changes\"><h2>Changes</h2>\n"
                     "<p class=\"note\">A signature does not hold the old content, so only what "
                     "the input holds now can be shown.</p>\n");
    size_t rest[KIND_COUNT] = {0};
    size_t shown = 0;
    for (size_t k = 0; k < count; k++) {
        if (is_shown(p, k)) {
            add_change(p, k);
            shown++;
        } else {
            rest[p->changes[k].kind]++;
        }
    }
    if (shown < count) {
        add_rest(p, rest, count - shown);
    }
    buf_text(p->out, "</section>\n");
}
