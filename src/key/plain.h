/* One spelling for each public key, so that a list can name a key in any encoding. This plain form
 * is OpenSSH's shortest wire form of the key, with no certificate, which is also what a KRL
 * hashes. For a type that OpenSSH lacks, it is the SubjectPublicKeyInfo in DER. */
#ifndef MLSS_KEY_PLAIN_H
#define MLSS_KEY_PLAIN_H

#include "key/evp.h"

/* Appends the plain form. ssh_public_plain does so for an OpenSSH key. */
mlss_status plain_from_evp(EVP_PKEY *pkey, buf *out);

/* NULL if OpenSSL has no such key. */
EVP_PKEY *plain_to_evp(span plain);

#endif
