/* From a copy to runs of blocks in the pool. */
#include "input/division.h"
#include "repair/pool.h"

#define BATCH_BYTES ((uint64_t)1 << 20)
#define BATCH_BLOCKS 256

static mlss_status add_run(pool *p, const flat *from, size_t first) {
    pool_run run = {.from = from, first, BUF_COUNT(byte_range, &p->ranges)};
    buf_add(&p->runs, &run, run.end > first ? sizeof run : 0);
    TRY(buf_status(&p->digests));
    TRY(buf_status(&p->ranges));
    return buf_status(&p->runs);
}

/* ---- Blocks whose lengths are signed: pieces of a file, or of a folder's files ---- */

typedef struct hashing {
    pool *pool;
    const flat *from;
    buf bounds; /* size_t: where each batch starts, and the last ends */
} hashing;

static mlss_status hash_ranges(const hashing *h, size_t first, size_t count, flat_reader *reader,
                               buf *bytes) {
    const byte_range *ranges = BUF_ITEMS(byte_range, &h->pool->ranges) + first;
    digest *out = BUF_ITEMS(digest, &h->pool->digests) + first;
    for (size_t k = 0; k < count; k++) {
        byte_range joined = ranges[k];
        for (; k + 1 < count && ranges[k + 1].start == joined.end; k++) {
            joined.end = ranges[k + 1].end;
        }
        uint8_t *room = buf_extend(bytes, (size_t)(joined.end - joined.start));
        TRY(room != NULL
                ? flat_read(reader, joined.start, room, (size_t)(joined.end - joined.start))
                : fail_memory());
    }
    span blocks[BATCH_BLOCKS];
    cursor c = cursor_on(buf_view(bytes));
    for (size_t k = 0; k < count; k++) {
        blocks[k] = cursor_take(&c, ranges[k].end - ranges[k].start);
    }
    TRY(hash_many(h->pool->claims->hasher, blocks, count, out));
    for (size_t k = 0; k < count; k++) {
        out[k] = ranges[k].start != NO_BYTES.start ? out[k] : (digest){{0}};
    }
    return work_advance(h->pool->work, bytes->size);
}

static mlss_status hash_batch(void *arg, size_t index) {
    const hashing *h = arg;
    const size_t *bounds = BUF_ITEMS(size_t, &h->bounds) + index;
    flat_reader reader = {.flat = h->from};
    buf bytes = {0};
    mlss_status status = hash_ranges(h, bounds[0], bounds[1] - bounds[0], &reader, &bytes);
    flat_reader_close(&reader);
    buf_free(&bytes);
    return status;
}

/* Makes a run of the ranges that have no digests yet. */
static mlss_status hash_run(pool *p, const flat *from) {
    hashing h = {.pool = p, from};
    size_t first = BUF_COUNT(digest, &p->digests);
    size_t end = BUF_COUNT(byte_range, &p->ranges);
    uint64_t total = 0;
    (void)buf_extend(&p->digests, (end - first) * sizeof(digest));
    TRY(add_run(p, from, first));
    for (size_t i = first; i < end;) {
        buf_add(&h.bounds, &i, sizeof i);
        uint64_t full = total + BATCH_BYTES;
        for (size_t last = MIN(i + BATCH_BLOCKS, end); i < last && total < full; i++) {
            total += BUF_ITEMS(byte_range, &p->ranges)[i].end -
                     BUF_ITEMS(byte_range, &p->ranges)[i].start;
        }
    }
    buf_add(&h.bounds, &end, sizeof end);
    work_begin(p->work, total);
    mlss_status status = h.bounds.failed
                             ? fail_memory()
                             : work_each(p->work, BUF_COUNT(size_t, &h.bounds) - 1, hash_batch, &h);
    buf_free(&h.bounds);
    return status;
}

/* The signed blocks of one file, and the bytes that the copy has under its name. */
typedef struct counterpart {
    size_t first, end;
    byte_range bytes;
} counterpart;

