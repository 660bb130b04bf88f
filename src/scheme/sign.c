/* MLSS-Sign, section 3.1 of the paper: see `sign`, near the end. */
#include "format/envelope.h"
#include "hash/tests.h"
#include "key/key.h"
#include "scheme/salts.h"
#include "scheme/signer.h"
#include "scheme/size.h"

#include <inttypes.h>
#include <stdlib.h>

/* Stands in for a length that is unknown or secret, when d is chosen. */
#define TYPICAL_BLOCK_SIZE 64

static digest *digests_of(const signer *s) {
    return BUF_ITEMS(digest, subject_digests(&s->subject));
}

/* An editable field enters the tests by its frame, and its own digest is signed beside them. */
static mlss_status declare_fields(signer *s) {
    size_t n = (size_t)s->payload.blocks.n;
    uint8_t *editable = array_new(n, 1);
    reading r = subject_reading(&s->subject);
    mlss_status status =
        editable ? parse_select(&r, s->options.editable, n, editable) : fail_memory();
    if (status == MLSS_OK) {
        ranges_write(editable, n, &s->form);
    }
    for (size_t j = 0; status == MLSS_OK && j < n; j++) {
        if (editable[j]) {
            buf_add(&s->form, &digests_of(s)[j], sizeof(digest));
            digests_of(s)[j] = BUF_ITEMS(digest, &s->subject.blocks.frames)[j];
        }
    }
    free(editable);
    s->payload.form = buf_view(&s->form);
    return status != MLSS_OK ? status : buf_status(&s->form);
}

static mlss_status salt_blocks(signer *s) {
    size_t n = (size_t)s->payload.blocks.n;
    sides blocks = {.current = digests_of(s),
                    .frames = BUF_ITEMS(digest, &s->subject.blocks.frames)};
    salts tree;
    mlss_status status = salts_open(s->hasher, buf_view(&s->salts), n, &tree);
    if (status == MLSS_OK) {
        status = salts_apply(s->hasher, &tree, &blocks, NULL, &s->work, digests_of(s));
    }
    salts_close(&tree);
    TRY(status);
    s->payload.length = NO_LENGTH;
    return salts_whole(s->hasher, buf_view(&s->salts), s->subject.raw.length, &s->payload.whole);
}

static mlss_status choose_d(signer *s, const mlss_key *key, sizing *size) {
    const mlss_sign_options *o = &s->options;
    payload *p = &s->payload;
    bool salted = s->subject.frame == FRAME_REDACT;
    *size = (sizing){.n = p->blocks.n,
                     .construction = o->cff,
                     .aligned = (s->spec.splitter->flags & SPLIT_SHIFTS) &&
                                !(o->flags & MLSS_SIGN_NO_ALIGN),
                     .salted = salted,
                     .has_pieces = subject_division(&s->subject) == BY_PARSER && !salted,
                     .pieces = BUF_COUNT(digest, &s->subject.raw.pieces),
                     .groups = IS_TREE(&s->spec) ? tree_groups_size(s->tree) : 0,
                     .armor = (o->flags & MLSS_SIGN_ARMOR) != 0};
    TRY(sizing_measure(size, p, key_signature_limit(key),
                       salted ? SECTION_OVERHEAD + s->salts.size : 0));
    if (o->max_size != 0) {
        TRY(largest_d_within(size, o->max_size, &p->blocks.d));
    } else if (o->d != 0) {
        p->blocks.d = o->d == MLSS_D_ALL ? MAX(p->blocks.n, 1) : o->d;
    } else {
        bool known = p->length != NO_LENGTH && !salted;
        TRY(default_d(size, known ? p->length : p->blocks.n * TYPICAL_BLOCK_SIZE, &p->blocks.d));
    }
    uint64_t bytes = 0;
    TRY(signature_size(size, p->blocks.d, &bytes));
    if (bytes > MAX_SIGNATURE_SIZE) {
        return fail(MLSS_E_LIMIT,
                    "the signature would take %" PRIu64 " bytes, and the limit is "
                    "1 GiB; choose a smaller d or larger blocks",
                    bytes);
    }
    return MLSS_OK;
}

