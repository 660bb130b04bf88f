/* A full Reed-Solomon code with up to one more column for each point. An extra column has more than
 * d ones, all in its point's layer, where any other column has one at most. And it covers just one
 * point of an ordinary column, which another ordinary column might do as well. */
#include "cff/construction.h"

static uint64_t ordinary_columns(const cff_recipe *r) {
    return capped_power(r->q, r->k);
}

static uint32_t extra_weight(const cff_recipe *r) {
    return MIN(r->q, r->m);
}

/* Needs n > q^k. */
static void set_size(cff_recipe *r) {
    code_use_full_radices(r);
    recipe_set_size(r, (uint64_t)r->m * r->q, r->m);
    if (extra_weight(r) < r->m) {
        r->weight = 0;
        r->w -= r->n - ordinary_columns(r);
    }
}

static bool extra_plan(cff_recipe *r) {
    cff_recipe candidate = *r;
    for (uint32_t k = 2; k <= MAX_DIGITS; k++) {
        uint64_t q = root_down(r->n - 1, k);
        if (q <= r->d || q < k) {
            break;
        }
        /* More points than d needs make room for more columns. */
        uint64_t extra = r->n - capped_power(q, k);
        uint64_t m = MAX(r->d * (k - 1) + 1, extra);
        if (m <= q + 1 && field_exists(q)) {
            candidate.q = (uint32_t)q;
            candidate.k = k;
            candidate.m = (uint32_t)m;
            set_size(&candidate);
            recipe_keep_better(r, &candidate);
        }
    }
    return r->t > 0;
}

static mlss_status extra_read(cff_recipe *r, cursor *in) {
    TRY(rs_read_code(r, in));
    if (r->n <= ordinary_columns(r)) {
        return recipe_malformed();
    }
    if (r->q <= r->d || r->n - ordinary_columns(r) > r->m) {
        return recipe_not_cover_free(r);
    }
    set_size(r);
    return MLSS_OK;
}

/* The extra column that has its ones in a layer, which may be past the last. A failed extra column
 * spoils its whole layer, so the layers that confine runs of damage are used last. */
static uint64_t extra_column(const cff_recipe *r, uint32_t layer) {
    return ordinary_columns(r) + (layer >= r->k ? r->m - 1 - layer : r->m - r->k + layer);
}

static cff_layer extra_layer(const cff_recipe *r, uint32_t layer) {
    uint32_t weight = extra_column(r, layer) < r->n ? extra_weight(r) : 1;
    return (cff_layer){(uint64_t)layer * r->q, r->q, weight, 0};
}

static size_t extra_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                         cff_one *ones) {
    const cff_recipe *r = &cff->recipe;
    uint64_t ordinary = ordinary_columns(r);
    size_t stored = 0;
    if (first < ordinary) {
        stored = rs_ones(cff, layer, first, (uint32_t)MIN(count, ordinary - first), ones);
    }
    uint64_t column = extra_column(r, layer);
    if (column >= first && column - first < count) {
        for (uint32_t row = 0; row < extra_weight(r); row++) {
            ones[stored++] = (cff_one){row, (uint32_t)(column - first)};
        }
    }
    return stored;
}

const cff_kind cff_rs_extra = {
    .name = "rs-extra",
    .id = 7,
    .plan = extra_plan,
    .refusal = MLSS_E_USAGE,
    .needs = "n just past q^k, by at most q + 1, for a prime power q > d with q >= d(k - 1)",
    .read = extra_read,
    .write = rs_write_code,
    .describe = code_describe,
    .build = rs_build,
    .layer = extra_layer,
    .ones = extra_ones,
};
