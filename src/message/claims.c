/* A signer may be careless or hostile, so an authentic payload is still checked throughout. */
#include "message/claims.h"

#include "input/division.h"
#include "key/key.h"
#include "locate/marks.h"
#include "locate/parity.h"
#include "split/traits.h"

#include <inttypes.h>
#include <stdio.h>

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
        (p->split_argument.size > 0 && format->configure == NULL &&
         format->configure_form == NULL) ||
        !traits_valid(p->traits) ||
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
        return p->piece_size == 0 && !(p->flags & MLSS_SIGN_PLAIN_DIGEST) && !c->piece_matrix &&
               traits_get(p->traits, TRAIT_COMPRESSION).size == 0;
    }
    if (p->piece_size == 0 || p->piece_size > bytes_splitter.max_size ||
        (p->length == NO_LENGTH) != ((p->flags & MLSS_SIGN_REDACTABLE) != 0)) {
        return false;
    }
    uint64_t pieces = divide_up(p->length, p->piece_size);
    if (format == &bytes_splitter && traits_get(p->traits, TRAIT_COMPRESSION).size == 0) {
        return p->piece_size == p->split_size && p->blocks.n == pieces && !c->piece_matrix;
    }
    return p->piece_size >= 256 && (c->piece_matrix == NULL || p->pieces.n == pieces);
}

static bool mode_suits_splitter(const claims *c) {
    unsigned needs = (c->payload.flags & MLSS_SIGN_REDACTABLE ? SPLIT_REDACTABLE : 0) |
                     (c->payload.form.size > 0 ? SPLIT_EDITABLE : 0);
    bool compressed = traits_get(c->payload.traits, TRAIT_COMPRESSION).size > 0;
    return (c->spec.splitter->flags & needs) == needs && (needs == 0 || !compressed) &&
           needs != (SPLIT_REDACTABLE | SPLIT_EDITABLE);
}

static mlss_status open_marks_and_tables(claims *c) {
    const payload *p = &c->payload;
    unsigned flags = c->spec.splitter->flags;
    bool has_tables = p->tables.size > 0 || (p->flags & MLSS_SIGN_UNORDERED);
    if ((p->marks.size > 0 && !marks_valid(p->marks, p->blocks.n, mark_size(flags))) ||
        (has_tables && !(flags & SPLIT_TABLES)) ||
        ((has_tables || p->marks.size > 0) && (p->flags & MLSS_SIGN_REDACTABLE))) {
        return malformed("its marks or columns do not fit its blocks");
    }
    mlss_status status = summaries_read(p->tables, p->blocks.n, &c->tables);
    return status == MLSS_E_FORMAT ? malformed(mlss_last_error()) : status;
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
    if (!mode_suits_splitter(c)) {
        return malformed("its splitter does not go with its mode");
    }
    if (!geometry_is_sound(c) || (p->tree.size > 0) != has_entries(c->spec.splitter)) {
        return malformed("its lengths and counts do not agree");
    }
    if (p->hints.size > 0 && (!(c->spec.splitter->flags & SPLIT_SHIFTS) ||
                              !narrow_hints_valid(p->hints, p->blocks.n, p->blocks.d))) {
        return malformed("its hints do not fit its blocks");
    }
    TRY(open_marks_and_tables(c));
    c->changes = parity_changes(p->parity, p->blocks.n);
    if ((p->parity.size > 0 || p->wide_hints.size > 0) &&
        (c->changes == 0 || !wide_hints_valid(p->wide_hints, p->blocks.n))) {
        return malformed("its parity does not fit its blocks");
    }
    if (!is_text(p->comment, MAX_COMMENT_SIZE) || !is_text(p->algorithm, KEY_ALGORITHM_MAX)) {
        return malformed("its comment or algorithm is too long, or is not text");
    }
    return MLSS_OK;
}

void claims_close(claims *c) {
    hasher_close(c->hasher);
    split_spec_free(&c->spec);
    summaries_free(&c->tables);
    mlss_cff_free(c->matrix);
    mlss_cff_free(c->piece_matrix);
}
