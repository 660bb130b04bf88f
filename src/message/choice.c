/* How a file is signed: under which splitter, by its content if it is compressed, and what takes
 * the place of a format that cannot be read. */
#include "input/growing.h"
#include "message/kinds.h"

#include <stdlib.h>

/* Below this largest size of a signature, there is room for one matrix and no more. */
#define LEAST_SIZE_FOR_TWO_MATRICES 4096

static mlss_status divide_as(message *m, const char *name) {
    TRY(split_spec_parse(name, &m->spec));
#if !MLSS_MINIMAL
    m->kind = m->spec.splitter->flags & SPLIT_MEMBERS ? &archive_kind : &file_kind;
#endif
    return m->kind->divide(m);
}

static mlss_status open_content(message *m) {
    const source *raw = &m->division.source;
    set_piece_size(m, split_piece_size(raw->size, raw->kind != SOURCE_STREAM));
    return division_unpack(&m->division, NULL);
}

static bool is_short_of_room(const message *m) {
    return m->options->max_size != 0 && m->options->max_size < LEAST_SIZE_FOR_TWO_MATRICES;
}

static void forget_blocks(message *m) {
#if !MLSS_MINIMAL
    entries_close(&m->entries);
    m->entries = (entries){0};
#endif
    m->payload->tree = (span){0};
    m->kind = &file_kind;
    m->notice.size = 0;
    m->spec.argument.size = 0;
    block_set_free(&m->division.blocks);
}

/* Chunks without hints would locate less than bytes. They get the pieces' tests, for shards. */
static const char *settle_plain(message *m, const char *name) {
    bool chunks = strcmp(name, chunks_splitter.name) == 0;
    if (chunks && ((m->options->flags & MLSS_SIGN_NO_ALIGN) || is_short_of_room(m))) {
        return bytes_splitter.name;
    }
    m->division.keeps_pieces = chunks;
    return name;
}

static void tell_of_ranges(message *m) {
    if (!(m->spec.splitter->flags & SPLIT_RANGES)) {
        return;
    }
    buf_text(&m->notice, m->notice.size > 0       ? "; "
                         : m->division.compressed ? "mlss cannot see inside what it holds: "
                                                  : "mlss cannot see inside this file: ");
    buf_text(&m->notice,
             m->spec.splitter == &bytes_splitter
                 ? "a report will name ranges of bytes that changed in place"
                 : "a report will name ranges of bytes, also where others have shifted");
}

/* The raw bytes, after a pass over them that came to nothing. A pipe cannot be read again, but the
 * pieces that it left are the blocks of `bytes`. */
static mlss_status divide_raw(message *m, const char *plain) {
    division *input = &m->division;
    TRY(division_finish_raw(input));
    input->compressed = false;
    bool is_spent = input->source.kind == SOURCE_STREAM && input->source.head_given > 0;
    plain = is_spent ? bytes_splitter.name : settle_plain(m, plain);
    buf_printf(&m->notice, ", so it is signed as %s", plain);
    if (!is_spent) {
        return divide_as(m, plain);
    }
    m->spec.splitter = &bytes_splitter;
    m->spec.size = input->piece_size;
    return input->raw.length > 0 ? MLSS_OK : too_many_blocks(); /* nothing else stops that pass */
}

static mlss_status give_up(message *m, const char *format) {
    const stream *content = &m->division.unpacker.stream;
    forget_blocks(m);
    buf_printf(&m->notice, "it cannot be read as %s (%s)",
               content->status != MLSS_OK ? compression_name(content->format) : format,
               mlss_last_error());
    return divide_raw(m, chunks_splitter.name);
}

/* The names of many members can outweigh all else in a signature. */
static mlss_status check_room(message *m) {
    uint64_t size = m->payload->tree.size;
    const mlss_cff_shape least = {.n = m->payload->blocks.n, .d = 1, .construction = ""};
    if (m->options->max_size == 0 || size == 0) {
        return MLSS_OK;
    }
    TRY(m->kind->add_own_size(m, &least, &size));
    if (size <= m->options->max_size / 2) {
        return MLSS_OK;
    }
    forget_blocks(m);
    buf_text(&m->notice, "its members would take over half of the largest size");
    return divide_raw(m, chunks_splitter.name);
}

