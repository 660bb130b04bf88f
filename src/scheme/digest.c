/* The first half of MLSS-Sign for one share of a message: its h_j, which need no key. */
#include "message/message.h"

#include <unistd.h>

static mlss_status check_output(const char *path) {
    bool replace = access(path, F_OK) != 0;
    TRY(file_has_mark(path, SHARD_MAGIC, &replace));
    if (!replace) {
        return fail(MLSS_E_IO, "%s exists and is not a shard; remove it or choose another name",
                    path);
    }
    return MLSS_OK;
}

mlss_status mlss_digest(mlss_input *input, uint32_t index, uint32_t count,
                        const mlss_sign_options *options, const char *path) {
    if (index < 1 || index > count) {
        return fail(MLSS_E_USAGE, "a shard's number must be from 1 to the number of shards");
    }
    mlss_sign_options o;
    TRY(options_copy(options, &o, sizeof o));
    TRY(check_output(path));
    work w;
    work_init(&w, o.threads, o.progress, o.progress_arg);
    message m = {.options = &o, .mode = &(mode){.frame = FRAME_NONE}, .work = &w};
    shard part = {.index = index, .count = count};
    buf file = {0};
    mlss_status status = message_to_shard(&m, input, &part);
    status = status == MLSS_OK ? shard_write(&part, &file) : status;
    status = status == MLSS_OK ? file_write(path, buf_view(&file), 0666, true) : status;
    buf_free(&file);
    message_close(&m);
    return status;
}
