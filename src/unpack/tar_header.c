#include "unpack/tar_header.h"

#include <stdlib.h>

#define MAX_OCTAL_SIZE (((uint64_t)1 << 33) - 1)
#define MAX_OCTAL_ID (((uint64_t)1 << 21) - 1)
#define MAX_NUMBER ((uint64_t)1 << 62)

typedef struct field {
    size_t at, size;
} field;

static const field NAME = {0, 100}, MODE = {100, 8}, USER_ID = {108, 8}, GROUP_ID = {116, 8},
                   SIZE = {124, 12}, TIME = {136, 12}, CHECKSUM = {148, 8}, LINK = {157, 100},
                   MAGIC = {257, 8}, USER = {265, 32}, GROUP = {297, 32}, MAJOR = {329, 8},
                   MINOR = {337, 8}, PREFIX = {345, 155}, SPARSE_MAP = {386, 109};

typedef struct record {
    span key, value;
} record;

static span bytes_of(const uint8_t *header, field f) {
    return span_of(header + f.at, f.size);
}

static span until_nul(span bytes) {
    const uint8_t *end = memchr(bytes.data, 0, bytes.size);
    return span_of(bytes.data, end != NULL ? (size_t)(end - bytes.data) : bytes.size);
}

static span text_of(const tar *t, field f) {
    return until_nul(bytes_of(t->header.data, f));
}

static bool is(span text, const char *word) {
    return span_equal(text, span_text(word));
}

/* ---- Numbers ---- */

/* Spaces, digits, and then only spaces and NULs. With no digits, the first byte is a NUL. */
static bool read_octal(span text, uint64_t *value) {
    size_t at = 0;
    while (at < text.size && text.data[at] == ' ') {
        at++;
    }
    size_t first = at;
    for (*value = 0; at < text.size && text.data[at] >= '0' && text.data[at] <= '7'; at++) {
        *value = *value << 3 | (uint64_t)(text.data[at] - '0');
    }
    bool good = at > first || first == 0;
    for (; at < text.size; at++) {
        good &= text.data[at] == 0 || text.data[at] == ' ';
    }
    return good;
}

static bool read_number(const tar *t, field f, uint64_t *value) {
    span text = bytes_of(t->header.data, f);
    if (text.data[0] != 0x80) {
        return read_octal(text, value);
    }
    *value = 0;
    for (size_t at = 1; at < text.size; at++) {
        if (*value >= MAX_NUMBER >> 8) {
            return false;
        }
        *value = *value << 8 | text.data[at];
    }
    return true;
}

static bool read_decimal(span text, uint64_t *value) {
    *value = 0;
    for (size_t at = 0; at < text.size; at++) {
        if (text.data[at] < '0' || text.data[at] > '9' || *value >= MAX_NUMBER / 10) {
            return false;
        }
        *value = *value * 10 + (uint64_t)(text.data[at] - '0');
    }
    return text.size > 0;
}

bool tar_recognises(span head) {
    uint64_t stated = 0;
    if (head.size < TAR_BLOCK_SIZE || !read_octal(bytes_of(head.data, CHECKSUM), &stated)) {
        return false;
    }
    uint32_t sum = 0;
    for (size_t at = 0; at < TAR_BLOCK_SIZE; at++) {
        sum += head.data[at];
    }
    for (size_t at = CHECKSUM.at; at < CHECKSUM.at + CHECKSUM.size; at++) {
        sum = sum + ' ' - head.data[at];
    }
    return sum == stated;
}

/* Some programs put the kind into the mode too, and some believe it. */
static unsigned unix_kind(uint8_t type) {
    static const uint8_t kinds[] = {010, 010, 012, 002, 006, 004, 001};
    return kinds[type >= TAR_FILE && type <= TAR_FIFO ? type - TAR_FILE : 0];
}

mlss_status tar_read_numbers(tar *t, tar_member *m) {
    *m = (tar_member){.type = t->header.data[TAR_TYPE_AT]};
    if (!tar_recognises(buf_view(&t->header))) {
        return tar_damaged("a header does not match its checksum");
    }
    uint64_t mode = 0;
    uint64_t time = 0;
    bool before_1970 = t->header.data[TIME.at] == 0xff;
    if (!read_number(t, SIZE, &m->size) || !read_number(t, MODE, &mode) ||
        !read_number(t, USER_ID, &m->user.id) || !read_number(t, GROUP_ID, &m->group.id) ||
        !read_number(t, MAJOR, &m->major) || !read_number(t, MINOR, &m->minor) ||
        !(before_1970 || read_number(t, TIME, &time))) {
        return tar_damaged("a header has a faulty number");
    }
    m->permissions = mode & 07777;
    tar_irregular(t, mode >> 12 != 0 && mode >> 12 != unix_kind(m->type),
                  "a member of the tar file is of two kinds");
    return MLSS_OK;
}

