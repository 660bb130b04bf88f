/* A signature as text: base64 between two marker lines. */
#ifndef MLSS_FORMAT_ARMOR_H
#define MLSS_FORMAT_ARMOR_H

#include "base/bytes.h"

#define ARMOR_LABEL "MLSS SIGNATURE"
#define ARMOR_BEGIN "-----BEGIN " ARMOR_LABEL "-----"
#define ARMOR_END "-----END " ARMOR_LABEL "-----"

uint64_t armor_size(uint64_t binary_size);
void armor_write(span binary, buf *out);

/* Takes any line ends, UTF-16, a byte-order mark, and text around the markers. With no first
 * marker it succeeds and `found` is false. Damage is MLSS_UNAUTHENTIC. */
mlss_status armor_read(span file, buf *binary, bool *found);

#endif
