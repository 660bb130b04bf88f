/* A matrix's life: planned or read, built, walked layer by layer, and freed. */
#include "cff/construction.h"

#include <stdlib.h>

static void set_shape(const cff_recipe *r, mlss_cff_shape *shape) {
    *shape = (mlss_cff_shape){r->n, r->d, r->t, r->w, r->kind->name, ""};
    if (r->kind->describe != NULL) {
        r->kind->describe(r, shape->parameters, sizeof shape->parameters);
    }
}

mlss_status cff_plan(uint64_t n, uint64_t d, const char *construction, mlss_cff_shape *shape,
                     size_t *recipe_size) {
    cff_recipe r;
    TRY(recipe_plan(n, d, construction, &r));
    set_shape(&r, shape);
    *recipe_size = recipe_length(&r);
    return MLSS_OK;
}

mlss_status mlss_cff_plan(uint64_t n, uint64_t d, const char *construction, mlss_cff_shape *shape) {
    size_t recipe_size;
    return cff_plan(n, d, construction, shape, &recipe_size);
}

static mlss_status build(const cff_recipe *r, mlss_cff **result) {
    mlss_cff *cff = array_new(1, sizeof *cff);
    if (cff == NULL) {
        return fail_memory();
    }
    cff->recipe = *r;
    set_shape(r, &cff->shape);
    mlss_status status = r->kind->build != NULL ? r->kind->build(cff) : MLSS_OK;
    if (status != MLSS_OK) {
        mlss_cff_free(cff);
        return status;
    }
    *result = cff;
    return MLSS_OK;
}

mlss_status mlss_cff_new(uint64_t n, uint64_t d, const char *construction, mlss_cff **cff) {
    *cff = NULL;
    cff_recipe r;
    TRY(recipe_plan(n, d, construction, &r));
    return build(&r, cff);
}

mlss_status cff_read(uint64_t n, uint64_t d, uint64_t t, span recipe, mlss_cff **cff) {
    *cff = NULL;
    cff_recipe r;
    TRY(recipe_parse(n, d, recipe, &r));
    if (r.t != t) {
        return fail(MLSS_E_FORMAT,
                    "the matrix's recipe (%s) has %" PRIu64 " rows, but there are %" PRIu64
                    " tests",
                    r.kind->name, r.t, t);
    }
    return build(&r, cff);
}

void cff_write(const mlss_cff *cff, buf *out) {
    recipe_numbers numbers;
    recipe_to_numbers(&cff->recipe, &numbers);
    recipe_numbers_write(&numbers, out);
    buf_span(out, buf_view(&cff->generator));
}

void mlss_cff_free(mlss_cff *cff) {
    if (cff != NULL) {
        field_free(&cff->field);
        buf_free(&cff->generator);
        free(cff->inner_rows);
        free(cff);
    }
}

const mlss_cff_shape *cff_shape(const mlss_cff *cff) {
    return &cff->shape;
}

bool cff_is_identity(const mlss_cff *cff) {
    return cff->recipe.kind == &cff_identity;
}

uint32_t cff_layer_count(const mlss_cff *cff) {
    return cff->recipe.kind->layer != NULL ? cff->recipe.m : 1;
}

cff_layer cff_layer_at(const mlss_cff *cff, uint32_t layer) {
    const cff_recipe *r = &cff->recipe;
    return r->kind->layer != NULL ? r->kind->layer(r, layer)
                                  : (cff_layer){0, r->t, r->weight, r->kind == &cff_identity};
}

size_t cff_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                cff_one *ones) {
    return count > 0 ? cff->recipe.kind->ones(cff, layer, first, count, ones) : 0;
}
