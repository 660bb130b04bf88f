/* Reed-Solomon codes (Kautz and Singleton). A column is a polynomial f of degree below k, and has a
 * one in row f(x) of the layer of each point x. Two columns agree at k - 1 points at most, so
 * m > d(k - 1) points make the family d-cover-free.
 *
 * The code is systematic: a column's digits are f(0) to f(k - 1). Those layers need only as many
 * rows as their radix, and they confine a run of damaged columns.
 */
#include "cff/construction.h"

static void set_size(cff_recipe *r) {
    uint64_t t = (uint64_t)(r->m - r->k) * r->q;
    for (uint32_t i = 0; i < r->k; i++) {
        t += r->radix[i];
    }
    recipe_set_size(r, t, r->m);
}

bool rs_choose_code(cff_recipe *r, uint32_t k) {
    uint64_t agreements = r->d * (k - 1);
    uint64_t root = root_up(r->n, k);
    r->q = field_size_from(MAX(MAX(agreements, k), root));
    r->k = k;
    r->m = (uint32_t)agreements + 1;
    return r->q != 0;
}

/* The product of `count` radices that add up to `sum` and are as even as can be. */
static uint64_t even_product(uint32_t sum, uint32_t count) {
    uint32_t larger = sum % count;
    return capped_product(capped_power(sum / count + 1, larger),
                          capped_power(sum / count, count - larger));
}

/* The top digit's rows are ranges of columns, and a file cut short loses one, so the top radix is
 * as near q as it may be. Past twice the next step of the lower radices, that step would free more
 * rows than it takes, and t would fall as n grows. */
void rs_choose_radices(cff_recipe *r) {
    uint32_t lower = r->k - 1;
    uint32_t sum = lower;
    for (uint32_t enough = lower * r->q; sum < enough;) {
        uint32_t middle = (sum + enough) / 2;
        uint32_t top = MIN(r->q, 2 * (middle / lower + 1));
        if (capped_product(even_product(middle, lower), top) >= r->n) {
            enough = middle;
        } else {
            sum = middle + 1;
        }
    }
    for (uint32_t i = 0; i < lower; i++) {
        r->radix[i] = sum / lower + (i < sum % lower);
    }
    r->radix[lower] = (uint32_t)divide_up(r->n, even_product(sum, lower));
}

static bool rs_plan(cff_recipe *r) {
    cff_recipe candidate = *r;
    for (uint32_t k = 2; k <= MAX_DIGITS && rs_choose_code(&candidate, k); k++) {
        /* The other layers have q >= m - 1 rows each, and this bound only grows with k. */
        if (r->t > 0 && (uint64_t)(candidate.m - k) * (candidate.m - 1) + 2 * k > r->t) {
            break;
        }
        rs_choose_radices(&candidate);
        set_size(&candidate);
        recipe_keep_better(r, &candidate);
    }
    return r->t > 0;
}

void rs_lighten(cff_recipe *best, uint64_t most_rows) {
    cff_recipe candidate = {.kind = &cff_rs, .n = best->n, .d = best->d};
    for (uint32_t k = 2;
         k <= MAX_DIGITS && rs_choose_code(&candidate, k) && candidate.m < best->weight; k++) {
        rs_choose_radices(&candidate);
        set_size(&candidate);
        *best = candidate.t <= most_rows ? candidate : *best;
    }
}

mlss_status rs_read_code(cff_recipe *r, cursor *in) {
    r->q = recipe_get_field(in);
    r->k = recipe_get(in, 2, MIN(r->q, MAX_DIGITS));
    r->m = recipe_get(in, r->k, r->q + 1);
    return capped_product(r->d, r->k - 1) < r->m ? MLSS_OK : recipe_not_cover_free(r);
}

static mlss_status rs_read(cff_recipe *r, cursor *in) {
    TRY(rs_read_code(r, in));
    for (uint32_t i = 0; i < r->k; i++) {
        r->radix[i] = recipe_get(in, 1, r->q);
    }
    set_size(r);
    return code_holds_columns(r) ? MLSS_OK : recipe_not_cover_free(r);
}

void rs_write_code(const cff_recipe *r, recipe_numbers *out) {
    recipe_put(out, r->q);
    recipe_put(out, r->k);
    recipe_put(out, r->m);
}

static void rs_write(const cff_recipe *r, recipe_numbers *out) {
    rs_write_code(r, out);
    for (uint32_t i = 0; i < r->k; i++) {
        recipe_put(out, r->radix[i]);
    }
}

mlss_status rs_build(mlss_cff *cff) {
    const field *f = &cff->field;
    TRY(field_init(&cff->field, cff->recipe.q));
    for (uint32_t i = 0; i < cff->recipe.k; i++) {
        cff->barycentric[i] = 1;
        for (uint32_t j = 0; j < cff->recipe.k; j++) {
            if (j != i) {
                cff->barycentric[i] = field_divide(f, cff->barycentric[i], field_subtract(f, i, j));
            }
        }
    }
    return MLSS_OK;
}

static cff_layer rs_layer(const cff_recipe *r, uint32_t layer) {
    if (layer >= r->k) {
        return (cff_layer){r->t - (uint64_t)(r->m - layer) * r->q, r->q, 1, 0};
    }
    uint64_t first_row = 0;
    uint64_t run = 1;
    for (uint32_t i = 0; i < layer; i++) {
        first_row += r->radix[i];
        run = capped_product(run, r->radix[i]);
    }
    bool in_runs = layer == r->k - 1 && divide_up(r->n, run) == r->radix[layer];
    return (cff_layer){first_row, r->radix[layer], 1, in_runs ? MIN(run, r->n) : 0};
}

/* Lagrange's coefficients, which give f(x) from f(0) to f(k - 1), for k <= x < q. */
static void interpolate_at(const mlss_cff *cff, uint32_t x, uint32_t *coefficient) {
    const field *f = &cff->field;
    uint32_t product = 1;
    for (uint32_t i = 0; i < cff->recipe.k; i++) {
        uint32_t distance = field_subtract(f, x, i);
        coefficient[i] = field_divide(f, cff->barycentric[i], distance);
        product = field_multiply(f, product, distance);
    }
    for (uint32_t i = 0; i < cff->recipe.k; i++) {
        coefficient[i] = field_multiply(f, coefficient[i], product);
    }
}

size_t rs_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count, cff_one *ones) {
    uint32_t coefficient[MAX_DIGITS] = {0};
    if (layer < cff->recipe.k) {
        coefficient[layer] = 1;
    } else if (layer < cff->recipe.q) {
        interpolate_at(cff, layer, coefficient);
    } else {
        /* At infinity, f is its coefficient of x^(k - 1). */
        memcpy(coefficient, cff->barycentric, sizeof coefficient);
    }
    code_symbols(cff, coefficient, first, count, ones);
    return count;
}

const cff_kind cff_rs = {
    .name = "rs",
    .id = 5,
    .plan = rs_plan,
    .refusal = MLSS_E_LIMIT,
    .needs = "a field of at least d elements, and the largest has 65536",
    .read = rs_read,
    .write = rs_write,
    .describe = code_describe,
    .build = rs_build,
    .layer = rs_layer,
    .ones = rs_ones,
};
