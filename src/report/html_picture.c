/* The picture as it is now, with an outline around each region of changed tiles. */
#include "key/armor.h"
#include "report/html.h"

#include <inttypes.h>
#include <stdlib.h>

/* Past this many tiles on a side they are outlined in groups, which bounds the page's size. */
#define MAX_CELLS_ALONG 128

enum { X, Y };

typedef struct grid {
    uint64_t pixels[2], tiles[2], cells[2]; /* along each axis */
    uint64_t group, cell_side;              /* of a cell, in tiles and in pixels */
    uint8_t *kinds;                         /* for each cell, a bit for each kind */
    unsigned all_kinds;
} grid;

static mlss_status grid_open(grid *g, const picture *image, uint64_t tile_side) {
    *g = (grid){.pixels = {image->width, image->height},
                .tiles = {divide_up(image->width, tile_side), divide_up(image->height, tile_side)}};
    g->group = divide_up(MAX(MAX(g->tiles[X], g->tiles[Y]), 1), MAX_CELLS_ALONG);
    g->cell_side = g->group * tile_side;
    g->cells[X] = divide_up(g->tiles[X], g->group);
    g->cells[Y] = divide_up(g->tiles[Y], g->group);
    g->kinds = array_new(g->cells[X] * g->cells[Y], 1);
    return g->kinds != NULL ? MLSS_OK : fail_memory();
}

/* A block past the last tile holds the image's properties, and has no place. */
static void mark(grid *g, stretch blocks, mlss_kind kind) {
    for (uint64_t i = blocks.start; i < MIN(blocks.end, g->tiles[X] * g->tiles[Y]); i++) {
        uint64_t x = i % g->tiles[X] / g->group;
        uint64_t y = i / g->tiles[X] / g->group;
        g->kinds[y * g->cells[X] + x] |= (uint8_t)(1U << kind);
        g->all_kinds |= 1U << kind;
    }
}

/* `along` counts on `axis`, and `across` on the other one. Either may lie outside the grid. */
static bool has_kind(const grid *g, int axis, uint64_t along, uint64_t across, mlss_kind kind) {
    uint64_t x = axis == X ? along : across;
    uint64_t y = axis == X ? across : along;
    return x < g->cells[X] && y < g->cells[Y] && (g->kinds[y * g->cells[X] + x] >> kind & 1);
}

static bool is_edge(const grid *g, int axis, uint64_t along, uint64_t line, mlss_kind kind) {
    bool before = line > 0 && has_kind(g, axis, along, line - 1, kind);
    return before != has_kind(g, axis, along, line, kind);
}

static uint64_t pixel_at(const grid *g, int axis, uint64_t line) {
    return MIN(line * g->cell_side, g->pixels[axis]);
}

/* Draws the parts of one grid line that have `kind` on just one side. */
static void trace_line(buf *out, const grid *g, int axis, uint64_t line, mlss_kind kind) {
    uint64_t level = pixel_at(g, !axis, line);
    for (uint64_t start = 0, end = 0; start < g->cells[axis]; start = ++end) {
        while (is_edge(g, axis, end, line, kind)) {
            end++;
        }
        uint64_t from = pixel_at(g, axis, start);
        if (end > start) {
            buf_printf(out, "M%" PRIu64 " %" PRIu64 "%c%" PRIu64, axis == X ? from : level,
                       axis == X ? level : from, axis == X ? 'H' : 'V', pixel_at(g, axis, end));
        }
    }
}

/* A light line on a dark one shows against any picture. */
static void add_outline(buf *out, const grid *g, mlss_kind kind) {
    for (int layer = 0; layer < 2; layer++) {
        buf_printf(out, "<path class=\"%s %s\" d=\"", layer == 0 ? "halo" : "edge",
                   mlss_kind_name(kind));
        for (int axis = X; axis <= Y; axis++) {
            for (uint64_t line = 0; line <= g->cells[!axis]; line++) {
                trace_line(out, g, axis, line, kind);
            }
        }
        buf_text(out, "\"/>\n");
    }
}

static void add_drawing(buf *out, const picture *image, const grid *g) {
    uint32_t width = image->width;
    uint32_t height = image->height;
    buf_printf(out,
               "<svg class=\"picture\" viewBox=\"0 0 %" PRIu32 " %" PRIu32 "\" role=\"img\" "
               "preserveAspectRatio=\"xMinYMin\" aria-label=\"The picture as it is now\">\n"
               "<rect class=\"backdrop\" width=\"%" PRIu32 "\" height=\"%" PRIu32 "\"/>\n"
               "<image width=\"%" PRIu32 "\" height=\"%" PRIu32 "\" preserveAspectRatio=\"none\" "
               "href=\"data:image/png;base64,",
               width, height, width, height, width, height);
    base64_encode(buf_view(&image->png), out);
    buf_text(out, "\"/>\n");
    /* Backwards, so that what is known to be modified lies on top. */
    for (int kind = KIND_COUNT - 1; kind >= 0; kind--) {
        if (g->all_kinds >> kind & 1) {
            add_outline(out, g, (mlss_kind)kind);
        }
    }
    buf_text(out, "</svg>\n");
}

static void add_legend(buf *out, const grid *g) {
    buf_text(out, "<ul class=\"legend\">\n");
    for (mlss_kind kind = 0; kind < KIND_COUNT; kind++) {
        if (g->all_kinds >> kind & 1) {
            buf_printf(out,
                       "<li><svg class=\"sample\" aria-hidden=\"true\">"
                       "<path class=\"halo\" d=\"M3 5h28\"/><path class=\"edge %s\" d=\"M3 5h28\"/>"
                       "</svg> %s</li>\n",
                       mlss_kind_name(kind), mlss_kind_name(kind));
        }
    }
    buf_text(out, "</ul>\n");
}

static void add_caption(const page *p, const grid *g) {
    buf_printf(p->out, "<figcaption>The picture as it is now, %" PRIu64 " by %" PRIu64 " pixels.",
               g->pixels[X], g->pixels[Y]);
    if (g->all_kinds == 0) {
        buf_text(p->out, " No change lies in a tile that it still has.");
    } else if (g->group > 1) {
        buf_printf(p->out, " Tiles are outlined in groups of %" PRIu64 " by %" PRIu64 ".", g->group,
                   g->group);
    }
    buf_text(p->out, "</figcaption>\n");
}

static mlss_status add_section(const page *p, picture *image, grid *g) {
    document doc = division_reading(p->division).doc;
    doc.size = p->division->spec->size;
    TRY(p->format->draw(&doc, image));
    TRY(buf_status(&image->png));
    TRY(grid_open(g, image, doc.size));
    for (size_t k = 0; k < p->report->change_count; k++) {
        mark(g, blocks_of(p, k), p->changes[k].kind);
    }
    buf_text(p->out, "<section id=\"picture\"><h2>Picture</h2><figure>\n");
    add_drawing(p->out, image, g);
    add_legend(p->out, g);
    add_caption(p, g);
    buf_text(p->out, "</figure></section>\n");
    return MLSS_OK;
}

mlss_status html_picture(const page *p) {
    if (!has_picture(p)) {
        return MLSS_OK;
    }
    picture image = {0};
    grid g = {0};
    mlss_status status = add_section(p, &image, &g);
    buf_free(&image.png);
    free(g.kinds);
    return status;
}
