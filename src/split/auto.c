/* What `auto` makes of an input. The choice is signed, so these rules are free to improve. */
#include "split/table.h"

#include <strings.h>

#define TEXT_SAMPLE ((size_t)1 << 16)

static const struct {
    const char *magic, *format;
} by_magic[] = {{"\x89PNG\r\n\x1a\n", "tiles"}, {"SQLite format 3", "sqlite"}};

static const struct {
    const char *extension, *format;
} by_extension[] = {{".csv", "csv"}, {".tsv", "csv"}, {".json", "json"}, {".geojson", "json"},
                    {".xml", "xml"}, {".svg", "xml"}, {".xsd", "xml"},   {".gpx", "xml"},
                    {".kml", "xml"}, {".rss", "xml"}, {".xbrl", "xml"}};

const char *auto_structured(const char *path, span head) {
    for (size_t i = 0; i < COUNT_OF(by_magic); i++) {
        if (span_starts(head, span_text(by_magic[i].magic))) {
            return by_magic[i].format;
        }
    }
    const char *extension = path != NULL ? strrchr(path, '.') : NULL;
    for (size_t i = 0; extension != NULL && i < COUNT_OF(by_extension); i++) {
        if (strcasecmp(extension, by_extension[i].extension) == 0) {
            return by_extension[i].format;
        }
    }
    cursor c = cursor_on(head);
    (void)cursor_take(&c, text_bom(TEXT_8BIT, head));
    return span_starts(c.rest, span_text("<?xml ")) ? "xml" : NULL;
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
