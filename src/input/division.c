#include "input/division.h"

#include "input/parts.h"

#define LONGEST_BOM 3
#define CONTENT_WINDOW_UNIT 16384

block_origin block_origin_of(const division *s) {
    const splitter *format = s->spec->splitter;
    if (format == &bytes_splitter) {
        return s->compressed ? FROM_CUTTER : FROM_PIECES;
    }
    if (format->start != NULL && s->frame == FRAME_NONE) {
        return FROM_CUTTER;
    }
    return format->parse != NULL ? FROM_PARSER : FROM_CALLER;
}

bool input_is_divided(const mlss_input *input) {
    return input->kind == INPUT_BLOCKS || input->kind == INPUT_DIGESTS ||
           input->kind == INPUT_SHARDS;
}

/* A bad sector near the start must not stop a verifier. It then goes by the signed traits, and
 * needs only the byte-order mark. The scan meets the fault again, and judges it. */
static mlss_status peek_head(division *s, document *head) {
    mlss_status status = source_peek(division_content(s), AUTO_HEAD_SIZE, &head->data);
    if (status == MLSS_E_IO && s->verifying && division_content(s)->kind == SOURCE_FILE) {
        head->as_signed = true;
        head->data = span_text("");
        status = source_peek(&s->source, LONGEST_BOM, &head->data);
        return status == MLSS_E_IO ? MLSS_OK : status;
    }
    return status;
}

/* `bytes`, where its blocks are not the pieces of h*. */
static size_t next_of_one_size(cutter *c, const cut_request *request, size_t *omit) {
    (void)omit;
    uint64_t missing = c->spec->size - request->seen;
    return missing <= request->data.size ? (size_t)missing : 0;
}

static mlss_status start_cutter(division *s, cutter *c) {
    block_set_free(&s->blocks);
    if (s->spec->splitter == &bytes_splitter) {
        *c = (cutter){.next = next_of_one_size, .spec = s->spec};
        return MLSS_OK;
    }
    document head = {.verifying = s->verifying,
                     .notice = s->notice,
                     .signed_traits = s->signed_traits,
                     .as_signed = s->as_signed,
                     .traits = &s->blocks.traits};
    TRY(peek_head(s, &head));
    TRY(s->spec->splitter->start(s->spec, &head, c));
    return buf_status(&s->blocks.traits);
}

static mlss_status scan_blocks(division *s, cutter *c, const block_finder *finder,
                               const outfile *copy) {
    scan_job job = division_job_on(s, &s->source, copy);
    if (s->compressed) {
        job = (scan_job){&s->content, s->hasher, s->work, CONTENT_WINDOW_UNIT, .blocks_only = true};
    } else {
        job.keep_pieces = finder != NULL || s->keeps_pieces;
        scan_result_free(&s->raw);
    }
    job.cutter = c;
    job.finder = finder;
    job.blocks = &s->blocks;
    job.keep_starts = s->verifying;
    return scan(&job, s->compressed ? &(scan_result){0} : &s->raw);
}

mlss_status division_find(division *s, const block_finder *finder, const outfile *copy) {
    block_set_free(&s->blocks);
    TRY(scan_blocks(s, NULL, finder, copy));
    return division_finish_raw(s);
}

mlss_status division_scan(division *s, bool keep, const outfile *copy) {
    if (keep && block_origin_of(s) == FROM_CUTTER) {
        cutter c = {0};
        TRY(s->compressed && s->unpacker.scan == NULL ? division_unpack(s, copy) : MLSS_OK);
        TRY(start_cutter(s, &c));
        TRY(scan_blocks(s, &c, NULL, copy));
        return division_finish_raw(s);
    }
    if (s->unpacker.scan != NULL) {
        return division_finish_raw(s);
    }
    scan_job job = division_job_on(s, &s->source, copy);
    job.keep_pieces = keep;
    scan_result_free(&s->raw);
    return scan(&job, &s->raw);
}

reading division_reading(const division *s) {
    reading r = {.spec = s->spec, .frame = s->frame, .hasher = s->hasher, .work = s->work};
    r.doc = (document){.data = s->compressed ? s->content.memory : s->source.memory,
                       .unordered = s->unordered,
                       .verifying = s->verifying,
                       .signed_traits = s->signed_traits,
                       .as_signed = s->as_signed};
    for (size_t i = 0; i < MAX_COMPANIONS; i++) {
        r.doc.companions[i] = buf_view(&s->companions[i]);
    }
    return r;
}

