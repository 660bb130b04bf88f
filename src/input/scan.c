/* Threads claim windows of the input one after another, so reading stays close to sequential.
 * Each thread reads its window and hashes the pieces. Then it waits its turn for what must happen
 * in order, and after that it hashes the window's blocks. */
#include "input/scan.h"

#include "input/cutting.h"

#include <stdlib.h>

#define WINDOW_MIN ((size_t)1 << 19) /* fits the second-level cache */
#define WINDOW_MAX ((size_t)1 << 23)
#define WINDOW_FOUND ((size_t)1 << 21) /* a finder's blocks are large, and must fill the lanes */
#define WINDOW_PIECES 16384            /* keeps the digests of tiny pieces in bounds */
#define MEMORY_BUDGET ((size_t)40 << 20)
#define THREAD_SHARE ((size_t)1 << 20) /* less is hashed before a new thread is under way */
#define LANES 16
#define SECTOR 4096
#define SHELF_SIZE 8
#define FOUND_BATCH 1024

typedef struct window {
    uint64_t number, offset;
    size_t size;
    bool last, hole;
    const uint8_t *data;
    uint8_t *buffer; /* CARRY_SIZE bytes, then the data */
    digest *pieces;
    cuts cuts;
    found_blocks found;
} window;

typedef struct scanner {
    const scan_job *job;
    scan_result *out;
    size_t window_size;
    bool hashes_pieces, skips_holes;

    pthread_mutex_t claim_lock; /* guards these */
    uint64_t claimed, next_offset, data_start, data_end;
    bool ended;

    pthread_mutex_t lock; /* guards these, the blocks' digests and the unreadable ranges */
    pthread_cond_t turn_over;
    uint64_t turn;
    bool failed;
    window shelf[SHELF_SIZE]; /* by number: windows that wait for their turn without a thread */

    hash_stream *whole, *prefix; /* these belong to the thread whose turn it is */
    cutting cutting;
    digest zero_piece;
    bool knows_zero_piece;
} scanner;

static bool finds_blocks(const scan_job *job) {
    return job->cutter != NULL || job->finder != NULL;
}

/* Shortens a claim to whole pieces of hole, or ends it where the next hole starts. The piece in
 * which the prefix ends is always read. */
static void mind_holes(scanner *s, window *w) {
    size_t piece = s->job->piece_size;
    if (w->offset >= s->data_end) {
        source_next_data(s->job->source, w->offset, &s->data_start, &s->data_end);
    }
    uint64_t hole_end =
        s->job->prefix > w->offset ? MIN(s->data_start, s->job->prefix - 1) : s->data_start;
    if (hole_end >= w->offset + piece) {
        w->hole = true;
        w->size = (size_t)MIN(w->size, hole_end - w->offset) / piece * piece;
    } else if (s->data_end > w->offset) {
        w->size = (size_t)MIN(w->size, divide_up(s->data_end - w->offset, piece) * piece);
    }
}

static mlss_status claim_locked(scanner *s, window *w) {
    source *src = s->job->source;
    w->number = s->claimed++;
    w->offset = s->next_offset;
    w->hole = false;
    if (src->kind == SOURCE_STREAM) {
        s->ended = true; /* in case the read fails */
        TRY(source_read_next(src, w->buffer + CARRY_SIZE, s->window_size, &w->size));
        w->last = w->size < s->window_size;
    } else {
        w->size = (size_t)MIN(s->window_size, src->size - w->offset);
        if (s->skips_holes) {
            mind_holes(s, w);
        }
        w->last = w->offset + w->size == src->size;
    }
    s->next_offset += w->size;
    s->ended = w->last;
    return MLSS_OK;
}

static mlss_status claim(scanner *s, window *w, bool *got) {
    (void)pthread_mutex_lock(&s->claim_lock);
    *got = !s->ended && !work_stopped(s->job->work);
    mlss_status status = *got ? claim_locked(s, w) : MLSS_OK;
    (void)pthread_mutex_unlock(&s->claim_lock);
    return status;
}

