#include "base/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <strings.h>

#define MARK_STEP 64
#define ODD_BYTE 0xFF

span text_mark(text_encoding encoding) {
    static const char *const marks[] = {"\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"};
    return span_text(marks[encoding]);
}

size_t text_bom(text_encoding encoding, span head) {
    span mark = text_mark(encoding);
    return span_starts(head, mark) ? mark.size : 0;
}

text_form text_detect(span head) {
    for (text_encoding encoding = TEXT_8BIT; encoding <= TEXT_UTF16BE; encoding++) {
        if (text_bom(encoding, head) > 0) {
            return (text_form){encoding, text_bom(encoding, head)};
        }
    }
    /* UTF-16 puts its zeros on one side. Where they are few, as in Chinese, a stray NUL in 8-bit
     * text would look the same, so then a good share of the CR and LF bytes must have one. */
    size_t units = MIN(head.size, 8192) / 2;
    size_t zeros[2] = {0};
    size_t line_ends[2] = {0};
    size_t breaks = 0;
    for (size_t at = 0; at < 2 * units; at++) {
        uint8_t other = head.data[at ^ 1];
        zeros[at & 1] += head.data[at] == 0 && other != 0;
        bool is_break = other == '\n' || other == '\r';
        line_ends[at & 1] += is_break && head.data[at] == 0;
        breaks += is_break;
    }
    size_t side = zeros[1] > zeros[0];
    bool enough =
        2 * zeros[side] > units || (3 * line_ends[side] > breaks && 128 * zeros[side] >= units);
    if (!enough || 2 * zeros[1 - side] >= zeros[side]) {
        return (text_form){TEXT_8BIT, 0};
    }
    return (text_form){side == 1 ? TEXT_UTF16LE : TEXT_UTF16BE, 0};
}

const char *text_encoding_name(text_encoding encoding) {
    static const char *const names[] = {"UTF-8 or 8-bit", "UTF-16LE", "UTF-16BE"};
    return names[encoding];
}

static uint32_t unit_at(text_encoding encoding, const uint8_t *p) {
    return encoding == TEXT_UTF16LE ? (uint32_t)p[1] << 8 | p[0] : (uint32_t)p[0] << 8 | p[1];
}

static bool is_high_surrogate(uint32_t unit) {
    return (unit & 0xFC00) == 0xD800;
}

void utf8_add(buf *out, uint32_t code) {
    if (code < 0x80) {
        buf_u8(out, (uint8_t)code);
        return;
    }
    unsigned more = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    buf_u8(out, (uint8_t)(0xFF80U >> more | code >> (6 * more)));
    while (more-- > 0) {
        buf_u8(out, (uint8_t)(0x80 | (code >> (6 * more) & 0x3F)));
    }
}

void text_decode(buf *out, text_encoding encoding, span raw) {
    if (encoding == TEXT_8BIT) {
        buf_span(out, raw);
        return;
    }
    size_t at = 0;
    for (; at + 2 <= raw.size; at += 2) {
        uint32_t code = unit_at(encoding, raw.data + at);
        if (is_high_surrogate(code) && at + 4 <= raw.size) {
            uint32_t low = unit_at(encoding, raw.data + at + 2);
            if ((low & 0xFC00) == 0xDC00) {
                code = 0x10000 + ((code & 0x3FF) << 10 | (low & 0x3FF));
                at += 2;
            }
        }
        utf8_add(out, code);
    }
    if (at < raw.size) {
        buf_u8(out, ODD_BYTE);
        buf_printf(out, "%02x", raw.data[at]);
    }
}

/* Like utf8_next, but lets surrogates through. */
static size_t sequence_next(span text, uint32_t *code) {
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    uint8_t lead = text.data[0];
    size_t length = lead < 0x80 ? 1 : lead < 0xC0 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    if (length == 0 || length > text.size || lead > 0xF4) {
        return 0;
    }
    *code = length == 1 ? lead : lead & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text.data[i] & 0xC0) != 0x80) {
            return 0;
        }
        *code = *code << 6 | (text.data[i] & 0x3F);
    }
    return *code >= least[length] && *code <= 0x10FFFF ? length : 0;
}

