/* Gets a mutated zip past its checksums and offsets. If its members are stored, it is built
 * anew, and each member's data is all that stands before the next header. Any other zip stays as it
 * is, to try the reader of the headers. */
#include "sample.h"

#if MLSS_MINIMAL
void zip_mend(span file, buf *out) {
    buf_span(out, file);
}
#else
#include "unpack/zip.h"

#include <zlib.h>

static void add_integer(buf *out, uint64_t value, size_t size) {
    for (size_t k = 0; k < size; k++) {
        buf_u8(out, (uint8_t)(value >> 8 * k));
    }
}

static void add_common(buf *out, span name, span data) {
    add_integer(out, 20, 2);
    add_integer(out, 0, 8);
    add_integer(out, crc32_z(0, data.data, data.size), 4);
    add_integer(out, data.size, 4);
    add_integer(out, data.size, 4);
    add_integer(out, name.size, 4);
}

static void add_member(buf *out, buf *directory, span name, span data) {
    buf_text(directory, "PK\1\2\24\3");
    add_common(directory, name, data);
    add_integer(directory, 0, 6);
    add_integer(directory, 0, 4);
    add_integer(directory, out->size, 4);
    buf_span(directory, name);
    buf_text(out, ZIP_MAGIC);
    add_common(out, name, data);
    buf_span(out, name);
    buf_span(out, data);
}

static span take_data(cursor *c) {
    size_t size = 0;
    for (; size < c->rest.size; size++) {
        span rest = span_of(c->rest.data + size, c->rest.size - size);
        if (span_starts(rest, span_text(ZIP_MAGIC)) || span_starts(rest, span_text("PK\1\2"))) {
            break;
        }
    }
    return cursor_take(c, size);
}

static bool is_stored(span file) {
    for (size_t at = 0; at + 8 < file.size; at++) {
        if (memcmp(file.data + at, ZIP_MAGIC, 4) == 0 && file.data[at + 8] != ZIP_STORED) {
            return false;
        }
    }
    return span_starts(file, span_text(ZIP_MAGIC));
}

void zip_mend(span file, buf *out) {
    if (!is_stored(file)) {
        buf_span(out, file);
        return;
    }
    buf directory = {0};
    size_t count = 0;
    for (cursor c = cursor_on(file); !c.failed && span_starts(c.rest, span_text(ZIP_MAGIC));) {
        (void)cursor_take(&c, 26);
        span name = cursor_take(&c, zip_integer(&c, 4) & UINT16_MAX);
        if (!c.failed) {
            add_member(out, &directory, name, take_data(&c));
            count++;
        }
    }
    size_t start = out->size;
    buf_span(out, buf_view(&directory));
    buf_text(out, "PK\5\6");
    add_integer(out, 0, 4);
    add_integer(out, count, 2);
    add_integer(out, count, 2);
    add_integer(out, directory.size, 4);
    add_integer(out, start, 4);
    add_integer(out, 0, 2);
    REQUIRE(!out->failed && !directory.failed);
    buf_free(&directory);
}
#endif
