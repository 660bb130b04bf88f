/* Writes JSON to standard output, one outermost object a line. `key` is NULL for that object and
 * for the elements of an array. */
#ifndef MLSS_CLI_JSON_H
#define MLSS_CLI_JSON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* `bracket` is one of { [ and of } ]. */
void json_open(const char *key, char bracket);
void json_close(char bracket);

/* A byte that is not UTF-8 becomes the text \xNN. NULL becomes null. */
void json_bytes(const char *key, const char *text, size_t size);
void json_text(const char *key, const char *text);

void json_count(const char *key, uint64_t count);
void json_integer(const char *key, int64_t number);
void json_size(const char *key, int64_t size); /* null if negative */
void json_bool(const char *key, bool truth);
void json_null(const char *key);

#endif
