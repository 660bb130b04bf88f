/* Signing anew only what an earlier signature vouches for, and in the same way. */
#ifndef MLSS_SCHEME_UPDATE_H
#define MLSS_SCHEME_UPDATE_H

#include "key/key.h"
#include "message/message.h"

/* Closed when zeroed. */
typedef struct update {
    envelope envelope;
    claims claims;
    mlss_info *info;
} update;

/* Authenticates options->previous under `key`, and fills the options in from it. */
mlss_status update_open(update *u, const mlss_key *key, mlss_sign_options *options);

/* Once the message is divided: MLSS_CHANGED unless those very bytes are intact or appended. */
mlss_status update_check(const message *m);

void update_close(update *u);

#endif
