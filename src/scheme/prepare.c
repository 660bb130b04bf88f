/* Before MLSS-Sign proper: the options, the choice of a splitter, and reading the input. */
#include "scheme/claims.h"
#include "scheme/signer.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <time.h>

#define KNOWN_FLAGS (SIGNED_FLAGS | MLSS_SIGN_ARMOR)
#define DOCUMENT_PIECES 1024

static bool has_any(const char *const *patterns) {
    return patterns != NULL && patterns[0] != NULL;
}

static mlss_status signing_time(int64_t given, int64_t *when) {
    const char *epoch = getenv("SOURCE_DATE_EPOCH");
    if (given != 0 || epoch == NULL || *epoch == 0) {
        *when = given != 0 ? given : (int64_t)time(NULL);
        return MLSS_OK;
    }
    char *end = NULL;
    errno = 0;
    *when = strtoll(epoch, &end, 10);
    if (*end != 0 || errno != 0 || *when < 0) {
        return fail(MLSS_E_USAGE, "SOURCE_DATE_EPOCH must be a number of seconds, not \"%s\"",
                    epoch);
    }
    return MLSS_OK;
}

mlss_status read_sign_options(signer *s, const mlss_sign_options *options) {
    const mlss_sign_options *o = &s->options;
    TRY(options_copy(options, &s->options, sizeof s->options));
    if (o->flags & ~KNOWN_FLAGS) {
        return fail(MLSS_E_UNSUPPORTED, "a flag needs a newer libmlss than " MLSS_VERSION);
    }
    if (o->d != 0 && o->max_size != 0) {
        return fail(MLSS_E_USAGE, "give d or a largest size, not both");
    }
    if (o->comment != NULL && strlen(o->comment) > MAX_COMMENT_SIZE) {
        return fail(MLSS_E_LIMIT, "the comment is longer than %d bytes", MAX_COMMENT_SIZE);
    }
    if ((o->flags & MLSS_SIGN_REDACTABLE) &&
        (has_any(o->editable) || (o->flags & MLSS_SIGN_PLAIN_DIGEST))) {
        return fail(MLSS_E_USAGE, "a redactable signature can have neither editable fields nor a "
                                  "plain digest: both would give hidden content away");
    }
    mlss_cff_shape shape;
    TRY(mlss_cff_plan(0, 1, o->cff, &shape)); /* a mistyped name should not cost a pass */
    work_init(&s->work, o->threads, o->progress, o->progress_arg);
    TRY(hasher_open(o->hash, &s->hasher));
    TRY(split_spec_parse(o->split, &s->spec));
    s->payload.flags = o->flags & SIGNED_FLAGS;
    s->payload.hash = span_text(hasher_name(s->hasher));
    s->payload.comment = span_text(o->comment != NULL ? o->comment : "");
    return signing_time(o->time, &s->payload.time);
}

static mlss_status check_mode(const signer *s) {
    const splitter *format = s->spec.splitter;
    if (s->subject.frame == FRAME_FORM && !(format->flags & SPLIT_EDITABLE)) {
        return fail(MLSS_E_USAGE,
                    "editable fields need lines, cells, json or xml, not the %s splitter",
                    format->name);
    }
    if (s->subject.frame == FRAME_REDACT && !(format->flags & SPLIT_REDACTABLE)) {
        return fail(MLSS_E_USAGE,
                    "redaction needs lines, csv, cells, json, xml or tiles, not the %s splitter",
                    format->name);
    }
    if (has_any(s->options.exclude) && format != &tree_splitter) {
        return fail(MLSS_E_USAGE, "only files of a directory can be excluded");
    }
    return MLSS_OK;
}

