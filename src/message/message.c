/* Which kind of message an input is, and whether it suits the splitter. */
#include "message/kinds.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

static const message_kind *kind_of(const mlss_input *input, const splitter *format) {
#if !MLSS_MINIMAL
    if (format == &tree_splitter) {
        return &tree_kind;
    }
#endif
    (void)format;
    return input_is_divided(input) ? &list_kind : &file_kind;
}

/* ---- For a signer ---- */

static mlss_status start_signing(message *m, const mlss_input *input) {
    TRY(hasher_open(m->options->hash, &m->hasher));
    m->division = (division){.input = input,
                             .spec = &m->spec,
                             .hasher = m->hasher,
                             .work = m->work,
                             .frame = m->mode->frame,
                             .plain = (m->options->flags & MLSS_SIGN_PLAIN_DIGEST) != 0,
                             .unordered = (m->options->flags & MLSS_SIGN_UNORDERED) != 0,
                             .notice = &m->notice};
    /* Both would tell of hidden content. */
    division *d = &m->division;
    d->marks = d->frame != FRAME_REDACT && wants_parity(m->options);
    d->tables =
        d->marks || d->unordered || (d->frame != FRAME_REDACT && m->options->d == MLSS_D_ALL);
    return split_spec_parse(m->options->split, &m->spec);
}

static mlss_status require_splitter(message *m, const splitter *needed) {
    if (m->spec.splitter == NULL) {
        TRY(split_spec_parse(needed->name, &m->spec));
    } else if (m->spec.splitter != needed) {
        return fail(MLSS_E_USAGE, "the %s splitter cannot divide %s; leave the choice to auto",
                    m->spec.splitter->name, input_name(m->division.input));
    }
    if (m->division.plain) {
        return fail(MLSS_E_USAGE, "a plain digest needs the bytes of a single file");
    }
    return check_splitter_options(m);
}

/* The shards' hash and split hold. Options may repeat them, and may not contradict them. */
static mlss_status adopt_scope(message *m, const shard_scope *scope) {
    bool sized = m->options->split != NULL && strchr(m->options->split, ':') != NULL;
    if ((m->spec.splitter != NULL && m->spec.splitter != scope->splitter) ||
        (sized && m->spec.size != scope->size)) {
        return fail(MLSS_E_USAGE, "the shards were split as %s:%" PRIu64 ", not as %s",
                    scope->splitter->name, scope->size, m->options->split);
    }
    if (m->options->hash != NULL && strcmp(m->options->hash, scope->hash) != 0) {
        return fail(MLSS_E_USAGE, "the shards were hashed with %s, not with %s", scope->hash,
                    m->options->hash);
    }
    hasher_close(m->hasher);
    TRY(hasher_open(scope->hash, &m->hasher));
    m->division.hasher = m->hasher;
    m->spec = (split_spec){.splitter = scope->splitter, .size = scope->size};
    m->division.piece_size = scope->splitter == &bytes_splitter ? (size_t)scope->size : 0;
    return MLSS_OK;
}

static mlss_status load_shards(message *m) {
    shard_set *set = &m->division.shards;
    TRY(shards_load(m->division.input, set));
    if (set->scope.splitter != &blocks_splitter) {
        TRY(adopt_scope(m, &set->scope));
    } else if (set->digests.size == 0) {
        /* It is what a failed query or worker leaves behind. */
        return fail(MLSS_E_FORMAT, "%s holds no digests", m->division.input->paths[0]);
    }
    return require_splitter(m, set->scope.splitter);
}

mlss_status message_divide(message *m, const mlss_input *input) {
    TRY(start_signing(m, input));
    if (input->kind == INPUT_SHARDS) {
        TRY(load_shards(m));
    } else if (input_is_divided(input) || input_is_directory(input)) {
        TRY(require_splitter(m, input_is_divided(input) ? &blocks_splitter : &tree_splitter));
    }
    m->kind = input_is_divided(input) || input_is_directory(input)
                  ? kind_of(input, m->spec.splitter)
                  : &file_kind;
    TRY(m->kind->divide(m));
    const division *d = &m->division;
    payload *p = m->payload;
    p->hash = span_text(hasher_name(m->hasher));
    p->splitter = span_text(m->spec.splitter->name);
    p->split_size = m->spec.size;
    p->split_argument = buf_view(&m->spec.argument);
    p->traits = buf_view(&d->blocks.traits);
    p->tables = buf_view(&d->blocks.tables);
    p->length = d->raw.length;
    p->piece_size = d->piece_size;
    p->whole = d->raw.whole;
    p->companions = buf_view(&d->companions_digest);
    p->blocks.n = BUF_COUNT(digest, division_digests(d));
    (void)buf_cstring(&m->notice);
    return buf_status(&m->notice);
}

