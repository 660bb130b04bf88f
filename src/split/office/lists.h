/* The lists of relationships and of content types, which each program writes in its own way. */
#ifndef MLSS_SPLIT_OFFICE_LISTS_H
#define MLSS_SPLIT_OFFICE_LISTS_H

#include "split/office/package.h"

/* Writes the root of such a part, in one order and without the entries that say nothing. */
void write_list(package *p, const node *root, bool of_types, buf *out);

#endif
