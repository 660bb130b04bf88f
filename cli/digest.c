#include "files.h"
#include "print.h"
#include "progress.h"

#include <inttypes.h>

static const option options[] = {
    {OPT_SHARD, 0, "shard", "I/N", REQUIRED, "hash shard I of N, from 1/N to N/N"},
    {OPT_OUTPUT, 'o', "output", "SHARD", REQUIRED, "write the digests to SHARD"},
    {OPT_SPLIT, 0, "split", "SPLITTER", OPTIONAL, "bytes[:SIZE] for a file, tree for a folder"},
    {OPT_HASH, 0, "hash", "HASH", OPTIONAL, "sha256 (default), sha512-256, sha3-256, blake2s-256"},
    {OPT_EXCLUDE, 0, "exclude", "PATTERN", REPEATABLE, "leave these files out of a folder"},
    OPTION_FOLLOW_LINKS,
    OPTION_THREADS,
    OPTION_QUIET,
    OPTION_HELP,
    {0}};

static bool read_shard(const args *a, uint64_t *index, uint64_t *count) {
    const char *text = arg_text(a, OPT_SHARD), *at = read_number(text, index);
    at = at != NULL && *at == '/' ? read_number(at + 1, count) : NULL;
    return (at != NULL && *at == '\0' && *index >= 1 && *index <= *count && *count <= UINT32_MAX) ||
           misuse(a, "--shard takes I/N with I from 1 to N, such as 2/8, not '%s'", text);
}

static exit_code run(const args *a) {
    mlss_sign_options o = {.size = sizeof o,
                           .flags = arg_given(a, OPT_FOLLOW_LINKS) ? MLSS_SIGN_FOLLOW_LINKS : 0,
                           .progress = progress_step,
                           .split = arg_text(a, OPT_SPLIT),
                           .hash = arg_text(a, OPT_HASH),
                           .exclude = arg_list(a, OPT_EXCLUDE)};
    const char *output = arg_text(a, OPT_OUTPUT);
    uint64_t index = 0, count = 0;
    mlss_input *input = NULL;
    if (!read_shard(a, &index, &count) || !arg_threads(a, &o.threads) ||
        !arg_names_file(a, OPT_OUTPUT) || !outputs_are_safe(a, NULL, &output, 1) ||
        !input_open(a, 0, &input)) {
        return EXIT_TROUBLE;
    }
    progress_begin(arg_given(a, OPT_QUIET));
    mlss_status status = mlss_digest(input, (uint32_t)index, (uint32_t)count, &o, output);
    progress_end();
    FILE *out = summary_stream(output);
    if (succeeded(status) && !arg_given(a, OPT_QUIET) && out != NULL) {
        say_line(out, "%s: wrote shard %" PRIu64 " of %" PRIu64 " to %s", input_name(a, 0), index,
                 count, output);
    }
    mlss_input_free(input);
    return exit_for(status);
}

const command digest_command = {
    .name = "digest",
    .summary = "hash one shard of a large input, to sign or verify elsewhere",
    .usage = "--shard I/N -o SHARD [OPTION...] INPUT",
    .about = "Hashes one share of a file or folder, with no key. sign and verify take all N\n"
             "shards with --digests, in any order. Whoever makes a shard is trusted.\n",
    .examples = "  mlss digest --shard 1/2 -o part1 disk.img\n"
                "  mlss digest --shard 2/2 -o part2 disk.img\n"
                "  mlss sign -k me.key --digests -o disk.img.mlss part1 part2\n",
    .options = options,
    .operand = "a file or folder to hash",
    .run = run};
