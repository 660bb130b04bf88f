/* A signer may be careless or hostile, so an authentic payload is still checked throughout. */
#include "scheme/claims.h"

#include "align/align.h"
#include "key/key.h"
#include "scheme/salts.h"
#include "split/traits.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static bool is_text(span s, size_t limit) {
    return s.size <= limit && (s.size == 0 || memchr(s.data, 0, s.size) == NULL);
}

/* A name that this release does not know was no mistake of the caller's. */
static mlss_status as_unsupported(mlss_status status, const char *what, span name) {
    if (status != MLSS_E_USAGE) {
        return status;
    }
    return fail(MLSS_E_UNSUPPORTED, "the signature's %s \"%.*s\" needs a newer mlss", what,
                (int)MIN(name.size, 64), name.data);
}

static mlss_status open_hash(claims *c) {
    char name[65];
    span wanted = c->payload.hash;
    if (!is_text(wanted, sizeof name - 1)) {
        return malformed("the name of its hash is no name");
    }
    (void)snprintf(name, sizeof name, "%.*s", (int)wanted.size, wanted.data);
    hasher *known = NULL;
    TRY(hasher_open(NULL, &known)); /* so that a usage error below is about the name */
    if (strcmp(name, hasher_name(known)) == 0) {
        c->hasher = known;
        return MLSS_OK;
    }
    hasher_close(known);
    return as_unsupported(hasher_open(name, &c->hasher), "hash", wanted);
}

static mlss_status open_splitter(claims *c) {
    const payload *p = &c->payload;
    TRY(as_unsupported(splitter_find(p->splitter, &c->spec.splitter), "splitter", p->splitter));
    const splitter *format = c->spec.splitter;
    c->spec.size = p->split_size;
    c->spec.signed_length = p->length != NO_LENGTH ? p->length : 0;
    buf_span(&c->spec.argument, p->split_argument);
    TRY(buf_status(&c->spec.argument));
    if (p->split_size < format->min_size || p->split_size > format->max_size ||
        (p->split_argument.size > 0 && format->configure == NULL) || !traits_valid(p->traits) ||
        (format->check_length != NULL && format->check_length(&c->spec, p->length) != MLSS_OK)) {
        return malformed("its splitter's parameters are out of range");
    }
    return MLSS_OK;
}

static mlss_status open_matrix(const signed_tests *tests, mlss_cff **matrix) {
    if (tests->n > MAX_BLOCKS) {
        return fail(MLSS_E_LIMIT, "the signature claims %" PRIu64 " blocks; the limit is %" PRIu64,
                    tests->n, MAX_BLOCKS);
    }
    if (tests->d == 0) {
        return malformed("d is 0");
    }
    return cff_read(tests->n, tests->d, tests->digests.size / sizeof(digest), tests->recipe,
                    matrix);
}

static bool geometry_is_sound(const claims *c) {
    const payload *p = &c->payload;
    const splitter *format = c->spec.splitter;
    if (p->length > INT64_MAX && p->length != NO_LENGTH) {
        return false;
    }
    if (format == &blocks_splitter || format == &tree_splitter) {
        return p->piece_size == 0 && !(p->flags & MLSS_SIGN_PLAIN_DIGEST) && !c->piece_matrix;
    }
    if (p->piece_size == 0 || p->piece_size > bytes_splitter.max_size ||
        (p->length == NO_LENGTH) != (c->frame == FRAME_REDACT)) {
        return false;
    }
    uint64_t pieces = divide_up(p->length, p->piece_size);
    if (format == &bytes_splitter) {
        return p->piece_size == p->split_size && p->blocks.n == pieces && !c->piece_matrix;
    }
    return p->piece_size >= 256 && (c->piece_matrix == NULL || p->pieces.n == pieces);
}

static mlss_status open_form(claims *c) {
    const payload *p = &c->payload;
    bool redactable = (p->flags & MLSS_SIGN_REDACTABLE) != 0;
    c->frame = redactable ? FRAME_REDACT : p->form.size > 0 ? FRAME_FORM : FRAME_NONE;
    unsigned needs = (redactable ? SPLIT_REDACTABLE : 0) | (p->form.size > 0 ? SPLIT_EDITABLE : 0);
    if ((c->spec.splitter->flags & needs) != needs || (redactable && p->form.size > 0)) {
        return malformed("its splitter does not go with its mode");
    }
    cursor form = cursor_on(p->form);
    if (p->form.size > 0) {
        c->editable = ranges_read(&form, p->blocks.n, NULL);
        (void)cursor_take(&form, c->editable * sizeof(digest));
    }
    return cursor_done(&form) ? MLSS_OK : malformed("its list of editable fields is broken");
}

