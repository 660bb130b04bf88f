/* A Reed-Solomon code with each symbol written as a column of a smaller d-cover-free family, in
 * place of q rows with a single one. At some point a column's symbol differs from those of d
 * others, and there the inner family keeps it uncovered. */
#include "cff/construction.h"

#include <stdlib.h>

/* The inner family is held as a table, which these keep within 512 KiB. */
#define MAX_SYMBOLS 4096
#define MAX_INNER_WEIGHT 64

/* No nesting inside: that bounds the depth, and up to n = 2^32 it would not pay. */
static const cff_kind *const inner_kinds[] = {&cff_sperner, &cff_steiner, &cff_rs, &cff_rs_extra};

static bool inner_fits(const cff_recipe *inner) {
    return inner->n <= MAX_SYMBOLS && inner->t < inner->n && inner->weight > 0 &&
           inner->weight <= MAX_INNER_WEIGHT;
}

static void set_inner(cff_recipe *r, const cff_recipe *inner) {
    recipe_to_numbers(inner, &r->inner);
    recipe_set_size(r, r->m * inner->t, r->m * inner->weight);
}

static bool plan_inner(uint32_t q, uint64_t d, cff_recipe *best) {
    *best = (cff_recipe){0};
    /* With so few symbols, none of them has fewer than q rows. */
    if (q > MAX_SYMBOLS || q <= d * (d + 1)) {
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(inner_kinds); i++) {
        cff_recipe inner;
        if (recipe_try(inner_kinds[i], q, d, &inner) && inner_fits(&inner)) {
            recipe_keep_better(best, &inner);
        }
    }
    return best->t > 0;
}

static bool nested_plan(cff_recipe *r) {
    cff_recipe candidate = *r;
    for (uint32_t k = 2; k <= MAX_DIGITS && rs_choose_code(&candidate, k); k++) {
        cff_recipe inner;
        if (plan_inner(candidate.q, r->d, &inner)) {
            set_inner(&candidate, &inner);
            recipe_keep_better(r, &candidate);
        }
        /* From here on n no longer sets q, and both m and q only grow. */
        if (capped_power(candidate.m - 1, k) >= r->n) {
            break;
        }
    }
    if (r->t > 0) {
        rs_choose_radices(r);
    }
    return r->t > 0;
}

static const cff_kind *inner_with_id(uint64_t id) {
    for (size_t i = 0; i < COUNT_OF(inner_kinds); i++) {
        if (inner_kinds[i]->id == id) {
            return inner_kinds[i];
        }
    }
    return NULL;
}

static mlss_status nested_read(cff_recipe *r, cursor *in) {
    TRY(cff_rs.read(r, in));
    cff_recipe inner = {.n = r->q, .d = r->d};
    inner.kind = inner_with_id(cursor_varint(in));
    if (inner.kind == NULL) {
        return recipe_malformed();
    }
    if (inner.kind->read(&inner, in) != MLSS_OK) {
        return fail(MLSS_E_FORMAT, "inside rs-nested, %s", mlss_last_error());
    }
    if (!inner_fits(&inner)) {
        return recipe_malformed();
    }
    set_inner(r, &inner);
    return MLSS_OK;
}

static void nested_write(const cff_recipe *r, recipe_numbers *out) {
    cff_rs.write(r, out);
    for (uint32_t i = 0; i < r->inner.count; i++) {
        recipe_put(out, r->inner.at[i]);
    }
}

static void nested_describe(const cff_recipe *r, char *text, size_t size) {
    code_describe(r, text, size);
    size_t used = strlen(text);
    (void)snprintf(text + used, size - used, " inner=%s/%" PRIu64,
                   inner_with_id(r->inner.at[0])->name, r->t / r->m);
}

static void list_rows(const mlss_cff *inner, uint16_t *rows) {
    for (uint64_t symbol = 0; symbol < inner->recipe.n; symbol++) {
        for (uint32_t layer = 0; layer < cff_layer_count(inner); layer++) {
            cff_one ones[MAX_INNER_WEIGHT];
            size_t count = cff_ones(inner, layer, symbol, 1, ones);
            for (size_t i = 0; i < count; i++) {
                *rows++ = (uint16_t)(cff_layer_at(inner, layer).first_row + ones[i].row);
            }
        }
    }
}

static mlss_status nested_build(mlss_cff *cff) {
    const cff_recipe *r = &cff->recipe;
    cff_layer layer = code_layer(r, 0);
    TRY(rs_build(cff));
    cff->inner_rows = array_new((uint64_t)r->q * layer.weight, sizeof *cff->inner_rows);
    if (cff->inner_rows == NULL) {
        return fail_memory();
    }
    buf bytes = {0};
    mlss_cff *inner = NULL;
    recipe_numbers_write(&r->inner, &bytes);
    mlss_status status = buf_status(&bytes);
    if (status == MLSS_OK) {
        status = cff_read(r->q, r->d, layer.rows, buf_view(&bytes), &inner);
    }
    if (status == MLSS_OK) {
        list_rows(inner, cff->inner_rows);
    }
    mlss_cff_free(inner);
    buf_free(&bytes);
    return status;
}

static size_t nested_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                          cff_one *ones) {
    size_t weight = cff->recipe.weight / cff->recipe.m;
    /* The symbols go at the end of the room, so none is overwritten before it is read. */
    cff_one *symbols = ones + count * (weight - 1);
    rs_ones(cff, layer, first, count, symbols);
    for (uint32_t j = 0; j < count; j++) {
        const uint16_t *rows = cff->inner_rows + symbols[j].row * weight;
        for (size_t i = 0; i < weight; i++) {
            *ones++ = (cff_one){rows[i], j};
        }
    }
    return count * weight;
}

const cff_kind cff_rs_nested = {
    .name = "rs-nested",
    .id = 8,
    .plan = nested_plan,
    .refusal = MLSS_E_USAGE,
    .needs = "a field of q <= 4096 symbols that fewer than q rows can code, so a larger n or a "
             "smaller d",
    .read = nested_read,
    .write = nested_write,
    .describe = nested_describe,
    .build = nested_build,
    .layer = code_layer,
    .ones = nested_ones,
};
