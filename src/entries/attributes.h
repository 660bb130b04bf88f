/* What an archive says of an entry beside its name and its bytes. Each attribute is a text, as a
 * report shows it, and is empty where the archive has none. */
#ifndef MLSS_ENTRIES_ATTRIBUTES_H
#define MLSS_ENTRIES_ATTRIBUTES_H

#include "entries/listing.h"

/* In the order of the list, where each ends with a NUL. */
typedef enum attribute {
    ATTRIBUTE_PERMISSIONS,
    ATTRIBUTE_OWNER,
    ATTRIBUTE_GROUP,
    ATTRIBUTE_DEVICE,
    ATTRIBUTE_EXTENDED, /* this and the next are digests */
    ATTRIBUTE_OTHER,
    ATTRIBUTE_STORED_NAME, /* one that is no plain relative path */
    ATTRIBUTE_HARD_LINK,
    ATTRIBUTE_COMMENT /* a digest; only the root has one */
} attribute;

/* MLSS_FILES_MODES or MLSS_FILES_OTHER or both, or 0 if the entries' attributes are the same or the
 * listings have none. Unless `text` is NULL, it gets a clause for each that differs. */
uint32_t attributes_compare(const listing *then, const entry *before, const listing *now,
                            const entry *after, buf *text);

#endif
