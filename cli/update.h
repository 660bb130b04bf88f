/* sign --update: the signature that is to be replaced, and what is said when it stays. */
#ifndef MLSS_CLI_UPDATE_H
#define MLSS_CLI_UPDATE_H

#include "command.h"

/* Reads the signature at `path`, or says why not. */
exit_code update_read(const char *path, mlss_signature **previous);

/* After mlss_sign has failed with `status`: says why, with the changes if there are any. */
exit_code update_refused(const args *a, size_t index, const mlss_key *key,
                         const mlss_sign_options *o, mlss_status status);

#endif
