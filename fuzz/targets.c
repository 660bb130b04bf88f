#include "harness.h"
#include "split/table.h"

#include <stdio.h>
#include <stdlib.h>

static const target targets[] = {
    {"armor", fuzz_armor},         {"envelope", fuzz_envelope}, {"payload", fuzz_payload},
    {"soundness", fuzz_soundness}, {"shards", fuzz_shards},     {"tree", fuzz_tree},
    {"recovery", fuzz_recovery},
};

const target *target_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        if (strcmp(name, targets[i].name) == 0) {
            return &targets[i];
        }
    }
    for (const splitter_row *row = splitter_table; row->splitter != &blocks_splitter; row++) {
        if (strcmp(name, row->name) == 0) {
            static target of_splitter = {.run = fuzz_splitter};
            of_splitter.name = row->name;
            return &of_splitter;
        }
    }
    (void)fprintf(stderr, "there is no target \"%s\"; choose a splitter, or one of:", name);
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
