/* `tiles`: a block is a square of a PNG's pixels. docs/format/split/tiles.md gives the content. */
#include "split/tiles/tiles.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define MAX_TILES ((uint64_t)1 << 24)
#define SIZE_AT 16 /* of the width and the height, in every PNG */
#define MAX_STRIP_SIZE ((uint64_t)256 << 20)
#define FRAME_SIZE 10

typedef struct tiling {
    image im;
    sink *out;
    bool redactable;
    uint32_t side;
    size_t across, row_size;
    image_reader *reader;
    image_writer *writer;
    uint8_t *strip;  /* the rows of one row of tiles */
    uint8_t *hidden; /* for each tile, whether it is being redacted */
    bool hides;
    buf content, names, before_pixels, after_pixels, copy;
} tiling;

typedef struct tile {
    uint32_t x, y, width, height;
} tile;

static void add_traits(const image *im, buf *traits) {
    static const char *const colours[] = {"grey",           "", "RGB", "palette",
                                          "grey and alpha", "", "RGBA"};
    char text[32];
    traits_add(traits, "colour type", colours[im->shape.colour]);
    (void)snprintf(text, sizeof text, "%u", im->shape.depth);
    traits_add(traits, "bit depth", text);
    traits_add(traits, "interlacing", im->interlaced ? "Adam7" : "none");
}

/* Rewrites 16-bit samples as 8-bit ones if none of them loses by it. */
static bool narrow(uint8_t *samples, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (samples[2 * i] != samples[2 * i + 1]) {
            return false;
        }
    }
    for (size_t i = 0; i < count; i++) {
        samples[i] = samples[2 * i];
    }
    return true;
}

static bool is_black(const uint8_t *pixels, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (memcmp(pixels + 4 * i, "\0\0\0\xFF", 4) != 0) {
            return false;
        }
    }
    return true;
}

static mlss_status build_tile(tiling *t, tile at, bool *blank) {
    size_t pixel = pixel_size(&t->im.shape);
    size_t count = (size_t)at.width * at.height;
    buf *content = &t->content;
    content->size = 0;
    buf_u8(content, 'T');
    buf_u8(content, at.x == 0);
    buf_u32(content, at.width);
    buf_u32(content, at.height);
    uint8_t *depth = buf_extend(content, 1 + count * pixel);
    if (depth == NULL) {
        return fail_memory();
    }
    uint8_t *pixels = depth + 1;
    for (size_t y = 0; y < at.height; y++) {
        memcpy(pixels + y * at.width * pixel, t->strip + y * t->row_size + at.x * pixel,
               at.width * pixel);
    }
    *depth = pixel == 4 || narrow(pixels, 4 * count) ? 8 : 16;
    content->size = FRAME_SIZE + 1 + count * *depth / 2;
    *blank = t->redactable && *depth == 8 && is_black(pixels, count);
    return MLSS_OK;
}

static uint8_t *hidden_at(const tiling *t, uint32_t x, uint32_t y) {
    return &t->hidden[y / t->side * t->across + x / t->side];
}

static mlss_status emit_tile(tiling *t, tile at) {
    split_block block = {.placeless = true, .rank = at.x > 0};
    TRY(build_tile(t, at, &block.blank));
    block.content = buf_view(&t->content);
    block.frame = span_of(t->content.data, FRAME_SIZE);
    char label[48];
    if (sink_wants_label(t->out)) {
        (void)snprintf(label, sizeof label, "%" PRIu32 ",%" PRIu32 " %" PRIu32 "x%" PRIu32, at.x,
                       at.y, at.width, at.height);
        block.label = span_text(label);
    }
    if (sink_hides(t->out)) {
        *hidden_at(t, at.x, at.y) = 1;
        t->hides = true;
    }
    return sink_block(t->out, &block);
}

static mlss_status emit_strip(tiling *t, uint32_t y) {
    const image_shape *shape = &t->im.shape;
    uint32_t height = MIN(t->side, shape->height - y);
    for (size_t row = 0; row < height; row++) {
        TRY(image_read_row(t->reader, t->strip + row * t->row_size));
    }
    for (uint32_t x = 0; x < shape->width; x += t->side) {
        TRY(emit_tile(t, (tile){x, y, MIN(t->side, shape->width - x), height}));
    }
    return MLSS_OK;
}

static mlss_status emit_properties(tiling *t, buf *traits) {
    t->content.size = 0;
    buf_u8(&t->content, 'P');
    TRY(image_properties(&t->im, t->redactable, &t->content));
    image_describe_properties(span_of(t->content.data + 1, t->content.size - 1), traits, &t->names);
    TRY(buf_status(&t->names));
    if (t->content.size == 1) {
        return MLSS_OK;
    }
    if (sink_hides(t->out)) {
        return fail(MLSS_E_USAGE, "the last block holds the image properties, which cannot be "
                                  "redacted; choose tiles only");
    }
    return sink_block(t->out, &(split_block){.content = buf_view(&t->content),
                                             .frame = span_text("P"),
                                             .label = span_text("image properties"),
                                             .name = span_text("P"),
                                             .text = buf_view(&t->names),
                                             .placeless = true,
                                             .fixed = true});
}

static void blacken_row(const tiling *t, uint32_t y, uint8_t *row) {
    size_t size = sample_size(&t->im.shape);
    for (uint32_t x = 0; x < t->im.shape.width; x++, row += 4 * size) {
        if (*hidden_at(t, x, y)) {
            memset(row, 0, 3 * size);
            memset(row + 3 * size, 0xFF, size);
        }
    }
}

