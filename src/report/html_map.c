/* A map of the whole input: a bar in which each kind covers its true share of the area. A small
 * change is then too small to see, so pins above the bar say where the changes start. */
#include "report/html.h"

#define MAX_SLICES 200
#define SIDE 100000 /* of the bar, in SVG units */
#define MAX_PINS 16 /* with a symbol each; more become ticks */
#define MAX_LANES 3
#define PIN_ROOM (SIDE / 16) /* what a symbol needs on a phone */
#define LANE (GLYPH_SIZE + 3)
#define STEM 8

typedef struct slice {
    double covered[KIND_COUNT]; /* in blocks or in bytes */
    size_t starts;              /* how many changes start here */
    size_t change;              /* the gravest of them */
} slice;

typedef struct amount {
    double covered;
    uint64_t count, columns; /* of blocks or bytes, and of whole columns */
} amount;

typedef struct map {
    const page *page;
    bool by_bytes;
    uint64_t extent, per_slice; /* in blocks or in bytes */
    size_t count;
    slice slices[MAX_SLICES];
    amount amounts[KIND_COUNT];
} map;

static stretch stretch_of(const map *m, size_t index) {
    const mlss_change *change = &m->page->changes[index];
    stretch s = blocks_of(m->page, index);
    if (m->by_bytes && change->offset >= 0) {
        s = (stretch){(uint64_t)change->offset, (uint64_t)(change->offset + change->length)};
    } else if (m->by_bytes) {
        block_place next;
        (void)report_place(m->page->full, (size_t)s.start, &next);
        s.start = s.end = next.offset >= 0 ? (uint64_t)next.offset : m->extent;
    }
    return (stretch){MIN(s.start, m->extent), MIN(s.end, m->extent)};
}

/* How much of each of its blocks a change covers. */
static double share_of(const page *p, size_t index) {
    block_place top;
    if (index >= p->column_changes ||
        !report_place(p->full, (size_t)blocks_of(p, index).start, &top) || top.table == 0) {
        return 1;
    }
    return 1 / (double)MAX(report_table(p->full, top.table).column_count, 1);
}

static void mark(map *m, size_t index) {
    const mlss_change *changes = m->page->changes;
    mlss_kind kind = changes[index].kind;
    stretch s = stretch_of(m, index);
    double share = share_of(m->page, index);
    amount *a = &m->amounts[kind];
    a->covered += share * (double)(s.end - s.start);
    if (changes[index].scope == MLSS_SCOPE_COLUMN) {
        a->columns++;
    } else {
        a->count += kind == MLSS_KIND_DELETED ? signed_blocks_of(&changes[index]) : s.end - s.start;
    }
    for (uint64_t at = s.start, end; at < s.end; at = end) {
        end = MIN((at / m->per_slice + 1) * m->per_slice, s.end);
        m->slices[at / m->per_slice].covered[kind] += share * (double)(end - at);
    }
    slice *first = &m->slices[MIN(s.start / m->per_slice, m->count - 1)];
    if (has_place(m->page, index) && (first->starts++ == 0 || kind < changes[first->change].kind)) {
        first->change = index;
    }
}

static long x_of(const map *m, double position) {
    return (long)(SIDE * MIN(position / (double)m->extent, 1) + 0.5);
}

/* ---- The bar ----------------------------------------------------------------------------- */

/* In each slice the kinds are stacked from the bottom, the gravest first. */
static long level_of(const map *m, size_t i, int kinds) {
    double covered = 0;
    for (int kind = 0; kind < kinds; kind++) {
        covered += m->slices[i].covered[kind];
    }
    double size = (double)MIN(m->per_slice, m->extent - i * m->per_slice);
    return SIDE - (long)(SIDE * MIN(covered / size, 1) + 0.5);
}

