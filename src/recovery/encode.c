#include "recovery/encode.h"

#include <stdlib.h>

#define WINDOW_MIN ((size_t)1 << 18) /* with the cells passing by, it stays in the second cache */
#define WINDOW_MAX ((size_t)1 << 23)
#define MEMORY_BUDGET ((size_t)40 << 20)
#define LANES 16
#define HASH_BATCH 256
#define LOCKS 256

typedef struct encoder {
    const encode_job *job;
    size_t window_slices, windows;
    atomic_size_t next;
    struct {
        _Alignas(64) pthread_mutex_t mutex;
    } locks[LOCKS]; /* each guards every LOCKS-th cell */
} encoder;

static void add_slice(encoder *e, size_t k, const uint8_t *data) {
    const encode_job *job = e->job;
    const sparse_code *code = job->code;
    if (job->sums != NULL) {
        job->sums[k] = checksum_of(data, job->slicing.size);
    }
    if ((job->wanted != NULL && !job->wanted[k]) ||
        is_all_zeros(span_of(data, job->slicing.size))) {
        return;
    }
    uint32_t picks[MAX_PARTS];
    code_picks(code, USE_SLICES, (uint32_t)k, picks);
    size_t first =
        (size_t)code_share(code, USE_SLICES, (uint32_t)k) * code->parts * code->part_size;
    for (uint32_t part = 0; part < code->parts; part++) {
        size_t cell = first + picks[part];
        if (job->cells[cell] != NULL) {
            (void)pthread_mutex_lock(&e->locks[cell % LOCKS].mutex);
            xor_long(job->cells[cell], data, job->slicing.size);
            (void)pthread_mutex_unlock(&e->locks[cell % LOCKS].mutex);
        }
    }
}

/* `window` holds the bytes from `offset` on. */
static mlss_status hash_blocks(const encode_job *job, size_t j, size_t end, const uint8_t *window,
                               uint64_t offset) {
    const uint64_t *starts = BUF_ITEMS(uint64_t, job->starts);
    while (j < end) {
        span blocks[HASH_BATCH];
        size_t count = MIN(HASH_BATCH, end - j);
        for (size_t k = 0; k < count; k++, j++) {
            blocks[k] = span_of(window + (starts[j] - offset), (size_t)(starts[j + 1] - starts[j]));
        }
        TRY(hash_many(job->hasher, blocks, count, job->digests + j - count));
    }
    return MLSS_OK;
}

/* A window has the blocks that start in it, and so may reach past its slices. */
static mlss_status do_window(encoder *e, size_t number, flat_reader *reader, buf *window) {
    const encode_job *job = e->job;
    slicing s = job->slicing;
    size_t first = number * e->window_slices;
    size_t end = MIN(first + e->window_slices, slice_count(s));
    uint64_t from = slice_start(s, first);
    uint64_t to = (uint64_t)end * s.size;
    size_t first_block = 0, end_block = 0;
    if (job->hasher != NULL) {
        size_t n = BUF_COUNT(uint64_t, job->starts) - 1;
        first_block = first_start_from(job->starts, (uint64_t)first * s.size);
        end_block = number + 1 < e->windows ? first_start_from(job->starts, to) : n;
        to = MAX(to, BUF_ITEMS(uint64_t, job->starts)[end_block]);
    }
    TRY(buf_reserve(window, (size_t)(to - from) + 1) ? MLSS_OK : fail_memory());
    TRY(flat_read(reader, from, window->data, (size_t)(to - from)));
    for (size_t k = first; k < end; k++) {
        add_slice(e, k, window->data + (slice_start(s, k) - from));
    }
    TRY(job->hasher != NULL ? hash_blocks(job, first_block, end_block, window->data, from)
                            : MLSS_OK);
    return work_advance(job->work,
                        MIN((uint64_t)end * s.size, s.length) - (uint64_t)first * s.size);
}

static mlss_status encode_windows(void *arg) {
    encoder *e = arg;
    flat_reader reader = {.flat = e->job->flat};
    buf window = {0};
    mlss_status status = MLSS_OK;
    while (status == MLSS_OK && !work_stopped(e->job->work)) {
        size_t number = atomic_fetch_add(&e->next, 1);
        if (number >= e->windows) {
            break;
        }
        status = do_window(e, number, &reader, &window);
    }
    flat_reader_close(&reader);
    buf_free(&window);
    return status;
}

mlss_status encode(const encode_job *job) {
    size_t size = MAX(WINDOW_MIN, MIN(job->piece_size, WINDOW_MAX / LANES) * LANES);
    encoder e = {.job = job, .window_slices = MAX(size / job->slicing.size, 1)};
    e.windows = (size_t)MAX(divide_up(slice_count(job->slicing), e.window_slices), 1);
    for (size_t k = 0; k < LOCKS; k++) {
        e.locks[k].mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    }
    size_t threads = MEMORY_BUDGET / (MAX(size, job->slicing.size) + job->piece_size);
    work_begin(job->work, job->slicing.length);
    mlss_status status = work_run(
        job->work, (unsigned)MIN(MIN(threads, e.windows), MAX_TREE_THREADS), encode_windows, &e);
    for (size_t k = 0; k < LOCKS; k++) {
        (void)pthread_mutex_destroy(&e.locks[k].mutex);
    }
    return status;
}
