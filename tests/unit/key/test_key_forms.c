/* Every form in which OpenSSL writes a key, checked against the openssl command. */
#include "key/tool.h"
#include "key_testing.h"

#define openssl(...) assert_true(runs((const char *const[]){"openssl", __VA_ARGS__, NULL}))

static bool runs(const char *const *argv) {
    tool_result result = {0};
    assert_ok(tool_run(&(tool_call){.argv = argv}, &result));
    bool ok = !result.failed;
    if (!ok) {
        print_error("%s\n", tool_complaint(&result));
    }
    tool_result_free(&result);
    return ok;
}

static void make_key(const char *algorithm, const char *option) {
    if (option != NULL) {
        openssl("genpkey", "-algorithm", algorithm, "-pkeyopt", option, "-out", "key");
    } else {
        openssl("genpkey", "-algorithm", algorithm, "-out", "key");
    }
    openssl("pkey", "-in", "key", "-pubout", "-out", "pub");
}

static void sign_to_files(void) {
    mlss_key *key = private_key("key");
    buf signature = signature_of(key, MESSAGE);
    put("message", MESSAGE);
    put("signature", buf_view(&signature));
    buf_free(&signature);
    mlss_key_free(key);
}

static void assert_opens_with_passphrase(const char *algorithm) {
    mlss_key *key = NULL;
    asker right = {"secret", 0};
    asker wrong = {"guess", 0};
    assert_status(mlss_key_load_private("form", ask, &wrong, &key), MLSS_E_KEY);
    assert_error_has("wrong passphrase");
    assert_refused("form", false, "encrypted private key");
    assert_ok(mlss_key_load_private("form", ask, &right, &key));
    assert_pair(key, public_key("pub"), algorithm);
    assert_true(right.calls == 1 && wrong.calls == 1);
}

static void assert_common_forms(const char *algorithm) {
    static const char *const encodings[] = {"PEM", "DER"};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        const char *encoding = encodings[i];
        openssl("pkey", "-in", "key", "-outform", encoding, "-out", "form");
        assert_pair(private_key("form"), public_key("pub"), algorithm);
        openssl("pkcs8", "-topk8", "-nocrypt", "-in", "key", "-outform", encoding, "-out", "form");
        assert_pair(private_key("form"), public_key("form"), algorithm);
        openssl("pkcs8", "-topk8", "-passout", "pass:secret", "-in", "key", "-outform", encoding,
                "-out", "form");
        assert_opens_with_passphrase(algorithm);
        openssl("pkey", "-in", "key", "-pubout", "-outform", encoding, "-out", "form");
        assert_pair(private_key("key"), public_key("form"), algorithm);
        assert_refused("form", true, "is a public key");
        openssl("req", "-x509", "-key", "key", "-subj", "/CN=test", "-outform", encoding, "-out",
                "form");
        assert_pair(private_key("key"), public_key("form"), algorithm);
        assert_refused("form", true, "is a certificate");
    }
    openssl("pkey", "-in", "key", "-text", "-out", "form");
    assert_pair(private_key("form"), public_key("pub"), algorithm);
}

static void assert_traditional_forms(const char *algorithm) {
    openssl("pkey", "-in", "key", "-traditional", "-out", "form");
    assert_pair(private_key("form"), public_key("pub"), algorithm);
    openssl("pkey", "-in", "key", "-traditional", "-aes128", "-passout", "pass:secret", "-out",
            "sealed");
    resave("sealed", "form", 0);
    assert_opens_with_passphrase(algorithm);
}

static void eddsa(void **state) {
    (void)state;
    static const char *const names[] = {"ed25519", "ed448"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        make_key(names[i], NULL);
        assert_common_forms(names[i]);
        sign_to_files();
        openssl("pkeyutl", "-verify", "-rawin", "-pubin", "-inkey", "pub", "-in", "message",
                "-sigfile", "signature");
    }
}

static void rsa(void **state) {
    (void)state;
    make_key("RSA", "rsa_keygen_bits:2048");
    assert_common_forms("rsa-pkcs1-sha256");
    assert_traditional_forms("rsa-pkcs1-sha256");
    openssl("rsa", "-in", "key", "-RSAPublicKey_out", "-out", "form");
    assert_pair(private_key("key"), public_key("form"), "rsa-pkcs1-sha256");
    openssl("rsa", "-in", "key", "-RSAPublicKey_out", "-outform", "DER", "-out", "form");
    assert_pair(private_key("key"), public_key("form"), "rsa-pkcs1-sha256");
    sign_to_files();
    openssl("dgst", "-sha256", "-verify", "pub", "-signature", "signature", "message");
}

