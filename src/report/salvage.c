/* Keeping the proven blocks. The scan has copied the very bytes that it hashed, and the changes
 * are now taken out of that copy: the input is not read again. */
#include "report/report.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define STEP ((size_t)1 << 18)

typedef struct salvager {
    outfile *copy;
    uint8_t *buffer;
    uint64_t read, written;
} salvager;

mlss_status check_salvage(const splitter *format) {
    if ((format->flags & (SPLIT_NUMBERED | SPLIT_RANGES | SPLIT_PACKED)) != 0 &&
        format != &blocks_splitter) {
        return MLSS_OK;
    }
    return fail(MLSS_E_USAGE,
                "only lines, rows, records and bytes can be salvaged, and this "
                "signature was made with the %s splitter",
                format->name);
}

static mlss_status keep_until(salvager *s, uint64_t end) {
    if (s->read == s->written && s->read < end) {
        s->read = s->written = end;
    }
    while (s->read < end) {
        ssize_t got =
            pread(s->copy->fd, s->buffer, (size_t)MIN(STEP, end - s->read), (off_t)s->read);
        if (got < 0 && errno == EINTR) {
            continue;
        }
        if (got <= 0) {
            return fail_errno("cannot read back %s", s->copy->path);
        }
        TRY(outfile_write(s->copy, s->written, span_of(s->buffer, (size_t)got)));
        s->read += (uint64_t)got;
        s->written += (uint64_t)got;
    }
    return MLSS_OK;
}

static mlss_status zero_until(salvager *s, uint64_t end) {
    for (; s->read < end; s->written = s->read) {
        size_t size = (size_t)MIN(STEP, end - s->read);
        TRY(outfile_write(s->copy, s->read, span_of(s->buffer, size)));
        s->read += size;
    }
    return MLSS_OK;
}

/* Blocks that never shift keep their offsets, with zeros in the gaps. Others close ranks. */
static mlss_status remove_changes(salvager *s, const full_report *r, const division *input,
                                  uint64_t *length) {
    bool in_place = (input->spec->splitter->flags & SPLIT_SHIFTS) == 0;
    for (size_t k = 0; k < BUF_COUNT(mlss_change, &r->changes); k++) {
        const mlss_change *change = &BUF_ITEMS(mlss_change, &r->changes)[k];
        if (change->offset < 0) {
            continue;
        }
        uint64_t end = (uint64_t)(change->offset + change->length);
        TRY(keep_until(s, (uint64_t)change->offset));
        TRY(in_place ? zero_until(s, MIN(end, input->spec->signed_length)) : MLSS_OK);
        s->read = end;
        s->written = in_place ? end : s->written;
    }
    TRY(keep_until(s, input->raw.length));
    *length = in_place ? input->spec->signed_length : s->written;
    return MLSS_OK;
}

mlss_status salvage(full_report *r, const division *s, bool parsed, outfile *copy) {
    uint64_t length = 0;
    TRY(buf_status(&r->changes));
    if (r->public.verdict == MLSS_VERDICT_APPENDED) {
        length = s->spec->signed_length;
    } else if (parsed) {
        salvager state = {.copy = copy, .buffer = array_new(STEP, 1)};
        mlss_status status = state.buffer ? remove_changes(&state, r, s, &length) : fail_memory();
        free(state.buffer);
        TRY(status);
    } else {
        report_remark(r, "no whole block is proven, so the salvaged file is empty");
    }
    while (ftruncate(copy->fd, (off_t)length) != 0) {
        if (errno != EINTR) {
            return fail_errno("cannot write %s", copy->path);
        }
    }
    return MLSS_OK;
}