/* ---- pax records: "LENGTH KEY=VALUE\n" ---- */

static bool next_record(cursor *c, record *r) {
    const uint8_t *space = memchr(c->rest.data, ' ', c->rest.size);
    size_t digits = space != NULL ? (size_t)(space - c->rest.data) : 0;
    uint64_t size = 0;
    if (!read_decimal(span_of(c->rest.data, digits), &size) || size < digits + 4 ||
        size > c->rest.size) {
        return false;
    }
    (void)cursor_take(c, digits + 1);
    span pair = cursor_take(c, size - digits - 2);
    const uint8_t *equals = memchr(pair.data, '=', pair.size);
    if (cursor_u8(c) != '\n' || equals == NULL) {
        return false;
    }
    r->key = span_of(pair.data, (size_t)(equals - pair.data));
    r->value = span_of(equals + 1, pair.size - r->key.size - 1);
    return r->key.size > 0 && until_nul(r->key).size == r->key.size;
}

static int by_key(const void *a, const void *b) {
    span first = ((const record *)a)->key;
    span second = ((const record *)b)->key;
    int order = memcmp(first.data, second.data, MIN(first.size, second.size));
    order = order != 0 ? order : (first.size > second.size) - (first.size < second.size);
    return order != 0 ? order : (first.data > second.data) - (first.data < second.data);
}

static mlss_status sort_records(tar *t, span records) {
    t->pairs.size = 0;
    for (cursor c = cursor_on(records); cursor_more(&c);) {
        record r;
        TRY(next_record(&c, &r) ? MLSS_OK : tar_damaged("an extended header cannot be read"));
        buf_add(&t->pairs, &r, sizeof r);
    }
    TRY(buf_status(&t->pairs));
    record *all = BUF_ITEMS(record, &t->pairs);
    size_t count = BUF_COUNT(record, &t->pairs);
    qsort(all, count, sizeof *all, by_key);
    for (size_t k = 1; k < count; k++) {
        tar_irregular(t, span_equal(all[k - 1].key, all[k].key),
                      "an extended header of the tar file has one key twice");
    }
    return MLSS_OK;
}

static void add_pair(buf *out, span key, span value) {
    buf_string(out, key);
    buf_string(out, value);
}

/* Times, and where the file stood on its disk. */
static bool is_harmless(tar *t, const record *r) {
    static const char *const keys[] = {"mtime",
                                       "atime",
                                       "ctime",
                                       "SCHILY.dev",
                                       "SCHILY.ino",
                                       "SCHILY.nlink",
                                       "LIBARCHIVE.creationtime"};
    size_t k = 0;
    while (k < COUNT_OF(keys) && !is(r->key, keys[k])) {
        k++;
    }
    for (size_t at = 0; k < COUNT_OF(keys) && at < r->value.size; at++) {
        uint8_t c = r->value.data[at];
        tar_irregular(t, (c < '0' || c > '9') && c != '.' && c != '-',
                      "an extended header of the tar file has a faulty time");
    }
    return k < COUNT_OF(keys);
}

static bool is_extended_attribute(span key) {
    static const char *const starts[] = {"SCHILY.xattr.", "SCHILY.acl.", "SCHILY.fflags",
                                         "LIBARCHIVE.xattr.", "RHT.security."};
    bool found = false;
    for (size_t k = 0; k < COUNT_OF(starts); k++) {
        found |= span_starts(key, span_text(starts[k]));
    }
    return found;
}

/* Not every program lets a record overrule a number that the header could have held. */
static mlss_status take_number(tar *t, const record *r, uint64_t most, uint64_t *number) {
    uint64_t stated = *number;
    TRY(read_decimal(r->value, number) ? MLSS_OK : tar_damaged("a header has a faulty number"));
    tar_irregular(t, *number <= most && *number != stated,
                  "an extended header of the tar file disagrees with its member's header");
    return MLSS_OK;
}

static void take_text(tar *t, const record *r, bool has_rival, span *text) {
    *text = until_nul(r->value);
    tar_irregular(t, has_rival || text->size == 0 || text->size < r->value.size,
                  "a name in the tar file is empty, holds a NUL, or is given twice");
}

/* GNU tar looks up the name in the header, and others the one in the record. */
static void take_owner(tar *t, const record *r, tar_owner *owner) {
    if (!span_equal(owner->name, r->value)) {
        add_pair(&t->other, r->key, owner->name);
    }
    take_text(t, r, false, &owner->name);
}

