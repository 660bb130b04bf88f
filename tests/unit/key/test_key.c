/* Keys that OpenSSL holds, and the caller's own scheme. */
#include "key_testing.h"

#include <openssl/err.h>
#include <openssl/evp.h>
#include <sys/stat.h>

static mlss_key *generated(const char *type, const char *passphrase) {
    mlss_key *key = NULL;
    (void)unlink("k.key");
    (void)unlink("k.pub");
    assert_ok(mlss_key_generate(type, &key));
    assert_ok(mlss_key_save(key, "k.key", "k.pub", passphrase));
    return key;
}

static void every_type_signs_and_no_byte_is_free(void **state) {
    (void)state;
    static const char *const types[][2] = {
        {NULL, "ed25519"},
        {"ed448", "ed448"},
        {"rsa:2048", "rsa-pkcs1-sha256"},
        {"ecdsa", "ecdsa-sha256"},
        {"ecdsa:secp384r1", "ecdsa-sha384"},
        {"ecdsa:P-521", "ecdsa-sha512"},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        mlss_key *key = generated(types[i][0], NULL);
        assert_pair(private_key("k.key"), public_key("k.pub"), types[i][1]);
        buf signature = signature_of(key, MESSAGE);
        assert_no_byte_is_free(key, &signature);
        buf_free(&signature);
        assert_pair(key, public_key("k.key"), types[i][1]);
    }
}

/* RFC 8032, section 7.1, test 1: the message is empty. */
static void ed25519_signs_the_message_itself(void **state) {
    (void)state;
    static const char *const hex[] = {
        "302e020100300506032b657004220420"
        "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60",
        "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155"
        "5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b"};
    uint8_t bytes[64];
    size_t size = 0;
    assert_true(OPENSSL_hexstr2buf_ex(bytes, sizeof bytes, &size, hex[0], 0));
    put("rfc.der", span_of(bytes, size));
    mlss_key *key = private_key("rfc.der");
    buf signature = signature_of(key, (span){0});
    assert_true(OPENSSL_hexstr2buf_ex(bytes, sizeof bytes, &size, hex[1], 0));
    assert_true(span_equal(buf_view(&signature), span_of(bytes, size)));
    buf_free(&signature);
    mlss_key_free(key);
}

static void unknown_and_weak_types_are_refused(void **state) {
    (void)state;
    static const char *const types[] = {
        "",        "dsa",       "rsa:1024",   "rsa:",   "rsa:2048x",
        "rsa2048", "rsa:99999", "ecdsa:nope", "ecdsa:", "ed25519:1"};
    mlss_key *key = NULL;
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        assert_status(mlss_key_generate(types[i], &key), MLSS_E_USAGE);
        assert_null(key);
    }
    assert_status(mlss_key_generate("ecdsa:P-224", &key), MLSS_E_KEY);
    assert_error_has("at least 256 bits");
}

static void saving_replaces_nothing_and_leaves_no_half(void **state) {
    (void)state;
    mlss_key *key = generated(NULL, NULL);
    struct stat st;
    assert_int_equal(stat("k.key", &st), 0);
    assert_int_equal(st.st_mode & 0777, 0600);
    static const char *const paths[][2] = {
        {"k.key", "new"}, {"new", "k.pub"}, {"new", "missing/new"}, {"new", "new"}};
    mlss_key *other = NULL;
    assert_ok(mlss_key_generate(NULL, &other));
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        assert_status(mlss_key_save(other, paths[i][0], paths[i][1], NULL), MLSS_E_IO);
        assert_int_not_equal(access("new", F_OK), 0);
    }
    assert_status(mlss_key_save(other, "new", "new.pub", ""), MLSS_E_USAGE);
    mlss_key_free(other);
    other = public_key("k.key");
    assert_status(mlss_key_save(other, "new", "new.pub", NULL), MLSS_E_USAGE);
    assert_pair(key, other, "ed25519");
    assert_pair(private_key("k.key"), public_key("k.pub"), "ed25519");
}

