/* Pastuszak, Pieprzyk and Seberry: the blocks fill a q x q grid, and the tests are its columns, its
 * rows, and the letters of d - 1 orthogonal Latin squares. Two blocks share at most one test. */
#include "cff/construction.h"

static void set_grid(cff_recipe *r, uint32_t q, uint32_t m) {
    r->q = q;
    r->k = 2;
    r->m = m;
    code_use_full_radices(r);
    recipe_set_size(r, (uint64_t)m * q, m);
}

static bool pps_plan(cff_recipe *r) {
    uint64_t side = root_up(r->n, 2);
    uint32_t q = field_size_from(MAX(side, r->d));
    if (q == 0) {
        return false;
    }
    set_grid(r, q, (uint32_t)r->d + 1);
    return true;
}

static mlss_status pps_read(cff_recipe *r, cursor *in) {
    uint32_t q = recipe_get_field(in);
    set_grid(r, q, recipe_get(in, 2, q + 1));
    return r->d < r->m && code_holds_columns(r) ? MLSS_OK : recipe_not_cover_free(r);
}

static void pps_write(const cff_recipe *r, recipe_numbers *out) {
    recipe_put(out, r->q);
    recipe_put(out, r->m);
}

static mlss_status pps_build(mlss_cff *cff) {
    return field_init(&cff->field, cff->recipe.q);
}

static size_t pps_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                       cff_one *ones) {
    uint32_t coefficient[2] = {1, 0};
    if (layer > 0) {
        coefficient[0] = layer - 1;
        coefficient[1] = 1;
    }
    code_symbols(cff, coefficient, first, count, ones);
    return count;
}

const cff_kind cff_pps = {
    .name = "pps",
    .id = 3,
    .plan = pps_plan,
    .refusal = MLSS_E_LIMIT,
    .needs = "a field of at least d elements, and the largest has 65536",
    .read = pps_read,
    .write = pps_write,
    .describe = code_describe,
    .build = pps_build,
    .layer = code_layer,
    .ones = pps_ones,
};
