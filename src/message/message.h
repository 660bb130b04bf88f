/* The paper's message m, as the scheme sees it: something that divides into blocks. A file, a list
 * of digests, a directory and an archive are its kinds, and each answers in its own way. */
#ifndef MLSS_MESSAGE_MESSAGE_H
#define MLSS_MESSAGE_MESSAGE_H

#include "entries/entries.h"
#include "locate/locate.h"
#include "message/claims.h"

/* What a form or a redactable signature changes for a message. src/modes fills it in. */
typedef struct mode mode;

struct mode {
    frame_kind frame;
    uint64_t editable, hidden; /* blocks */
    /* These may be NULL. The first turns the ordinary h** into what such a signature holds. */
    mlss_status (*salt_whole)(const mode *m, uint64_t length, digest *whole);
    mlss_status (*open_blocks)(mode *m, const block_set *blocks, locate_job *job);
};

typedef struct message_kind message_kind;

/* Closed when zeroed. */
typedef struct message {
    /* Set by the owner. A signer gives the first two, and a verifier the next five. A signer who
     * replaces a signature gives its claims too. */
    const mlss_sign_options *options;
    payload *payload; /* gets all that describes the message */
    const claims *claims;
    full_report *report;
    bool locates;        /* the paper's lc */
    bool decompress;     /* the message is what a compressed input holds */
    const outfile *copy; /* gets the bytes, for salvage; or NULL */
    mode *mode;
    work *work;

    const message_kind *kind;
    division division;
    entries entries;

    hasher *hasher; /* the signer's */
    split_spec spec;
    buf notice, own_tests;

    bool divided;  /* the verifier's: the division has its blocks */
    bool unparsed; /* they cannot be had, and the edits are to the pieces of h* */
    buf edits;
    buf tables_section; /* this and the next sum up the present tables */
    summaries tables;
    bool reshaped; /* the report names a change to their columns */
} message;

struct message_kind {
    /* Signing. `divide` finds each h_j and h*. */
    mlss_status (*divide)(message *m);
    /* The kind's own tests, beside a matrix of this shape. Both may be NULL. */
    mlss_status (*add_own_size)(const message *m, const mlss_cff_shape *shape, uint64_t *size);
    mlss_status (*make_own_tests)(message *m, const mlss_cff_shape *shape);
    /* The h_j of the share that `part` has the index and count of. NULL if there are no shares. */
    mlss_status (*make_shard)(message *m, shard *part);

    /* Verifying. `hash_whole` finds h**, and reads no more than the question needs. */
    mlss_status (*hash_whole)(message *m);
    mlss_status (*is_intact)(const message *m, bool *intact);
    mlss_status (*is_appended)(const message *m, bool *appended); /* or NULL for never */
    /* Steps 4 to 7. It finds the edits, and lists them in the report. */
    mlss_status (*locate)(message *m);
    /* Adds what else the report should say, whatever its verdict. */
    mlss_status (*finish)(message *m);
};

/* Whether a signer's options ask for parity. */
static inline bool wants_parity(const mlss_sign_options *o) {
    return o->changes != 0 || (o->d == 0 && o->cff == NULL && o->max_size == 0);
}

/* Each chooses the kind. The first two call its `divide` and its `make_shard`. */
mlss_status message_divide(message *m, const mlss_input *input);
mlss_status message_to_shard(message *m, const mlss_input *input, shard *part);
mlss_status message_open(message *m, const mlss_input *input);

/* Has the kind finish the report, once there is a verdict. With a copy, that then holds only what
 * is proven. */
mlss_status message_finish(message *m, outfile *copy);

void message_close(message *m);

/* Each sets the report's verdict, and the words that go with it. The last runs `locate` first. */
void conclude_intact(message *m);
mlss_status conclude_unlocated(message *m);
mlss_status conclude_located(message *m);

#endif
