/* The batches form a ring. The parser fills them in order, and collects the digests of each just
 * before it fills it again. Whoever is free hashes a full one, so no other thread is needed. */
#include "split/batches.h"

#define RING_SIZE 4
#define BATCH_COUNT 4096 /* with fewer, waking a thread would take as long as the hashing */
#define BATCH_BYTES ((size_t)1 << 18)
#define STEP_COUNT 512

typedef struct batch {
    buf bytes;
    buf sizes;   /* uint32_t */
    buf digests; /* as many as there are sizes, once it is full */
    bool hashed;
    mlss_status status;
} batch;

struct batches {
    const hasher *hasher;
    buf *digests;
    mlss_status (*parse)(void *arg, batches *b);
    void *arg;
    pthread_t parser;
    uint64_t collected;
    batch ring[RING_SIZE];

    pthread_mutex_t lock; /* guards these, and each batch's `hashed` */
    pthread_cond_t changed;
    uint64_t filled, claimed;
    bool ended;
};

static mlss_status hash_batch(const hasher *h, batch *full) {
    const uint32_t *sizes = BUF_ITEMS(uint32_t, &full->sizes);
    const uint8_t *next = buf_items(&full->bytes);
    size_t count = BUF_COUNT(uint32_t, &full->sizes);
    for (size_t first = 0; first < count; first += STEP_COUNT) {
        span messages[STEP_COUNT];
        size_t some = MIN(count - first, STEP_COUNT);
        for (size_t i = 0; i < some; i++) {
            messages[i] = span_of(next, sizes[first + i]);
            next += sizes[first + i];
        }
        TRY(hash_many(h, messages, some, BUF_ITEMS(digest, &full->digests) + first));
    }
    return MLSS_OK;
}

/* With the lock held: hashes a full batch if there is one, and else waits for news. */
static void hash_or_wait(batches *b) {
    if (b->claimed == b->filled) {
        (void)pthread_cond_wait(&b->changed, &b->lock);
        return;
    }
    batch *full = &b->ring[b->claimed++ % RING_SIZE];
    (void)pthread_mutex_unlock(&b->lock);
    full->status = hash_batch(b->hasher, full);
    (void)pthread_mutex_lock(&b->lock);
    full->hashed = true;
    (void)pthread_cond_broadcast(&b->changed);
}

static mlss_status collect_oldest(batches *b) {
    batch *oldest = &b->ring[b->collected++ % RING_SIZE];
    (void)pthread_mutex_lock(&b->lock);
    while (!oldest->hashed) {
        hash_or_wait(b);
    }
    oldest->hashed = false;
    (void)pthread_mutex_unlock(&b->lock);
    buf_span(b->digests, buf_view(&oldest->digests));
    oldest->bytes.size = oldest->sizes.size = oldest->digests.size = 0;
    /* Hashing fails only for want of memory, and another thread's message does not come along. */
    return oldest->status != MLSS_OK ? fail_memory() : buf_status(b->digests);
}

static mlss_status hand_over(batches *b) {
    batch *full = &b->ring[b->filled % RING_SIZE];
    if (full->bytes.failed || full->sizes.failed ||
        !buf_extend(&full->digests, BUF_COUNT(uint32_t, &full->sizes) * sizeof(digest))) {
        return fail_memory();
    }
    (void)pthread_mutex_lock(&b->lock);
    b->filled++;
    (void)pthread_cond_signal(&b->changed);
    (void)pthread_mutex_unlock(&b->lock);
    return b->filled - b->collected == RING_SIZE ? collect_oldest(b) : MLSS_OK;
}

mlss_status batches_flush(batches *b) {
    TRY(hand_over(b));
    while (b->collected < b->filled) {
        TRY(collect_oldest(b));
    }
    return MLSS_OK;
}

mlss_status batches_add(batches *b, span message) {
    if (message.size >= BATCH_BYTES) {
        TRY(batches_flush(b));
        digest *out = buf_extend(b->digests, sizeof(digest));
        return out != NULL ? hash_one(b->hasher, message, out) : fail_memory();
    }
    batch *open = &b->ring[b->filled % RING_SIZE];
    uint32_t size = (uint32_t)message.size;
    buf_span(&open->bytes, message);
    buf_add(&open->sizes, &size, sizeof size);
    bool full = open->sizes.size == BATCH_COUNT * sizeof size || open->bytes.size >= BATCH_BYTES;
    return full ? hand_over(b) : MLSS_OK;
}

static mlss_status take_part(void *arg) {
    batches *b = arg;
    bool parses = pthread_equal(pthread_self(), b->parser);
    mlss_status status = parses ? b->parse(b->arg, b) : MLSS_OK;
    (void)pthread_mutex_lock(&b->lock);
    b->ended |= parses;
    while (!b->ended) {
        hash_or_wait(b);
    }
    (void)pthread_cond_broadcast(&b->changed);
    (void)pthread_mutex_unlock(&b->lock);
    return status;
}

mlss_status batches_run(const hasher *h, work *w, unsigned threads, buf *digests,
                        mlss_status (*parse)(void *arg, batches *b), void *arg) {
    batches b = {.hasher = h,
                 .digests = digests,
                 .parse = parse,
                 .arg = arg,
                 .parser = pthread_self(),
                 .lock = PTHREAD_MUTEX_INITIALIZER,
                 .changed = PTHREAD_COND_INITIALIZER};
    mlss_status status = work_run(w, threads, take_part, &b);
    for (size_t i = 0; i < RING_SIZE; i++) {
        buf_free(&b.ring[i].bytes);
        buf_free(&b.ring[i].sizes);
        buf_free(&b.ring[i].digests);
    }
    (void)pthread_cond_destroy(&b.changed);
    (void)pthread_mutex_destroy(&b.lock);
    return status;
}
