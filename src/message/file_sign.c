/* Signing a file: reading the bytes, and the second matrix. */
#include "input/companions.h"
#include "message/kinds.h"

#define DOCUMENT_PIECES 1024
#define PIECE_D 4 /* the second matrix locates at most this many damaged pieces */
#define PACKED_PIECE_D 8

/* A parsed file has a second matrix over its pieces, so they are few, unless they are
 * to serve as the blocks of `bytes` would. A redactable one has none, and its piece size must not
 * tell its length. */
static size_t choose_piece_size(const message *m) {
    const source *src = &m->division.source;
    if (m->spec.splitter == &bytes_splitter && m->spec.size > 0) {
        return (size_t)m->spec.size;
    }
    if (m->division.frame == FRAME_REDACT) {
        return (size_t)split_piece_size(0, false);
    }
    if (block_origin_of(&m->division) != FROM_PARSER || division_is_packed(&m->division) ||
        m->division.parsed_once) {
        return (size_t)split_piece_size(src->size, src->kind != SOURCE_STREAM);
    }
    size_t size = 1024;
    while (src->size / size >= DOCUMENT_PIECES && size < 256 * 1024) {
        size *= 2;
    }
    return size;
}

/* A database is signed with its live logs, whichever splitter divides it. */
static mlss_status read_logs(message *m, bool *has_logs) {
    *has_logs = m->spec.splitter->companions[0] != NULL && !m->division.compressed;
    if (!*has_logs && m->division.frame == FRAME_NONE && !m->division.compressed) {
        TRY(source_is_database(&m->division.source, has_logs));
    }
    m->division.companions_digest.size = 0; /* a failed try as a database may have left one */
    return *has_logs ? division_read_companions(&m->division, false) : MLSS_OK;
}

static mlss_status claim_logs(message *m) {
    if (m->spec.splitter->companions[0] == NULL && division_has_live_log(&m->division)) {
        note(&m->notice, "its -wal or -journal file is signed with it, so a copy needs that file "
                         "too, and a checkpoint will count as a change");
    }
    traits_add(&m->division.blocks.traits, TRAIT_LOGS, "live");
    return buf_status(&m->division.blocks.traits);
}

/* The pieces of a compressed file have their size before anything is known of its content. */
static void choose_sizes(message *m) {
    division *input = &m->division;
    const source *content = division_content(input);
    set_piece_size(m, input->compressed ? input->piece_size : choose_piece_size(m));
    if (m->spec.splitter == &bytes_splitter && m->claims == NULL) {
        m->spec.size = input->compressed
                           ? split_piece_size(content->size, content->kind != SOURCE_STREAM)
                           : input->piece_size;
    }
}

mlss_status file_divide(message *m) {
    division *input = &m->division;
    const splitter *format = m->spec.splitter;
    TRY(check_splitter_options(m));
    if (block_origin_of(input) == FROM_CALLER) {
        return fail(MLSS_E_USAGE, "the %s splitter cannot divide %s, which is a single file",
                    format->name, input->source.name);
    }
    if (input->frame == FRAME_FORM && format->configure_form != NULL) {
        TRY(format->configure_form(m->options->editable, &m->spec));
    }
    bool has_logs = false;
    TRY(read_logs(m, &has_logs));
    bool parsed = block_origin_of(input) == FROM_PARSER;
    TRY(parsed ? division_load(input) : MLSS_OK);
    choose_sizes(m);
    TRY(parsed ? division_parse(input, NULL) : MLSS_OK);
    TRY(division_is_in_parts(input) ? MLSS_OK : division_scan(input, true, NULL));
    TRY(input->compressed ? division_add_compression(input) : MLSS_OK);
    TRY(has_logs ? claim_logs(m) : MLSS_OK);
    return format->check_length ? format->check_length(&m->spec, input->raw.length) : MLSS_OK;
}

static bool has_second_matrix(const message *m) {
    const division *d = &m->division;
    return (block_origin_of(d) == FROM_PARSER || division_is_packed(d) || d->keeps_pieces) &&
           d->frame != FRAME_REDACT;
}

static uint64_t piece_d(const message *m, const mlss_cff_shape *shape) {
    bool as_bytes = division_is_packed(&m->division) || m->division.keeps_pieces;
    return MIN(shape->d, as_bytes ? PACKED_PIECE_D : PIECE_D);
}

mlss_status file_add_pieces_size(const message *m, const mlss_cff_shape *shape, uint64_t *size) {
    uint64_t n = BUF_COUNT(digest, &m->division.raw.pieces);
    return has_second_matrix(m) ? add_tests_size(n, piece_d(m, shape), NULL, size) : MLSS_OK;
}

mlss_status file_test_pieces(message *m, const mlss_cff_shape *shape) {
    const buf *pieces = &m->division.raw.pieces;
    if (!has_second_matrix(m)) {
        return MLSS_OK;
    }
    m->payload->pieces = (signed_tests){.n = BUF_COUNT(digest, pieces), .d = piece_d(m, shape)};
    return make_tests(m->hasher, NULL, BUF_ITEMS(digest, pieces), m->work, &m->own_tests,
                      &m->payload->pieces);
}

static mlss_status scan_range(division *s, uint64_t start, uint64_t end) {
    source range = source_range(&s->source, start, end);
    scan_job job = {.source = &range,
                    .hasher = s->hasher,
                    .work = s->work,
                    .piece_size = (size_t)s->spec->size,
                    .keep_pieces = true};
    TRY(scan(&job, &s->raw));
    return source_check_unchanged(&s->source);
}

mlss_status file_to_shard(message *m, shard *part) {
    source *src = &m->division.source;
    TRY(source_open(src, m->division.input));
    span head;
    TRY(src->kind == SOURCE_STREAM ? source_peek(src, 1, &head) : MLSS_OK); /* it may be empty */
    if (src->kind == SOURCE_STREAM) {
        return fail(MLSS_E_USAGE, "%s is a pipe, and a shard needs a file whose length is known",
                    src->name);
    }
    uint64_t size = m->spec.size > 0 ? m->spec.size : split_piece_size(src->size, true);
    uint64_t blocks = divide_up(src->size, size);
    if (blocks > MAX_BLOCKS) {
        return too_many_blocks();
    }
    m->spec.size = size;
    part->scope.length = src->size;
    part->scope.blocks = blocks;
    part->first = shard_cut(blocks, part->index - 1, part->count);
    uint64_t end = shard_cut(blocks, part->index, part->count);
    TRY(scan_range(&m->division, MIN(part->first * size, src->size), MIN(end * size, src->size)));
    part->digests = buf_view(&m->division.raw.pieces);
    return MLSS_OK;
}