static mlss_status take_divided(signer *s, const splitter *needed) {
    if (s->spec.splitter == NULL) {
        TRY(split_spec_parse(needed->name, &s->spec));
    } else if (s->spec.splitter != needed) {
        return fail(MLSS_E_USAGE, "the %s splitter cannot divide %s; leave the choice to auto",
                    s->spec.splitter->name, input_name(s->subject.input));
    }
    if (s->subject.plain) {
        return fail(MLSS_E_USAGE, "a plain digest needs the bytes of a single file");
    }
    TRY(check_mode(s));
    return IS_TREE(&s->spec) ? tree_to_sign(&s->subject, s->options.exclude, &s->tree)
                             : subject_take_blocks(&s->subject);
}

/* The shards' hash and split hold. Options may repeat them, and may not contradict them. */
static mlss_status adopt_scope(signer *s, const shard_scope *scope) {
    bool sized = s->options.split != NULL && strchr(s->options.split, ':') != NULL;
    if ((s->spec.splitter != NULL && s->spec.splitter != scope->splitter) ||
        (sized && s->spec.size != scope->size)) {
        return fail(MLSS_E_USAGE, "the shards were split as %s:%" PRIu64 ", not as %s",
                    scope->splitter->name, scope->size, s->options.split);
    }
    if (s->options.hash != NULL && strcmp(s->options.hash, scope->hash) != 0) {
        return fail(MLSS_E_USAGE, "the shards were hashed with %s, not with %s", scope->hash,
                    s->options.hash);
    }
    hasher_close(s->hasher);
    TRY(hasher_open(scope->hash, &s->hasher));
    s->subject.hasher = s->hasher;
    s->payload.hash = span_text(hasher_name(s->hasher));
    s->spec = (split_spec){.splitter = scope->splitter, .size = scope->size};
    s->subject.piece_size = scope->splitter == &bytes_splitter ? (size_t)scope->size : 0;
    return MLSS_OK;
}

static mlss_status take_shards(signer *s) {
    shard_set *set = &s->subject.shards;
    TRY(shards_load(s->subject.input, set));
    if (set->scope.splitter != &blocks_splitter) {
        TRY(adopt_scope(s, &set->scope));
        return take_divided(s, IS_TREE(&s->spec) ? &tree_splitter : &bytes_splitter);
    }
    if (set->digests.size == 0) {
        /* It is what a failed query or worker leaves behind. */
        return fail(MLSS_E_FORMAT, "%s holds no digests", s->subject.input->paths[0]);
    }
    return take_divided(s, &blocks_splitter);
}

/* A parsed file has a second matrix over its pieces, so they are few. A redactable one has none,
 * and its piece size must not tell its length. */
static size_t choose_piece_size(const signer *s) {
    const source *src = &s->subject.source;
    if (s->spec.splitter == &bytes_splitter && s->spec.size > 0) {
        return (size_t)s->spec.size;
    }
    if (s->subject.frame == FRAME_REDACT) {
        return (size_t)split_piece_size(0, false);
    }
    if (subject_division(&s->subject) != BY_PARSER) {
        return (size_t)split_piece_size(src->size, src->kind != SOURCE_STREAM);
    }
    size_t size = 1024;
    while (src->size / size >= DOCUMENT_PIECES && size < 256 * 1024) {
        size *= 2;
    }
    return size;
}

static mlss_status divide_bytes(signer *s) {
    subject *input = &s->subject;
    const splitter *format = s->spec.splitter;
    TRY(check_mode(s));
    if (subject_division(input) == BY_CALLER) {
        return fail(MLSS_E_USAGE, "the %s splitter cannot divide %s, which is a single file",
                    format->name, input->source.name);
    }
    if (subject_division(input) == BY_PARSER) {
        TRY(source_load(&input->source, MAX_DOCUMENT_SIZE));
        TRY(subject_read_companions(input));
        TRY(subject_parse(input));
    }
    input->piece_size = choose_piece_size(s);
    s->spec.size = format == &bytes_splitter ? input->piece_size : s->spec.size;
    TRY(subject_scan(input, true, NULL));
    return format->check_length ? format->check_length(&s->spec, input->raw.length) : MLSS_OK;
}

