#include "hash/lanes.h"

#define LENGTH_SIZE 8
#define FETCH_AHEAD 32 /* messages */

/* Up to this many messages go faster on SHA-NI than in 16 lanes of which the others are idle. */
#define NARROW_LANES 8

/* A message is long if it holds more than this share of its batch, and this many bytes. */
#define LONG_SHARE 64
#define LONG_SIZE 1024

static uint32_t all_lanes(const lanes *l) {
    return ((uint32_t)1 << l->kernel->lanes) - 1;
}

static unsigned take_lowest(uint32_t *set) {
    unsigned lane = (unsigned)__builtin_ctz(*set);
    *set &= *set - 1;
    return lane;
}

void lanes_start(lanes *l, const kernel *k) {
    *l = (lanes){.kernel = k};
    l->idle = all_lanes(l);
}

/* Moves lanes that have run out of blocks to their tails, or frees them. Sets of lanes stand in for
 * a branch on each, which ragged messages would make unpredictable. */
static inline void move_on(lanes *l, uint32_t ended) {
    while (ended != 0) {
        unsigned i = take_lowest(&ended);
        l->idle |= (uint32_t)(l->tail_blocks[i] == 0) << i;
        l->data[i] = l->tail[i];
        l->blocks[i] = l->tail_blocks[i];
        l->tail_blocks[i] = 0;
    }
}

/* Counts blocks as absorbed, and returns the lane's bit if it has no more. */
static inline uint32_t advance(lanes *l, unsigned lane, size_t blocks) {
    l->data[lane] += blocks * SHA256_BLOCK;
    l->blocks[lane] -= blocks;
    return (uint32_t)(l->blocks[lane] == 0) << lane;
}

/* Runs every lane until one runs out of blocks. */
static void step(lanes *l) {
    unsigned count = l->kernel->lanes;
    size_t blocks = SIZE_MAX;
    for (unsigned i = 0; i < count; i++) {
        blocks = MIN(blocks, l->blocks[i]);
    }
    l->kernel->compress(l->state, l->data, blocks);
    uint32_t ended = 0;
    for (unsigned i = 0; i < count; i++) {
        ended |= advance(l, i, blocks);
    }
    move_on(l, ended);
}

/* A step of up to `count` of the busy lanes, on a function for that many. The others repeat the
 * first, for a result that nobody reads. */
static void step_some(lanes *l, uint32_t busy, compress_fn *compress, unsigned count) {
    digest *state[MAX_LANES];
    const uint8_t *data[MAX_LANES];
    size_t blocks = SIZE_MAX;
    uint32_t left = busy;
    for (unsigned k = 0; k < count; k++) {
        bool repeats = left == 0;
        unsigned i = repeats ? (unsigned)__builtin_ctz(busy) : take_lowest(&left);
        state[k] = repeats ? &l->unread : l->state[i];
        data[k] = l->data[i];
        blocks = MIN(blocks, l->blocks[i]);
    }
    compress(state, data, blocks);
    uint32_t ended = 0;
    for (uint32_t taken = busy & ~left; taken != 0;) {
        ended |= advance(l, take_lowest(&taken), blocks);
    }
    move_on(l, ended);
}

void lanes_drain(lanes *l) {
    const kernel *k = l->kernel;
    while (l->idle != all_lanes(l)) {
        uint32_t busy = all_lanes(l) & ~l->idle;
        unsigned count = (unsigned)__builtin_popcount(busy);
        if (k->pair != NULL && count <= NARROW_LANES) {
            step_some(l, busy, count > 1 ? k->pair : k->single, MIN(count, 2));
        } else {
            step_some(l, busy, k->compress, k->lanes);
        }
    }
}

static inline unsigned take_lane(lanes *l, digest *state) {
    while (l->idle == 0) {
        step(l);
    }
    unsigned lane = take_lowest(&l->idle);
    l->state[lane] = state;
    return lane;
}

/* Stores what follows the whole blocks of `rest`, with the padding, and returns how many blocks
 * that makes. */
