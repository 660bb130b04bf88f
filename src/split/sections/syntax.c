/* The pieces of CommonMark 0.30 that decide where a block starts and ends. The format page lists
 * where they depart from the specification. */
#include "split/sections/sections.h"

#define WHITESPACE " \t\n\v\f\r"
#define LOWER "abcdefghijklmnopqrstuvwxyz"
#define UPPER "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"
#define PUNCTUATION "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~"
#define MAX_LABEL 1000
#define MAX_PARENTHESES 32

#define VERBATIM_TAGS " pre script style textarea "
#define BLOCK_TAGS                                                                                 \
    " address article aside base basefont blockquote body caption center col colgroup dd details " \
    "dialog dir div dl dt fieldset figcaption figure footer form frame frameset h1 h2 h3 h4 h5 "   \
    "h6 head header hr html iframe legend li link main menu menuitem nav noframes ol optgroup "    \
    "option p param section source summary table tbody td tfoot th thead title tr track ul "

span markdown_line(span *text) {
    size_t size = 0;
    while (size < text->size && text->data[size] != '\n' && text->data[size] != '\r') {
        size++;
    }
    span line = span_of(text->data, size);
    span rest = span_from(*text, size);
    *text = span_from(rest, span_starts(rest, span_text("\r\n")) ? 2 : MIN(rest.size, 1));
    return line;
}

static bool has_at(span text, size_t at, const char *set) {
    return at < text.size && text.data[at] != 0 && strchr(set, text.data[at]) != NULL;
}

size_t markdown_run(span text, const char *set) {
    size_t count = 0;
    while (has_at(text, count, set)) {
        count++;
    }
    return count;
}

static size_t skip(span *text, const char *set) {
    size_t count = markdown_run(*text, set);
    *text = span_from(*text, count);
    return count;
}

static bool skip_one(span *text, const char *set) {
    bool found = has_at(*text, 0, set);
    *text = span_from(*text, found);
    return found;
}

static size_t skip_until(span *text, const char *set) {
    size_t count = 0;
    while (count < text->size && !has_at(*text, count, set)) {
        count++;
    }
    *text = span_from(*text, count);
    return count;
}

span markdown_valid_start(span text) {
    size_t size = 0;
    for (size_t step = 1; size < text.size && step > 0; size += step) {
        uint32_t code = 0;
        step = text.data[size] < 0x80 ? 1 : utf8_next(span_from(text, size), &code);
    }
    return span_of(text.data, size);
}

size_t fence_opened(span line) {
    bool ticks = has_at(line, 0, "`");
    size_t length = skip(&line, ticks ? "`" : "~");
    bool opens = length >= 3 && markdown_valid_start(line).size == line.size &&
                 !(ticks && memchr(line.data, '`', line.size) != NULL);
    return opens ? length : 0;
}

/* ---- HTML -------------------------------------------------------------------------------- */

/* Takes a tag's name, and tells whether it is among `names`, in any case. */
static bool skip_tag_among(span *text, const char *names) {
    char word[16] = " ";
    const uint8_t *name = text->data;
    size_t size = skip(text, LOWER UPPER DIGITS);
    if (size == 0 || size + 3 > sizeof word) {
        return false;
    }
    for (size_t i = 0; i < size; i++) {
        word[1 + i] = (char)(name[i] | 0x20);
    }
    word[1 + size] = ' ';
    return strstr(names, word) != NULL;
}

static bool skip_attribute_value(span *text) {
    bool single = has_at(*text, 0, "'");
    if (!skip_one(text, "'\"")) {
        return skip_until(text, WHITESPACE "\"'=<>`") > 0;
    }
    (void)skip_until(text, single ? "'" : "\"");
    return skip_one(text, "'\"");
}

static bool skip_attributes(span *text) {
    while (skip(text, WHITESPACE) > 0 && skip_one(text, LOWER UPPER "_:")) {
        (void)skip(text, LOWER UPPER DIGITS "_:.-");
        span value = span_from(*text, markdown_run(*text, WHITESPACE));
        if (skip_one(&value, "=")) {
            (void)skip(&value, WHITESPACE);
            if (!skip_attribute_value(&value)) {
                return false;
            }
            *text = value;
        }
    }
    (void)skip_one(text, "/");
    return true;
}

/* `tag` follows the "<". */
static bool is_lone_tag(span tag) {
    bool closing = skip_one(&tag, "/");
    if (!skip_one(&tag, LOWER UPPER) || markdown_valid_start(tag).size < tag.size) {
        return false;
    }
    (void)skip(&tag, LOWER UPPER DIGITS "-");
    (void)skip(&tag, closing ? WHITESPACE : "");
    return (closing || skip_attributes(&tag)) && skip_one(&tag, ">") &&
           markdown_run(tag, " \t\f") == tag.size;
}

