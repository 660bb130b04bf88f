/* Gets a mutated PNG past its checksums. Every chunk is given the right CRC, and a chunk "RAWS"
 * becomes an IDAT of its data compressed, so that the fuzzer can work on the scanlines. */
#include "sample.h"

#if MLSS_MINIMAL
void png_mend(span file, buf *out) {
    buf_span(out, file);
}
#else
#include <zlib.h>

static void add_chunk(buf *out, span type, span data) {
    buf_u32(out, (uint32_t)data.size);
    size_t start = out->size;
    buf_span(out, type);
    buf_span(out, data);
    REQUIRE(!out->failed);
    buf_u32(out, (uint32_t)crc32(0, out->data + start, (uInt)(out->size - start)));
}

static void add_scanlines(buf *out, span scanlines) {
    buf packed = {0};
    uLongf size = compressBound(scanlines.size);
    REQUIRE(buf_reserve(&packed, size));
    REQUIRE(compress2(packed.data, &size, scanlines.data, scanlines.size, 0) == Z_OK);
    add_chunk(out, span_text("IDAT"), span_of(packed.data, size));
    buf_free(&packed);
}

void png_mend(span file, buf *out) {
    cursor c = cursor_on(file);
    buf_span(out, cursor_take(&c, MIN(file.size, 8)));
    for (;;) {
        span rest = c.rest;
        uint32_t size = cursor_u32(&c);
        span type = cursor_take(&c, 4);
        span data = cursor_take(&c, size);
        (void)cursor_u32(&c);
        if (c.failed) {
            buf_span(out, rest);
            return;
        }
        if (span_equal(type, span_text("RAWS"))) {
            add_scanlines(out, data);
        } else {
            add_chunk(out, type, data);
        }
    }
}
#endif
