/* Using hints. Nodes that are found give their children away. The code then gives the children of
 * those that are not, and the search goes on one level down. */
#include "locate/hints_seek.h"

#include <limits.h>
#include <stdlib.h>

#define STEP_NODES 768
#define SHARED_NODES 65536 /* a level with fewer is not worth a thread */

typedef struct descent {
    hint_tree tree;
    cursor values;
    seeker seeker;
    buf found;   /* node: of all levels so far */
    buf sought;  /* node: of this level */
    buf missing; /* node: those of them that were not found */
    work *work;
    uint64_t *sums, *left; /* these four have an item for each term of a level */
    uint32_t *indices;
    uint8_t *solved;
} descent;

static void seek_later(descent *d, uint64_t j, unsigned level, uint64_t fingerprint) {
    node x = {.j = (uint32_t)j,
              .count = (uint32_t)MIN((uint64_t)1 << level, d->tree.n - j),
              .fingerprint = fingerprint,
              .found = UNPLACED};
    buf_add(&d->sought, &x, sizeof x);
}

/* Above the leaves some misses cost nothing: the code gives their children. */
static mlss_status seek_level(descent *d, unsigned level) {
    TRY(buf_status(&d->sought));
    node *nodes = BUF_ITEMS(node, &d->sought);
    size_t count = BUF_COUNT(node, &d->sought);
    size_t may_miss = d->tree.shape.capacity / (is_wide(&d->tree) ? 1 : 3);
    TRY(seek_nodes(&d->seeker, nodes, count, level > 0 ? may_miss : 0));
    d->missing.size = 0;
    for (size_t k = 0; k < count; k++) {
        buf_add(nodes[k].found != UNPLACED ? &d->found : &d->missing, &nodes[k], sizeof(node));
    }
    d->sought.size = 0;
    TRY(buf_status(&d->found));
    return buf_status(&d->missing);
}

typedef struct level_sum {
    const descent *descent;
    unsigned level;
    uint64_t shift;
    size_t terms;
} level_sum;

/* Adds up the left children of the level's nodes that lie within a found node. */
static mlss_status sum_known(void *arg, size_t index, void *sums) {
    const level_sum *job = arg;
    const descent *d = job->descent;
    const node *x = &BUF_ITEMS(node, &d->found)[index];
    unsigned level = job->level;
    size_t half = (size_t)1 << (level - 1);
    uint64_t left[STEP_NODES];
    for (size_t at = 0; at < x->count;) {
        uint64_t first = (x->j + at) >> level;
        size_t count = 0;
        for (; count < STEP_NODES && at < x->count; at += 2 * half) {
            size_t length = MIN(half, x->count - at);
            left[count++] = seeker_fingerprint(
                &d->seeker, x->j + at, x->found + at, length,
                length == half ? job->shift : mod_power(FINGERPRINT_BASE, length));
        }
        level_add(&d->tree, level, left, count, first, sums, job->terms);
    }
    return MLSS_OK;
}

static void join_known(void *arg, const void *sums) {
    const level_sum *job = arg;
    sums_join(&job->descent->tree, job->descent->sums, sums, job->terms);
}

static mlss_status solve_left_children(descent *d, unsigned level, size_t count) {
    bool wide = is_wide(&d->tree);
    size_t terms = wide ? level_terms(&d->tree, level) : count;
    uint64_t shift = mod_power(FINGERPRINT_BASE, (uint64_t)1 << (level - 1));
    memset(d->sums, 0, terms * sizeof *d->sums);
    unsigned tasks_a_thread = d->tree.n >> level >= SHARED_NODES ? 1 : UINT_MAX;
    TRY(work_with_scratch(
        d->work, &(scratch_job){BUF_COUNT(node, &d->found), terms * sizeof *d->sums, tasks_a_thread,
                                sum_known, join_known, &(level_sum){d, level, shift, terms}}));
    cursor signed_sums = cursor_on(cursor_take(&d->values, 8 * level_terms(&d->tree, level)));
    for (size_t k = 0; k < terms; k++) {
        uint64_t sum = cursor_u64(&signed_sums);
        d->sums[k] = wide ? sum ^ d->sums[k] : mod_sub(mod_reduce(sum), d->sums[k]);
    }
    if (!wide) {
        memset(d->solved, 1, count);
        return power_sums_solve(d->indices, d->sums, count, d->left);
    }
    return code_solve(&(erasures){&d->tree.shape.code, USE_HINTS + level, sizeof *d->sums, d->sums,
                                  d->indices, count, d->left, d->solved},
                      d->work);
}

