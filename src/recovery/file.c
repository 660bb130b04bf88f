#include "recovery/file.h"

#include <stdlib.h>

#define VERSION 1
#define MARK_SIZE (sizeof RECOVERY_MARK - 1)
#define HEADER_BODY 128
#define HEADER_SIZE (HEADER_BODY + CHECKSUM_SIZE)
#define HEADERS 3
#define PAGE_SUMS 16
#define PAGE_BODY ((size_t)PAGE_SUMS * CHECKSUM_SIZE)
#define PAGE_RECORD (PAGE_BODY + CHECKSUM_SIZE)
#define WRITE_STEP ((size_t)1 << 18)
#define LEAST_REMNANT                                                                              \
    64 /* one part in this many. It bounds what a header can make us allocate.                     \
        */
#define CELL_ALIGNMENT 64

/* Header, table, header, cells, table, header. */
typedef struct layout {
    size_t pages;
    uint64_t tables[2], cells, size;
} layout;

static layout layout_of(slicing s, uint64_t cells) {
    layout l = {.pages = (size_t)divide_up(slice_count(s), PAGE_SUMS), .tables[0] = HEADER_SIZE};
    uint64_t table = (uint64_t)l.pages * PAGE_RECORD;
    l.cells = l.tables[0] + table + HEADER_SIZE;
    l.tables[1] = l.cells + cells * (s.size + CHECKSUM_SIZE);
    l.size = l.tables[1] + table + HEADER_SIZE;
    return l;
}

uint64_t recovery_size(slicing s, uint64_t cells) {
    return layout_of(s, cells).size;
}

/* The shares take turns in the file, so that a lost run costs them all alike. */
static size_t cell_at(const sparse_code *code, size_t place) {
    size_t first = place % code->shares * code->parts * code->part_size;
    size_t r = place / code->shares;
    return first + (r < code->part_size ? r : r + (r - code->part_size) / (code->part_size - 1));
}

/* It fails for zeros, and for a record from another place or another file. */
static uint64_t record_check(const digest *whole, uint64_t offset, span body) {
    return checksum_of(body.data, body.size) + (load_u64(whole->bytes) ^ offset);
}

/* ---- Writing ---- */

mlss_status recovery_open(recovery *r, slicing s) {
    uint64_t count = code_kept(&r->code);
    uint64_t size = count * s.size + CELL_ALIGNMENT;
    TRY(slice_table_open(&r->table, s));
    r->cells = array_new(code_cells(&r->code), sizeof *r->cells);
    r->storage.data = array_new(size, 1);
    if (r->cells == NULL || r->storage.data == NULL) {
        return fail_memory();
    }
    uint8_t *first = r->storage.data + -(uintptr_t)r->storage.data % CELL_ALIGNMENT;
    for (size_t k = 0; k < count; k++) {
        r->cells[cell_at(&r->code, k)] = first + k * s.size;
    }
    return MLSS_OK;
}

typedef struct writer {
    const recovery *recovery;
    const outfile *out;
    uint64_t written;
    buf waiting, body;
} writer;

static mlss_status flush(writer *w) {
    TRY(buf_status(&w->waiting));
    TRY(outfile_write(w->out, w->written, buf_view(&w->waiting)));
    w->written += w->waiting.size;
    w->waiting.size = 0;
    return MLSS_OK;
}

static mlss_status write_record(writer *w, span body) {
    uint64_t check = record_check(&w->recovery->whole, w->written + w->waiting.size, body);
    buf_span(&w->waiting, body);
    buf_u64(&w->waiting, check);
    return w->waiting.size >= WRITE_STEP ? flush(w) : MLSS_OK;
}

/* Pads what `body` holds with zeros, and uses it up. */
static mlss_status write_body(writer *w, size_t size) {
    while (w->body.size < size && !w->body.failed) {
        buf_u8(&w->body, 0);
    }
    TRY(buf_status(&w->body));
    w->body.size = 0;
    return write_record(w, span_of(buf_items(&w->body), size));
}

static mlss_status write_header(writer *w) {
    const recovery *r = w->recovery;
    buf_text(&w->body, RECOVERY_MARK);
    buf_u8(&w->body, VERSION);
    buf_u64(&w->body, w->written + w->waiting.size);
    buf_add(&w->body, &r->whole, sizeof r->whole);
    buf_u64(&w->body, r->table.slicing.length);
    buf_u32(&w->body, (uint32_t)r->table.slicing.size);
    code_write(&r->code, &w->body);
    return write_body(w, HEADER_BODY);
}

static mlss_status write_table(writer *w) {
    const slice_table *t = &w->recovery->table;
    size_t count = slice_count(t->slicing);
    for (size_t k = 0; k < count; k++) {
        buf_u64(&w->body, t->sums[k]);
        TRY((k + 1) % PAGE_SUMS == 0 || k + 1 == count ? write_body(w, PAGE_BODY) : MLSS_OK);
    }
    return MLSS_OK;
}

