/* A file that is being written to, taken as it was at one moment. */
#ifndef MLSS_INPUT_GROWING_H
#define MLSS_INPUT_GROWING_H

#include "input/division.h"

/* Ends the source, which has just been opened, at the length that it had then. Text ends with its
 * last whole line, but not before `least` bytes. */
mlss_status growing_stop(source *s, uint64_t least);

/* Once it has been divided: fails unless those bytes still give the same h*. */
mlss_status growing_check(const division *d);

#endif
