/* SQLite's values in the one form that blocks hold, whether a query or a raw record gave them. */
#include "split/sqlite/sqlite.h"

#include <inttypes.h>
#include <math.h>

#define MAX_PRINTED 200

static void add_number(buf *out, uint8_t type, uint64_t bits) {
    buf_u8(out, type);
    buf_u64(out, bits);
}

static double real_of(uint64_t bits) {
    double real = 0;
    memcpy(&real, &bits, sizeof real);
    return real;
}

static uint64_t bits_of(double real) {
    uint64_t bits = 0;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

static void add_bytes(buf *out, uint8_t type, text_encoding encoding, span raw) {
    buf_u8(out, type);
    size_t start = out->size;
    buf_u32(out, 0);
    text_decode(out, encoding, raw);
    for (size_t i = 0; i < 4 && !out->failed; i++) {
        out->data[start + i] = (uint8_t)((out->size - start - 4) >> (24 - 8 * i));
    }
}

/* SQLite's own conversion to UTF-8 would make different ill-formed texts equal. */
static void add_text_column(buf *out, sqlite3_stmt *row, int column, text_encoding encoding) {
    static const uint16_t one = 1;
    bool wide = encoding != TEXT_8BIT;
    const void *text = wide ? libsqlite.sqlite3_column_text16(row, column)
                            : libsqlite.sqlite3_column_text(row, column);
    int size = wide ? libsqlite.sqlite3_column_bytes16(row, column)
                    : libsqlite.sqlite3_column_bytes(row, column);
    text_encoding native = *(const uint8_t *)&one == 1 ? TEXT_UTF16LE : TEXT_UTF16BE;
    out->failed |= text == NULL;
    add_bytes(out, VALUE_TEXT, wide ? native : TEXT_8BIT,
              span_of(text, text != NULL ? (size_t)size : 0));
}

void value_add_column(buf *out, sqlite3_stmt *row, int column, text_encoding encoding) {
    switch (libsqlite.sqlite3_column_type(row, column)) {
    case SQLITE_INTEGER:
        add_number(out, VALUE_INTEGER, (uint64_t)libsqlite.sqlite3_column_int64(row, column));
        break;
    case SQLITE_FLOAT:
        add_number(out, VALUE_REAL, bits_of(libsqlite.sqlite3_column_double(row, column)));
        break;
    case SQLITE_TEXT:
        add_text_column(out, row, column, encoding);
        break;
    case SQLITE_BLOB: {
        const void *blob = libsqlite.sqlite3_column_blob(row, column);
        /* NULL is an empty blob, or a want of memory. Only the error code tells which. */
        out->failed |= blob == NULL &&
                       libsqlite.sqlite3_errcode(libsqlite.sqlite3_db_handle(row)) == SQLITE_NOMEM;
        size_t size = (size_t)libsqlite.sqlite3_column_bytes(row, column);
        add_bytes(out, VALUE_BLOB, TEXT_8BIT, span_of(blob, blob != NULL ? size : 0));
        break;
    }
    default:
        buf_u8(out, VALUE_NULL);
    }
}

static uint64_t take_signed(cursor *body, size_t size) {
    span bytes = cursor_take(body, size);
    uint64_t value = bytes.size > 0 && bytes.data[0] >= 0x80 ? UINT64_MAX : 0;
    for (size_t i = 0; i < bytes.size; i++) {
        value = value << 8 | bytes.data[i];
    }
    return value;
}

static const uint8_t integer_sizes[] = {0, 1, 2, 3, 4, 6, 8};

/* `type` is a serial type of the file format. */
static void add_stored(buf *out, uint64_t type, cursor *body, text_encoding encoding) {
    uint64_t bits = type == 7 ? cursor_u64(body) : 0;
    if (type == 0 || isnan(real_of(bits))) {
        buf_u8(out, VALUE_NULL);
    } else if (type < 7) {
        add_number(out, VALUE_INTEGER, take_signed(body, integer_sizes[type]));
    } else if (type == 7) {
        add_number(out, VALUE_REAL, bits);
    } else if (type < 10) {
        add_number(out, VALUE_INTEGER, type - 8);
    } else if (type < 12) {
        body->failed = true;
    } else if (type % 2 == 0) {
        add_bytes(out, VALUE_BLOB, TEXT_8BIT, cursor_take(body, (type - 12) / 2));
    } else {
        add_bytes(out, VALUE_TEXT, encoding, cursor_take(body, (type - 13) / 2));
    }
}

/* SQLite's key comparisons misread a padded varint, so a search would miss such a record. */
bool value_add_record(buf *out, span record, size_t count, bool whole, text_encoding encoding) {
    cursor body = cursor_on(record);
    uint64_t header_size = take_db_varint(&body, true);
    cursor types = cursor_on(cursor_take(&body, header_size - (record.size - body.rest.size)));
    for (size_t i = 0; i < count; i++) {
        add_stored(out, take_db_varint(&types, true), &body, encoding);
    }
    return whole ? cursor_done(&types) && cursor_done(&body) : !types.failed && !body.failed;
}

static const char *integer_oddity(uint64_t type, cursor *body, uint8_t column) {
    int64_t value = (int64_t)take_signed(body, integer_sizes[type]);
    uint64_t magnitude = (uint64_t)(value < 0 ? ~value : value);
    /* SQLite once went by the absolute value, and so gave -128 two bytes. */
    if (type > 1 && (magnitude + (value < 0)) >> (8 * integer_sizes[type - 1] - 1) == 0) {
        return "an integer is stored in more bytes than it needs";
    }
    double real = (double)value;
    bool exact = real < 0x1p63 && (int64_t)real == value;
    return column == HOLDS_REAL && !exact ? "a REAL column stores an integer that is no real"
                                          : NULL;
}

static const char *value_oddity(uint64_t type, cursor *body, uint8_t column,
                                text_encoding encoding) {
    if (column == HOLDS_ROWID && type != 0) {
        return "a row stores a second value for its INTEGER PRIMARY KEY";
    }
    if (type > 0 && type < 7) {
        return integer_oddity(type, body, column);
    }
    if (type == 7) {
        return isnan(real_of(cursor_u64(body))) ? "a value is stored as NaN" : NULL;
    }
    body->failed |= type == 10 || type == 11;
    size_t size = cursor_take(body, type >= 12 ? (type - 12) / 2 : 0).size;
    bool halved = type % 2 == 1 && size % 2 == 1 && encoding != TEXT_8BIT;
    return halved ? "a UTF-16 text has an odd number of bytes" : NULL;
}

/* A record may have fewer values than columns: ALTER TABLE adds a column and rewrites nothing. */
const char *record_oddity(span record, span columns, text_encoding encoding) {
    cursor body = cursor_on(record);
    uint64_t header_size = take_db_varint(&body, true);
    cursor types = cursor_on(cursor_take(&body, header_size - (record.size - body.rest.size)));
    size_t count = 0;
    for (; cursor_more(&types); count++) {
        if (count == columns.size) {
            return "a row stores more values than its table has columns";
        }
        uint64_t type = take_db_varint(&types, true);
        const char *oddity = value_oddity(type, &body, columns.data[count], encoding);
        if (oddity != NULL) {
            return oddity;
        }
    }
    return count > 0 && cursor_done(&types) && cursor_done(&body) ? NULL : "a record is malformed";
}

span value_take(cursor *values) {
    span start = values->rest;
    uint8_t type = cursor_u8(values);
    (void)cursor_take(values, type == VALUE_NULL ? 0 : type < VALUE_TEXT ? 8 : cursor_u32(values));
    return span_of(start.data, start.size - values->rest.size);
}

bool value_stands_for(span integer, span real) {
    return integer.data[0] == VALUE_INTEGER && real.data[0] == VALUE_REAL &&
           (double)(int64_t)load_u64(integer.data + 1) == real_of(load_u64(real.data + 1));
}

static void print_text(buf *out, span text) {
    size_t shown = MIN(text.size, MAX_PRINTED);
    while (shown > 0 && shown < text.size && (text.data[shown] & 0xC0) == 0x80) {
        shown--;
    }
    buf_u8(out, '\'');
    for (size_t i = 0; i < shown; i++) {
        buf_add(out, "'", text.data[i] == '\'');
        buf_u8(out, text.data[i]);
    }
    buf_text(out, shown < text.size ? "'..." : "'");
}

static void print_blob(buf *out, span blob) {
    size_t shown = MIN(blob.size, MAX_PRINTED / 2);
    buf_text(out, "x'");
    for (size_t i = 0; i < shown; i++) {
        buf_printf(out, "%02x", blob.data[i]);
    }
    buf_text(out, shown < blob.size ? "'..." : "'");
}

void value_print(buf *out, span value) {
    char real[40];
    switch (value.data[0]) {
    case VALUE_INTEGER:
        buf_printf(out, "%" PRId64, (int64_t)load_u64(value.data + 1));
        break;
    case VALUE_REAL: /* unlike printf, this heeds no locale */
        buf_text(out, libsqlite.sqlite3_snprintf(sizeof real, real, "%!.15g",
                                                 real_of(load_u64(value.data + 1))));
        break;
    case VALUE_TEXT:
        print_text(out, span_of(value.data + 5, value.size - 5));
        break;
    case VALUE_BLOB:
        print_blob(out, span_of(value.data + 5, value.size - 5));
        break;
    default:
        buf_text(out, "NULL");
    }
}