static void rsa_pss(void **state) {
    (void)state;
    make_key("RSA-PSS", NULL);
    assert_common_forms("rsa-pss-sha256");
    sign_to_files();
    openssl("dgst", "-sha256", "-sigopt", "rsa_pss_saltlen:32", "-verify", "pub", "-signature",
            "signature", "message");
    make_key("RSA-PSS", "rsa_pss_keygen_md:sha384");
    assert_pair(private_key("key"), public_key("pub"), "rsa-pss-sha384");
    sign_to_files();
    openssl("dgst", "-sha384", "-verify", "pub", "-signature", "signature", "message");
}

static void ecdsa(void **state) {
    (void)state;
    openssl("ecparam", "-name", "secp384r1", "-genkey", "-out", "key"); /* EC PARAMETERS first */
    openssl("pkey", "-in", "key", "-pubout", "-out", "pub");
    assert_common_forms("ecdsa-sha384");
    assert_traditional_forms("ecdsa-sha384");
    static const char *const spellings[][2] = {{"-conv_form", "compressed"},
                                               {"-param_enc", "explicit"}};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        openssl("ec", "-in", "key", spellings[i][0], spellings[i][1], "-out", "spelt");
        assert_pair(private_key("spelt"), public_key("pub"), "ecdsa-sha384");
        openssl("ec", "-in", "key", spellings[i][0], spellings[i][1], "-pubout", "-out", "form");
        assert_pair(private_key("key"), public_key("form"), "ecdsa-sha384");
        openssl("req", "-x509", "-key", "spelt", "-subj", "/CN=test", "-out", "form");
        assert_pair(private_key("key"), public_key("form"), "ecdsa-sha384");
    }
    openssl("ec", "-in", "key", "-no_public", "-out", "form");
    assert_pair(private_key("form"), public_key("pub"), "ecdsa-sha384");
    sign_to_files();
    openssl("dgst", "-sha384", "-verify", "pub", "-signature", "signature", "message");
}

static void sm2_and_dsa(void **state) {
    (void)state;
    make_key("SM2", NULL);
    assert_common_forms("sm2-sm3");
    sign_to_files();
    openssl("dgst", "-sm3", "-sigopt", "distid:1234567812345678", "-verify", "pub", "-signature",
            "signature", "message");
    openssl("genpkey", "-genparam", "-algorithm", "DSA", "-pkeyopt", "pbits:2048", "-out", "form");
    openssl("genpkey", "-paramfile", "form", "-out", "key");
    openssl("pkey", "-in", "key", "-pubout", "-out", "pub");
    assert_traditional_forms("dsa-sha256");
    sign_to_files();
    openssl("dgst", "-sha256", "-verify", "pub", "-signature", "signature", "message");
}

static void a_bundle_gives_the_half_that_is_wanted(void **state) {
    (void)state;
    make_key("ed25519", NULL);
    openssl("req", "-x509", "-key", "key", "-subj", "/CN=test", "-text", "-out", "certificate");
    buf bundle = get("certificate");
    assert_ok(file_read("key", "key", 1 << 20, &bundle));
    put("bundle", buf_view(&bundle));
    buf_free(&bundle);
    assert_pair(private_key("bundle"), public_key("bundle"), "ed25519");
    openssl("pkcs12", "-export", "-in", "bundle", "-passout", "pass:", "-out", "form");
    assert_refused("form", true, "PKCS #12");
}

static void halves_that_disagree_do_not_sign(void **state) {
    (void)state;
    make_key("EC", "ec_paramgen_curve:P-256");
    openssl("ec", "-in", "key", "-outform", "DER", "-out", "form");
    buf der = get("form");
    der.data[20] ^= 1; /* within the secret number */
    put("form", buf_view(&der));
    mlss_key *key = private_key("form");
    der.size = 0;
    assert_status(key_sign(key, MESSAGE, &der), MLSS_E_KEY);
    assert_error_has("damaged");
    buf_free(&der);
    mlss_key_free(key);
}

static void unfit_keys_are_refused(void **state) {
    (void)state;
    static const char *const keys[][3] = {
        {"X25519", NULL, "X25519 keys cannot make signatures"},
        {"RSA", "rsa_keygen_bits:1024", "2048 to 16384 bits, not 1024"},
        {"EC", "ec_paramgen_curve:P-224", "at least 256 bits"},
    };
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        make_key(keys[i][0], keys[i][1]);
        assert_refused("key", true, keys[i][2]);
        assert_refused("pub", false, keys[i][2]);
    }
    openssl("dsaparam", "-genkey", "-out", "key", "1024");
    assert_refused("key", true, "DSA key is too weak");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(eddsa),
        cmocka_unit_test(rsa),
        cmocka_unit_test(rsa_pss),
        cmocka_unit_test(ecdsa),
        cmocka_unit_test(sm2_and_dsa),
        cmocka_unit_test(a_bundle_gives_the_half_that_is_wanted),
        cmocka_unit_test(halves_that_disagree_do_not_sign),
        cmocka_unit_test(unfit_keys_are_refused),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