/* No key vouches for this part, so a fault in it is damage. */
static mlss_status open_loose(const envelope *e, claims *c) {
    const signed_tests *blocks = &c->payload.blocks;
    mlss_status status = loose_read(e->loose, &c->loose);
    if (status == MLSS_E_UNSUPPORTED) {
        return status;
    }
    bool sound = e->loose.size == 0;
    if (c->frame == FRAME_REDACT) {
        sound = status == MLSS_OK && salts_survey(c->loose.salts, blocks->n, &c->hidden) &&
                (c->loose.hints.size == 0 ||
                 (c->hidden == 0 &&
                  hints_valid(c->loose.hints, blocks->n, MIN(blocks->d, LOOSE_HINTS_D))));
    }
    return sound ? MLSS_OK : fail(MLSS_UNAUTHENTIC, "the signature's unsigned part is damaged");
}

mlss_status claims_open(const envelope *e, claims *c) {
    const payload *p = &c->payload;
    TRY(payload_read(e->payload, &c->payload));
    TRY(open_hash(c));
    TRY(open_splitter(c));
    TRY(open_matrix(&p->blocks, &c->matrix));
    if (p->pieces.recipe.size > 0) {
        TRY(open_matrix(&p->pieces, &c->piece_matrix));
    }
    TRY(open_form(c));
    if (!geometry_is_sound(c) || (p->tree.size > 0) != (c->spec.splitter == &tree_splitter)) {
        return malformed("its lengths and counts do not agree");
    }
    if (p->hints.size > 0 && (!(c->spec.splitter->flags & SPLIT_SHIFTS) ||
                              !hints_valid(p->hints, p->blocks.n, p->blocks.d))) {
        return malformed("its hints do not fit its blocks");
    }
    if (!is_text(p->comment, MAX_COMMENT_SIZE) || !is_text(p->algorithm, KEY_ALGORITHM_MAX)) {
        return malformed("its comment or algorithm is too long, or is not text");
    }
    return open_loose(e, c);
}

void claims_close(claims *c) {
    hasher_close(c->hasher);
    split_spec_free(&c->spec);
    mlss_cff_free(c->matrix);
    mlss_cff_free(c->piece_matrix);
}

static size_t add_string(buf *block, span text) {
    size_t at = block->size;
    buf_span(block, text);
    buf_u8(block, 0);
    return at;
}

/* The struct and its strings are one allocation. */
mlss_status claims_info(const claims *c, const envelope *e, mlss_info **info) {
    const payload *p = &c->payload;
    const mlss_cff_shape *shape = cff_shape(c->matrix);
    char fingerprint[FINGERPRINT_TEXT_SIZE];
    key_fingerprint_text(&p->fingerprint, fingerprint);
    buf block = {0};
    (void)buf_extend(&block, sizeof **info);
    size_t split_at = block.size;
    split_spec_describe(&c->spec, &block);
    buf_u8(&block, 0);
    size_t hash_at = add_string(&block, p->hash);
    size_t algorithm_at = add_string(&block, p->algorithm);
    size_t fingerprint_at = add_string(&block, span_text(fingerprint));
    size_t comment_at = add_string(&block, p->comment);
    if (block.failed) {
        buf_free(&block);
        return fail_memory();
    }
    const char *strings = (const char *)block.data;
    *info = BUF_ITEMS(mlss_info, &block);
    **info = (mlss_info){.format = FORMAT_VERSION,
                         .flags = p->flags | (e->armored ? MLSS_SIGN_ARMOR : 0),
                         .n = p->blocks.n,
                         .d = p->blocks.d,
                         .t = shape->t,
                         .w = shape->w,
                         .construction = shape->construction,
                         .hash = strings + hash_at,
                         .split = strings + split_at,
                         .unit = c->spec.splitter->unit,
                         .algorithm = strings + algorithm_at,
                         .fingerprint = strings + fingerprint_at,
                         .comment = p->comment.size > 0 ? strings + comment_at : NULL,
                         .time = p->time,
                         .length = p->length != NO_LENGTH ? (int64_t)p->length : -1,
                         .size = e->size,
                         .editable = c->editable,
                         .redacted = c->hidden};
    memcpy((*info)->whole_digest, &p->whole, sizeof p->whole);
    return MLSS_OK;
}

mlss_status mlss_inspect(const mlss_signature *signature, mlss_info **info) {
    *info = NULL;
    envelope e;
    claims c = {0};
    mlss_status status = envelope_open(buf_view(&signature->file), &e);
    if (status == MLSS_OK) {
        status = claims_open(&e, &c);
    }
    if (status == MLSS_OK) {
        status = claims_info(&c, &e, info);
    }
    claims_close(&c);
    envelope_close(&e);
    return status;
}

void mlss_info_free(mlss_info *info) {
    free(info);
}
