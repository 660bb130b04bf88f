#include "input/subject.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

#define BATCH 1024
#define LONGEST_BOM 3

division subject_division(const subject *s) {
    const splitter *format = s->spec->splitter;
    if (format == &bytes_splitter) {
        return BY_PIECES;
    }
    if (format->start != NULL && s->frame == FRAME_NONE) {
        return BY_CUTTER;
    }
    return format->parse != NULL ? BY_PARSER : BY_CALLER;
}

bool input_is_divided(const mlss_input *input) {
    return input->kind == INPUT_BLOCKS || input->kind == INPUT_DIGESTS ||
           input->kind == INPUT_SHARDS;
}

static mlss_status hash_some_blocks(void *arg, size_t task) {
    const subject *s = arg;
    const mlss_block *blocks = (const mlss_block *)s->input->data + task * BATCH;
    size_t count = MIN(BATCH, s->input->count - task * BATCH);
    span messages[BATCH];
    uint64_t size = 0;
    for (size_t i = 0; i < count; i++) {
        messages[i] = span_of(blocks[i].data, blocks[i].size);
        size += blocks[i].size;
    }
    TRY(hash_many(s->hasher, messages, count, block_digests(&s->blocks) + task * BATCH));
    return work_advance(s->work, size);
}

static mlss_status take_callers_blocks(subject *s) {
    size_t count = s->input->count;
    if (count > MAX_BLOCKS) {
        return too_many_blocks();
    }
    if (count > SIZE_MAX / sizeof(digest) ||
        buf_extend(&s->blocks.digests, count * sizeof(digest)) == NULL) {
        return fail_memory();
    }
    if (s->input->kind == INPUT_DIGESTS) {
        if (count > 0) {
            memcpy(s->blocks.digests.data, s->input->data, count * sizeof(digest));
        }
        return MLSS_OK;
    }
    work_begin(s->work, 0);
    return work_each(s->work, (size_t)divide_up(count, BATCH), hash_some_blocks, s);
}

/* Digests show that the signed bytes are a prefix only if those end where a piece does. */
static mlss_status take_pieces(subject *s) {
    uint64_t signed_length = s->spec->signed_length;
    uint64_t count = BUF_COUNT(digest, &s->raw.pieces);
    if (s->shards.scope.splitter == &blocks_splitter) {
        /* A list has no length. This one serves to name ranges, and proves nothing. */
        bool as_many = count == divide_up(signed_length, s->piece_size);
        s->raw.length = as_many ? signed_length : count * s->piece_size;
    }
    if (s->raw.length <= signed_length || signed_length % s->piece_size != 0) {
        return MLSS_OK;
    }
    size_t size = (size_t)(signed_length / s->piece_size) * sizeof(digest);
    return hash_one(s->hasher, span_of(s->raw.pieces.data, size), &s->raw.prefix);
}

static mlss_status take_shards(subject *s) {
    bool pieces = subject_division(s) == BY_PIECES;
    *(pieces ? &s->raw.pieces : &s->blocks.digests) = s->shards.digests;
    s->shards.digests = (buf){0};
    if (s->shards.scope.splitter != &blocks_splitter) {
        s->raw.length = s->shards.scope.length;
    }
    return pieces ? take_pieces(s) : MLSS_OK;
}

mlss_status subject_take_blocks(subject *s) {
    s->raw.length = UINT64_MAX;
    TRY(s->input->kind == INPUT_SHARDS ? take_shards(s) : take_callers_blocks(s));
    return hash_one(s->hasher, buf_view(subject_digests(s)), &s->raw.whole);
}

/* A bad sector near the start must not stop a verifier. It then goes by the signed traits, and
 * needs only the byte-order mark. The scan meets the fault again, and judges it. */
static mlss_status peek_head(subject *s, document *head) {
    mlss_status status = source_peek(&s->source, AUTO_HEAD_SIZE, &head->data);
    if (status == MLSS_E_IO && s->verifying && s->source.kind == SOURCE_FILE) {
        head->as_signed = true;
        head->data = span_text("");
        status = source_peek(&s->source, LONGEST_BOM, &head->data);
        return status == MLSS_E_IO ? MLSS_OK : status;
    }
    return status;
}

static mlss_status start_cutter(subject *s, cutter *c) {
    block_set_free(&s->blocks);
    document head = {
        .signed_traits = s->signed_traits, .as_signed = s->as_signed, .traits = &s->blocks.traits};
    TRY(peek_head(s, &head));
    TRY(s->spec->splitter->start(s->spec, &head, c));
    return buf_status(&s->blocks.traits);
}

mlss_status subject_scan(subject *s, bool keep, const outfile *copy) {
    cutter c = {0};
    bool may_have_grown =
        s->source.kind == SOURCE_STREAM || s->source.size > s->spec->signed_length;
    scan_job job = {.source = &s->source,
                    .hasher = s->hasher,
                    .work = s->work,
                    .piece_size = s->piece_size,
                    .plain = s->plain,
                    .prefix = may_have_grown ? s->spec->signed_length : 0,
                    .blocks = &s->blocks,
                    .keep_starts = s->verifying,
                    .pass_unreadable = s->verifying,
                    .copy = copy};
    if (keep && subject_division(s) == BY_CUTTER) {
        TRY(start_cutter(s, &c));
        job.cutter = &c;
    } else {
        job.keep_pieces = keep;
    }
    scan_result_free(&s->raw);
    return scan(&job, &s->raw);
}

