#include "split/table.h"

#include <inttypes.h>

#define KIB ((uint64_t)1 << 10)

const splitter bytes_splitter = {.name = "bytes",
                                 .unit = "block",
                                 .flags = SPLIT_EXACT | SPLIT_RANGES,
                                 .min_size = 1,
                                 .max_size = KIB << 18};

const splitter blocks_splitter = {
    .name = "blocks", .unit = "block", .flags = SPLIT_EXACT | SPLIT_SHIFTS | SPLIT_NUMBERED};

const splitter tree_splitter = {.name = "tree",
                                .unit = "block",
                                .flags = SPLIT_EXACT,
                                .default_size = 64 * KIB,
                                .min_size = KIB,
                                .max_size = KIB << 10};

extern const splitter chunks_splitter, delimiter_splitter, offsets_splitter;
extern const splitter csv_splitter, cells_splitter, json_splitter;
extern const splitter xml_splitter, sections_splitter, sqlite_splitter, tiles_splitter;

#if MLSS_MINIMAL
#define FULL_BUILD(splitter) NULL
#else
#define FULL_BUILD(splitter) (splitter)
#endif

static const struct {
    const char *name;
    const splitter *splitter;
} table[] = {
    {"bytes", &bytes_splitter},
    {"chunks", &chunks_splitter},
    {"delimiter", &delimiter_splitter},
    {"offsets", &offsets_splitter},
    {"lines", &lines_splitter},
    {"csv", &csv_splitter},
    {"cells", &cells_splitter},
    {"json", &json_splitter},
    {"xml", FULL_BUILD(&xml_splitter)},
    {"sections", FULL_BUILD(&sections_splitter)},
    {"sqlite", FULL_BUILD(&sqlite_splitter)},
    {"tiles", FULL_BUILD(&tiles_splitter)},
    {"tree", FULL_BUILD(&tree_splitter)},
    {"blocks", &blocks_splitter}, /* last, as it is not for people to choose */
};

mlss_status splitter_find(span name, const splitter **out) {
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (span_equal(name, span_text(table[i].name))) {
            *out = table[i].splitter;
            return *out != NULL
                       ? MLSS_OK
                       : fail(MLSS_E_UNSUPPORTED,
                              "this minimal build of mlss lacks the %s splitter", table[i].name);
        }
    }
    set_error("unknown splitter \"%.*s\"; choose from auto", (int)MIN(name.size, 64), name.data);
    for (size_t i = 0; table[i].splitter != &blocks_splitter; i++) {
        set_error("%s, %s", mlss_last_error(), table[i].name);
    }
    return MLSS_E_USAGE;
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
    bool usual_tree = spec->splitter == &tree_splitter && spec->size == tree_splitter.default_size;
    if (spec->splitter->max_size > 0 && !usual_tree) {
        buf_printf(out, ":%" PRIu64, spec->size);
    }
    if (spec->splitter == &delimiter_splitter) {
        buf_u8(out, ':');
        for (size_t i = 0; i < spec->argument.size; i++) {
            uint8_t byte = spec->argument.data[i];
            buf_printf(out, byte < ' ' || byte > '~' || byte == '\\' ? "\\x%02x" : "%c", byte);
        }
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
