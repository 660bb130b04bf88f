/* PDF's syntax of values, read strictly. It serves for the raw file, for what qpdf hands over, and
 * for appearances. */
#include "split/pdf/pdf.h"

#include <stdlib.h>

#define MAX_TOKEN 255 /* some viewers cut a name or number short here */

bool pdf_is_space(uint8_t c) {
    return c == ' ' || c == '\n' || c == '\r' || c == '\t' || c == '\f' || c == 0;
}

/* To qpdf a vertical tab is a space, and to others a letter. Here it breaks the value. */
static bool ends_token(uint8_t c) {
    return pdf_is_space(c) || c == '/' || c == '[' || c == ']' || c == '<' || c == '>' ||
           c == '(' || c == ')' || c == '%' || c == '{' || c == '}' || c == '\v';
}

int pdf_hex_digit(uint8_t c) {
    if (c >= '0' && c <= '9') {
        return c - '0';
    }
    return (c | 32) >= 'a' && (c | 32) <= 'f' ? (c | 32) - 'a' + 10 : -1;
}

static int peek(const pdf_lexer *x, size_t ahead) {
    return x->at + ahead < x->text.size ? x->text.data[x->at + ahead] : -1;
}

void pdf_skip_space(pdf_lexer *x) {
    for (bool comment = false; x->at < x->text.size; x->at++) {
        uint8_t c = x->text.data[x->at];
        comment = c == '%' || (comment && c != '\n' && c != '\r');
        if (!comment && !pdf_is_space(c)) {
            return;
        }
    }
}

static span read_token(pdf_lexer *x) {
    size_t start = x->at;
    while (x->at < x->text.size && !ends_token(x->text.data[x->at])) {
        x->at++;
    }
    return span_of(x->text.data + start, x->at - start);
}

bool pdf_read_word(pdf_lexer *x, const char *word) {
    size_t start = x->at;
    pdf_skip_space(x);
    bool found = peek(x, 0) == word[0] && span_equal(read_token(x), span_text(word));
    x->at = found ? x->at : start;
    return found;
}

bool pdf_read_count(pdf_lexer *x, uint32_t *count) {
    size_t start = x->at;
    pdf_skip_space(x);
    uint64_t number = 0;
    size_t digits = 0;
    for (; digits <= 16 && peek(x, 0) >= '0' && peek(x, 0) <= '9'; digits++) {
        number = 10 * number + (uint64_t)(x->text.data[x->at++] - '0');
    }
    bool found = digits > 0 && digits <= 16 && number <= UINT32_MAX &&
                 (peek(x, 0) < 0 || ends_token(x->text.data[x->at]));
    x->at = found ? x->at : start;
    *count = (uint32_t)number;
    return found;
}

static pdf_value broken(pdf_lexer *x) {
    x->broken = true;
    x->at = MIN(x->at, x->text.size);
    return pdf_null;
}

static pdf_value read_name(pdf_lexer *x) {
    span raw = read_token(x);
    x->flaw = raw.size > MAX_TOKEN ? "an overlong name" : x->flaw;
    if (memchr(raw.data, '#', raw.size) == NULL) {
        return (pdf_value){PDF_NAME, (uint32_t)raw.size, .bytes = raw.data};
    }
    uint8_t *name = pdf_allocate(x->p, x->arena, raw.size);
    uint32_t size = 0;
    for (size_t k = 0; name != NULL && k < raw.size; k++) {
        name[size++] = raw.data[k];
        if (raw.data[k] == '#') {
            int high = k + 2 < raw.size ? pdf_hex_digit(raw.data[k + 1]) : -1;
            int low = high >= 0 ? pdf_hex_digit(raw.data[k + 2]) : -1;
            if (low < 0 || high + low == 0) {
                x->flaw = "a stray # in a name";
            } else {
                name[size - 1] = (uint8_t)(16 * high + low);
                k += 2;
            }
        }
    }
    return name != NULL ? (pdf_value){PDF_NAME, size, .bytes = name} : broken(x);
}

static pdf_value read_hex_string(pdf_lexer *x) {
    size_t start = x->at;
    while (peek(x, 0) >= 0 &&
           (pdf_hex_digit(x->text.data[x->at]) >= 0 || pdf_is_space(x->text.data[x->at]))) {
        x->at++;
    }
    uint8_t *bytes =
        peek(x, 0) == '>' ? pdf_allocate(x->p, x->arena, (x->at - start) / 2 + 1) : NULL;
    if (bytes == NULL) {
        return broken(x);
    }
    uint32_t digits = 0;
    for (size_t k = start; k < x->at; k++) {
        int digit = pdf_hex_digit(x->text.data[k]);
        if (digit >= 0) {
            bytes[digits / 2] = (uint8_t)(digits % 2 == 0 ? 16 * digit : bytes[digits / 2] + digit);
            digits++;
        }
    }
    x->at++;
    return (pdf_value){PDF_STRING, (digits + 1) / 2, .bytes = bytes};
}

/* Reads what follows a backslash. It gives -1 for the end of a line, which stands for nothing. */
static int read_escape(pdf_lexer *x) {
    static const char letters[] = "nrtbf";
    int c = x->text.data[x->at++];
    if (c >= '0' && c <= '7') {
        c -= '0';
        for (int more = 2; more > 0 && peek(x, 0) >= '0' && peek(x, 0) <= '7'; more--) {
            c = 8 * c + x->text.data[x->at++] - '0';
        }
        return c & 0xff;
    }
    x->at += c == '\r' && peek(x, 0) == '\n';
    const char *letter = c != 0 ? strchr(letters, c) : NULL;
    return letter != NULL ? "\n\r\t\b\f"[letter - letters] : c == '\r' || c == '\n' ? -1 : c;
}

