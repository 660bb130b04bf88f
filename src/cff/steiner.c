/* Steiner triple systems, for d <= 2: two columns of three ones share at most one row.
 *
 * Bose's system has t = 3g rows with g odd, and Skolem's has t = 3g + 1 with g even. The rows are
 * three levels of g points, and in Skolem's one more.
 */
#include "cff/construction.h"

#define MAX_ROWS (1u << 18) /* 160,531 rows hold 2^32 columns */

static bool system_exists(uint64_t t) {
    return t % 6 == 1 || t % 6 == 3;
}

static uint64_t triples(uint64_t t) {
    return t * (t - 1) / 6;
}

static bool steiner_plan(cff_recipe *r) {
    if (r->d > 2) {
        return false;
    }
    uint64_t t = root_down(6 * r->n, 2);
    while (!system_exists(t) || triples(t) < r->n) {
        t++;
    }
    recipe_set_size(r, t, 3);
    return true;
}

static mlss_status steiner_read(cff_recipe *r, cursor *in) {
    recipe_set_size(r, recipe_get(in, 3, MAX_ROWS), 3);
    if (!system_exists(r->t)) {
        return recipe_malformed();
    }
    return r->d <= 2 && triples(r->t) >= r->n ? MLSS_OK : recipe_not_cover_free(r);
}

static void steiner_write(const cff_recipe *r, recipe_numbers *out) {
    recipe_put(out, (uint32_t)r->t);
}

static uint32_t point(uint32_t x, uint32_t level) {
    return 3 * x + level % 3;
}

static void set_triple(cff_one *ones, uint32_t column, uint32_t a, uint32_t b, uint32_t c) {
    ones[0] = (cff_one){a, column};
    ones[1] = (cff_one){b, column};
    ones[2] = (cff_one){c, column};
}

/* The triples that come before those of the pairs: Bose has g, and Skolem 2g. */
static void set_leading_triple(uint32_t g, uint32_t index, uint32_t column, cff_one *ones) {
    uint32_t upright = g % 2 == 1 ? g : g / 2;
    if (index < upright) {
        set_triple(ones, column, point(index, 0), point(index, 1), point(index, 2));
    } else {
        uint32_t x = (index - upright) / 3;
        uint32_t level = (index - upright) % 3;
        set_triple(ones, column, point(g / 2 + x, level), point(x, level + 1), 3 * g);
    }
}

/* Three triples for each pair x < y, from the one at `index` on. */
static void set_pair_triples(uint32_t g, uint64_t index, uint32_t from, uint32_t to,
                             cff_one *ones) {
    uint32_t level = (uint32_t)(index % 3);
    uint32_t y = (uint32_t)(root_down(index / 3 * 8 + 1, 2) + 1) / 2;
    uint32_t x = (uint32_t)(index / 3 - (uint64_t)y * (y - 1) / 2);
    for (uint32_t j = from; j < to; j++) {
        uint32_t sum = x + y < g ? x + y : x + y - g;
        uint32_t z = sum / 2 + sum % 2 * ((g + 1) / 2);
        set_triple(ones + (size_t)3 * j, j, point(x, level), point(y, level), point(z, level + 1));
        if (++level == 3) {
            level = 0;
            if (++x == y) {
                x = 0;
                y++;
            }
        }
    }
}

static size_t steiner_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                           cff_one *ones) {
    (void)layer;
    uint32_t g = (uint32_t)cff->recipe.t / 3;
    uint32_t leading = g % 2 == 1 ? g : 2 * g;
    uint32_t j = 0;
    for (; j < count && first + j < leading; j++) {
        set_leading_triple(g, (uint32_t)first + j, j, ones + (size_t)3 * j);
    }
    if (j < count) {
        set_pair_triples(g, first + j - leading, j, count, ones);
    }
    return (size_t)3 * count;
}

const cff_kind cff_steiner = {
    .name = "steiner",
    .id = 6,
    .plan = steiner_plan,
    .refusal = MLSS_E_USAGE,
    .needs = "d of 1 or 2",
    .read = steiner_read,
    .write = steiner_write,
    .ones = steiner_ones,
};
