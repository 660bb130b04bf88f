/* Reading lists of revoked keys. key_check_revoked, in key.h, applies them. */
#ifndef MLSS_KEY_REVOKED_H
#define MLSS_KEY_REVOKED_H

#include "key/backend.h"

/* Adds the OpenSSH key on a line, whatever words stand before it. */
mlss_status revoked_add_line(revocations *list, span line, size_t number);

typedef enum list_syntax { LIST_TEXT, LIST_DER, LIST_KRL } list_syntax;

mlss_status revoked_load(const key_file *file, list_syntax syntax, mlss_key **key);

#endif
