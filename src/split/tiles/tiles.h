/* What the files of the `tiles` splitter share. docs/format/split/tiles.md gives the blocks. */
#ifndef MLSS_SPLIT_TILES_TILES_H
#define MLSS_SPLIT_TILES_TILES_H

#include "split/split.h"

#define MAX_PIXELS 600000000
#define MAX_IMAGE_SIDE 1000000

enum { COLOUR_PALETTE = 1, COLOUR_RGB = 2, COLOUR_ALPHA = 4 }; /* the bits of a colour type */

typedef struct image_shape {
    uint32_t width, height;
    uint8_t depth, colour;
} image_shape;

/* A decoded pixel is red, green, blue and alpha, each of this many bytes, big-endian. */
static inline size_t sample_size(const image_shape *shape) {
    return shape->depth == 16 ? 2 : 1;
}

static inline size_t pixel_size(const image_shape *shape) {
    return 4 * sample_size(shape);
}

static inline unsigned load_u16(const uint8_t *p) {
    return (unsigned)p[0] << 8 | p[1];
}

/* ---- chunks.c: the structure of a file --------------------------------------------- */

typedef enum chunk_place { BEFORE_PALETTE, BEFORE_PIXELS, AFTER_PIXELS } chunk_place;

typedef struct image_chunk {
    span whole; /* with its length, type and CRC */
    span type, data;
    chunk_place place;
} image_chunk;

/* Borrows the bytes of a file whose chunks are complete, in a valid order, and pass their CRCs. */
typedef struct image {
    image_shape shape;
    bool interlaced;
    image_chunk header, palette, transparency; /* the last two may be empty */
    span chunks;                               /* from IHDR to IEND */
    span pixels;                               /* the IDAT chunks, whole */
    span trailer;                              /* what follows IEND */
} image;

mlss_status image_open(image *im, span file);

/* Steps through the chunks. `chunk` starts zeroed. */
bool image_next_chunk(const image *im, image_chunk *chunk);

/* `types` is one type, or several with a space between. */
bool chunk_is(span type, const char *types);

/* Appends at most 16 MiB, and is false unless `packed` is exactly one zlib stream. It marks `out`
 * as failed when memory runs out. */
bool inflate_whole(span packed, buf *out);

/* ---- survey.c: what no block holds ------------------------------------------------- */

/* Adds the traits of the text, and TRAIT_IRREGULAR where it is due. */
mlss_status image_survey(const image *im, const document *doc, sink *out);

const char *image_objection(span signed_traits, span current, mlss_verdict verdict);

/* ---- properties.c: what changes the look, besides the pixels ----------------------- */

/* Appends nothing if the image has no such properties. */
mlss_status image_properties(const image *im, bool redactable, buf *out);

/* Adds a trait for each kind of property in `records`, so that a report names the one that changed.
 * It lists those that are present in `names`. */
void image_describe_properties(span records, buf *traits, buf *names);

/* Whole chunks that give a copy of the image, saved as `shape`, the same properties. It refuses an
 * image whose properties could show what a redaction hides. */
mlss_status image_copy_properties(const image *im, const image_shape *shape, buf *before_pixels,
                                  buf *after_pixels);

/* ---- codec.c: rows of decoded pixels, from the top down ---------------------------- */

/* The size of the pixels as the zlib stream holds them. */
uint64_t image_stored_size(const image *im);

typedef struct image_reader image_reader;

/* A reader or writer must be closed even if it failed to open. */
mlss_status image_reader_open(const image *im, image_reader **out);
mlss_status image_read_row(image_reader *reader, uint8_t *row);
void image_reader_close(image_reader *reader);

typedef struct image_writer image_writer;

/* `shape` has 8 or 16 bits and no palette. Both spans are whole chunks, and may be empty. */
mlss_status image_writer_open(const image_shape *shape, span before_pixels, buf *file,
                              image_writer **out);
mlss_status image_write_row(image_writer *writer, uint8_t *row); /* which it overwrites */
mlss_status image_writer_finish(image_writer *writer, span after_pixels);
void image_writer_close(image_writer *writer);

/* ---- preview.c --------------------------------------------------------------------- */

mlss_status image_preview(const document *doc, picture *out);

#endif
