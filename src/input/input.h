/* What a caller hands in to be signed or verified. */
#ifndef MLSS_INPUT_INPUT_H
#define MLSS_INPUT_INPUT_H

#include "base/bytes.h"

typedef enum input_kind {
    INPUT_PATH,
    INPUT_FD,
    INPUT_STREAM,
    INPUT_BUFFER,
    INPUT_BLOCKS,
    INPUT_DIGESTS,
    INPUT_SHARDS
} input_kind;

struct mlss_input {
    input_kind kind;
    int fd;
    mlss_read_fn read;
    void *arg;
    const void *data; /* bytes, blocks or digests */
    size_t count;     /* of those, or of paths */
    char **paths;
};

/* For messages. */
const char *input_name(const mlss_input *input);

bool input_is_directory(const mlss_input *input);

#endif