/* M = MLSS-CFF(d, n), and T_i = h(the h_j of row i), for the n and d in `out`. */
static mlss_status make_tests(signer *s, const char *construction, const digest *blocks,
                              buf *recipe, buf *tests, signed_tests *out) {
    mlss_cff *matrix = NULL;
    TRY(mlss_cff_new(out->n, out->d, construction, &matrix));
    cff_write(matrix, recipe);
    digest *room = buf_extend(tests, (size_t)cff_shape(matrix)->t * sizeof(digest));
    mlss_status status = room && !recipe->failed
                             ? hash_tests(s->hasher, matrix, blocks, &s->work, room)
                             : fail_memory();
    mlss_cff_free(matrix);
    out->recipe = buf_view(recipe);
    out->digests = buf_view(tests);
    return status;
}

static mlss_status add_groups(signer *s, const sizing *size) {
    bool needed = false;
    TRY(IS_TREE(&s->spec) ? needs_groups(size, s->payload.blocks.d, &needed) : MLSS_OK);
    if (HAS_TREES && needed) {
        TRY(tree_add_groups(s->tree));
        s->payload.tree = tree_section(s->tree);
    }
    return MLSS_OK;
}

static mlss_status seal(signer *s, const mlss_key *key, mlss_signature **out) {
    buf bytes = {0};
    buf message = {0};
    buf sigma = {0};
    buf loose = {0};
    /* Hints would give hidden content away, so a redactable signature keeps them detachable. */
    if (s->subject.frame == FRAME_REDACT) {
        loose_write(&(loose_part){buf_view(&s->salts), buf_view(&s->hints)}, &loose);
    } else {
        s->payload.hints = buf_view(&s->hints);
    }
    payload_write(&s->payload, &bytes);
    envelope_message(buf_view(&bytes), &message);
    bool ready = !bytes.failed && !message.failed && !loose.failed;
    buf_free(&bytes);
    mlss_status status = ready ? key_sign(key, buf_view(&message), &sigma) : fail_memory();
    if (status == MLSS_OK) {
        status = envelope_seal(buf_view(&message), buf_view(&sigma), buf_view(&loose),
                               (s->options.flags & MLSS_SIGN_ARMOR) != 0, out);
    }
    buf_free(&message);
    buf_free(&sigma);
    buf_free(&loose);
    return status;
}

static mlss_status sign(signer *s, const mlss_key *key, const mlss_input *input,
                        mlss_signature **out) {
    payload *p = &s->payload;
    p->algorithm = span_text(key_identify(key)->algorithm);
    p->fingerprint = key_identify(key)->fingerprint;

    /* h_j = h(B_j), and h*. The paper has these in step 2, but only now is n known. */
    TRY(divide_input(s, input));
    TRY(s->subject.frame == FRAME_FORM ? declare_fields(s) : MLSS_OK);
    TRY(s->subject.frame == FRAME_REDACT ? salts_generate(&s->salts) : MLSS_OK);

    /* Step 1: n and d determine t and the matrix M. */
    sizing size;
    uint64_t hinted = 0;
    TRY(choose_d(s, key, &size));
    TRY(hints_d(&size, p->blocks.d, &hinted));
    if (hinted > 0) {
        TRY(hints_make(digests_of(s), (size_t)size.n, hinted, HINT_BITS, &s->work, &s->hints));
    }

    /* Step 2: T = (T_1, ..., T_t, h*). */
    TRY(size.salted ? salt_blocks(s) : MLSS_OK);
    TRY(make_tests(s, s->options.cff, digests_of(s), &s->recipe, &s->tests, &p->blocks));
    TRY(add_groups(s, &size));
    if (size.has_pieces) {
        p->pieces = (signed_tests){.n = size.pieces, .d = MIN(p->blocks.d, PIECE_D)};
        TRY(make_tests(s, NULL, BUF_ITEMS(digest, &s->subject.raw.pieces), &s->piece_recipe,
                       &s->piece_tests, &p->pieces));
    }

    /* Step 3: sigma' = Sign(sk, T), and sigma = (T, sigma'). */
    return seal(s, key, out);
}

mlss_status mlss_sign(const mlss_key *key, mlss_input *input, const mlss_sign_options *options,
                      mlss_signature **signature) {
    *signature = NULL;
    TRY(key_check_private(key));
    signer s = {0};
    mlss_status status = read_sign_options(&s, options);
    if (status == MLSS_OK) {
        status = sign(&s, key, input, signature);
    }
    if (*signature != NULL) {
        (*signature)->notice = s.notice;
        s.notice = (buf){0};
    }
    signer_close(&s);
    return status;
}
