/* Salvage by the pieces of h*: each proven one stands where it was signed, with zeros in the gaps.
 */
#include "report/report.h"

#include <stdlib.h>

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

mlss_status salvage_pieces(const division *s, const buf *edits, const outfile *copy,
                           uint64_t *pieces, uint64_t *bytes) {
    uint64_t length = s->spec->signed_length;
    *pieces = divide_up(length, s->piece_size);
    *bytes = length;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        *pieces -= e.signed_count;
        *bytes -= MIN(((uint64_t)e.j + e.signed_count) * s->piece_size, length) -
                  MIN((uint64_t)e.j * s->piece_size, length);
    }
    uint8_t *buffer = array_new(STEP, 1);
    mlss_status status = buffer != NULL ? undo_shift(s, copy, buffer) : fail_memory();
    status = status == MLSS_OK ? zero_changes(s, edits, copy, buffer) : status;
    free(buffer);
    return status;
}
