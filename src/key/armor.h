/* The text that keys come in: lines, words, base64, and blocks between BEGIN and END. */
#ifndef MLSS_KEY_ARMOR_H
#define MLSS_KEY_ARMOR_H

#include "base/base64.h"

static inline bool span_is(span s, const char *text) {
    return span_equal(s, span_text(text));
}

/* `whole` from the first `part` on, or an empty span. */
span span_from(span whole, const char *part);

static inline bool span_has(span whole, const char *part) {
    return span_from(whole, part).size > 0;
}

/* Takes the bytes before the first of `separators` off `rest`, and that separator too. */
span span_cut(span *rest, const char *separators);

/* Fills an empty buffer with a text file as UTF-8, each line trimmed and ended by LF. It leaves
 * no other copy in memory. */
mlss_status armor_clean(span raw, buf *text);

typedef struct armor_block {
    span label;
    span whole; /* runs to the end of the text if the END line is missing */
    span body;  /* empty in that case */
} armor_block;

/* Takes the next block off clean text. */
bool armor_next(span *rest, armor_block *block);

#endif
