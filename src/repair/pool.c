#include "repair/pool.h"

#include "entries/groups.h"
#include "locate/index.h"
#include "locate/matrix.h"
#include "locate/parity.h"

#include <stdlib.h>

#define MOST_ROUNDS 16

typedef struct prover {
    pool *pool;
    const payload *payload;
    const mlss_cff *matrix;
    const digest *tests;
    bool has_parity;
    uint32_t *place; /* 2n: the placement to try, and what the hints said */
    uint8_t *flags;  /* 2n, for the judges */
} prover;

static mlss_status ask_parity(prover *v) {
    pool *p = v->pool;
    restoration r = {.known = p->known};
    mlss_status status = parity_restore_in_place(p->claims->hasher, v->payload->wide_hints,
                                                 v->payload->parity, p->best, p->n, p->work, &r);
    for (size_t k = 0; k < BUF_COUNT(restored_digest, &r.restored); k++) {
        const restored_digest *one = &BUF_ITEMS(restored_digest, &r.restored)[k];
        p->best[one->j] = one->digest;
    }
    buf_free(&r.restored);
    return status;
}

static mlss_status ask_groups(prover *v) {
#if !MLSS_MINIMAL
    pool *p = v->pool;
    if (p->tree != NULL && p->tree->groups.size > 0) {
        for (size_t j = 0; j < p->n; j++) {
            v->flags[j] = is_unread(&p->best[j]) ? FOUND_CHANGED : FOUND_UNDECIDED;
        }
        findings f = {
            .found = v->flags, .candidates = p->best, .known = p->known, .checks = v->flags + p->n};
        return groups_test(&p->tree->listing, p->claims->hasher, p->tree->groups, p->work, &f);
    }
#endif
    (void)v;
    return MLSS_OK;
}

/* Tries the placed blocks for those that are not known yet. The pool has `m` blocks. */
static mlss_status try_placement(prover *v, size_t m) {
    pool *p = v->pool;
    for (size_t j = 0; j < p->n; j++) {
        if (!p->known[j] && v->place[j] < m) {
            p->best[j] = BUF_ITEMS(digest, &p->digests)[v->place[j]];
        }
    }
    TRY(ask_groups(v));
    TRY(v->has_parity ? ask_parity(v) : MLSS_OK);
    p->unknown = 0;
    if (memchr(p->known, 0, p->n) != NULL) {
        TRY(run_tests(p->claims->hasher, v->matrix, v->tests, p->best, p->work, v->flags));
        for (size_t j = 0; j < p->n; j++) {
            p->known[j] |= !v->flags[j];
            p->unknown += !p->known[j];
        }
    }
    return MLSS_OK;
}

/* Where the hints gave up, blocks are tried beside their neighbours on one side, then the other. */
static mlss_status try_with_gaps(prover *v, size_t m) {
    size_t n = v->pool->n;
    uint32_t *hinted = v->place + n;
    bool has_gaps = false;
    for (size_t j = 0; j < n; j++) {
        has_gaps |= hinted[j] == UNPLACED;
        bool follows = hinted[j] == UNPLACED && j > 0 && v->place[j - 1] < m;
        v->place[j] = follows ? v->place[j - 1] + 1 : hinted[j];
    }
    TRY(try_placement(v, m));
    for (size_t j = n; j-- > 0;) {
        bool leads = hinted[j] == UNPLACED && j + 1 < n && v->place[j + 1] < m;
        v->place[j] = leads ? v->place[j + 1] - 1 : hinted[j];
    }
    return has_gaps && v->pool->unknown > 0 ? try_placement(v, m) : MLSS_OK;
}

/* The merged result so far joins the pool, for the hints to find more in than in any one copy. */
static mlss_status try_hints(prover *v, span hints, unsigned how) {
    pool *p = v->pool;
    size_t size = p->digests.size;
    buf_add(&p->digests, p->best, p->unknown < p->n ? p->n * sizeof(digest) : 0);
    TRY(buf_status(&p->digests));
    sequences s = {
        .n = p->n, .m = BUF_COUNT(digest, &p->digests), .current = BUF_ITEMS(digest, &p->digests)};
    TRY(hints.size > 0 ? hints_place(hints, how, &s, p->work, v->place + p->n)
                       : identity_place(p->claims->hasher, v->tests, &s, v->place + p->n));
    TRY(try_with_gaps(v, s.m));
    p->digests.size = size;
    return MLSS_OK;
}

/* A run as it stands, with its first block or its last in the signed place. */
static mlss_status try_run(prover *v, const pool_run *run, bool from_end) {
    size_t n = v->pool->n;
    const byte_range *ranges = BUF_ITEMS(byte_range, &v->pool->ranges);
    for (size_t j = 0; j < n; j++) {
        size_t i = from_end ? run->end + j - n : run->first + j;
        bool there = i >= run->first && i < run->end && ranges[i].start != NO_BYTES.start;
        v->place[j] = there ? (uint32_t)i : UNPLACED;
    }
    return try_placement(v, BUF_COUNT(digest, &v->pool->digests));
}

