/* Compressed inputs: one whose content gives the blocks, while h* is that of its own bytes, and one
 * that a verifier wants read as its content throughout. */
#include "input/division.h"

#include <inttypes.h>
#include <stdio.h>

#define TRAIT_CONTENT_SIZE ".content size"

scan_job division_job_on(const division *s, source *raw, const outfile *copy) {
    bool may_have_grown = raw->kind == SOURCE_STREAM || raw->size > s->spec->signed_length;
    return (scan_job){.source = raw,
                      .hasher = s->hasher,
                      .work = s->work,
                      .piece_size = s->piece_size,
                      .keep_pieces = true,
                      .plain = s->plain,
                      .prefix = may_have_grown ? s->spec->signed_length : 0,
                      .pass_unreadable = s->verifying,
                      .copy = copy};
}

/* A bad sector at the start must not stop a verifier. The scan meets it again, and judges it. */
static mlss_status find_compression(division *s, compression *format) {
    span head = {0};
    mlss_status status = source_peek(&s->source, COMPRESSION_HEAD_SIZE, &head);
    *format = compression_of(head);
    return status == MLSS_E_IO && s->source.kind == SOURCE_FILE ? MLSS_OK : status;
}

static uint64_t signed_content_size(const division *s) {
    span digits = traits_get(s->signed_traits, TRAIT_CONTENT_SIZE);
    uint64_t size = 0;
    for (size_t k = 0; k < digits.size; k++) {
        size = size * 10 + (digits.data[k] & 0xF);
    }
    return size;
}

mlss_status division_unpack(division *s, const outfile *copy) {
    compression format = COMPRESSION_NONE;
    TRY(find_compression(s, &format));
    unpacker_close(&s->unpacker);
    source_close(&s->content);
    unpacker_open(&s->unpacker, &s->source, format, &s->content);
    s->unpacker.stream.signed_size = signed_content_size(s);
    s->unpacker.stream.signed_blocks = s->signed_blocks;
    s->compressed = true;
    scan_job job = division_job_on(s, &s->source, copy);
    scan_result_free(&s->raw);
    return scan_reader_open(&job, &s->raw, &s->unpacker.scan);
}

mlss_status division_finish_raw(division *s) {
    mlss_status status = s->unpacker.scan != NULL ? scan_reader_finish(s->unpacker.scan) : MLSS_OK;
    unpacker_close(&s->unpacker);
    return status;
}

mlss_status division_add_compression(division *s) {
    const stream *content = &s->unpacker.stream;
    buf *traits = &s->blocks.traits;
    char size[24];
    (void)snprintf(size, sizeof size, "%" PRIu64, s->compressed ? content->size : s->raw.length);
    traits_add(traits, TRAIT_COMPRESSION, compression_name(content->format));
    traits_add(traits, TRAIT_CONTENT_SIZE, size);
    if (content->irregular != NULL) {
        traits_add(traits, TRAIT_IRREGULAR, content->irregular);
    } else if (content->format == COMPRESSION_NONE && !has_entries(s->spec->splitter)) {
        traits_add(traits, TRAIT_IRREGULAR, "one that expects compressed data will find none");
    }
    return buf_status(traits);
}

/* A signature of compressed data reads through one layer itself. So there is only something to take
 * off if a second one lies within. */
static mlss_status has_second_layer(division *s, compression outer, bool *found) {
    source start = {SOURCE_MEMORY, s->source.name, .size = 0};
    TRY(source_peek(&s->source, AUTO_HEAD_SIZE, &start.memory));
    start.size = start.memory.size;
    unpacker trial;
    source content;
    span head = {0};
    unpacker_open(&trial, &start, outer, &content);
    trial.stream.forgives = true;
    mlss_status status = source_peek(&content, COMPRESSION_HEAD_SIZE, &head);
    *found = compression_of(head) != COMPRESSION_NONE;
    source_close(&content);
    unpacker_close(&trial);
    return status;
}

mlss_status division_open(division *s, bool decompress) {
    TRY(source_open(&s->source, s->input));
    compression format = COMPRESSION_NONE;
    /* A stream keeps what is peeked at, for the report to say what it was. */
    TRY(decompress || s->source.kind == SOURCE_STREAM ? find_compression(s, &format) : MLSS_OK);
    span then = traits_get(s->signed_traits, TRAIT_COMPRESSION);
    bool unwraps = decompress && format != COMPRESSION_NONE;
    if (unwraps && then.size > 0 && !span_equal(then, span_text("none"))) {
        TRY(has_second_layer(s, format, &unwraps));
    }
    if (unwraps) {
        s->wrapped = s->source;
        unpacker_open(&s->unwrapper, &s->wrapped, format, &s->source);
        s->unwrapper.stream.signed_size = s->spec->signed_length;
        s->unwrapper.stream.signed_blocks = s->signed_blocks;
        s->unwrapper.stream.forgives = true;
    }
    return MLSS_OK;
}