static mlss_status write_all(writer *w) {
    const recovery *r = w->recovery;
    TRY(write_header(w));
    TRY(write_table(w));
    TRY(write_header(w));
    for (size_t place = 0; place < code_kept(&r->code); place++) {
        TRY(write_record(w, span_of(r->cells[cell_at(&r->code, place)], r->table.slicing.size)));
    }
    TRY(write_table(w));
    TRY(write_header(w));
    return flush(w);
}

mlss_status recovery_write(const recovery *r, const outfile *out) {
    writer w = {.recovery = r, .out = out};
    mlss_status status = write_all(&w);
    buf_free(&w.waiting);
    buf_free(&w.body);
    return status;
}

/* ---- Reading ---- */

typedef struct reader {
    recovery *recovery;
    slicing slicing;
    size_t headers;
    uint64_t shifts[HEADERS]; /* how far each header has moved, modulo 2^64 */
    const char *objection;    /* to the last sound header that was not taken */
} reader;

static void consider_header(reader *d, const uint8_t *at) {
    recovery *r = d->recovery;
    cursor c = cursor_on(span_of(at + MARK_SIZE, HEADER_BODY - MARK_SIZE));
    uint8_t version = cursor_u8(&c);
    uint64_t offset = cursor_u64(&c);
    digest whole = cursor_digest(&c);
    slicing s = {.length = cursor_u64(&c)};
    s.size = cursor_u32(&c);
    sparse_code code = code_read(&c);
    if (load_u64(at + HEADER_BODY) != record_check(&whole, offset, span_of(at, HEADER_BODY))) {
        return;
    }
    if (version != VERSION) {
        d->objection = "needs a newer mlss";
    } else if (!digest_equal(&whole, &r->whole) || s.length != d->slicing.length) {
        d->objection = "was made for another signature";
    } else if (!c.failed && slicing_valid(s)) {
        d->slicing = s;
        r->code = code;
        d->shifts[d->headers++] = (uint64_t)(at - r->storage.data) - offset;
    }
}

static void find_headers(reader *d) {
    const buf *file = &d->recovery->storage;
    for (size_t at = 0; d->headers < HEADERS && file->size - at >= HEADER_SIZE; at++) {
        const uint8_t *mark = memmem(file->data + at, file->size - at - HEADER_SIZE + MARK_SIZE,
                                     RECOVERY_MARK, MARK_SIZE);
        if (mark == NULL) {
            return;
        }
        consider_header(d, mark);
        at = (size_t)(mark - file->data);
    }
}

/* The sound body of the record that was written at `offset`, or NULL. */
static uint8_t *find_record(reader *d, uint64_t offset, size_t size) {
    recovery *r = d->recovery;
    for (size_t k = 0; k < d->headers; k++) {
        uint64_t at = offset + d->shifts[k];
        if (at <= r->storage.size && r->storage.size - at >= size + CHECKSUM_SIZE) {
            uint8_t *body = BUF_ITEMS(uint8_t, &r->storage) + at;
            if (load_u64(body + size) == record_check(&r->whole, offset, span_of(body, size))) {
                return body;
            }
        }
    }
    r->records_damaged++;
    return NULL;
}

static void read_page(reader *d, const layout *l, size_t page) {
    slice_table *t = &d->recovery->table;
    const uint8_t *first = find_record(d, l->tables[0] + (uint64_t)page * PAGE_RECORD, PAGE_BODY);
    const uint8_t *second = find_record(d, l->tables[1] + (uint64_t)page * PAGE_RECORD, PAGE_BODY);
    const uint8_t *body = first != NULL ? first : second;
    for (size_t k = page * PAGE_SUMS; k < MIN((page + 1) * PAGE_SUMS, slice_count(t->slicing));
         k++) {
        t->lost[k] = body == NULL;
        t->sums[k] = body != NULL ? load_u64(body + k % PAGE_SUMS * CHECKSUM_SIZE) : 0;
    }
}

mlss_status recovery_read(recovery *r, uint64_t length) {
    reader d = {
        r, {.length = length}, .objection = "is no recovery data, or has lost every header"};
    find_headers(&d);
    if (d.headers == 0) {
        return fail(MLSS_E_FORMAT, "%s", d.objection);
    }
    uint64_t count = code_kept(&r->code);
    layout l = layout_of(d.slicing, count);
    if (l.size / LEAST_REMNANT > r->storage.size) {
        return fail(MLSS_E_FORMAT, "has lost nearly all of its bytes");
    }
    TRY(slice_table_open(&r->table, d.slicing));
    r->cells = array_new(code_cells(&r->code), sizeof *r->cells);
    if (r->cells == NULL) {
        return fail_memory();
    }
    r->records_damaged = HEADERS - d.headers;
    for (size_t page = 0; page < l.pages; page++) {
        read_page(&d, &l, page);
    }
    for (size_t place = 0; place < count; place++) {
        size_t size = d.slicing.size;
        uint8_t *cell = find_record(&d, l.cells + (uint64_t)place * (size + CHECKSUM_SIZE), size);
        r->cells[cell_at(&r->code, place)] = cell;
        r->cells_found += cell != NULL;
    }
    return MLSS_OK;
}

void recovery_close(recovery *r) {
    slice_table_close(&r->table);
    free(r->cells);
    buf_free(&r->storage);
    *r = (recovery){0};
}
