#include "split/table.h"

#include <inttypes.h>
#include <stdio.h>

#define KIB ((uint64_t)1 << 10)

#if MLSS_MINIMAL
#define FULL_BUILD(splitter) NULL
#else
#define FULL_BUILD(splitter) (splitter)
#endif

extern const splitter delimiter_splitter, offsets_splitter, csv_splitter, cells_splitter,
    json_splitter, xml_splitter, sections_splitter, sqlite_splitter, tiles_splitter;

extern const splitter office_splitter, pdf_splitter, archive_splitter;

const splitter_row splitter_table[] = {
    {.name = "bytes", &bytes_splitter},
    {.name = "chunks", &chunks_splitter},
    {.name = "delimiter", &delimiter_splitter},
    {.name = "offsets", &offsets_splitter},
    {.name = "lines", &lines_splitter},
    {"csv", &csv_splitter, .extensions = ".csv .tsv "},
    {.name = "cells", &cells_splitter},
    {"json", &json_splitter, .extensions = ".json .geojson "},
    {"xml", FULL_BUILD(&xml_splitter), .extensions = ".xml .svg .xsd .gpx .kml .rss .xbrl ",
     .opening = "<?xml "},
    {.name = "sections", FULL_BUILD(&sections_splitter)},
    {.name = "office", FULL_BUILD(&office_splitter)},
    {"sqlite", FULL_BUILD(&sqlite_splitter), .magic = "SQLite format 3"},
    {"tiles", FULL_BUILD(&tiles_splitter), .magic = "\x89PNG\r\n\x1a\n"},
    {"pdf", FULL_BUILD(&pdf_splitter), .magic = "%PDF-"},
    {.name = "archive", FULL_BUILD(&archive_splitter)}, /* after the formats that are zip files */
    {.name = "tree", FULL_BUILD(&tree_splitter)},
    {.name = "blocks", &blocks_splitter}, /* last, as it is not for people to choose */
    {0}};

mlss_status splitter_find(span name, const splitter **out) {
    for (const splitter_row *row = splitter_table; row->name != NULL; row++) {
        if (span_equal(name, span_text(row->name))) {
            *out = row->splitter;
            return *out != NULL
                       ? MLSS_OK
                       : fail(MLSS_E_UNSUPPORTED,
                              "this minimal build of mlss lacks the %s splitter", row->name);
        }
    }
    set_error("unknown splitter \"%.*s\"; choose from auto", (int)MIN(name.size, 64), name.data);
    for (const splitter_row *row = splitter_table; row->splitter != &blocks_splitter; row++) {
        set_error("%s, %s", mlss_last_error(), row->name);
    }
    return MLSS_E_USAGE;
}

splitter_names splitters_with(unsigned flag) {
    splitter_names names = {""};
    const char *last = "";
    size_t at = 0;
    for (const splitter_row *row = splitter_table; row->name != NULL; row++) {
        if (row->splitter != NULL && (row->splitter->flags & flag)) {
            at += (size_t)snprintf(names.text + at, sizeof names.text - at, "%s%s",
                                   at > 0 ? ", " : "", last);
            last = row->name;
        }
    }
    (void)snprintf(names.text + at, sizeof names.text - at, " or %s", last);
    return names;
}

static mlss_status parse_size(const char *text, split_spec *spec) {
    const splitter *s = spec->splitter;
    if (s->max_size == 0) {
        return fail(MLSS_E_USAGE, "the %s splitter takes nothing after a colon", s->name);
    }
    if (!text_to_size(text, &spec->size) || spec->size < s->min_size || spec->size > s->max_size) {
        return fail(MLSS_E_USAGE, "%s:%s: the size must be a number from %" PRIu64 " to %" PRIu64,
                    s->name, text, s->min_size, s->max_size);
    }
    return MLSS_OK;
}

mlss_status split_spec_parse(const char *text, split_spec *spec) {
    if (text == NULL || strcmp(text, "auto") == 0) {
        return MLSS_OK;
    }
    size_t length = strcspn(text, ":");
    const char *argument = text[length] == ':' ? text + length + 1 : NULL;
    TRY(splitter_find(span_of(text, length), &spec->splitter));
    spec->size = spec->splitter->default_size;
    if (spec->splitter->configure != NULL) {
        TRY(spec->splitter->configure(argument, spec));
        return buf_status(&spec->argument);
    }
    return argument != NULL ? parse_size(argument, spec) : MLSS_OK;
}

void split_spec_describe(const split_spec *spec, buf *out) {
    buf_text(out, spec->splitter->name);
    bool is_usual = has_entries(spec->splitter) && spec->size == spec->splitter->default_size;
    if (spec->splitter->max_size > 0 && !is_usual) {
        buf_printf(out, ":%" PRIu64, spec->size);
    }
    if (spec->splitter->describe != NULL) {
        spec->splitter->describe(buf_view(&spec->argument), out);
    }
}

void split_spec_free(split_spec *spec) {
    buf_free(&spec->argument);
}

/* A stream's length is known only if it ends early, so the size stays put over a wide range: a
 * file of up to 4 GiB then gets the same signature through a pipe. */
uint64_t split_piece_size(uint64_t length, bool length_known) {
    if (length_known && length < AUTO_HEAD_SIZE) {
        return length <= 256 * KIB ? KIB : 4 * KIB;
    }
    uint64_t size = 16 * KIB;
    while (length_known && length / size > 256 * KIB && size < 256 * KIB) {
        size *= 2;
    }
    return size;
}