mlss_status division_parse(division *s, const outfile *copy) {
    block_set_free(&s->blocks);
    reading r = division_reading(s);
    r.doc.notice = s->notice;
    r.marks = s->marks && mark_size(s->spec->splitter->flags) > 0;
    r.tables = s->tables;
    r.signed_tables = s->in_signed_columns ? s->signed_tables : NULL;
    r.starts = s->parsed_once && s->verifying;
    parts p = {0};
    mlss_status status = parts_open(&p, s, copy, &r);
    status = status == MLSS_OK ? parse_blocks(&r, &s->blocks) : status;
    TRY(parts_close(&p, s, status, s->verifying && !s->parsed_once ? NULL : &s->raw));
    return s->unordered ? division_sort(s) : MLSS_OK;
}

/* A compressed file is unpacked once more, as far as the last text that is wanted. */
static bool read_again(const division *s, unpacker *again, uint64_t at, uint8_t *out, size_t size) {
    const source *from = s->compressed ? &s->content : &s->source;
    if (from->kind != SOURCE_STREAM) {
        return source_read_at(from, at, out, size, NULL) == MLSS_OK;
    }
    return again->from != NULL && unpacker_read_at(again, at, out, size) == MLSS_OK;
}

/* The text is for display only, so it may be read a second time, or not at all. */
static span read_text(const division *s, unpacker *again, const split_block *block, buf *text) {
    uint8_t raw[2 * TEXT_SHOWN + 8];
    size_t size = (size_t)MIN(block->length, sizeof raw);
    if (s->spec->splitter->flags & SPLIT_RANGES ||
        !read_again(s, again, block->offset, raw, size)) {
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

uint64_t piece_start(const division *s, uint64_t i) {
    const piece_turn *t = &s->turn;
    uint64_t first_shifted = t->piece + (t->bytes.end > t->bytes.start);
    bool shifted = t->shift != 0 && i >= first_shifted;
    return MIN(shifted ? t->bytes.end + (i - first_shifted) * s->piece_size : i * s->piece_size,
               s->raw.length);
}

mlss_status division_visit(const division *s, const uint8_t *wanted, block_visitor visit,
                           void *arg) {
    size_t count = BUF_COUNT(digest, division_digests(s));
    block_origin by = block_origin_of(s);
    if (by == FROM_PARSER && !s->parsed_once) {
        reading r = division_reading(s);
        parts p = {0};
        mlss_status status = parts_open(&p, s, NULL, &r);
        status = status == MLSS_OK ? parse_visit(&r, wanted, count, visit, arg) : status;
        return parts_close(&p, s, status, NULL);
    }
    const uint64_t *starts = BUF_ITEMS(uint64_t, &s->blocks.starts);
    buf text = {0};
    unpacker again = {0};
    const unpacker *first = s->compressed ? &s->unpacker : &s->unwrapper;
    if (first->from != NULL && first->from->kind != SOURCE_STREAM) {
        unpacker_open(&again, first->from, first->stream.format, &(source){0});
        again.stream.signed_size = first->stream.size;
    }
    mlss_status status = MLSS_OK;
    for (size_t i = 0; status == MLSS_OK && i < count; i++) {
        if (wanted[i] == 0) {
            continue;
        }
        split_block block = {.placeless = by == FROM_CALLER};
        if (by == FROM_PIECES) {
            block.offset = piece_start(s, i);
            block.length = piece_start(s, i + 1) - block.offset;
        } else if (by != FROM_CALLER) {
            block.offset = starts[i];
            block.length = starts[i + 1] - starts[i];
            block.text = wanted[i] & WANT_TEXT ? read_text(s, &again, &block, &text) : (span){0};
        }
        status = text.failed ? fail_memory() : visit(arg, i, &block);
    }
    buf_free(&text);
    unpacker_close(&again);
    return status;
}

void division_close(division *s) {
    unpacker_close(&s->unpacker);
    unpacker_close(&s->unwrapper);
    source_close(&s->content);
    source_close(&s->source);
    source_close(&s->wrapped);
    for (size_t i = 0; i < MAX_COMPANIONS; i++) {
        buf_free(&s->companions[i]);
    }
    buf_free(&s->companions_digest);
    scan_result_free(&s->raw);
    block_set_free(&s->blocks);
    shard_set_free(&s->shards);
}
