/* Using hints. Nodes that are found give their children away. The sums then give the children of
 * those that are not, and the search goes on one level down. */
#include "locate/hints_seek.h"

#include <stdlib.h>

#define STEP_NODES 768

typedef struct descent {
    hint_tree tree;
    cursor values;
    seeker seeker;
    buf found;   /* node: of all levels so far */
    buf sought;  /* node: of this level */
    buf missing; /* node: those of them that were not found */
    uint64_t *sums, *left;
    uint32_t *indices;
} descent;

static void seek_later(descent *d, uint64_t j, unsigned level, uint64_t fingerprint) {
    node x = {.j = (uint32_t)j,
              .count = (uint32_t)MIN((uint64_t)1 << level, d->tree.n - j),
              .fingerprint = fingerprint,
              .found = UNPLACED};
    buf_add(&d->sought, &x, sizeof x);
}

/* Above the leaves a few misses cost nothing: the sums give their children. */
static mlss_status seek_level(descent *d, unsigned level) {
    TRY(buf_status(&d->sought));
    node *nodes = BUF_ITEMS(node, &d->sought);
    size_t count = BUF_COUNT(node, &d->sought);
    TRY(seek_nodes(&d->seeker, nodes, count, level > 0 ? d->tree.capacity / 3 : 0));
    d->missing.size = 0;
    for (size_t k = 0; k < count; k++) {
        buf_add(nodes[k].found != UNPLACED ? &d->found : &d->missing, &nodes[k], sizeof(node));
    }
    d->sought.size = 0;
    TRY(buf_status(&d->found));
    return buf_status(&d->missing);
}

/* Adds up the left children of the nodes of `level` that lie within a found node. */
static void sum_known(descent *d, const node *x, unsigned level, size_t terms) {
    size_t half = (size_t)1 << (level - 1);
    uint64_t shift = mod_power(FINGERPRINT_BASE, half);
    uint64_t left[STEP_NODES];
    for (size_t at = 0; at < x->count;) {
        uint64_t first = (x->j + at) >> level;
        size_t count = 0;
        for (; count < STEP_NODES && at < x->count; at += 2 * half) {
            size_t length = MIN(half, x->count - at);
            left[count++] =
                seeker_fingerprint(&d->seeker, x->j + at, x->found + at, length,
                                   length == half ? shift : mod_power(FINGERPRINT_BASE, length));
        }
        power_sums_add(left, count, first, d->sums, terms);
    }
}

static mlss_status split_missing(descent *d, unsigned level) {
    const node *missing = BUF_ITEMS(node, &d->missing);
    size_t count = BUF_COUNT(node, &d->missing);
    memset(d->sums, 0, count * sizeof *d->sums);
    for (size_t k = 0; k < BUF_COUNT(node, &d->found); k++) {
        sum_known(d, &BUF_ITEMS(node, &d->found)[k], level, count);
    }
    cursor signed_sums = cursor_on(cursor_take(&d->values, 8 * level_terms(&d->tree, level)));
    for (size_t k = 0; k < count; k++) {
        d->sums[k] = mod_sub(mod_reduce(cursor_u64(&signed_sums)), d->sums[k]);
        d->indices[k] = missing[k].j >> level;
    }
    TRY(power_sums_solve(d->indices, d->sums, count, d->left));
    uint32_t half = (uint32_t)1 << (level - 1);
    for (size_t k = 0; k < count; k++) {
        seek_later(d, missing[k].j, level - 1, d->left[k]);
        if (missing[k].count > half) {
            uint64_t shift = mod_power(FINGERPRINT_BASE, missing[k].count - half);
            seek_later(d, missing[k].j + half, level - 1,
                       mod_sub(missing[k].fingerprint, mod_mul(d->left[k], shift)));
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
            leaf_fingerprint(seen_as(s, j, i), d->tree.bits) == d->tree.ends[end]) {
            place[j] = (uint32_t)i;
        }
    }
}

static mlss_status descend(descent *d, const sequences *s, work *w, uint32_t *place) {
    d->sums = array_new(d->tree.capacity, sizeof *d->sums);
    d->left = array_new(d->tree.capacity, sizeof *d->left);
    d->indices = array_new(d->tree.capacity, sizeof *d->indices);
    if (d->sums == NULL || d->left == NULL || d->indices == NULL) {
        return fail_memory();
    }
    TRY(seeker_open(&d->seeker, s, &d->tree, place));
    unsigned level = d->tree.top;
    for (uint64_t k = 0; k < level_nodes(s->n, level); k++) {
        seek_later(d, k << level, level, mod_reduce(cursor_u64(&d->values)));
    }
    work_begin(w, (uint64_t)level * s->m * sizeof(uint64_t));
    TRY(seek_level(d, level));
    for (; level > 0 && d->missing.size > 0; level--) {
        if (BUF_COUNT(node, &d->missing) > d->tree.capacity) {
            place_ends(d, s, place);
            return MLSS_OK;
        }
        TRY(split_missing(d, level));
        TRY(seek_level(d, level - 1));
        TRY(work_advance(w, s->m * sizeof(uint64_t)));
    }
    for (size_t k = 0; k < BUF_COUNT(node, &d->missing); k++) {
        place[BUF_ITEMS(node, &d->missing)[k].j] = ABSENT;
    }
    return MLSS_OK;
}

mlss_status hints_place(span hints, const sequences *s, work *w, uint32_t *place) {
    descent d = {0};
    if (!hint_tree_read(hints, s->n, &d.tree)) {
        return fail(MLSS_E_FORMAT, "the signature's hints are malformed");
    }
    d.values = cursor_on(d.tree.values);
    mlss_status status = descend(&d, s, w, place);
    seeker_close(&d.seeker);
    buf_free(&d.found);
    buf_free(&d.sought);
    buf_free(&d.missing);
    free(d.sums);
    free(d.left);
    free(d.indices);
    return status;
}
