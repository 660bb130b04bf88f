/* The layout of a zip file: its end records, and how its members fit together. */
#include "unpack/library.h"
#include "unpack/zip_header.h"

#include <stdlib.h>

#define END_SIZE 22
#define LOCATOR_SIZE 20
#define END64_SIZE 56
#define CENTRAL_SIZE 46
#define MAX_DIRECTORY_SIZE ((uint64_t)256 << 20)

/* What the end records say of the central directory. */
typedef struct ending {
    uint64_t disk, first_disk, count_here, count, size, offset;
    uint64_t at; /* where the records start */
} ending;

static mlss_status read_span(const void *context, uint64_t offset, void *out, size_t size) {
    if (size > 0) {
        memcpy(out, ((const span *)context)->data + offset, size);
    }
    return MLSS_OK;
}

zip_source zip_source_of(const span *data) {
    return (zip_source){data->size, read_span, data};
}

/* The last end record counts, as for most programs. A stored zip may hold an earlier one, which is
 * a rival only if its comment reaches just to the end of the file. */
static size_t find_end(zip *z, span tail) {
    size_t found = SIZE_MAX;
    for (size_t left = 4; left <= tail.size; left++) {
        const uint8_t *p = tail.data + tail.size - left;
        if (memcmp(p, "PK\5\6", 4) != 0) {
            continue;
        }
        if (left >= END_SIZE && found == SIZE_MAX) {
            found = tail.size - left;
        } else {
            zip_irregular(z, left < END_SIZE || (size_t)(p[20] | p[21] << 8) == left - END_SIZE,
                          "the zip file has several end records");
        }
    }
    return found;
}

static void widen(zip *z, uint64_t *narrow, uint64_t full, uint64_t wide) {
    zip_irregular(z, *narrow != full && *narrow != wide, "the zip file's end records disagree");
    *narrow = wide;
}

static mlss_status read_end64(zip *z, ending *e, buf *bytes) {
    const uint64_t both = END64_SIZE + LOCATOR_SIZE;
    if (e->at < both) {
        return MLSS_OK;
    }
    TRY(zip_fetch(z, e->at - both, both, bytes));
    if (memcmp(bytes->data + END64_SIZE, "PK\6\7", 4) != 0) {
        return MLSS_OK;
    }
    cursor c = cursor_on(buf_view(bytes));
    if (!span_equal(cursor_take(&c, 4), span_text("PK\6\6")) ||
        zip_integer(&c, 8) != END64_SIZE - 12) {
        return zip_damaged("its zip64 end record is missing");
    }
    e->at -= both;
    (void)cursor_take(&c, 4); /* versions */
    widen(z, &e->disk, UINT16_MAX, zip_integer(&c, 4));
    widen(z, &e->first_disk, UINT16_MAX, zip_integer(&c, 4));
    widen(z, &e->count_here, UINT16_MAX, zip_integer(&c, 8));
    widen(z, &e->count, UINT16_MAX, zip_integer(&c, 8));
    widen(z, &e->size, UINT32_MAX, zip_integer(&c, 8));
    widen(z, &e->offset, UINT32_MAX, zip_integer(&c, 8));
    (void)cursor_take(&c, 4);
    bool here = zip_integer(&c, 4) == 0 && zip_integer(&c, 8) == e->at && zip_integer(&c, 4) <= 1;
    zip_irregular(z, !here, "the zip file's end records disagree");
    return MLSS_OK;
}

static mlss_status read_end(zip *z, ending *e, buf *scratch) {
    uint64_t size = MIN(z->source.size, END_SIZE + UINT16_MAX);
    TRY(zip_fetch(z, z->source.size - size, size, &z->tail));
    size_t at = find_end(z, buf_view(&z->tail));
    if (at == SIZE_MAX) {
        return fail(MLSS_E_FORMAT, "it is no zip file, or its end is missing");
    }
    cursor c = cursor_on(buf_view(&z->tail));
    (void)cursor_take(&c, at + 4);
    e->at = z->source.size - size + at;
    e->disk = zip_integer(&c, 2);
    e->first_disk = zip_integer(&c, 2);
    e->count_here = zip_integer(&c, 2);
    e->count = zip_integer(&c, 2);
    e->size = zip_integer(&c, 4);
    e->offset = zip_integer(&c, 4);
    z->comment = cursor_take(&c, zip_integer(&c, 2));
    if (c.failed) {
        return zip_damaged("it is cut short");
    }
    zip_irregular(z, c.rest.size > 0, "there is data after the end of the zip file");
    TRY(read_end64(z, e, scratch));
    if (e->disk != 0 || e->first_disk != 0) {
        return fail(MLSS_E_FORMAT, "the zip file is one volume of several");
    }
    return e->size > e->at || e->offset > e->at - e->size
               ? zip_damaged("its central directory is not where its end record says")
               : MLSS_OK;
}

