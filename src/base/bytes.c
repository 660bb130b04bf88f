#include "base/bytes.h"

#include "base/system.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define HUGE_SIZE (HUGE_PAGE / 2 * 3)
#define MOST_EXPECTED ((size_t)33 << 20) /* from here on, glibc moves pages and not bytes */
#define ALLOCATOR_HEADER 64              /* at most */

max_align_t buf_nothing[1];

/* Touching fresh memory in small pages can take longer than hashing what goes there. */
static void *in_huge_pages(void *start, size_t size) {
    if (start != NULL && size >= HUGE_SIZE) {
        system_prefer_huge_pages(start, size);
    }
    return start;
}

/* Linux aligns a mapping to huge pages, and moves it without splitting them, only if it holds a
 * whole number of them. */
static size_t fill_huge_pages(size_t size) {
    return size < HUGE_SIZE ? size
                            : ((size + ALLOCATOR_HEADER) | (HUGE_PAGE - 1)) + 1 - ALLOCATOR_HEADER;
}

void *array_new(uint64_t count, size_t item_size) {
    if (count > (SIZE_MAX / 2) / item_size) {
        return NULL;
    }
    size_t size = fill_huge_pages(MAX((size_t)count, 1) * item_size);
    return in_huge_pages(calloc(size, 1), size);
}

bool buf_reserve(buf *b, size_t more) {
    if (b->failed || more > SIZE_MAX / 2 - b->size) {
        b->failed = true;
        return false;
    }
    if (b->data != NULL && more <= b->capacity - b->size) {
        return true;
    }
    size_t capacity = MAX(b->size + more, MIN(b->capacity + b->capacity / 2 + 64, SIZE_MAX / 2));
    capacity = fill_huge_pages(capacity);
    uint8_t *data = in_huge_pages(realloc(b->data, capacity), capacity);
    if (data == NULL) {
        b->failed = true;
        return false;
    }
    b->data = data;
    b->capacity = capacity;
    return true;
}

void buf_expect(buf *b, uint64_t size) {
    buf room = {0};
    if (b->data == NULL && !b->failed && size >= HUGE_SIZE &&
        buf_reserve(&room, (size_t)MIN(size, MOST_EXPECTED))) {
        *b = room;
    }
}

void buf_u32(buf *b, uint32_t value) {
    uint8_t bytes[] = {(uint8_t)(value >> 24), (uint8_t)(value >> 16), (uint8_t)(value >> 8),
                       (uint8_t)value};
    buf_add(b, bytes, sizeof bytes);
}

void buf_u64(buf *b, uint64_t value) {
    buf_u32(b, (uint32_t)(value >> 32));
    buf_u32(b, (uint32_t)value);
}

void buf_printf(buf *b, const char *format, ...) {
    va_list args;
    va_start(args, format);
    int length = vsnprintf(NULL, 0, format, args);
    va_end(args);
    if (length < 0 || !buf_reserve(b, (size_t)length + 1)) {
        b->failed = true;
        return;
    }
    va_start(args, format);
    (void)vsnprintf((char *)b->data + b->size, (size_t)length + 1, format, args);
    va_end(args);
    b->size += (size_t)length;
}

void buf_decimal(buf *b, uint64_t value) {
    char digits[20];
    size_t at = sizeof digits;
    do {
        digits[--at] = (char)('0' + value % 10);
        value /= 10;
    } while (value > 0);
    buf_add(b, digits + at, sizeof digits - at);
}

void buf_grouped(buf *b, uint64_t value) {
    char digits[24];
    int length = snprintf(digits, sizeof digits, "%" PRIu64, value);
    for (int i = 0; i < length; i++) {
        if (i > 0 && (length - i) % 3 == 0) {
            buf_u8(b, ',');
        }
        buf_u8(b, (uint8_t)digits[i]);
    }
}

void note(buf *text, const char *clause) {
    if (text != NULL) {
        buf_text(text, text->size > 0 ? "; " : "");
        buf_text(text, clause);
    }
}

const char *buf_cstring(buf *b) {
    if (!buf_reserve(b, 1)) {
        return "";
    }
    b->data[b->size] = 0;
    return (const char *)b->data;
}

void buf_free(buf *b) {
    free(b->data);
    *b = (buf){0};
}

span cursor_take(cursor *c, uint64_t size) {
    if (c->failed || size > c->rest.size) {
        c->failed = true;
        return span_text("");
    }
    if (size == 0) {
        return span_text("");
    }
    span taken = span_of(c->rest.data, (size_t)size);
    c->rest.data += size;
    c->rest.size -= (size_t)size;
    return taken;
}

span cursor_string(cursor *c) {
    return cursor_take(c, cursor_varint(c));
}

static uint64_t cursor_integer(cursor *c, size_t size) {
    span bytes = cursor_take(c, size);
    uint64_t value = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        value = value << 8 | bytes.data[i];
    }
    return value;
}

uint8_t cursor_u8(cursor *c) {
    return (uint8_t)cursor_integer(c, 1);
}

uint32_t cursor_u32(cursor *c) {
    return (uint32_t)cursor_integer(c, 4);
}

uint64_t cursor_u64(cursor *c) {
    return cursor_integer(c, 8);
}

uint64_t cursor_varint(cursor *c) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint8_t byte = cursor_u8(c);
        if (c->failed || (shift > 0 && byte == 0) || (shift == 63 && byte > 1)) {
            break;
        }
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) {
            return value;
        }
    }
    c->failed = true;
    return 0;
}

digest cursor_digest(cursor *c) {
    digest value = {{0}};
    span bytes = cursor_take(c, sizeof value);
    memcpy(&value, bytes.data, bytes.size);
    return value;
}
