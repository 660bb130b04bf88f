/* Repair by blocks: take each from whichever copy is proven to have it. */
#include "locate/matrix.h"
#include "repair/pool.h"
#include "repair/repair.h"

typedef struct assembly {
    repairer *repairer;
    pool pool;
    flat image;
    shortfall result;
    uint64_t size; /* of the draft */
    flat_reader reader;
    pool_choice pending; /* chosen, and not yet copied */
    uint64_t pending_at;
} assembly;

static bool is_fixed(const assembly *a) {
    return a->pool.starts.size > 0;
}

static mlss_status copy_pending(assembly *a) {
    pool_choice c = a->pending;
    a->pending.from = NULL;
    if (c.from == NULL || !a->result.partial.open) {
        return MLSS_OK;
    }
    if (a->reader.flat != c.from) {
        flat_reader_close(&a->reader);
        a->reader.flat = c.from;
    }
    return draft_copy(a->repairer, &a->reader, c.range, &a->result.partial, a->pending_at);
}

/* Finds the gaps and the size, and fills the draft if that is open. A missing block leaves zeros
 * if its length is known, and else nothing. */
static mlss_status lay_out(assembly *a, size_t preferred) {
    const uint64_t *starts = BUF_ITEMS(uint64_t, &a->pool.starts);
    a->result.gaps.size = 0;
    a->size = 0;
    for (size_t j = 0; j < a->pool.n; j++) {
        pool_choice c = pool_choose(&a->pool, j, preferred);
        if (is_fixed(a) &&
            (c.from == NULL || c.range.end - c.range.start != starts[j + 1] - starts[j])) {
            ranges_add(&a->result.gaps, starts[j], starts[j + 1]);
            TRY(copy_pending(a));
        } else if (c.from == NULL) {
            ranges_add(&a->result.gaps, j, j + 1);
        } else if (c.from == a->pending.from && c.range.start == a->pending.range.end) {
            a->pending.range.end = c.range.end;
        } else {
            TRY(copy_pending(a));
            a->pending = c;
            a->pending_at = a->size;
        }
        a->size = is_fixed(a) ? starts[j + 1] : a->size + (c.range.end - c.range.start);
    }
    TRY(copy_pending(a));
    return buf_status(&a->result.gaps);
}

/* What signed digests prove needs no checksum, so this serves where the table is lost too. */
static mlss_status hand_over_slices(assembly *a, const flat *draft, buf *slice) {
    finder *f = &a->repairer->finder;
    slicing s = f->table.slicing;
    const byte_range *gap = BUF_ITEMS(byte_range, &a->result.gaps);
    const byte_range *end = gap + BUF_COUNT(byte_range, &a->result.gaps);
    TRY(buf_reserve(slice, s.size) ? MLSS_OK : fail_memory());
    for (size_t k = 0; k < slice_count(s); k++) {
        uint64_t start = slice_start(s, k);
        while (gap < end && gap->end <= start) {
            gap++;
        }
        if (!f->found[k] && (gap == end || gap->start >= start + s.size)) {
            TRY(flat_read(&(flat_reader){.flat = draft}, start, slice->data, s.size));
            TRY(finder_put(f, k, slice->data));
        }
    }
    return MLSS_OK;
}

static mlss_status feed_finder(assembly *a) {
    repairer *r = a->repairer;
    flat draft = flat_of_outfile(&a->result.partial, a->size);
    buf slice = {0};
    mlss_status status = is_fixed(a) ? hand_over_slices(a, &draft, &slice)
                                     : finder_search(&r->finder, &draft, &r->work);
    buf_free(&slice);
    return status;
}

static mlss_status try_draft(assembly *a, size_t preferred) {
    repairer *r = a->repairer;
    outfile_close(&a->result.partial);
    TRY(lay_out(a, preferred));
    bool whole = a->result.gaps.size == 0 && a->size == r->length;
    if (!whole && !r->finder.image.open && !(r->options.flags & MLSS_REPAIR_PARTIAL)) {
        return MLSS_OK;
    }
    TRY(draft_open(r, &a->result.partial, a->size));
    work_begin(&r->work, a->size);
    TRY(lay_out(a, preferred));
    TRY(whole ? deliver(r, &a->result.partial) : MLSS_OK);
    return !r->done && r->finder.image.open ? feed_finder(a) : MLSS_OK;
}

