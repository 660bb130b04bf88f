/* Patterns for what is left out of a tree. A set of them is stored sorted, each with its NUL. */
#ifndef MLSS_ENTRIES_EXCLUDE_H
#define MLSS_ENTRIES_EXCLUDE_H

#include "base/bytes.h"

#define MAX_EXCLUDES_SIZE 65536

/* `patterns` ends with NULL, or is NULL. Their order and any repeats leave no trace. */
mlss_status excludes_write(const char *const *patterns, buf *out);

bool excludes_valid(span set);

/* Appends the patterns for people to read. */
void excludes_describe(span set, buf *out);

/* Appends a valid set in the form that is_excluded takes. */
void excludes_compile(span set, buf *rules);

/* `name` is the last part of the relative `path`. */
bool is_excluded(span rules, span path, span name, bool folder);

#endif
