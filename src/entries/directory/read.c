/* Hashing the blocks of a tree. Threads claim batches one after another, so reading stays close
 * to the order of the names. A batch is many small files, or some pieces of a large one, and is
 * hashed in one call, which keeps the lanes full. */
#include "base/handle.h"
#include "base/system.h"
#include "entries/directory/disk.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define BATCH_BLOCKS 256
#define BATCH_PIECES 16
#define WINDOW_MIN ((size_t)1 << 20)
#define MEMORY_BUDGET ((size_t)64 << 20)

typedef struct reader {
    const disk *disk;
    const hasher *hasher;
    uint32_t first, end;
    digest *out;
    size_t window_size;

    pthread_mutex_t lock; /* guards these */
    uint32_t next_block, next_entry;
} reader;

typedef enum fate { WAS_READ, IS_HOLE, WAS_UNREADABLE } fate;

typedef struct batch {
    uint32_t first_entry, first_block, count;
    size_t size;
    span messages[BATCH_BLOCKS]; /* of size 0 unless the block was read */
    uint8_t fates[BATCH_BLOCKS];
    uint8_t *window; /* with a spare byte, by which a target or a file is seen to have grown */
    position position;
    digest zero_piece; /* zeros until it is needed */
} batch;

/* The part of one entry that is in a batch. */
typedef struct run {
    const entry *entry;
    uint32_t slot, count;
    uint64_t offset;
    size_t size;
    uint8_t *data;
} run;

/* The entry that has `block`, which is at `from` or later. */
static uint32_t owner(const listing *l, uint32_t from, uint32_t block) {
    while (from + 1 < entry_count(l) && entry_at(l, from + 1)->first_block <= block) {
        from++;
    }
    return from;
}

static bool claim(reader *r, batch *b) {
    const listing *l = r->disk->listing;
    (void)pthread_mutex_lock(&r->lock);
    b->first_entry = r->next_entry;
    b->first_block = r->next_block;
    b->size = 0;
    for (b->count = 0; b->count < BATCH_BLOCKS && r->next_block < r->end; b->count++) {
        r->next_entry = owner(l, r->next_entry, r->next_block);
        const entry *e = entry_at(l, r->next_entry);
        size_t size = piece_length(l, e, r->next_block - e->first_block);
        if (size > r->window_size - b->size) {
            break;
        }
        b->messages[b->count] = span_of(b->window + b->size, size);
        b->fates[b->count] = WAS_READ;
        b->size += size;
        r->next_block++;
    }
    (void)pthread_mutex_unlock(&r->lock);
    return b->count > 0;
}

/* Takes whole pieces of hole off the front of a run. */
static void skip_hole(batch *b, run *part, int fd) {
    size_t piece = (size_t)b->position.disk->listing->piece_size;
    off_t data = lseek(fd, (off_t)part->offset, system_seek_data);
    uint64_t end = data >= 0 ? (uint64_t)data : errno == ENXIO ? UINT64_MAX : 0;
    for (uint32_t slot = part->slot; part->size >= piece && part->offset + piece <= end; slot++) {
        b->fates[slot] = IS_HOLE;
        b->messages[slot].size = 0;
        part->offset += piece;
        part->data += piece;
        part->size -= piece;
    }
}

/* Where the stated size and times mean nothing, only the length can show a change. Some such files
 * give nothing to a second read, so the first asks for a byte too many. */
static int read_measured(const run *part, int fd) {
    size_t wanted = part->size + (part->offset + part->size == part->entry->size);
    size_t done = 0;
    for (ssize_t got = 1; got > 0 && done < wanted; done += (size_t)got) {
        got = handle_read_at(&(handle){.fd = fd}, part->data + done, wanted - done,
                             part->offset + done);
        if (got < 0) {
            return errno;
        }
    }
    return done == part->size ? 0 : CHANGED;
}

/* The stamp is checked last, so it covers the reading too. */
static int read_open_file(batch *b, run part, int fd) {
    if (part.entry->sparse) {
        skip_hole(b, &part, fd);
    }
    for (size_t done = 0; done < part.size;) {
        ssize_t got = pread(fd, part.data + done, part.size - done, (off_t)(part.offset + done));
        if (got == 0 || (got < 0 && errno != EINTR)) {
            return got == 0 ? CHANGED : errno;
        }
        done += got > 0 ? (size_t)got : 0;
    }
    struct stat st;
    if (fstat(fd, &st) != 0) {
        return errno;
    }
    return position_finds_unchanged(&b->position, part.entry, fd, &st) ? 0 : CHANGED;
}

