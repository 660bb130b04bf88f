/* A document and a way to sign it, both read from a fuzzer's input. */
#ifndef MLSS_FUZZ_SAMPLE_H
#define MLSS_FUZZ_SAMPLE_H

#include "harness.h"
#include "input/division.h"

typedef struct sample {
    const char *splitter;
    buf split; /* with its argument */
    mlss_sign_options options;
    frame_kind frame;
    buf numbers;           /* of the blocks to redact or to leave editable */
    const char *chosen[2]; /* those, or a pattern */
    buf document;
} sample;

/* Takes four bytes of settings, and two parts: the splitter's argument and the document. */
void sample_open(sample *s, const char *splitter, cursor *c);
void sample_close(sample *s);

/* Appends the bytes, mended where the format has checksums that would stop the fuzzer. */
void sample_mend(const sample *s, span bytes, buf *out);
void png_mend(span file, buf *out);
void zip_mend(span file, buf *out);

/* Redacts the chosen blocks into a new document and signature. NULL if that is refused. */
mlss_signature *sample_redact(const sample *s, const mlss_signature *signature, mlss_input *input,
                              buf *copy);

/* An input's blocks, found without the verifier's tests, hints or matching. */
typedef struct divided {
    split_spec spec;
    hasher *hasher;
    work work;
    division division;
} divided;

/* `signer` is NULL, or the signed document, whose traits then guide the reading. */
mlss_status divided_open(divided *d, const sample *s, const mlss_input *input,
                         const divided *signer, bool as_signed);
void divided_close(divided *d);

static inline size_t divided_count(const divided *d) {
    return BUF_COUNT(digest, division_digests(&d->division));
}

static inline const digest *divided_digests(const divided *d) {
    return BUF_ITEMS(digest, division_digests(&d->division));
}

#endif
