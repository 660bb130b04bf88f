/* Words and numbers for a page. */
#include "report/html.h"

#include <inttypes.h>

#define LABEL_SHOWN 512

/* Controls, characters that reorder or break the text around them, and some that hide in it. The
 * joiners U+200C and U+200D are left be, since ordinary words and emoji need them. */
static bool is_hidden(uint32_t code) {
    static const uint32_t ranges[][2] = {{0x00, 0x1F},     {0x7F, 0x9F},     {0x061C, 0x061C},
                                         {0x200B, 0x200B}, {0x200E, 0x200F}, {0x2028, 0x202E},
                                         {0x2060, 0x206F}, {0xFDD0, 0xFDEF}, {0xFEFF, 0xFEFF},
                                         {0xFFF9, 0xFFFB}, {0xFFFE, 0xFFFF}};
    for (size_t i = 0; i < COUNT_OF(ranges) && code >= ranges[i][0]; i++) {
        if (code <= ranges[i][1]) {
            return true;
        }
    }
    return false;
}

static void add_visible(buf *out, span character) {
    static const char special[] = {'&', '<', '>', '"', '\''};
    static const char *const entities[] = {"&amp;", "&lt;", "&gt;", "&quot;", "&#39;"};
    const char *found = memchr(special, character.data[0], sizeof special);
    buf_span(out, found != NULL ? span_text(entities[found - special]) : character);
}

/* `length` is 0 for a byte that is not UTF-8. */
static void add_escape(buf *out, uint8_t first, size_t length, uint32_t code) {
    if (length > 1) {
        buf_printf(out, "\\u%04" PRIx32, code);
    } else if (first == '\t' || first == '\n' || first == '\r') {
        buf_text(out, first == '\t' ? "\\t" : first == '\n' ? "\\n" : "\\r");
    } else {
        buf_printf(out, "\\x%02x", first);
    }
}

static void escape(buf *out, span text, bool tags) {
    bool escaping = false;
    for (size_t at = 0; at < text.size;) {
        uint32_t code = 0;
        size_t length = utf8_next(span_of(text.data + at, text.size - at), &code);
        bool hidden = length == 0 || is_hidden(code);
        if (tags && hidden != escaping) {
            buf_text(out, hidden ? "<i>" : "</i>");
            escaping = hidden;
        }
        if (hidden) {
            add_escape(out, text.data[at], length, code);
        } else {
            add_visible(out, span_of(text.data + at, length));
        }
        buf_text(out, tags && text.data[at] == '\n' ? "<br>" : "");
        at += MAX(length, 1);
    }
    buf_text(out, escaping ? "</i>" : "");
}

void html_text(buf *out, span text) {
    buf_text(out, "<bdi>");
    escape(out, text, true);
    buf_text(out, "</bdi>");
}

/* The end of a long path says as much as its start, so it is the middle that goes. */
void html_label(buf *out, span label) {
    if (label.size <= LABEL_SHOWN) {
        html_text(out, label);
        return;
    }
    size_t head = LABEL_SHOWN / 2;
    size_t tail = label.size - LABEL_SHOWN / 2;
    for (int step = 0; step < 3; step++) {
        head -= (label.data[head] & 0xC0) == 0x80;
        tail += (label.data[tail] & 0xC0) == 0x80;
    }
    html_text(out, span_of(label.data, head));
    buf_text(out, "&hellip;");
    html_text(out, span_of(label.data + tail, label.size - tail));
}

void html_plain(buf *out, span text) {
    escape(out, text, false);
}

void html_count(buf *out, uint64_t count, const char *noun) {
    buf_grouped(out, count);
    buf_printf(out, " %s%s", noun, count != 1 ? "s" : "");
}

void html_size(buf *out, uint64_t bytes) {
    if (bytes < 1024) {
        html_count(out, bytes, "byte");
        return;
    }
    const char *prefix = "KMGTPE";
    for (; bytes >= (uint64_t)1024 * 1024; bytes /= 1024) {
        prefix++;
    }
    uint64_t tenths = (bytes * 10 + 512) / 1024;
    buf_grouped(out, tenths / 10);
    if (tenths % 10 != 0) {
        buf_printf(out, ".%d", (int)(tenths % 10));
    }
    buf_printf(out, " %ciB", *prefix);
}

void html_range(buf *out, const char *noun, uint64_t first, uint64_t last) {
    if (first == last) {
        buf_printf(out, "%s %" PRIu64, noun, first);
    } else {
        buf_printf(out, "%ss %" PRIu64 "-%" PRIu64, noun, first, last);
    }
}
