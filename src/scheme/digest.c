/* The first half of MLSS-Sign for one share of an input: its h_j, which need no key. */
#include "scheme/signer.h"

#include <stdio.h>
#include <unistd.h>

/* Scans the source as if it were only the bytes from `start` up to `end`. */
static mlss_status scan_range(subject *s, uint64_t start, uint64_t end) {
    source range = s->source;
    range.base += start;
    range.size = end - start;
    if (range.kind == SOURCE_MEMORY) {
        range.memory = span_of(range.memory.data + start, (size_t)range.size);
    }
    scan_job job = {.source = &range,
                    .hasher = s->hasher,
                    .work = s->work,
                    .piece_size = (size_t)s->spec->size,
                    .keep_pieces = true};
    TRY(scan(&job, &s->raw));
    return source_check_unchanged(&s->source);
}

static mlss_status hash_bytes(signer *s, shard *part) {
    source *src = &s->subject.source;
    TRY(source_open(src, s->subject.input));
    span head;
    TRY(src->kind == SOURCE_STREAM ? source_peek(src, 1, &head) : MLSS_OK); /* it may be empty */
    if (src->kind == SOURCE_STREAM) {
        return fail(MLSS_E_USAGE, "%s is a pipe, and a shard needs a file whose length is known",
                    src->name);
    }
    uint64_t size = s->spec.size > 0 ? s->spec.size : split_piece_size(src->size, true);
    uint64_t blocks = divide_up(src->size, size);
    if (blocks > MAX_BLOCKS) {
        return too_many_blocks();
    }
    s->spec.size = size;
    part->scope.length = src->size;
    part->scope.blocks = blocks;
    part->first = shard_cut(blocks, part->index - 1, part->count);
    uint64_t end = shard_cut(blocks, part->index, part->count);
    TRY(scan_range(&s->subject, MIN(part->first * size, src->size), MIN(end * size, src->size)));
    part->digests = buf_view(&s->subject.raw.pieces);
    return MLSS_OK;
}

static mlss_status choose_splitter(signer *s, const mlss_input *input) {
    const char *needed = input_is_directory(input) ? "tree" : "bytes";
    if (input_is_divided(input)) {
        return fail(MLSS_E_USAGE, "a shard is made of a file or a folder");
    }
    if (s->spec.splitter != NULL && strcmp(s->spec.splitter->name, needed) != 0) {
        return fail(MLSS_E_USAGE, "a shard of %s needs the %s splitter, not %s", input_name(input),
                    needed, s->spec.splitter->name);
    }
    TRY(s->spec.splitter == NULL ? split_spec_parse(needed, &s->spec) : MLSS_OK);
    if (!IS_TREE(&s->spec) && s->options.exclude != NULL && s->options.exclude[0] != NULL) {
        return fail(MLSS_E_USAGE, "only files of a directory can be excluded");
    }
    return MLSS_OK;
}

static mlss_status check_output(const char *path) {
    if (access(path, F_OK) == 0 && !file_has_mark(path, SHARD_MAGIC)) {
        return fail(MLSS_E_IO, "%s exists and is not a shard; remove it or choose another name",
                    path);
    }
    return MLSS_OK;
}

static mlss_status make_shard(signer *s, const mlss_input *input, shard *part, buf *out) {
    work_init(&s->work, s->options.threads, s->options.progress, s->options.progress_arg);
    TRY(hasher_open(s->options.hash, &s->hasher));
    TRY(split_spec_parse(s->options.split, &s->spec));
    TRY(choose_splitter(s, input));
    s->subject = (subject){.input = input, .spec = &s->spec, .hasher = s->hasher, .work = &s->work};
    TRY(IS_TREE(&s->spec) ? tree_to_shard(&s->subject, s->options.exclude, part, &s->tree)
                          : hash_bytes(s, part));
    (void)snprintf(part->scope.hash, sizeof part->scope.hash, "%s", hasher_name(s->hasher));
    part->scope.splitter = s->spec.splitter;
    part->scope.size = s->spec.size;
    return shard_write(part, out);
}

mlss_status mlss_digest(mlss_input *input, uint32_t index, uint32_t count,
                        const mlss_sign_options *options, const char *path) {
    if (index < 1 || index > count) {
        return fail(MLSS_E_USAGE, "a shard's number must be from 1 to the number of shards");
    }
    signer s = {0};
    TRY(options_copy(options, &s.options, sizeof s.options));
    TRY(check_output(path));
    buf file = {0};
    mlss_status status = make_shard(&s, input, &(shard){.index = index, .count = count}, &file);
    if (status == MLSS_OK) {
        status = file_write(path, buf_view(&file), 0666, true);
    }
    buf_free(&file);
    signer_close(&s);
    return status;
}
