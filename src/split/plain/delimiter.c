/* delimiter:STRING. A block is the bytes up to and including the string. */
#include "split/cutter.h"

#include <ctype.h>
#include <stdlib.h>

static mlss_status check(const split_spec *spec) {
    if (spec->argument.size == 0 || spec->argument.size > CUTTER_LOOK_BACK) {
        return fail(MLSS_E_USAGE, "the delimiter must have 1 to %d bytes, as in delimiter:';'",
                    CUTTER_LOOK_BACK);
    }
    return MLSS_OK;
}

/* Reads the escape whose backslash is at `text`, and returns its length. A backslash that starts
 * no escape stands for itself. */
static size_t unescape(const char *text, uint8_t *byte) {
    static const char letters[] = "nrtf0\\";
    const char *letter = text[1] != 0 ? strchr(letters, text[1]) : NULL;
    if (letter != NULL) {
        *byte = (uint8_t) "\n\r\t\f\0\\"[letter - letters];
        return 2;
    }
    if (text[1] == 'x' && isxdigit((uint8_t)text[2]) && isxdigit((uint8_t)text[3])) {
        char digits[] = {text[2], text[3], 0};
        *byte = (uint8_t)strtoul(digits, NULL, 16);
        return 4;
    }
    return 1;
}

static mlss_status configure(const char *text, split_spec *spec) {
    while (text != NULL && *text != 0) {
        uint8_t byte = (uint8_t)*text;
        text += byte == '\\' ? unescape(text, &byte) : 1;
        buf_u8(&spec->argument, byte);
    }
    TRY(buf_status(&spec->argument));
    return check(spec);
}

static void describe(span argument, buf *out) {
    buf_u8(out, ':');
    for (size_t i = 0; i < argument.size; i++) {
        uint8_t byte = argument.data[i];
        buf_printf(out, byte < ' ' || byte > '~' || byte == '\\' ? "\\x%02x" : "%c", byte);
    }
}

static size_t next(cutter *c, const cut_request *request, size_t *omit) {
    (void)omit;
    const uint8_t *found =
        memmem(request->data.data, request->data.size, c->text.data, c->text.size);
    return found != NULL ? (size_t)(found - request->data.data) + c->text.size : 0;
}

static mlss_status start(const split_spec *spec, const document *head, cutter *out) {
    (void)head;
    out->next = next;
    out->text = buf_view(&spec->argument);
    return check(spec);
}

const splitter delimiter_splitter = {.name = "delimiter",
                                     .unit = "record",
                                     .flags = SPLIT_EXACT | SPLIT_SHIFTS | SPLIT_NUMBERED,
                                     .configure = configure,
                                     .describe = describe,
                                     .start = start};
