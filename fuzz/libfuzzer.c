/* libFuzzer's way in. It leaves arguments with two dashes alone, so --target=NAME is ours. */
#include "harness.h"

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const target *chosen;

int LLVMFuzzerInitialize(const int *argc, char ***argv) {
    static const char option[] = "--target=";
    const char *name = "";
    for (int i = 1; i < *argc; i++) {
        if (span_starts(span_text((*argv)[i]), span_text(option))) {
            name = (*argv)[i] + sizeof option - 1;
        }
    }
    chosen = target_find(name);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    target_run(chosen, span_of(data, size));
    return 0;
}
