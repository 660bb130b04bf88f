/* What a construction provides, and what the constructions share. docs/format/cff.md has the
 * exact matrices. */
#ifndef MLSS_CFF_CONSTRUCTION_H
#define MLSS_CFF_CONSTRUCTION_H

#include "cff/cff.h"
#include "cff/field.h"
#include "cff/integer.h"

#include <inttypes.h>
#include <stdio.h>

#define MAX_COLUMNS ((uint64_t)1 << 32)
#define MAX_DIGITS 32

typedef struct cff_kind cff_kind;

/* The varints of a recipe. The longest is a Reed-Solomon code with another inside it. */
typedef struct recipe_numbers {
    uint32_t count;
    uint32_t at[2 * (4 + MAX_DIGITS)];
} recipe_numbers;

/* All that defines a matrix. It owns nothing, so planning needs no allocation. */
typedef struct cff_recipe {
    const cff_kind *kind;
    uint64_t n, d, t, w;
    uint32_t weight; /* of every column, or 0 if they differ */

    /* A linear code over GF(q), of dimension k and length m. A column's number, written in these
     * radices from the lowest digit up, is its message. */
    uint32_t q, k, m;
    uint32_t radix[MAX_DIGITS];

    span generator;       /* pr: its size, and from cff_read until the build also its bytes */
    recipe_numbers inner; /* rs-nested */
} cff_recipe;

struct mlss_cff {
    cff_recipe recipe;
    mlss_cff_shape shape;
    field field;
    uint32_t barycentric[MAX_DIGITS]; /* rs: 1 / the product of (i - j) over the other j < k */
    buf generator;                    /* pr: as it stands in the recipe */
    uint16_t *inner_rows;             /* rs-nested: for each symbol, the rows of its ones */
};

struct cff_kind {
    const char *name;
    uint32_t id; /* the first number of the recipe */

    /* Completes a zeroed recipe with kind, n and d set, n > d. If it cannot, `refusal` is the
     * status and `needs` is the reason. */
    bool (*plan)(cff_recipe *r);
    mlss_status refusal;
    const char *needs;

    /* The same from untrusted bytes, and for any n. It leaves the cursor's state to the caller. */
    mlss_status (*read)(cff_recipe *r, cursor *in);

    /* These three may be NULL. */
    void (*write)(const cff_recipe *r, recipe_numbers *out);
    void (*describe)(const cff_recipe *r, char *text, size_t size);
    mlss_status (*build)(mlss_cff *cff);

    /* NULL for a matrix of one layer. Otherwise there are m. */
    cff_layer (*layer)(const cff_recipe *r, uint32_t layer);
    size_t (*ones)(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                   cff_one *ones);
};

extern const cff_kind cff_identity, cff_sperner, cff_pps, cff_pr, cff_rs, cff_steiner, cff_rs_extra,
    cff_rs_nested;

/* ---- plan.c ---- */

mlss_status recipe_plan(uint64_t n, uint64_t d, const char *name, cff_recipe *r);
mlss_status recipe_parse(uint64_t n, uint64_t d, span bytes, cff_recipe *r);

/* ---- recipe.c ---- */

/* Plans `kind` for n > d. */
bool recipe_try(const cff_kind *kind, uint64_t n, uint64_t d, cff_recipe *r);

/* Copies a candidate with a smaller t, or else a smaller w. A `best` with no rows always loses. */
void recipe_keep_better(cff_recipe *best, const cff_recipe *candidate);

static inline void recipe_put(recipe_numbers *out, uint32_t number) {
    out->at[out->count++] = number;
}

void recipe_to_numbers(const cff_recipe *r, recipe_numbers *out);
void recipe_numbers_write(const recipe_numbers *numbers, buf *out);
size_t recipe_length(const cff_recipe *r);

/* Reads a number, and fails the cursor unless it is from `least` to `most`. Then it gives `least`,
 * so that what follows is safe to compute. */
uint32_t recipe_get(cursor *in, uint32_t least, uint32_t most);

/* The same for the size of a field. */
uint32_t recipe_get_field(cursor *in);

mlss_status recipe_malformed(void);
mlss_status recipe_not_cover_free(const cff_recipe *r);

/* Sets t, and gives every column `weight` ones. */
void recipe_set_size(cff_recipe *r, uint64_t t, uint32_t weight);

/* ---- code.c: what pps, pr and the rs family share ---- */

/* Sets every radix to q. */
void code_use_full_radices(cff_recipe *r);

/* Whether the radices can number n columns. */
bool code_holds_columns(const cff_recipe *r);

void code_describe(const cff_recipe *r, char *text, size_t size);

/* A layer of a code whose m layers all look alike. */
cff_layer code_layer(const cff_recipe *r, uint32_t layer);

/* Stores a one for each column, in the row that is the sum of coefficient[i] * digit i. */
void code_symbols(const mlss_cff *cff, const uint32_t *coefficient, uint64_t first, uint32_t count,
                  cff_one *ones);

/* ---- Constructions that others build on ---- */

/* Lowers the weight of a planned Sperner family as far as its t allows. */
void sperner_lighten(cff_recipe *r);

/* Sets k, the fewest points m and the smallest q, or returns false if no field is that large. */
bool rs_choose_code(cff_recipe *r, uint32_t k);
void rs_choose_radices(cff_recipe *r);

/* Takes the code with the fewest ones, if that has fewer than `best` and at most `most_rows`. */
void rs_lighten(cff_recipe *best, uint64_t most_rows);

/* Reads and writes q, k and m, which are checked against d. */
mlss_status rs_read_code(cff_recipe *r, cursor *in);
void rs_write_code(const cff_recipe *r, recipe_numbers *out);

mlss_status rs_build(mlss_cff *cff);
size_t rs_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count, cff_one *ones);

#endif
