/* Current blocks, looked up by a short form of their content. */
#ifndef MLSS_LOCATE_INDEX_H
#define MLSS_LOCATE_INDEX_H

#include "base/bytes.h"

/* Never 0, which stands for unknown content. Equal ids prove nothing. */
static inline uint64_t id_of(const digest *block) {
    return load_u64(block->bytes) | 1;
}

typedef struct id_entry {
    uint64_t id;
    uint32_t i;
    uint32_t skip; /* free for the user; starts as 0 */
} id_entry;

void index_add(buf *index, uint64_t id, size_t i);
mlss_status index_sort(buf *index);

/* The first entry with this id and at least this i, or else the last with this id, or NULL. */
id_entry *index_find(const buf *index, uint64_t id, size_t i);

#endif