/* After one insertion or deletion, a block is as far from one end of its file as it was. */
static void add_ranges(pool *p, const counterpart *c, bool from_end) {
    const uint64_t *starts = BUF_ITEMS(uint64_t, &p->starts);
    uint64_t had = starts[c->end] - starts[c->first];
    uint64_t has = c->bytes.end - c->bytes.start;
    for (size_t j = c->first; j < c->end; j++) {
        uint64_t size = starts[j + 1] - starts[j];
        uint64_t reach = from_end ? starts[c->end] - starts[j] : starts[j + 1] - starts[c->first];
        uint64_t start = from_end ? c->bytes.end - reach : c->bytes.start + reach - size;
        bool there = reach <= has && !(from_end && has == had);
        buf_add(&p->ranges, there ? &(byte_range){start, start + size} : &NO_BYTES,
                sizeof(byte_range));
    }
}

static mlss_status add_aligned_runs(pool *p, const flat *from, const counterpart *all,
                                    size_t count) {
    const uint64_t *starts = BUF_ITEMS(uint64_t, &p->starts);
    bool resized = false;
    for (const counterpart *c = all; c < all + count; c++) {
        uint64_t has = c->bytes.end - c->bytes.start;
        resized |= has > 0 && has != starts[c->end] - starts[c->first];
        add_ranges(p, c, false);
    }
    TRY(hash_run(p, from));
    for (const counterpart *c = all; resized && c < all + count; c++) {
        add_ranges(p, c, true);
    }
    return hash_run(p, from);
}

#if !MLSS_MINIMAL

#define NO_MATCH UINT32_MAX

/* `match` has the copy's entry for each signed one, and grows by the children of a folder. */
static void match_children(const listing *then, const listing *now, uint32_t folder, buf *match) {
    const entry *signed_folder = entry_at(then, folder);
    uint32_t own = BUF_ITEMS(uint32_t, match)[folder];
    uint32_t next = own != NO_MATCH ? entry_at(now, own)->first_child : 0;
    uint32_t end = own != NO_MATCH ? next + entry_at(now, own)->child_count : 0;
    for (uint32_t k = signed_folder->first_child;
         k < signed_folder->first_child + signed_folder->child_count; k++) {
        int order = 1;
        while (next < end && (order = strcmp(entry_name(now, entry_at(now, next)),
                                             entry_name(then, entry_at(then, k)))) < 0) {
            next++;
        }
        BUF_ITEMS(uint32_t, match)[k] = order == 0 ? next++ : NO_MATCH;
    }
}

/* A last run has the files that do not stand where a signed one of their size did. They may have
 * been moved or renamed. */
static mlss_status gather_folder(pool *p, const flat *from, buf *match, buf *parts, buf *placed) {
    const listing *then = &p->tree->listing, *now = from->folder.listing;
    const uint64_t *starts = BUF_ITEMS(uint64_t, &from->starts);
    if (buf_extend(match, entry_count(then) * sizeof(uint32_t)) == NULL ||
        buf_extend(placed, entry_count(now)) == NULL) {
        return fail_memory();
    }
    memset(placed->data, 0, placed->size);
    BUF_ITEMS(uint32_t, match)[ROOT] = ROOT;
    for (uint32_t k = 0; k < entry_count(then); k++) {
        const entry *e = entry_at(then, k);
        uint32_t own = BUF_ITEMS(uint32_t, match)[k];
        counterpart c = {.first = e->first_block, e->first_block + (size_t)entry_blocks(then, e)};
        if (own != NO_MATCH) {
            c.bytes = (byte_range){starts[own], starts[own + 1]};
            placed->data[own] = entry_at(now, own)->size == e->size;
        }
        buf_add(parts, &c, sizeof c);
        match_children(then, now, k, match);
    }
    TRY(buf_status(parts));
    TRY(add_aligned_runs(p, from, BUF_ITEMS(counterpart, parts), entry_count(then)));
    for (uint32_t k = 0; k < entry_count(now); k++) {
        uint64_t step = is_file(entry_at(now, k)) ? now->piece_size : MAX_LINK_SIZE;
        for (uint64_t at = starts[k]; !placed->data[k] && at < starts[k + 1]; at += step) {
            buf_add(&p->ranges, &(byte_range){at, MIN(at + step, starts[k + 1])},
                    sizeof(byte_range));
        }
    }
    return hash_run(p, from);
}