static mlss_status try_all(prover *v) {
    pool *p = v->pool;
    TRY(v->has_parity ? try_hints(v, v->payload->wide_hints, HINTS_WIDE) : MLSS_OK);
    span narrow = p->of_pieces ? (span){0} : v->payload->hints;
    if (p->unknown > 0 && (narrow.size > 0 || cff_is_identity(v->matrix))) {
        TRY(try_hints(v, narrow, 0));
    }
    for (size_t k = 0; k < BUF_COUNT(pool_run, &p->runs) && p->unknown > 0; k++) {
        const pool_run *run = BUF_ITEMS(pool_run, &p->runs) + k;
        TRY(try_run(v, run, false));
        TRY(run->end - run->first != p->n && p->unknown > 0 ? try_run(v, run, true) : MLSS_OK);
    }
    return MLSS_OK;
}

static mlss_status prove(prover *v) {
    pool *p = v->pool;
    size_t before = SIZE_MAX;
    for (int round = 0; round < MOST_ROUNDS && p->unknown > 0 && p->unknown < before; round++) {
        before = p->unknown;
        TRY(try_all(v));
    }
    for (size_t i = 0; i < BUF_COUNT(digest, &p->digests); i++) {
        if (BUF_ITEMS(byte_range, &p->ranges)[i].start != NO_BYTES.start) {
            index_add(&p->index, id_of(BUF_ITEMS(digest, &p->digests) + i), i);
        }
    }
    return index_sort(&p->index);
}

mlss_status pool_prove(pool *p) {
    const claims *c = p->claims;
    if (BUF_COUNT(digest, &p->digests) + p->n >= ABSENT) {
        return fail(MLSS_E_LIMIT, "the copies have too many blocks in all; give fewer at a time");
    }
    prover v = {
        .pool = p,
        .payload = &c->payload,
        .matrix = p->of_pieces ? c->piece_matrix : c->matrix,
        .tests =
            (const digest *)(p->of_pieces ? c->payload.pieces : c->payload.blocks).digests.data,
        .has_parity = !p->of_pieces && c->payload.parity.size > 0,
        .place = array_new(2 * (uint64_t)p->n, sizeof *v.place),
        .flags = array_new(p->n, 2)};
    p->best = array_new(p->n, sizeof *p->best);
    p->known = array_new(p->n, 1);
    p->unknown = p->n;
    bool ready = v.place != NULL && v.flags != NULL && p->best != NULL && p->known != NULL;
    mlss_status status = ready ? prove(&v) : fail_memory();
    free(v.place);
    free(v.flags);
    return status;
}

/* A block of the run that has the signed digest, and is as near as can be to the last one. */
static bool find_in_run(const pool *p, const pool_run *run, size_t j, size_t *i) {
    const digest *digests = BUF_ITEMS(digest, &p->digests);
    *i = run->next;
    for (int attempt = 0;; attempt++) {
        if (*i >= run->first && *i < run->end && digest_equal(&digests[*i], &p->best[j]) &&
            BUF_ITEMS(byte_range, &p->ranges)[*i].start != NO_BYTES.start) {
            return true;
        }
        const id_entry *e =
            index_find(&p->index, id_of(&p->best[j]), attempt == 0 ? run->next : run->first);
        if (e == NULL || attempt == 2) {
            return false;
        }
        *i = e->i;
    }
}

/* What lies between two blocks, such as a comma, is right only if both are the signed ones. */
static bool has_signed_neighbours(const pool *p, const pool_run *run, size_t j, size_t i) {
    bool before = j == 0 || i == run->first
                      ? j == 0 && i == run->first
                      : digest_equal(BUF_ITEMS(digest, &p->digests) + i - 1, &p->best[j - 1]);
    return before && (j + 1 < p->n || i + 1 == run->end);
}

static pool_choice choice_of(const pool *p, const pool_run *run, size_t j, size_t i) {
    const byte_range *ranges = BUF_ITEMS(byte_range, &p->ranges);
    pool_choice c = {run->from, ranges[i]};
    if (p->starts.size == 0) {
        c.range.start = i > run->first ? ranges[i - 1].end : j == 0 ? 0 : c.range.start;
        c.range.end = j + 1 == p->n && i + 1 == run->end ? run->from->size : c.range.end;
    }
    return c;
}

pool_choice pool_choose(pool *p, size_t j, size_t preferred) {
    size_t count = BUF_COUNT(pool_run, &p->runs);
    pool_choice chosen = {0};
    bool settled = false;
    for (size_t k = 0; k < count; k++) {
        pool_run *run = BUF_ITEMS(pool_run, &p->runs) + (preferred + k) % count;
        size_t i = 0;
        run->next = j > 0 ? run->next : run->first;
        if (!p->known[j] || !find_in_run(p, run, j, &i)) {
            continue;
        }
        run->next = i + 1;
        bool fits = p->starts.size > 0 || has_signed_neighbours(p, run, j, i);
        if (chosen.from == NULL || (fits && !settled)) {
            chosen = choice_of(p, run, j, i);
            settled = fits;
        }
    }
    return chosen;
}

void pool_close(pool *p) {
    buf *owned[] = {&p->runs, &p->digests, &p->ranges, &p->starts, &p->index};
    for (size_t i = 0; i < COUNT_OF(owned); i++) {
        buf_free(owned[i]);
    }
    free(p->best);
    free(p->known);
    *p = (pool){0};
}