int html_opened(span line) {
    if (!skip_one(&line, "<")) {
        return 0;
    }
    span rest = line;
    if (skip_tag_among(&rest, VERBATIM_TAGS) &&
        (rest.size == 0 || has_at(rest, 0, WHITESPACE ">"))) {
        return 1;
    }
    rest = line;
    if (skip_one(&rest, "!")) {
        bool cdata =
            skip_one(&rest, "[") && skip_tag_among(&rest, " cdata ") && has_at(rest, 0, "[");
        return span_starts(line, span_text("!--")) ? 2 : has_at(line, 1, UPPER) ? 4 : cdata ? 5 : 0;
    }
    if (has_at(line, 0, "?")) {
        return 3;
    }
    (void)skip_one(&rest, "/");
    if (skip_tag_among(&rest, BLOCK_TAGS) &&
        (rest.size == 0 || has_at(rest, 0, WHITESPACE ">") || span_starts(rest, span_text("/>")))) {
        return 6;
    }
    return is_lone_tag(line) ? 7 : 0;
}

bool html_closed(int kind, span line) {
    static const char *const ends[] = {"", "</", "-->", "?>", ">", "]]>"};
    line = markdown_valid_start(line);
    while (kind <= 5) {
        const uint8_t *end = memmem(line.data, line.size, ends[kind], strlen(ends[kind]));
        if (end == NULL) {
            return false;
        }
        line = span_from(line, (size_t)(end - line.data) + strlen(ends[kind]));
        if (kind > 1 || (skip_tag_among(&line, VERBATIM_TAGS) && has_at(line, 0, ">"))) {
            return true;
        }
    }
    return false;
}

/* ---- Link definitions -------------------------------------------------------------------- */

static size_t escaped_length(span text, size_t at) {
    return text.data[at] == '\\' && has_at(text, at + 1, PUNCTUATION) ? 2 : 1;
}

static bool skip_label(span *text) {
    if (!skip_one(text, "[")) {
        return false;
    }
    size_t size = 0;
    size_t zeros = 0; /* each counts as the three bytes of U+FFFD */
    while (size < text->size && !has_at(*text, size, "[]")) {
        zeros += text->data[size] == 0;
        size += escaped_length(*text, size);
    }
    bool valid = size + 2 * zeros <= MAX_LABEL && markdown_run(*text, WHITESPACE) < size;
    *text = span_from(*text, size);
    return valid && skip_one(text, "]");
}

static bool skip_destination(span *text) {
    size_t size = 0;
    if (skip_one(text, "<")) {
        while (size < text->size && !has_at(*text, size, "<>\n")) {
            size += text->data[size] == '\\' ? 2 : 1;
        }
        *text = span_from(*text, MIN(size, text->size));
        return skip_one(text, ">");
    }
    size_t depth = 0;
    while (size < text->size && !has_at(*text, size, depth > 0 ? WHITESPACE : WHITESPACE ")") &&
           depth <= MAX_PARENTHESES) {
        depth += text->data[size] == '(';
        depth -= text->data[size] == ')';
        size += escaped_length(*text, size);
    }
    *text = span_from(*text, size);
    return size > 0 && depth == 0;
}

/* The longest title: a closing mark after a backslash ends it only if no later one can. */
static bool skip_title(span *text) {
    if (!has_at(*text, 0, "\"'(")) {
        return false;
    }
    uint8_t opening = text->data[0];
    uint8_t closing = opening == '(' ? ')' : opening;
    size_t size = 0;
    for (size_t at = 1, step = 1; at < text->size && step > 0; at += step) {
        uint8_t byte = text->data[at];
        uint32_t code = 0;
        size = byte == closing ? at + 1 : size;
        bool stops = (byte == opening || byte == closing) && text->data[at - 1] != '\\';
        step = stops ? 0 : byte < 0x80 ? 1 : utf8_next(span_from(*text, at), &code);
    }
    *text = span_from(*text, size);
    return size > 0;
}

static bool skip_line_end(span *text) {
    (void)skip(text, " \t");
    return skip_one(text, "\n");
}

static void skip_gap(span *text) {
    if (skip_line_end(text)) {
        (void)skip(text, " \t");
    }
}

static bool skip_definition(span *text) {
    if (!skip_label(text) || !skip_one(text, ":")) {
        return false;
    }
    skip_gap(text);
    if (!skip_destination(text)) {
        return false;
    }
    span titled = *text;
    skip_gap(&titled);
    if (titled.size < text->size && skip_title(&titled) && skip_line_end(&titled)) {
        *text = titled;
        return true;
    }
    return skip_line_end(text);
}

size_t definitions_length(span paragraph) {
    size_t length = 0;
    for (span rest = paragraph; skip_definition(&rest);) {
        length = paragraph.size - rest.size;
    }
    return length;
}
