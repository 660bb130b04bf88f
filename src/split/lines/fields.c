#include "split/lines/fields.h"

static bool has_star(const char *pattern) {
    for (; *pattern != 0 && *pattern != '*'; pattern++) {
        pattern += pattern[0] == '\\' && pattern[1] != 0;
    }
    return *pattern == '*';
}

/* If any label matches, then so does the one with just the pattern's digits, or a 1 before them. */
bool lines_pattern_is_text(const char *pattern) {
    char label[32] = "line ";
    size_t start = strlen(label);
    size_t size = start;
    for (const char *at = pattern; *at != 0 && size + 2 < sizeof label; at++) {
        if (*at == '0' && size == start) {
            label[size++] = '1';
        }
        if (*at >= '0' && *at <= '9') {
            label[size++] = *at;
        }
    }
    if (size == start) {
        label[size++] = '1';
    }
    return has_star(pattern) && !text_matches(pattern, span_of(label, size));
}

mlss_status lines_configure_form(const char *const *patterns, split_spec *spec) {
    for (; *patterns != NULL; patterns++) {
        if (lines_pattern_is_text(*patterns)) {
            buf_add(&spec->argument, *patterns, strlen(*patterns) + 1);
        }
    }
    return buf_status(&spec->argument);
}

mlss_status lines_check_argument(const split_spec *spec, uint64_t length) {
    (void)length;
    const buf *argument = &spec->argument;
    return argument->size == 0 || argument->data[argument->size - 1] == 0
               ? MLSS_OK
               : fail(MLSS_E_FORMAT, "the last pattern of the form is cut short");
}

span lines_open_part(span argument, span text, buf *frame) {
    span open = text;
    bool found = false;
    for (size_t at = 0; at < argument.size;) {
        const char *pattern = (const char *)argument.data + at;
        span part;
        if (text_match(pattern, text, &part) && (!found || part.size < open.size)) {
            open = part;
            found = true;
        }
        at += strlen(pattern) + 1;
    }
    if (found) {
        size_t before = (size_t)(open.data - text.data);
        buf_string(frame, span_of(text.data, before));
        buf_string(frame, span_of(open.data + open.size, text.size - before - open.size));
    }
    return open;
}
