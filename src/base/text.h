/* Text as people save it. UTF-16 becomes UTF-8. Anything else, code pages included, is taken as
 * the bytes that it is, so no code page is ever guessed. */
#ifndef MLSS_BASE_TEXT_H
#define MLSS_BASE_TEXT_H

#include "base/bytes.h"

typedef enum text_encoding { TEXT_8BIT, TEXT_UTF16LE, TEXT_UTF16BE } text_encoding;

typedef struct text_form {
    text_encoding encoding;
    size_t bom; /* its length in bytes, or 0 */
} text_form;

span text_mark(text_encoding encoding);

/* The length of the byte-order mark of `encoding` at the start of `head`, or 0. */
size_t text_bom(text_encoding encoding, span head);

/* Goes by a byte-order mark, or else by where the zero bytes stand. */
text_form text_detect(span head);

const char *text_encoding_name(text_encoding encoding);

/* Appends `raw` as UTF-8, losing nothing: a lone surrogate takes three bytes like any other
 * code unit, and an odd last byte becomes 0xFF and two hex digits. */
void text_decode(buf *out, text_encoding encoding, span raw);

/* The reverse of text_decode. */
void text_encode(buf *out, text_encoding encoding, span text);

/* The longest prefix of `raw` that ends between two characters. */
size_t text_whole_characters(text_encoding encoding, span raw);

/* Likewise for text that may be UTF-8, and goes on. It may leave a whole last character out too. */
size_t text_cut_point(text_encoding encoding, span raw);

/* Appends one code point, or a lone surrogate, as UTF-8. */
void utf8_add(buf *out, uint32_t code);

/* The length of the well-formed UTF-8 character that starts a nonempty `text`, or 0. */
size_t utf8_next(span text, uint32_t *code);

bool text_is_ascii(span text);

/* The length of the longest prefix of `raw` that is well-formed UTF-8 or UTF-16. */
size_t text_well_formed(text_encoding encoding, span raw);

static inline bool text_is_utf8(span text) {
    return text_well_formed(TEXT_8BIT, text) == text.size;
}

/* Whether decoded text holds a character at which some programs end a line or the file, or move
 * the cursor: one below U+0020 but tab, LF and CR, or U+0085, U+2028 or U+2029. */
bool text_has_controls(span text);

/* A whole input as UTF-8 or 8-bit text, with no byte-order mark, and the way back. */
typedef struct text_view {
    span text;
    text_form form;
    buf decoded;
    buf marks; /* uint64_t: the raw offset that goes with every 64th byte of `decoded` */
} text_view;

mlss_status text_view_open(text_view *view, span raw, text_form form);

/* The raw offset of the character that starts at `offset` in the text. */
uint64_t text_view_raw_offset(const text_view *view, size_t offset);

void text_view_close(text_view *view);

/* Fails with "line 3, column 7: " and `cause`. A column counts characters, from 1. */
#define fail_at(status, text, offset, cause) (set_error_at(text, offset, cause), (status))
void set_error_at(span text, size_t offset, const char *cause);

/* Whether `text` matches `pattern`, in which * stands for any bytes and \ quotes the next one.
 * If so, `last_star` is what the last * stands for, when each before it takes as little as it can.
 */
bool text_match(const char *pattern, span text, span *last_star);

static inline bool text_matches(const char *pattern, span text) {
    span last_star;
    return text_match(pattern, text, &last_star);
}

static inline bool patterns_given(const char *const *patterns) {
    return patterns != NULL && patterns[0] != NULL;
}

/* Reads a count such as "4096", "8K" or "1MiB". Suffixes are powers of 1024. */
bool text_to_size(const char *text, uint64_t *size);

#endif
