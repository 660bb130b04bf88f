/* The lossless filters. qpdf has them too, but its C interface cannot stop one at a limit. */
#include "split/pdf/pdf.h"

#include <stdlib.h>

#define ZLIB_CONST
#include <zlib.h>

#define SMALL ((size_t)8 << 20)
#define LZW_CODES 4096

/* Output is kept up to `room`, and counted up to `limit`. So a bomb takes little memory. */
typedef struct output {
    buf bytes;
    size_t size, room, limit;
} output;

/* False if the input is malformed. */
typedef bool (*filter)(span in, bool early, output *out);

static bool put(output *out, const uint8_t *bytes, size_t size) {
    out->size += size;
    if (out->size <= out->room) {
        buf_add(&out->bytes, bytes, size);
    }
    return out->size <= out->limit && !out->bytes.failed;
}

static bool flate(span in, bool early, output *out) {
    (void)early;
    z_stream z = {.next_in = in.data, .avail_in = (uInt)in.size};
    int result = inflateInit(&z);
    for (bool more = true; more && result == Z_OK;) {
        uint8_t piece[16384];
        z.next_out = piece;
        z.avail_out = sizeof piece;
        result = inflate(&z, Z_NO_FLUSH);
        more = put(out, piece, sizeof piece - z.avail_out);
    }
    (void)inflateEnd(&z);
    out->bytes.failed |= result == Z_MEM_ERROR;
    return result == Z_STREAM_END || in.size == 0;
}

typedef struct lzw_table {
    uint16_t prefix[LZW_CODES];
    uint8_t last[LZW_CODES];
    uint8_t text[LZW_CODES];
} lzw_table;

/* Spells a code at the end of t->text, and returns where it starts. */
static size_t lzw_spell(lzw_table *t, unsigned code) {
    size_t at = LZW_CODES;
    for (; code > 255; code = t->prefix[code]) {
        t->text[--at] = t->last[code];
    }
    t->text[--at] = (uint8_t)code;
    return at;
}

static bool lzw(span in, bool early, output *out) {
    lzw_table t = {.text = {0}};
    unsigned next = 258; /* the entry that the next code completes */
    bool fresh = true;
    uint32_t bits = 0;
    unsigned held = 0;
    for (size_t k = 0; k < in.size; k++) {
        bits = bits << 8 | in.data[k];
        held += 8;
        unsigned top = next + early;
        unsigned width = top < 512 ? 9 : top < 1024 ? 10 : top < 2048 ? 11 : 12;
        if (held < width) {
            continue;
        }
        held -= width;
        unsigned code = bits >> held & ((1U << width) - 1);
        if (code == 257) {
            return true;
        }
        if (code == 256) {
            next = 258;
            fresh = true;
            continue;
        }
        if (code > (fresh ? 255 : next) || next == LZW_CODES) {
            return false;
        }
        if (!fresh) {
            t.last[next] = t.text[lzw_spell(&t, code < next ? code : t.prefix[next])];
            next++;
        }
        fresh = false;
        t.prefix[next % LZW_CODES] = (uint16_t)code;
        size_t at = lzw_spell(&t, code);
        if (!put(out, t.text + at, LZW_CODES - at)) {
            return false;
        }
    }
    return in.size == 0;
}

static bool run_length(span in, bool early, output *out) {
    (void)early;
    cursor c = cursor_on(in);
    for (uint8_t length; cursor_more(&c) && (length = cursor_u8(&c)) != 128;) {
        uint8_t run[128];
        span piece = length < 128 ? cursor_take(&c, length + 1U)
                                  : span_of(memset(run, cursor_u8(&c), sizeof run), 257U - length);
        if (!put(out, piece.data, piece.size)) {
            return false;
        }
    }
    return !c.failed;
}

static bool ascii_hex(span in, bool early, output *out) {
    (void)early;
    uint8_t byte = 0;
    bool half = false;
    for (size_t k = 0; k < in.size && in.data[k] != '>'; k++) {
        int digit = pdf_hex_digit(in.data[k]);
        if (digit >= 0) {
            byte = (uint8_t)(half ? byte + digit : 16 * digit);
            (void)put(out, &byte, half);
            half = !half;
        } else if (!pdf_is_space(in.data[k])) {
            return false;
        }
    }
    return put(out, &byte, half);
}

