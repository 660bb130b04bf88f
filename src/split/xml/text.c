#include "split/xml/text.h"

#include <errno.h>

#define INVALID (-1)
#define INCOMPLETE (-2)
#define LEAST_TRAIL_BYTE 0x40

static span drop(span text, size_t count) {
    return span_of(text.data + count, text.size - count);
}

static span take_word(span *text) {
    size_t start = 0;
    while (start < text->size && xml_is_space(text->data[start])) {
        start++;
    }
    size_t end = start;
    while (end < text->size && !xml_is_space(text->data[end]) &&
           strchr("=/>", text->data[end]) == NULL) {
        end++;
    }
    span word = span_of(text->data + start, end - start);
    *text = drop(*text, end);
    return word;
}

span xml_take_name(span *tag) {
    *tag = drop(*tag, 1);
    return take_word(tag);
}

bool xml_take_attribute(span *tag, span *name, span *value) {
    *name = take_word(tag);
    size_t at = 0;
    while (at < tag->size && (xml_is_space(tag->data[at]) || tag->data[at] == '=')) {
        at++;
    }
    if (at == tag->size || (tag->data[at] != '"' && tag->data[at] != '\'')) {
        return false;
    }
    span rest = drop(*tag, at + 1);
    const uint8_t *end = memchr(rest.data, tag->data[at], rest.size);
    if (end == NULL) {
        return false;
    }
    *value = span_of(rest.data, (size_t)(end - rest.data));
    *tag = drop(rest, value->size + 1);
    return true;
}

bool xml_names_entity(span markup) {
    static const char *const plain[] = {"&#", "&amp;", "&lt;", "&gt;", "&quot;", "&apos;"};
    for (size_t at = 0; at < markup.size; at++) {
        bool named = markup.data[at] == '&';
        for (size_t i = 0; named && i < COUNT_OF(plain); i++) {
            named = !span_starts(drop(markup, at), span_text(plain[i]));
        }
        if (named) {
            return true;
        }
    }
    return false;
}

/* The length of `text` up to and including `end`, which is looked for from `skip` on. */
static size_t length_through(span text, size_t skip, const char *end) {
    const uint8_t *found = memmem(text.data + skip, text.size - skip, end, strlen(end));
    return found != NULL ? (size_t)(found - text.data) + strlen(end) : text.size;
}

size_t xml_note_length(span text, size_t at) {
    text = drop(text, at);
    if (span_starts(text, span_text("<!--"))) {
        return length_through(text, 4, "-->");
    }
    return span_starts(text, span_text("<?")) ? length_through(text, 2, "?>") : 0;
}

bool xml_starts_with_declaration(span text) {
    return span_starts(text, span_text("<?xml")) && text.size > 5 && xml_is_space(text.data[5]);
}

/* Empty unless the text declares one, by a name of the form that XML allows. */
static void read_declared_encoding(span text, char *out, size_t size) {
    static const char allowed[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-";
    if (!xml_starts_with_declaration(text)) {
        return;
    }
    (void)xml_take_name(&text);
    span name;
    span value;
    while (xml_take_attribute(&text, &name, &value)) {
        if (span_equal(name, span_text("encoding"))) {
            for (size_t i = 0; i < MIN(value.size, size - 1); i++) {
                uint8_t byte = value.data[i];
                out[i] = (char)(byte >= 'a' && byte <= 'z' ? byte - 'a' + 'A' : byte);
            }
            out[strspn(out, allowed)] = 0;
            return;
        }
    }
}

/* A declaration that was readable as 8-bit text is not in UTF-16, whatever it says. Programs
 * write one when they build the text in memory and save it as UTF-8. */
static bool means_utf8(const char *name) {
    static const char *const names[] = {"",         "UTF-8",    "UTF8",  "UTF-16", "UTF16",
                                        "UTF-16LE", "UTF-16BE", "UCS-2", "UNICODE"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            return true;
        }
    }
    return false;
}

