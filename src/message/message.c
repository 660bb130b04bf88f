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
    if (has_entries(format) && !input_is_divided(input)) {
        return &archive_kind;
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
    if (m->claims == NULL) {
        return split_spec_parse(m->options->split, &m->spec);
    }
    const split_spec *old = &m->claims->spec;
    m->spec = (split_spec){old->splitter, old->size, .signed_length = old->signed_length};
    buf_span(&m->spec.argument, buf_view(&old->argument));
    d->keeps_pieces = old->splitter == &chunks_splitter && m->claims->piece_matrix != NULL;
    return buf_status(&m->spec.argument);
}

static mlss_status check_without_bytes(const message *m) {
    if (m->division.plain) {
        return fail(MLSS_E_USAGE, "a plain digest needs the bytes of a single file");
    }
    return check_splitter_options(m);
}

static mlss_status require_splitter(message *m, const splitter *needed) {
    if (m->spec.splitter == NULL) {
        TRY(split_spec_parse(needed->name, &m->spec));
    } else if (m->spec.splitter != needed) {
        return fail(MLSS_E_USAGE, "the %s splitter cannot divide %s; leave the choice to auto",
                    m->spec.splitter->name, input_name(m->division.input));
    }
    return check_without_bytes(m);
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
    m->spec = (split_spec){scope->splitter, scope->size, .signed_length = m->spec.signed_length};
    m->division.piece_size = scope->splitter == &bytes_splitter ? (size_t)scope->size : 0;
    return MLSS_OK;
}

static mlss_status load_shards(message *m) {
    shard_set *set = &m->division.shards;
    TRY(shards_load(m->division.input, set));
    if (set->scope.splitter != &blocks_splitter) {
        TRY(adopt_scope(m, &set->scope));
        return check_without_bytes(m);
    }
    if (set->digests.size == 0) {
        /* It is what a failed query or worker leaves behind. */
        return fail(MLSS_E_FORMAT, "%s holds no digests", m->division.input->paths[0]);
    }
    return require_splitter(m, &blocks_splitter);
}

mlss_status message_divide(message *m, const mlss_input *input) {
    TRY(start_signing(m, input));
    bool is_file = !input_is_divided(input) && !input_is_directory(input);
    if (input->kind == INPUT_SHARDS) {
        TRY(load_shards(m));
    } else if (!is_file) {
        TRY(require_splitter(m, input_is_divided(input) ? &blocks_splitter : &tree_splitter));
    }
    if (!is_file && (m->options->flags & MLSS_SIGN_GROWING)) {
        return fail(MLSS_E_USAGE,
                    "only a regular file can be signed while it grows, and %s is none",
                    input_name(input));
    }
    m->kind = is_file ? &file_kind : kind_of(input, m->spec.splitter);
    TRY(is_file ? choose_and_divide(m) : m->kind->divide(m));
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
    bool packed = division_is_packed(s) || s->keeps_pieces;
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
    m->division =
        (division){.input = input,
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
                   .signed_tables = &c->tables,
                   .compressed = traits_get(c->payload.traits, TRAIT_COMPRESSION).size > 0,
                   .keeps_pieces = format == &chunks_splitter && c->piece_matrix != NULL,
                   .signed_blocks = c->payload.blocks.n};
    m->kind = kind_of(input, format);
    if (m->decompress && (input_is_divided(input) || input_is_directory(input))) {
        return fail(MLSS_E_USAGE, "only a file can be decompressed, and %s is %s",
                    input_name(input), input_in_words(input));
    }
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

static bool has_unproven(const buf *edits) {
    bool found = false;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        found |= BUF_ITEMS(edit, edits)[k].kind == MLSS_KIND_UNPROVEN;
    }
    return found;
}

/* A picture or a program that was damaged in place needs its offsets. So its chunks close ranks
 * only if its length has changed, or the pieces cannot tell. */
static mlss_status salvage_message(message *m, outfile *copy) {
    const division *d = &m->division;
    bool by_pieces = division_is_packed(d) || block_origin_of(d) == FROM_PIECES;
    bool in_place = d->keeps_pieces && d->raw.length == d->spec->signed_length;
    if (!by_pieces && !in_place) {
        return salvage(m->report, d, NULL, !m->unparsed && !m->reshaped, copy);
    }
    buf own = {0};
    bool has_piece_edits = m->unparsed || block_origin_of(d) == FROM_PIECES;
    bool seeks = !has_piece_edits && m->report->public.verdict != MLSS_VERDICT_INTACT;
    mlss_status status = seeks ? file_find_piece_edits(m, &own) : MLSS_OK;
    const buf *edits = !by_pieces && has_unproven(&own) ? NULL : seeks ? &own : &m->edits;
    status = status == MLSS_OK ? salvage(m->report, d, edits, true, copy) : status;
    buf_free(&own);
    return status;
}

/* The content may be the signed one, and yet not be what every program finds in the file. */
static mlss_status judge_wrapping(message *m) {
    const stream *wrapping = &m->division.unwrapper.stream;
    mlss_report *r = &m->report->public;
    if (wrapping->irregular != NULL) {
        report_remark(m->report, "programs may read it differently, as ");
        buf_text(&m->report->detail, wrapping->irregular);
        bool only_grew = r->verdict == MLSS_VERDICT_APPENDED && !wrapping->flawed;
        r->verdict = only_grew ? r->verdict : MLSS_VERDICT_MODIFIED;
        m->report->files.differences |= MLSS_FILES_OTHER;
    }
    for (size_t k = 0; k < report_count(m->report) && r->files == NULL; k++) {
        if (BUF_ITEMS(mlss_change, &m->report->changes)[k].offset >= 0) {
            report_remark(m->report, "bytes are counted in the decompressed data");
            break;
        }
    }
    bool may_move = r->verdict == MLSS_VERDICT_MODIFIED || r->verdict == MLSS_VERDICT_APPENDED;
    return may_move ? MLSS_OK : source_check_unchanged(&m->division.wrapped);
}

mlss_status message_finish(message *m, outfile *copy) {
    TRY(m->kind->finish(m));
    TRY(copy != NULL ? salvage_message(m, copy) : MLSS_OK);
    return m->division.unwrapper.from != NULL ? judge_wrapping(m) : MLSS_OK;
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
