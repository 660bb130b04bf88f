/* Cover-free families inside the library: pure combinatorics, in integers only.
 *
 * A matrix is never held as t x n cells. Its rows fall into layers, and the ones of a layer are
 * generated for a range of columns at a time.
 */
#ifndef MLSS_CFF_CFF_H
#define MLSS_CFF_CFF_H

#include "base/bytes.h"

#include <mlss/cff.h>

/* In place of a construction's name, and known by its address: "best", but for a large n it gives
 * up some size for fewer ones, since the time to hash goes with those. */
extern const char cff_quickest[];

/* mlss_cff_plan, which also says how many bytes cff_write would append. */
mlss_status cff_plan(uint64_t n, uint64_t d, const char *construction, mlss_cff_shape *shape,
                     size_t *recipe_size);

const mlss_cff_shape *cff_shape(const mlss_cff *cff);

/* Whether test i holds block i alone. */
bool cff_is_identity(const mlss_cff *cff);

static inline bool cff_shape_is_identity(const mlss_cff_shape *shape) {
    return strcmp(shape->construction, "identity") == 0;
}

/* Appends the recipe: the construction and its parameters, but not n or d. */
void cff_write(const mlss_cff *cff, buf *out);

/* Builds the matrix of a recipe. Whatever the bytes, it is quick, and it fails unless the matrix
 * is d-cover-free on n columns and has exactly t rows. */
mlss_status cff_read(uint64_t n, uint64_t d, uint64_t t, span recipe, mlss_cff **cff);

/* Layers are consecutive ranges of rows, and together hold them all. */
typedef struct cff_layer {
    uint64_t first_row, rows;
    uint32_t weight; /* no column has more ones in this layer */
    uint64_t run;    /* unless 0, each row holds the next so many columns, and the last the rest */
} cff_layer;

uint32_t cff_layer_count(const mlss_cff *cff);
cff_layer cff_layer_at(const mlss_cff *cff, uint32_t layer);

typedef struct cff_one {
    uint32_t row;    /* counted from the layer's first row */
    uint32_t column; /* counted from `first` */
} cff_one;

/* Stores the layer's ones in `count` columns from `first` on, in order of column, and returns how
 * many. `ones` has room for count * weight. Threads may call it at once. */
size_t cff_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count, cff_one *ones);

/* Given the n flags of mlss_cff_decode, stores n more: 1 for a suspect that is the only one in
 * some row, and so is certainly defective. */
mlss_status cff_isolate(const mlss_cff *cff, const uint8_t *suspect, uint8_t *alone);

/* The same, by the rows from one layer on. */
mlss_status cff_isolate_from(const mlss_cff *cff, uint32_t first_layer, const uint8_t *suspect,
                             uint8_t *alone);

#endif
