/* OpenSSH's key revocation lists, from its PROTOCOL.krl. They are read here, and not by
 * ssh-keygen, so that they hold for OpenSSL's keys too. */
#ifndef MLSS_KEY_KRL_H
#define MLSS_KEY_KRL_H

#include "key/ssh_wire.h"

bool krl_is_one(span file);

/* What to look for in a KRL. Any part may be left zero. */
typedef struct krl_search {
    span sha1, sha256; /* of a key's plain form */
    const ssh_certificate *certificate;
    span authority; /* the plain form of the certificate's */
    buf *keys;      /* gets the keys that the KRL spells out, as revocations.keys has them */
    bool found;
} krl_search;

/* Reads all of it. MLSS_E_KEY says where it is damaged. */
mlss_status krl_read(span krl, krl_search *search);

#endif
