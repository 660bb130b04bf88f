/* A small copy of an image, for a report to draw on. */
#include "split/tiles/tiles.h"

#include <stdlib.h>

#define MAX_PREVIEW_SIZE ((size_t)1 << 20)

/* Each pixel of the preview is the mean of a box of the image. */
typedef struct box {
    uint64_t colour[3]; /* weighted by alpha, so that invisible colours do not bleed */
    uint64_t alpha, count;
} box;

typedef struct preview {
    image_shape from, to;
    image_reader *reader;
    image_writer *writer;
    uint8_t *row;
    box *boxes;
} preview;

/* Where box `index` of `boxes` ends among `pixels`. */
static uint32_t box_end(uint32_t index, uint32_t boxes, uint32_t pixels) {
    return (uint32_t)(((uint64_t)index + 1) * pixels / boxes);
}

static void gather_row(preview *p) {
    size_t size = sample_size(&p->from);
    const uint8_t *pixel = p->row;
    for (uint32_t i = 0, x = 0; i < p->to.width; i++) {
        box b = p->boxes[i];
        for (uint32_t end = box_end(i, p->to.width, p->from.width); x < end; x++) {
            uint64_t alpha = pixel[3 * size];
            for (size_t c = 0; c < 3; c++) {
                b.colour[c] += pixel[c * size] * alpha;
            }
            b.alpha += alpha;
            b.count++;
            pixel += 4 * size;
        }
        p->boxes[i] = b;
    }
}

static mlss_status write_boxes(preview *p) {
    for (size_t i = 0; i < p->to.width; i++) {
        box *b = &p->boxes[i];
        for (size_t c = 0; c < 3; c++) {
            p->row[4 * i + c] = (uint8_t)(b->colour[c] / MAX(b->alpha, 1));
        }
        p->row[4 * i + 3] = (uint8_t)(b->alpha / MAX(b->count, 1));
        *b = (box){0};
    }
    return image_write_row(p->writer, p->row);
}

static mlss_status shrink(preview *p, const image *im, buf *file) {
    p->row = array_new(p->from.width, pixel_size(&p->from));
    p->boxes = array_new(p->to.width, sizeof *p->boxes);
    if (p->row == NULL || p->boxes == NULL) {
        return fail_memory();
    }
    TRY(image_reader_open(im, &p->reader));
    TRY(image_writer_open(&p->to, span_text(""), file, &p->writer));
    for (uint32_t i = 0, y = 0; i < p->to.height; i++) {
        for (; y < box_end(i, p->to.height, p->from.height); y++) {
            TRY(image_read_row(p->reader, p->row));
            gather_row(p);
        }
        TRY(write_boxes(p));
    }
    return image_writer_finish(p->writer, span_text(""));
}

static mlss_status draw_within(const image *im, uint64_t side, buf *file) {
    uint64_t longest = MAX(MAX(im->shape.width, im->shape.height), side);
    preview p = {.from = im->shape,
                 .to = {.width = (uint32_t)divide_up(im->shape.width * side, longest),
                        .height = (uint32_t)divide_up(im->shape.height * side, longest),
                        .depth = 8,
                        .colour = COLOUR_RGB | COLOUR_ALPHA}};
    file->size = 0;
    mlss_status status = shrink(&p, im, file);
    image_reader_close(p.reader);
    image_writer_close(p.writer);
    free(p.row);
    free(p.boxes);
    return status;
}

mlss_status image_preview(const document *doc, picture *out) {
    static const uint32_t sides[] = {1024, 704, 500}; /* the last fits even as noise */
    image im;
    TRY(image_open(&im, doc->data));
    out->width = im.shape.width;
    out->height = im.shape.height;
    for (size_t i = 0; i == 0 || (i < COUNT_OF(sides) && out->png.size > MAX_PREVIEW_SIZE); i++) {
        TRY(draw_within(&im, sides[i], &out->png));
    }
    return MLSS_OK;
}