static bool put_group(output *out, uint64_t group, size_t size) {
    uint8_t bytes[] = {(uint8_t)(group >> 24), (uint8_t)(group >> 16), (uint8_t)(group >> 8),
                       (uint8_t)group};
    return group <= UINT32_MAX && put(out, bytes, size);
}

static bool ascii85(span in, bool early, output *out) {
    (void)early;
    uint64_t group = 0;
    size_t digits = 0;
    for (size_t k = 0; k < in.size; k++) {
        uint8_t c = in.data[k];
        if (c == '~' && k + 1 < in.size && in.data[k + 1] == '>') {
            break;
        }
        if (c >= '!' && c <= 'u') {
            group = 85 * group + (uint64_t)(c - '!');
            digits++;
        } else if (c == 'z' && digits == 0) {
            digits = 5;
        } else if (!pdf_is_space(c)) {
            return false;
        }
        if (digits == 5) {
            if (!put_group(out, group, 4)) {
                return false;
            }
            group = digits = 0;
        }
    }
    for (size_t k = digits; k < 5; k++) {
        group = 85 * group + 84;
    }
    return digits == 0 || (digits > 1 && put_group(out, group, digits - 1));
}

/* ---- Predictors -------------------------------------------------------------------------- */

static int png_guess(uint8_t kind, int left, int above, int corner) {
    if (kind < 4) {
        return kind == 0 ? 0 : kind == 1 ? left : kind == 2 ? above : (left + above) / 2;
    }
    int to_left = abs(above - corner);
    int to_above = abs(left - corner);
    int to_corner = abs(left + above - 2 * corner);
    return to_left <= to_above && to_left <= to_corner ? left
           : to_above <= to_corner                     ? above
                                                       : corner;
}

static bool undo_png(buf *b, size_t row, size_t pixel) {
    size_t rows = b->size / (row + 1);
    for (size_t y = 0; y < rows; y++) {
        const uint8_t *from = b->data + y * (row + 1) + 1;
        uint8_t *to = b->data + y * row;
        const uint8_t *above = y > 0 ? to - row : NULL;
        uint8_t kind = from[-1];
        if (kind > 4) {
            return false;
        }
        for (size_t k = 0; k < row; k++) {
            int guess = png_guess(kind, k >= pixel ? to[k - pixel] : 0, above ? above[k] : 0,
                                  above && k >= pixel ? above[k - pixel] : 0);
            to[k] = (uint8_t)(from[k] + guess);
        }
    }
    bool whole = b->size == rows * (row + 1);
    b->size = rows * row;
    return whole;
}

static bool undo_tiff(buf *b, size_t row, size_t pixel) {
    for (size_t k = 0; k < b->size; k++) {
        b->data[k] = (uint8_t)(b->data[k] + (k % row >= pixel ? b->data[k - pixel] : 0));
    }
    return b->size % row == 0;
}

typedef struct settings {
    int64_t predictor, colours, bits, columns, early;
} settings;

static int64_t setting(pdf *p, const pdf_value *parameters, const char *key, int64_t usual) {
    const pdf_value *v = pdf_get(p, parameters, key);
    return v == &pdf_null ? usual : pdf_integer(p, v, -1);
}

/* False for settings under which the filter stays in place. */
static bool read_settings(pdf *p, const pdf_value *parameters, settings *s) {
    *s = (settings){setting(p, parameters, "Predictor", 1), setting(p, parameters, "Colors", 1),
                    setting(p, parameters, "BitsPerComponent", 8),
                    setting(p, parameters, "Columns", 1), setting(p, parameters, "EarlyChange", 1)};
    bool known = s->predictor == 1 || (s->predictor == 2 && s->bits == 8) ||
                 (s->predictor >= 10 && s->predictor <= 15);
    return known && (s->early == 0 || s->early == 1) && s->colours >= 1 && s->colours <= 32 &&
           s->bits >= 1 && s->bits <= 16 && (s->bits & (s->bits - 1)) == 0 && s->columns >= 1 &&
           s->columns <= 1 << 18 &&
           (pdf_is(p, parameters, PDF_DICTIONARY) || pdf_is(p, parameters, PDF_NULL));
}

