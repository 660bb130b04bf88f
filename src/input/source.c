#include "input/source.h"

#include "base/system.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <unistd.h>

#define STREAM_STEP ((size_t)1 << 20)

mlss_status source_changed(const source *s) {
    return fail(MLSS_E_IO,
                "%s changed while it was being read; try again when it is at rest, or sign a log "
                "with --growing",
                s->name);
}

static mlss_status become_file(source *s) {
    off_t base = handle_seek(&s->file, 0, SEEK_CUR);
    off_t end = s->watched ? s->opened.st_size : handle_seek(&s->file, 0, SEEK_END);
    if (base < 0 || end < 0 || (!s->watched && handle_seek(&s->file, base, SEEK_SET) < 0)) {
        return fail_errno("cannot find the size of %s", s->name);
    }
    s->kind = SOURCE_FILE;
    s->base = (uint64_t)base;
    s->size = end > base ? (uint64_t)(end - base) : 0;
    handle_advise(&s->file);
    return MLSS_OK;
}

static mlss_status adopt_descriptor(source *s) {
    if (handle_stat(&s->file, &s->opened) != 0) {
        return fail_errno("cannot read %s", s->name);
    }
    if (S_ISDIR(s->opened.st_mode)) {
        return fail(MLSS_E_IO, "%s is a directory, and a file is needed", s->name);
    }
    s->kind = SOURCE_STREAM;
    s->watched = S_ISREG(s->opened.st_mode);
    if (s->watched && (s->opened.st_size == 0 || handle_misstates_size(&s->file, &s->opened))) {
        span head; /* only reading tells its length, and nearly all such files are this short */
        return source_peek(s, STREAM_STEP, &head);
    }
    if (S_ISFIFO(s->opened.st_mode) && s->file.annex == NULL) {
        system_widen_pipe(s->file.fd, STREAM_STEP);
    }
    return s->watched || S_ISBLK(s->opened.st_mode) ? become_file(s) : MLSS_OK;
}

static mlss_status open_path(source *s, const char *path) {
    s->path = path;
    mlss_status status = handle_open(&s->file, path, 0);
    TRY(status == MLSS_E_IO ? fail_errno("cannot open %s", path) : status);
    return adopt_descriptor(s);
}

static void become_memory(source *s, span bytes) {
    s->kind = SOURCE_MEMORY;
    s->memory = bytes.size > 0 ? bytes : span_text("");
    s->size = bytes.size;
}

mlss_status source_open(source *s, const mlss_input *input) {
    *s = (source){.name = input_name(input), .file.fd = input->fd};
    switch (input->kind) {
    case INPUT_PATH:
        return open_path(s, input->paths[0]);
    case INPUT_FD:
        return adopt_descriptor(s);
    case INPUT_STREAM:
        s->kind = SOURCE_STREAM;
        s->read = input->read;
        s->arg = input->arg;
        return MLSS_OK;
    default:
        become_memory(s, span_of(input->data, input->count));
        return MLSS_OK;
    }
}

void source_close(source *s) {
    if (!s->file.owned && s->watched && s->size > 0) {
        (void)handle_seek(&s->file, (off_t)s->base, SEEK_SET); /* the search for holes moves it */
    }
    handle_close(&s->file);
    buf_free(&s->head);
    *s = (source){0};
}

static mlss_status read_some(source *s, uint8_t *out, size_t size, size_t *got) {
    if (s->unpacked != NULL) {
        return stream_read(s->unpacked, out, size, got);
    }
    for (;;) {
        ptrdiff_t count =
            s->read != NULL ? s->read(s->arg, out, size) : handle_read(&s->file, out, size);
        if (count >= 0 && (size_t)count <= size) {
            *got = (size_t)count;
            return MLSS_OK;
        }
        if (s->read != NULL) {
            return fail(MLSS_E_IO, "the input's read callback failed");
        }
        if (errno != EAGAIN || s->file.annex != NULL) {
            return fail_errno("cannot read %s", s->name);
        }
        (void)poll(&(struct pollfd){.fd = s->file.fd, .events = POLLIN}, 1, -1);
    }
}

static mlss_status read_fully(source *s, uint8_t *out, size_t size, size_t *got) {
    size_t count = 1;
    for (*got = 0; *got < size && count > 0; *got += count) {
        TRY(read_some(s, out + *got, size - *got, &count));
    }
    return MLSS_OK;
}

mlss_status source_read_next(source *s, uint8_t *out, size_t size, size_t *got) {
    size_t kept = MIN(size, s->head.size - s->head_given);
    if (kept > 0) {
        memcpy(out, s->head.data + s->head_given, kept);
        s->head_given += kept;
    }
    TRY(read_fully(s, out + kept, size - kept, got));
    *got += kept;
    return MLSS_OK;
}