static bool is_refusal(mlss_status status) {
    return status == MLSS_E_FORMAT || status == MLSS_E_LIMIT || status == MLSS_E_UNSUPPORTED;
}

/* Forms and redaction go by labels, so for them a file that does not parse is an error. */
static mlss_status divide_automatically(signer *s, span head) {
    subject *input = &s->subject;
    const splitter *plain = auto_plain(head);
    const char *name = auto_structured(input->source.path, head);
    if (name != NULL) {
        name = strcmp(name, "csv") == 0 && input->frame == FRAME_FORM ? "cells" : name;
        mlss_status status = split_spec_parse(name, &s->spec);
        status = status == MLSS_OK ? divide_bytes(s) : status;
        if (!is_refusal(status) || input->frame != FRAME_NONE) {
            return status;
        }
        buf_printf(&s->notice, "it cannot be read as %s (%s), so it is signed as %s", name,
                   mlss_last_error(), plain->name);
        (void)buf_cstring(&s->notice);
        TRY(buf_status(&s->notice));
        block_set_free(&input->blocks);
        buf_free(&input->companions_digest);
    }
    s->spec = (split_spec){.splitter = plain};
    return divide_bytes(s);
}

static mlss_status divide_file(signer *s) {
    source *src = &s->subject.source;
    TRY(source_open(src, s->subject.input));
    span head = {0};
    if (s->spec.splitter == NULL || src->kind == SOURCE_STREAM) {
        TRY(source_peek(src, AUTO_HEAD_SIZE, &head));
    }
    mlss_status status = s->spec.splitter != NULL ? divide_bytes(s) : divide_automatically(s, head);
    TRY(source_check_unchanged(src));
    if (status == MLSS_E_FORMAT || status == MLSS_E_LIMIT) {
        return fail(status, "%s cannot be split as %s: %s", src->name, s->spec.splitter->name,
                    mlss_last_error());
    }
    return status;
}

mlss_status divide_input(signer *s, const mlss_input *input) {
    const mlss_sign_options *o = &s->options;
    s->subject = (subject){.input = input,
                           .spec = &s->spec,
                           .hasher = s->hasher,
                           .work = &s->work,
                           .frame = o->flags & MLSS_SIGN_REDACTABLE ? FRAME_REDACT
                                    : has_any(o->editable)          ? FRAME_FORM
                                                                    : FRAME_NONE,
                           .plain = (o->flags & MLSS_SIGN_PLAIN_DIGEST) != 0};
    if (input->kind == INPUT_SHARDS) {
        TRY(take_shards(s));
    } else if (input_is_divided(input) || input_is_directory(input)) {
        TRY(take_divided(s, input_is_divided(input) ? &blocks_splitter : &tree_splitter));
    } else {
        TRY(divide_file(s));
    }
    payload *p = &s->payload;
    p->splitter = span_text(s->spec.splitter->name);
    p->split_size = s->spec.size;
    p->split_argument = buf_view(&s->spec.argument);
    p->traits = buf_view(&s->subject.blocks.traits);
    p->length = s->subject.raw.length;
    p->piece_size = s->subject.piece_size;
    p->whole = s->subject.raw.whole;
    p->companions = buf_view(&s->subject.companions_digest);
    if (IS_TREE(&s->spec)) {
        p->tree = tree_section(s->tree);
    }
    p->blocks.n = BUF_COUNT(digest, subject_digests(&s->subject));
    return MLSS_OK;
}

void signer_close(signer *s) {
    if (HAS_TREES) {
        tree_close(s->tree);
    }
    subject_close(&s->subject);
    split_spec_free(&s->spec);
    hasher_close(s->hasher);
    buf *owned[] = {&s->notice, &s->form,  &s->salts,        &s->hints,
                    &s->recipe, &s->tests, &s->piece_recipe, &s->piece_tests};
    for (size_t i = 0; i < COUNT_OF(owned); i++) {
        buf_free(owned[i]);
    }
}
