#include "recovery/slices.h"

#include "format/payload.h"

#include <stdlib.h>

#define SECTION_SLICES 512
#define LEAST_SECTION_SLICE 512
#define THREAD_SHARE ((size_t)1 << 23) /* bytes */
/* In a smaller one, h* alone can judge nearly any mix of two copies. */
#define LEAST_DOCUMENT 4096

uint64_t checksum_weight(size_t size) {
    uint64_t weight = 1;
    uint64_t square = CHECKSUM_BASE;
    for (size_t words = size / 8; words > 0; words /= 2, square *= square) {
        weight *= words % 2 != 0 ? square : 1;
    }
    return weight;
}

/* Horner's rule in four chains, which a CPU runs side by side. */
uint64_t checksum_of(const uint8_t *data, size_t size) {
    const uint64_t step = CHECKSUM_BASE * CHECKSUM_BASE * CHECKSUM_BASE * CHECKSUM_BASE;
    uint64_t a = 0, b = 0, c = 0, d = 0;
    for (const uint8_t *end = data + size; data < end; data += 32) {
        a = a * step + checksum_term(data);
        b = b * step + checksum_term(data + 8);
        c = c * step + checksum_term(data + 16);
        d = d * step + checksum_term(data + 24);
    }
    return ((a * CHECKSUM_BASE + b) * CHECKSUM_BASE + c) * CHECKSUM_BASE + d;
}

mlss_status slice_table_open(slice_table *t, slicing s) {
    *t = (slice_table){s, array_new(slice_count(s), sizeof *t->sums), array_new(slice_count(s), 1)};
    return t->sums != NULL && t->lost != NULL ? MLSS_OK : fail_memory();
}

void slice_table_close(slice_table *t) {
    free(t->sums);
    free(t->lost);
    *t = (slice_table){0};
}

typedef struct summer {
    const source *document;
    slicing slicing;
    uint8_t *sums;
} summer;

static mlss_status sum_slice(void *arg, size_t k, void *slice) {
    const summer *s = arg;
    TRY(source_read_at(s->document, slice_start(s->slicing, k), slice, s->slicing.size, NULL));
    store_u64(s->sums + k * CHECKSUM_SIZE, checksum_of(slice, s->slicing.size));
    return MLSS_OK;
}

mlss_status slice_section_write(const source *document, work *w, buf *out) {
    if (document->kind == SOURCE_STREAM || document->size < LEAST_DOCUMENT) {
        return MLSS_OK;
    }
    uint64_t size = divide_up(document->size, SECTION_SLICES * SLICE_STEP) * SLICE_STEP;
    slicing s = {document->size, (size_t)MIN(MAX(size, LEAST_SECTION_SLICE), MAX_SLICE_SIZE)};
    buf_u32(out, (uint32_t)s.size);
    summer sums = {document, s, buf_extend(out, slice_count(s) * CHECKSUM_SIZE)};
    TRY(buf_status(out));
    unsigned share = (unsigned)divide_up(THREAD_SHARE, s.size);
    return work_with_scratch(w,
                             &(scratch_job){slice_count(s), s.size, share, sum_slice, NULL, &sums});
}

mlss_status slice_section_read(span section, uint64_t length, slice_table *out) {
    cursor c = cursor_on(section);
    slicing s = {length, cursor_u32(&c)};
    if (!slicing_valid(s) || c.rest.size != (uint64_t)slice_count(s) * CHECKSUM_SIZE) {
        return malformed("its table of slices does not fit its length");
    }
    TRY(slice_table_open(out, s));
    for (size_t k = 0; k < slice_count(s); k++) {
        out->sums[k] = cursor_u64(&c);
    }
    return MLSS_OK;
}
