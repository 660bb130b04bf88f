/* Setting the puzzle for `locate`: which tests, against which blocks of the input. */
#include "scheme/examine.h"
#include "scheme/locate.h"

/* Put off until a reading has enough blocks to test, which may be the second. */
static mlss_status open_blocks(examination *x) {
    const claims *c = x->claims;
    size_t n = (size_t)c->payload.blocks.n;
    bool done = x->editable != NULL || x->salts.hidden != NULL;
    if (done || too_few_to_test(c->matrix, block_count(&x->subject.blocks))) {
        return MLSS_OK;
    }
    if (c->frame == FRAME_REDACT) {
        return salts_open(c->hasher, c->loose.salts, n, &x->salts);
    }
    if (c->frame == FRAME_FORM) {
        x->editable = array_new(n, 1);
        x->fields = array_new(n, sizeof *x->fields);
        if (x->editable == NULL || x->fields == NULL) {
            return fail_memory();
        }
        cursor form = cursor_on(c->payload.form);
        (void)ranges_read(&form, n, x->editable);
        for (size_t j = 0; j < n; j++) {
            if (x->editable[j]) {
                x->fields[j] = cursor_digest(&form);
            }
        }
    }
    return MLSS_OK;
}

static puzzle puzzle_for(const examination *x, const signed_tests *tests, const mlss_cff *matrix,
                         const buf *digests) {
    return (puzzle){.hasher = x->claims->hasher,
                    .work = x->subject.work,
                    .matrix = matrix,
                    .tests = (const digest *)tests->digests.data,
                    .sides = {.n = (size_t)tests->n,
                              .m = BUF_COUNT(digest, digests),
                              .current = BUF_ITEMS(digest, digests)}};
}

static bool is_unreadable(const subject *s, bool pieces, size_t i, size_t *next_range) {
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
static mlss_status locate_readable(const subject *s, const puzzle *p, buf *edits) {
    if (s->raw.unreadable.size == 0) {
        return locate(p, edits);
    }
    static const digest unknown = {{0xFF}};
    bool pieces = subject_division(s) != BY_CUTTER;
    digest *current = BUF_ITEMS(digest, pieces ? &s->raw.pieces : &s->blocks.digests);
    size_t next_range = 0;
    for (size_t i = 0; i < p->sides.m; i++) {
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

static mlss_status locate_blocks(examination *x, buf *edits) {
    TRY(open_blocks(x));
    const claims *c = x->claims;
    const block_set *blocks = &x->subject.blocks;
    puzzle p = puzzle_for(x, &c->payload.blocks, c->matrix, subject_digests(&x->subject));
    p.split_flags = c->spec.splitter->flags;
    p.may_align = (p.split_flags & SPLIT_SHIFTS) && !(c->payload.flags & MLSS_SIGN_NO_ALIGN);
    p.hints = c->frame == FRAME_REDACT ? c->loose.hints : c->payload.hints;
    p.sides.frames = BUF_ITEMS(digest, &blocks->frames);
    p.sides.ranks = blocks->ranks.data;
    p.sides.open = c->hidden > 0 ? x->salts.hidden : x->editable;
    p.fields = x->fields;
    p.salts = c->frame == FRAME_REDACT ? &x->salts : NULL;
    p.blanks = blocks->blanks.data;
    return locate_readable(&x->subject, &p, edits);
}

static uint64_t blocks_in_doubt(const buf *edits) {
    uint64_t count = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        bool expected = e.kind == MLSS_KIND_FILLED || e.kind == MLSS_KIND_REDACTED;
        count += expected ? 0 : e.signed_count;
    }
    return count;
}

/* An edit can tip the detection of line ends or of a separator. So if the input seems to be saved
 * in another way than it was signed, it is read the signed way too, and the better reading wins. */
static mlss_status try_as_signed(examination *x) {
    subject *s = &x->subject;
    block_set first = s->blocks;
    digest whole = s->raw.whole;
    buf edits = {0};
    s->blocks = (block_set){0};
    s->as_signed = true;
    mlss_status status =
        subject_division(s) == BY_PARSER ? subject_parse(s) : subject_scan(s, true, NULL);
    if (status == MLSS_OK && (!digest_equal(&whole, &s->raw.whole) || s->raw.unreadable.size > 0)) {
        status = source_changed(&s->source);
    }
    if (status == MLSS_OK) {
        status = locate_blocks(x, &edits);
    }
    s->as_signed = status == MLSS_OK && blocks_in_doubt(&edits) < blocks_in_doubt(&x->edits);
    block_set_free(s->as_signed ? &first : &s->blocks);
    buf_free(s->as_signed ? &x->edits : &edits);
    if (s->as_signed) {
        x->edits = edits;
    } else {
        s->blocks = first;
    }
    return status == MLSS_E_FORMAT ? MLSS_OK : status;
}

mlss_status find_edits(examination *x) {
    const claims *c = x->claims;
    const subject *s = &x->subject;
    if (IS_TREE(s->spec)) {
        return tree_locate(x->tree, &c->payload, c->matrix, run_tests, x->report, &x->edits);
    }
    if (x->unparsed && c->piece_matrix == NULL) {
        edits_add(&x->edits, (edit){MLSS_KIND_UNPROVEN, 0, 1, 0, UINT32_MAX});
        return buf_status(&x->edits);
    }
    if (x->unparsed) {
        puzzle p = puzzle_for(x, &c->payload.pieces, c->piece_matrix, &s->raw.pieces);
        return locate_readable(s, &p, &x->edits);
    }
    TRY(locate_blocks(x, &x->edits));
    bool worth_another = (s->spec->splitter->flags & SPLIT_TEXT) && !s->as_signed &&
                         s->source.kind != SOURCE_STREAM && s->raw.unreadable.size == 0 &&
                         !span_equal(buf_view(&s->blocks.traits), s->signed_traits) &&
                         blocks_in_doubt(&x->edits) > 0;
    return worth_another ? try_as_signed(x) : MLSS_OK;
}
