/* The table of constructions, and the choice among them. */
#include "cff/construction.h"

static const struct {
    const cff_kind *kind;
    bool competes; /* for "best". pps and pr never have fewer rows than rs. */
} table[] = {
    {&cff_identity, true}, {&cff_sperner, true}, {&cff_pps, false},     {&cff_pr, false},
    {&cff_rs, true},       {&cff_steiner, true}, {&cff_rs_extra, true}, {&cff_rs_nested, true},
};

#define FEWEST_TO_LIGHTEN 50000
#define MOST_LIGHT_ROWS 1792 /* 56 KiB */

const char cff_quickest[] = "best";

static const char *const choosers[] = {"best", "paper"};

const char *mlss_cff_construction(size_t index) {
    if (index < COUNT_OF(choosers)) {
        return choosers[index];
    }
    index -= COUNT_OF(choosers);
    return index < COUNT_OF(table) ? table[index].kind->name : NULL;
}

static const cff_kind *construction_with_id(uint64_t id) {
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (table[i].kind->id == id) {
            return table[i].kind;
        }
    }
    return NULL;
}

static const cff_kind *construction_named(const char *name) {
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (strcmp(table[i].kind->name, name) == 0) {
            return table[i].kind;
        }
    }
    return NULL;
}

static void plan_best(uint64_t n, uint64_t d, cff_recipe *best) {
    *best = (cff_recipe){0};
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        cff_recipe candidate;
        if (table[i].competes && recipe_try(table[i].kind, n, d, &candidate)) {
            if (candidate.kind == &cff_sperner) {
                sperner_lighten(&candidate);
            }
            recipe_keep_better(best, &candidate);
        }
    }
}

/* The ranges of the paper's Proposition 2, for n > d. */
static const cff_kind *paper_choice(uint64_t n, uint64_t d) {
    if (d == 1) {
        return &cff_sperner;
    }
    if (capped_power(d + 1, 2) >= n) {
        return &cff_identity;
    }
    /* d < sqrt(n) / ln n, squared, with 26 bits after the point in ln n and 30 in the squares. */
    const uint64_t ln_2 = 2977044472; /* times 2^32 */
    uint64_t ln_n = (fixed_log2(n) >> (LOG_FRACTION_BITS - 26)) * ln_2 >> 32;
    return capped_power(d * ln_n >> 11, 2) < n << 30 ? &cff_pr : &cff_pps;
}

static mlss_status unknown_name(const char *name) {
    set_error("unknown construction \"%.64s\"; choose one of: %s", name, mlss_cff_construction(0));
    for (size_t i = 1; mlss_cff_construction(i) != NULL; i++) {
        set_error("%s, %s", mlss_last_error(), mlss_cff_construction(i));
    }
    return MLSS_E_USAGE;
}

mlss_status recipe_plan(uint64_t n, uint64_t d, const char *name, cff_recipe *r) {
    bool best = name == NULL || strcmp(name, "best") == 0;
    bool paper = !best && strcmp(name, "paper") == 0;
    const cff_kind *kind = best || paper ? NULL : construction_named(name);
    if (!best && !paper && kind == NULL) {
        return unknown_name(name);
    }
    if (d == 0) {
        return fail(MLSS_E_USAGE, "d must be at least 1");
    }
    if (n > MAX_COLUMNS) {
        return fail(MLSS_E_LIMIT, "n = %" PRIu64 " is past the limit of 2^32 blocks", n);
    }
    if (n <= d) {
        kind = &cff_identity;
    } else if (paper) {
        kind = paper_choice(n, d);
    } else if (best) {
        plan_best(n, d, r);
        if (name == cff_quickest && n >= FEWEST_TO_LIGHTEN) {
            rs_lighten(r, MOST_LIGHT_ROWS);
        }
        return MLSS_OK;
    }
    if (!recipe_try(kind, n, d, r)) {
        return fail(kind->refusal,
                    "%s cannot do d = %" PRIu64 " with n = %" PRIu64
                    ": it needs %s; use the construction best",
                    kind->name, d, n, kind->needs);
    }
    return MLSS_OK;
}

mlss_status recipe_parse(uint64_t n, uint64_t d, span bytes, cff_recipe *r) {
    if (n > MAX_COLUMNS || d == 0) {
        return fail(MLSS_E_FORMAT, "a matrix needs n of at most 2^32 and d of at least 1");
    }
    *r = (cff_recipe){.n = n, .d = d};
    cursor in = cursor_on(bytes);
    uint64_t id = cursor_varint(&in);
    r->kind = construction_with_id(id);
    mlss_status status = r->kind != NULL
                             ? r->kind->read(r, &in)
                             : fail(MLSS_E_UNSUPPORTED,
                                    "the matrix has construction number %" PRIu64
                                    ", which this version of mlss does not know; use a newer one",
                                    id);
    /* Any other complaint about numbers that could not be read would mislead. */
    if (in.failed || (status == MLSS_OK && !cursor_done(&in))) {
        return recipe_malformed();
    }
    return status;
}
