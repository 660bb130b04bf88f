/* The batches form a ring, which the parser fills in order. Any thread may hash a full one. One
 * thread at a time then records the oldest in the set, which frees it. The parser does both when
 * the ring is full, so no other thread is needed. */
#include "split/batches.h"

#include <stdlib.h>

#define SHARED_SIZE ((size_t)1 << 20) /* a smaller document is not worth a thread */
#define SHARING_THREADS 4             /* more could not be kept busy */
#define RING_SIZE 8
#define WAKE_AT 4      /* waking a thread for each batch would cost the parser much of its time */
#define LEAST_BATCH 32 /* blocks */
#define MOST_BATCH 2048
#define USUAL_BLOCK 64   /* bytes */
#define CLAIM_AHEAD 1024 /* bytes */

typedef struct details {
    span name;
    uint32_t cell_count;
    uint8_t rank;
    bool blank;
} details;

/* Its arrays follow it in memory, and its spans point into its own bytes. */
typedef struct batch {
    size_t count, size;
    bool hashed;
    buf cells; /* span: of all its blocks */
    span *contents, *frames;
    details *details;
    digest *content_digests, *frame_digests;
    uint8_t *bytes; /* room for twice `full_size` */
} batch;

struct batches {
    const reading *reading;
    block_set *set;
    summariser *tables;
    mlss_status (*parse)(void *arg, batches *b);
    void *arg;
    pthread_t parser;
    batch *ring[RING_SIZE];
    size_t ring_size;
    size_t full_count, full_size; /* either makes a batch full */
    batch *open;                  /* the one that the parser is filling */

    pthread_mutex_t lock; /* guards these, and each batch's `hashed` */
    pthread_cond_t changed;
    uint64_t filled, claimed, recorded;
    bool recording, ended;
    bool failed; /* only for want of memory: another thread's message would not come along */
};

static mlss_status describe_block(const batches *b, const split_block *block, size_t index) {
    unsigned flags = b->reading->spec->splitter->flags;
    buf_u8(&b->set->ranks, block->rank);
    if (b->reading->frame != FRAME_NONE) {
        buf_u8(&b->set->blanks, block->blank);
    }
    uint8_t *mark = b->reading->marks ? buf_extend(&b->set->marks, mark_size(flags)) : NULL;
    if (mark != NULL) {
        mark_write(flags, block, mark);
    }
    return b->tables->open ? summariser_add(b->tables, block, index) : MLSS_OK;
}

static mlss_status add_digests(const batches *b, const digest *contents, const digest *frames,
                               size_t count) {
    block_set *set = b->set;
    buf_add(&set->digests, contents, count * sizeof *contents);
    buf_add(&set->frames, frames, b->reading->frame != FRAME_NONE ? count * sizeof *frames : 0);
    bool failed = set->digests.failed || set->frames.failed || set->ranks.failed ||
                  set->blanks.failed || set->marks.failed;
    return failed ? fail_memory() : MLSS_OK;
}

static mlss_status hash_batch(const reading *r, batch *full) {
    TRY(hash_many(r->hasher, full->contents, full->count, full->content_digests));
    return r->frame != FRAME_NONE
               ? hash_many(r->hasher, full->frames, full->count, full->frame_digests)
               : MLSS_OK;
}

static mlss_status record_batch(const batches *b, const batch *full) {
    size_t first = block_count(b->set);
    split_block block = {.cells = BUF_ITEMS(span, &full->cells)};
    for (size_t k = 0; k < full->count; k++) {
        const details *d = &full->details[k];
        block.cells += block.cell_count;
        block.cell_count = d->cell_count;
        block.content = full->contents[k];
        block.name = d->name;
        block.rank = d->rank;
        block.blank = d->blank;
        TRY(describe_block(b, &block, first + k));
    }
    return add_digests(b, full->content_digests, full->frame_digests, full->count);
}

/* With the lock held: records a batch, or else hashes one, or else waits for news. */
static void work_or_wait(batches *b) {
    bool records =
        !b->recording && b->recorded < b->claimed && b->ring[b->recorded % b->ring_size]->hashed;
    if (!records && b->claimed == b->filled) {
        (void)pthread_cond_wait(&b->changed, &b->lock);
        return;
    }
    batch *taken = b->ring[(records ? b->recorded : b->claimed++) % b->ring_size];
    bool failed = b->failed;
    b->recording |= records;
    (void)pthread_mutex_unlock(&b->lock);
    failed =
        failed || (records ? record_batch(b, taken) : hash_batch(b->reading, taken)) != MLSS_OK;
    (void)pthread_mutex_lock(&b->lock);
    b->failed |= failed;
    taken->hashed = !records;
    if (records) {
        b->recording = false;
        b->recorded++;
        (void)pthread_cond_broadcast(&b->changed);
    }
}

/* Hands the open batch over, and works until at most `pending` are left unrecorded. */
static mlss_status hand_over(batches *b, uint64_t pending) {
    (void)pthread_mutex_lock(&b->lock);
    b->filled++;
    if (b->filled - b->claimed >= WAKE_AT) {
        (void)pthread_cond_signal(&b->changed);
    }
    while (b->filled - b->recorded > pending) {
        work_or_wait(b);
    }
    bool failed = b->failed;
    (void)pthread_mutex_unlock(&b->lock);
    b->open = b->ring[b->filled % b->ring_size];
    b->open->count = b->open->size = b->open->cells.size = 0;
    return failed ? fail_memory() : MLSS_OK;
}

mlss_status batches_flush(batches *b) {
    return hand_over(b, 0);
}

