#include "format/payload.h"

#include <inttypes.h>

#define TAG_SIZE 4

/* Sections stand in this order. */
enum {
    HEAD,
    KEYI,
    NOTE,
    SPLT,
    TRTS,
    DATA,
    SIDE,
    CFFM,
    TEST,
    HINT,
    PCFF,
    PTST,
    FORM,
    TREE,
    WIDE,
    PRTY,
    MARK,
    COLS,
    SLIC,
    SECTIONS
};
static const char payload_tags[] =
    "headkeyinotesplttrtsdatasidecffmtesthintpcffptstformtreewideprtymarkcolsslic";

enum { LOOSE_SALT, LOOSE_HINT, LOOSE_WIDE, LOOSE_SECTIONS };
static const char loose_tags[] = "salthintwide";

mlss_status malformed(const char *what) {
    return fail(MLSS_E_FORMAT, "the signature is malformed: %s", what);
}

static void sections_write(const char *tags, const span *bodies, size_t count, buf *out) {
    for (size_t i = 0; i < count; i++) {
        if (bodies[i].size > 0) {
            buf_add(out, tags + TAG_SIZE * i, TAG_SIZE);
            buf_u32(out, (uint32_t)bodies[i].size);
            buf_span(out, bodies[i]);
        }
    }
}

static mlss_status sections_read(span bytes, const char *tags, span *bodies, size_t count) {
    size_t next = 0;
    for (cursor c = cursor_on(bytes); cursor_more(&c);) {
        span tag = cursor_take(&c, TAG_SIZE);
        span body = cursor_take(&c, cursor_u32(&c));
        if (body.size == 0) {
            return malformed("a section is empty or cut short");
        }
        size_t i = 0;
        while (i < count && !span_equal(tag, span_of(tags + TAG_SIZE * i, TAG_SIZE))) {
            i++;
        }
        if (i == count) {
            return fail(MLSS_E_UNSUPPORTED,
                        "the signature has a section \"%.4s\" that needs a newer mlss", tag.data);
        }
        if (i < next) {
            return malformed("its sections are doubled or out of order");
        }
        bodies[i] = body;
        next = i + 1;
    }
    return MLSS_OK;
}

static void matrix_write(const signed_tests *tests, buf *out) {
    if (tests->recipe.size > 0) {
        buf_u64(out, tests->n);
        buf_u64(out, tests->d);
        buf_span(out, tests->recipe);
    }
}

static bool matrix_read(span matrix, span digests, signed_tests *tests) {
    cursor c = cursor_on(matrix);
    tests->n = cursor_u64(&c);
    tests->d = cursor_u64(&c);
    tests->recipe = c.rest;
    tests->digests = digests;
    return cursor_more(&c) && digests.size % sizeof(digest) == 0;
}

void payload_write(const payload *p, buf *out) {
    buf built[SECTIONS] = {{0}};
    buf_u32(&built[HEAD], FORMAT_VERSION);
    buf_u32(&built[HEAD], p->flags);
    buf_u64(&built[HEAD], (uint64_t)p->time);
    buf_string(&built[HEAD], p->hash);
    buf_string(&built[KEYI], p->algorithm);
    buf_add(&built[KEYI], &p->fingerprint, sizeof(digest));
    buf_string(&built[SPLT], p->splitter);
    buf_u64(&built[SPLT], p->split_size);
    buf_span(&built[SPLT], p->split_argument);
    buf_u64(&built[DATA], p->length);
    buf_u64(&built[DATA], p->piece_size);
    buf_add(&built[DATA], &p->whole, sizeof(digest));
    matrix_write(&p->blocks, &built[CFFM]);
    matrix_write(&p->pieces, &built[PCFF]);
    span bodies[SECTIONS] = {
        [NOTE] = p->comment,        [TRTS] = p->traits, [SIDE] = p->companions,
        [TEST] = p->blocks.digests, [HINT] = p->hints,  [PTST] = p->pieces.digests,
        [FORM] = p->form,           [TREE] = p->tree,   [WIDE] = p->wide_hints,
        [PRTY] = p->parity,         [MARK] = p->marks,  [COLS] = p->tables,
        [SLIC] = p->slices};
    for (size_t i = 0; i < SECTIONS; i++) {
        bodies[i] = built[i].size > 0 ? buf_view(&built[i]) : bodies[i];
        out->failed |= built[i].failed;
    }
    sections_write(payload_tags, bodies, SECTIONS, out);
    for (size_t i = 0; i < SECTIONS; i++) {
        buf_free(&built[i]);
    }
}

