/* Rows of pixels in and out of libpng. It sees no ancillary chunk and transforms no sample. Every
 * call into it stands in a small function of its own, for its errors arrive by longjmp. */
#include "base/library.h"
#include "split/tiles/tiles.h"

#include <png.h>
#include <stdlib.h>

#define PASSES 7
#define END_CHUNK "\0\0\0\0IEND\xAE\x42\x60\x82"

#define CALLS(X)                                                                                   \
    X(png_create_info_struct)                                                                      \
    X(png_create_read_struct_2)                                                                    \
    X(png_create_write_struct_2)                                                                   \
    X(png_destroy_read_struct)                                                                     \
    X(png_destroy_write_struct)                                                                    \
    X(png_error)                                                                                   \
    X(png_get_io_ptr)                                                                              \
    X(png_get_mem_ptr)                                                                             \
    X(png_longjmp)                                                                                 \
    X(png_read_info)                                                                               \
    X(png_read_row)                                                                                \
    X(png_set_IHDR)                                                                                \
    X(png_set_benign_errors)                                                                       \
    X(png_set_check_for_invalid_index)                                                             \
    X(png_set_longjmp_fn)                                                                          \
    X(png_set_read_fn)                                                                             \
    X(png_set_sig_bytes)                                                                           \
    X(png_set_user_limits)                                                                         \
    X(png_set_write_fn)                                                                            \
    X(png_start_read_image)                                                                        \
    X(png_write_end)                                                                               \
    X(png_write_info)                                                                              \
    X(png_write_row)

static struct { CALLS(LIBRARY_POINTER) } call = {CALLS(LIBRARY_ADDRESS)};
static const char *const names[] = {CALLS(LIBRARY_NAME) NULL};
static const library libpng = {MLSS_PNG_SONAME, names, &call};

#define JUMP_BUFFER(png) (*call.png_set_longjmp_fn(png, longjmp, sizeof(jmp_buf)))

typedef struct codec {
    png_structp png;
    png_infop info;
    bool starved; /* an allocation failed */
} codec;

static void on_error(png_structp png, png_const_charp message) {
    set_error("damaged PNG: %s", message);
    call.png_longjmp(png, 1);
}

static void on_warning(png_structp png, png_const_charp message) {
    (void)png;
    (void)message;
}

static png_voidp on_allocate(png_structp png, png_alloc_size_t size) {
    void *memory = malloc(size);
    ((codec *)call.png_get_mem_ptr(png))->starved |= memory == NULL;
    return memory;
}

static void on_free(png_structp png, png_voidp memory) {
    (void)png;
    free(memory);
}

static mlss_status codec_failure(const codec *c) {
    return c->starved ? fail_memory() : MLSS_E_FORMAT;
}

/* ---- Reading ----------------------------------------------------------------------------- */

typedef struct decoder {
    codec codec;
    cursor parts[4]; /* the file as libpng gets to see it */
    size_t part;
} decoder;

/* An interlaced image has a decoder for each pass, each at its own place in the one stream. That
 * inflates the pixels about twice, and saves holding the whole image. */
struct image_reader {
    const image *im;
    decoder decoders[PASSES];
    uint8_t *stored;         /* a row as the file has it */
    uint8_t colours[256][4]; /* for a palette, or grey of up to 8 bits */
    size_t colour_count;     /* 0 for other images */
    uint32_t y;
};

static void on_read(png_structp png, png_bytep data, size_t size) {
    decoder *d = call.png_get_io_ptr(png);
    while (d->part + 1 < COUNT_OF(d->parts) && !cursor_more(&d->parts[d->part])) {
        d->part++;
    }
    span taken = cursor_take(&d->parts[d->part], size);
    if (taken.size < size) {
        call.png_error(png, "the pixels are cut short");
    }
    memcpy(data, taken.data, size);
}

