/* Damaged signatures, and authentic ones that a careless or hostile signer wrote. */
#include "fixture.h"

#include "cff/cff.h"
#include "format/armor.h"
#include "format/envelope.h"
#include "format/payload.h"
#include "input/input.h"
#include "key/key.h"
#include "modes/salts.h"

static span document_bytes(void) {
    static buf text;
    for (unsigned line = 0; text.size < 500; line++) {
        buf_printf(&text, "line %u\n", line);
    }
    return buf_view(&text);
}

static mlss_status verify_file(span file) {
    const mlss_key *key = test_key();
    mlss_input input = {
        .kind = INPUT_BUFFER, .data = document_bytes().data, .count = document_bytes().size};
    mlss_signature *signature = NULL;
    assert_ok(mlss_signature_from_bytes(file.data, file.size, &signature));
    mlss_status status = mlss_verify(&key, 1, signature, &input, NULL, NULL);
    mlss_signature_free(signature);
    return status;
}

static void any_changed_or_lost_byte_is_unauthentic(void **state) {
    (void)state;
    static const uint32_t flags[] = {0, MLSS_SIGN_REDACTABLE, MLSS_SIGN_ARMOR};
    for (size_t k = 0; k < COUNT_OF(flags); k++) {
        mlss_signature *signature =
            sign_bytes(document_bytes(), (mlss_sign_options){.d = 1, .flags = flags[k]});
        buf *file = &signature->file;
        assert_ok(verify_file(buf_view(file)));
        size_t size = file->size - (flags[k] == MLSS_SIGN_ARMOR); /* its last newline is optional */
        for (size_t at = 0; at < size; at++) {
            assert_status(verify_file(span_of(file->data, at)), MLSS_UNAUTHENTIC);
            file->data[at] ^= 0x01;
            assert_status(verify_file(buf_view(file)), MLSS_UNAUTHENTIC);
            file->data[at] ^= 0x01;
        }
        buf_u8(file, 'x');
        assert_status(verify_file(buf_view(file)),
                      size + 1 < file->size ? MLSS_OK : MLSS_UNAUTHENTIC);
        mlss_signature_free(signature);
    }
}

static mlss_status verify_parts(span message, span sigma, span loose) {
    mlss_signature *signature = NULL;
    assert_ok(envelope_seal(message, sigma, loose, false, &signature));
    mlss_status status = verify_file(buf_view(&signature->file));
    mlss_signature_free(signature);
    return status;
}

/* A forger would mend the checksum. */
static void the_key_covers_every_byte_of_the_payload(void **state) {
    (void)state;
    mlss_signature *signature = sign_bytes(document_bytes(), (mlss_sign_options){.d = 1});
    envelope e;
    assert_ok(envelope_open(buf_view(&signature->file), &e));
    assert_ok(verify_parts(e.message, e.sigma, e.loose));
    assert_status(verify_parts(e.message, e.sigma, span_text("x")), MLSS_UNAUTHENTIC);
    assert_status(verify_parts(e.message, e.sigma, span_of("salt\0\0\0\1x", 9)), MLSS_UNAUTHENTIC);
    assert_status(verify_parts(e.message, e.sigma, span_of("zzzz\0\0\0\1x", 9)),
                  MLSS_E_UNSUPPORTED);
    for (size_t at = 0; at < e.message.size + 4 + e.sigma.size; at++) {
        signature->file.data[at] ^= 0x10;
        bool is_length = at >= e.message.size && at < e.message.size + 4;
        assert_status(verify_parts(e.message, e.sigma, e.loose),
                      is_length ? MLSS_OK : MLSS_UNAUTHENTIC);
        signature->file.data[at] ^= 0x10;
    }
    mlss_signature_free(signature);
}

static void expect_bytes(span bytes, mlss_status status, const char *cause) {
    buf message = {0};
    buf sigma = {0};
    envelope_message(bytes, &message);
    assert_ok(key_sign(test_key(), buf_view(&message), &sigma));
    assert_status(verify_parts(buf_view(&message), buf_view(&sigma), (span){0}), status);
    assert_error_has(cause);
    buf_free(&message);
    buf_free(&sigma);
}

