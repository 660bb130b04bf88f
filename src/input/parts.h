/* An input that a parser reads in parts, and so once for each pass. Every pass finds h* of the
 * bytes that it saw, and counts only if that is the division's. */
#ifndef MLSS_INPUT_PARTS_H
#define MLSS_INPUT_PARTS_H

#include "input/division.h"

/* Closed when zeroed. */
typedef struct parts {
    feed feed;
    source source;
    work work;
    scan_reader *reader;
    scan_result result;
} parts;

/* Gives `r` a feed, if the division is in parts. */
mlss_status parts_open(parts *p, const division *s, const outfile *copy, reading *r);

/* `status` is that of the pass. With `first`, what the scan found goes there, as there is nothing
 * to compare it with. */
mlss_status parts_close(parts *p, const division *s, mlss_status status, scan_result *first);

#endif
