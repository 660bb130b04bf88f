/* Calls that make no sense, and a file that changes between two passes of the verifier. */
#include "fixture.h"

#include "input/input.h"

#include <stdio.h>
#include <unistd.h>

#define NOWHERE "never-written"

static const char *const every_label[] = {"*", NULL};

static mlss_input buffer_of(const char *text) {
    return (mlss_input){.kind = INPUT_BUFFER, .data = text, .count = strlen(text)};
}

static void assert_refused(mlss_status got, mlss_status expected, const char *cause) {
    assert_status(got, expected);
    assert_error_has(cause);
    assert_int_not_equal(access(NOWHERE, F_OK), 0);
}

static mlss_status try_sign(mlss_input input, mlss_sign_options options) {
    mlss_signature *signature = NULL;
    options.size = sizeof options;
    mlss_status status = mlss_sign(test_key(), &input, &options, &signature);
    assert_null(signature);
    return status;
}

static void signing(void **state) {
    (void)state;
    static char comment[5000];
    memset(comment, 'x', sizeof comment - 1);
    static const struct {
        mlss_sign_options options;
        mlss_status status;
        const char *cause;
    } cases[] = {
        {{.d = 1, .max_size = 1000}, MLSS_E_USAGE, "not both"},
        {{.comment = comment}, MLSS_E_LIMIT, "comment"},
        {{.max_size = 10}, MLSS_E_LIMIT, "even d = 1 takes"},
        {{.split = "blocks"}, MLSS_E_USAGE, "cannot divide"},
        {{.split = "chunks", .flags = MLSS_SIGN_REDACTABLE}, MLSS_E_USAGE, "redaction needs"},
        {{.d = 30000, .cff = "pps", .split = "bytes:1"}, MLSS_E_LIMIT, "1 GiB"}};
    static char text[40000];
    memset(text, 'x', sizeof text - 1);
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        assert_refused(try_sign(buffer_of(text), cases[k].options), cases[k].status,
                       cases[k].cause);
    }
    assert_refused(
        try_sign((mlss_input){.kind = INPUT_BLOCKS}, (mlss_sign_options){.split = "lines"}),
        MLSS_E_USAGE, "leave the choice to auto");
    assert_int_equal(setenv("SOURCE_DATE_EPOCH", "yesterday", 1), 0);
    assert_refused(try_sign(buffer_of(""), (mlss_sign_options){0}), MLSS_E_USAGE, "yesterday");
    assert_int_equal(unsetenv("SOURCE_DATE_EPOCH"), 0);
    uint64_t size = 0;
    assert_refused(mlss_signature_size(1, 1, NULL, MLSS_SIGN_REDACTABLE, &size), MLSS_E_USAGE,
                   "flags");
}

static void sharding(void **state) {
    (void)state;
    mlss_input input = buffer_of("abc");
    mlss_sign_options options = {.size = sizeof options, .exclude = every_label};
    assert_refused(mlss_digest(&input, 3, 2, NULL, NOWHERE), MLSS_E_USAGE, "number");
    assert_refused(mlss_digest(&input, 1, 2, &options, NOWHERE), MLSS_E_USAGE, "excluded");
    assert_refused(mlss_digest(&(mlss_input){.kind = INPUT_BLOCKS}, 1, 2, NULL, NOWHERE),
                   MLSS_E_USAGE, "a file or a folder");
}

