#include "input/unpacker.h"

#define WINDOW_SIZE ((size_t)1 << 18)

static mlss_status supply(void *arg, span *more) {
    unpacker *u = arg;
    if (u->scan != NULL) {
        return scan_reader_next(u->scan, more);
    }
    if (!buf_reserve(&u->window, WINDOW_SIZE)) {
        return fail_memory();
    }
    *more = span_of(u->window.data, 0);
    if (u->from->kind == SOURCE_STREAM) {
        return source_read_next(u->from, u->window.data, WINDOW_SIZE, &more->size);
    }
    more->size = (size_t)MIN(WINDOW_SIZE, u->from->size - u->offset);
    u->offset += more->size;
    return source_read_at(u->from, u->offset - more->size, u->window.data, more->size, NULL);
}

void unpacker_open(unpacker *u, source *from, compression format, source *content) {
    *u = (unpacker){.stream = {.format = format, .supply = supply, .arg = u}, .from = from};
    atomic_init(&u->stream.packed, from->kind != SOURCE_STREAM ? from->size : from->head.size);
    *content = (source){SOURCE_STREAM, from->name, .unpacked = &u->stream};
}

mlss_status unpacker_read_at(unpacker *u, uint64_t offset, uint8_t *out, size_t size) {
    uint8_t passed[1 << 15];
    for (size_t got = 1; u->stream.size < offset + size;) {
        uint64_t at = u->stream.size;
        TRY(got > 0 ? MLSS_OK : source_changed(u->from));
        TRY(at < offset
                ? stream_read(&u->stream, passed, (size_t)MIN(sizeof passed, offset - at), &got)
                : stream_read(&u->stream, out + (at - offset), (size_t)(offset + size - at), &got));
    }
    return MLSS_OK;
}

void unpacker_close(unpacker *u) {
    stream_close(&u->stream);
    scan_reader_close(u->scan);
    u->scan = NULL;
    buf_free(&u->window);
}