static mlss_status read_directory(zip *z, const ending *e) {
    if (e->count > UNPACK_MAX_MEMBERS || e->size > MAX_DIRECTORY_SIZE) {
        return fail(MLSS_E_LIMIT, "the zip file has more than %d members, or %d MiB of names",
                    UNPACK_MAX_MEMBERS, (int)(MAX_DIRECTORY_SIZE >> 20));
    }
    TRY(zip_fetch(z, e->at - e->size, e->size, &z->directory));
    size_t room = (size_t)MIN(e->size / CENTRAL_SIZE + 1, UNPACK_MAX_MEMBERS);
    z->members = array_new(room, sizeof *z->members);
    if (z->members == NULL) {
        return fail_memory();
    }
    uint64_t prefix = e->at - e->size - e->offset; /* as in a program that unpacks itself */
    uint64_t total = 0;
    for (cursor c = cursor_on(buf_view(&z->directory)); cursor_more(&c);) {
        if (z->count == room) {
            return fail(MLSS_E_LIMIT, "the zip file has more than %d members", UNPACK_MAX_MEMBERS);
        }
        zip_member *m = &z->members[z->count++];
        TRY(zip_central_header(z, &c, m));
        m->offset = MIN(m->offset, z->source.size) + prefix;
        total += MIN(m->size, UINT64_MAX - total);
    }
    zip_irregular(z, z->count != e->count || z->count != e->count_here,
                  "the zip file's end record miscounts its members");
    return unpack_check_ratio(z->source.size, total);
}

static int by_offset(const void *a, const void *b) {
    uint64_t first = ((const zip_member *)a)->offset;
    uint64_t second = ((const zip_member *)b)->offset;
    return (first > second) - (first < second);
}

static mlss_status read_members(zip *z, uint64_t directory_offset, buf *scratch) {
    qsort(z->members, z->count, sizeof *z->members, by_offset);
    zip_irregular(z, (z->count > 0 ? z->members[0].offset : directory_offset) > 0,
                  "there is data before the start of the zip file");
    for (size_t k = 0; k < z->count; k++) {
        uint64_t limit = k + 1 < z->count ? z->members[k + 1].offset : directory_offset;
        TRY(zip_local_header(z, &z->members[k], limit, scratch));
        zip_irregular(z, z->members[k].end < limit,
                      "there is data between the members of the zip file");
    }
    return MLSS_OK;
}

/* A name as a lenient file system takes it: in lower case, with a zero after each component. So a
 * folder sorts just before what it holds. */
typedef struct path_key {
    span text;
    bool folder;
} path_key;

static void add_key(zip *z, span name, buf *out) {
    bool odd = name.size == 0 || name.data[0] == '/';
    for (size_t at = 0, end = 0; at < name.size; at = ++end) {
        while (end < name.size && name.data[end] != '/') {
            end++;
        }
        span part = span_of(name.data + at, end - at);
        odd |= span_equal(part, span_text(".."));
        if (part.size == 0 || span_equal(part, span_text("."))) {
            continue;
        }
        for (size_t k = 0; k < part.size; k++) {
            uint8_t c = part.data[k];
            odd |= c == 0 || c == '\\';
            buf_u8(out, c >= 'A' && c <= 'Z' ? (uint8_t)(c | 0x20) : c);
        }
        buf_u8(out, 0);
    }
    zip_irregular(z, odd, "a name in the zip file is not a plain relative path");
}

static int by_key(const void *a, const void *b) {
    span first = ((const path_key *)a)->text;
    span second = ((const path_key *)b)->text;
    int order = memcmp(first.data, second.data, MIN(first.size, second.size));
    return order != 0 ? order : (first.size > second.size) - (first.size < second.size);
}

static mlss_status check_names(zip *z, buf *text) {
    text->size = 0;
    /* The keys are shorter than the directory, so `text` will not move. */
    path_key *keys =
        buf_reserve(text, z->directory.size + 1) ? array_new(z->count, sizeof *keys) : NULL;
    if (keys == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < z->count; k++) {
        size_t start = text->size;
        add_key(z, z->members[k].name, text);
        keys[k] = (path_key){span_of(text->data + start, text->size - start),
                             z->members[k].kind == ZIP_DIRECTORY};
    }
    qsort(keys, z->count, sizeof *keys, by_key);
    for (size_t k = 1; k < z->count; k++) {
        zip_irregular(z, span_equal(keys[k].text, keys[k - 1].text),
                      "two members of the zip file have the same name");
        zip_irregular(z, !keys[k - 1].folder && span_starts(keys[k].text, keys[k - 1].text),
                      "a member of the zip file lies inside one that is no folder");
    }
    free(keys);
    return MLSS_OK;
}

static mlss_status read_layout(zip *z, buf *scratch) {
    ending e = {0};
    TRY(read_end(z, &e, scratch));
    TRY(read_directory(z, &e));
    TRY(read_members(z, e.at - e.size, scratch));
    return check_names(z, scratch);
}

mlss_status zip_open(zip *z, zip_source source) {
    *z = (zip){.source = source};
    buf scratch = {0};
    mlss_status status = read_layout(z, &scratch);
    buf_free(&scratch);
    return status;
}

void zip_close(zip *z) {
    free(z->members);
    buf_free(&z->tail);
    buf_free(&z->directory);
    *z = (zip){0};
}
