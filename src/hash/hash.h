/* Hashing many messages at once. The result never depends on the kernel or the thread count. */
#ifndef MLSS_HASH_HASH_H
#define MLSS_HASH_HASH_H

#include "base/bytes.h"
#include "base/work.h"

/* A hash function, with the fastest kernel that this CPU has for it. Threads may share one. */
typedef struct hasher hasher;

/* `name` may be NULL for "sha256". An unknown one is MLSS_E_USAGE. */
mlss_status hasher_open(const char *name, hasher **out);
const char *hasher_name(const hasher *h);
void hasher_close(hasher *h);

/* A message of size 0 may have NULL data. */
mlss_status hash_one(const hasher *h, span message, digest *out);

/* Messages may have any mix of sizes. `out` does not overlap them. */
mlss_status hash_many(const hasher *h, const span *messages, size_t count, digest *out);

/* Hashes each `piece_size` bytes of `data`; the last piece may be shorter. */
mlss_status hash_pieces(const hasher *h, span data, size_t piece_size, digest *out);

/* For a file's checksum: always SHA-256, so that nothing in the file need be believed first. */
mlss_status hash_checksum(span bytes, digest *out);

/* One message that arrives in parts. */
typedef struct hash_stream hash_stream;

mlss_status hash_stream_open(const hasher *h, hash_stream **out);
mlss_status hash_stream_add(hash_stream *s, span part);
mlss_status hash_stream_peek(const hash_stream *s, digest *out); /* of the parts so far */
mlss_status hash_stream_finish(hash_stream *s, digest *out);     /* and starts a new message */
void hash_stream_close(hash_stream *s);

#endif