/* Another CPU read this memory last. Unless it is claimed well before, each store waits for it. */
static void claim_ahead(const void *next) {
    const void *ahead = (const uint8_t *)next + CLAIM_AHEAD;
#ifdef __x86_64__
    __asm__("prefetchw (%0)" : : "r"(ahead)); /* for this target the builtin asks only to read */
#else
    __builtin_prefetch(ahead, 1);
#endif
}

static span keep(batch *open, span part) {
    uint8_t *copy = open->bytes + open->size;
    for (size_t at = 0; at < part.size && at < CLAIM_AHEAD; at += 64) {
        claim_ahead(copy + at);
    }
    if (part.size > 0) {
        memcpy(copy, part.data, part.size);
    }
    open->size += part.size;
    return span_of(copy, part.size);
}

/* A name or a frame is often the start of the content. */
static span keep_beside(batch *open, span part, span content, span copy) {
    return part.data == content.data && part.size <= content.size ? span_of(copy.data, part.size)
                                                                  : keep(open, part);
}

static mlss_status add_large(batches *b, const split_block *block, span frame) {
    digest both[2];
    TRY(batches_flush(b));
    TRY(hash_one(b->reading->hasher, block->content, &both[0]));
    TRY(hash_one(b->reading->hasher, frame, &both[1]));
    TRY(describe_block(b, block, block_count(b->set)));
    return add_digests(b, &both[0], &both[1], 1);
}

mlss_status batches_add(batches *b, const split_block *block) {
    span frame = b->reading->frame != FRAME_NONE ? block->frame : (span){0};
    if ((uint64_t)block->content.size + frame.size + block->name.size >= b->full_size) {
        return add_large(b, block, frame);
    }
    batch *open = b->open;
    span copy = keep(open, block->content);
    span *cells = buf_extend(&open->cells, block->cell_count * sizeof *cells);
    if (cells == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < block->cell_count; k++) {
        cells[k] =
            span_of(copy.data + (block->cells[k].data - block->content.data), block->cells[k].size);
    }
    claim_ahead(cells);
    claim_ahead(cells + block->cell_count / 2);
    claim_ahead(&open->contents[open->count]);
    claim_ahead(&open->details[open->count]);
    open->contents[open->count] = copy;
    if (b->reading->frame != FRAME_NONE) {
        open->frames[open->count] = keep_beside(open, frame, block->content, copy);
    }
    open->details[open->count] = (details){keep_beside(open, block->name, block->content, copy),
                                           (uint32_t)block->cell_count, block->rank, block->blank};
    bool full = ++open->count == b->full_count || open->size >= b->full_size;
    return full ? hand_over(b, b->ring_size - 1) : MLSS_OK;
}

static mlss_status take_part(void *arg) {
    batches *b = arg;
    bool parses = pthread_equal(pthread_self(), b->parser);
    mlss_status status = parses ? b->parse(b->arg, b) : MLSS_OK;
    status = parses && status == MLSS_OK ? batches_flush(b) : status;
    (void)pthread_mutex_lock(&b->lock);
    b->ended |= parses;
    while (!b->ended) {
        work_or_wait(b);
    }
    (void)pthread_cond_broadcast(&b->changed);
    (void)pthread_mutex_unlock(&b->lock);
    return status;
}

/* Smaller batches for a small document, which would take less time than clearing large ones. */
static bool make_ring(batches *b, uint64_t document_size) {
    size_t count = b->full_count = (size_t)MIN(MAX(document_size / 8, LEAST_BATCH), MOST_BATCH);
    b->full_size = count * USUAL_BLOCK;
    size_t size = sizeof(batch) + count * sizeof(details) +
                  2 * (count * (sizeof(span) + sizeof(digest)) + b->full_size);
    uint8_t *memory = array_new(b->ring_size, size);
    for (size_t i = 0; memory != NULL && i < b->ring_size; i++) {
        batch *one = b->ring[i] = (batch *)(memory + i * size);
        one->contents = (span *)(one + 1);
        one->frames = one->contents + count;
        one->details = (details *)(one->frames + count);
        one->content_digests = (digest *)(one->details + count);
        one->frame_digests = one->content_digests + count;
        one->bytes = (uint8_t *)(one->frame_digests + count);
    }
    b->open = b->ring[0];
    return memory != NULL;
}

mlss_status batches_run(const reading *r, block_set *set, summariser *tables,
                        mlss_status (*parse)(void *arg, batches *b), void *arg) {
    batches b = {r,
                 set,
                 tables,
                 parse,
                 arg,
                 pthread_self(),
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .changed = PTHREAD_COND_INITIALIZER};
    uint64_t size = r->feed != NULL ? r->feed->length : r->doc.data.size;
    uint64_t reckoned = r->feed != NULL ? SHARED_SIZE : size; /* a pipe's is unknown */
    unsigned threads = work_threads(r->work, reckoned >= SHARED_SIZE ? SHARING_THREADS : 1);
    buf_expect(&set->digests, size / 2);
    buf_expect(&set->marks, r->marks ? size / 2 : 0);
    buf_expect(&set->ranks, size / 32);
    b.ring_size = threads > 1 ? RING_SIZE : 1;
    mlss_status status =
        make_ring(&b, reckoned) ? work_run(r->work, threads, take_part, &b) : fail_memory();
    for (size_t i = 0; i < RING_SIZE && b.ring[i] != NULL; i++) {
        buf_free(&b.ring[i]->cells);
    }
    free(b.ring[0]);
    (void)pthread_cond_destroy(&b.changed);
    (void)pthread_mutex_destroy(&b.lock);
    return status;
}
