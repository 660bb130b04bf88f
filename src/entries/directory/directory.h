/* A directory as a source of entries: on the disk, or in shards that were made of it. */
#ifndef MLSS_ENTRIES_DIRECTORY_DIRECTORY_H
#define MLSS_ENTRIES_DIRECTORY_DIRECTORY_H

#include "entries/entries.h"

/* These two give the division its digests, length and h*. The entries have their excludes. */
mlss_status entries_from_directory(entries *t, division *s);
mlss_status entries_from_shards(entries *t, division *s);

/* Hashes the share of the directory that `part` has the index and count of, and fills in the rest
 * of `part`, which then points into the entries and the division. */
mlss_status directory_to_shard(entries *t, division *s, shard *part);

#endif
