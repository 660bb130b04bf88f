/* What `auto` makes of an input. The choice is signed, so these rules are free to improve. */
#include "split/table.h"

#include <strings.h>

#define TEXT_SAMPLE ((size_t)1 << 16)

static bool has_extension(const char *path, const char *extensions) {
    const char *extension = path != NULL ? strrchr(path, '.') : NULL;
    for (const char *at = extensions; extension != NULL && at != NULL && *at != 0;
         at = strchr(at, ' ') + 1) {
        if (strncasecmp(at, extension, strlen(extension)) == 0 &&
            strcspn(at, " ") == strlen(extension)) {
            return true;
        }
    }
    return false;
}

/* 0 if nothing speaks for the format, and more the surer the sign is. */
static int sign_of(const splitter_row *row, const char *path, span head) {
    if ((row->magic != NULL && span_starts(head, span_text(row->magic))) ||
        (row->splitter != NULL && row->splitter->recognises != NULL &&
         row->splitter->recognises(path, head))) {
        return 3;
    }
    cursor text = cursor_on(head);
    (void)cursor_take(&text, text_bom(TEXT_8BIT, head));
    return has_extension(path, row->extensions)
               ? 2
               : row->opening != NULL && span_starts(text.rest, span_text(row->opening));
}

const char *auto_structured(const char *path, span head) {
    const char *name = NULL;
    int surest = 0;
    for (const splitter_row *row = splitter_table; row->name != NULL; row++) {
        int sign = sign_of(row, path, head);
        name = sign > surest ? row->name : name;
        surest = MAX(surest, sign);
    }
    return name;
}

const splitter *auto_plain(span head) {
    text_form form = text_detect(head);
    size_t width = form.encoding == TEXT_8BIT ? 1 : 2;
    size_t low = form.encoding == TEXT_UTF16BE;
    size_t size = MIN(head.size, TEXT_SAMPLE);
    size_t controls = 0;
    size_t zeros = 0;
    bool has_line_end = false;
    for (size_t at = form.bom; at + width <= size; at += width) {
        uint8_t c = head.data[at + low];
        if (c >= ' ' || (width == 2 && head.data[at + 1 - low] != 0)) {
            continue;
        }
        zeros += c == 0;
        has_line_end |= c == '\n' || c == '\r';
        controls += strchr("\b\t\n\v\f\r\x1a\x1b", c) == NULL;
    }
    /* A log may hold a stray NUL. One endless line would locate nothing. */
    bool useful = has_line_end ? zeros * 256 <= size + 192 : zeros == 0 && head.size < TEXT_SAMPLE;
    bool pdf = span_starts(head, span_text("%PDF-"));
    return controls * 32 <= size && useful && !pdf ? &lines_splitter : &bytes_splitter;
}
