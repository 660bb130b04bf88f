/* Signing and verifying in memory, and holding a report against the truth. */
#ifndef MLSS_TESTS_FIXTURE_H
#define MLSS_TESTS_FIXTURE_H

#include "testing.h"

/* One Ed25519 key for the whole program. */
const mlss_key *test_key(void);

mlss_signature *sign_bytes(span data, mlss_sign_options options);

/* Fails unless the status goes with the verdict. */
mlss_report *verify_input(const mlss_signature *signature, mlss_input *input, uint32_t threads);
mlss_report *verify_bytes(const mlss_signature *signature, span data);

/* A text is a buf of uint32_t symbols, each of which stands for one line. */
void text_add(buf *text, uint32_t symbol);
void text_splice(buf *text, size_t at, size_t removed, const uint32_t *added, size_t count);
mlss_signature *sign_text(const buf *text, mlss_sign_options options);

/* Also checks promise 1: without the reported changes, both texts are the same. */
mlss_report *verify_text(const mlss_signature *signature, const buf *before, const buf *after);
void assert_sound(const mlss_report *report, const buf *before, const buf *after);

/* Blocks in changes of one kind, or with ANY_KIND of all: the larger side of each change. */
#define ANY_KIND (-1)
uint64_t blocks_reported(const mlss_report *report, int kind);

/* Such as "modified 3 3; deleted 7-8 -", with the signed side first. */
void assert_changes(const mlss_report *report, const char *expected);

#endif
