/* From a parser's blocks to a block_set. They wait in batches, which other threads hash, mark and
 * summarise while it reads on. */
#ifndef MLSS_SPLIT_BATCHES_H
#define MLSS_SPLIT_BATCHES_H

#include "split/parse.h"

typedef struct batches batches;

/* Copies what it needs. The block is in the set at the latest by batches_flush. */
mlss_status batches_add(batches *b, const split_block *block);

/* From its success to the next batches_add, no other thread uses the set or the summariser. */
mlss_status batches_flush(batches *b);

/* Runs `parse` on this thread, and then flushes. */
mlss_status batches_run(const reading *r, block_set *set, summariser *tables,
                        mlss_status (*parse)(void *arg, batches *b), void *arg);

#endif
