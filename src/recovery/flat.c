#include "recovery/flat.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define SECTOR 4096

flat flat_of_source(const source *s, bool tolerant) {
    return (flat){.name = s->name, .size = s->size, .tolerant = tolerant, .file = *s};
}

flat flat_of_outfile(const outfile *out, uint64_t size) {
    return flat_of_source(&(source){SOURCE_FILE, out->path, .size = size, .file.fd = out->fd},
                          false);
}

mlss_status listing_starts(const listing *l, buf *starts) {
    uint64_t at = 0;
    for (uint32_t k = 0; k < entry_count(l); k++) {
        buf_add(starts, &at, sizeof at);
        at += entry_at(l, k)->size;
    }
    buf_add(starts, &at, sizeof at);
    return buf_status(starts);
}

mlss_status block_starts(const listing *l, uint64_t length, uint64_t piece_size, buf *starts) {
    uint64_t at = 0;
    for (; l == NULL && at < length; at = MIN(at + piece_size, length)) {
        buf_add(starts, &at, sizeof at);
    }
    for (uint32_t k = 0; l != NULL && k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        for (uint64_t piece = 0; piece < entry_blocks(l, e); piece++) {
            buf_add(starts, &at, sizeof at);
            at += piece_length(l, e, piece);
        }
    }
    buf_add(starts, &at, sizeof at);
    return buf_status(starts);
}

size_t first_start_from(const buf *starts, uint64_t offset) {
    size_t low = 0;
    for (size_t high = BUF_COUNT(uint64_t, starts); low < high;) {
        size_t middle = low + (high - low) / 2;
        if (BUF_ITEMS(uint64_t, starts)[middle] < offset) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static mlss_status read_file(const flat *f, uint64_t offset, uint8_t *out, size_t size) {
    bool bad = false;
    mlss_status status = source_read_at(&f->file, offset, out, size, &bad);
    if (!bad || !f->tolerant) {
        return status;
    }
    for (size_t at = 0, step = 0; at < size; at += step) {
        step = MIN(size - at, SECTOR - (size_t)((offset + at) % SECTOR));
        bad = false;
        status = source_read_at(&f->file, offset + at, out + at, step, &bad);
        TRY(bad ? MLSS_OK : status);
        memset(out + at, 0, bad ? step : 0);
    }
    return MLSS_OK;
}

#if !MLSS_MINIMAL

mlss_status flat_open_folder(flat *f, disk folder, span excludes) {
    folder.root = open(folder.path, O_RDONLY | O_DIRECTORY | O_NONBLOCK | O_CLOEXEC);
    if (folder.root < 0) {
        return fail_errno("cannot open %s", folder.path);
    }
    *f = (flat){.name = folder.path, .tolerant = folder.verifying, .folder = folder};
    TRY(disk_open_annex(&f->folder));
    TRY(folder.verifying ? disk_walk(&f->folder, excludes) : MLSS_OK);
    TRY(listing_starts(folder.listing, &f->starts));
    f->size = BUF_ITEMS(uint64_t, &f->starts)[entry_count(folder.listing)];
    return MLSS_OK;
}

typedef struct request {
    flat_reader *reader;
    uint64_t offset;
    uint8_t *out; /* is zeroed */
    size_t size;
} request;

/* These two return an errno, CHANGED or 0. */
static int read_link(position *p, const entry *e, request part) {
    char target[MAX_LINK_SIZE + 1];
    int folder = position_enter(p, e->parent);
    ssize_t size = folder < 0
                       ? -1
                       : readlinkat(folder, entry_name(p->disk->listing, e), target, sizeof target);
    if (size < 0 || (uint64_t)size != e->size) {
        return size < 0 ? errno : CHANGED;
    }
    memcpy(part.out, target + part.offset, part.size);
    return 0;
}

static int read_member(position *p, const entry *e, request part) {
    int fd = position_open_file(p, e);
    if (fd < 0) {
        return errno;
    }
    int error = 0;
    for (size_t at = 0; error == 0 && at < part.size;) {
        ssize_t got = pread(fd, part.out + at, part.size - at, (off_t)(part.offset + at));
        if (got < 0 && errno == EIO && p->disk->verifying) {
            got = SECTOR - (ssize_t)((part.offset + at) % SECTOR);
        }
        error = got > 0 || (got < 0 && errno == EINTR) ? 0 : got < 0 ? errno : CHANGED;
        at += got > 0 ? (size_t)got : 0;
    }
    struct stat st;
    if (error == 0 && !e->measured) {
        error = fstat(fd, &st) != 0 ? errno : position_finds_unchanged(p, e, fd, &st) ? 0 : CHANGED;
    }
    position_close_file(p, fd);
    return error;
}

static mlss_status read_entries(void *arg) {
    const request *all = arg;
    const flat *f = all->reader->flat;
    const uint64_t *starts = BUF_ITEMS(uint64_t, &f->starts);
    uint64_t end = all->offset + all->size;
    for (size_t k = first_start_from(&f->starts, all->offset + 1) - 1; starts[k] < end; k++) {
        const entry *e = entry_at(f->folder.listing, (uint32_t)k);
        uint64_t from = MAX(starts[k], all->offset);
        request part = {NULL, from - starts[k], all->out + (from - all->offset),
                        (size_t)(MIN(starts[k + 1], end) - from)};
        position *p = &all->reader->position;
        int error = part.size == 0 ? 0
                    : is_file(e)   ? read_member(p, e, part)
                                   : read_link(p, e, part);
        disk judge = f->folder;
        judge.verifying &= error == EACCES || error == EPERM || error == EIO;
        TRY(error != 0 ? disk_trouble(&judge, e, error) : MLSS_OK);
    }
    return MLSS_OK;
}

#endif

mlss_status flat_read(flat_reader *r, uint64_t offset, uint8_t *out, size_t size) {
    const flat *f = r->flat;
    size_t there = (size_t)MIN(size, f->size - MIN(offset, f->size));
#if !MLSS_MINIMAL
    if (f->folder.listing != NULL && there > 0) {
        memset(out, 0, size);
        r->position.disk = &f->folder;
        r->position.in_annex = true;
        return annex_run(f->folder.annex, read_entries, &(request){r, offset, out, there});
    }
#endif
    memset(out + there, 0, size - there);
    return there > 0 ? read_file(f, offset, out, there) : MLSS_OK;
}

void flat_reader_close(flat_reader *r) {
#if !MLSS_MINIMAL
    if (r->position.disk != NULL) {
        position_close(&r->position);
    }
#endif
    *r = (flat_reader){0};
}

mlss_status flat_load(const flat *f, buf *out) {
    out->size = 0;
    uint8_t *room = f->size < SIZE_MAX ? buf_extend(out, (size_t)f->size) : NULL;
    flat_reader r = {.flat = f};
    mlss_status status = room != NULL ? flat_read(&r, 0, room, out->size) : fail_memory();
    flat_reader_close(&r);
    return status;
}

void flat_close(flat *f) {
#if !MLSS_MINIMAL
    if (f->folder.listing != NULL) {
        disk_close_annex(&f->folder);
        (void)close(f->folder.root);
    }
#endif
    buf_free(&f->starts);
    *f = (flat){0};
}