static bool undo_predictor(const settings *s, buf *b) {
    size_t pixel = (size_t)(s->colours * s->bits + 7) / 8;
    size_t row = (size_t)(s->colours * s->bits * s->columns + 7) / 8;
    return s->predictor == 1 || (s->predictor == 2 ? undo_tiff : undo_png)(b, row, pixel);
}

/* ---- A stream's filters in turn ---------------------------------------------------------- */

size_t pdf_filter_count(pdf *p, const pdf_value *stream) {
    const pdf_value *filters = pdf_get(p, stream, "Filter");
    return pdf_is(p, filters, PDF_ARRAY) ? pdf_count(p, filters) : filters != &pdf_null;
}

const pdf_value *pdf_filter_item(pdf *p, const pdf_value *stream, const char *key, size_t i) {
    const pdf_value *v = pdf_get(p, stream, key);
    return pdf_is(p, v, PDF_ARRAY) ? pdf_item(p, v, i) : i == 0 ? v : &pdf_null;
}

static bool apply(pdf *p, filter f, const settings *s, size_t limit, buf *data) {
    output out = {.room = MIN(SMALL, limit), .limit = limit};
    bool sound = f(buf_view(data), s->early == 1, &out);
    if (out.size > limit) {
        pdf_fail(p, MLSS_E_LIMIT, "a stream inflates past the limit of %zu MiB", limit >> 20);
    }
    if (pdf_spend(p, out.size + 1024) && sound && out.size > out.room) {
        out.room = out.size;
        out.size = out.bytes.size = 0;
        sound = buf_reserve(&out.bytes, out.room + 1) && f(buf_view(data), s->early == 1, &out);
    }
    if (!pdf_check(p, &out.bytes) || !sound || !undo_predictor(s, &out.bytes)) {
        pdf_irregular(p, "a stream's data is damaged");
        buf_free(&out.bytes);
        return false;
    }
    buf_free(data);
    *data = out.bytes;
    return true;
}

static bool undo(pdf *p, const pdf_value *stream, size_t limit, pdf_data *data) {
    static const struct {
        const char *name;
        filter undo;
        bool predicts;
    } filters[] = {{"FlateDecode", flate, true},
                   {"LZWDecode", lzw, true},
                   {"RunLengthDecode", run_length, false},
                   {"ASCIIHexDecode", ascii_hex, false},
                   {"ASCII85Decode", ascii85, false}};
    const pdf_value *name = pdf_filter_item(p, stream, "Filter", data->undone);
    const pdf_value *parameters = pdf_filter_item(p, stream, "DecodeParms", data->undone);
    for (size_t k = 0; k < COUNT_OF(filters); k++) {
        settings s;
        if (pdf_names(p, name, filters[k].name)) {
            return read_settings(p, parameters, &s) && (filters[k].predicts || s.predictor == 1) &&
                   apply(p, filters[k].undo, &s, limit, &data->bytes);
        }
    }
    /* Writers use it to leave metadata in the clear. qpdf has applied it already. */
    return pdf_names(p, name, "Crypt") && pdf_names(p, pdf_get(p, stream, "Type"), "Metadata");
}

void pdf_decode(pdf *p, const pdf_value *stream, size_t limit, pdf_data *data) {
    size_t count = pdf_filter_count(p, stream);
    const pdf_value *parameters = pdf_get(p, stream, "DecodeParms");
    bool lone = pdf_is(p, parameters, PDF_DICTIONARY);
    if ((lone && pdf_is(p, pdf_get(p, stream, "Filter"), PDF_ARRAY)) ||
        (pdf_count(p, parameters) > 0 && !pdf_is(p, pdf_get(p, stream, "Filter"), PDF_ARRAY)) ||
        count > 8 || pdf_has(p, stream, "DP") || pdf_has(p, stream, "F")) {
        pdf_irregular(p, "a stream's filters are given in an unusual way");
    }
    (void)pdf_check(p, &data->bytes);
    (void)pdf_spend(p, data->bytes.size);
    while (data->undone < count && undo(p, stream, limit, data)) {
        data->undone++;
    }
    data->plain = data->undone == count && pdf_ok(p);
}