static void add_bar(const map *m) {
    buf *out = m->page->out;
    buf_printf(out,
               "<svg class=\"bar\" viewBox=\"0 0 %d %d\" preserveAspectRatio=\"none\">"
               "<rect class=\"same\" width=\"%d\" height=\"%d\"/>\n",
               SIDE, SIDE, SIDE, SIDE);
    for (int kind = 0; kind < KIND_COUNT; kind++) {
        if (m->amounts[kind].covered <= 0) {
            continue;
        }
        buf_printf(out, "<path class=\"%s\" d=\"", mlss_kind_name((mlss_kind)kind));
        for (size_t i = 0; i < m->count; i++) {
            long bottom = level_of(m, i, kind);
            long top = level_of(m, i, kind + 1);
            long left = x_of(m, (double)(i * m->per_slice));
            if (top < bottom) {
                buf_printf(out, "M%ld %ldH%ldV%ldH%ldz", left, bottom,
                           x_of(m, (double)((i + 1) * m->per_slice)), top, left);
            }
        }
        buf_text(out, "\"/>\n");
    }
    buf_text(out, "</svg>\n");
}

/* ---- Pins -------------------------------------------------------------------------------- */

/* A pin points at the middle of its change's first block, or between two for what is gone. */
static long pin_x(const map *m, size_t i) {
    stretch s = stretch_of(m, m->slices[i].change);
    return x_of(m, (double)s.start + (s.end > s.start ? 0.5 : 0));
}

/* Returns how many lanes keep the symbols apart, or 0 if there is no room for them. */
static int find_lanes(const map *m, uint8_t lanes[MAX_SLICES]) {
    long free_from[MAX_LANES] = {0};
    int used = 0;
    for (size_t i = 0, pins = 0; i < m->count; i++) {
        if (m->slices[i].starts == 0) {
            continue;
        }
        while (lanes[i] < MAX_LANES && free_from[lanes[i]] > pin_x(m, i)) {
            lanes[i]++;
        }
        if (++pins > MAX_PINS || lanes[i] == MAX_LANES) {
            return 0;
        }
        free_from[lanes[i]] = pin_x(m, i) + PIN_ROOM;
        used = MAX(used, lanes[i] + 1);
    }
    return used;
}

static void add_x(buf *out, const char *attribute, long x) {
    buf_printf(out, " %s=\"%ld.%03ld%%\"", attribute, x / (SIDE / 100), x % (SIDE / 100));
}

static void add_tooltip(const map *m, const slice *s) {
    buf *out = m->page->out;
    const mlss_change *change = &m->page->changes[s->change];
    buf_printf(out, "<title>%s: ", mlss_kind_name(change->kind));
    html_plain(out, span_of(change->label, MIN(change->label_size, TEXT_SHOWN)));
    if (s->starts > 1) {
        buf_text(out, ", and ");
        buf_grouped(out, s->starts - 1);
        buf_text(out, " more");
    }
    buf_text(out, "</title>");
}

/* `top` is that of its symbol, and is negative for a tick, which has none. */
static void add_pin(const map *m, size_t i, int top, int bottom) {
    buf *out = m->page->out;
    size_t change = m->slices[i].change;
    const char *kind = mlss_kind_name(m->page->changes[change].kind);
    long x = pin_x(m, i);
    buf_printf(out, "<a class=\"%s\" tabindex=\"-1\" href=\"#", kind);
    if (is_shown(m->page, change)) {
        buf_printf(out, "change-%zu\">", change + 1);
    } else {
        buf_text(out, "rest\">");
    }
    add_tooltip(m, &m->slices[i]);
    buf_printf(out, "<line y1=\"%d\" y2=\"%d\"", top < 0 ? 2 : top + GLYPH_SIZE, bottom);
    add_x(out, "x1", x);
    add_x(out, "x2", x);
    if (top < 0) {
        buf_printf(out, "/><rect width=\"6\" height=\"%d\" transform=\"translate(-3)\"", bottom);
    } else {
        buf_printf(out, "/><use href=\"#%s\" y=\"%d\" transform=\"translate(-%d)\"", kind, top,
                   GLYPH_SIZE / 2);
    }
    add_x(out, "x", x);
    buf_text(out, "/></a>\n");
}

