/* Runs saved inputs with any compiler: fuzz_replay FILE... A file's folder names its target. */
#include "base/file.h"
#include "harness.h"

#include <libgen.h>
#include <stdio.h>

#define MAX_INPUT_SIZE ((size_t)1 << 24)

int main(int argc, char **argv) {
    if (argc < 2) {
        (void)fputs("usage: fuzz_replay TARGET/FILE...\n", stderr);
        return 2;
    }
    for (int i = 1; i < argc; i++) {
        (void)fprintf(stderr, "%s\n", argv[i]);
        buf input = {0};
        REQUIRE_OK(file_read(argv[i], "fuzz input", MAX_INPUT_SIZE, &input));
        target_run(target_find(basename(dirname(argv[i]))), buf_view(&input));
        buf_free(&input);
    }
    return 0;
}
