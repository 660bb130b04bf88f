/* Names that some file systems take for one and the same. Beyond ASCII this needs libunistring,
 * which is loaded on first use. Without it, other characters are equal only to themselves. */
#ifndef MLSS_ENTRIES_NAMES_H
#define MLSS_ENTRIES_NAMES_H

#include "base/bytes.h"

/* Appends a form that all spellings of a name share. */
mlss_status name_fold(span name, buf *out);

/* False if that takes libunistring, and it is missing. */
bool name_can_be_folded(span name);

/* Sets `how` to all that two names differ in, such as "letter case". It is NULL if they are equal,
 * or differ in more than their spelling. */
mlss_status names_differ_in(span a, span b, const char **how);

#endif