static void add_pins(const map *m) {
    uint8_t lanes[MAX_SLICES] = {0};
    int used = find_lanes(m, lanes);
    int height = used * LANE + STEM;
    buf_printf(m->page->out, "<svg class=\"pins\" height=\"%d\">\n", height);
    for (int lane = used > 0 ? used - 1 : 0; lane >= 0; lane--) {
        for (size_t i = 0; i < m->count; i++) {
            if (m->slices[i].starts > 0 && (used == 0 || lanes[i] == lane)) {
                add_pin(m, i, (used - 1 - lane) * LANE, height - 1);
            }
        }
    }
    buf_text(m->page->out, "</svg>\n");
}

/* ---- Words ------------------------------------------------------------------------------- */

static void add_extent(const map *m, uint64_t count) {
    if (m->by_bytes) {
        html_size(m->page->out, count);
    } else {
        html_count(m->page->out, count, m->page->format->unit);
    }
}

/* It is never rounded to nothing, or to everything. */
static void add_share(buf *out, double share) {
    long hundredths = (long)(share * 10000 + 0.5);
    if (hundredths == 0) {
        buf_text(out, " (under 0.01%)");
    } else if (hundredths < 100) {
        buf_printf(out, " (0.%02ld%%)", hundredths);
    } else if (hundredths >= 9950) {
        buf_text(out, share < 1 ? " (over 99%)" : " (100%)");
    } else {
        buf_printf(out, " (%ld%%)", (hundredths + 50) / 100);
    }
}

static void add_amount(const map *m, mlss_kind kind) {
    buf *out = m->page->out;
    const amount *a = &m->amounts[kind];
    buf_printf(out, "<li class=\"%s\">", mlss_kind_name(kind));
    html_kind(out, kind, NULL);
    buf_text(out, " ");
    if (a->columns > 0) {
        html_count(out, a->columns, "column");
        buf_text(out, a->count > 0 ? " and " : "");
    }
    if (a->count > 0 && kind == MLSS_KIND_DELETED) {
        html_count(out, a->count, m->page->format->unit);
    } else if (a->count > 0) {
        add_extent(m, a->count);
    }
    if (a->covered > 0) {
        add_share(out, a->covered / (double)m->extent);
    }
    buf_text(out, "</li>\n");
}

static void add_legend(const map *m) {
    buf *out = m->page->out;
    double covered = 0;
    buf_text(out, "<ul class=\"legend\">\n");
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        covered += m->amounts[kind].covered;
        if (m->page->kinds[kind] > 0) {
            add_amount(m, kind);
        }
    }
    if (covered < (double)m->extent) {
        buf_text(out, "<li><svg class=\"glyph\" viewBox=\"0 0 20 20\" aria-hidden=\"true\">"
                      "<rect class=\"same\" width=\"20\" height=\"20\" rx=\"3\"/></svg>"
                      " as signed</li>\n");
    }
    buf_text(out, "</ul>\n");
}

void html_map(const page *p) {
    const mlss_report *r = p->report;
    bool has_ranges = (p->format->flags & SPLIT_RANGES) && r->current_length > 0;
    map m = {.page = p, .by_bytes = r->current_blocks == 0 || has_ranges};
    m.extent = m.by_bytes ? (uint64_t)MAX(r->current_length, 0) : r->current_blocks;
    if (m.extent == 0 || r->change_count == 0 || has_files(p) || has_picture(p)) {
        return;
    }
    m.per_slice = divide_up(m.extent, MAX_SLICES);
    m.count = (size_t)divide_up(m.extent, m.per_slice);
    for (size_t k = 0; k < r->change_count; k++) {
        mark(&m, k);
    }
    buf_text(p->out, "<section id=\"map\"><h2>Map</h2><figure>\n<div role=\"img\" "
                     "aria-label=\"Where the changes are. They are listed below.\">\n");
    add_pins(&m);
    add_bar(&m);
    buf_text(p->out, "</div>\n<div class=\"scale note\"><span>start</span> <span>");
    add_extent(&m, m.extent);
    buf_text(p->out, "</span></div>\n");
    add_legend(&m);
    buf_text(p->out, "<figcaption>The bar is the whole input, and its colours are to scale. The "
                     "marks above it point to the changes.</figcaption>\n</figure></section>\n");
}
