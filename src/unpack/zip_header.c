#include "unpack/zip_header.h"

#define LOCAL_SIZE 30
#define MAX_DESCRIPTOR_SIZE 24
#define INTERNAL_HIDES_MODE 4
#define HOST_VMS 2
#define HOST_UNIX 3
#define ENCRYPTED (1 << 0 | 1 << 6 | 1 << 13)
#define PATCH (1 << 5)

enum { DOS_READ_ONLY = 0x01, DOS_VOLUME = 0x08, DOS_DIRECTORY = 0x10 };
enum { UNIX_DIRECTORY = 004, UNIX_FILE = 010, UNIX_LINK = 012 };

enum {
    EXTRA_ZIP64 = 0x0001,
    EXTRA_PKWARE_UNIX = 0x000d,
    EXTRA_UNIX_1 = 0x5855,
    EXTRA_ATTRIBUTES = 0x6c78,
    EXTRA_UNICODE_PATH = 0x7075,
    EXTRA_ASI_UNIX = 0x756e,
    EXTRA_UNIX_2 = 0x7855,
    EXTRA_UNIX_3 = 0x7875
};

mlss_status zip_fetch(const zip *z, uint64_t offset, uint64_t size, buf *out) {
    if (offset > z->source.size || size > z->source.size - offset) {
        return zip_damaged("it is cut short");
    }
    out->size = 0;
    void *room = buf_extend(out, (size_t)size);
    return room != NULL ? z->source.read_at(z->source.context, offset, room, (size_t)size)
                        : fail_memory();
}

static void set_owner(zip *z, zip_member *m, uint64_t user, uint64_t group) {
    zip_irregular(z, m->has_owner && (m->user != user || m->group != group),
                  "a member of the zip file has two owners");
    m->has_owner = true;
    m->user = user;
    m->group = group;
}

static void read_owner(zip *z, zip_member *m, uint64_t id, cursor field) {
    (void)cursor_take(&field, id == EXTRA_UNIX_3 ? 1 : id == EXTRA_UNIX_2 ? 0 : 8);
    uint64_t user = zip_integer(&field, id == EXTRA_UNIX_3 ? cursor_u8(&field) : 2);
    uint64_t group = zip_integer(&field, id == EXTRA_UNIX_3 ? cursor_u8(&field) : 2);
    if (!field.failed) {
        set_owner(z, m, user, group);
    }
}

static void read_zip64(zip *z, zip_member *m, cursor field) {
    uint64_t *values[] = {&m->size, &m->packed_size, &m->offset};
    for (size_t k = 0; k < COUNT_OF(values); k++) {
        if (*values[k] == UINT32_MAX) {
            *values[k] = zip_integer(&field, 8);
        }
    }
    zip_irregular(z, field.failed, "a zip64 field is cut short");
}

/* Returns whether there is a zip64 field. */
static bool read_extras(zip *z, zip_member *m, span extras) {
    bool zip64 = false;
    for (cursor c = cursor_on(extras); !c.failed && c.rest.size >= 4;) {
        uint64_t id = zip_integer(&c, 2);
        cursor field = cursor_on(cursor_take(&c, zip_integer(&c, 2)));
        zip_irregular(z, c.failed, "an extra field of the zip file is cut short");
        zip_irregular(z,
                      id == EXTRA_ATTRIBUTES || id == EXTRA_ASI_UNIX ||
                          (id == EXTRA_PKWARE_UNIX && field.rest.size > 12),
                      "an extra field of the zip file may change a member's kind");
        if (id == EXTRA_ZIP64) {
            zip_irregular(z, zip64, "a member of the zip file has two zip64 fields");
            read_zip64(z, m, field);
            zip64 = true;
        } else if (id == EXTRA_UNICODE_PATH) {
            (void)cursor_take(&field, 5);
            zip_irregular(z, !span_equal(field.rest, m->name),
                          "a member of the zip file has a second name in a Unicode path field");
        } else if (id == EXTRA_UNIX_1 || id == EXTRA_UNIX_2 || id == EXTRA_UNIX_3 ||
                   id == EXTRA_PKWARE_UNIX) {
            read_owner(z, m, id, field);
        }
    }
    return zip64;
}