static void verifying(void **state) {
    (void)state;
    const mlss_key *key = test_key();
    mlss_input input = buffer_of("[1]");
    mlss_signature *signature = sign_bytes(span_text("[1]"), (mlss_sign_options){.split = "json"});
    assert_refused(mlss_verify(&key, 0, signature, &input, NULL, NULL), MLSS_E_USAGE, "no key");
    mlss_verify_options options = {.size = sizeof options, .salvage_path = NOWHERE};
    assert_refused(mlss_verify(&key, 1, signature, &input, &options, NULL), MLSS_E_USAGE, "json");
    options.flags = MLSS_VERIFY_NO_LOCATE;
    assert_refused(mlss_verify(&key, 1, signature, &input, &options, NULL), MLSS_E_USAGE,
                   "locating");
    options.flags = 1U << 20;
    assert_refused(mlss_verify(&key, 1, signature, &input, &options, NULL), MLSS_E_UNSUPPORTED,
                   "newer");
    mlss_signature_free(signature);

    span foreign = span_text("-----BEGIN PGP SIGNATURE-----\n");
    assert_ok(mlss_signature_from_bytes(foreign.data, foreign.size, &signature));
    assert_refused(mlss_verify(&key, 1, signature, &input, NULL, NULL), MLSS_UNAUTHENTIC, "PGP");
    mlss_signature_free(signature);
}

static void redacting(void **state) {
    (void)state;
    static const struct {
        mlss_redact_options options;
        mlss_status status;
        const char *cause;
    } cases[] = {{{.flags = 0}, MLSS_E_USAGE, "say what to redact"},
                 {{.blocks = "first"}, MLSS_E_USAGE, "no list of blocks"},
                 {{.flags = 1, .select = every_label}, MLSS_E_UNSUPPORTED, "newer"}};
    mlss_input input = buffer_of("a\n");
    mlss_signature *signature =
        sign_bytes(span_text("a\n"), (mlss_sign_options){.flags = MLSS_SIGN_REDACTABLE});
    for (size_t k = 0; k < COUNT_OF(cases); k++) {
        mlss_redact_options options = cases[k].options;
        options.size = sizeof options;
        assert_refused(mlss_redact(signature, &input, &options, NOWHERE, NOWHERE ".mlss", NULL),
                       cases[k].status, cases[k].cause);
    }
    mlss_signature_free(signature);
}

typedef struct saboteur {
    int fd, calls_left;
    off_t at;
} saboteur;

static int mend_the_file(void *arg, uint64_t done, uint64_t total) {
    saboteur *s = arg;
    (void)done;
    (void)total;
    return s->calls_left-- == 0 && pwrite(s->fd, "0", 1, s->at) != 1;
}

/* The file has other line ends than were signed and one edit, so it is read up to three times. */
static void a_file_that_changes_between_passes_gets_no_good_verdict(void **state) {
    (void)state;
    const mlss_key *key = test_key();
    for (int converted = 0; converted < 2; converted++) {
        buf text[2] = {{0}};
        for (unsigned line = 0; line < 600; line++) {
            buf_printf(&text[0], "%02000u\n", line);
            buf_printf(&text[1], "%02000u%s\n", line, converted ? "\r" : "");
        }
        mlss_signature *signature = sign_bytes(buf_view(&text[0]), (mlss_sign_options){0});
        text[1].data[7] = 'x';
        unsigned refusals = 0;
        for (int call = 0; call < 12; call++) {
            FILE *file = tmpfile();
            saboteur s = {fileno(file), call, 7};
            assert_int_equal(pwrite(s.fd, text[1].data, text[1].size, 0), text[1].size);
            mlss_verify_options options = {.size = sizeof options,
                                           .threads = 1,
                                           .progress = mend_the_file,
                                           .progress_arg = &s};
            mlss_input input = {.kind = INPUT_FD, .fd = s.fd};
            mlss_report *report = NULL;
            mlss_status status = mlss_verify(&key, 1, signature, &input, &options, &report);
            assert_status(status, report != NULL ? MLSS_CHANGED : MLSS_E_IO);
            refusals += report == NULL;
            mlss_report_free(report);
            assert_int_equal(fclose(file), 0);
        }
        assert_true(refusals > 0);
        mlss_signature_free(signature);
        buf_free(&text[0]);
        buf_free(&text[1]);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(signing),
        cmocka_unit_test(sharding),
        cmocka_unit_test(verifying),
        cmocka_unit_test(redacting),
        cmocka_unit_test(a_file_that_changes_between_passes_gets_no_good_verdict),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
