/* Locating by the pieces of h*. They are the blocks of `bytes`, and all that is left of a file that
 * no longer parses. If the length has changed, those after some point may have shifted. */
#include "locate/shift.h"
#include "message/kinds.h"

#include <stdlib.h>

typedef struct shifter {
    message *message;
    locate_job job;
    int64_t by;
    shift shift;
    digest *both, *candidates;
    size_t turn;
    buf edits; /* to the candidates */
} shifter;

static uint64_t signed_blocks_in(const buf *edits) {
    uint64_t count = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        count += BUF_ITEMS(edit, edits)[k].signed_count;
    }
    return count;
}

/* A copy for salvage holds the very bytes of the first pass, and can be read again if a pipe gave
 * them. */
static mlss_status hash_shifted(shifter *s) {
    const division *d = &s->message->division;
    const outfile *copy = s->message->copy;
    size_t n = s->job.sequences.n;
    source tail = copy == NULL ? d->source : (source){SOURCE_FILE, copy->path, .file.fd = copy->fd};
    tail = source_range(&tail, (uint64_t)((int64_t)(s->shift.lost * d->piece_size) + s->by),
                        d->raw.length);
    scan_job job = {&tail, d->hasher, d->work, d->piece_size, .keep_pieces = true};
    scan_result result = {0};
    mlss_status status = scan(&job, &result);
    memset(s->both, 0xFF, 2 * n * sizeof(digest));
    memcpy(s->both, s->job.sequences.current, MIN(n, s->job.sequences.m) * sizeof(digest));
    memcpy(s->both + n + s->shift.lost, buf_items(&result.pieces),
           MIN(result.pieces.size, (n - s->shift.lost) * sizeof(digest)));
    scan_result_free(&result);
    return status;
}

/* The bytes at the turn, which no candidate holds, become one block. It and the changed blocks that
 * it touches are one edit. */
static void renumber_edits(const shifter *s, bool has_extra, buf *out) {
    uint32_t turn = (uint32_t)s->turn;
    uint32_t lost = (uint32_t)s->shift.lost;
    edit joint = {.kind = MLSS_KIND_MODIFIED, turn, lost, turn, has_extra};
    const edit *e = BUF_ITEMS(edit, &s->edits);
    const edit *end = e + BUF_COUNT(edit, &s->edits);
    for (; e < end && e->j + e->signed_count < turn; e++) {
        edits_add(out, *e);
    }
    for (; e < end && e->j <= turn + lost; e++) {
        uint32_t last = MAX(joint.j + joint.signed_count, e->j + e->signed_count);
        joint.kind = e->kind == MLSS_KIND_UNPROVEN ? e->kind : joint.kind;
        joint.j = joint.i = MIN(joint.j, e->j);
        joint.signed_count = last - joint.j;
        joint.current_count = joint.signed_count - lost + has_extra;
    }
    joint.kind = joint.signed_count == 0    ? MLSS_KIND_INSERTED
                 : joint.current_count == 0 ? MLSS_KIND_DELETED
                                            : joint.kind;
    edits_add(out, joint);
    for (; e < end; e++) {
        edits_add(
            out,
            (edit){
                .kind = e->kind, e->j, e->signed_count, e->i - lost + has_extra, e->current_count});
    }
}

/* Pieces have no numbers to show, and one range reads better than the scatter around a lost run. */
static void join_unproven(buf *edits) {
    edit *all = BUF_ITEMS(edit, edits);
    size_t count = BUF_COUNT(edit, edits);
    for (size_t k = 0; k < count; k++) {
        if (all[k].kind == MLSS_KIND_UNPROVEN) {
            uint32_t length = all[count - 1].j + all[count - 1].signed_count - all[0].j;
            all[0] = (edit){.kind = MLSS_KIND_UNPROVEN, all[0].j, length, all[0].j, length};
            edits->size = sizeof(edit);
            return;
        }
    }
}

