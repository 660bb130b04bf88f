/* The bytes of an XML file: their encoding, and the little scanning that expat leaves to us. */
#ifndef MLSS_SPLIT_XML_TEXT_H
#define MLSS_SPLIT_XML_TEXT_H

#include "base/text.h"

#include <iconv.h>

/* expat.h declares its limits on entities only to those who say that it was built with them. */
#define XML_DTD 1
#include <expat.h>

/* In `view.text`, every byte below 0x40 is the ASCII character that it looks like, whatever the
 * encoding. So markup can be found there without decoding. */
typedef struct xml_text {
    text_view view;
    char encoding[48];     /* its name, in capitals */
    char declared[48];     /* likewise, if the first bytes overrule it; "none" if they need it */
    const char *irregular; /* why readers may find other characters in it, or NULL */
    bool mapped;           /* not UTF-8: the next two say how to read it */
    int map[256];          /* as in expat's XML_Encoding */
    iconv_t converter;
    bool has_converter;
} xml_text;

/* Takes a zeroed `text`, which needs xml_text_close even after a failure. */
mlss_status xml_text_open(xml_text *text, span raw);

void xml_text_close(xml_text *text);

/* Whether XML readers commonly know the encoding, and take one character at a time in it. */
bool xml_encoding_is_common(span name);

/* An XML_UnknownEncodingHandler, whose argument is a mapped xml_text. */
int xml_text_describe(void *arg, const char *name, XML_Encoding *info);

/* Appends a well-formed part of `view.text` as UTF-8. */
void xml_text_decode(const xml_text *text, span part, buf *out);

static inline bool xml_is_space(uint8_t byte) {
    return byte == ' ' || byte == '\n' || byte == '\t' || byte == '\r';
}

/* The length of the comment or processing instruction that starts at `at`, or 0. */
size_t xml_note_length(span text, size_t at);

bool xml_starts_with_declaration(span text);

/* Takes `<name` off a start tag, and returns the name. */
span xml_take_name(span *tag);

/* Takes the next attribute off the rest of a tag. `value` is as written, without its quotes. */
bool xml_take_attribute(span *tag, span *name, span *value);

/* Whether `markup` refers to an entity other than the five that XML predefines. */
bool xml_names_entity(span markup);

#endif
