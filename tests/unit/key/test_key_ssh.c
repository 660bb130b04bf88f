/* OpenSSH keys, through the real ssh-keygen. tests/command/key/test_ssh.py covers the agent. */
#include "key/tool.h"
#include "key_testing.h"

#include <openssl/evp.h>
#include <openssl/sha.h>
#include <signal.h>

#define ED25519 "sshsig:ssh-ed25519"

static void make_key(const char *type, const char *format, const char *passphrase) {
    const char *const argv[] = {"ssh-keygen",
                                "-t",
                                type,
                                "-m",
                                format,
                                "-b",
                                strcmp(type, "rsa") == 0 ? "2048" : "256",
                                "-N",
                                passphrase,
                                "-a",
                                "1",
                                "-f",
                                "id",
                                NULL};
    (void)unlink("id");
    tool_result result = {0};
    assert_ok(tool_run(&(tool_call){.argv = argv}, &result));
    assert_false(result.failed);
    tool_result_free(&result);
}

/* To ssh-keygen, any format but PEM and PKCS8 means its own. */
static void make_plain_key(const char *type) {
    make_key(type, "RFC4716", "");
}

static void every_type_signs_and_no_byte_is_free(void **state) {
    (void)state;
    static const char *const types[][2] = {{"ed25519", ED25519},
                                           {"ecdsa", "sshsig:ecdsa-sha2-nistp256"}};
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        make_plain_key(types[i][0]);
        mlss_key *key = private_key("id");
        buf signature = signature_of(key, MESSAGE);
        assert_no_byte_is_free(key, &signature);
        buf_free(&signature);
        assert_pair(key, public_key("id.pub"), types[i][1]);
    }
    make_plain_key("rsa");
    assert_pair(private_key("id"), public_key("id"), "sshsig:ssh-rsa");
}

static void a_passphrase_is_asked_for_once(void **state) {
    (void)state;
    static const char *const formats[] = {"RFC4716", "PEM", "PKCS8"};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        make_key("ecdsa", formats[i], "pass phrase");
        buf before = get("id");
        mlss_key *key = NULL;
        asker right = {"pass phrase", 0};
        asker wrong = {"guess", 0};
        assert_refused("id", true, "ssh-add");
        assert_status(mlss_key_load_private("id", ask, &wrong, &key), MLSS_E_KEY);
        assert_error_has("wrong passphrase for id");
        assert_ok(mlss_key_load_private("id", ask, &right, &key));
        assert_pair(key, public_key("id.pub"), "sshsig:ecdsa-sha2-nistp256");
        assert_true(right.calls == 1 && wrong.calls == 1);
        buf after = get("id");
        assert_true(span_equal(buf_view(&before), buf_view(&after)));
        buf_free(&before);
        buf_free(&after);
    }
}

static void an_old_pem_key_goes_by_the_file_beside_it(void **state) {
    (void)state;
    make_key("ecdsa", "PEM", "");
    assert_pair(private_key("id"), public_key("id.pub"), "sshsig:ecdsa-sha2-nistp256");
    assert_int_equal(rename("id", "old"), 0);
    assert_pair(private_key("old"), public_key("old"), "ecdsa-sha256");
    make_plain_key("ecdsa");
    assert_int_equal(rename("old", "id"), 0);
    assert_refused("id", true, "does not match its public key");
}

static void files_open_however_they_were_saved(void **state) {
    (void)state;
    make_plain_key("ed25519");
    for (size_t way = 0; way < COUNT_OF(ways_to_save); way++) {
        resave("id", "-f", way);
        resave("id.pub", "--help", way);
        assert_pair(private_key("-f"), public_key("--help"), ED25519);
    }
}

static void damaged_files_are_refused(void **state) {
    (void)state;
    make_plain_key("ed25519");
    assert_refused("id.pub", true, "no ssh-agent holds");
    buf text = get("id");
    put("bad", span_of(text.data, text.size / 2));
    assert_refused("bad", true, "damaged");
    text.data[172] = text.data[172] == 'A' ? 'B' : 'A'; /* a check number of the private part */
    put("bad", buf_view(&text));
    assert_refused("bad", true, "ssh-keygen could not read");
    buf_free(&text);
    text = get("id.pub");
    put("bad", span_of(text.data, 60));
    assert_refused("bad", false, "damaged");
    assert_ok(file_read("id.pub", "key", 1 << 20, &text));
    put("bad", buf_view(&text));
    assert_refused("bad", false, "is a list");
    buf_free(&text);
}

