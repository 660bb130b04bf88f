/* SHA-256 of messages of any sizes on a kernel's lanes. A lane takes the next message when its own
 * ends. Whole blocks are read in place, and nothing is allocated. */
#ifndef MLSS_HASH_LANES_H
#define MLSS_HASH_LANES_H

#include "hash/kernel.h"

typedef struct lanes {
    const kernel *kernel;
    uint32_t idle; /* a bit for each lane; the arrays hold nothing for these */
    digest *state[MAX_LANES];
    const uint8_t *data[MAX_LANES];
    size_t blocks[MAX_LANES];      /* left at `data`, never 0 */
    size_t tail_blocks[MAX_LANES]; /* to follow those */
    digest unread;                 /* the state of idle lanes */
    _Alignas(SHA256_BLOCK) uint8_t tail[MAX_LANES][2 * SHA256_BLOCK];
} lanes;

void lanes_start(lanes *l, const kernel *k);

/* Queues the `rest` of a message of `total` bytes, after which `*state` is its digest. Both are in
 * use until lanes_drain. */
void lanes_finish(lanes *l, digest *state, span rest, uint64_t total);

void lanes_drain(lanes *l);

/* Absorbs parts[i], a whole number of blocks and at least one, into states[slots[i]]. No slot
 * occurs twice. */
void lanes_absorb(const kernel *k, const span *parts, const uint32_t *slots, size_t count,
                  digest *states);

/* As hash_one, hash_many and hash_pieces. lanes_one needs the kernel's `single`. */
void lanes_one(const kernel *k, span message, digest *out);
void lanes_many(const kernel *k, const span *messages, size_t count, digest *out);
void lanes_pieces(const kernel *k, span data, size_t piece_size, digest *out);

#endif