size_t utf8_next(span text, uint32_t *code) {
    size_t length = sequence_next(text, code);
    return length == 3 && (*code & 0xF800) == 0xD800 ? 0 : length;
}

static size_t ascii_length(span text) {
    size_t at = 0;
    while (at + 8 <= text.size && (load_u64(text.data + at) & 0x8080808080808080U) == 0) {
        at += 8;
    }
    while (at < text.size && text.data[at] < 0x80) {
        at++;
    }
    return at;
}

bool text_is_ascii(span text) {
    return ascii_length(text) == text.size;
}

/* The length of the well-formed UTF-16 character that starts `raw`, or 0. */
static size_t utf16_next(text_encoding encoding, span raw) {
    if (raw.size < 2) {
        return 0;
    }
    uint32_t unit = unit_at(encoding, raw.data);
    if ((unit & 0xF800) != 0xD800) {
        return 2;
    }
    bool paired = raw.size >= 4 && (unit_at(encoding, raw.data + 2) & 0xFC00) == 0xDC00;
    return is_high_surrogate(unit) && paired ? 4 : 0;
}

size_t text_well_formed(text_encoding encoding, span raw) {
    size_t at = 0;
    for (size_t length = 1; length > 0 && at < raw.size; at += length) {
        span rest = span_of(raw.data + at, raw.size - at);
        uint32_t code = 0;
        length = encoding != TEXT_8BIT ? utf16_next(encoding, rest)
                 : rest.data[0] < 0x80 ? ascii_length(rest)
                                       : utf8_next(rest, &code);
    }
    return at;
}

bool text_has_controls(span text) {
    for (size_t at = 0; at < text.size;) {
        uint32_t code = text.data[at];
        size_t length = code < 0x80 ? 1 : utf8_next(span_of(text.data + at, text.size - at), &code);
        code = length > 0 ? code : text.data[at];
        if ((code < ' ' && code != '\t' && code != '\n' && code != '\r') || code == 0x85 ||
            code == 0x2028 || code == 0x2029) {
            return true;
        }
        at += MAX(length, 1);
    }
    return false;
}

static void add_unit(buf *out, text_encoding encoding, uint32_t unit) {
    buf_u8(out, (uint8_t)(encoding == TEXT_UTF16LE ? unit : unit >> 8));
    buf_u8(out, (uint8_t)(encoding == TEXT_UTF16LE ? unit >> 8 : unit));
}

void text_encode(buf *out, text_encoding encoding, span text) {
    if (encoding == TEXT_8BIT) {
        buf_span(out, text);
        return;
    }
    for (size_t at = 0; at < text.size;) {
        if (text.data[at] == ODD_BYTE && at + 3 == text.size) {
            char digits[] = {(char)text.data[at + 1], (char)text.data[at + 2], 0};
            buf_u8(out, (uint8_t)strtoul(digits, NULL, 16));
            return;
        }
        uint32_t code = 0;
        size_t length = sequence_next(span_of(text.data + at, text.size - at), &code);
        if (length == 4) {
            add_unit(out, encoding, 0xD800 | (code - 0x10000) >> 10);
            code = 0xDC00 | (code & 0x3FF);
        }
        add_unit(out, encoding, length > 0 ? code : 0xFFFD);
        at += MAX(length, 1);
    }
}

size_t text_whole_characters(text_encoding encoding, span raw) {
    if (encoding == TEXT_8BIT) {
        return raw.size;
    }
    size_t size = raw.size & ~(size_t)1;
    return size > 0 && is_high_surrogate(unit_at(encoding, raw.data + size - 2)) ? size - 2 : size;
}

size_t text_cut_point(text_encoding encoding, span raw) {
    size_t size = text_whole_characters(encoding, raw);
    for (int back = 0; encoding == TEXT_8BIT && back < 4 && size > 0; back++) {
        if ((raw.data[--size] & 0xC0) != 0x80) {
            break;
        }
    }
    return size;
}

/* How many bytes of UTF-16 the characters that start in `decoded` came from. */
static uint64_t raw_length(const uint8_t *decoded, size_t size) {
    uint64_t length = 0;
    for (size_t i = 0; i < size; i++) {
        length += (decoded[i] & 0xC0) == 0x80 ? 0 : decoded[i] < 0xF0 ? 2 : 4;
    }
    return length;
}

