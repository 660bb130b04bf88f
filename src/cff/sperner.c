/* Sperner's family, for d = 1: the columns are subsets of one size, in colexicographic order. */
#include "cff/construction.h"

/* 35 rows hold 2^32 columns. Up to this many, no step of choose() overflows. */
#define MAX_ROWS 60

static uint64_t choose(uint32_t from, uint32_t size) {
    uint64_t ways = size <= from;
    for (uint32_t i = 0; i < size && ways > 0; i++) {
        ways = ways * (from - i) / (i + 1);
    }
    return ways;
}

static bool sperner_plan(cff_recipe *r) {
    if (r->d > 1) {
        return false;
    }
    uint32_t t = 2;
    while (choose(t, t / 2) < r->n) {
        t++;
    }
    recipe_set_size(r, t, t / 2);
    return true;
}

void sperner_lighten(cff_recipe *r) {
    while (choose((uint32_t)r->t, r->weight - 1) >= r->n) {
        recipe_set_size(r, r->t, r->weight - 1);
    }
}

static mlss_status sperner_read(cff_recipe *r, cursor *in) {
    uint32_t t = recipe_get(in, 1, MAX_ROWS);
    recipe_set_size(r, t, recipe_get(in, 1, t));
    return r->d == 1 && choose(t, r->weight) >= r->n ? MLSS_OK : recipe_not_cover_free(r);
}

static void sperner_write(const cff_recipe *r, recipe_numbers *out) {
    recipe_put(out, (uint32_t)r->t);
    recipe_put(out, r->weight);
}

static void sperner_describe(const cff_recipe *r, char *text, size_t size) {
    (void)snprintf(text, size, "weight=%" PRIu32, r->weight);
}

/* The subset of a column, with bit i for row i. */
static uint64_t subset_at(const cff_recipe *r, uint64_t column) {
    uint64_t subset = 0;
    uint32_t left = r->weight;
    for (uint32_t row = (uint32_t)r->t; left > 0 && row-- > 0;) {
        uint64_t below = choose(row, left);
        if (column >= below) {
            subset |= (uint64_t)1 << row;
            column -= below;
            left--;
        }
    }
    return subset;
}

/* The next larger number with as many bits set. */
static uint64_t subset_after(uint64_t subset) {
    uint64_t carried = subset + (subset & (0 - subset));
    return carried | (subset ^ carried) >> 2 >> __builtin_ctzll(subset);
}

static size_t sperner_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                           cff_one *ones) {
    (void)layer;
    size_t stored = 0;
    uint64_t subset = subset_at(&cff->recipe, first);
    for (uint32_t j = 0; j < count; j++, subset = subset_after(subset)) {
        for (uint64_t rest = subset; rest != 0; rest &= rest - 1) {
            ones[stored++] = (cff_one){(uint32_t)__builtin_ctzll(rest), j};
        }
    }
    return stored;
}

const cff_kind cff_sperner = {
    .name = "sperner",
    .id = 2,
    .plan = sperner_plan,
    .refusal = MLSS_E_USAGE,
    .needs = "d = 1",
    .read = sperner_read,
    .write = sperner_write,
    .describe = sperner_describe,
    .ones = sperner_ones,
};