static void a_long_message_neither_blocks_nor_raises_sigpipe(void **state) {
    (void)state;
    buf message = {0};
    uint64_t seed = 2;
    assert_non_null(buf_extend(&message, 8 << 20));
    random_fill(&seed, message.data, message.size);
    make_plain_key("ed25519");
    mlss_key *key = private_key("id");
    buf signature = signature_of(key, buf_view(&message));
    assert_ok(verify(key, buf_view(&message), buf_view(&signature)));
    message.data[message.size - 1] ^= 1;
    assert_status(verify(key, buf_view(&message), buf_view(&signature)), MLSS_UNAUTHENTIC);
    tool_result result = {0};
    tool_call deaf = {.argv = (const char *const[]){"true", NULL}, .input = buf_view(&message)};
    assert_ok(tool_run(&deaf, &result));
    assert_true(result.failed);
    tool_result_free(&result);
    buf_free(&message);
    buf_free(&signature);
    mlss_key_free(key);
}

static void the_caller_may_ignore_sigchld(void **state) {
    (void)state;
    make_plain_key("ed25519");
    assert_true(signal(SIGCHLD, SIG_IGN) != SIG_ERR);
    assert_pair(private_key("id"), public_key("id.pub"), ED25519);
    assert_true(signal(SIGCHLD, SIG_DFL) != SIG_ERR);
}

static void add_string(buf *out, span s) {
    buf_u32(out, (uint32_t)s.size);
    buf_span(out, s.data != NULL ? s : span_text(""));
}

static void add_hash(buf *out, span data) {
    assert_non_null(SHA256(data.data, data.size, buf_extend(out, SHA256_DIGEST_LENGTH)));
}

static void add_sshsig_fields(buf *out) {
    add_string(out, span_text("mlss"));
    add_string(out, span_text(""));
    add_string(out, span_text("sha256"));
}

/* What a FIDO token does, by OpenSSH's PROTOCOL.u2f. */
static void sign_as_token(EVP_PKEY *pkey, buf *out) {
    static const uint8_t flags_and_counter[] = {1, 0, 0, 0, 7};
    buf request = {0};
    buf_text(&request, "SSHSIG");
    add_sshsig_fields(&request);
    buf_u32(&request, SHA256_DIGEST_LENGTH);
    add_hash(&request, MESSAGE);
    buf data = {0};
    add_hash(&data, span_text("ssh:"));
    buf_add(&data, flags_and_counter, sizeof flags_and_counter);
    add_hash(&data, buf_view(&request));
    uint8_t value[64];
    size_t size = sizeof value;
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    assert_int_equal(EVP_DigestSignInit(context, NULL, NULL, NULL, pkey), 1);
    assert_int_equal(EVP_DigestSign(context, value, &size, data.data, data.size), 1);
    add_string(out, span_text("sk-ssh-ed25519@openssh.com"));
    add_string(out, span_of(value, size));
    buf_add(out, flags_and_counter, sizeof flags_and_counter);
    EVP_MD_CTX_free(context);
    buf_free(&request);
    buf_free(&data);
}

static buf token_public_key(const EVP_PKEY *pkey) {
    uint8_t point[32];
    size_t size = sizeof point;
    assert_int_equal(EVP_PKEY_get_raw_public_key(pkey, point, &size), 1);
    buf blob = {0};
    add_string(&blob, span_text("sk-ssh-ed25519@openssh.com"));
    add_string(&blob, span_of(point, size));
    add_string(&blob, span_text("ssh:"));
    buf line = {0};
    buf_text(&line, "sk-ssh-ed25519@openssh.com ");
    base64_encode(buf_view(&blob), &line);
    put("token.pub", buf_view(&line));
    buf_free(&line);
    return blob;
}

static void a_tokens_signature_verifies(void **state) {
    (void)state;
    EVP_PKEY *pkey = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
    buf blob = token_public_key(pkey);
    buf inner = {0};
    sign_as_token(pkey, &inner);
    buf signature = {0};
    buf_text(&signature, "SSHSIG");
    buf_u32(&signature, 1);
    add_string(&signature, buf_view(&blob));
    add_sshsig_fields(&signature);
    add_string(&signature, buf_view(&inner));
    mlss_key *key = public_key("token.pub");
    assert_in_range(signature.size, 1, key_signature_limit(key));
    assert_no_byte_is_free(key, &signature);
    mlss_key_free(key);
    buf_free(&signature);
    buf_free(&inner);
    buf_free(&blob);
    EVP_PKEY_free(pkey);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_type_signs_and_no_byte_is_free),
        cmocka_unit_test(a_passphrase_is_asked_for_once),
        cmocka_unit_test(an_old_pem_key_goes_by_the_file_beside_it),
        cmocka_unit_test(files_open_however_they_were_saved),
        cmocka_unit_test(damaged_files_are_refused),
        cmocka_unit_test(a_long_message_neither_blocks_nor_raises_sigpipe),
        cmocka_unit_test(the_caller_may_ignore_sigchld),
        cmocka_unit_test(a_tokens_signature_verifies),
    };
    return cmocka_run_group_tests(tests, enter_scratch, leave_scratch);
}
