/* Bytes that are borrowed (span), written (buf) and read (cursor). Integers are big-endian. */
#ifndef MLSS_BASE_BYTES_H
#define MLSS_BASE_BYTES_H

#include "base/status.h"

#include <string.h>

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

static inline uint64_t divide_up(uint64_t a, uint64_t b) {
    return a / b + (a % b != 0);
}

/* Zeroed memory for `count` items, or NULL. A count of 0 succeeds, and an overflow fails. */
void *array_new(uint64_t count, size_t item_size);

typedef struct span {
    const uint8_t *data;
    size_t size;
} span;

static inline span span_of(const void *data, size_t size) {
    return (span){data, size};
}

static inline span span_text(const char *text) {
    return span_of(text, strlen(text));
}

static inline bool span_equal(span a, span b) {
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

static inline bool span_starts(span whole, span start) {
    return whole.size >= start.size && span_equal(span_of(whole.data, start.size), start);
}

typedef struct digest {
    uint8_t bytes[MLSS_DIGEST_SIZE];
} digest;

static inline bool digest_equal(const digest *a, const digest *b) {
    return memcmp(a, b, sizeof *a) == 0;
}

static inline uint64_t load_u64(const uint8_t *p) {
    return (uint64_t)p[0] << 56 | (uint64_t)p[1] << 48 | (uint64_t)p[2] << 40 |
           (uint64_t)p[3] << 32 | (uint64_t)p[4] << 24 | (uint64_t)p[5] << 16 |
           (uint64_t)p[6] << 8 | (uint64_t)p[7];
}

static inline uint32_t load_u32(const uint8_t *p) {
    return (uint32_t)p[0] << 24 | (uint32_t)p[1] << 16 | (uint32_t)p[2] << 8 | (uint32_t)p[3];
}

static inline void store_u64(uint8_t *p, uint64_t value) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    value = __builtin_bswap64(value); /* gcc turns eight stores of a byte into slow vector code */
#endif
    memcpy(p, &value, sizeof value);
}

/* A growing buffer, empty when zeroed. After a failed allocation it ignores every write, so a
 * series of them needs one buf_status at its end. It also serves as a vector: see BUF_ITEMS. */
typedef struct buf {
    uint8_t *data;
    size_t size, capacity;
    bool failed;
} buf;

/* The items are never NULL, even when there are none: C leaves NULL + 0 undefined. They then
 * lie past the end of this object, so that a sanitizer still reports any use of one. */
extern max_align_t buf_nothing[];

static inline void *buf_items(const buf *b) {
    return b->data != NULL ? b->data : (void *)(buf_nothing + 1);
}

#define BUF_ITEMS(type, b) ((type *)buf_items(b))
#define BUF_COUNT(type, b) ((b)->size / sizeof(type))

/* Makes room for `more` bytes past the present size. */
bool buf_reserve(buf *b, size_t more);

/* Makes room for a guess at the final size, if that is large. An array that grows is otherwise
 * copied several times. Room that is never used costs no memory, and a failure is no error. */
void buf_expect(buf *b, uint64_t size);

/* Adds `size` bytes for the caller to fill, and returns them, or NULL. */
static inline void *buf_extend(buf *b, size_t size) {
    if ((size >= b->capacity - b->size || b->failed) && !buf_reserve(b, size)) {
        return NULL;
    }
    b->size += size;
    return b->data + b->size - size;
}

static inline void buf_add(buf *b, const void *data, size_t size) {
    void *room = size > 0 ? buf_extend(b, size) : NULL;
    if (room != NULL) {
        memcpy(room, data, size);
    }
}

static inline void buf_span(buf *b, span s) {
    buf_add(b, s.data, s.size);
}

static inline void buf_text(buf *b, const char *text) {
    buf_add(b, text, strlen(text));
}

static inline void buf_u8(buf *b, uint8_t value) {
    buf_add(b, &value, 1);
}

/* LEB128 */
static inline void buf_varint(buf *b, uint64_t value) {
    for (; value >= 0x80; value >>= 7) {
        buf_u8(b, (uint8_t)(value | 0x80));
    }
    buf_u8(b, (uint8_t)value);
}

/* A varint length, then the bytes. */
static inline void buf_string(buf *b, span s) {
    buf_varint(b, s.size);
    buf_span(b, s);
}

static inline span buf_view(const buf *b) {
    return span_of(buf_items(b), b->size);
}

static inline mlss_status buf_status(const buf *b) {
    return b->failed ? fail_memory() : MLSS_OK;
}

void buf_u32(buf *b, uint32_t value);
void buf_u64(buf *b, uint64_t value);
void buf_printf(buf *b, const char *format, ...) PRINTF_LIKE(2);
void buf_decimal(buf *b, uint64_t value); /* 31996, without the cost of buf_printf */
void buf_grouped(buf *b, uint64_t value); /* 31,996 */

/* Adds a clause to a text for people, after "; " unless it is the first. `text` may be NULL. */
void note(buf *text, const char *clause);

/* The content with a NUL after it, which does not count in the size; "" after a failure. */
const char *buf_cstring(buf *b);

void buf_free(buf *b);

/* All parsing of our own formats goes through a cursor. A read past the end gives zeros and sets
 * `failed`, so a series of reads needs one cursor_done at its end. */
typedef struct cursor {
    span rest;
    bool failed;
} cursor;

static inline cursor cursor_on(span s) {
    return (cursor){s, false};
}

/* Whether every read succeeded and nothing is left. */
static inline bool cursor_done(const cursor *c) {
    return !c->failed && c->rest.size == 0;
}

static inline bool cursor_more(const cursor *c) {
    return !c->failed && c->rest.size > 0;
}

span cursor_take(cursor *c, uint64_t size);
span cursor_string(cursor *c);
uint8_t cursor_u8(cursor *c);
uint32_t cursor_u32(cursor *c);
uint64_t cursor_u64(cursor *c);
uint64_t cursor_varint(cursor *c); /* only the shortest form */
digest cursor_digest(cursor *c);

#endif
