/* What every unit test needs: cmocka, a seeded generator, and a status check that shows why. */
#ifndef MLSS_TESTS_TESTING_H
#define MLSS_TESTS_TESTING_H

#include "base/bytes.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

/* The library and cmocka both have a fail(). Tests use fail_msg, or an assertion. */
#undef fail
#include <cmocka.h>
#undef run_tests /* deprecated there, and a function here */

#define assert_status(call, expected) check_status((call), (expected), __FILE__, __LINE__)
#define assert_ok(call) assert_status(call, MLSS_OK)

void check_status(mlss_status got, mlss_status expected, const char *file, int line);

/* Fails unless mlss_last_error() holds `part`. */
void assert_error_has(const char *part);

uint64_t random_next(uint64_t *seed);
size_t random_below(uint64_t *seed, uint64_t bound);
void random_fill(uint64_t *seed, void *data, size_t size);

#endif
