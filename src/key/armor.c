#include "key/armor.h"

#include "base/text.h"
#include "key/backend.h"

span span_from(span whole, const char *part) {
    const uint8_t *at = whole.size > 0 ? memmem(whole.data, whole.size, part, strlen(part)) : NULL;
    return at != NULL ? span_of(at, whole.size - (size_t)(at - whole.data)) : span_text("");
}

static bool is_one_of(uint8_t byte, const char *set) {
    return byte != 0 && strchr(set, byte) != NULL;
}

span span_cut(span *rest, const char *separators) {
    size_t size = 0;
    while (size < rest->size && !is_one_of(rest->data[size], separators)) {
        size++;
    }
    cursor c = cursor_on(*rest);
    span taken = cursor_take(&c, size);
    (void)cursor_take(&c, 1);
    *rest = c.rest;
    return taken;
}

static span trim(span line) {
    while (line.size > 0 && is_one_of(line.data[0], " \t")) {
        line = span_of(line.data + 1, line.size - 1);
    }
    while (line.size > 0 && is_one_of(line.data[line.size - 1], " \t")) {
        line.size--;
    }
    return line;
}

static void add_lines(span rest, buf *text) {
    while (rest.size > 0) {
        const uint8_t *start = rest.data;
        span line = span_cut(&rest, "\r\n");
        if (span_starts(rest, span_text("\n")) && start[line.size] == '\r') {
            (void)span_cut(&rest, "\n");
        }
        /* Files that were joined have a byte-order mark wherever one of them began. */
        size_t bom = text_bom(TEXT_8BIT, line);
        buf_span(text, trim(span_of(line.data + bom, line.size - bom)));
        buf_u8(text, '\n');
    }
}

mlss_status armor_clean(span raw, buf *text) {
    buf decoded = {0};
    size_t room = 2 * raw.size + 8;
    bool ok = buf_reserve(&decoded, room) && buf_reserve(text, room);
    if (ok) {
        text_decode(&decoded, text_detect(raw).encoding, raw);
        add_lines(buf_view(&decoded), text);
    }
    secret_free(&decoded);
    return ok ? MLSS_OK : fail_memory();
}

bool armor_next(span *rest, armor_block *block) {
    span whole = span_from(*rest, "-----BEGIN ");
    if (whole.size == 0) {
        return false;
    }
    span body = whole;
    span first = span_cut(&body, "\n");
    (void)span_cut(&first, " ");
    span end = span_from(body, "-----END ");
    body.size = end.size > 0 ? body.size - end.size : 0;
    (void)span_cut(&end, "\n");
    whole.size -= end.size;
    *block = (armor_block){span_cut(&first, "-"), whole, body};
    *rest = end;
    return true;
}
