#include "key/plain.h"

#include "key/armor.h"
#include "key/ssh_wire.h"

#include <openssl/core_names.h>
#include <openssl/param_build.h>
#include <openssl/x509.h>

#define NUMBERS_MAX 4
#define ED25519_SIZE 32

/* The types that both OpenSSL and OpenSSH have. */
typedef struct shared_type {
    const char *ssh, *openssl;
    const char *numbers[NUMBERS_MAX + 1]; /* OpenSSL's names, in OpenSSH's order */
    const char *group;
    size_t coordinate_size;
} shared_type;

#define ECDSA_PREFIX "ecdsa-sha2-"

static const shared_type shared_types[] = {
    {"ssh-ed25519", "ED25519", {NULL}, NULL, 0},
    {"ssh-rsa", "RSA", {"e", "n"}, NULL, 0},
    {"ssh-rsa", "RSA-PSS", {"e", "n"}, NULL, 0},
    {"ssh-dss", "DSA", {"p", "q", "g", "pub"}, NULL, 0},
    {ECDSA_PREFIX "nistp256", "EC", {NULL}, "prime256v1", 32},
    {ECDSA_PREFIX "nistp384", "EC", {NULL}, "secp384r1", 48},
    {ECDSA_PREFIX "nistp521", "EC", {NULL}, "secp521r1", 66},
};

/* In `size` bytes, or as an mpint if that is 0. */
static bool add_number(const EVP_PKEY *pkey, const char *name, size_t size, buf *out) {
    BIGNUM *number = NULL;
    if (EVP_PKEY_get_bn_param(pkey, name, &number) != 1) {
        return false;
    }
    if (size == 0) {
        size = (size_t)BN_num_bits(number) / 8 + 1;
        buf_u32(out, (uint32_t)size);
    }
    uint8_t *room = buf_extend(out, size);
    bool ok = room != NULL && BN_bn2binpad(number, room, (int)size) > 0;
    BN_free(number);
    return ok;
}

static bool add_fields(const EVP_PKEY *pkey, const shared_type *type, buf *out) {
    if (type->group != NULL) {
        ssh_add_string(out, span_text(type->ssh + strlen(ECDSA_PREFIX)));
        buf_u32(out, (uint32_t)(1 + 2 * type->coordinate_size));
        buf_u8(out, POINT_CONVERSION_UNCOMPRESSED);
        return add_number(pkey, OSSL_PKEY_PARAM_EC_PUB_X, type->coordinate_size, out) &&
               add_number(pkey, OSSL_PKEY_PARAM_EC_PUB_Y, type->coordinate_size, out);
    }
    bool ok = true;
    for (const char *const *name = type->numbers; ok && *name != NULL; name++) {
        ok = add_number(pkey, *name, 0, out);
    }
    if (type->numbers[0] == NULL) {
        size_t size = ED25519_SIZE;
        buf_u32(out, ED25519_SIZE);
        uint8_t *room = buf_extend(out, size);
        ok = room != NULL && EVP_PKEY_get_raw_public_key(pkey, room, &size) == 1;
    }
    return ok;
}

mlss_status plain_from_evp(EVP_PKEY *pkey, buf *out) {
    char group[64] = "";
    (void)EVP_PKEY_get_group_name(pkey, group, sizeof group, NULL);
    for (const shared_type *t = shared_types; t < shared_types + COUNT_OF(shared_types); t++) {
        if (EVP_PKEY_is_a(pkey, t->openssl) && (t->group == NULL || strcmp(group, t->group) == 0)) {
            ssh_add_string(out, span_text(t->ssh));
            bool ok = add_fields(pkey, t, out);
            TRY(buf_status(out));
            return ok ? MLSS_OK : evp_fail("encode this key");
        }
    }
    return evp_encode_public(pkey, out);
}

/* `numbers` must outlast `build`. */
static bool read_fields(const shared_type *type, cursor *c, OSSL_PARAM_BLD *build,
                        BIGNUM **numbers) {
    bool ok = true;
    if (type->group != NULL) {
        (void)ssh_string(c);
        ok = OSSL_PARAM_BLD_push_utf8_string(build, OSSL_PKEY_PARAM_GROUP_NAME, type->group, 0);
    }
    if (type->numbers[0] == NULL) {
        span point = ssh_string(c);
        return ok && point.size > 0 &&
               OSSL_PARAM_BLD_push_octet_string(build, OSSL_PKEY_PARAM_PUB_KEY, point.data,
                                                point.size);
    }
    for (size_t i = 0; ok && type->numbers[i] != NULL; i++) {
        span bytes = ssh_string(c);
        numbers[i] = BN_bin2bn(bytes.data, (int)bytes.size, NULL);
        ok = numbers[i] != NULL && OSSL_PARAM_BLD_push_BN(build, type->numbers[i], numbers[i]);
    }
    return ok;
}

static EVP_PKEY *import(const shared_type *type, cursor *c) {
    EVP_PKEY *pkey = NULL;
    BIGNUM *numbers[NUMBERS_MAX] = {NULL};
    OSSL_PARAM_BLD *build = OSSL_PARAM_BLD_new();
    OSSL_PARAM *params = build != NULL && read_fields(type, c, build, numbers)
                             ? OSSL_PARAM_BLD_to_param(build)
                             : NULL;
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, type->openssl, IN_SOFTWARE);
    if (params != NULL && context != NULL && EVP_PKEY_fromdata_init(context) == 1 &&
        EVP_PKEY_fromdata(context, &pkey, EVP_PKEY_PUBLIC_KEY, params) != 1) {
        EVP_PKEY_free(pkey);
        pkey = NULL;
    }
    EVP_PKEY_CTX_free(context);
    OSSL_PARAM_free(params);
    OSSL_PARAM_BLD_free(build);
    for (size_t i = 0; i < NUMBERS_MAX; i++) {
        BN_free(numbers[i]);
    }
    return pkey;
}

EVP_PKEY *plain_to_evp(span plain) {
    cursor c = cursor_on(plain);
    span name = ssh_string(&c);
    for (size_t i = 0; i < COUNT_OF(shared_types); i++) {
        if (span_is(name, shared_types[i].ssh)) {
            return import(&shared_types[i], &c);
        }
    }
    return d2i_PUBKEY_ex(NULL, &plain.data, (long)plain.size, NULL, IN_SOFTWARE);
}
