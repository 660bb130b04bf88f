#include "repair/folder.h"

#if !MLSS_MINIMAL

#include "base/system.h"
#include "locate/erasure.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define STEP ((size_t)1 << 18)
#define PATH_SHOWN 600

typedef struct builder {
    outfolder *out;
    flat_reader content;
    position position;
    const buf *gaps;
    size_t next_gap;
} builder;

static mlss_status cannot_write(const outfolder *out, const entry *e) {
    int error = errno;
    buf path = {0};
    entry_path(out->disk.listing, e, &path);
    const char *name = buf_cstring(&path);
    errno = error;
    set_errno_error("cannot write %s/%.*s", out->path, PATH_SHOWN, name);
    buf_free(&path);
    return MLSS_E_IO;
}

/* Ranges are asked about in order. */
static uint64_t missing_in(builder *b, byte_range range) {
    const byte_range *gaps = BUF_ITEMS(byte_range, b->gaps);
    size_t count = BUF_COUNT(byte_range, b->gaps);
    uint64_t missing = 0;
    while (b->next_gap < count && gaps[b->next_gap].end <= range.start) {
        b->next_gap++;
    }
    for (size_t k = b->next_gap; k < count && gaps[k].start < range.end; k++) {
        missing += MIN(gaps[k].end, range.end) - MAX(gaps[k].start, range.start);
    }
    return missing;
}

static mlss_status fill_file(builder *b, const entry *e, uint64_t start, int fd) {
    uint8_t *bytes = b->out->bytes.data;
    for (uint64_t at = 0; at < e->size; at += STEP) {
        span part = span_of(bytes, (size_t)MIN(STEP, e->size - at));
        TRY(flat_read(&b->content, start + at, bytes, part.size));
        bool is_hole = at + STEP < e->size && is_all_zeros(part);
        TRY(is_hole ? MLSS_OK
                    : outfile_write(&(outfile){.path = b->out->path, .fd = fd}, at, part));
        TRY(work_advance(b->out->disk.work, part.size));
    }
    return MLSS_OK;
}

static mlss_status make_file(builder *b, const entry *e, uint64_t start, int folder) {
    int fd = openat(folder, entry_name(b->out->disk.listing, e),
                    O_WRONLY | O_CREAT | O_EXCL | O_NOFOLLOW | O_CLOEXEC,
                    e->kind == KIND_EXECUTABLE ? 0777 : 0666);
    if (fd < 0) {
        return cannot_write(b->out, e);
    }
    mlss_status status = fill_file(b, e, start, fd);
    return close(fd) == 0 || status != MLSS_OK ? status : cannot_write(b->out, e);
}

static mlss_status make_entry(builder *b, const entry *e, uint64_t start) {
    const char *name = entry_name(b->out->disk.listing, e);
    int folder = position_enter(&b->position, e->parent);
    int result = -1;
    if (folder >= 0 && is_file(e)) {
        return make_file(b, e, start, folder);
    }
    if (folder >= 0 && e->kind == KIND_LINK) {
        TRY(flat_read(&b->content, start, b->out->bytes.data, (size_t)e->size));
        b->out->bytes.data[e->size] = 0;
        const char *target = (const char *)b->out->bytes.data;
        result = *target == 0 ? 0 : symlinkat(target, folder, name); /* a wrong guess, if empty */
    } else if (folder >= 0 && is_folder(e)) {
        result = mkdirat(folder, name, 0777);
    } else if (folder >= 0) {
        result = mknodat(folder, name, (e->kind == KIND_FIFO ? S_IFIFO : S_IFSOCK) | 0666, 0);
    }
    return result == 0 ? MLSS_OK : cannot_write(b->out, e);
}

static mlss_status make_entries(builder *b, bool links) {
    const listing *l = b->out->disk.listing;
    const uint64_t *starts = BUF_ITEMS(uint64_t, &b->out->starts);
    b->next_gap = 0;
    for (uint32_t k = ROOT + 1; k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        uint64_t missing = missing_in(b, (byte_range){starts[k], starts[k + 1]});
        if ((e->kind == KIND_LINK) == links && (missing == 0 || (!links && missing < e->size))) {
            TRY(make_entry(b, e, starts[k]));
        }
    }
    return MLSS_OK;
}

static mlss_status make_root(outfolder *out, listing *l, work *w) {
    buf_add(&out->temporary, out->path, directory_length(out->path));
    buf_text(&out->temporary, ".mlss-XXXXXX");
    const char *name = buf_cstring(&out->temporary);
    if (out->temporary.failed || mkdtemp((char *)out->temporary.data) == NULL) {
        out->temporary.size = 0;
        return out->temporary.failed ? fail_memory() : fail_errno("cannot write %s", out->path);
    }
    int root = open(name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (root < 0) {
        return fail_errno("cannot write %s", out->path);
    }
    out->disk = (disk){.path = out->path, .root = root, .listing = l, .work = w};
    return MLSS_OK;
}

mlss_status outfolder_build(outfolder *out, const char *path, listing *l, const flat *content,
                            const buf *gaps, work *w) {
    out->path = path;
    TRY(listing_starts(l, &out->starts));
    TRY(buf_reserve(&out->bytes, STEP) ? make_root(out, l, w) : fail_memory());
    builder b = {.out = out, .content.flat = content, .position.disk = &out->disk, .gaps = gaps};
    work_begin(w, l->length);
    mlss_status status = make_entries(&b, false);
    status = status == MLSS_OK ? make_entries(&b, true) : status;
    position_close(&b.position);
    flat_reader_close(&b.content);
    return status;
}

mlss_status outfolder_commit(outfolder *out) {
    if (system_sync_file_system(out->disk.root) != 0 ||
        system_rename_folder_anew(buf_cstring(&out->temporary), out->path) != 0) {
        return fail_errno("cannot write %s", out->path);
    }
    out->temporary.size = 0;
    (void)fsync(out->disk.root); /* for the new name; the data is safe already */
    return MLSS_OK;
}

/* If descriptors have run out, its path will do: all on the way to it are folders of our own. */
static void remove_entry(outfolder *out, position *p, const entry *e) {
    int folder = position_enter(p, e->parent);
    const char *name = entry_name(out->disk.listing, e);
    if (folder < 0) {
        out->bytes.size = 0;
        entry_path(out->disk.listing, e, &out->bytes);
        name = buf_cstring(&out->bytes);
    }
    (void)unlinkat(folder >= 0 ? folder : out->disk.root, name, is_folder(e) ? AT_REMOVEDIR : 0);
}

void outfolder_close(outfolder *out) {
    const listing *l = out->disk.listing;
    position p = {.disk = &out->disk};
    for (uint32_t k = l != NULL && out->temporary.size > 0 ? entry_count(l) - 1 : ROOT; k > ROOT;
         k--) {
        remove_entry(out, &p, entry_at(l, k));
    }
    position_close(&p);
    if (l != NULL) {
        (void)close(out->disk.root);
    }
    if (out->temporary.size > 0) {
        (void)rmdir(buf_cstring(&out->temporary));
    }
    buf_free(&out->temporary);
    buf_free(&out->starts);
    buf_free(&out->bytes);
    *out = (outfolder){0};
}

#endif