mlss_status text_view_open(text_view *view, span raw, text_form form) {
    *view = (text_view){.form = form, .text = span_text("")};
    if (raw.size > form.bom) {
        view->text = span_of(raw.data + form.bom, raw.size - form.bom);
    }
    if (form.encoding == TEXT_8BIT) {
        return MLSS_OK;
    }
    (void)buf_reserve(&view->decoded, view->text.size / 2);
    text_decode(&view->decoded, form.encoding, view->text);
    TRY(buf_status(&view->decoded));
    view->text = buf_view(&view->decoded);
    uint64_t offset = form.bom;
    for (size_t at = 0; at <= view->text.size; at += MARK_STEP) {
        buf_add(&view->marks, &offset, sizeof offset);
        offset += raw_length(view->text.data + at, MIN(MARK_STEP, view->text.size - at));
    }
    uint64_t end = raw.size; /* an odd last byte would otherwise map past the end */
    buf_add(&view->marks, &end, sizeof end);
    return buf_status(&view->marks);
}

uint64_t text_view_raw_offset(const text_view *view, size_t offset) {
    if (view->form.encoding == TEXT_8BIT) {
        return view->form.bom + offset;
    }
    const uint64_t *marks = BUF_ITEMS(uint64_t, &view->marks);
    size_t past = offset % MARK_STEP;
    uint64_t raw = marks[offset / MARK_STEP] + raw_length(view->text.data + offset - past, past);
    return MIN(raw, marks[BUF_COUNT(uint64_t, &view->marks) - 1]);
}

void text_view_close(text_view *view) {
    buf_free(&view->decoded);
    buf_free(&view->marks);
}

void set_error_at(span text, size_t offset, const char *cause) {
    size_t line = 1;
    size_t start = 0;
    for (size_t i = 0; i < offset; i++) {
        bool lone_cr = text.data[i] == '\r' && (i + 1 == text.size || text.data[i + 1] != '\n');
        if (text.data[i] == '\n' || lone_cr) {
            line++;
            start = i + 1;
        }
    }
    size_t column = 1;
    for (size_t i = start; i < offset; column++) {
        uint32_t code = 0;
        size_t length =
            text.data[i] < 0x80 ? 1 : utf8_next(span_of(text.data + i, offset - i), &code);
        i += MAX(length, 1);
    }
    set_error("line %zu, column %zu: %s", line, column, cause);
}

bool text_match(const char *pattern, span text, span *last_star) {
    const char *after_star = NULL;
    size_t star_start = 0;
    size_t star_end = 0;
    for (size_t at = 0; at < text.size || *pattern == '*';) {
        const char *literal = pattern + (pattern[0] == '\\' && pattern[1] != 0);
        if (*pattern == '*') {
            after_star = ++pattern;
            star_start = star_end = at;
        } else if (*literal != 0 && (uint8_t)*literal == text.data[at]) {
            pattern = literal + 1;
            at++;
        } else if (after_star != NULL) {
            pattern = after_star;
            at = ++star_end;
        } else {
            return false;
        }
    }
    *last_star = text.size > 0 ? span_of(text.data + star_start, star_end - star_start) : text;
    return *pattern == 0;
}

bool text_to_size(const char *text, uint64_t *size) {
    static const char scales[] = "KMGT";
    size_t digits = strspn(text, "0123456789");
    if (digits == 0 || digits > 18) {
        return false;
    }
    *size = strtoull(text, NULL, 10);
    const char *rest = text + digits;
    const char *scale = *rest != 0 ? strchr(scales, toupper((unsigned char)*rest)) : NULL;
    if (scale != NULL) {
        unsigned shift = 10 * (unsigned)(scale - scales + 1);
        if (*size > UINT64_MAX >> shift) {
            return false;
        }
        *size <<= shift;
        rest += strcasecmp(rest + 1, "iB") == 0 ? 2 : 1;
    }
    return *rest == 0 || strcasecmp(rest, "B") == 0;
}
