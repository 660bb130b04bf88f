/* The chunks of a PNG that can change its look, in a form that does not depend on how the pixels
 * are stored. */
#include "split/tiles/tiles.h"

#include <inttypes.h>
#include <stdio.h>
#include <zlib.h>

#define NOTE_CHUNKS "tEXt zTXt iTXt tIME"
#define STORAGE_CHUNKS "IHDR PLTE IDAT IEND hIST sPLT"
#define COLOUR_CHUNKS "gAMA cHRM sRGB iCCP cICP mDCV cLLI sBIT" /* void after a palette */
#define ANIMATION_CHUNKS "acTL fcTL fdAT"
#define MAX_HARMLESS_SIZE 64 /* too small for a thumbnail */

enum { RECORD_VERBATIM, RECORD_CANONICAL };

/* Programs write these in any order, and it means nothing. */
static const char *const unordered[] = {"bKGD", "eXIf", "pHYs", "sBIT"};

static size_t group_of(const image_chunk *chunk) {
    for (size_t i = 0; i < COUNT_OF(unordered); i++) {
        if (chunk_is(chunk->type, unordered[i])) {
            return i + 1;
        }
    }
    return 0;
}

static size_t count_chunks(const image *im, const char *types) {
    size_t count = 0;
    for (image_chunk chunk = {0}; image_next_chunk(im, &chunk);) {
        count += chunk_is(chunk.type, types);
    }
    return count;
}

/* One walk over the chunks that count. `chunk` starts zeroed. */
typedef struct walk {
    const image *im;
    bool redactable, one_density, one_profile;
    image_chunk chunk;
} walk;

static walk walk_start(const image *im, bool redactable) {
    return (walk){.im = im,
                  .redactable = redactable,
                  .one_density = count_chunks(im, "pHYs") == 1,
                  .one_profile = count_chunks(im, "iCCP") == 1};
}

static bool counts(const walk *w) {
    const image_chunk *chunk = &w->chunk;
    if (chunk_is(chunk->type, "pHYs")) {
        const uint8_t *data = chunk->data.data;
        return !w->one_density || chunk->data.size != 9 || memcmp(data, data + 4, 4) != 0;
    }
    /* Apple's iDOT holds offsets into the compressed pixels, which a redaction must not keep. */
    return !chunk_is(chunk->type, NOTE_CHUNKS " " STORAGE_CHUNKS) &&
           chunk->whole.data != w->im->transparency.whole.data &&
           !(w->redactable && chunk_is(chunk->type, "iDOT"));
}

static bool walk_next(walk *w) {
    while (image_next_chunk(w->im, &w->chunk)) {
        if (counts(w)) {
            return true;
        }
    }
    return false;
}

static chunk_place place_of(const image_chunk *chunk) {
    bool matters = chunk->place == AFTER_PIXELS || chunk_is(chunk->type, COLOUR_CHUNKS);
    return matters ? chunk->place : BEFORE_PALETTE;
}

/* ---- Canonical forms. Each is false for an invalid chunk. -------------------------------- */

static void add_u16(buf *out, unsigned value) {
    buf_u8(out, (uint8_t)(value >> 8));
    buf_u8(out, (uint8_t)value);
}

static bool canonical_background(const image *im, const image_chunk *chunk, uint8_t rgb[6]) {
    span data = chunk->data;
    bool indexed = (im->shape.colour & COLOUR_PALETTE) != 0;
    bool coloured = (im->shape.colour & COLOUR_RGB) != 0;
    unsigned top = (1U << im->shape.depth) - 1;
    if (data.size != (indexed    ? 1U
                      : coloured ? 6U
                                 : 2U) ||
        (im->palette.whole.size > 0 && chunk->place == BEFORE_PALETTE) ||
        (indexed && (data.data[0] >= im->palette.data.size / 3 || data.data[0] > top))) {
        return false;
    }
    for (size_t i = 0; i < 3; i++) {
        unsigned value = indexed ? im->palette.data.data[3 * (size_t)data.data[0] + i]
                                 : load_u16(data.data + (coloured ? 2 * i : 0));
        if (!indexed && value > top) {
            return false;
        }
        value *= indexed ? 257 : 65535 / top;
        rgb[2 * i] = (uint8_t)(value >> 8);
        rgb[2 * i + 1] = (uint8_t)value;
    }
    return true;
}

static bool canonical_bits(const image *im, const image_chunk *chunk, uint8_t rgba[4]) {
    span data = chunk->data;
    size_t colours = (im->shape.colour & COLOUR_RGB) != 0 ? 3 : 1;
    bool alpha = (im->shape.colour & COLOUR_ALPHA) != 0;
    unsigned depth = (im->shape.colour & COLOUR_PALETTE) != 0 ? 8 : im->shape.depth;
    if (data.size != colours + alpha) {
        return false;
    }
    for (size_t i = 0; i < data.size; i++) {
        if (data.data[i] == 0 || data.data[i] > depth) {
            return false;
        }
    }
    for (size_t i = 0; i < 3; i++) {
        rgba[i] = data.data[i % colours];
    }
    rgba[3] = alpha && data.data[colours] < depth ? data.data[colours] : 0;
    return true;
}