/* Every version starts with the section "head", and that with the version. */
static mlss_status check_version(span bytes) {
    cursor c = cursor_on(bytes);
    bool has_head = span_equal(cursor_take(&c, TAG_SIZE), span_text("head"));
    (void)cursor_u32(&c);
    uint32_t version = cursor_u32(&c);
    if (!has_head || version == 0) {
        return malformed("it has no format version");
    }
    if (version > FORMAT_VERSION) {
        return fail(MLSS_E_UNSUPPORTED, "the signature's format %" PRIu32 " needs a newer mlss",
                    version);
    }
    return MLSS_OK;
}

mlss_status payload_read(span bytes, payload *p) {
    span bodies[SECTIONS] = {{0}};
    TRY(check_version(bytes));
    TRY(sections_read(bytes, payload_tags, bodies, SECTIONS));
    *p = (payload){.comment = bodies[NOTE],
                   .traits = bodies[TRTS],
                   .companions = bodies[SIDE],
                   .hints = bodies[HINT],
                   .form = bodies[FORM],
                   .tree = bodies[TREE],
                   .wide_hints = bodies[WIDE],
                   .parity = bodies[PRTY],
                   .marks = bodies[MARK],
                   .tables = bodies[COLS],
                   .slices = bodies[SLIC]};
    cursor head = cursor_on(bodies[HEAD]);
    (void)cursor_u32(&head);
    p->flags = cursor_u32(&head);
    p->time = (int64_t)cursor_u64(&head);
    p->hash = cursor_string(&head);
    cursor key = cursor_on(bodies[KEYI]);
    p->algorithm = cursor_string(&key);
    p->fingerprint = cursor_digest(&key);
    cursor split = cursor_on(bodies[SPLT]);
    p->splitter = cursor_string(&split);
    p->split_size = cursor_u64(&split);
    p->split_argument = split.rest;
    cursor data = cursor_on(bodies[DATA]);
    p->length = cursor_u64(&data);
    p->piece_size = cursor_u64(&data);
    p->whole = cursor_digest(&data);
    bool has_pieces = bodies[PCFF].size > 0 || bodies[PTST].size > 0;
    if (!cursor_done(&head) || !cursor_done(&key) || split.failed || !cursor_done(&data) ||
        !matrix_read(bodies[CFFM], bodies[TEST], &p->blocks) ||
        (has_pieces && !matrix_read(bodies[PCFF], bodies[PTST], &p->pieces))) {
        return malformed("a section is missing or has the wrong length");
    }
    if (p->flags & ~SIGNED_FLAGS) {
        return fail(MLSS_E_UNSUPPORTED, "the signature's flags 0x%" PRIx32 " need a newer mlss",
                    p->flags);
    }
    return MLSS_OK;
}

void loose_write(const loose_part *p, buf *out) {
    span bodies[] = {
        [LOOSE_SALT] = p->salts, [LOOSE_HINT] = p->hints, [LOOSE_WIDE] = p->wide_hints};
    sections_write(loose_tags, bodies, LOOSE_SECTIONS, out);
}

mlss_status loose_read(span bytes, loose_part *p) {
    span bodies[LOOSE_SECTIONS] = {{0}};
    TRY(sections_read(bytes, loose_tags, bodies, LOOSE_SECTIONS));
    *p = (loose_part){
        .salts = bodies[LOOSE_SALT], .hints = bodies[LOOSE_HINT], .wide_hints = bodies[LOOSE_WIDE]};
    return MLSS_OK;
}

void ranges_write(const uint8_t *flags, size_t n, buf *out) {
    size_t count = 0;
    for (size_t j = 0; j < n; j++) {
        count += flags[j] && (j == 0 || !flags[j - 1]);
    }
    buf_varint(out, count);
    for (size_t j = 0, run = 0; count > 0; j++, run++) {
        bool inside = j > 0 && flags[j - 1];
        if ((j < n && flags[j]) != inside) {
            buf_varint(out, run);
            run = 0;
            count -= inside;
        }
    }
}

uint64_t ranges_read(cursor *c, uint64_t n, uint8_t *flags) {
    uint64_t total = 0;
    uint64_t j = 0;
    for (uint64_t count = cursor_varint(c); count > 0 && !c->failed; count--) {
        uint64_t gap = cursor_varint(c);
        uint64_t length = cursor_varint(c);
        if (length == 0 || (gap == 0 && j > 0) || gap > n - j || length > n - j - gap) {
            c->failed = true;
            break;
        }
        if (flags != NULL) {
            memset(flags + j + gap, 1, (size_t)length);
        }
        j += gap + length;
        total += length;
    }
    return total;
}