static mlss_status read_by_sectors(scanner *s, window *w) {
    for (size_t at = 0; at < w->size; at += SECTOR) {
        byte_range range = {w->offset + at, w->offset + MIN(at + SECTOR, w->size)};
        uint8_t *out = w->buffer + CARRY_SIZE + at;
        size_t size = (size_t)(range.end - range.start);
        bool bad = false;
        mlss_status status = source_read_at(s->job->source, range.start, out, size, &bad);
        if (bad) {
            memset(out, 0, size);
            (void)pthread_mutex_lock(&s->lock);
            buf_add(&s->out->unreadable, &range, sizeof range);
            status = buf_status(&s->out->unreadable);
            (void)pthread_mutex_unlock(&s->lock);
        }
        TRY(status);
    }
    return MLSS_OK;
}

static mlss_status read_window(scanner *s, window *w) {
    const source *src = s->job->source;
    w->data = src->kind == SOURCE_MEMORY ? src->memory.data + w->offset : w->buffer + CARRY_SIZE;
    if (src->kind != SOURCE_FILE) {
        return MLSS_OK;
    }
    bool bad = false;
    mlss_status status = source_read_at(src, w->offset, w->buffer + CARRY_SIZE, w->size, &bad);
    return bad && s->job->pass_unreadable ? read_by_sectors(s, w) : status;
}

static mlss_status fill_hole(scanner *s, window *w) {
    size_t piece = s->job->piece_size;
    if (!s->knows_zero_piece) {
        memset(w->buffer, 0, piece);
        TRY(hash_one(s->job->hasher, span_of(w->buffer, piece), &s->zero_piece));
        s->knows_zero_piece = true;
    }
    for (size_t i = 0; i < w->size / piece; i++) {
        w->pieces[i] = s->zero_piece;
    }
    return MLSS_OK;
}

/* What h* takes in for a range of the window, which starts at 0 unless h* is plain. */
static span whole_input(const scanner *s, const window *w, size_t from, size_t size) {
    if (s->job->plain) {
        return span_of(w->data + from, size - from);
    }
    return span_of(w->pieces, (size_t)divide_up(size, s->job->piece_size) * sizeof(digest));
}

/* h* of the prefix needs a stream of its own, as the prefix's last piece may be cut short. */
static mlss_status add_to_prefix(scanner *s, const window *w) {
    size_t size = (size_t)MIN(s->job->prefix - w->offset, w->size);
    size_t cut = size % s->job->piece_size;
    TRY(hash_stream_add(s->prefix, whole_input(s, w, 0, size - cut)));
    if (cut > 0) {
        digest piece;
        TRY(hash_one(s->job->hasher, span_of(w->data + size - cut, cut), &piece));
        TRY(hash_stream_add(s->prefix, span_of(&piece, sizeof piece)));
    }
    return hash_stream_peek(s->prefix, &s->out->prefix);
}

static mlss_status add_to_whole(scanner *s, const window *w) {
    size_t done = 0;
    if (s->job->prefix >= w->offset && !s->job->plain) {
        TRY(add_to_prefix(s, w));
    } else if (s->job->prefix >= w->offset) {
        done = (size_t)MIN(s->job->prefix - w->offset, w->size);
        TRY(hash_stream_add(s->whole, whole_input(s, w, 0, done)));
        TRY(hash_stream_peek(s->whole, &s->out->prefix));
    }
    return hash_stream_add(s->whole, whole_input(s, w, done, w->size));
}

static mlss_status keep_pieces(scanner *s, const window *w) {
    buf *pieces = &s->out->pieces;
    buf_add(pieces, w->pieces, (size_t)divide_up(w->size, s->job->piece_size) * sizeof(digest));
    return BUF_COUNT(digest, pieces) > MAX_BLOCKS ? too_many_blocks() : buf_status(pieces);
}

