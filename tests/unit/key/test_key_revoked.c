/* Revocation where no ordinary tool reaches. tests/command/key/test_revoked.py has the rest. */
#include "key/backend.h"
#include "key/ssh_wire.h"
#include "key_testing.h"

static mlss_key *list_of(const char *path) {
    mlss_key *list = NULL;
    assert_ok(mlss_key_load_revoked(path, &list));
    return list;
}

static mlss_status judge(const mlss_key *key, const mlss_key *list) {
    const mlss_key *keys[] = {list, key};
    return key_check_revoked(keys, COUNT_OF(keys), span_text(""), key_identify(key));
}

static int accept_all(void *arg, const uint8_t *message, size_t message_size,
                      const uint8_t *signature, size_t signature_size) {
    (void)arg, (void)message, (void)message_size, (void)signature, (void)signature_size;
    return 1;
}

static mlss_status judge_scheme(span public_bytes, const mlss_key *list) {
    mlss_scheme scheme = {.size = sizeof scheme,
                          .algorithm = "own",
                          .public_key = public_bytes.data,
                          .public_key_size = public_bytes.size,
                          .max_signature_size = 1,
                          .verify = accept_all};
    mlss_key *key = NULL;
    assert_ok(mlss_key_from_scheme(&scheme, &key));
    mlss_status status = judge(key, list);
    mlss_key_free(key);
    return status;
}

static void a_list_admits_nothing_and_reaches_the_callers_scheme(void **state) {
    (void)state;
    mlss_key *key = NULL;
    assert_ok(mlss_key_generate("ecdsa", &key));
    assert_ok(mlss_key_save(key, "key", "pub", NULL));
    mlss_key *list = list_of("pub");
    assert_string_equal(mlss_key_fingerprint(list), "");
    assert_status(key_check_private(list), MLSS_E_KEY);
    assert_status(judge_scheme(buf_view(&key->public_key), list), MLSS_UNAUTHENTIC);
    assert_ok(judge_scheme(span_text("slot 7"), list));

    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    assert_ok(mlss_input_buffer("data", 4, &input));
    assert_ok(mlss_sign(key, input, NULL, &signature));
    const mlss_key *keys[] = {list, key, list};
    assert_status(mlss_verify(keys, 1, signature, input, NULL, NULL), MLSS_E_USAGE);
    assert_ok(mlss_verify(keys + 1, 1, signature, input, NULL, NULL));
    assert_status(mlss_verify(keys, 2, signature, input, NULL, NULL), MLSS_UNAUTHENTIC);
    assert_status(mlss_verify(keys + 1, 2, signature, input, NULL, NULL), MLSS_UNAUTHENTIC);
    mlss_signature_free(signature);
    mlss_input_free(input);
    mlss_key_free(list);
    mlss_key_free(key);
}

static void add_rsa(buf *out, span type, span exponent) {
    ssh_add_string(out, type);
    ssh_add_string(out, exponent);
    ssh_add_string(out, span_text("a modulus"));
}

static mlss_status judge_certified(span type, span exponent, const mlss_key *list) {
    buf authority = {0};
    add_rsa(&authority, type, exponent);
    buf certificate = {0};
    ssh_add_string(&certificate, span_text("ssh-ed25519-cert-v01@openssh.com"));
    ssh_add_string(&certificate, span_text("a nonce"));
    ssh_add_string(&certificate, span_text("a key"));
    static const uint8_t empty_fields[8 + 4 + 2 * 4 + 2 * 8 + 3 * 4] = {0};
    buf_add(&certificate, empty_fields, sizeof empty_fields);
    ssh_add_string(&certificate, buf_view(&authority));
    ssh_add_string(&certificate, span_text("a signature"));
    mlss_status status = judge_scheme(buf_view(&certificate), list);
    buf_free(&certificate);
    buf_free(&authority);
    return status;
}

/* Whoever holds an authority's key chooses how its certificates spell it. */
static void an_authority_cannot_hide_behind_a_spelling(void **state) {
    (void)state;
    span rsa = span_text("ssh-rsa"), three = span_text("\3");
    buf blob = {0};
    buf line = {0};
    add_rsa(&blob, rsa, three);
    buf_text(&line, "ssh-rsa ");
    base64_encode(buf_view(&blob), &line);
    put("list", buf_view(&line));
    mlss_key *list = list_of("list");
    assert_ok(judge_certified(rsa, span_text("\5"), list));
    assert_status(judge_certified(rsa, span_of("\0\0\3", 3), list), MLSS_UNAUTHENTIC);
    const span names[] = {rsa, span_text("RSA"), span_text("rsa-sha2-512"), span_of("ssh-rsa", 8)};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_status(judge_certified(names[i], three, list), MLSS_UNAUTHENTIC);
    }
    mlss_key_free(list);
    buf_free(&blob);
    buf_free(&line);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_list_admits_nothing_and_reaches_the_callers_scheme),
        cmocka_unit_test(an_authority_cannot_hide_behind_a_spelling),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
