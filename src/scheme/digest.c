#include "base/status.h"

mlss_status mlss_digest(mlss_input *input, uint32_t index, uint32_t count,
                        const mlss_sign_options *options, const char *path) {
    (void)input;
    (void)index;
    (void)count;
    (void)options;
    return fail(MLSS_E_UNSUPPORTED, "cannot write %s: shards are not built yet", path);
}
