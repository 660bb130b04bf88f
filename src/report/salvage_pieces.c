/* Salvage by the pieces of h*: each proven one stands where it was signed, with zeros in the gaps.
 */
#include "report/report.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define STEP ((size_t)1 << 18)

static mlss_status undo_shift(const division *s, const outfile *copy, uint8_t *buffer) {
    source written = {SOURCE_FILE, copy->path, .file.fd = copy->fd};
    uint64_t start = s->turn.bytes.end;
    uint64_t size = s->turn.shift != 0 ? s->raw.length - start : 0;
    for (uint64_t done = 0; done < size; done += STEP) {
        size_t step = (size_t)MIN(STEP, size - done);
        uint64_t at = start + (s->turn.shift > 0 ? done : size - done - step);
        TRY(source_read_at(&written, at, buffer, step, NULL));
        TRY(outfile_write(copy, (uint64_t)((int64_t)at - s->turn.shift), span_of(buffer, step)));
    }
    return MLSS_OK;
}

static mlss_status zero_changes(const division *s, const buf *edits, const outfile *copy,
                                uint8_t *buffer) {
    uint64_t length =
        MIN(s->spec->signed_length, (uint64_t)((int64_t)s->raw.length - s->turn.shift));
    memset(buffer, 0, STEP);
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        uint64_t end = MIN(((uint64_t)e.j + e.signed_count) * s->piece_size, length);
        for (uint64_t at = (uint64_t)e.j * s->piece_size; at < end; at += STEP) {
            TRY(outfile_write(copy, at, span_of(buffer, (size_t)MIN(STEP, end - at))));
        }
    }
    return MLSS_OK;
}

static void remark_on_salvage(full_report *r, const division *s, const buf *edits) {
    uint64_t length = s->spec->signed_length;
    uint64_t gaps = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        gaps += MIN(((uint64_t)e.j + e.signed_count) * s->piece_size, length) -
                MIN((uint64_t)e.j * s->piece_size, length);
    }
    report_remark(r, "salvaged ");
    buf_grouped(&r->detail, length - gaps);
    buf_text(&r->detail, " of ");
    buf_grouped(&r->detail, length);
    buf_text(&r->detail, gaps > 0 ? " bytes, with zeros in the gaps" : " bytes");
}

mlss_status salvage_pieces(full_report *r, const division *s, const buf *edits,
                           const outfile *copy) {
    const buf none = {0};
    edits = r->public.verdict == MLSS_VERDICT_APPENDED ? &none : edits;
    uint8_t *buffer = array_new(STEP, 1);
    mlss_status status = buffer != NULL ? undo_shift(s, copy, buffer) : fail_memory();
    status = status == MLSS_OK ? zero_changes(s, edits, copy, buffer) : status;
    free(buffer);
    TRY(status);
    while (ftruncate(copy->fd, (off_t)s->spec->signed_length) != 0) {
        if (errno != EINTR) {
            return fail_errno("cannot write %s", copy->path);
        }
    }
    remark_on_salvage(r, s, edits);
    return MLSS_OK;
}