static void read_attributes(zip *z, zip_member *m, uint32_t attributes) {
    uint32_t mode = attributes >> 16;
    uint32_t type = mode >> 12;
    bool folder = m->name.size > 0 && m->name.data[m->name.size - 1] == '/';
    m->kind = folder ? ZIP_DIRECTORY : type == UNIX_LINK && m->from_unix ? ZIP_LINK : ZIP_FILE;
    uint32_t usual = (folder ? 0755 : 0644) & (attributes & DOS_READ_ONLY ? 0555 : 0777);
    m->permissions = mode != 0 ? mode & 07777 : usual;
    bool said_folder = type == UNIX_DIRECTORY || (attributes & DOS_DIRECTORY);
    zip_irregular(z,
                  (said_folder && !folder) || (type == UNIX_LINK && m->kind != ZIP_LINK) ||
                      (attributes & DOS_VOLUME) || (folder && m->size > 0),
                  "a member of the zip file is of two kinds");
}

/* The fields that both headers have, from the flags to the sizes. */
static void read_common(cursor *c, zip_member *m) {
    m->flags = (uint16_t)zip_integer(c, 2);
    m->method = (uint16_t)zip_integer(c, 2);
    (void)cursor_take(c, 4); /* the time */
    m->crc = (uint32_t)zip_integer(c, 4);
    m->packed_size = zip_integer(c, 4);
    m->size = zip_integer(c, 4);
}

static mlss_status check_method(const zip_member *m) {
    if (m->flags & ENCRYPTED) {
        return fail(MLSS_E_FORMAT, "the zip file is encrypted");
    }
    bool known = m->method == ZIP_STORED || m->method == ZIP_DEFLATE || m->method == ZIP_BZIP2 ||
                 m->method == ZIP_LZMA || m->method == ZIP_ZSTD;
    if (!known || (m->flags & PATCH)) {
        return fail(MLSS_E_FORMAT, "the zip file is packed by method %d, which mlss cannot read",
                    m->method);
    }
    return m->method == ZIP_STORED && m->size != m->packed_size
               ? zip_damaged("a member has two sizes")
               : MLSS_OK;
}

mlss_status zip_central_header(zip *z, cursor *directory, zip_member *m) {
    cursor *c = directory;
    bool marked = span_equal(cursor_take(c, 4), span_text("PK\1\2"));
    m->system = (uint8_t)(zip_integer(c, 2) >> 8);
    m->from_unix = m->system == HOST_UNIX;
    uint64_t version = zip_integer(c, 1);
    bool needs_vms = zip_integer(c, 1) == HOST_VMS;
    read_common(c, m);
    uint64_t name_size = zip_integer(c, 2);
    uint64_t extras_size = zip_integer(c, 2);
    uint64_t comment_size = zip_integer(c, 2);
    uint64_t disk = zip_integer(c, 2);
    bool hides_mode = (zip_integer(c, 2) & INTERNAL_HIDES_MODE) != 0;
    uint32_t attributes = (uint32_t)zip_integer(c, 4);
    m->mode = (uint16_t)(attributes >> 16);
    m->offset = zip_integer(c, 4);
    m->name = cursor_take(c, name_size);
    span extras = cursor_take(c, extras_size);
    m->comment = cursor_take(c, comment_size);
    if (!marked || c->failed) {
        return zip_damaged("its central directory cannot be read");
    }
    for (size_t k = 0; k < m->name.size; k++) {
        m->code_page |= m->name.data[k] >= 0x80 && !(m->flags & ZIP_UTF8);
    }
    (void)read_extras(z, m, extras);
    read_attributes(z, m, attributes);
    /* unzip skips a member that asks for more than version 4.6. */
    zip_irregular(z, version > (m->method <= ZIP_BZIP2 ? 46 : 63) || (disk != 0 && disk != 0xffff),
                  "a member of the zip file asks for another disk or a later version");
    zip_irregular(z, needs_vms || hides_mode,
                  "a member of the zip file has a flag that makes unzip skip it, or its mode");
    return check_method(m);
}

