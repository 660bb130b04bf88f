/* How spreadsheets write places, formulas and numbers. */
#include "split/office/grid.h"

#include <stdlib.h>

#define DIGITS "0123456789"
#define KEPT_DIGITS 15 /* what Excel shows, and LibreOffice saves */
#define MAX_NUMBER_SIZE 64
#define MARK_REFERENCE 1

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static size_t read_column(const char *text, uint32_t *column) {
    size_t size = 0;
    for (*column = 0; size < 3 && text[size] >= 'A' && text[size] <= 'Z'; size++) {
        *column = *column * 26 + (uint32_t)(text[size] - 'A' + 1);
    }
    return size;
}

static size_t read_row(const char *text, uint32_t *row) {
    size_t size = 0;
    for (*row = 0; size < 8 && is_digit(text[size]) && text[0] != '0'; size++) {
        *row = *row * 10 + (uint32_t)(text[size] - '0');
    }
    return size;
}

size_t read_place(const char *text, place *out) {
    size_t size = read_column(text, &out->column);
    return size + read_row(text + size, &out->row);
}

void write_column(buf *out, uint32_t column) {
    if (column > 26) {
        write_column(out, (column - 1) / 26);
    }
    buf_u8(out, (uint8_t)('A' + (column - 1) % 26));
}

/* ---- Formulas ------------------------------------------------------------------------------ */

typedef struct reference {
    place to;
    bool fixed_column, fixed_row;
} reference;

typedef struct formula {
    buf *out, *shown;
    bool open_document;
    place origin, at;
    bool in_brackets;
    bool elsewhere; /* the reference names a sheet */
    bool in_range;  /* of whole rows or columns, after the colon */
} formula;

static size_t word_size(const formula *f, const char *text) {
    size_t size = 0;
    for (char c; (c = text[size]) != 0; size++) {
        bool letter = ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || (c & 0x80);
        if (!letter && !is_digit(c) && !strchr(f->open_document ? "$_" : "$_.\\?", c)) {
            break;
        }
    }
    return size;
}

/* Whether the whole word is a cell, a column or a row. */
static bool read_reference(const char *word, size_t size, reference *r) {
    r->fixed_column = word[0] == '$' && !is_digit(word[1]);
    size_t at = r->fixed_column;
    at += read_column(word + at, &r->to.column);
    r->fixed_row = word[at] == '$';
    at += r->fixed_row;
    at += read_row(word + at, &r->to.row);
    return size > 0 && at == size && (r->to.column > 0 || !r->fixed_column) &&
           (r->to.row > 0 || !r->fixed_row);
}

/* "A" or "7" is a reference only as one end of a range. */
static bool is_reference(formula *f, const char *word, size_t size, reference *r) {
    bool ends_range = f->in_range;
    f->in_range = false;
    if ((f->open_document && (!f->in_brackets || word[-1] != '.')) ||
        !read_reference(word, size, r) || (word[size] != 0 && strchr("(![", word[size]))) {
        return false;
    }
    if ((r->to.column > 0 && r->to.row > 0) || ends_range || f->open_document) {
        return true;
    }
    reference other;
    const char *next = word + size + 1;
    f->in_range = word[size] == ':' && read_reference(next, word_size(f, next), &other) &&
                  (other.to.row > 0) == (r->to.row > 0) &&
                  (other.to.column > 0) == (r->to.column > 0) && next[word_size(f, next)] != '!';
    return f->in_range;
}

/* An insertion in this sheet moves its own references along, but not those to another. Returns
 * the coordinate as it is in f->at. */
static uint32_t write_coordinate(const formula *f, uint32_t value, bool fixed, uint32_t origin,
                                 uint32_t at) {
    if (value == 0) {
        buf_u8(f->out, 0);
        return 0;
    }
    value += fixed ? 0 : at - origin;
    buf_u8(f->out, fixed ? 1 : f->elsewhere ? 2 : 3);
    buf_u32(f->out, fixed || f->elsewhere ? value : value - at);
    buf_text(f->shown, fixed ? "$" : "");
    return value;
}

static void write_reference(const formula *f, const reference *r) {
    buf_u8(f->out, MARK_REFERENCE);
    uint32_t column =
        write_coordinate(f, r->to.column, r->fixed_column, f->origin.column, f->at.column);
    if (column > 0) {
        write_column(f->shown, column);
    }
    uint32_t row = write_coordinate(f, r->to.row, r->fixed_row, f->origin.row, f->at.row);
    if (row > 0) {
        buf_decimal(f->shown, row);
    }
}

