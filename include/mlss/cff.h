/* Cover-free families: the test matrices of mlss, for any kind of non-adaptive group testing.
 *
 * A matrix has t rows (tests) and n columns (items), and w ones in all. It is d-cover-free: no d
 * columns cover another, so up to d defective items are identified exactly. Rows and columns are
 * array indices here, and start at 0. The rules of <mlss/mlss.h> apply.
 */
#ifndef MLSS_CFF_H
#define MLSS_CFF_H

#include <mlss/mlss.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct mlss_cff mlss_cff;

/* The caller allocates this one, so it will never gain a field. */
typedef struct mlss_cff_shape {
    uint64_t n, d, t, w;
    const char *construction; /* what "best" or "paper" chose; a static string */
    char parameters[96];      /* for people to read, such as "q=31 k=4 m=31" */
} mlss_cff_shape;

/* The names that `construction` may take, by index from 0, then NULL. */
MLSS_API const char *mlss_cff_construction(size_t index);

/* Sizes up a matrix at once, without building it. n is at most 2^32 and d at least 1.
 * `construction` may be NULL for "best". */
MLSS_API MLSS_CHECK mlss_status mlss_cff_plan(uint64_t n, uint64_t d, const char *construction,
                                              mlss_cff_shape *shape);

/* What mlss_sign would choose for n lines: its matrix, its changes as mlss_info has them, and its
 * size as mlss_signature_size gives it. Of the options it reads flags, d, changes, max_size and
 * cff. */
MLSS_API MLSS_CHECK mlss_status mlss_plan(uint64_t n, const mlss_sign_options *options,
                                          mlss_cff_shape *matrix, uint64_t *changes,
                                          uint64_t *size);

/* Builds the matrix that mlss_cff_plan describes. Its cells are computed as they are asked for. */
MLSS_API MLSS_CHECK mlss_status mlss_cff_new(uint64_t n, uint64_t d, const char *construction,
                                             mlss_cff **cff);

/* Stores the `count` cells of a row from column `first` on, each as 0 or 1. */
MLSS_API MLSS_CHECK mlss_status mlss_cff_row(const mlss_cff *cff, uint64_t row, uint64_t first,
                                             size_t count, uint8_t *cells);

/* From t results, nonzero for a failed test, stores n flags: 1 for an item that no passing test
 * clears. These are the defective items, and if there are more than d, maybe others too. */
MLSS_API MLSS_CHECK mlss_status mlss_cff_decode(const mlss_cff *cff, const uint8_t *failed,
                                                uint8_t *suspect);

MLSS_API void mlss_cff_free(mlss_cff *cff);

#ifdef __cplusplus
}
#endif

#endif
