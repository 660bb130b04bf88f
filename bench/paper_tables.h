/* The figures of Tables 1 to 8 in Idalino, Moura, Custódio, Panario, "Locating modifications in
 * signed data for partial data integrity", 2015. */
#ifndef MLSS_BENCH_PAPER_TABLES_H
#define MLSS_BENCH_PAPER_TABLES_H

#define PAPER_ROWS 32

typedef struct paper_row {
    unsigned table, d, b, n, t, w;
    double sign, mlss_s, verify, mlss_v1, mlss_v2; /* milliseconds */
} paper_row;

extern const paper_row paper_rows[PAPER_ROWS];

#endif
