/* Which tests to run against which blocks of a file. */
#include "message/kinds.h"

static bool is_unreadable(const division *s, bool pieces, size_t i, size_t *next_range) {
    const uint64_t *starts = BUF_ITEMS(uint64_t, &s->blocks.starts);
    uint64_t start = pieces ? (uint64_t)i * s->piece_size : starts[i];
    uint64_t end = pieces ? start + s->piece_size : starts[i + 1];
    const byte_range *ranges = BUF_ITEMS(byte_range, &s->raw.unreadable);
    size_t count = BUF_COUNT(byte_range, &s->raw.unreadable);
    while (*next_range < count && ranges[*next_range].end <= start) {
        ++*next_range;
    }
    return *next_range < count && ranges[*next_range].start < end;
}

/* Zeros stood in for what could not be read, and might match by luck. So such blocks get a digest
 * that no data has, and whatever they then seem to be, they are only unproven. */
mlss_status locate_readable(const division *s, const locate_job *p, buf *edits) {
    if (s->raw.unreadable.size == 0) {
        return locate(p, edits);
    }
    static const digest unknown = {{0xFF}};
    bool pieces = block_origin_of(s) != FROM_CUTTER;
    digest *current = BUF_ITEMS(digest, pieces ? &s->raw.pieces : &s->blocks.digests);
    size_t next_range = 0;
    for (size_t i = 0; i < p->sequences.m; i++) {
        if (is_unreadable(s, pieces, i, &next_range)) {
            current[i] = unknown;
        }
    }
    TRY(locate(p, edits));
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit *e = &BUF_ITEMS(edit, edits)[k];
        const edit *before = k > 0 ? e - 1 : e;
        /* Lines that ran together in the zeros were not deleted. */
        bool swallowed = e->current_count == 0 && before->kind == MLSS_KIND_UNPROVEN &&
                         before->i + before->current_count == e->i && !pieces;
        for (uint32_t i = e->i; i < e->i + e->current_count; i++) {
            swallowed |= digest_equal(&current[i], &unknown);
        }
        e->kind = swallowed ? MLSS_KIND_UNPROVEN : e->kind;
    }
    return MLSS_OK;
}

static mlss_status locate_blocks(message *m, buf *edits) {
    locate_job job;
    TRY(job_for_blocks(m, &job));
    return locate_readable(&m->division, &job, edits);
}

static uint64_t blocks_in_doubt(const buf *edits) {
    uint64_t count = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        count += is_expected(e.kind) ? 0 : e.signed_count;
    }
    return count;
}

/* An edit can tip the detection of line ends or of a separator. So if the input seems to be saved
 * in another way than it was signed, it is read the signed way too, and the better reading wins. */
static mlss_status try_as_signed(message *m) {
    division *s = &m->division;
    block_set first = s->blocks;
    digest whole = s->raw.whole;
    buf edits = {0};
    s->blocks = (block_set){0};
    s->as_signed = true;
    mlss_status status =
        block_origin_of(s) == FROM_PARSER ? division_parse(s) : division_scan(s, true, NULL);
    if (status == MLSS_OK && (!digest_equal(&whole, &s->raw.whole) || s->raw.unreadable.size > 0)) {
        status = source_changed(&s->source);
    }
    if (status == MLSS_OK) {
        status = locate_blocks(m, &edits);
    }
    s->as_signed = status == MLSS_OK && blocks_in_doubt(&edits) < blocks_in_doubt(&m->edits);
    block_set_free(s->as_signed ? &first : &s->blocks);
    buf_free(s->as_signed ? &m->edits : &edits);
    if (s->as_signed) {
        m->edits = edits;
    } else {
        s->blocks = first;
    }
    return status == MLSS_E_FORMAT ? MLSS_OK : status;
}

mlss_status file_locate_blocks(message *m) {
    const division *s = &m->division;
    if (block_origin_of(s) == FROM_PIECES) {
        return file_locate_pieces(m);
    }
    TRY(locate_blocks(m, &m->edits));
    bool worth_another = (s->spec->splitter->flags & SPLIT_TEXT) && !s->as_signed &&
                         s->source.kind != SOURCE_STREAM && s->raw.unreadable.size == 0 &&
                         !span_equal(buf_view(&s->blocks.traits), s->signed_traits) &&
                         blocks_in_doubt(&m->edits) > 0;
    TRY(worth_another ? try_as_signed(m) : MLSS_OK);
    return describe_edits(m->report, s, &m->edits);
}
