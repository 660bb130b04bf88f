/* The structure of a PNG file. libpng passes over many a chunk that is invalid or out of place,
 * where another decoder honours it, so every decision about chunks is taken here. */
#include "split/tiles/tiles.h"

#include <inttypes.h>

#define ZLIB_CONST
#include <zlib.h>

#define SIGNATURE "\x89PNG\r\n\x1a\n"
#define MAX_INFLATED_SIZE ((size_t)16 << 20)

bool chunk_is(span type, const char *types) {
    for (; memcmp(type.data, types, 4) != 0; types += 5) {
        if (types[4] == 0) {
            return false;
        }
    }
    return true;
}

/* Reads the chunk that follows `chunk`. */
static bool take_chunk(cursor *c, image_chunk *chunk) {
    if (chunk->place == BEFORE_PALETTE && chunk->type.size > 0 && chunk_is(chunk->type, "PLTE")) {
        chunk->place = BEFORE_PIXELS;
    }
    const uint8_t *start = c->rest.data;
    uint32_t length = cursor_u32(c);
    chunk->type = cursor_take(c, 4);
    chunk->data = cursor_take(c, length);
    (void)cursor_u32(c);
    if (c->failed) {
        return false;
    }
    chunk->whole = span_of(start, chunk->data.size + 12);
    if (chunk_is(chunk->type, "IDAT")) {
        chunk->place = AFTER_PIXELS;
    }
    return true;
}

bool image_next_chunk(const image *im, image_chunk *chunk) {
    cursor c = cursor_on(im->chunks);
    if (chunk->whole.size > 0) {
        (void)cursor_take(&c, (size_t)(chunk->whole.data - im->chunks.data) + chunk->whole.size);
    }
    return take_chunk(&c, chunk);
}

bool inflate_whole(span packed, buf *out) {
    z_stream z = {.next_in = packed.data, .avail_in = (uInt)packed.size};
    int result = inflateInit(&z);
    while (result == Z_OK && z.total_out <= MAX_INFLATED_SIZE) {
        uint8_t piece[4096];
        z.next_out = piece;
        z.avail_out = sizeof piece;
        result = inflate(&z, Z_NO_FLUSH);
        buf_add(out, piece, sizeof piece - z.avail_out);
    }
    (void)inflateEnd(&z);
    out->failed |= result == Z_MEM_ERROR;
    return result == Z_STREAM_END && z.avail_in == 0 && z.total_out <= MAX_INFLATED_SIZE;
}

static mlss_status check_chunk(const image_chunk *chunk, size_t offset) {
    for (size_t i = 0; i < 4; i++) {
        uint8_t letter = chunk->type.data[i] | 0x20;
        if (letter < 'a' || letter > 'z') {
            return fail(MLSS_E_FORMAT, "damaged PNG: the chunk at byte %zu has no valid type",
                        offset);
        }
    }
    cursor stored = cursor_on(span_of(chunk->whole.data + chunk->whole.size - 4, 4));
    if (crc32_z(0, chunk->type.data, chunk->data.size + 4) != cursor_u32(&stored)) {
        return fail(MLSS_E_FORMAT, "damaged PNG: CRC error in the %.4s chunk at byte %zu",
                    (const char *)chunk->type.data, offset);
    }
    return MLSS_OK;
}

static mlss_status refuse_chunk(const image_chunk *chunk) {
    return fail(MLSS_E_FORMAT, "damaged PNG: the %.4s chunk is invalid or out of place",
                (const char *)chunk->type.data);
}

static bool depth_suits_colour(unsigned depth, unsigned colour) {
    bool whole_bytes = depth == 8 || depth == 16;
    bool packed = depth == 1 || depth == 2 || depth == 4;
    switch (colour) {
    case 0:
        return whole_bytes || packed;
    case COLOUR_RGB | COLOUR_PALETTE:
        return depth == 8 || packed;
    default:
        return whole_bytes && (colour & ~(unsigned)(COLOUR_RGB | COLOUR_ALPHA)) == 0;
    }
}