mlss_status source_read_at(const source *s, uint64_t offset, uint8_t *out, size_t size,
                           bool *bad_medium) {
    if (s->kind == SOURCE_MEMORY) {
        memcpy(out, s->memory.data + offset, size);
        return MLSS_OK;
    }
    for (size_t done = 0; done < size;) {
        ssize_t got = handle_read_at(&s->file, out + done, size - done, s->base + offset + done);
        if (got == 0) {
            return source_changed(s);
        }
        if (got < 0) {
            if (bad_medium != NULL) {
                *bad_medium = system_is_bad_medium(errno);
            }
            return fail_errno("cannot read %s at byte %" PRIu64, s->name, offset + done);
        }
        done += (size_t)got;
    }
    return MLSS_OK;
}

static mlss_status fill_from_file(source *s, uint64_t size) {
    size_t have = s->head.size;
    if (size > have) {
        if (size > SIZE_MAX || !buf_reserve(&s->head, (size_t)size - have)) {
            return fail_memory();
        }
        TRY(source_read_at(s, have, s->head.data + have, (size_t)size - have, NULL));
        s->head.size = (size_t)size;
    }
    if (size == s->size) {
        become_memory(s, buf_view(&s->head));
    }
    return MLSS_OK;
}

static mlss_status fill_from_stream(source *s, uint64_t size) {
    while (s->kind == SOURCE_STREAM && s->head.size < size) {
        size_t step = (size_t)MIN(size - s->head.size, STREAM_STEP);
        size_t got = 0;
        if (!buf_reserve(&s->head, step)) {
            return fail_memory();
        }
        TRY(read_fully(s, s->head.data + s->head.size, step, &got));
        s->head.size += got;
        if (got < step) {
            become_memory(s, buf_view(&s->head));
        }
    }
    return MLSS_OK;
}

mlss_status source_peek(source *s, size_t size, span *head) {
    if (s->kind != SOURCE_MEMORY) {
        TRY(s->kind == SOURCE_FILE ? fill_from_file(s, MIN(size, s->size))
                                   : fill_from_stream(s, size));
    }
    *head = s->kind == SOURCE_MEMORY ? s->memory : buf_view(&s->head);
    head->size = MIN(head->size, size);
    return MLSS_OK;
}

static mlss_status load_unpacked(source *s, uint64_t limit) {
    while (s->kind == SOURCE_STREAM && s->head.size <= limit) {
        if (s->head.size > stream_memory_limit(s->unpacked)) {
            return fail(MLSS_E_LIMIT, "it unpacks to more than is read into memory: 16 MiB plus 50 "
                                      "times its size, and at most 1 GiB");
        }
        TRY(fill_from_stream(s, s->head.size + STREAM_STEP));
    }
    return MLSS_OK;
}

static mlss_status load(source *s, uint64_t limit) {
    if (s->unpacked != NULL) {
        TRY(load_unpacked(s, limit));
    } else if (s->kind == SOURCE_STREAM) {
        TRY(fill_from_stream(s, limit + 1));
    }
    if (s->kind == SOURCE_STREAM || s->size > limit) {
        return fail(MLSS_E_LIMIT, "it is too large to parse: the limit is %" PRIu64 " bytes",
                    limit);
    }
    return s->kind == SOURCE_FILE ? fill_from_file(s, s->size) : MLSS_OK;
}

mlss_status source_load(source *s, uint64_t limit) {
    mlss_status status = load(s, limit);
    if (status == MLSS_E_MEMORY) {
        return fail(status,
                    "%s does not fit in memory, and its format is parsed whole; sign such a file "
                    "with --split chunks, or verify it with --no-locate",
                    s->name);
    }
    return status;
}

void source_next_data(const source *s, uint64_t offset, uint64_t *start, uint64_t *end) {
    *start = offset;
    *end = s->size;
    if (s->kind != SOURCE_FILE || !s->watched || s->opened.st_blocks >= s->opened.st_size / 512) {
        return;
    }
    off_t data = handle_seek(&s->file, (off_t)(s->base + offset), system_seek_data);
    if (data < 0) {
        /* A file that has shrunk gives ENXIO too, and then a read must find that out. */
        bool all_hole = errno == ENXIO && handle_seek(&s->file, 0, SEEK_END) >= s->opened.st_size;
        *start = all_hole ? s->size : offset;
        return;
    }
    off_t hole = handle_seek(&s->file, data, system_seek_hole);
    *start = MIN((uint64_t)data - s->base, s->size);
    *end = hole > data ? MIN((uint64_t)hole - s->base, s->size) : s->size;
}

static bool same_time(struct timespec a, struct timespec b) {
    return a.tv_sec == b.tv_sec && a.tv_nsec == b.tv_nsec;
}

mlss_status source_check_unchanged(const source *s) {
    struct stat now;
    if (!s->watched || s->grows) {
        return MLSS_OK;
    }
    if (handle_stat(&s->file, &now) != 0) {
        return fail_errno("cannot read %s", s->name);
    }
    bool same = now.st_size == s->opened.st_size && same_time(now.st_mtim, s->opened.st_mtim) &&
                same_time(now.st_ctim, s->opened.st_ctim);
    return same ? MLSS_OK : source_changed(s);
}
