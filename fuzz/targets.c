#include "harness.h"

#include <stdio.h>
#include <stdlib.h>

static const target targets[] = {
    {"armor", fuzz_armor},         {"envelope", fuzz_envelope}, {"payload", fuzz_payload},
    {"bytes", fuzz_splitter},      {"chunks", fuzz_splitter},   {"delimiter", fuzz_splitter},
    {"offsets", fuzz_splitter},    {"lines", fuzz_splitter},    {"csv", fuzz_splitter},
    {"cells", fuzz_splitter},      {"json", fuzz_splitter},     {"xml", fuzz_splitter},
    {"sections", fuzz_splitter},   {"sqlite", fuzz_splitter},   {"tiles", fuzz_splitter},
    {"soundness", fuzz_soundness}, {"shards", fuzz_shards},     {"tree", fuzz_tree},
};

const target *target_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        if (strcmp(name, targets[i].name) == 0) {
            return &targets[i];
        }
    }
    (void)fprintf(stderr, "there is no target \"%s\"; choose from:", name);
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        (void)fprintf(stderr, " %s", targets[i].name);
    }
    (void)fputc('\n', stderr);
    exit(2);
}

void target_run(const target *t, span input) {
    t->run(t->name, input);
    scratch_clear();
}
