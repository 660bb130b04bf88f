/* The splitters that need no code: see table.h. */
#include "split/table.h"

#define KIB ((uint64_t)1 << 10)

const splitter bytes_splitter = {.name = "bytes",
                                 .unit = "block",
                                 .flags = SPLIT_EXACT | SPLIT_RANGES,
                                 .min_size = 1,
                                 .max_size = KIB << 18};

const splitter blocks_splitter = {
    .name = "blocks", .unit = "block", .flags = SPLIT_EXACT | SPLIT_SHIFTS | SPLIT_NUMBERED};

const splitter tree_splitter = {.name = "tree",
                                .unit = "block",
                                .flags = SPLIT_EXACT,
                                .default_size = 64 * KIB,
                                .min_size = KIB,
                                .max_size = KIB << 10};