static void a_passphrase_is_asked_for_once(void **state) {
    (void)state;
    mlss_key_free(generated(NULL, "pass phrase"));
    mlss_key *key = NULL;
    asker right = {"pass phrase", 0};
    asker wrong = {"guess", 0};
    asker silent = {NULL, 0};
    assert_status(mlss_key_load_private("k.key", ask, &wrong, &key), MLSS_E_KEY);
    assert_error_has("wrong passphrase for k.key");
    assert_status(mlss_key_load_private("k.key", ask, &silent, &key), MLSS_E_KEY);
    assert_error_has("no passphrase was given");
    assert_refused("k.key", true, "is encrypted");
    assert_refused("k.key", false, "verify with its public key");
    assert_ok(mlss_key_load_private("k.key", ask, &right, &key));
    assert_pair(key, public_key("k.pub"), "ed25519");
    mlss_key_free(generated(NULL, NULL));
    assert_ok(mlss_key_load_private("k.key", ask, &right, &key));
    mlss_key_free(key);
    assert_true(right.calls == 1 && wrong.calls == 1 && silent.calls == 1);
}

static void files_open_however_they_were_saved(void **state) {
    (void)state;
    mlss_key_free(generated("ecdsa", NULL));
    for (size_t way = 0; way < COUNT_OF(ways_to_save); way++) {
        resave("k.key", "again.key", way);
        resave("k.pub", "again.pub", way);
        assert_pair(private_key("again.key"), public_key("again.pub"), "ecdsa-sha256");
    }
}

static void a_key_cut_anywhere_is_refused(void **state) {
    (void)state;
    mlss_key_free(generated(NULL, NULL));
    buf whole = get("k.key");
    for (size_t size = 0; size < whole.size - 1; size++) {
        put("cut.key", span_of(whole.data, size));
        assert_refused("cut.key", true, "cut.key is ");
    }
    buf_free(&whole);
}

static void other_files_are_named(void **state) {
    (void)state;
    static const char *const files[][2] = {
        {"", "is empty"},
        {"0 is where this text starts\n", "is not a key"},
        {"mlss signature\n-----BEGIN PUBLIC KEY-----\n", "an mlss signature"},
        {"-----BEGIN MLSS SIGNATURE-----\r\n", "an mlss signature"},
        {"untrusted comment: minisign public key 1234\nRWQ\n", "a minisign public key"},
        {"untrusted comment: minisign encrypted secret key\nRWR\n", "a minisign secret key"},
        {"untrusted comment: x\nRUQ\ntrusted comment: y\nAAA\n", "a minisign signature"},
        {"untrusted comment: signify public key\nRWQ\n", "a signify public key"},
        {"untrusted comment: verify with k.pub\nRWQ\n", "a signify signature"},
        {"-----BEGIN PGP PUBLIC KEY BLOCK-----\n", "a PGP public key"},
        {"\xEF\xBB\xBF-----BEGIN PGP SIGNATURE-----\r\n", "a PGP signature"},
        {"\x98\x33\x04 binary", "a PGP public key"},
        {"\x89\x01\x33\x04 binary", "a PGP signature"},
        {"\xC5\x58\x04 binary", "a PGP private key"},
        {"# public key: age1abc\nAGE-SECRET-KEY-1ABC\n", "an age secret key"},
        {"age1abc\n", "an age public key"},
        {"PuTTY-User-Key-File-3: ssh-ed25519\nEncryption: none\n", "puttygen"},
        {"---- BEGIN SSH2 PUBLIC KEY ----\n", "ssh-keygen -i"},
        {"-----BEGIN SSH SIGNATURE-----\n", "an OpenSSH signature"},
        {"-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n", "is damaged"},
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        put("file", span_text(files[i][0]));
        assert_refused("file", true, files[i][1]);
        assert_refused("file", false, files[i][1]);
    }
    assert_refused(".", true, "is a directory");
    assert_null(key_foreign_kind(span_text("")));
    assert_null(key_foreign_kind(span_text("plain text")));
    mlss_key *key = NULL;
    assert_status(mlss_key_load_public("missing", &key), MLSS_E_IO);
    assert_status(mlss_key_load_public("/dev/zero", &key), MLSS_E_LIMIT);
}