/* libpng ignores a profile in a chunk of under 92 bytes, or one that overruns its zlib window. */
static bool canonical_profile(span data, buf *out) {
    const uint8_t *name_end = data.size >= 92 ? memchr(data.data, 0, 80) : NULL;
    if (name_end == NULL || name_end == data.data || name_end[1] != 0) {
        return false;
    }
    span packed = span_of(name_end + 2, data.size - (size_t)(name_end + 2 - data.data));
    unsigned window = packed.data[0] >> 4;
    return inflate_whole(packed, out) && (window == 7 || out->size <= (size_t)256 << window);
}

static bool canonical_form(const walk *w, buf *out) {
    const image_chunk *chunk = &w->chunk;
    uint8_t fixed[6];
    if (chunk_is(chunk->type, "bKGD") && canonical_background(w->im, chunk, fixed)) {
        buf_add(out, fixed, 6);
        return true;
    }
    if (chunk_is(chunk->type, "sBIT") && canonical_bits(w->im, chunk, fixed)) {
        buf_add(out, fixed, 4);
        return true;
    }
    return chunk_is(chunk->type, "iCCP") && w->one_profile && canonical_profile(chunk->data, out);
}

/* ---- The block --------------------------------------------------------------------------- */

static void add_record(buf *out, span type, chunk_place place, uint8_t form, span data) {
    buf_span(out, type);
    buf_u8(out, (uint8_t)place);
    buf_u8(out, form);
    buf_string(out, data);
}

/* Returns whether the record can be understood only with IHDR, PLTE and tRNS. */
static bool add_chunk(const walk *w, buf *out) {
    const image_chunk *chunk = &w->chunk;
    buf form = {0};
    bool canonical = canonical_form(w, &form);
    add_record(out, chunk->type, place_of(chunk), canonical ? RECORD_CANONICAL : RECORD_VERBATIM,
               canonical ? buf_view(&form) : chunk->data);
    if (chunk_is(chunk->type, "iCCP")) {
        /* A profile for colour is void in a grey image, and the other way round. */
        buf_u8(out, (w->im->shape.colour & COLOUR_RGB) != 0);
    }
    out->failed |= form.failed;
    buf_free(&form);
    return !canonical && chunk_is(chunk->type, "bKGD sBIT tRNS " ANIMATION_CHUNKS);
}

mlss_status image_properties(const image *im, bool redactable, buf *out) {
    const walk start = walk_start(im, redactable);
    bool needs_storage = false;
    for (size_t group = 0; group <= COUNT_OF(unordered); group++) {
        for (walk w = start; walk_next(&w);) {
            needs_storage |= group_of(&w.chunk) == group && add_chunk(&w, out);
        }
    }
    const image_chunk *storage[] = {&im->header, &im->palette, &im->transparency};
    for (size_t i = 0; needs_storage && i < COUNT_OF(storage); i++) {
        if (storage[i]->whole.size > 0) {
            add_record(out, storage[i]->type, BEFORE_PALETTE, RECORD_VERBATIM, storage[i]->data);
        }
    }
    if (im->trailer.size > 0) {
        add_record(out, span_text("IEND"), AFTER_PIXELS, RECORD_VERBATIM, im->trailer);
    }
    return buf_status(out);
}

static const struct {
    const char *types, *name;
} kinds[] = {{"gAMA", "gamma"},
             {"cHRM", "chromaticities"},
             {"sRGB", "sRGB intent"},
             {"iCCP", "colour profile"},
             {"cICP mDCV cLLI", "video colour space"},
             {"sBIT", "significant bits"},
             {"bKGD", "background"},
             {"pHYs", "pixel shape"},
             {"eXIf", "Exif"},
             {ANIMATION_CHUNKS, "animation"},
             {"IEND", "data after the end"},
             {NULL, "other chunks"}};

void image_describe_properties(span records, buf *traits, buf *names) {
    uint32_t checksums[COUNT_OF(kinds)] = {0};
    bool present[COUNT_OF(kinds)] = {false};
    for (cursor c = cursor_on(records); cursor_more(&c);) {
        span type = cursor_take(&c, 4);
        (void)cursor_take(&c, 2);
        (void)cursor_string(&c);
        (void)cursor_take(&c, chunk_is(type, "iCCP"));
        size_t k = 0;
        while (kinds[k].types != NULL && !chunk_is(type, kinds[k].types)) {
            k++;
        }
        checksums[k] =
            (uint32_t)crc32_z(checksums[k], type.data, (size_t)(c.rest.data - type.data));
        present[k] |= !chunk_is(type, "IHDR PLTE");
    }
    for (size_t k = 0; k < COUNT_OF(kinds); k++) {
        char text[32];
        (void)snprintf(text, sizeof text, "checksum %08" PRIx32, checksums[k]);
        traits_add(traits, kinds[k].name, present[k] ? text : "none");
        if (present[k]) {
            buf_printf(names, "%s%s", names->size > 0 ? ", " : "", kinds[k].name);
        }
    }
}