bool xml_encoding_is_common(span name) {
    static const char *const patterns[] = {
        "UTF-8",        "UTF-16LE",     "UTF-16BE",     "US-ASCII",     "ASCII",
        "ISO-8859-*",   "LATIN1",       "WINDOWS-1250", "WINDOWS-1251", "WINDOWS-1252",
        "WINDOWS-1253", "WINDOWS-1254", "WINDOWS-1256", "WINDOWS-1257", "CP1250",
        "CP1251",       "CP1252",       "KOI8-R",       "KOI8-U",       "SHIFT_JIS",
        "EUC-JP",       "EUC-KR",       "GB2312",       "GBK",          "BIG5"};
    for (size_t i = 0; i < COUNT_OF(patterns); i++) {
        if (text_matches(patterns[i], name)) {
            return true;
        }
    }
    return false;
}

/* The one character of the Basic Multilingual Plane that the bytes stand for. */
static int convert(iconv_t converter, const uint8_t *bytes, size_t size) {
    char input[3];
    uint8_t output[16];
    memcpy(input, bytes, size);
    char *from = input;
    char *to = (char *)output;
    size_t room = sizeof output;
    (void)iconv(converter, NULL, NULL, NULL, NULL);
    size_t inexact = iconv(converter, &from, &size, &to, &room);
    if (inexact != 0) {
        return inexact == (size_t)-1 && errno == EINVAL ? INCOMPLETE : INVALID;
    }
    (void)iconv(converter, NULL, NULL, &to, &room); /* some hold a letter back for its accent */
    span made = span_of(output, sizeof output - room);
    uint32_t code = 0;
    bool single = made.size > 0 && utf8_next(made, &code) == made.size;
    return single && code <= 0xFFFF ? (int)code : INVALID;
}

/* The character that `byte` is, or minus the length of those that it starts. */
static int map_entry(iconv_t converter, uint8_t byte) {
    uint8_t bytes[2] = {byte, 0};
    int code = convert(converter, bytes, 1);
    if (code != INCOMPLETE) {
        return code;
    }
    for (unsigned trail = 0xFF; trail >= LEAST_TRAIL_BYTE; trail--) {
        bytes[1] = (uint8_t)trail;
        if (convert(converter, bytes, 2) >= 0) {
            return -2;
        }
    }
    return -3;
}

static mlss_status unreadable(const xml_text *text) {
    return fail(MLSS_E_FORMAT,
                "line 1, column 1: cannot read XML in the encoding %s here; convert it to UTF-8",
                text->encoding);
}

static mlss_status open_map(xml_text *text) {
    text->converter = iconv_open("UTF-8", text->encoding);
    if ((intptr_t)text->converter == -1) {
        return errno == ENOMEM ? fail_memory() : unreadable(text);
    }
    text->has_converter = true;
    for (int byte = 0; byte < 256; byte++) {
        text->map[byte] = map_entry(text->converter, (uint8_t)byte);
        bool is_markup = byte < LEAST_TRAIL_BYTE && (byte >= ' ' || xml_is_space((uint8_t)byte));
        if ((is_markup && text->map[byte] != byte) || (byte < 0x80 && text->map[byte] < INVALID)) {
            return unreadable(text); /* it is not built on ASCII, or it has shift states */
        }
    }
    return MLSS_OK;
}

/* Some readers follow a declaration that the first bytes overrule. In UTF-7 or Shift_JIS they
 * would find other markup than we do, in text that anyone may put into a form. */
static mlss_status check_overruled(xml_text *text) {
    TRY(open_map(text));
    for (size_t byte = 0; byte < COUNT_OF(text->map); byte++) {
        if (text->map[byte] < INVALID) {
            return fail(MLSS_E_FORMAT,
                        "line 1, column 1: the file is saved as Unicode but declares %s; correct "
                        "the declaration",
                        text->encoding);
        }
    }
    span view = text->view.text;
    bool alike = text->view.form.encoding == TEXT_8BIT;
    for (size_t at = 0; alike && at < view.size; at++) {
        alike = view.data[at] < 0x80 && text->map[view.data[at]] == view.data[at];
    }
    text->irregular = alike ? NULL : "it is saved as Unicode but declares another encoding";
    return MLSS_OK;
}

