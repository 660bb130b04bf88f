#include "input/input.h"

#include <stdlib.h>
#include <sys/stat.h>

static mlss_status input_new(mlss_input model, mlss_input **input) {
    *input = malloc(sizeof model);
    if (*input == NULL) {
        return fail_memory();
    }
    **input = model;
    return MLSS_OK;
}

static mlss_status input_of_paths(input_kind kind, const char *const *paths, size_t count,
                                  mlss_input **input) {
    TRY(input_new((mlss_input){.kind = kind}, input));
    mlss_input *in = *input;
    in->paths = array_new(count, sizeof *in->paths);
    while (in->paths != NULL && in->count < count &&
           (in->paths[in->count] = strdup(paths[in->count])) != NULL) {
        in->count++;
    }
    if (in->count < count) {
        mlss_input_free(in);
        *input = NULL;
        return fail_memory();
    }
    return MLSS_OK;
}

mlss_status mlss_input_path(const char *path, mlss_input **input) {
    return input_of_paths(INPUT_PATH, &path, 1, input);
}

mlss_status mlss_input_shards(const char *const *paths, size_t count, mlss_input **input) {
    *input = NULL;
    if (count == 0) {
        return fail(MLSS_E_USAGE, "no shard was named");
    }
    return input_of_paths(INPUT_SHARDS, paths, count, input);
}

mlss_status mlss_input_fd(int fd, mlss_input **input) {
    return input_new((mlss_input){.kind = INPUT_FD, .fd = fd}, input);
}

mlss_status mlss_input_stream(mlss_read_fn read, void *arg, mlss_input **input) {
    return input_new((mlss_input){.kind = INPUT_STREAM, .read = read, .arg = arg}, input);
}

mlss_status mlss_input_buffer(const void *data, size_t size, mlss_input **input) {
    return input_new((mlss_input){.kind = INPUT_BUFFER, .data = data, .count = size}, input);
}

mlss_status mlss_input_blocks(const mlss_block *blocks, size_t count, mlss_input **input) {
    return input_new((mlss_input){.kind = INPUT_BLOCKS, .data = blocks, .count = count}, input);
}

mlss_status mlss_input_digests(const uint8_t *digests, size_t count, mlss_input **input) {
    return input_new((mlss_input){.kind = INPUT_DIGESTS, .data = digests, .count = count}, input);
}

void mlss_input_free(mlss_input *input) {
    if (input == NULL) {
        return;
    }
    for (size_t i = 0; input->paths != NULL && i < input->count; i++) {
        free(input->paths[i]);
    }
    free(input->paths);
    free(input);
}

const char *input_name(const mlss_input *input) {
    if (input->kind == INPUT_PATH) {
        return input->paths[0];
    }
    return input->kind == INPUT_FD && input->fd == 0 ? "standard input" : "the input";
}

bool input_is_directory(const mlss_input *input) {
    struct stat st;
    return input->kind == INPUT_PATH && stat(input->paths[0], &st) == 0 && S_ISDIR(st.st_mode);
}
