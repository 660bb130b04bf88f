/* A map of the whole input, in a bounded number of squares. */
#include "report/html.h"

#define MAX_CELLS 200
#define STRIP_CELLS 20 /* a phone shows one strip to a row, and a wider screen two */
#define GAP 4
#define PITCH (GLYPH_SIZE + GAP)

typedef struct cell {
    unsigned kinds;            /* a bit for each */
    size_t change[KIND_COUNT]; /* the first one of each kind */
} cell;

typedef struct map {
    const page *page;
    bool by_bytes;
    uint64_t extent, per_cell; /* in blocks or in bytes */
    size_t count;
    cell cells[MAX_CELLS + 1]; /* the one past the last takes a deletion at the very end */
} map;

static stretch stretch_of(const map *m, size_t index) {
    const mlss_change *change = &m->page->changes[index];
    if (!m->by_bytes) {
        return blocks_of(m->page, index);
    }
    /* Ranges of bytes are compared in place, so only the last ones can be missing. */
    if (change->offset < 0) {
        return (stretch){m->extent, m->extent};
    }
    return (stretch){(uint64_t)change->offset, (uint64_t)change->offset + (uint64_t)change->length};
}

static void mark(map *m, size_t index) {
    stretch s = stretch_of(m, index);
    mlss_kind kind = m->page->changes[index].kind;
    /* Any other change that has no blocks left takes the square beside its place. */
    uint64_t at_the_end = kind == MLSS_KIND_DELETED ? m->count : m->count - 1;
    uint64_t first = s.start < m->extent ? s.start / m->per_cell : at_the_end;
    uint64_t last = s.start == s.end ? first : (MIN(s.end, m->extent) - 1) / m->per_cell;
    for (uint64_t i = first; i <= last; i++) {
        cell *c = &m->cells[i];
        if ((c->kinds >> kind & 1) == 0) {
            c->kinds |= 1U << kind;
            c->change[kind] = index;
        }
    }
}

static const char *unit_of(const map *m) {
    return m->by_bytes ? "byte" : m->page->format->unit;
}

static void add_tooltip(const map *m, size_t i) {
    buf *out = m->page->out;
    uint64_t base = m->by_bytes ? 0 : 1;
    buf_text(out, "<title>");
    if (i < m->count) {
        html_range(out, unit_of(m), i * m->per_cell + base,
                   MIN((i + 1) * m->per_cell, m->extent) - 1 + base);
    } else {
        buf_text(out, "at the end");
    }
    const char *separator = ": ";
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        if (m->cells[i].kinds >> kind & 1) {
            buf_printf(out, "%s%s", separator, mlss_kind_name(kind));
            separator = ", ";
        }
    }
    buf_text(out, "</title>");
}

static void add_mark(const map *m, size_t i, mlss_kind kind, int x) {
    buf *out = m->page->out;
    size_t change = m->cells[i].change[kind];
    if (is_shown(m->page, change)) {
        buf_printf(out, "<a href=\"#change-%zu\">", change + 1);
    }
    buf_printf(out, "<use href=\"#%s\" x=\"%d\">", mlss_kind_name(kind), x);
    add_tooltip(m, i);
    buf_text(out, is_shown(m->page, change) ? "</use></a>\n" : "</use>\n");
}

static void add_square(const map *m, size_t i, int x) {
    static const mlss_kind gravest_first[] = {MLSS_KIND_MODIFIED, MLSS_KIND_INSERTED,
                                              MLSS_KIND_UNPROVEN, MLSS_KIND_MOVED,
                                              MLSS_KIND_FILLED,   MLSS_KIND_REDACTED};
    for (size_t k = 0; k < COUNT_OF(gravest_first); k++) {
        if (m->cells[i].kinds >> gravest_first[k] & 1) {
            add_mark(m, i, gravest_first[k], x);
            return;
        }
    }
    buf_printf(m->page->out,
               "<rect class=\"same\" x=\"%d\" width=\"%d\" height=\"%d\" rx=\"3\"/>\n", x,
               GLYPH_SIZE, GLYPH_SIZE);
}

static void add_strip(const map *m, size_t first) {
    size_t end = MIN(first + STRIP_CELLS, m->count);
    buf_printf(m->page->out, "<svg viewBox=\"%d %d %d %d\">\n", -GAP / 2, -GAP / 2,
               STRIP_CELLS * PITCH, PITCH);
    for (size_t i = first; i < end; i++) {
        add_square(m, i, (int)(i - first) * PITCH);
    }
    /* What is gone has no square, so its mark stands between two. */
    for (size_t i = first; i < end + (end == m->count); i++) {
        if (m->cells[i].kinds >> MLSS_KIND_DELETED & 1) {
            add_mark(m, i, MLSS_KIND_DELETED, (int)(i - first) * PITCH - PITCH / 2);
        }
    }
    buf_text(m->page->out, "</svg>\n");
}

static void add_legend(const page *p) {
    buf_text(p->out, "<ul class=\"legend\">\n");
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        if (p->kinds[kind] > 0) {
            buf_text(p->out, "<li>");
            html_glyph(p->out, kind);
            buf_printf(p->out, " %s (", mlss_kind_name(kind));
            buf_grouped(p->out, p->kinds[kind]);
            buf_text(p->out, ")</li>\n");
        }
    }
    buf_text(p->out, "<li><svg class=\"glyph\" viewBox=\"0 0 20 20\" aria-hidden=\"true\">"
                     "<rect class=\"same\" width=\"20\" height=\"20\" rx=\"3\"/></svg>"
                     " as signed</li>\n</ul>\n");
}

static void add_caption(const map *m) {
    buf *out = m->page->out;
    buf_text(out, "<figcaption>The whole input, ");
    html_count(out, m->extent, unit_of(m));
    buf_text(out, ", in reading order. A square is ");
    html_count(out, m->per_cell, unit_of(m));
    buf_text(out, m->per_cell > 1 ? ", and shows the gravest change among them." : ".");
    buf_text(out, "</figcaption>\n");
}

void html_map(const page *p) {
    const mlss_report *r = p->report;
    map m = {.page = p, .by_bytes = r->current_blocks == 0};
    m.extent = m.by_bytes ? (uint64_t)MAX(r->current_length, 0) : r->current_blocks;
    if (m.extent == 0 || (r->change_count == 0 && r->verdict != MLSS_VERDICT_INTACT)) {
        return;
    }
    m.per_cell = divide_up(m.extent, MAX_CELLS);
    m.count = (size_t)divide_up(m.extent, m.per_cell);
    for (size_t k = 0; k < r->change_count; k++) {
        mark(&m, k);
    }
    buf_text(p->out, "<section id=\"map\"><h2>Map</h2><figure><div class=\"map\">\n");
    for (size_t first = 0; first < m.count; first += STRIP_CELLS) {
        add_strip(&m, first);
    }
    buf_text(p->out, "</div>\n");
    add_legend(p);
    add_caption(&m);
    buf_text(p->out, "</figure></section>\n");
}