/* A companion lies beside the file itself, wherever a link to that is. */
static mlss_status read_companion(const subject *s, const char *suffix, buf *out) {
    char real[PATH_MAX];
    char path[PATH_MAX + 32];
    struct stat st;
    if (realpath(s->source.path, real) == NULL) {
        return errno == ENOENT ? MLSS_OK : fail_errno("cannot look beside %s", s->source.path);
    }
    (void)snprintf(path, sizeof path, "%s%s", real, suffix);
    if (stat(path, &st) != 0) {
        return errno == ENOENT || errno == ENAMETOOLONG ? MLSS_OK
                                                        : fail_errno("cannot read %s", path);
    }
    if (!S_ISREG(st.st_mode)) {
        return fail(MLSS_E_IO, "%s is not a regular file", path);
    }
    return file_read(path, "journal", (size_t)MIN(MAX_DOCUMENT_SIZE, SIZE_MAX / 2), out);
}

mlss_status subject_read_companions(subject *s) {
    const char *const *suffixes = s->spec->splitter->companions;
    digest parts[MAX_COMPANIONS];
    size_t count = 0;
    bool any = false;
    for (; s->source.path != NULL && count < MAX_COMPANIONS && suffixes[count] != NULL; count++) {
        TRY(read_companion(s, suffixes[count], &s->companions[count]));
        TRY(hash_one(s->hasher, buf_view(&s->companions[count]), &parts[count]));
        any |= s->companions[count].size > 0;
    }
    if (!any) {
        return MLSS_OK;
    }
    digest *all = buf_extend(&s->companions_digest, sizeof(digest));
    return all ? hash_one(s->hasher, span_of(parts, count * sizeof(digest)), all) : fail_memory();
}

reading subject_reading(const subject *s) {
    reading r = {.spec = s->spec, .frame = s->frame, .hasher = s->hasher, .work = s->work};
    r.doc = (document){
        .data = s->source.memory, .signed_traits = s->signed_traits, .as_signed = s->as_signed};
    for (size_t i = 0; i < MAX_COMPANIONS; i++) {
        r.doc.companions[i] = buf_view(&s->companions[i]);
    }
    return r;
}

mlss_status subject_parse(subject *s) {
    block_set_free(&s->blocks);
    reading r = subject_reading(s);
    return parse_blocks(&r, &s->blocks);
}

/* The text is for display only, so it may be read a second time, or not at all. */
static span read_text(const subject *s, const split_block *block, buf *text) {
    uint8_t raw[2 * TEXT_SHOWN + 8];
    size_t size = (size_t)MIN(block->length, sizeof raw);
    if (s->source.kind == SOURCE_STREAM || s->spec->splitter->flags & SPLIT_RANGES ||
        source_read_at(&s->source, block->offset, raw, size, NULL) != MLSS_OK) {
        return (span){0};
    }
    text_encoding encoding = TEXT_8BIT;
    for (text_encoding e = TEXT_UTF16LE; e <= TEXT_UTF16BE; e++) {
        if (span_equal(traits_get(buf_view(&s->blocks.traits), "encoding"),
                       span_text(text_encoding_name(e)))) {
            encoding = e;
        }
    }
    text->size = 0;
    text_decode(text, encoding, span_of(raw, size));
    while (text->size > 0 &&
           (text->data[text->size - 1] == '\n' || text->data[text->size - 1] == '\r')) {
        text->size--;
    }
    return span_of(buf_cstring(text), text->failed ? 0 : text->size);
}

mlss_status subject_visit(const subject *s, const uint8_t *wanted, block_visitor visit, void *arg) {
    size_t count = BUF_COUNT(digest, subject_digests(s));
    division by = subject_division(s);
    if (by == BY_PARSER) {
        reading r = subject_reading(s);
        return parse_visit(&r, wanted, count, visit, arg);
    }
    const uint64_t *starts = BUF_ITEMS(uint64_t, &s->blocks.starts);
    buf text = {0};
    mlss_status status = MLSS_OK;
    for (size_t i = 0; status == MLSS_OK && i < count; i++) {
        if (wanted[i] == 0) {
            continue;
        }
        split_block block = {.placeless = by == BY_CALLER};
        if (by == BY_PIECES) {
            block.offset = (uint64_t)i * s->piece_size;
            block.length = MIN(s->piece_size, s->raw.length - block.offset);
        } else if (by == BY_CUTTER) {
            block.offset = starts[i];
            block.length = starts[i + 1] - starts[i];
            block.text = wanted[i] & WANT_TEXT ? read_text(s, &block, &text) : (span){0};
        }
        status = text.failed ? fail_memory() : visit(arg, i, &block);
    }
    buf_free(&text);
    return status;
}

void subject_close(subject *s) {
    source_close(&s->source);
    for (size_t i = 0; i < MAX_COMPANIONS; i++) {
        buf_free(&s->companions[i]);
    }
    buf_free(&s->companions_digest);
    scan_result_free(&s->raw);
    block_set_free(&s->blocks);
    shard_set_free(&s->shards);
}
