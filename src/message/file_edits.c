/* What the raw bytes say of the edits: that some could not be read, or that all the signed ones are
 * there. */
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
    bool pieces = p->sequences.current == BUF_ITEMS(digest, &s->raw.pieces);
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

static bool line_end_follows(const division *s) {
    uint8_t next[2] = {0};
    uint64_t at = s->spec->signed_length;
    return s->source.kind != SOURCE_STREAM && (s->spec->splitter->flags & SPLIT_TEXT) &&
           source_read_at(&s->source, at, next, (size_t)MIN(2, s->raw.length - at), NULL) ==
               MLSS_OK &&
           (next[next[0] == 0] == '\n' || next[next[0] == 0] == '\r');
}

/* Every signed byte is there, so all that differs is new. A last line that only gained its ending
 * is not worth a mention, unless nothing else is. */
mlss_status settle_appended(message *m, size_t blocks) {
    const division *s = &m->division;
    edit *all = BUF_ITEMS(edit, &m->edits);
    bool all_filled = true;
    for (size_t k = 0; k < BUF_COUNT(edit, &m->edits); k++) {
        all_filled &= is_expected(all[k].kind);
    }
    bool appended = false;
    TRY(prefix_matches(m, &appended));
    if (!appended || (division_is_packed(s) && !m->unparsed) || all_filled) {
        return MLSS_OK;
    }
    uint32_t first = MIN(all->i, (uint32_t)blocks - 1);
    if (m->unparsed || block_origin_of(s) == FROM_PIECES) {
        first = (uint32_t)(s->spec->signed_length / s->piece_size);
    } else if (all->signed_count == 1 && first + 1 < blocks &&
               (s->spec->splitter->flags & SPLIT_NUMBERED) && line_end_follows(s)) {
        first++;
    }
    *all = (edit){MLSS_KIND_INSERTED, 0, 0, first, (uint32_t)blocks - first, EDIT_APPENDED};
    m->edits.size = sizeof *all;
    return MLSS_OK;
}