static inline size_t make_tail(const kernel *k, uint8_t *tail, span rest, uint64_t total) {
    size_t size = rest.size % SHA256_BLOCK;
    size_t blocks = (size + LENGTH_SIZE) / SHA256_BLOCK + 1;
    /* With nothing to copy, the data may be NULL, or end where memory does. */
    k->pad(tail, size > 0 ? rest.data + (rest.size - size) : sha256_initial.bytes, size);
    store_u64(tail + blocks * SHA256_BLOCK - LENGTH_SIZE, total * 8);
    return blocks;
}

void lanes_finish(lanes *l, digest *state, span rest, uint64_t total) {
    unsigned i = take_lane(l, state);
    size_t whole = rest.size / SHA256_BLOCK;
    size_t tail = make_tail(l->kernel, l->tail[i], rest, total);
    l->data[i] = whole > 0 ? rest.data : l->tail[i];
    l->blocks[i] = whole > 0 ? whole : tail;
    l->tail_blocks[i] = whole > 0 ? tail : 0;
}

static inline void queue_message(lanes *l, span message, digest *out) {
    *out = sha256_initial;
    lanes_finish(l, out, message, message.size);
}

static inline void queue_blocks(lanes *l, span part, digest *state) {
    unsigned i = take_lane(l, state);
    l->data[i] = part.data;
    l->blocks[i] = part.size / SHA256_BLOCK;
    l->tail_blocks[i] = 0;
}

/* The long messages of a batch, longest first. Started late, one would run on with the other lanes
 * idle. The order of the rest matters too little to pay for sorting them. */
typedef struct long_ones {
    uint64_t above; /* the size that they exceed */
    size_t count, index[LONG_SHARE];
} long_ones;

static void find_long_ones(const span *messages, size_t count, long_ones *found) {
    uint64_t total = 0;
    for (size_t i = 0; i < count; i++) {
        total += messages[i].size;
    }
    found->above = MAX(total / LONG_SHARE, LONG_SIZE);
    found->count = 0;
    for (size_t i = 0; i < count; i++) {
        if (messages[i].size > found->above) {
            size_t at = found->count++;
            for (; at > 0 && messages[found->index[at - 1]].size < messages[i].size; at--) {
                found->index[at] = found->index[at - 1];
            }
            found->index[at] = i;
        }
    }
}

void lanes_absorb(const kernel *k, const span *parts, const uint32_t *slots, size_t count,
                  digest *states) {
    lanes l;
    long_ones first;
    lanes_start(&l, k);
    find_long_ones(parts, count, &first);
    for (size_t i = 0; i < first.count; i++) {
        queue_blocks(&l, parts[first.index[i]], &states[slots[first.index[i]]]);
    }
    for (size_t i = 0; i < count; i++) {
        if (parts[i].size <= first.above) {
            queue_blocks(&l, parts[i], &states[slots[i]]);
        }
    }
    lanes_drain(&l);
}

void lanes_many(const kernel *k, const span *messages, size_t count, digest *out) {
    lanes l;
    long_ones first;
    lanes_start(&l, k);
    find_long_ones(messages, count, &first);
    for (size_t i = 0; i < first.count; i++) {
        queue_message(&l, messages[first.index[i]], &out[first.index[i]]);
    }
    for (size_t i = 0; i < count; i++) {
        span later = messages[MIN(i + FETCH_AHEAD, count - 1)];
        if (later.size > 0) { /* a parser on another CPU may have written it */
            __builtin_prefetch(later.data);
            __builtin_prefetch(later.data + later.size - 1);
        }
        if (messages[i].size <= first.above) {
            queue_message(&l, messages[i], &out[i]);
        }
    }
    lanes_drain(&l);
}

void lanes_pieces(const kernel *k, span data, size_t piece_size, digest *out) {
    lanes l;
    lanes_start(&l, k);
    for (size_t at = 0; at < data.size; out++) {
        size_t size = MIN(piece_size, data.size - at);
        queue_message(&l, span_of(data.data + at, size), out);
        at += size;
    }
    lanes_drain(&l);
}

void lanes_one(const kernel *k, span message, digest *out) {
    uint8_t tail[2 * SHA256_BLOCK];
    size_t tail_blocks = make_tail(k, tail, message, message.size);
    digest state = sha256_initial;
    if (message.size >= SHA256_BLOCK) {
        k->single((digest *[]){&state}, &message.data, message.size / SHA256_BLOCK);
    }
    k->single((digest *[]){&state}, (const uint8_t *[]){tail}, tail_blocks);
    *out = state;
}
