/* The fields of a text form. A pattern such as "Name: *" leaves only a part of its lines open. */
#ifndef MLSS_SPLIT_LINES_FIELDS_H
#define MLSS_SPLIT_LINES_FIELDS_H

#include "split/table.h"

/* Whether the pattern is one for a line's text: it has a *, and can match no label "line N". */
bool lines_pattern_is_text(const char *pattern);

/* These make the argument, which is each such pattern and a NUL, and check a signed one. */
mlss_status lines_configure_form(const char *const *patterns, split_spec *spec);
mlss_status lines_check_argument(const split_spec *spec, uint64_t length);

/* Returns the part of `text` that is open, and appends the rest to `frame`. */
span lines_open_part(span argument, span text, buf *frame);

#endif
