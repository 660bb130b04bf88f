#include "key/evp_types.h"

#include <openssl/x509.h>

#define NIST "2.16.840.1.101.3.4.3."

static const evp_type types[] = {
    {"ed25519", "1.3.101.112", false},       {"ed448", "1.3.101.113", false},
    {"ml-dsa-44", NIST "17", true},          {"ml-dsa-65", NIST "18", true},
    {"ml-dsa-87", NIST "19", true},          {"slh-dsa-sha2-128s", NIST "20", true},
    {"slh-dsa-sha2-128f", NIST "21", true},  {"slh-dsa-sha2-192s", NIST "22", true},
    {"slh-dsa-sha2-192f", NIST "23", true},  {"slh-dsa-sha2-256s", NIST "24", true},
    {"slh-dsa-sha2-256f", NIST "25", true},  {"slh-dsa-shake-128s", NIST "26", true},
    {"slh-dsa-shake-128f", NIST "27", true}, {"slh-dsa-shake-192s", NIST "28", true},
    {"slh-dsa-shake-192f", NIST "29", true}, {"slh-dsa-shake-256s", NIST "30", true},
    {"slh-dsa-shake-256f", NIST "31", true},
};

const evp_type *evp_type_find(const char *name_or_oid) {
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (strcmp(name_or_oid, types[i].name) == 0 || strcmp(name_or_oid, types[i].oid) == 0) {
            return &types[i];
        }
    }
    return NULL;
}

/* Takes one DER value off `rest`, and gives its content. Returns its tag, or -1. */
static int take_value(span *rest, span *content) {
    const uint8_t *at = rest->data;
    long size = 0;
    int tag = 0, class = 0;
    if (rest->size == 0 || ASN1_get_object(&at, &size, &tag, &class, (long)rest->size) & 0x80) {
        return -1;
    }
    *content = span_of(at, (size_t)size);
    *rest = span_of(at + size, rest->size - (size_t)(at + size - rest->data));
    return class == V_ASN1_UNIVERSAL ? tag : -1;
}

static bool oid_text(const ASN1_OBJECT *object, char oid[OID_TEXT_SIZE]) {
    int length = object != NULL ? OBJ_obj2txt(oid, OID_TEXT_SIZE, object, 1) : 0;
    return length > 0 && length < OID_TEXT_SIZE;
}

/* By hand, since OpenSSL's own readers go on to decode the key, which is slow. */
static bool key_oid(span der, char oid[OID_TEXT_SIZE]) {
    span fields, algorithm;
    if (take_value(&der, &fields) != V_ASN1_SEQUENCE) {
        return false;
    }
    int tag = take_value(&fields, &algorithm);
    if (tag == V_ASN1_INTEGER) { /* a private key's version */
        tag = take_value(&fields, &algorithm);
    }
    ASN1_OBJECT *object = tag == V_ASN1_SEQUENCE
                              ? d2i_ASN1_OBJECT(NULL, &algorithm.data, (long)algorithm.size)
                              : NULL;
    bool found = oid_text(object, oid);
    ASN1_OBJECT_free(object);
    return found;
}

bool evp_type_oid(span der, char oid[OID_TEXT_SIZE]) {
    if (key_oid(der, oid)) {
        return true;
    }
    X509 *certificate = d2i_X509(NULL, &der.data, (long)der.size);
    ASN1_OBJECT *object = NULL;
    if (certificate != NULL) {
        (void)X509_PUBKEY_get0_param(&object, NULL, NULL, NULL, X509_get_X509_PUBKEY(certificate));
    }
    bool found = oid_text(object, oid);
    X509_free(certificate);
    return found;
}

mlss_status evp_type_check(const char *oid) {
    EVP_KEYMGMT *manager = EVP_KEYMGMT_fetch(NULL, oid, NULL);
    bool present = manager != NULL;
    EVP_KEYMGMT_free(manager);
    if (present) {
        return MLSS_OK;
    }
    const evp_type *type = evp_type_find(oid);
    const char *version = OpenSSL_version(OPENSSL_VERSION_STRING);
    if (type != NULL && type->post_quantum) {
        return fail(MLSS_E_KEY,
                    "%s keys need OpenSSL 3.5 or later, or a provider of them; this is OpenSSL %s",
                    type->name, version);
    }
    int nid = OBJ_txt2nid(oid);
    return fail(MLSS_E_KEY, "keys of type %s need a provider that this OpenSSL %s has not loaded",
                nid != NID_undef ? OBJ_nid2ln(nid) : oid, version);
}
