/* A signature file as anyone without the key could write it, through inspect and verify. */
#include "format/envelope.h"
#include "harness.h"

#include <openssl/sha.h>

#define CHECKSUM_SIZE 8

static bool has_trivial_sigma(span file) {
    envelope e;
    bool has = envelope_open(file, &e) == MLSS_OK && span_equal(e.sigma, span_text(TRIVIAL_SIGMA));
    envelope_close(&e);
    return has;
}

static void try_file(span file) {
    mlss_signature *signature = NULL;
    mlss_input *input = NULL;
    REQUIRE_OK(mlss_signature_from_bytes(file.data, file.size, &signature));
    REQUIRE_OK(mlss_input_buffer("", 0, &input));
    (void)checked_inspect(signature);
    if (!has_trivial_sigma(file)) {
        REQUIRE(checked_verify(signature, input, (mlss_verify_options){0}, NULL) ==
                MLSS_UNAUTHENTIC);
    }
    mlss_input_free(input);
    mlss_signature_free(signature);
}

void fuzz_envelope(const char *name, span input) {
    (void)name;
    try_file(input);
    if (!span_starts(input, span_text(ENVELOPE_MAGIC))) {
        return;
    }
    /* Again with the right checksum, which a forger can compute and the fuzzer cannot. */
    uint8_t sum[SHA256_DIGEST_LENGTH];
    buf mended = {0};
    buf_add(&mended, input.data, input.size - CHECKSUM_SIZE);
    REQUIRE(SHA256(mended.data, mended.size, sum) != NULL);
    buf_add(&mended, sum, CHECKSUM_SIZE);
    try_file(buf_view(&mended));
    buf_free(&mended);
}