/* The length of a string, a quoted name or Excel's brackets, or else 1. */
static size_t sign_size(const formula *f, const char *text) {
    if (text[0] == '"' || text[0] == '\'') {
        const char *end = strchr(text + 1, text[0]);
        return end != NULL ? (size_t)(end - text) + 1 : strlen(text);
    }
    size_t size = 1;
    for (size_t depth = text[0] == '[' && !f->open_document; depth > 0 && text[size] != 0; size++) {
        depth += (size_t)(text[size] == '[') - (text[size] == ']');
        size += text[size] == '\'' && text[size + 1] != 0;
    }
    return size;
}

static void pass_sign(formula *f, const char *sign) {
    if (f->open_document) {
        f->in_brackets = sign[0] == '[' || (f->in_brackets && sign[0] != ']');
        f->elsewhere = sign[0] == '[' ? sign[1] != '.' : f->elsewhere;
    } else {
        f->elsewhere = sign[0] == '!' || (f->elsewhere && sign[0] == ':');
    }
}

void write_formula(buf *out, buf *shown, const char *text, bool open_document, place origin,
                   place at) {
    formula f = {
        .out = out, .shown = shown, .open_document = open_document, .origin = origin, .at = at};
    for (size_t size = 0; *text != 0; text += size) {
        reference r;
        size = word_size(&f, text);
        if (size == 0) {
            size = sign_size(&f, text);
            pass_sign(&f, text);
        } else if (is_reference(&f, text, size, &r)) {
            write_reference(&f, &r);
            continue;
        }
        buf_add(out, text, size);
        buf_add(shown, text, size);
    }
}

/* ---- Numbers ------------------------------------------------------------------------------- */

/* 0.DIGITS times ten to the power of `point`. It is all done in decimal, so that neither the locale
 * nor the C library has a say. */
typedef struct decimal {
    char digits[MAX_NUMBER_SIZE];
    long count, point;
    bool whole; /* written with neither a point nor an exponent */
} decimal;

static bool read_decimal(const char *text, decimal *d) {
    size_t before = strspn(text, DIGITS);
    size_t after = text[before] == '.' ? strspn(text + before + 1, DIGITS) : 0;
    const char *end = text + before + (text[before] == '.') + after;
    d->whole = text[before] == 0;
    d->point = (long)before;
    d->count = 0;
    for (; text < end; text++) {
        if (*text == '0' && d->count == 0) {
            d->point--;
        } else if (*text != '.') {
            d->digits[d->count++] = *text;
        }
    }
    if (*end == 'e' || *end == 'E') {
        const char *power = end + 1 + (end[1] == '+' || end[1] == '-');
        size_t size = strspn(power, DIGITS);
        if (size == 0 || size > 4) {
            return false;
        }
        d->point += strtol(end + 1, NULL, 10);
        end = power + size;
    }
    return before + after > 0 && *end == 0 && labs(d->point) <= 308;
}

static void round_decimal(decimal *d) {
    if (d->count > KEPT_DIGITS && !d->whole) {
        bool up = d->digits[KEPT_DIGITS] >= '5';
        d->count = KEPT_DIGITS;
        while (up && d->count > 0 && d->digits[d->count - 1] == '9') {
            d->count--;
        }
        if (d->count == 0) {
            d->digits[d->count++] = '0';
            d->point++;
        }
        d->digits[d->count - 1] = (char)(d->digits[d->count - 1] + up);
    }
    while (d->count > 0 && d->digits[d->count - 1] == '0') {
        d->count--;
    }
}

bool write_number(buf *out, span text) {
    char copy[MAX_NUMBER_SIZE] = "";
    decimal d;
    if (text.size == 0 || text.size >= sizeof copy) {
        return false;
    }
    memcpy(copy, text.data, text.size);
    if (!read_decimal(copy + (copy[0] == '-'), &d)) {
        return false;
    }
    round_decimal(&d);
    d.point = d.count > 0 ? d.point : 0;
    buf_text(out, copy[0] == '-' && d.count > 0 ? "-" : "");
    for (long k = MIN(d.point - 1, 0); k < MAX(d.count, d.point); k++) {
        buf_text(out, k == d.point ? "." : "");
        buf_u8(out, k >= 0 && k < d.count ? (uint8_t)d.digits[k] : '0');
    }
    return true;
}