/* Some readers refuse a file that names the wrong one of Unicode's encodings, or UTF-16 that
 * nothing announces. None finds other content in it. */
static void check_unicode_name(xml_text *text) {
    text_form form = text->view.form;
    const char *name = text->encoding;
    bool wide = form.encoding != TEXT_8BIT;
    if (wide && form.bom == 0 && !xml_starts_with_declaration(text->view.text)) {
        name = "none";
    } else if (name[0] == 0 || strcmp(name, "UTF-8") == 0 || strcmp(name, "UTF8") == 0 ||
               (wide && (strcmp(name, "UTF-16") == 0 ||
                         strcmp(name, text_encoding_name(form.encoding)) == 0))) {
        return;
    }
    memcpy(text->declared, name, strlen(name) + 1);
}

/* A document starts with an ASCII character, so its first two bytes tell UTF-16 for certain. */
static text_form form_of(span raw) {
    text_form form = text_detect(span_of(raw.data, MIN(raw.size, 3)));
    return form.bom > 0 ? form : text_detect(span_of(raw.data, MIN(raw.size, 2)));
}

mlss_status xml_text_open(xml_text *text, span raw) {
    text_form form = form_of(raw);
    TRY(text_view_open(&text->view, raw, form));
    span view = text->view.text;
    /* Expat would take any of these for UTF-16, even when told that it has UTF-8. */
    if (view.size >= 2 && (view.data[0] == 0 || view.data[1] == 0 || view.data[0] >= 0xFE)) {
        return fail(MLSS_E_FORMAT, "line 1, column 1: not XML in UTF-8, UTF-16 or a code page");
    }
    read_declared_encoding(view, text->encoding, sizeof text->encoding);
    if (!means_utf8(text->encoding)) {
        text->mapped = form.encoding == TEXT_8BIT && form.bom == 0;
        if (text->mapped) {
            return open_map(text);
        }
        TRY(check_overruled(text));
    } else {
        check_unicode_name(text);
    }
    if (text_bom(TEXT_8BIT, view) > 0) {
        text->irregular = "it starts with two byte-order marks";
    }
    const char *name = form.encoding == TEXT_8BIT ? "UTF-8" : text_encoding_name(form.encoding);
    memcpy(text->encoding, name, strlen(name) + 1);
    return MLSS_OK;
}

void xml_text_close(xml_text *text) {
    if (text->has_converter) {
        (void)iconv_close(text->converter);
    }
    text_view_close(&text->view);
}

/* The character that starts at `bytes`, whose length is in the map. */
static int character_at(const xml_text *text, const uint8_t *bytes) {
    int entry = text->map[bytes[0]];
    if (entry >= INVALID) {
        return entry;
    }
    size_t length = (size_t)-entry;
    if (bytes[1] < LEAST_TRAIL_BYTE || bytes[length - 1] < LEAST_TRAIL_BYTE) {
        return INVALID;
    }
    int code = convert(text->converter, bytes, length);
    return code >= 0x80 ? code : INVALID;
}

static int on_multibyte(void *arg, const char *bytes) {
    return character_at(arg, (const uint8_t *)bytes);
}

int xml_text_describe(void *arg, const char *name, XML_Encoding *info) {
    xml_text *text = arg;
    (void)name;
    memcpy(info->map, text->map, sizeof info->map);
    info->data = text;
    info->convert = on_multibyte;
    return XML_STATUS_OK;
}

void xml_text_decode(const xml_text *text, span part, buf *out) {
    if (!text->mapped) {
        buf_span(out, part);
        return;
    }
    for (size_t at = 0; at < part.size;) {
        int entry = text->map[part.data[at]];
        size_t length = entry < 0 ? (size_t)-entry : 1;
        int code = length <= part.size - at ? character_at(text, part.data + at) : INVALID;
        utf8_add(out, code >= 0 ? (uint32_t)code : 0xFFFD);
        at += length;
    }
}
