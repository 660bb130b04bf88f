#include "input/growing.h"

#define STEP 16384 /* even, for UTF-16 */

/* The end of the last line ending among `size` bytes, or 0. With `open_end`, a CR that comes last
 * does not count, as its LF may be on the way. */
static size_t last_line_end(text_encoding encoding, const uint8_t *text, size_t size,
                            bool open_end) {
    size_t width = encoding == TEXT_8BIT ? 1 : 2;
    size_t low = encoding == TEXT_UTF16BE;
    for (size_t end = size; end >= width; end -= width) {
        const uint8_t *unit = text + end - width;
        bool ends = unit[low] == '\n' || (unit[low] == '\r' && !(open_end && end == size));
        if (ends && (width == 1 || unit[1 - low] == 0)) {
            return end;
        }
    }
    return 0;
}

static mlss_status find_whole_lines(const source *s, text_encoding encoding, uint64_t *length) {
    uint64_t whole = s->size - (encoding == TEXT_8BIT ? 0 : s->size % 2);
    *length = 0;
    for (uint64_t end = whole; end > 0 && *length == 0; end -= MIN(end, STEP)) {
        uint8_t text[STEP];
        size_t size = (size_t)MIN(end, STEP);
        TRY(source_read_at(s, end - size, text, size, NULL));
        size_t found = last_line_end(encoding, text, size, end == whole);
        *length = found > 0 ? end - size + found : 0;
    }
    return MLSS_OK;
}

/* A short file is read into memory when it is first looked at. This is the file itself again. */
static void reread(source *s, uint64_t size) {
    s->kind = SOURCE_FILE;
    s->size = size;
    s->head.size = s->head_given = 0;
}

mlss_status growing_stop(source *s, uint64_t least) {
    if (!s->watched || (s->kind != SOURCE_FILE && s->opened.st_size > 0)) {
        return fail(MLSS_E_USAGE,
                    "only a regular file can be signed while it grows, and %s is none", s->name);
    }
    uint64_t size = s->kind == SOURCE_FILE ? s->size : 0;
    uint64_t length = size;
    span head;
    s->grows = true;
    reread(s, size);
    TRY(source_peek(s, AUTO_HEAD_SIZE, &head));
    if (auto_plain(head) == &lines_splitter) {
        TRY(find_whole_lines(s, text_detect(head).encoding, &length));
    }
    reread(s, MAX(length, MIN(least, size)));
    return MLSS_OK;
}

mlss_status growing_check(const division *d) {
    source again = d->source;
    reread(&again, d->raw.length);
    scan_job job = {&again, d->hasher, d->work, d->piece_size, .plain = d->plain};
    scan_result result = {0};
    mlss_status status = scan(&job, &result);
    if (status == MLSS_OK && !digest_equal(&result.whole, &d->raw.whole)) {
        status =
            fail(MLSS_E_IO,
                 "%s did not only grow: some of its bytes changed while they were being signed",
                 again.name);
    }
    scan_result_free(&result);
    return status;
}