static pdf_value read_string(pdf_lexer *x) {
    size_t end = x->at;
    for (size_t open = 1; end < x->text.size; end += 1 + (x->text.data[end] == '\\')) {
        open += x->text.data[end] == '(';
        if (x->text.data[end] == ')' && --open == 0) {
            break;
        }
    }
    uint8_t *bytes = end < x->text.size ? pdf_allocate(x->p, x->arena, end - x->at) : NULL;
    uint32_t size = 0;
    while (bytes != NULL && x->at < end) {
        int c = x->text.data[x->at++];
        x->at += c == '\r' && peek(x, 0) == '\n';
        c = c == '\\' ? read_escape(x) : c == '\r' ? '\n' : c;
        bytes[size] = (uint8_t)c;
        size += c >= 0;
    }
    x->at = end + 1;
    return bytes != NULL ? (pdf_value){PDF_STRING, size, .bytes = bytes} : broken(x);
}

static pdf_type type_of_token(span token) {
    size_t signs = token.data[0] == '-' || token.data[0] == '+';
    size_t digits = 0;
    size_t points = 0;
    for (size_t k = signs; k < token.size; k++) {
        digits += token.data[k] >= '0' && token.data[k] <= '9';
        points += token.data[k] == '.';
    }
    if (digits > 0 && points <= 1 && signs + digits + points == token.size) {
        return points > 0 ? PDF_REAL : PDF_INTEGER;
    }
    return pdf_among(token, "true false") ? PDF_BOOLEAN
           : pdf_among(token, "null")     ? PDF_NULL
                                          : PDF_WORD;
}

static pdf_value read_bare(pdf_lexer *x) {
    size_t start = x->at;
    uint32_t number = 0;
    uint32_t generation = 0;
    if (x->references && pdf_read_count(x, &number) && pdf_read_count(x, &generation) &&
        pdf_read_word(x, "R")) {
        pdf_object *o = pdf_object_numbered(x->p, number);
        return o != NULL ? (pdf_value){PDF_REFERENCE, generation, .object = o} : broken(x);
    }
    x->at = start;
    span token = read_token(x);
    if (token.size == 0) {
        x->at++;
        return broken(x);
    }
    x->flaw = token.size > MAX_TOKEN / 4 ? "an overlong number" : x->flaw;
    return (pdf_value){type_of_token(token), (uint32_t)token.size, .bytes = token.data};
}

static int by_key(const void *a, const void *b) {
    const pdf_value *x = a;
    const pdf_value *y = b;
    return pdf_compare(span_of(x->bytes, x->size), span_of(y->bytes, y->size));
}

static pdf_value make_dictionary(pdf_lexer *x, pdf_value *items, size_t count) {
    for (size_t k = 0; k < count; k += 2) {
        if (items[k].type != PDF_NAME || k + 1 == count) {
            return broken(x);
        }
    }
    qsort(items, count / 2, 2 * sizeof *items, by_key);
    for (size_t k = 2; k < count; k += 2) {
        x->flaw = by_key(&items[k - 2], &items[k]) == 0 ? "a key twice in one dictionary" : x->flaw;
    }
    return (pdf_value){PDF_DICTIONARY, (uint32_t)(count / 2), .items = items};
}

static pdf_value read_container(pdf_lexer *x, const char *closer) {
    if (!pdf_descend(x->p)) {
        return broken(x);
    }
    buf read = {0};
    for (pdf_skip_space(x); !x->broken && peek(x, 0) != closer[0]; pdf_skip_space(x)) {
        pdf_value item = pdf_read(x);
        buf_add(&read, &item, sizeof item);
        x->flaw = item.type == PDF_WORD ? "a word that is no value" : x->flaw;
        x->broken |= item.type == PDF_END || !pdf_check(x->p, &read) ||
                     (item.type == PDF_WORD && pdf_among(span_of(item.bytes, item.size), "endobj"));
    }
    x->p->depth--;
    bool closed = !x->broken && (closer[1] == 0 || peek(x, 1) == closer[1]);
    pdf_value *items = closed ? pdf_allocate(x->p, x->arena, read.size) : NULL;
    size_t count = BUF_COUNT(pdf_value, &read);
    if (items != NULL) {
        memcpy(items, buf_items(&read), read.size);
        x->at += strlen(closer);
    }
    buf_free(&read);
    return items == NULL    ? broken(x)
           : closer[1] != 0 ? make_dictionary(x, items, count)
                            : (pdf_value){PDF_ARRAY, (uint32_t)count, .items = items};
}

pdf_value pdf_read(pdf_lexer *x) {
    if (++x->values > x->most && x->most > 0) {
        pdf_fail(x->p, MLSS_E_LIMIT,
                 "it unpacks to more values than the limit of 500,000 and 4 for each byte");
    }
    pdf_skip_space(x);
    int c = pdf_ok(x->p) ? peek(x, 0) : -1;
    if (c == '<' && peek(x, 1) == '<') {
        x->at += 2;
        return read_container(x, ">>");
    }
    if (c != '[' && c != '/' && c != '(' && c != '<') {
        return c < 0 ? (pdf_value){.type = PDF_END} : read_bare(x);
    }
    x->at++;
    return c == '['   ? read_container(x, "]")
           : c == '/' ? read_name(x)
           : c == '(' ? read_string(x)
                      : read_hex_string(x);
}
