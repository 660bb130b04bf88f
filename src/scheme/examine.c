/* Reading the input for a verifier: no more of it than the question needs, and once if it is a
 * pipe. The blocks always come from the very bytes that gave the last h**. */
#include "scheme/examine.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

static const char *kind_of_input(const mlss_input *input) {
    return input_is_divided(input)     ? "a list of blocks"
           : input_is_directory(input) ? "a directory"
                                       : "a file";
}

/* A list in hex does not say how it was made, so it may stand for the blocks of `bytes` too. */
static mlss_status open_shards(examination *x) {
    subject *s = &x->subject;
    const splitter *format = s->spec->splitter;
    const shard_scope *scope = &s->shards.scope;
    if (x->copy != NULL || s->plain) {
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
    if (!is_list && (scope->size != s->spec->size || strcmp(scope->hash, hash) != 0)) {
        return fail(MLSS_E_USAGE,
                    "the shards have %s:%" PRIu64 " and %s, unlike the signature; make them with "
                    "--split %s:%" PRIu64 " --hash %s",
                    format->name, scope->size, scope->hash, format->name, s->spec->size, hash);
    }
    return MLSS_OK;
}

mlss_status open_subject(examination *x, const mlss_input *input, work *w) {
    const claims *c = x->claims;
    subject *s = &x->subject;
    *s = (subject){.input = input,
                   .spec = &c->spec,
                   .hasher = c->hasher,
                   .work = w,
                   .frame = c->frame,
                   .piece_size = (size_t)c->payload.piece_size,
                   .plain = (c->payload.flags & MLSS_SIGN_PLAIN_DIGEST) != 0,
                   .verifying = true,
                   .signed_traits = c->payload.traits};
    if (input->kind == INPUT_SHARDS) {
        return open_shards(x);
    }
    bool directory = input_is_directory(input);
    bool divided = input_is_divided(input) || directory;
    if (divided != (subject_division(s) == BY_CALLER) || directory != IS_TREE(s->spec)) {
        if (input->kind == INPUT_PATH && access(input->paths[0], F_OK) != 0) {
            return fail_errno("cannot open %s", input->paths[0]);
        }
        return fail(MLSS_E_USAGE, "%s is %s, but the signature was made with the %s splitter%s",
                    input_name(input), kind_of_input(input), c->spec.splitter->name,
                    c->spec.splitter == &blocks_splitter ? "; a list of digests needs --digests"
                                                         : "");
    }
    if (divided) {
        return MLSS_OK;
    }
    TRY(source_open(&s->source, input));
    return subject_read_companions(s);
}

/* Too large a document is like one that does not parse: its pieces can still be tested. */
static mlss_status note_unparsed(examination *x, mlss_status status) {
    if (status != MLSS_E_FORMAT && status != MLSS_E_LIMIT) {
        return status;
    }
    x->unparsed = true;
    buf_printf(&x->report->detail, "it cannot be read as %s: %s", x->claims->spec.splitter->name,
               mlss_last_error());
    return MLSS_OK;
}

mlss_status hash_whole(examination *x) {
    subject *s = &x->subject;
    division by = subject_division(s);
    if (by == BY_CALLER || input_is_divided(s->input)) {
        x->divided = true;
        return IS_TREE(s->spec)
                   ? tree_to_verify(s, &x->claims->payload, x->claims->matrix, &x->tree)
                   : subject_take_blocks(s);
    }
    bool one_pass = x->locates && (s->source.kind == SOURCE_STREAM || x->copy != NULL);
    if (by == BY_PARSER && x->locates && s->source.kind == SOURCE_STREAM) {
        TRY(note_unparsed(x, source_load(&s->source, MAX_DOCUMENT_SIZE)));
    }
    bool keep = by == BY_CUTTER ? one_pass : x->locates;
    x->divided = keep && by != BY_PARSER;
    return subject_scan(s, keep, x->copy);
}

mlss_status whole_matches(const examination *x, bool *matches) {
    const claims *c = x->claims;
    const subject *s = &x->subject;
    digest whole = s->raw.whole;
    *matches = false;
    if (c->hidden > 0 || s->raw.unreadable.size > 0 ||
        !span_equal(buf_view(&s->companions_digest), c->payload.companions)) {
        return MLSS_OK;
    }
    if (IS_TREE(s->spec) && !tree_list_matches(x->tree)) {
        return MLSS_OK;
    }
    if (c->frame == FRAME_REDACT) {
        TRY(salts_whole(c->hasher, c->loose.salts, s->raw.length, &whole));
    } else if (s->raw.length != c->payload.length) {
        return MLSS_OK;
    }
    *matches = digest_equal(&whole, &c->payload.whole);
    return MLSS_OK;
}

mlss_status signed_bytes_are_prefix(const examination *x, bool *prefix) {
    const payload *p = &x->claims->payload;
    const subject *s = &x->subject;
    digest start = s->raw.prefix;
    if (s->spec->splitter == &blocks_splitter) {
        *prefix = block_count(&s->blocks) > p->blocks.n;
        span first = span_of(s->blocks.digests.data, (size_t)p->blocks.n * sizeof(digest));
        TRY(*prefix ? hash_one(s->hasher, first, &start) : MLSS_OK);
    } else {
        *prefix = subject_division(s) != BY_CALLER && s->raw.length > p->length &&
                  s->raw.unreadable.size == 0 &&
                  span_equal(buf_view(&s->companions_digest), p->companions);
    }
    *prefix = *prefix && digest_equal(&start, &p->whole);
    return MLSS_OK;
}

static mlss_status load_and_parse(examination *x) {
    subject *s = &x->subject;
    if (s->raw.unreadable.size > 0) {
        return fail(MLSS_E_FORMAT, "part of it is unreadable");
    }
    if (s->source.kind == SOURCE_FILE) {
        TRY(source_load(&s->source, MAX_DOCUMENT_SIZE));
        TRY(subject_scan(s, true, x->copy));
    }
    mlss_status status = subject_parse(s);
    if (status == MLSS_E_FORMAT && (s->spec->splitter->flags & SPLIT_TEXT)) {
        s->as_signed = true; /* the damage may have misled detection */
        status = subject_parse(s);
    }
    x->divided = status == MLSS_OK;
    return status;
}

mlss_status divide_subject(examination *x) {
    if (x->divided || x->unparsed) {
        return MLSS_OK;
    }
    if (subject_division(&x->subject) == BY_PARSER) {
        return note_unparsed(x, load_and_parse(x));
    }
    x->divided = true;
    return subject_scan(&x->subject, true, NULL);
}

void examination_close(examination *x) {
    if (HAS_TREES) {
        tree_close(x->tree);
    }
    subject_close(&x->subject);
    salts_close(&x->salts);
    free(x->editable);
    free(x->fields);
    buf_free(&x->edits);
}