static mlss_status decoder_open(decoder *d, const image *im) {
    codec *c = &d->codec;
    d->parts[0] = cursor_on(im->header.whole);
    d->parts[1] = cursor_on(im->palette.whole);
    d->parts[2] = cursor_on(im->pixels);
    d->parts[3] = cursor_on(span_of(END_CHUNK, sizeof END_CHUNK - 1));
    c->png = call.png_create_read_struct_2(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning, c,
                                           on_allocate, on_free);
    c->info = call.png_create_info_struct(c->png);
    if (c->info == NULL) {
        return fail_memory();
    }
    if (setjmp(JUMP_BUFFER(c->png)) != 0) {
        return codec_failure(c);
    }
    call.png_set_read_fn(c->png, d, on_read);
    call.png_set_sig_bytes(c->png, 8);
    call.png_set_user_limits(c->png, MAX_IMAGE_SIDE, MAX_IMAGE_SIDE);
    /* Benign errors are such as a wrong Adler-32, or pixels past the last row. */
    call.png_set_benign_errors(c->png, 0);
    call.png_set_check_for_invalid_index(c->png, 0);
    call.png_read_info(c->png, c->info);
    call.png_start_read_image(c->png);
    return MLSS_OK;
}

/* Leaves the last of the rows in `stored`. */
static mlss_status decoder_rows(decoder *d, uint32_t count, uint8_t *stored) {
    if (setjmp(JUMP_BUFFER(d->codec.png)) != 0) {
        return codec_failure(&d->codec);
    }
    for (uint32_t i = 0; i < count; i++) {
        call.png_read_row(d->codec.png, i + 1 == count ? stored : NULL, NULL);
    }
    return MLSS_OK;
}

static uint32_t pass_width(const image *im, int pass) {
    return PNG_PASS_COLS(im->shape.width, pass);
}

static uint32_t pass_height(const image *im, int pass) {
    return pass_width(im, pass) > 0 ? PNG_PASS_ROWS(im->shape.height, pass) : 0;
}

uint64_t image_stored_size(const image *im) {
    uint8_t colour = im->shape.colour;
    uint64_t samples = (colour & ~COLOUR_ALPHA) == COLOUR_RGB ? 3U : 1U;
    uint64_t bits = (samples + ((colour & COLOUR_ALPHA) != 0)) * im->shape.depth;
    if (!im->interlaced) {
        return (1 + divide_up(im->shape.width * bits, 8)) * im->shape.height;
    }
    uint64_t size = 0;
    for (int pass = 0; pass < PASSES; pass++) {
        size += (1 + divide_up(pass_width(im, pass) * bits, 8)) * pass_height(im, pass);
    }
    return size;
}

static void list_colours(image_reader *r) {
    const image *im = r->im;
    span alpha = im->transparency.data;
    if ((im->shape.colour & COLOUR_PALETTE) != 0) {
        r->colour_count = im->palette.data.size / 3;
        for (size_t i = 0; i < r->colour_count; i++) {
            memcpy(r->colours[i], im->palette.data.data + 3 * i, 3);
            r->colours[i][3] = i < alpha.size ? alpha.data[i] : 0xFF;
        }
    } else if (im->shape.colour == 0 && im->shape.depth <= 8) {
        size_t top = ((size_t)1 << im->shape.depth) - 1;
        r->colour_count = top + 1;
        for (size_t i = 0; i <= top; i++) {
            memset(r->colours[i], (int)(i * 255 / MAX(top, 1)), 3);
            r->colours[i][3] = alpha.size > 0 && load_u16(alpha.data) == i ? 0 : 0xFF;
        }
    }
}

static mlss_status reader_start(image_reader *r) {
    const image *im = r->im;
    list_colours(r);
    r->stored = array_new(im->shape.width, pixel_size(&im->shape));
    if (r->stored == NULL) {
        return fail_memory();
    }
    if (!im->interlaced) {
        return decoder_open(&r->decoders[0], im);
    }
    uint32_t earlier_rows = 0;
    for (int pass = 0; pass < PASSES; pass++) {
        if (pass_height(im, pass) > 0) {
            TRY(decoder_open(&r->decoders[pass], im));
            TRY(decoder_rows(&r->decoders[pass], earlier_rows, NULL));
            earlier_rows += pass_height(im, pass);
        }
    }
    return MLSS_OK;
}

