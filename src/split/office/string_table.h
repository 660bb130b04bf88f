/* The strings of a workbook. A cell's block holds the string itself, wherever that is stored. */
#ifndef MLSS_SPLIT_OFFICE_STRING_TABLE_H
#define MLSS_SPLIT_OFFICE_STRING_TABLE_H

#include "split/office/prose.h"

typedef struct string {
    span text, shown;
    span formatting; /* empty unless it is rich text */
} string;

typedef struct strings {
    package *package;
    part *part; /* of the shared ones; may be NULL */
    prose prose;
    buf formatting;
    buf table;
    buf starts; /* uint32_t: where each is in `table` */
    buf used;   /* a byte for each */
    markup tree;
} strings;

/* Reads the shared strings into a struct that is zeroed but for `package` and `part`. */
mlss_status strings_read(strings *s);
void strings_free(strings *s);

/* From an `is` or `si` element. The result lasts until the next call. */
mlss_status string_from(strings *s, const node *element, string *out);

/* Whether there is one of that number. */
bool string_shared(strings *s, const char *number, string *out);

/* After the sheets: a block for what no cell took from the part. */
mlss_status strings_give_rest(strings *s);

#endif
