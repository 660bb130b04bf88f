/* offsets:FILE. Blocks start at listed offsets: the paper's description header. The argument holds
 * the length of each block but the last, which ends with the signed bytes. */
#include "base/file.h"
#include "split/cutter.h"

#include <inttypes.h>

#define MAX_LIST_SIZE ((size_t)1 << 28)

static bool is_separator(uint8_t c) {
    return c == ' ' || c == ',' || c == ';' || c == '\t' || c == '\r' || c == '\n';
}

static bool read_number(span text, size_t *at, uint64_t *value) {
    size_t start = *at;
    for (*value = 0; *at < text.size && !is_separator(text.data[*at]); ++*at) {
        if (text.data[*at] < '0' || text.data[*at] > '9' || *at - start >= 18) {
            return false;
        }
        *value = *value * 10 + (text.data[*at] - '0');
    }
    return true;
}

static mlss_status read_list(const char *path, span text, buf *lengths) {
    uint64_t previous = 0;
    uint64_t count = 0;
    size_t line = 1;
    for (size_t at = 0; at < text.size;) {
        if (is_separator(text.data[at])) {
            line += text.data[at++] == '\n';
            continue;
        }
        uint64_t offset = 0;
        if (!read_number(text, &at, &offset)) {
            return fail(MLSS_E_USAGE, "%s, line %zu: an offset must be a whole number", path, line);
        }
        if (count++ > 0 && offset <= previous) {
            return fail(MLSS_E_USAGE, "%s, line %zu: offset %" PRIu64 " is not above %" PRIu64,
                        path, line, offset, previous);
        }
        if (offset > 0) {
            buf_varint(lengths, offset - previous);
        }
        previous = offset;
    }
    return count > 0 ? MLSS_OK : fail(MLSS_E_USAGE, "%s holds no offsets", path);
}

static mlss_status configure(const char *path, split_spec *spec) {
    if (path == NULL || *path == 0) {
        return fail(MLSS_E_USAGE, "name a file of start offsets, as in offsets:starts.txt");
    }
    buf raw = {0};
    text_view view = {0};
    mlss_status status = file_read(path, "list of offsets", MAX_LIST_SIZE, &raw);
    if (status == MLSS_OK) {
        status = text_view_open(&view, buf_view(&raw), text_detect(buf_view(&raw)));
    }
    if (status == MLSS_OK) {
        status = read_list(path, view.text, &spec->argument);
    }
    text_view_close(&view);
    buf_free(&raw);
    return status;
}

static mlss_status check_length(const split_spec *spec, uint64_t length) {
    cursor lengths = cursor_on(buf_view(&spec->argument));
    for (uint64_t end = 0; cursor_more(&lengths);) {
        uint64_t size = cursor_varint(&lengths);
        if (size == 0 || size > length - end) {
            return fail(MLSS_E_FORMAT, "offset %" PRIu64 " lies past the end, at %" PRIu64 " bytes",
                        end + size, length);
        }
        end += size;
    }
    return MLSS_OK;
}

/* `state` is where the block ends. Bytes past the signed ones make one more block. */
static void advance(cutter *c) {
    cursor lengths = cursor_on(c->text);
    if (cursor_more(&lengths)) {
        c->state += cursor_varint(&lengths);
        c->text = lengths.rest;
    } else {
        c->state = c->state < c->spec->signed_length ? c->spec->signed_length : UINT64_MAX;
    }
}

static size_t next(cutter *c, const cut_request *request, size_t *omit) {
    (void)omit;
    uint64_t rest = c->state - request->offset;
    if (rest > request->data.size) {
        return 0;
    }
    advance(c);
    return (size_t)rest;
}

static mlss_status start(const split_spec *spec, const document *head, cutter *out) {
    (void)head;
    out->next = next;
    out->spec = spec;
    out->text = buf_view(&spec->argument);
    advance(out);
    return MLSS_OK;
}

const splitter offsets_splitter = {.name = "offsets",
                                   .unit = "block",
                                   .flags = SPLIT_EXACT | SPLIT_RANGES,
                                   .configure = configure,
                                   .start = start,
                                   .check_length = check_length};