static void the_error_queue_stays_as_it_was(void **state) {
    (void)state;
    ERR_raise(ERR_LIB_USER, 77);
    mlss_key *key = generated("ecdsa", NULL);
    assert_status(verify(key, MESSAGE, span_text("not DER")), MLSS_UNAUTHENTIC);
    assert_pair(key, public_key("k.pub"), "ecdsa-sha256");
    put("bad.der", span_text("\x30\x03\x02\x01\x01"));
    assert_refused("bad.der", true, "is damaged");
    assert_status(mlss_key_generate("ecdsa:nope", &key), MLSS_E_USAGE);
    assert_int_equal(ERR_GET_REASON(ERR_get_error()), 77);
    assert_int_equal(ERR_get_error(), 0);
}

/* A toy scheme: the signature is the message. `arg` points at what success returns. */
static int copy_sign(void *arg, const uint8_t *message, size_t message_size, uint8_t *signature,
                     size_t *signature_size) {
    memcpy(signature, message, MIN(message_size, *signature_size));
    *signature_size = message_size;
    return *(int *)arg;
}

static int copy_verify(void *arg, const uint8_t *message, size_t message_size,
                       const uint8_t *signature, size_t signature_size) {
    bool same = span_equal(span_of(message, message_size), span_of(signature, signature_size));
    return same ? *(int *)arg : -1;
}

static mlss_scheme toy_scheme(int *result) {
    return (mlss_scheme){sizeof(mlss_scheme), "toy", "abc", 3, 16, copy_sign, copy_verify, result};
}

static void the_callers_scheme_signs(void **state) {
    (void)state;
    int result = 1;
    mlss_scheme scheme = toy_scheme(&result);
    mlss_key *signing = NULL;
    mlss_key *verifying = NULL;
    scheme.verify = NULL;
    assert_ok(mlss_key_from_scheme(&scheme, &signing));
    scheme = toy_scheme(&result);
    scheme.sign = NULL;
    assert_ok(mlss_key_from_scheme(&scheme, &verifying));
    assert_string_equal(mlss_key_fingerprint(signing),
                        "SHA256:ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0");
    assert_status(verify(signing, MESSAGE, MESSAGE), MLSS_E_KEY);
    buf out = {0};
    assert_status(key_sign(signing, span_text("longer than the limit"), &out), MLSS_E_KEY);
    result = 2;
    assert_status(key_sign(signing, MESSAGE, &out), MLSS_E_KEY);
    assert_status(verify(verifying, MESSAGE, MESSAGE), MLSS_UNAUTHENTIC);
    assert_int_equal(out.size, 0);
    buf_free(&out);
    result = 1;
    assert_pair(signing, verifying, "toy");
}

static void an_incomplete_scheme_is_refused(void **state) {
    (void)state;
    char long_name[KEY_ALGORITHM_MAX + 2] = "";
    memset(long_name, 'a', KEY_ALGORITHM_MAX + 1);
    mlss_scheme schemes[6];
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        schemes[i] = toy_scheme(NULL);
    }
    schemes[0].size = 0;
    schemes[1].algorithm = NULL;
    schemes[2].algorithm = long_name;
    schemes[3].public_key_size = 0;
    schemes[4].max_signature_size = 0;
    schemes[5].sign = NULL;
    schemes[5].verify = NULL;
    for (size_t i = 0; i < COUNT_OF(schemes); i++) {
        mlss_key *key = NULL;
        assert_status(mlss_key_from_scheme(&schemes[i], &key), MLSS_E_USAGE);
        assert_null(key);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_signs_and_no_byte_is_free),
        cmocka_unit_test(ed25519_signs_the_message_itself),
        cmocka_unit_test(unknown_and_weak_types_are_refused),
        cmocka_unit_test(saving_replaces_nothing_and_leaves_no_half),
        cmocka_unit_test(a_passphrase_is_asked_for_once),
        cmocka_unit_test(files_open_however_they_were_saved),
        cmocka_unit_test(a_key_cut_anywhere_is_refused),
        cmocka_unit_test(other_files_are_named),
        cmocka_unit_test(the_error_queue_stays_as_it_was),
        cmocka_unit_test(the_callers_scheme_signs),
        cmocka_unit_test(an_incomplete_scheme_is_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