mlss_status image_reader_open(const image *im, image_reader **out) {
    TRY(library_load(&libpng));
    *out = array_new(1, sizeof **out);
    if (*out == NULL) {
        return fail_memory();
    }
    (*out)->im = im;
    return reader_start(*out);
}

static mlss_status expand_indexed(const image_reader *r, size_t count, uint8_t *out, size_t step) {
    unsigned depth = r->im->shape.depth;
    unsigned mask = (1U << depth) - 1;
    unsigned highest = 0;
    const uint8_t *in = r->stored;
    for (size_t x = 0, bit = 0; x < count; x++, bit += depth) {
        unsigned index = (unsigned)in[bit / 8] >> (8 - depth - bit % 8) & mask;
        highest = MAX(highest, index);
        memcpy(out + x * step, r->colours[index], 4);
    }
    if (highest >= r->colour_count) {
        return fail(MLSS_E_FORMAT, "damaged PNG: a pixel has colour %u, which its palette lacks",
                    highest);
    }
    return MLSS_OK;
}

/* Inlined for each `size` of a sample, which makes the copies plain moves. */
static inline void expand_direct(const image_reader *r, size_t count, uint8_t *out, size_t step,
                                 size_t size) {
    size_t next = (r->im->shape.colour & COLOUR_RGB) != 0 ? size : 0;
    size_t colour_size = size + 2 * next;
    bool alpha = (r->im->shape.colour & COLOUR_ALPHA) != 0;
    span stated = r->im->transparency.data;
    uint8_t key[6] = {0};
    for (size_t i = 0; i < MIN(stated.size / 2, 3); i++) {
        memcpy(key + i * size, stated.data + 2 * i + 2 - size, size);
    }
    const uint8_t *in = r->stored;
    for (size_t x = 0; x < count; x++, out += step, in += colour_size + (alpha ? size : 0)) {
        memcpy(out, in, size);
        memcpy(out + size, in + next, size);
        memcpy(out + 2 * size, in + 2 * next, size);
        if (alpha) {
            memcpy(out + 3 * size, in + colour_size, size);
        } else {
            bool clear = stated.size > 0 && memcmp(in, key, colour_size) == 0;
            memset(out + 3 * size, clear ? 0 : 0xFF, size);
        }
    }
}

/* Decodes `count` pixels to every `spacing`th place of `out`. */
static mlss_status read_pixels(image_reader *r, decoder *d, size_t count, uint8_t *out,
                               size_t spacing) {
    const image_shape *shape = &r->im->shape;
    size_t step = spacing * pixel_size(shape);
    if (!r->im->interlaced && shape->colour == (COLOUR_RGB | COLOUR_ALPHA)) {
        return decoder_rows(d, 1, out);
    }
    TRY(decoder_rows(d, 1, r->stored));
    if (r->colour_count > 0) {
        return expand_indexed(r, count, out, step);
    }
    if (shape->depth == 16) {
        expand_direct(r, count, out, step, 2);
    } else {
        expand_direct(r, count, out, step, 1);
    }
    return MLSS_OK;
}

mlss_status image_read_row(image_reader *reader, uint8_t *row) {
    const image *im = reader->im;
    uint32_t y = reader->y++;
    if (!im->interlaced) {
        return read_pixels(reader, &reader->decoders[0], im->shape.width, row, 1);
    }
    for (int pass = 0; pass < PASSES; pass++) {
        if (PNG_ROW_IN_INTERLACE_PASS(y, pass) && pass_width(im, pass) > 0) {
            uint8_t *first = row + (size_t)PNG_PASS_START_COL(pass) * pixel_size(&im->shape);
            TRY(read_pixels(reader, &reader->decoders[pass], pass_width(im, pass), first,
                            (size_t)PNG_PASS_COL_OFFSET(pass)));
        }
    }
    return MLSS_OK;
}