#endif

mlss_status gather_fixed(pool *p, const flat *from, bool same) {
#if !MLSS_MINIMAL
    if (p->tree != NULL && !same) {
        buf match = {0}, parts = {0}, placed = {0};
        mlss_status status = gather_folder(p, from, &match, &parts, &placed);
        buf_free(&match);
        buf_free(&parts);
        buf_free(&placed);
        return status;
    }
#endif
    (void)same;
    return add_aligned_runs(p, from, &(counterpart){0, p->n, {0, from->size}}, 1);
}

/* ---- Blocks that a cutter or a parser finds ---- */

typedef struct ranging {
    buf *ranges;
    uint64_t end;
} ranging;

static mlss_status add_range(void *arg, size_t index, const split_block *block) {
    (void)index;
    ranging *r = arg;
    if (block->placeless || block->offset < r->end) {
        return fail(MLSS_E_FORMAT, "its blocks are not ranges in order");
    }
    r->end = block->offset + block->length;
    buf_add(r->ranges, &(byte_range){block->offset, r->end}, sizeof(byte_range));
    return buf_status(r->ranges);
}

static mlss_status divide(division *d, const flat *from, buf *bytes, buf *ranges) {
    if (block_origin_of(d) == FROM_CUTTER) {
        TRY(division_scan(d, true, NULL));
        const uint64_t *starts = BUF_ITEMS(uint64_t, &d->blocks.starts);
        for (size_t i = 0; i < block_count(&d->blocks); i++) {
            buf_add(ranges, &(byte_range){starts[i], starts[i + 1]}, sizeof(byte_range));
        }
        return MLSS_OK;
    }
    if (from->size > MAX_DOCUMENT_SIZE) {
        return fail(MLSS_E_LIMIT, "it is too large to parse");
    }
    TRY(flat_load(from, bytes));
    d->source.kind = SOURCE_MEMORY;
    d->source.memory = buf_view(bytes);
    TRY(division_parse(d, NULL));
    reading r = division_reading(d);
    return parse_visit(&r, NULL, block_count(&d->blocks), add_range, &(ranging){.ranges = ranges});
}

/* Text is read as it was signed, so that a block with the signed digest has the signed line end. */
mlss_status gather_split(pool *p, const flat *from) {
    const claims *c = p->claims;
    size_t first = BUF_COUNT(digest, &p->digests);
    division d = {.spec = &c->spec,
                  .hasher = c->hasher,
                  .work = p->work,
                  .piece_size = (size_t)c->payload.piece_size,
                  .verifying = true,
                  .signed_traits = c->payload.traits,
                  .as_signed = (c->spec.splitter->flags & SPLIT_TEXT) != 0,
                  .source = from->file};
    d.source.head = (buf){0};
    buf bytes = {0};
    mlss_status status = divide(&d, from, &bytes, &p->ranges);
    if (status == MLSS_OK) {
        buf_span(&p->digests, buf_view(&d.blocks.digests));
        status = add_run(p, from, first);
    } else if (status == MLSS_E_FORMAT || status == MLSS_E_LIMIT) {
        p->ranges.size = first * sizeof(byte_range);
        status = MLSS_OK;
    }
    d.source = (source){.head = d.source.head};
    division_close(&d);
    buf_free(&bytes);
    return status;
}