static bool is_descriptor(span bytes, const zip_member *m) {
    cursor c = cursor_on(bytes);
    bool marked = bytes.size % 8 == 0;
    size_t width = bytes.size >= 20 ? 8 : 4;
    return (!marked || span_equal(cursor_take(&c, 4), span_text("PK\7\10"))) &&
           zip_integer(&c, 4) == m->crc && zip_integer(&c, width) == m->packed_size &&
           zip_integer(&c, width) == m->size && cursor_done(&c);
}

/* Its sizes are wide if the local header has a zip64 field, or if they have to be. */
static mlss_status read_descriptor(zip *z, zip_member *m, bool zip64, uint64_t limit, buf *bytes) {
    TRY(zip_fetch(z, m->end, MIN(limit - m->end, MAX_DESCRIPTOR_SIZE), bytes));
    size_t size = zip64 || MAX(m->size, m->packed_size) >= UINT32_MAX ? 20 : 12;
    size += span_starts(buf_view(bytes), span_text("PK\7\10")) ? 4 : 0;
    bool found = size <= bytes->size && is_descriptor(span_of(bytes->data, size), m);
    zip_irregular(z, !found, "a data descriptor disagrees with the zip file's central directory");
    m->end += found ? size : 0;
    return MLSS_OK;
}

static bool agrees(const zip_member *local, const zip_member *m) {
    bool later = m->flags & ZIP_HAS_DESCRIPTOR;
    return span_equal(local->name, m->name) && local->method == m->method &&
           ((local->flags ^ m->flags) & (ENCRYPTED | PATCH | ZIP_HAS_DESCRIPTOR | ZIP_UTF8)) == 0 &&
           (local->crc == m->crc || (later && local->crc == 0)) &&
           (local->size == m->size || (later && local->size == 0)) &&
           (local->packed_size == m->packed_size || (later && local->packed_size == 0));
}

mlss_status zip_local_header(zip *z, zip_member *m, uint64_t limit, buf *scratch) {
    TRY(zip_fetch(z, m->offset, LOCAL_SIZE, scratch));
    cursor c = cursor_on(buf_view(scratch));
    if (!span_equal(cursor_take(&c, 4), span_text(ZIP_MAGIC))) {
        return zip_damaged("a member is not where the central directory says");
    }
    (void)cursor_take(&c, 2); /* the version */
    zip_member local = {0};
    read_common(&c, &local);
    uint64_t name_size = zip_integer(&c, 2);
    uint64_t both_size = name_size + zip_integer(&c, 2);
    m->data_offset = m->offset + LOCAL_SIZE + both_size;
    if (m->data_offset > z->source.size || m->packed_size > z->source.size - m->data_offset) {
        return zip_damaged("it is cut short");
    }
    m->end = m->data_offset + m->packed_size;
    if (m->end > limit) {
        return fail(MLSS_E_LIMIT, "members of the zip file overlap, as in a zip bomb");
    }
    TRY(zip_fetch(z, m->offset + LOCAL_SIZE, both_size, scratch));
    c = cursor_on(buf_view(scratch));
    local.name = cursor_take(&c, name_size);
    bool zip64 = read_extras(z, &local, c.rest);
    if (local.has_owner) {
        set_owner(z, m, local.user, local.group);
    }
    zip_irregular(z, !agrees(&local, m),
                  "a local header disagrees with the zip file's central directory");
    return m->flags & ZIP_HAS_DESCRIPTOR ? read_descriptor(z, m, zip64, limit, scratch) : MLSS_OK;
}