/* A node whose fingerprint is not known may still give its left child. So what one level leaves
 * open does not spread: it ends as a block or two that have no place. */
static mlss_status split_missing(descent *d, unsigned level) {
    const node *missing = BUF_ITEMS(node, &d->missing);
    size_t count = BUF_COUNT(node, &d->missing);
    for (size_t k = 0; k < count; k++) {
        d->indices[k] = missing[k].j >> level;
    }
    TRY(solve_left_children(d, level, count));
    uint32_t half = (uint32_t)1 << (level - 1);
    for (size_t k = 0; k < count; k++) {
        uint64_t left = d->solved[k] ? mod_reduce(d->left[k]) : NO_FINGERPRINT;
        seek_later(d, missing[k].j, level - 1, left);
        if (missing[k].count > half) {
            uint64_t shift = mod_power(FINGERPRINT_BASE, missing[k].count - half);
            bool known = left != NO_FINGERPRINT && missing[k].fingerprint != NO_FINGERPRINT;
            seek_later(d, missing[k].j + half, level - 1,
                       known ? mod_sub(missing[k].fingerprint, mod_mul(left, shift))
                             : NO_FINGERPRINT);
        }
    }
    return MLSS_OK;
}

/* This tells an input that was cut short from one that lost a run just before its end. */
static void place_ends(const descent *d, const sequences *s, uint32_t *place) {
    for (size_t end = 0; end < 2 && s->m > 0; end++) {
        size_t j = end * (s->n - 1);
        size_t i = end * (s->m - 1);
        if (place[j] == UNPLACED &&
            leaf_fingerprint(seen_as(s, j, i), d->tree.shape.bits) == d->tree.ends[end]) {
            place[j] = (uint32_t)i;
        }
    }
}

static mlss_status descend(descent *d, const sequences *s, bool in_place, uint32_t *place) {
    size_t most = is_wide(&d->tree) ? level_terms(&d->tree, 0) : d->tree.shape.capacity;
    d->sums = array_new(d->tree.top > 0 ? most : 0, sizeof *d->sums);
    d->left = array_new(MIN(most, s->n), sizeof *d->left);
    d->indices = array_new(MIN(most, s->n), sizeof *d->indices);
    d->solved = array_new(MIN(most, s->n), 1);
    if (d->sums == NULL || d->left == NULL || d->indices == NULL || d->solved == NULL) {
        return fail_memory();
    }
    TRY(seeker_open(&d->seeker, s, &d->tree, in_place, d->work, place));
    unsigned level = d->tree.top;
    for (uint64_t k = 0; k < level_nodes(s->n, level); k++) {
        seek_later(d, k << level, level, mod_reduce(cursor_u64(&d->values)));
    }
    work_begin(d->work, (uint64_t)level * s->m * sizeof(uint64_t));
    TRY(seek_level(d, level));
    for (; level > 0 && d->missing.size > 0; level--) {
        if (BUF_COUNT(node, &d->missing) > most) {
            place_ends(d, s, place);
            return MLSS_OK;
        }
        TRY(split_missing(d, level));
        TRY(seek_level(d, level - 1));
        TRY(work_advance(d->work, s->m * sizeof(uint64_t)));
    }
    for (size_t k = 0; k < BUF_COUNT(node, &d->missing); k++) {
        const node *x = &BUF_ITEMS(node, &d->missing)[k];
        place[x->j] = x->fingerprint != NO_FINGERPRINT ? ABSENT : UNPLACED;
    }
    return MLSS_OK;
}

mlss_status hints_place(span hints, unsigned how, const sequences *s, work *w, uint32_t *place) {
    descent d = {.work = w};
    if (!hint_tree_read(hints, how & HINTS_WIDE, s->n, &d.tree)) {
        return fail(MLSS_E_FORMAT, "the signature's hints are malformed");
    }
    d.values = cursor_on(d.tree.values);
    mlss_status status = descend(&d, s, how & HINTS_IN_PLACE, place);
    seeker_close(&d.seeker);
    buf_free(&d.found);
    buf_free(&d.sought);
    buf_free(&d.missing);
    free(d.sums);
    free(d.left);
    free(d.indices);
    free(d.solved);
    return status;
}
