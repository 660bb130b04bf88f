/* Types of key by their OID, which unlike a name is the same in every OpenSSL and provider. */
#ifndef MLSS_KEY_EVP_TYPES_H
#define MLSS_KEY_EVP_TYPES_H

#include "base/bytes.h"

#define OID_TEXT_SIZE 61 /* what "oid:" leaves of an algorithm's name, and a NUL */

/* A type that has no size or curve to choose, and signs the message itself. */
typedef struct evp_type {
    const char *name, *oid;
    bool post_quantum; /* these came with OpenSSL 3.5 */
} evp_type;

/* Finds a type by its name or its OID, or returns NULL. */
const evp_type *evp_type_find(const char *name_or_oid);

/* The OID of the key in a SubjectPublicKeyInfo, a PrivateKeyInfo or a certificate. */
bool evp_type_oid(span der, char oid[OID_TEXT_SIZE]);

/* If this OpenSSL lacks the type, MLSS_E_KEY says what it needs. */
mlss_status evp_type_check(const char *oid);

#endif