static mlss_status adopt(const shifter *s, buf *edits) {
    division *d = &s->message->division;
    size_t resumes = s->turn + s->shift.lost;
    uint64_t end_in_place = MIN((uint64_t)s->turn * d->piece_size, d->spec->signed_length);
    uint64_t start =
        (uint64_t)((int64_t)MIN((uint64_t)resumes * d->piece_size, d->spec->signed_length) + s->by);
    d->turn = (piece_turn){s->turn, {end_in_place, start}, s->by};
    bool has_extra = start > end_in_place;
    edits->size = d->raw.pieces.size = 0;
    renumber_edits(s, has_extra, edits);
    buf_add(&d->raw.pieces, s->candidates, s->turn * sizeof(digest));
    buf_add(&d->raw.pieces, &(digest){{0xFF}}, has_extra ? sizeof(digest) : 0);
    buf_add(&d->raw.pieces, s->candidates + resumes,
            (s->job.sequences.n - resumes) * sizeof(digest));
    TRY(buf_status(&d->raw.pieces));
    return buf_status(edits);
}

static mlss_status try_shifted(shifter *s, buf *edits) {
    size_t n = s->job.sequences.n;
    s->shift.both = s->both = array_new(2 * (uint64_t)n, sizeof(digest));
    s->candidates = array_new(n, sizeof(digest));
    TRY(s->both != NULL && s->candidates != NULL ? hash_shifted(s) : fail_memory());
    TRY(find_turn(&s->job, &s->shift, &s->turn));
    /* A short last piece that stayed in place would overlap the lost ones' bytes. */
    if (s->turn + s->shift.lost == n) {
        return MLSS_OK;
    }
    shift_candidates(&s->shift, n, s->turn, s->candidates);
    s->job.sequences = (sequences){.n = n, .m = n, .current = s->candidates};
    TRY(locate(&s->job, &s->edits));
    if (block_origin_of(&s->message->division) != FROM_PIECES) {
        join_unproven(&s->edits);
    }
    return signed_blocks_in(&s->edits) < signed_blocks_in(edits) ? adopt(s, edits) : MLSS_OK;
}

mlss_status file_find_piece_edits(message *m, buf *edits) {
    const claims *c = m->claims;
    const division *d = &m->division;
    shifter s = {.message = m,
                 .job = job_for(m, &c->payload.pieces, c->piece_matrix, &d->raw.pieces)};
    if (block_origin_of(d) == FROM_PIECES) {
        TRY(job_for_blocks(m, &s.job));
    } else if (c->piece_matrix == NULL) {
        edits_add(edits, (edit){.kind = MLSS_KIND_UNPROVEN, 0, 1, 0, UINT32_MAX});
        return buf_status(edits);
    }
    TRY(locate_readable(d, &s.job, edits));

    bool appended = false;
    TRY(prefix_matches(m, &appended));
    s.by = (int64_t)d->raw.length - (int64_t)c->payload.length;
    s.shift.lost = s.by < 0 ? (size_t)divide_up((uint64_t)-s.by, d->piece_size) : 0;
    bool rereads = !input_is_divided(d->input) && d->raw.unreadable.size == 0 &&
                   (d->source.kind != SOURCE_STREAM || m->copy != NULL);
    if (s.by == 0 || appended || !rereads || signed_blocks_in(edits) <= s.shift.lost ||
        s.shift.lost >= s.job.sequences.n || too_few_to_test(s.job.matrix, s.job.sequences.m)) {
        return MLSS_OK;
    }
    mlss_status status = try_shifted(&s, edits);
    free(s.both);
    free(s.candidates);
    buf_free(&s.edits);
    return status;
}

/* Too large a document is like one that does not parse: its pieces can still be tested. */
mlss_status file_note_unparsed(message *m, mlss_status status) {
    division *d = &m->division;
    if (!is_refusal(status) || (status == MLSS_E_UNSUPPORTED && !d->compressed) ||
        d->unwrapper.stream.status != MLSS_OK) {
        return status;
    }
    bool by_stream = d->compressed && d->unpacker.stream.status != MLSS_OK;
    m->unparsed = true;
    buf_printf(&m->report->detail, "it cannot be read as %s: %s",
               by_stream ? compression_name(d->unpacker.stream.format) : d->spec->splitter->name,
               mlss_last_error());
    return division_finish_raw(d);
}

mlss_status file_locate_pieces(message *m) {
    const division *d = &m->division;
    TRY(file_find_piece_edits(m, &m->edits));
    TRY(settle_appended(m, BUF_COUNT(digest, &d->raw.pieces)));
    if (!m->unparsed) {
        return describe_edits(m->report, d, &m->edits);
    }
    if (describe_pieces(m->report, d, &m->edits) < d->raw.length && m->edits.size > 0) {
        report_remark(m->report, "the bytes outside the listed ranges are as signed");
    }
    return MLSS_OK;
}