static mlss_status take_record(tar *t, const record *r, tar_member *m, bool *renamed) {
    if (is(r->key, "size")) {
        return take_number(t, r, MAX_OCTAL_SIZE, &m->size);
    }
    if (is(r->key, "uid") || is(r->key, "gid")) {
        return take_number(t, r, MAX_OCTAL_ID, is(r->key, "uid") ? &m->user.id : &m->group.id);
    }
    if (is(r->key, "path") || is(r->key, "GNU.sparse.name")) {
        span name;
        take_text(t, r, *renamed, &name);
        m->name = *renamed ? m->name : name;
        *renamed = true;
        if (!is(r->key, "path")) { /* a program that knows no sparse files ignores it */
            add_pair(&t->other, r->key, span_text(""));
        }
    } else if (is(r->key, "linkpath")) {
        take_text(t, r, false, &m->link);
    } else if (is(r->key, "uname") || is(r->key, "gname")) {
        take_owner(t, r, is(r->key, "uname") ? &m->user : &m->group);
    } else if (!is_harmless(t, r)) {
        add_pair(is_extended_attribute(r->key) ? &t->extended : &t->other, r->key, r->value);
    }
    return MLSS_OK;
}

mlss_status tar_read_global(tar *t) {
    TRY(sort_records(t, buf_view(&t->map)));
    for (size_t k = 0; k < BUF_COUNT(record, &t->pairs); k++) {
        const record *r = &BUF_ITEMS(record, &t->pairs)[k];
        if (!is_harmless(t, r)) {
            tar_irregular(t, !is(r->key, "comment"),
                          "a global header of the tar file may change its members");
            add_pair(&t->comment, r->key, r->value);
        }
    }
    t->map.size = 0;
    return t->comment.size >> 20 > 0
               ? fail(MLSS_E_LIMIT, "the tar file has more than 1 MiB of global headers")
               : buf_status(&t->comment);
}

/* ---- The member ---- */

static void read_names(tar *t, tar_member *m) {
    span magic = bytes_of(t->header.data, MAGIC);
    bool posix = span_starts(magic, span_of("ustar", 6));
    bool gnu = span_equal(magic, span_of("ustar  ", 8));
    span prefix = text_of(t, PREFIX);
    m->user.name = text_of(t, USER);
    m->group.name = text_of(t, GROUP);
    bool has_more = m->user.name.size + m->group.name.size + m->major + m->minor > 0;
    tar_irregular(t, !posix && (prefix.size > 0 || (!gnu && has_more)),
                  "a header of the tar file has fields that its format lacks");
    t->name.size = 0;
    if (posix && prefix.size > 0) {
        buf_span(&t->name, prefix);
        buf_u8(&t->name, '/');
    }
    buf_span(&t->name, text_of(t, NAME));
    m->name = t->long_name.size > 0 ? until_nul(buf_view(&t->long_name)) : buf_view(&t->name);
    m->link = t->long_link.size > 0 ? until_nul(buf_view(&t->long_link)) : text_of(t, LINK);
    tar_irregular(t, m->type == TAR_OLD_SPARSE && !gnu,
                  "a header of the tar file has fields that its format lacks");
}

static bool ends_with_slash(span name) {
    return name.size > 0 && name.data[name.size - 1] == '/';
}

/* The oldest format tells a folder by its slash. A type that is not known is taken as a file. */
static void settle_type(tar *t, tar_member *m) {
    bool old_folder = m->type == 0 && ends_with_slash(text_of(t, NAME));
    if (m->type == TAR_OLD_SPARSE) {
        add_pair(&t->other, bytes_of(t->header.data, SPARSE_MAP), buf_view(&t->map));
    } else if (m->type != 0 && (m->type < TAR_FILE || m->type > TAR_FIFO)) {
        tar_irregular(t, true, "a member of the tar file is of an unusual kind");
        add_pair(&t->other, span_text("="), span_of(&m->type, 1));
    } else if (m->type != 0) {
        tar_irregular(t,
                      (m->type != TAR_DIRECTORY && ends_with_slash(m->name)) ||
                          (m->type != TAR_FILE && m->size > 0),
                      "a member of the tar file is of two kinds");
        m->size = m->type == TAR_FILE ? m->size : 0;
        return;
    }
    tar_irregular(t, old_folder != ends_with_slash(m->name) || (old_folder && m->size > 0),
                  "a member of the tar file is of two kinds");
    m->type = ends_with_slash(m->name) ? TAR_DIRECTORY : TAR_FILE;
}

mlss_status tar_read_member(tar *t, tar_member *m) {
    t->extended.size = t->other.size = 0;
    read_names(t, m);
    TRY(sort_records(t, buf_view(&t->records)));
    bool renamed = false;
    for (size_t k = 0; k < BUF_COUNT(record, &t->pairs); k++) {
        TRY(take_record(t, &BUF_ITEMS(record, &t->pairs)[k], m, &renamed));
    }
    settle_type(t, m);
    m->extended = buf_view(&t->extended);
    m->other = buf_view(&t->other);
    return t->name.failed || t->extended.failed || t->other.failed ? fail_memory() : MLSS_OK;
}