static mlss_status cut_window(scanner *s, window *w) {
    size_t carried = s->cutting.carried;
    if (w->buffer != NULL) {
        memcpy(w->buffer + CARRY_SIZE - carried, s->cutting.carry, carried);
    }
    TRY(cutting_feed(&s->cutting, span_of(w->data - carried, w->size + carried),
                     w->offset - carried, w->last, &w->cuts));
    const stream *unpacked = s->job->source->unpacked;
    return unpacked != NULL ? stream_check_blocks(unpacked, s->cutting.count) : MLSS_OK;
}

static mlss_status do_in_order(scanner *s, window *w) {
    const scan_job *job = s->job;
    if (w->hole) {
        TRY(fill_hole(s, w));
    }
    TRY(job->blocks_only ? MLSS_OK : add_to_whole(s, w));
    if (job->keep_pieces) {
        TRY(keep_pieces(s, w));
    }
    if (job->finder != NULL) {
        w->found.blocks.size = 0;
        return job->finder->find(job->finder->arg, span_of(w->data, w->size), w->last, &w->found);
    }
    return job->cutter != NULL ? cut_window(s, w) : MLSS_OK;
}

/* False if another thread has failed. */
static bool await_turn(scanner *s, uint64_t number) {
    (void)pthread_mutex_lock(&s->lock);
    while (s->turn != number && !s->failed) {
        (void)pthread_cond_wait(&s->turn_over, &s->lock);
    }
    bool ours = !s->failed;
    (void)pthread_mutex_unlock(&s->lock);
    return ours;
}

/* Returns the next window if it is on the shelf. The turn is then still the caller's. */
static window *end_turn(scanner *s, bool failed) {
    (void)pthread_mutex_lock(&s->lock);
    s->turn++;
    s->failed |= failed;
    window *next = &s->shelf[s->turn % SHELF_SIZE];
    next = !s->failed && next->number == s->turn ? next : NULL;
    (void)pthread_cond_broadcast(&s->turn_over);
    (void)pthread_mutex_unlock(&s->lock);
    return next;
}

/* If its turn will need only the pieces' digests, an early window is left to the thread before it.
 * Waiting would hold every thread to the pace of the slowest. */
static bool shelve(scanner *s, window *w) {
    const scan_job *job = s->job;
    if (finds_blocks(job) || job->plain || w->hole || w->last ||
        (job->prefix >= w->offset && job->prefix - w->offset <= w->size)) {
        return false;
    }
    (void)pthread_mutex_lock(&s->lock);
    window *slot = &s->shelf[w->number % SHELF_SIZE];
    bool early = !s->failed && w->number > s->turn && w->number - s->turn < SHELF_SIZE;
    digest *spare = early ? slot->pieces : NULL;
    if (spare != NULL) {
        *slot = (window){
            .number = w->number, .offset = w->offset, .size = w->size, .pieces = w->pieces};
        w->pieces = spare;
    }
    (void)pthread_mutex_unlock(&s->lock);
    return spare != NULL;
}

static mlss_status store_digests(void *arg, uint64_t first, const digest *digests, size_t count) {
    scanner *s = arg;
    buf *all = &s->job->blocks->digests;
    uint64_t end = (first + count) * sizeof(digest);
    (void)pthread_mutex_lock(&s->lock);
    bool room = end <= all->size || (end <= SIZE_MAX && buf_extend(all, (size_t)end - all->size));
    if (room) {
        memcpy(BUF_ITEMS(digest, all) + first, digests, count * sizeof(digest));
    }
    (void)pthread_mutex_unlock(&s->lock);
    return room ? MLSS_OK : fail_memory();
}

static mlss_status hash_found(scanner *s, const found_blocks *found) {
    digest digests[FOUND_BATCH];
    size_t count = BUF_COUNT(span, &found->blocks);
    for (size_t done = 0; done < count; done += FOUND_BATCH) {
        size_t some = MIN(count - done, FOUND_BATCH);
        TRY(hash_many(s->job->hasher, BUF_ITEMS(span, &found->blocks) + done, some, digests));
        TRY(store_digests(s, found->first + done, digests, some));
    }
    return MLSS_OK;
}

