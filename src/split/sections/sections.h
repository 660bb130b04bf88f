/* What the files of the `sections` splitter share. docs/format/split/sections.md gives the blocks.
 */
#ifndef MLSS_SPLIT_SECTIONS_SECTIONS_H
#define MLSS_SPLIT_SECTIONS_SECTIONS_H

#include "split/split.h"

/* ---- syntax.c: constructs that need no context. A `line` starts past its indentation. ---- */

/* Takes a line off a nonempty `text`, and returns it without its end. */
span markdown_line(span *text);

/* How many of the first bytes are in `set`. */
size_t markdown_run(span text, const char *set);

static inline span span_from(span text, size_t offset) {
    return span_of(text.data + offset, text.size - offset);
}

static inline bool is_blank(span line) {
    return markdown_run(line, " \t") == line.size;
}

/* The text up to its first byte that is not UTF-8. */
span markdown_valid_start(span text);

/* The length of the fence with which the line opens a code block, or 0. */
size_t fence_opened(span line);

/* The kind of HTML block that the line starts, from 1 to 7 as in the specification, or 0. */
int html_opened(span line);
bool html_closed(int kind, span line);

/* The length of the link definitions that open a paragraph, all of whose lines end with LF. */
size_t definitions_length(span paragraph);

/* ---- outline.c --------------------------------------------------------------------------- */

typedef struct outline {
    buf headings;    /* span: the lines of each that is a child of the document */
    buf definitions; /* the text of all link definitions */
} outline;

mlss_status outline_read(span text, outline *out);

/* ---- label.c ----------------------------------------------------------------------------- */

/* Appends the plain text of a heading, whose links may refer to the `definitions`. */
mlss_status heading_text(span heading, span definitions, buf *out);

#endif
