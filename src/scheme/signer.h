/* The state of MLSS-Sign, and the steps that sign.c leaves to prepare.c. */
#ifndef MLSS_SCHEME_SIGNER_H
#define MLSS_SCHEME_SIGNER_H

#include "align/align.h"
#include "format/payload.h"
#include "input/subject.h"
#include "tree/tree.h"

typedef struct signer {
    mlss_sign_options options;
    work work;
    hasher *hasher;
    split_spec spec;
    subject subject;
    tree_state *tree; /* or NULL */
    buf notice;

    payload payload;
    buf form, salts;
    buf hints, recipe, tests, piece_recipe, piece_tests;
} signer;

/* Checks the options, and fills in the parts of the payload that follow from them. */
mlss_status read_sign_options(signer *s, const mlss_sign_options *options);

/* Divides the input, and finds each h_j and h*. */
mlss_status divide_input(signer *s, const mlss_input *input);

void signer_close(signer *s);

#endif