static mlss_status take_in(scanner *s, window *w) {
    const scan_job *job = s->job;
    TRY(read_window(s, w));
    span data = span_of(w->data, w->size);
    if (job->copy != NULL) {
        TRY(outfile_write(job->copy, w->offset, data));
    }
    return s->hashes_pieces ? hash_pieces(job->hasher, data, job->piece_size, w->pieces) : MLSS_OK;
}

static mlss_status scan_windows(scanner *s, window *w) {
    for (;;) {
        bool got = false;
        TRY(claim(s, w, &got));
        if (!got) {
            return MLSS_OK;
        }
        if (!w->hole) {
            TRY(take_in(s, w));
        }
        window *next = shelve(s, w) ? NULL : w;
        if (next != NULL && !await_turn(s, w->number)) {
            return MLSS_OK;
        }
        for (; next != NULL; next = end_turn(s, false)) {
            TRY(do_in_order(s, next));
        }
        if (s->job->cutter != NULL) {
            TRY(cuts_hash(&s->cutting, &w->cuts, store_digests, s));
        }
        TRY(hash_found(s, &w->found));
        TRY(work_advance(s->job->work, s->job->blocks_only ? 0 : w->size));
    }
}

static mlss_status window_open(const scanner *s, window *w) {
    const source *src = s->job->source;
    size_t size =
        src->kind == SOURCE_STREAM ? s->window_size : (size_t)MIN(s->window_size, src->size);
    *w = (window){.pieces = array_new(divide_up(size, s->job->piece_size), sizeof(digest))};
    void *buffer = NULL;
    bool ready = src->kind == SOURCE_MEMORY || posix_memalign(&buffer, 64, CARRY_SIZE + size) == 0;
    w->buffer = buffer;
    return ready && w->pieces != NULL ? MLSS_OK : fail_memory();
}

static void window_close(window *w) {
    cuts_free(&w->cuts);
    buf_free(&w->found.blocks);
    buf_free(&w->found.kept);
    free(w->pieces);
    free(w->buffer);
}

static mlss_status scan_worker(void *arg) {
    scanner *s = arg;
    window w;
    mlss_status status = window_open(s, &w);
    status = status == MLSS_OK ? scan_windows(s, &w) : status;
    if (status != MLSS_OK) {
        (void)end_turn(s, true);
    }
    window_close(&w);
    return status;
}

static size_t window_size(const scan_job *job) {
    size_t piece = job->piece_size;
    size_t least = job->finder != NULL ? WINDOW_FOUND : WINDOW_MIN;
    size_t pieces = MAX(least / piece / LANES, 1) * LANES;
    return piece * MAX(MIN(MIN(pieces, WINDOW_PIECES), WINDOW_MAX / piece), 1);
}

static int by_start(const void *a, const void *b) {
    uint64_t x = ((const byte_range *)a)->start;
    uint64_t y = ((const byte_range *)b)->start;
    return (x > y) - (x < y);
}

/* `s` needs scanner_close whatever the status. */
static mlss_status scanner_open(scanner *s, const scan_job *job, scan_result *out) {
    *s = (scanner){.job = job,
                   .out = out,
                   .window_size = window_size(job),
                   .hashes_pieces = job->keep_pieces || !(job->plain || job->blocks_only),
                   .claim_lock = PTHREAD_MUTEX_INITIALIZER,
                   .lock = PTHREAD_MUTEX_INITIALIZER,
                   .turn_over = PTHREAD_COND_INITIALIZER};
    uint64_t size = job->source->kind != SOURCE_STREAM ? job->source->size : 0;
    if (job->keep_pieces && divide_up(size, job->piece_size) > MAX_BLOCKS) {
        return too_many_blocks();
    }
    if (!job->blocks_only) {
        work_begin(job->work, size);
    }
    TRY(hash_stream_open(job->hasher, &s->whole));
    return hash_stream_open(job->hasher, &s->prefix);
}

