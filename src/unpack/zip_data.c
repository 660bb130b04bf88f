/* The bytes of a member. libarchive is shown a zip of that member alone, under a header made from
 * the central directory, so that it reads the very range that zip.c has checked. */
#include "unpack/library.h"
#include "unpack/zip_header.h"

#include <zlib.h>

#define WINDOW_SIZE ((size_t)1 << 16)
#define LZMA_HAS_END_MARK (1 << 1)
#define EMPTY_LZMA_SIZE 19
#define MAX_DICTIONARY_SIZE ((uint64_t)256 << 20)

typedef struct reading {
    zip *zip;
    const zip_member *member;
    zip_taker take;
    void *context;
    buf window;
    bool header_given;
    uint64_t fed, taken; /* packed and unpacked bytes so far */
    uLong crc;
    uint8_t recent[12];
    mlss_status source_status;
} reading;

static void add_integer(buf *out, uint64_t value, size_t size) {
    for (size_t k = 0; k < size; k++) {
        buf_u8(out, (uint8_t)(value >> 8 * k));
    }
}

static void make_header(const zip_member *m, buf *out) {
    out->size = 0;
    buf_text(out, ZIP_MAGIC);
    add_integer(out, 63, 2);
    add_integer(out, m->flags & LZMA_HAS_END_MARK, 2);
    add_integer(out, m->method, 2);
    add_integer(out, 0, 8);          /* the time and the checksum */
    add_integer(out, UINT64_MAX, 8); /* the sizes are in the zip64 field */
    add_integer(out, 1, 2);
    add_integer(out, 20, 2);
    buf_u8(out, 'm');
    add_integer(out, 1, 2);
    add_integer(out, 16, 2);
    add_integer(out, m->size, 8);
    add_integer(out, m->packed_size, 8);
}

static mlss_status next_window(reading *r) {
    uint64_t offset = r->member->data_offset + r->fed;
    uint64_t size = MIN(r->member->packed_size - r->fed, WINDOW_SIZE);
    r->fed += size;
    return zip_fetch(r->zip, offset, size, &r->window);
}

static la_ssize_t feed(struct archive *reader, void *context, const void **out) {
    (void)reader;
    reading *r = context;
    if (r->header_given) {
        r->source_status = next_window(r);
    } else {
        make_header(r->member, &r->window);
        r->source_status = buf_status(&r->window);
        r->header_given = true;
    }
    *out = r->window.data;
    return r->source_status == MLSS_OK ? (la_ssize_t)r->window.size : -1;
}

/* A program that reads a zip from a pipe ends a stored member at the first descriptor that fits. */
static void watch_for_descriptor(reading *r, span bytes) {
    for (size_t k = 0; k < bytes.size; k++) {
        memmove(r->recent, r->recent + 1, sizeof r->recent - 1);
        r->recent[sizeof r->recent - 1] = bytes.data[k];
        if (memcmp(r->recent, "PK\7\10", 4) == 0) {
            cursor size = cursor_on(span_of(r->recent + 8, 4));
            zip_irregular(r->zip,
                          zip_integer(&size, 4) == (uint32_t)(r->taken + k + 1 - sizeof r->recent),
                          "a stored member of the zip file seems to end early");
        }
    }
}

static mlss_status deliver(reading *r, span bytes) {
    if (bytes.size > r->member->size - r->taken) {
        return zip_damaged("a member is longer than its header says");
    }
    if (bytes.size == 0) {
        return MLSS_OK;
    }
    if (r->member->method == ZIP_STORED && (r->member->flags & ZIP_HAS_DESCRIPTOR)) {
        watch_for_descriptor(r, bytes);
    }
    r->taken += bytes.size;
    r->crc = crc32_z(r->crc, bytes.data, bytes.size);
    return r->take(r->context, bytes);
}

static mlss_status copy_stored(reading *r) {
    while (r->fed < r->member->packed_size) {
        TRY(next_window(r));
        TRY(deliver(r, buf_view(&r->window)));
    }
    return MLSS_OK;
}

static mlss_status check_dictionary(reading *r) {
    TRY(zip_fetch(r->zip, r->member->data_offset + 5, 4, &r->window));
    cursor c = cursor_on(buf_view(&r->window));
    return zip_integer(&c, 4) > MAX_DICTIONARY_SIZE
               ? fail(MLSS_E_LIMIT, "a member of the zip file needs more than %d MiB to unpack",
                      (int)(MAX_DICTIONARY_SIZE >> 20))
               : MLSS_OK;
}

static mlss_status failure(const reading *r, struct archive *reader) {
    return r->source_status != MLSS_OK ? r->source_status : unpack_failure(reader);
}

static mlss_status unpack(reading *r, struct archive *reader) {
    if (r->member->method == ZIP_LZMA) {
        TRY(check_dictionary(r));
    }
    TRY(unpack_enable(reader, libarchive.archive_read_support_format_zip_streamable));
    struct archive_entry *entry = NULL;
    if (libarchive.archive_read_set_format_option(reader, "zip", "ignorecrc32", "1") !=
            ARCHIVE_OK ||
        libarchive.archive_read_open(reader, r, NULL, feed, NULL) != ARCHIVE_OK ||
        libarchive.archive_read_next_header(reader, &entry) != ARCHIVE_OK) {
        return failure(r, reader);
    }
    int result = ARCHIVE_OK;
    while (result == ARCHIVE_OK) {
        const void *data = NULL;
        size_t size = 0;
        la_int64_t offset = 0;
        result = libarchive.archive_read_data_block(reader, &data, &size, &offset);
        if (result == ARCHIVE_FATAL) {
            return failure(r, reader);
        }
        TRY(deliver(r, span_of(data, size)));
    }
    /* Any other complaint is about a size. The caller checks the unpacked one. */
    zip_irregular(r->zip, result != ARCHIVE_EOF,
                  "there is data after the end of a compressed member of the zip file");
    return MLSS_OK;
}

/* libarchive fails on an LZMA stream of nothing. */
static bool is_empty(const zip_member *m) {
    return m->size == 0 && m->packed_size <= (m->method == ZIP_LZMA ? EMPTY_LZMA_SIZE : 0);
}

mlss_status zip_read(zip *z, const zip_member *member, zip_taker take, void *context) {
    reading r = {.zip = z, .member = member, .take = take, .context = context};
    mlss_status status = MLSS_OK;
    if (member->method == ZIP_STORED) {
        status = copy_stored(&r);
    } else if (!is_empty(member)) {
        struct archive *reader = NULL;
        TRY(unpack_new(&reader));
        status = unpack(&r, reader);
        (void)libarchive.archive_read_free(reader);
    }
    buf_free(&r.window);
    if (status == MLSS_OK && (r.taken != member->size || r.crc != member->crc)) {
        return zip_damaged("a member does not match its checksum");
    }
    return status;
}

static mlss_status append(void *out, span bytes) {
    buf_span(out, bytes);
    return buf_status(out);
}

mlss_status zip_read_all(zip *z, const zip_member *member, buf *out) {
    return zip_read(z, member, append, out);
}