mlss_status message_to_shard(message *m, const mlss_input *input, shard *part) {
    const char *needed = input_is_directory(input) ? "tree" : "bytes";
    TRY(start_signing(m, input));
    if (input_is_divided(input)) {
        return fail(MLSS_E_USAGE, "a shard is made of a file or a folder");
    }
    if (m->spec.splitter != NULL && strcmp(m->spec.splitter->name, needed) != 0) {
        return fail(MLSS_E_USAGE, "a shard of %s needs the %s splitter, not %s", input_name(input),
                    needed, m->spec.splitter->name);
    }
    TRY(m->spec.splitter == NULL ? split_spec_parse(needed, &m->spec) : MLSS_OK);
    TRY(check_splitter_options(m));
    TRY(kind_of(input, m->spec.splitter)->make_shard(m, part));
    (void)snprintf(part->scope.hash, sizeof part->scope.hash, "%s", hasher_name(m->hasher));
    part->scope.splitter = m->spec.splitter;
    part->scope.size = m->spec.size;
    return MLSS_OK;
}

/* ---- For a verifier ---- */

static const char *input_in_words(const mlss_input *input) {
    return input_is_divided(input)     ? "a list of blocks"
           : input_is_directory(input) ? "a directory"
                                       : "a file";
}

/* A list in hex does not say how it was made, so it may stand for the blocks of `bytes` too. */
static mlss_status open_shards(message *m) {
    division *s = &m->division;
    bool packed = (s->spec->splitter->flags & SPLIT_PACKED) != 0;
    const splitter *format = packed ? &bytes_splitter : s->spec->splitter;
    uint64_t size = packed ? s->piece_size : s->spec->size;
    const shard_scope *scope = &s->shards.scope;
    if (m->copy != NULL || s->plain) {
        return fail(MLSS_E_USAGE, "%s needs the data itself, and not its digests",
                    s->plain ? "a signature with a plain digest" : "salvage");
    }
    TRY(shards_load(s->input, &s->shards));
    bool is_list = scope->splitter == &blocks_splitter;
    if (scope->splitter != format && !(is_list && format == &bytes_splitter)) {
        return fail(MLSS_E_USAGE, "these are %s, but the signature was made with the %s splitter",
                    is_list                             ? "the digests of a list"
                    : scope->splitter == &tree_splitter ? "shards of a directory"
                                                        : "shards of a file's bytes",
                    format->name);
    }
    const char *hash = hasher_name(s->hasher);
    if (!is_list && (scope->size != size || strcmp(scope->hash, hash) != 0)) {
        return fail(MLSS_E_USAGE,
                    "the shards have %s:%" PRIu64 " and %s, unlike the signature; make them with "
                    "--split %s:%" PRIu64 " --hash %s",
                    format->name, scope->size, scope->hash, format->name, size, hash);
    }
    return MLSS_OK;
}

mlss_status message_open(message *m, const mlss_input *input) {
    const claims *c = m->claims;
    const splitter *format = c->spec.splitter;
    m->division = (division){.input = input,
                             .spec = &c->spec,
                             .hasher = c->hasher,
                             .work = m->work,
                             .frame = m->mode->frame,
                             .piece_size = (size_t)c->payload.piece_size,
                             .plain = (c->payload.flags & MLSS_SIGN_PLAIN_DIGEST) != 0,
                             .verifying = true,
                             .signed_traits = c->payload.traits,
                             .marks = c->payload.marks.size > 0,
                             .tables = c->payload.tables.size > 0,
                             .unordered = (c->payload.flags & MLSS_SIGN_UNORDERED) != 0,
                             .signed_tables = &c->tables};
    m->kind = kind_of(input, format);
    if (input->kind == INPUT_SHARDS) {
        return open_shards(m);
    }
    if (input_is_divided(input) == (format == &blocks_splitter) &&
        input_is_directory(input) == (format == &tree_splitter)) {
        return MLSS_OK;
    }
    if (input->kind == INPUT_PATH && access(input->paths[0], F_OK) != 0) {
        return fail_errno("cannot open %s", input->paths[0]);
    }
    return fail(MLSS_E_USAGE, "%s is %s, but the signature was made with the %s splitter%s",
                input_name(input), input_in_words(input), format->name,
                format == &blocks_splitter ? "; a list of digests needs --digests" : "");
}

mlss_status message_salvage(message *m, outfile *copy) {
    const division *d = &m->division;
    bool has_piece_edits = m->unparsed || block_origin_of(d) == FROM_PIECES;
    if (!(d->spec->splitter->flags & SPLIT_PACKED) && block_origin_of(d) != FROM_PIECES) {
        return salvage(m->report, d, NULL, !m->unparsed && !m->reshaped, copy);
    }
    buf own = {0};
    bool seeks = !has_piece_edits && m->report->public.verdict != MLSS_VERDICT_INTACT;
    mlss_status status = seeks ? file_find_piece_edits(m, &own) : MLSS_OK;
    status =
        status == MLSS_OK ? salvage(m->report, d, seeks ? &own : &m->edits, true, copy) : status;
    buf_free(&own);
    return status;
}

void message_close(message *m) {
#if !MLSS_MINIMAL
    entries_close(&m->entries);
#endif
    division_close(&m->division);
    split_spec_free(&m->spec);
    hasher_close(m->hasher);
    buf_free(&m->notice);
    buf_free(&m->own_tests);
    buf_free(&m->edits);
    buf_free(&m->tables_section);
    summaries_free(&m->tables);
}