/* Forms and redaction go by labels, so for them a file that does not parse is an error. */
static mlss_status divide_by_signs(message *m, const char *path, span head) {
    division *input = &m->division;
    const char *plain = auto_plain(head)->name;
    const char *name = auto_structured(path, head);
    if (name != NULL) {
        mlss_status status = split_spec_parse(name, &m->spec);
        const splitter *format = m->spec.splitter;
        if (status == MLSS_OK) {
            bool as_form = input->frame == FRAME_FORM && format->for_forms != NULL;
            status = divide_as(m, as_form ? format->for_forms : name);
        }
        if (!is_refusal(status) || input->frame != FRAME_NONE) {
            return status == MLSS_OK ? check_room(m) : status;
        }
        if (m->kind != &file_kind || input->unpacker.stream.status != MLSS_OK) {
            return give_up(m, name);
        }
        plain = settle_plain(m, format != NULL && format->fallback ? format->fallback : plain);
        forget_blocks(m);
        buf_printf(&m->notice, "it cannot be read as %s (%s), so it is signed as %s", name,
                   mlss_last_error(), plain);
    }
    mlss_status status = divide_as(m, settle_plain(m, plain));
    bool looked_inside = input->compressed || m->kind != &file_kind;
    return looked_inside && is_refusal(status) ? give_up(m, plain) : status;
}

static mlss_status divide_content(message *m) {
    division *input = &m->division;
    span head;
    TRY(open_content(m));
    mlss_status status = source_peek(&input->content, AUTO_HEAD_SIZE, &head);
    if (status != MLSS_OK) {
        return is_refusal(status) ? give_up(m, "") : status;
    }
    const char *path = input->source.path != NULL ? input->source.path : "";
    char *stem = strndup(path, compression_stem(path));
    status = stem != NULL ? divide_by_signs(m, stem, head) : fail_memory();
    free(stem);
    return status;
}

/* Bytes, chunks, lines and their kin divide the bytes that they are given. */
static bool looks_inside(const message *m, span head) {
    const splitter *format = m->spec.splitter;
    if (m->claims != NULL && !has_entries(format)) {
        return traits_get(m->claims->payload.traits, TRAIT_COMPRESSION).size > 0;
    }
    if (MLSS_MINIMAL || m->division.frame != FRAME_NONE ||
        compression_of(head) == COMPRESSION_NONE || auto_structured(NULL, head) != NULL) {
        return false;
    }
    return format == NULL ? !is_short_of_room(m)
                          : (format->flags & SPLIT_MEMBERS) || (format->parse && !format->start);
}

static mlss_status divide(message *m) {
    source *src = &m->division.source;
    bool is_auto = m->spec.splitter == NULL;
    span head = {0};
    if (is_auto || src->kind == SOURCE_STREAM || block_origin_of(&m->division) == FROM_PARSER ||
        has_entries(m->spec.splitter)) {
        TRY(source_peek(src, AUTO_HEAD_SIZE, &head));
    }
    if (!is_auto) {
        TRY(looks_inside(m, head) ? open_content(m) : MLSS_OK);
        return divide_as(m, NULL);
    }
    m->division.may_fall_back = true;
    TRY(looks_inside(m, head) ? divide_content(m) : divide_by_signs(m, src->path, head));
    tell_of_ranges(m);
    return MLSS_OK;
}

mlss_status choose_and_divide(message *m) {
    source *src = &m->division.source;
    TRY(source_open(src, m->division.input));
    bool grows = (m->options->flags & MLSS_SIGN_GROWING) != 0;
    TRY(grows ? growing_stop(src, m->spec.signed_length) : MLSS_OK);
    mlss_status status = divide(m);
    TRY(grows && status == MLSS_OK ? growing_check(&m->division) : source_check_unchanged(src));
    if ((status == MLSS_E_FORMAT || status == MLSS_E_LIMIT) && m->spec.splitter != NULL) {
        return fail(status, "%s cannot be split as %s: %s", src->name, m->spec.splitter->name,
                    mlss_last_error());
    }
    return status;
}
