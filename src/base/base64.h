/* Base64, bare or between BEGIN and END lines. */
#ifndef MLSS_BASE_BASE64_H
#define MLSS_BASE_BASE64_H

#include "base/bytes.h"

/* Appends the bytes, and skips white space. False for bad base64, or if `out` has failed. */
bool base64_decode(span text, buf *out);

void base64_encode(span data, buf *out);

void armor_encode(const char *label, span data, buf *out);
uint64_t armor_encoded_size(const char *label, uint64_t size);

#endif