/* Signs `*p`, expects a refusal, and sets `*p` back to `good`. */
static void expect(payload *p, const payload *good, mlss_status status, const char *cause) {
    buf bytes = {0};
    payload_write(p, &bytes);
    expect_bytes(buf_view(&bytes), status, cause);
    buf_free(&bytes);
    *p = *good;
}

static mlss_signature *open_payload(const char *split, payload *p) {
    mlss_signature *signature =
        sign_bytes(document_bytes(), (mlss_sign_options){.d = 2, .split = split, .cff = "rs"});
    envelope e;
    assert_ok(envelope_open(buf_view(&signature->file), &e));
    assert_ok(payload_read(e.payload, p));
    return signature;
}

static void signed_nonsense_is_refused(void **state) {
    (void)state;
    payload good;
    mlss_signature *signature = open_payload("lines", &good);
    payload p = good;
    p.blocks.d = 3;
    expect(&p, &good, MLSS_E_FORMAT, "cover-free");
    p.blocks.n = 1000;
    expect(&p, &good, MLSS_E_FORMAT, "cover-free");
    p.blocks.n = (uint64_t)1 << 40;
    expect(&p, &good, MLSS_E_LIMIT, "limit");
    p.blocks.d = 0;
    expect(&p, &good, MLSS_E_FORMAT, "d is 0");
    p.blocks.digests.size -= 32;
    expect(&p, &good, MLSS_E_FORMAT, "");
    p.blocks.digests.size -= 1;
    expect(&p, &good, MLSS_E_FORMAT, "wrong length");
    p.hints.size -= 8;
    expect(&p, &good, MLSS_E_FORMAT, "hints");
    p.piece_size = 0;
    expect(&p, &good, MLSS_E_FORMAT, "do not agree");
    p.length = NO_LENGTH - 1;
    expect(&p, &good, MLSS_E_FORMAT, "do not agree");
    p.pieces = p.blocks;
    expect(&p, &good, MLSS_E_FORMAT, "do not agree");
    p.split_size = 5;
    expect(&p, &good, MLSS_E_FORMAT, "parameters");
    p.traits = span_text("\x7f");
    expect(&p, &good, MLSS_E_FORMAT, "parameters");
    p.form = span_text("\x01\x7f\x01");
    expect(&p, &good, MLSS_E_FORMAT, "editable");
    p.comment = span_of("a\0b", 3);
    expect(&p, &good, MLSS_E_FORMAT, "comment");
    p.hash = span_of("sha256\0", 7);
    expect(&p, &good, MLSS_E_FORMAT, "hash");
    p.fingerprint.bytes[0] ^= 1;
    expect(&p, &good, MLSS_UNAUTHENTIC, "another key");
    p.algorithm = span_text("ed448");
    expect(&p, &good, MLSS_UNAUTHENTIC, "another key");
    mlss_signature_free(signature);

    signature = open_payload("bytes:8", &good);
    p = good;
    p.length += 8;
    expect(&p, &good, MLSS_E_FORMAT, "do not agree");
    p.flags = MLSS_SIGN_REDACTABLE;
    expect(&p, &good, MLSS_E_FORMAT, "mode");
    p.whole.bytes[0] ^= 1;
    expect(&p, &good, MLSS_E_FORMAT, "h* does not");
    mlss_signature_free(signature);
}