/* A short signature can claim more blocks than there is memory for. */
static mlss_status gather(assembly *a, bool fixed) {
    repairer *r = a->repairer;
    pool *p = &a->pool;
    const mlss_cff *matrix = p->of_pieces ? r->claims.piece_matrix : r->claims.matrix;
    uint64_t piece_size = r->claims.payload.piece_size;
    uint64_t bytes = 0;
    for (size_t k = 0; k < r->copy_count; k++) {
        bytes += r->copies[k].flat.size;
    }
    if (fixed && r->tree == NULL &&
        too_few_to_test(matrix, (size_t)MIN(bytes / piece_size + 1, p->n))) {
        return MLSS_OK;
    }
    TRY(fixed ? block_starts(r->tree != NULL ? &r->tree->listing : NULL, r->length, piece_size,
                             &p->starts)
              : MLSS_OK);
    if (fixed && BUF_COUNT(uint64_t, &p->starts) != p->n + 1) {
        return malformed("its pieces do not fit its length");
    }
    for (size_t k = 0; k < r->copy_count; k++) {
        TRY(fixed ? gather_fixed(p, &r->copies[k].flat, false)
                  : gather_split(p, &r->copies[k].flat));
    }
    if (fixed && r->finder.image.open) {
        a->image = flat_of_outfile(&r->finder.image, r->length);
        TRY(gather_fixed(p, &a->image, true));
    }
    p->runs.size =
        !fixed && too_few_to_test(matrix, BUF_COUNT(digest, &p->digests)) ? 0 : p->runs.size;
    return MLSS_OK;
}

/* Between the blocks of a document lie bytes that no digest covers, so a draft of them is worth
 * nothing unless it is whole. Lines and rows are all of their file. */
static void keep_shortfall(assembly *a) {
    repairer *r = a->repairer;
    const splitter *format = r->claims.spec.splitter;
    if (is_fixed(a) ||
        ((format->flags & (SPLIT_NUMBERED | SPLIT_EXACT)) && a->result.gaps.size > 0)) {
        shortfall old = r->shortfall;
        r->shortfall = a->result;
        r->shortfall.unit = is_fixed(a) ? NULL : format->unit;
        r->shortfall.total = is_fixed(a) ? r->length : a->pool.n;
        r->shortfall.proven = true;
        r->shortfall.exact = a->pool.unknown == 0 && !a->pool.of_pieces;
        a->result = old;
    }
}

/* Equal blocks of a document may be spelt differently, so each copy's spelling gets its turn. */
static mlss_status assemble(assembly *a, bool fixed) {
    repairer *r = a->repairer;
    TRY(gather(a, fixed));
    size_t runs = BUF_COUNT(pool_run, &a->pool.runs);
    if (runs == 0) {
        return MLSS_OK;
    }
    TRY(pool_prove(&a->pool));
    for (size_t k = fixed ? 1 : runs; k-- > 0 && !r->done;) {
        TRY(try_draft(a, k));
    }
    keep_shortfall(a);
    return MLSS_OK;
}

static mlss_status repair_by(repairer *r, bool of_pieces, bool fixed) {
    const payload *p = &r->claims.payload;
    assembly a = {.repairer = r,
                  .pool = {&r->claims, of_pieces, r->tree, &r->work,
                           .n = (size_t)(of_pieces ? p->pieces.n : p->blocks.n)}};
    mlss_status status = assemble(&a, fixed);
    flat_reader_close(&a.reader);
    pool_close(&a.pool);
    outfile_close(&a.result.partial);
    buf_free(&a.result.gaps);
    return status == MLSS_OK ? slices_finish(r) : status;
}

/* The tests of a form leave its fields out, and those of sorted rows their order. */
mlss_status repair_by_blocks(repairer *r) {
    const claims *c = &r->claims;
    const splitter *format = c->spec.splitter;
    if (r->length == NO_LENGTH) {
        return MLSS_OK;
    }
    if (r->tree != NULL || format == &bytes_splitter) {
        return repair_by(r, false, true);
    }
    TRY(c->piece_matrix != NULL ? repair_by(r, true, true) : MLSS_OK);
    bool has_ranges = r->modes.mode.frame == FRAME_NONE && !(format->flags & SPLIT_PACKED) &&
                      !(c->payload.flags & MLSS_SIGN_UNORDERED);
    return has_ranges && !r->done ? repair_by(r, false, false) : MLSS_OK;
}
