/* A list of digests in hex, as a database, a spreadsheet or sha256sum writes one. */
#include "input/shard.h"
#include "split/parse.h"

static int hex_value(uint8_t c) {
    if (c >= '0' && c <= '9') {
        return c - '0';
    }
    c |= 0x20;
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : -1;
}

static bool next_is(const cursor *c, const char *any_of) {
    return cursor_more(c) && c->rest.data[0] != 0 && strchr(any_of, c->rest.data[0]) != NULL;
}

static bool skip(cursor *c, const char *start) {
    return span_starts(c->rest, span_text(start)) && cursor_take(c, strlen(start)).size > 0;
}

/* PostgreSQL writes \x, and \\x in COPY. sha256sum writes \ if it escaped the file's name. */
static void skip_prefix(cursor *c) {
    static const char *const prefixes[] = {"\\\\x", "\\x", "\\", "0x"};
    for (size_t i = 0; i < COUNT_OF(prefixes) && !skip(c, prefixes[i]);) {
        i++;
    }
}

static bool read_digest(cursor *c, digest *out) {
    bool quoted = skip(c, "\"");
    skip_prefix(c);
    span hex = cursor_take(c, 2 * sizeof *out);
    for (size_t i = 0; i < hex.size / 2; i++) {
        int high = hex_value(hex.data[2 * i]);
        int low = hex_value(hex.data[2 * i + 1]);
        if (high < 0 || low < 0) {
            return false;
        }
        out->bytes[i] = (uint8_t)(high << 4 | low);
    }
    return (!quoted || skip(c, "\"")) && (cursor_done(c) || next_is(c, " \t,;|\r\n"));
}

/* A lone CR ends a line only in a text that has no LF. Elsewhere it may be in a file's name. */
static mlss_status read_lines(span text, const char *name, buf *digests) {
    int line_end = text.size > 0 && memchr(text.data, '\n', text.size) != NULL ? '\n' : '\r';
    cursor lines = cursor_on(text);
    for (size_t number = 1; cursor_more(&lines); number++) {
        const uint8_t *end = memchr(lines.rest.data, line_end, lines.rest.size);
        cursor line = cursor_on(cursor_take(
            &lines, end != NULL ? (size_t)(end - lines.rest.data) + 1 : lines.rest.size));
        while (next_is(&line, " \t\r\n")) {
            (void)cursor_u8(&line);
        }
        digest d;
        if (!cursor_more(&line)) {
            continue;
        }
        if (!read_digest(&line, &d)) {
            return fail(MLSS_E_FORMAT,
                        "%s, line %zu: expected a digest of 64 hex digits; give shards from mlss "
                        "digest, or a list with one digest a line and no header",
                        name, number);
        }
        buf_add(digests, &d, sizeof d);
    }
    return BUF_COUNT(digest, digests) > MAX_BLOCKS ? too_many_blocks() : buf_status(digests);
}

mlss_status hex_list_parse(span bytes, const char *name, buf *digests) {
    text_view view = {0};
    mlss_status status = text_view_open(&view, bytes, text_detect(bytes));
    if (status == MLSS_OK) {
        status = read_lines(view.text, name, digests);
    }
    text_view_close(&view);
    return status;
}
