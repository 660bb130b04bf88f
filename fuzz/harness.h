/* What the fuzz targets share. A target takes one input, and aborts if a promise is broken. */
#ifndef MLSS_FUZZ_HARNESS_H
#define MLSS_FUZZ_HARNESS_H

#include "base/bytes.h"

#define REQUIRE(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition))
#define REQUIRE_OK(call) REQUIRE((call) == MLSS_OK)

_Noreturn void broken(const char *file, int line, const char *condition);

/* Divides an input into parts. Unlike a length, it stays right when a part grows or shrinks. */
#define PART_MARK "<8<>"

/* Takes the bytes up to the next mark, or all that are left. */
span next_part(cursor *c);

/* Reads every byte, so that the sanitizer sees a bad pointer or size. */
void touch(span s);

/* Signs anything with one byte, and accepts nothing but that byte. */
#define TRIVIAL_SIGMA "s"
const mlss_key *trivial_key(void);

/* Whether a status is a fair answer to bad input. */
bool is_fair_refusal(mlss_status status);

/* mlss_sign under the trivial key. NULL if the input or the options are refused. */
mlss_signature *checked_sign(mlss_input *input, const mlss_sign_options *options);

/* mlss_verify on one thread under the trivial key, with checks that hold for any report. */
mlss_status checked_verify(const mlss_signature *signature, mlss_input *input,
                           mlss_verify_options options, mlss_report **report);

/* mlss_inspect, likewise. Returns n, or 0 if the signature is refused. */
uint64_t checked_inspect(const mlss_signature *signature);

/* Paths in a private folder. They last until scratch_clear, which empties it. */
const char *scratch_path(const char *name);
const char *scratch_write(const char *name, span content);
void scratch_clear(void);

typedef struct target {
    const char *name;
    void (*run)(const char *name, span input);
} target;

/* Exits with a list of the targets if there is no such one. */
const target *target_find(const char *name);
void target_run(const target *t, span input);

void fuzz_armor(const char *name, span input);
void fuzz_envelope(const char *name, span input);
void fuzz_payload(const char *name, span input);
void fuzz_recovery(const char *name, span input);
void fuzz_shards(const char *name, span input);
void fuzz_soundness(const char *name, span input);
void fuzz_splitter(const char *name, span input);
void fuzz_tree(const char *name, span input);

#endif