static void what_a_newer_release_wrote_is_refused_by_name(void **state) {
    (void)state;
    payload good;
    mlss_signature *signature = open_payload("lines", &good);
    payload p = good;
    p.hash = span_text("sha4");
    expect(&p, &good, MLSS_E_UNSUPPORTED, "\"sha4\"");
    p.splitter = span_text("video");
    expect(&p, &good, MLSS_E_UNSUPPORTED, "\"video\"");
    p.flags = 0x100;
    expect(&p, &good, MLSS_E_UNSUPPORTED, "0x100");
    static const struct {
        const char *section;
        size_t size;
        mlss_status status;
        const char *cause;
    } endings[] = {{"zzzz\0\0\0\1x", 9, MLSS_E_UNSUPPORTED, "\"zzzz\""},
                   {"note\0\0\0\1x", 9, MLSS_E_FORMAT, "out of order"},
                   {"tree\0\0\0\2x", 9, MLSS_E_FORMAT, "cut short"}};
    buf bytes = {0};
    payload_write(&good, &bytes);
    for (size_t k = 0; k < COUNT_OF(endings); k++) {
        buf_add(&bytes, endings[k].section, endings[k].size);
        expect_bytes(buf_view(&bytes), endings[k].status, endings[k].cause);
        bytes.size -= endings[k].size;
    }
    bytes.data[11] = 2;
    expect_bytes(buf_view(&bytes), MLSS_E_UNSUPPORTED, "format 2");
    expect_bytes(span_text(""), MLSS_E_FORMAT, "version");
    buf_free(&bytes);
    mlss_signature_free(signature);
}

static void armor_round_trips_at_every_length(void **state) {
    (void)state;
    uint8_t data[150];
    uint64_t seed = 1;
    random_fill(&seed, data, sizeof data);
    for (size_t size = 0; size <= sizeof data; size++) {
        buf text = {0};
        buf back = {0};
        bool found = false;
        armor_write(span_of(data, size), &text);
        assert_int_equal(text.size, armor_size(size));
        assert_ok(armor_read(buf_view(&text), &back, &found));
        assert_true(found && span_equal(buf_view(&back), span_of(data, size)));
        buf_free(&text);
        buf_free(&back);
    }
}

static bool holds(const buf *section, const digest *secret) {
    return memmem(section->data, section->size, secret, sizeof *secret) != NULL;
}

/* Every set of hidden blocks, reached in two steps. */
static void a_copy_gives_every_salt_but_the_hidden_ones(void **state) {
    (void)state;
    hasher *h = NULL;
    assert_ok(hasher_open(NULL, &h));
    static const digest contents[10];
    for (size_t n = 0; n <= COUNT_OF(contents); n++) {
        buf root = {0};
        salts all;
        assert_ok(salts_generate(&root));
        assert_ok(salts_open(h, buf_view(&root), n, &all));
        for (unsigned set = 1; set < 1U << n; set++) {
            buf sections[2] = {{0}};
            salts copies[2];
            uint8_t hidden[COUNT_OF(contents)] = {0};
            for (size_t step = 0; step < 2; step++) {
                uint64_t count = 0;
                for (size_t j = 0; j < n; j++) {
                    hidden[j] = (set >> j & 1) && (step == 1 || j % 3 == 0);
                }
                assert_ok(
                    salts_hide(h, step ? &copies[0] : &all, hidden, contents, &sections[step]));
                assert_true(salts_survey(buf_view(&sections[step]), n, &count));
                assert_ok(salts_open(h, buf_view(&sections[step]), n, &copies[step]));
            }
            assert_memory_equal(copies[1].hidden, hidden, n);
            assert_false(holds(&sections[1], (const digest *)(root.data + 1)));
            for (size_t j = 0; j < n; j++) {
                assert_int_equal(digest_equal(&copies[1].leaves[j], &all.leaves[j]), !hidden[j]);
                assert_false(hidden[j] && holds(&sections[1], &all.leaves[j]));
            }
            for (size_t step = 0; step < 2; step++) {
                salts_close(&copies[step]);
                buf_free(&sections[step]);
            }
        }
        salts_close(&all);
        buf_free(&root);
    }
    hasher_close(h);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_changed_or_lost_byte_is_unauthentic),
        cmocka_unit_test(the_key_covers_every_byte_of_the_payload),
        cmocka_unit_test(signed_nonsense_is_refused),
        cmocka_unit_test(what_a_newer_release_wrote_is_refused_by_name),
        cmocka_unit_test(armor_round_trips_at_every_length),
        cmocka_unit_test(a_copy_gives_every_salt_but_the_hidden_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
