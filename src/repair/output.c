/* Drafts, and the one way by which they become the output. */
#include "repair/folder.h"
#include "repair/repair.h"

#include <stdlib.h>

#define STEP ((size_t)1 << 18)

mlss_status draft_open(const repairer *r, outfile *draft, uint64_t size) {
    outfile_close(draft);
    TRY(outfile_open(draft, r->output, r->mode, false));
    if (size > INT64_MAX) {
        return fail(MLSS_E_LIMIT, "the signed data is too large to write");
    }
    return size > 0 ? outfile_write(draft, size - 1, span_of("", 1)) : MLSS_OK;
}

/* Zeros are not written, so that a sparse file stays one. */
mlss_status draft_copy(repairer *r, flat_reader *from, byte_range range, const outfile *draft,
                       uint64_t at) {
    uint8_t *bytes = malloc((size_t)MIN(STEP, range.end - range.start) + 1);
    mlss_status status = bytes != NULL ? MLSS_OK : fail_memory();
    for (; status == MLSS_OK && range.start < range.end; range.start += STEP, at += STEP) {
        span part = span_of(bytes, (size_t)MIN(STEP, range.end - range.start));
        status = flat_read(from, range.start, bytes, part.size);
        status = status == MLSS_OK && !is_all_zeros(part) ? outfile_write(draft, at, part) : status;
        status = status == MLSS_OK ? work_advance(&r->work, part.size) : status;
    }
    free(bytes);
    return status;
}

static mlss_status verify(repairer *r, mlss_input input) {
    mlss_verify_options o = {.size = sizeof o,
                             .flags = MLSS_VERIFY_NO_LOCATE,
                             .threads = r->options.threads,
                             .progress = r->options.progress,
                             .progress_arg = r->options.progress_arg};
    mlss_status status = mlss_verify(r->keys, r->key_count, r->signature, &input, &o, NULL);
    r->done = status == MLSS_OK;
    return status == MLSS_CHANGED ? MLSS_OK : status;
}

/* With `gaps`, it is not verified. */
static mlss_status deliver_folder(repairer *r, const outfile *draft, const buf *gaps) {
    mlss_status status = MLSS_OK;
#if !MLSS_MINIMAL
    flat content = flat_of_outfile(draft, r->length);
    outfolder out = {0};
    status = outfolder_build(&out, r->output, &r->entries.then.listing, &content,
                             gaps != NULL ? gaps : &(buf){0}, &r->work);
    if (status == MLSS_OK && gaps == NULL) {
        char *path = (char *)out.temporary.data;
        status = verify(r, (mlss_input){.kind = INPUT_PATH, .count = 1, .paths = &path});
    }
    if (status == MLSS_OK && (gaps != NULL || r->done)) {
        status = outfolder_commit(&out);
    }
    outfolder_close(&out);
#else
    (void)r, (void)draft, (void)gaps;
#endif
    return status;
}

mlss_status deliver(repairer *r, outfile *draft) {
    if (r->tree != NULL) {
        return deliver_folder(r, draft, NULL);
    }
    TRY(verify(r, (mlss_input){.kind = INPUT_FD, .fd = draft->fd}));
    return r->done ? outfile_commit(draft) : MLSS_OK;
}

mlss_status deliver_partial(repairer *r, outfile *draft, const buf *gaps) {
    return r->tree != NULL ? deliver_folder(r, draft, gaps) : outfile_commit(draft);
}
