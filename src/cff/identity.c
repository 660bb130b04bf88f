/* One test for each column: cover-free for every d. */
#include "cff/construction.h"

static bool identity_plan(cff_recipe *r) {
    recipe_set_size(r, r->n, 1);
    return true;
}

static mlss_status identity_read(cff_recipe *r, cursor *in) {
    (void)in;
    recipe_set_size(r, r->n, 1);
    return MLSS_OK;
}

static size_t identity_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                            cff_one *ones) {
    (void)cff;
    (void)layer;
    for (uint32_t j = 0; j < count; j++) {
        ones[j] = (cff_one){(uint32_t)(first + j), j};
    }
    return count;
}

const cff_kind cff_identity = {
    .name = "identity",
    .id = 1,
    .plan = identity_plan,
    .read = identity_read,
    .ones = identity_ones,
};