/* The copy has no palette, which may lack black and may tell of hidden colours. It stays grey or
 * coloured, since that decides whether a colour profile holds. */
static image_shape shape_of_copy(const image *im) {
    image_shape shape = im->shape;
    shape.depth = MAX(shape.depth, 8);
    shape.colour &= COLOUR_RGB | COLOUR_ALPHA;
    shape.colour |= im->transparency.whole.size > 0 ? COLOUR_ALPHA : 0;
    return shape;
}

static mlss_status write_redacted(tiling *t) {
    image_shape shape = shape_of_copy(&t->im);
    TRY(image_copy_properties(&t->im, &shape, &t->before_pixels, &t->after_pixels));
    image_reader_close(t->reader);
    TRY(image_reader_open(&t->im, &t->reader));
    TRY(image_writer_open(&shape, buf_view(&t->before_pixels), &t->copy, &t->writer));
    for (uint32_t y = 0; y < shape.height; y++) {
        TRY(image_read_row(t->reader, t->strip));
        blacken_row(t, y, t->strip);
        TRY(image_write_row(t->writer, t->strip));
    }
    return image_writer_finish(t->writer, buf_view(&t->after_pixels));
}

static mlss_status lay_out(tiling *t) {
    const image_shape *shape = &t->im.shape;
    t->across = (size_t)divide_up(shape->width, t->side);
    t->row_size = shape->width * pixel_size(shape);
    uint64_t count = t->across * divide_up(shape->height, t->side);
    uint64_t strip_size = (uint64_t)t->row_size * MIN(t->side, shape->height);
    if (count > MAX_TILES) {
        return fail(MLSS_E_LIMIT,
                    "the image has %" PRIu64 " tiles, and the limit is %" PRIu64
                    "; choose larger ones, as with --split tiles:32",
                    count, MAX_TILES);
    }
    if (strip_size > MAX_STRIP_SIZE) {
        return fail(MLSS_E_LIMIT,
                    "a row of tiles takes more than the limit of %" PRIu64
                    " MiB; choose smaller ones, as with --split tiles:32",
                    MAX_STRIP_SIZE >> 20);
    }
    t->strip = array_new(strip_size, 1);
    t->hidden = array_new(count, 1);
    return t->strip != NULL && t->hidden != NULL ? MLSS_OK : fail_memory();
}

static mlss_status split_image(tiling *t, const document *doc) {
    TRY(image_open(&t->im, doc->data));
    TRY(lay_out(t));
    /* An encoder picks the colour type to suit the pixels. */
    if (!t->redactable) {
        add_traits(&t->im, doc->traits);
    }
    TRY(image_reader_open(&t->im, &t->reader));
    for (uint32_t y = 0; y < t->im.shape.height; y += t->side) {
        TRY(emit_strip(t, y));
    }
    TRY(emit_properties(t, doc->traits));
    TRY(image_survey(&t->im, doc, t->out));
    if (!t->hides) {
        return MLSS_OK;
    }
    TRY(write_redacted(t));
    return sink_splice(t->out, 0, doc->data.size, buf_view(&t->copy));
}

static mlss_status parse_tiles(const document *doc, sink *out) {
    tiling t = {
        .out = out, .redactable = sink_frame(out) == FRAME_REDACT, .side = (uint32_t)doc->size};
    mlss_status status = split_image(&t, doc);
    image_reader_close(t.reader);
    image_writer_close(t.writer);
    free(t.strip);
    free(t.hidden);
    buf_free(&t.content);
    buf_free(&t.names);
    buf_free(&t.before_pixels);
    buf_free(&t.after_pixels);
    buf_free(&t.copy);
    return status;
}

/* Reads "x,y WxH". What is no tile's label gives zeros. */
static tile read_label(span label) {
    uint32_t numbers[4] = {0};
    for (size_t at = 0, k = 0; at < label.size && k < COUNT_OF(numbers); at++) {
        bool digit = label.data[at] >= '0' && label.data[at] <= '9';
        numbers[k] = digit ? numbers[k] * 10 + (uint32_t)(label.data[at] - '0') : numbers[k];
        k += !digit;
    }
    return (tile){numbers[0], numbers[1], numbers[2], numbers[3]};
}

/* Tiles come row by row, so a run that leaves its row is as wide as the image. */
static void label_run(span data, span first, span last, buf *out) {
    cursor header = cursor_on(data);
    (void)cursor_take(&header, SIZE_AT);
    uint32_t width = cursor_u32(&header);
    uint32_t height = cursor_u32(&header);
    tile from = read_label(first);
    tile to = read_label(last);
    bool properties = to.width == 0;
    bool one_row = properties ? from.y + from.height == height : from.y == to.y;
    uint32_t left = one_row ? from.x : 0;
    uint32_t right = one_row && !properties ? to.x + to.width : width;
    buf_printf(out, "%" PRIu32 ",%" PRIu32 " %" PRIu32 "x%" PRIu32 "%s", left, from.y, right - left,
               (properties ? height : to.y + to.height) - from.y,
               properties ? " and image properties" : "");
}

const splitter tiles_splitter = {
    .name = "tiles",
    .unit = "tile",
    .flags = SPLIT_SHIFTS | SPLIT_IN_PLACE | SPLIT_LISTED | SPLIT_REDACTABLE,
    .default_size = 32,
    .min_size = 1,
    .max_size = 4096,
    .objection = image_objection,
    .parse = parse_tiles,
    .draw = image_preview,
    .label_run = label_run,
};
