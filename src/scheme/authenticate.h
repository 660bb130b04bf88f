/* Step 1 of MLSS-Verify. The verifier's keys decide the algorithm; the signature has no say. */
#ifndef MLSS_SCHEME_AUTHENTICATE_H
#define MLSS_SCHEME_AUTHENTICATE_H

#include "format/envelope.h"
#include "format/payload.h"
#include "key/key.h"

/* MLSS_OK if one of the keys made the signature, and none revokes it. `name` gets the signer's, if
 * the key has one. */
mlss_status authenticate(const mlss_key *const *keys, size_t count, const envelope *e,
                         key_identity *signer, buf *name);

/* Fails unless an authentic payload names the key that verified it. */
mlss_status check_signer(const payload *p, const key_identity *signer);

#endif