static int read_link(const run *part, int folder, const char *name) {
    ssize_t got = readlinkat(folder, name, (char *)part->data, part->size + 1);
    if (got < 0) {
        return errno == EINVAL ? CHANGED : errno;
    }
    return (size_t)got == part->size ? 0 : CHANGED;
}

/* This and the three above return an errno, or 0. */
static int read_run(batch *b, const run *part) {
    const entry *e = part->entry;
    if (e->kind == KIND_LINK) {
        int folder = position_enter(&b->position, e->parent);
        return folder < 0 ? errno
                          : read_link(part, folder, entry_name(b->position.disk->listing, e));
    }
    int fd = position_open_file(&b->position, e);
    if (fd < 0) {
        return errno;
    }
    int error = e->measured ? read_measured(part, fd) : read_open_file(b, *part, fd);
    position_close_file(&b->position, fd);
    return error;
}

static mlss_status read_batch(void *arg) {
    batch *b = arg;
    const disk *d = b->position.disk;
    const listing *l = d->listing;
    uint32_t at = b->first_entry;
    for (run part = {.data = b->window}; part.slot < b->count; part.slot += part.count) {
        at = owner(l, at, b->first_block + part.slot);
        const entry *e = part.entry = entry_at(l, at);
        uint32_t piece = b->first_block + part.slot - e->first_block;
        part.count = (uint32_t)MIN(entry_blocks(l, e) - piece, b->count - part.slot);
        part.offset = piece * l->piece_size;
        part.size = (size_t)(part.count - 1) * (size_t)l->piece_size +
                    piece_length(l, e, piece + part.count - 1);
        int error = part.size > 0 ? read_run(b, &part) : 0;
        TRY(error != 0 ? disk_trouble(d, e, error) : MLSS_OK);
        for (uint32_t k = 0; (error != 0 || e->unseen) && k < part.count; k++) {
            b->fates[part.slot + k] = WAS_UNREADABLE;
            b->messages[part.slot + k].size = 0;
        }
        part.data += part.size;
    }
    return MLSS_OK;
}

static mlss_status hash_batch(const reader *r, batch *b) {
    digest *out = r->out + (b->first_block - r->first);
    TRY(hash_many(r->hasher, b->messages, b->count, out));
    for (uint32_t k = 0; k < b->count; k++) {
        if (b->fates[k] == IS_HOLE && is_unread(&b->zero_piece)) {
            size_t piece = (size_t)r->disk->listing->piece_size;
            memset(b->window, 0, piece);
            TRY(hash_one(r->hasher, span_of(b->window, piece), &b->zero_piece));
        }
        if (b->fates[k] != WAS_READ) {
            out[k] = b->fates[k] == IS_HOLE ? b->zero_piece : (digest){{0}};
        }
    }
    return MLSS_OK;
}

static mlss_status take_batches(reader *r, batch *b) {
    while (!work_stopped(r->disk->work) && claim(r, b)) {
        TRY(annex_run(r->disk->annex, read_batch, b));
        TRY(hash_batch(r, b));
        TRY(work_advance(r->disk->work, b->size));
    }
    return MLSS_OK;
}

static mlss_status read_worker(void *arg) {
    reader *r = arg;
    batch b = {.window = malloc(r->window_size + 1),
               .position = {.disk = r->disk, .in_annex = true}};
    mlss_status status = b.window != NULL ? take_batches(r, &b) : fail_memory();
    position_close(&b.position);
    free(b.window);
    return status;
}

static uint64_t bytes_between(const listing *l, uint32_t first, uint32_t end) {
    uint64_t size = 0;
    for (uint32_t at = ROOT, block = first; block < end; block++) {
        at = owner(l, at, block);
        size += piece_length(l, entry_at(l, at), block - entry_at(l, at)->first_block);
    }
    return size;
}

mlss_status disk_hash(const disk *d, const hasher *h, uint32_t first, uint32_t end, digest *out) {
    reader r = {.disk = d,
                .hasher = h,
                .first = first,
                .end = end,
                .out = out,
                .window_size = MAX(WINDOW_MIN, BATCH_PIECES * (size_t)d->listing->piece_size),
                .lock = PTHREAD_MUTEX_INITIALIZER,
                .next_block = first};
    uint64_t size = bytes_between(d->listing, first, end);
    uint64_t batches = MAX(divide_up(size, r.window_size), divide_up(end - first, BATCH_BLOCKS));
    uint64_t threads = MIN(MEMORY_BUDGET / r.window_size, MAX_TREE_THREADS);
    work_begin(d->work, size);
    mlss_status status = work_run(d->work, (unsigned)MIN(batches, threads), read_worker, &r);
    (void)pthread_mutex_destroy(&r.lock);
    return status;
}