void image_reader_close(image_reader *reader) {
    if (reader == NULL) {
        return;
    }
    for (size_t pass = 0; pass < PASSES; pass++) {
        codec *c = &reader->decoders[pass].codec;
        call.png_destroy_read_struct(&c->png, &c->info, NULL);
    }
    free(reader->stored);
    free(reader);
}

/* ---- Writing ----------------------------------------------------------------------------- */

struct image_writer {
    codec codec;
    image_shape shape;
    buf *file;
};

static void on_write(png_structp png, png_bytep data, size_t size) {
    buf_add(call.png_get_io_ptr(png), data, size);
}

static void on_flush(png_structp png) {
    (void)png;
}

static mlss_status writer_start(image_writer *w) {
    codec *c = &w->codec;
    c->png = call.png_create_write_struct_2(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning, c,
                                            on_allocate, on_free);
    c->info = call.png_create_info_struct(c->png);
    if (c->info == NULL) {
        return fail_memory();
    }
    if (setjmp(JUMP_BUFFER(c->png)) != 0) {
        return codec_failure(c);
    }
    call.png_set_write_fn(c->png, w->file, on_write, on_flush);
    call.png_set_user_limits(c->png, MAX_IMAGE_SIDE, MAX_IMAGE_SIDE);
    call.png_set_IHDR(c->png, c->info, w->shape.width, w->shape.height, w->shape.depth,
                      w->shape.colour, PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT,
                      PNG_FILTER_TYPE_DEFAULT);
    call.png_write_info(c->png, c->info);
    return MLSS_OK;
}

mlss_status image_writer_open(const image_shape *shape, span before_pixels, buf *file,
                              image_writer **out) {
    TRY(library_load(&libpng));
    *out = array_new(1, sizeof **out);
    if (*out == NULL) {
        return fail_memory();
    }
    **out = (image_writer){.shape = *shape, .file = file};
    TRY(writer_start(*out));
    buf_span(file, before_pixels);
    return MLSS_OK;
}

/* Drops the samples that the colour type lacks. */
static void pack_row(const image_shape *shape, uint8_t *row) {
    size_t size = sample_size(shape);
    size_t colour_size = (shape->colour & COLOUR_RGB) != 0 ? 3 * size : size;
    size_t alpha_size = (shape->colour & COLOUR_ALPHA) != 0 ? size : 0;
    uint8_t *out = row;
    for (size_t x = 0; x < shape->width; x++, row += 4 * size) {
        memmove(out, row, colour_size);
        memmove(out + colour_size, row + 3 * size, alpha_size);
        out += colour_size + alpha_size;
    }
}

mlss_status image_write_row(image_writer *writer, uint8_t *row) {
    pack_row(&writer->shape, row);
    if (setjmp(JUMP_BUFFER(writer->codec.png)) != 0) {
        return codec_failure(&writer->codec);
    }
    call.png_write_row(writer->codec.png, row);
    return buf_status(writer->file);
}

mlss_status image_writer_finish(image_writer *writer, span after_pixels) {
    if (setjmp(JUMP_BUFFER(writer->codec.png)) != 0) {
        return codec_failure(&writer->codec);
    }
    call.png_write_end(writer->codec.png, NULL);
    TRY(buf_status(writer->file));
    writer->file->size -= sizeof END_CHUNK - 1; /* the other chunks go before it */
    buf_span(writer->file, after_pixels);
    buf_add(writer->file, END_CHUNK, sizeof END_CHUNK - 1);
    return buf_status(writer->file);
}

void image_writer_close(image_writer *writer) {
    if (writer != NULL) {
        call.png_destroy_write_struct(&writer->codec.png, &writer->codec.info);
        free(writer);
    }
}