static mlss_status take_header(image *im, const image_chunk *chunk) {
    image_shape *shape = &im->shape;
    cursor c = cursor_on(chunk->data);
    shape->width = cursor_u32(&c);
    shape->height = cursor_u32(&c);
    shape->depth = cursor_u8(&c);
    shape->colour = cursor_u8(&c);
    uint8_t compression = cursor_u8(&c);
    uint8_t filter = cursor_u8(&c);
    uint8_t interlace = cursor_u8(&c);
    if (!chunk_is(chunk->type, "IHDR") || !cursor_done(&c) || shape->width == 0 ||
        shape->height == 0 || !depth_suits_colour(shape->depth, shape->colour) ||
        compression != 0 || filter != 0 || interlace > 1) {
        return refuse_chunk(chunk);
    }
    if (MAX(shape->width, shape->height) > MAX_IMAGE_SIDE ||
        (uint64_t)shape->width * shape->height > MAX_PIXELS) {
        return fail(MLSS_E_LIMIT,
                    "the image has %" PRIu32 "x%" PRIu32 " pixels, and the limit is %d million, "
                    "with %d to a side; use --split bytes",
                    shape->width, shape->height, MAX_PIXELS / 1000000, MAX_IMAGE_SIDE);
    }
    im->interlaced = interlace == 1;
    im->header = *chunk;
    return MLSS_OK;
}

static bool take_palette(image *im, const image_chunk *chunk) {
    size_t size = chunk->data.size;
    im->palette = *chunk;
    return chunk->place == BEFORE_PALETTE && im->transparency.whole.size == 0 &&
           (im->shape.colour & COLOUR_RGB) != 0 && size > 0 && size <= 3 * 256 && size % 3 == 0;
}

static bool take_transparency(image *im, const image_chunk *chunk) {
    if (chunk->place == AFTER_PIXELS || im->transparency.whole.size > 0) {
        return false;
    }
    im->transparency = *chunk;
    span data = chunk->data;
    if ((im->shape.colour & COLOUR_PALETTE) != 0) {
        return data.size <= MIN(im->palette.data.size / 3, (size_t)1 << im->shape.depth);
    }
    bool valid = data.size == (im->shape.colour == COLOUR_RGB ? 6U : 2U);
    for (size_t at = 0; valid && at < data.size; at += 2) {
        valid = load_u16(data.data + at) >> im->shape.depth == 0;
    }
    return valid;
}

static bool take_pixels(image *im, const image_chunk *chunk) {
    if (im->pixels.size == 0) {
        im->pixels = chunk->whole;
        return (im->shape.colour & COLOUR_PALETTE) == 0 || im->palette.whole.size > 0;
    }
    bool adjacent = im->pixels.data + im->pixels.size == chunk->whole.data;
    im->pixels.size += chunk->whole.size;
    return adjacent;
}

static bool take_body_chunk(image *im, const image_chunk *chunk) {
    if (chunk_is(chunk->type, "IDAT")) {
        return take_pixels(im, chunk);
    }
    if (chunk_is(chunk->type, "PLTE")) {
        return take_palette(im, chunk);
    }
    if (chunk_is(chunk->type, "tRNS") && (im->shape.colour & COLOUR_ALPHA) == 0) {
        return take_transparency(im, chunk);
    }
    if (chunk_is(chunk->type, "IEND")) {
        return im->pixels.size > 0 && chunk->data.size == 0;
    }
    return (chunk->type.data[0] & 0x20) != 0; /* a decoder may pass over it */
}

mlss_status image_open(image *im, span file) {
    *im = (image){0};
    cursor c = cursor_on(file);
    if (!span_equal(cursor_take(&c, 8), span_text(SIGNATURE))) {
        return fail(MLSS_E_FORMAT, "not a PNG image: it does not start with the PNG signature");
    }
    im->chunks = c.rest;
    image_chunk chunk = {0};
    do {
        size_t offset = file.size - c.rest.size;
        if (!take_chunk(&c, &chunk)) {
            return fail(MLSS_E_FORMAT, "damaged PNG: it is cut short in the chunk at byte %zu",
                        offset);
        }
        TRY(check_chunk(&chunk, offset));
        if (im->header.whole.size == 0) {
            TRY(take_header(im, &chunk));
        } else if (!take_body_chunk(im, &chunk)) {
            return refuse_chunk(&chunk);
        }
    } while (!chunk_is(chunk.type, "IEND"));
    im->trailer = c.rest;
    im->chunks.size -= c.rest.size;
    return MLSS_OK;
}