static mlss_status scanner_finish(scanner *s) {
    buf *unreadable = &s->out->unreadable;
    if (unreadable->size > 0) {
        qsort(unreadable->data, BUF_COUNT(byte_range, unreadable), sizeof(byte_range), by_start);
    }
    s->out->length = s->next_offset;
    return hash_stream_finish(s->whole, &s->out->whole);
}

static void scanner_close(scanner *s) {
    for (size_t k = 0; k < SHELF_SIZE; k++) {
        free(s->shelf[k].pieces);
    }
    cutting_close(&s->cutting);
    hash_stream_close(s->whole);
    hash_stream_close(s->prefix);
    (void)pthread_mutex_destroy(&s->claim_lock);
    (void)pthread_mutex_destroy(&s->lock);
    (void)pthread_cond_destroy(&s->turn_over);
}

static mlss_status run(scanner *s) {
    const scan_job *job = s->job;
    s->skips_holes = job->source->kind == SOURCE_FILE && !job->plain && !finds_blocks(job);
    if (job->cutter != NULL) {
        TRY(cutting_open(&s->cutting, job->cutter, job->hasher,
                         job->keep_starts ? &job->blocks->starts : NULL));
    }
    uint64_t windows = job->source->kind != SOURCE_STREAM
                           ? divide_up(job->source->size, MAX(s->window_size, THREAD_SHARE))
                           : MAX_THREADS;
    for (size_t k = 0; windows > 1 && !finds_blocks(job) && k < SHELF_SIZE; k++) {
        s->shelf[k].pieces = array_new(s->window_size / job->piece_size, sizeof(digest));
        TRY(s->shelf[k].pieces != NULL ? MLSS_OK : fail_memory());
    }
    TRY(work_run(job->work, (unsigned)MIN(windows, MEMORY_BUDGET / s->window_size), scan_worker,
                 s));
    return scanner_finish(s);
}

mlss_status scan(const scan_job *job, scan_result *out) {
    scanner s;
    mlss_status status = scanner_open(&s, job, out);
    status = status == MLSS_OK ? run(&s) : status;
    scanner_close(&s);
    return status;
}

void scan_result_free(scan_result *result) {
    buf_free(&result->pieces);
    buf_free(&result->unreadable);
    *result = (scan_result){0};
}

/* ---- A window at a time, for whoever unpacks the bytes ---- */

struct scan_reader {
    scan_job job;
    scanner scanner;
    window window;
    mlss_status status; /* after a failure, a window is missing from h* */
};

mlss_status scan_reader_open(const scan_job *job, scan_result *out, scan_reader **reader) {
    scan_reader *r = *reader = calloc(1, sizeof *r);
    if (r == NULL) {
        return fail_memory();
    }
    r->job = *job;
    TRY(scanner_open(&r->scanner, &r->job, out));
    return window_open(&r->scanner, &r->window);
}

static mlss_status scan_one_window(scanner *s, window *w) {
    TRY(claim_locked(s, w));
    TRY(take_in(s, w));
    TRY(do_in_order(s, w));
    return work_advance(s->job->work, w->size);
}

mlss_status scan_reader_next(scan_reader *r, span *data) {
    *data = (span){0};
    if (r->status != MLSS_OK) {
        return fail(r->status, "%s could not be read to its end", r->job.source->name);
    }
    if (!r->scanner.ended) {
        r->status = scan_one_window(&r->scanner, &r->window);
        *data = span_of(r->window.data, r->window.size);
    }
    return r->status;
}

mlss_status scan_reader_finish(scan_reader *r) {
    span data;
    do {
        TRY(scan_reader_next(r, &data));
    } while (data.size > 0);
    return scanner_finish(&r->scanner);
}

void scan_reader_close(scan_reader *r) {
    if (r != NULL) {
        window_close(&r->window);
        scanner_close(&r->scanner);
        free(r);
    }
}
