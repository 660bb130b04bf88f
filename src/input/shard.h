/* Block digests that were computed elsewhere, as docs/format/shards.md lays them out. */
#ifndef MLSS_INPUT_SHARD_H
#define MLSS_INPUT_SHARD_H

#include "input/input.h"
#include "split/table.h"

#define SHARD_MAGIC "mlss shard\x1a\n"
#define MAX_SHARD_SIZE ((size_t)MIN(MAX_DOCUMENT_SIZE, SIZE_MAX / 2))
#define HASH_NAME_SIZE 32

/* The links of a tree behind which lies something that is not signed. */
typedef struct link_count {
    uint32_t outward, to_excluded;
} link_count;

/* What all the shards of one input agree on. */
typedef struct shard_scope {
    char hash[HASH_NAME_SIZE];
    const splitter *splitter;
    uint64_t size; /* of a block */
    uint64_t length, blocks;
    span excludes; /* this and the rest are for a tree */
    digest list;   /* the hash of its list of names */
    bool follows_links;
    link_count links; /* they need not agree on this: a set has the largest counts */
} shard_scope;

typedef struct shard {
    const char *name; /* for messages */
    shard_scope scope;
    uint32_t index, count;
    uint64_t first; /* block, from 0 */
    span digests;
    span list_part;
} shard;

/* Where `index` of `count` equal parts of `total` end. */
static inline uint64_t shard_cut(uint64_t total, uint32_t index, uint32_t count) {
    return total / count * index + total % count * index / count;
}

mlss_status shard_write(const shard *part, buf *out);

/* The result points into `bytes`, and keeps `name`. */
mlss_status shard_parse(span bytes, const char *name, shard *out);

/* Appends the digests in a text of one in hex on each line. */
mlss_status hex_list_parse(span bytes, const char *name, buf *digests);

/* A whole input. For a list in hex, the splitter is `blocks`, and the scope has nothing else. */
typedef struct shard_set {
    shard_scope scope;
    buf excludes, digests, list;
} shard_set;

/* For both, `out` is zeroed on entry and needs shard_set_free whatever the status. The first one
 * sorts the `parts`, of which there is at least one. */
mlss_status shards_join(shard *parts, size_t count, shard_set *out);
mlss_status shards_load(const mlss_input *input, shard_set *out);

void shard_set_free(shard_set *set);

#endif