/* ---- The same properties in a redacted copy ---------------------------------------------- */

static uint32_t tiff_integer(span tiff, uint64_t offset, size_t size) {
    uint32_t value = 0;
    for (size_t i = 0; i < size; i++) {
        value = value << 8 | tiff.data[offset + (tiff.data[0] == 'M' ? i : size - 1 - i)];
    }
    return value;
}

/* A thumbnail is a second directory, or a JPEG anywhere, as in a maker's note. */
static bool may_hold_thumbnail(span tiff) {
    if (tiff.size < 8 || memmem(tiff.data, tiff.size, "\xFF\xD8\xFF", 3) != NULL) {
        return true;
    }
    uint64_t directory = tiff_integer(tiff, 4, 4);
    if (directory + 2 > tiff.size) {
        return true;
    }
    uint64_t link = directory + 2 + 12 * (uint64_t)tiff_integer(tiff, directory, 2);
    return link + 4 > tiff.size || tiff_integer(tiff, link, 4) != 0;
}

static mlss_status refuse_redaction(const char *what, span type) {
    return fail(MLSS_E_FORMAT,
                "cannot redact this image: %s (%.4s) is signed, and could show what is hidden; "
                "ask the signer to save the image without it and sign again",
                what, (const char *)type.data);
}

static mlss_status check_harmless(const image_chunk *chunk) {
    if (chunk_is(chunk->type, ANIMATION_CHUNKS)) {
        return refuse_redaction("its animation", chunk->type);
    }
    if (chunk_is(chunk->type, "eXIf")) {
        return may_hold_thumbnail(chunk->data) ? refuse_redaction("an Exif thumbnail", chunk->type)
                                               : MLSS_OK;
    }
    if (chunk->data.size > MAX_HARMLESS_SIZE && !chunk_is(chunk->type, "iCCP")) {
        return refuse_redaction("a chunk of unknown content", chunk->type);
    }
    return MLSS_OK;
}

/* Fills in the length of the chunk that begins at `start`, and appends its CRC. */
static mlss_status close_chunk(buf *out, size_t start) {
    TRY(buf_status(out));
    size_t length = out->size - start - 8;
    for (size_t i = 0; i < 4; i++) {
        out->data[start + i] = (uint8_t)(length >> (24 - 8 * i));
    }
    buf_u32(out, (uint32_t)crc32_z(0, out->data + start + 4, length + 4));
    return MLSS_OK;
}

static bool convert_chunk(const image *im, const image_chunk *chunk, const image_shape *shape,
                          buf *data) {
    size_t colours = (shape->colour & COLOUR_RGB) != 0 ? 3 : 1;
    uint8_t form[6];
    if (chunk_is(chunk->type, "bKGD") && canonical_background(im, chunk, form)) {
        for (size_t i = 0; i < colours; i++) {
            add_u16(data, load_u16(form + 2 * i) >> (16 - shape->depth));
        }
    } else if (chunk_is(chunk->type, "sBIT") && canonical_bits(im, chunk, form)) {
        buf_add(data, form, colours);
        if ((shape->colour & COLOUR_ALPHA) != 0) {
            buf_u8(data, form[3] != 0 ? form[3] : shape->depth);
        }
    } else {
        buf_span(data, chunk->data);
        return !chunk_is(chunk->type, "bKGD sBIT tRNS");
    }
    return true;
}

static mlss_status copy_chunk(const image *im, const image_chunk *chunk, const image_shape *shape,
                              buf *out) {
    TRY(check_harmless(chunk));
    size_t start = out->size;
    buf_u32(out, 0);
    buf_span(out, chunk->type);
    bool valid = convert_chunk(im, chunk, shape, out) && place_of(chunk) != BEFORE_PIXELS;
    TRY(close_chunk(out, start));
    if (!valid) {
        return fail(MLSS_E_FORMAT,
                    "cannot redact this image: its %.4s chunk is signed, but invalid or out of "
                    "place; ask the signer to save the image anew and sign again",
                    (const char *)chunk->type.data);
    }
    return buf_status(out);
}

mlss_status image_copy_properties(const image *im, const image_shape *shape, buf *before_pixels,
                                  buf *after_pixels) {
    if (im->trailer.size > 0) {
        return refuse_redaction("the data after its end", span_text("IEND"));
    }
    for (walk w = walk_start(im, true); walk_next(&w);) {
        buf *out = w.chunk.place == AFTER_PIXELS ? after_pixels : before_pixels;
        TRY(copy_chunk(im, &w.chunk, shape, out));
    }
    return MLSS_OK;
}
