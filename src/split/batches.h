/* Hashing a parser's blocks. They wait in batches, which other threads hash while it reads on. */
#ifndef MLSS_SPLIT_BATCHES_H
#define MLSS_SPLIT_BATCHES_H

#include "base/work.h"
#include "hash/hash.h"

typedef struct batches batches;

/* Appends the digest of `message` to `digests`, at the latest by batches_flush. */
mlss_status batches_add(batches *b, span message);
mlss_status batches_flush(batches *b);

/* Runs `parse` on this thread, with batches for `digests`. */
mlss_status batches_run(const hasher *h, work *w, unsigned threads, buf *digests,
                        mlss_status (*parse)(void *arg, batches *b), void *arg);

#endif
