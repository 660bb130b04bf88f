/* Keeping the proven blocks. The scan has copied the very bytes that it hashed, and the changes
 * are now taken out of that copy: the input is not read again. */
#include "report/report.h"
#include "split/traits.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define STEP ((size_t)1 << 18)

typedef struct salvager {
    outfile *copy;
    uint8_t *buffer;
    uint64_t read, written;
    uint64_t proven; /* bytes, of those written */
} salvager;

mlss_status check_salvage(const splitter *format) {
    if ((format->flags & (SPLIT_NUMBERED | SPLIT_RANGES | SPLIT_PACKED)) != 0 &&
        format != &blocks_splitter) {
        return MLSS_OK;
    }
    return fail(MLSS_E_USAGE,
                "what the %s splitter proves makes no file by itself, so it cannot be salvaged; "
                "mlss repair may bring the whole back",
                format->name);
}

/* Fills the buffer from `read` on, as far as `end` allows. */
static mlss_status read_back(salvager *s, uint64_t end, span *got) {
    size_t wanted = (size_t)MIN(STEP, end - s->read);
    for (size_t size = 0; size < wanted;) {
        ssize_t more = pread(s->copy->fd, s->buffer + size, wanted - size, (off_t)(s->read + size));
        if (more == 0 || (more < 0 && errno != EINTR)) {
            return fail_errno("cannot read back %s", s->copy->path);
        }
        size += more > 0 ? (size_t)more : 0;
    }
    *got = span_of(s->buffer, wanted);
    return MLSS_OK;
}

static mlss_status put(salvager *s, span bytes) {
    s->written += bytes.size;
    return outfile_write(s->copy, s->written - bytes.size, bytes);
}

static mlss_status keep_until(salvager *s, uint64_t end) {
    s->proven += s->read < end ? end - s->read : 0;
    if (s->read == s->written && s->read < end) {
        s->read = s->written = end;
    }
    for (span got = {0}; s->read < end; s->read += got.size) {
        TRY(read_back(s, end, &got));
        TRY(put(s, got));
    }
    return MLSS_OK;
}

static mlss_status zero_until(salvager *s, uint64_t end) {
    for (; s->read < end; s->written = s->read) {
        size_t size = (size_t)MIN(STEP, end - s->read);
        TRY(outfile_write(s->copy, s->read, span_of(s->buffer, size)));
        s->read += size;
    }
    return MLSS_OK;
}

/* Blocks that never shift keep their offsets, with zeros in the gaps. Others close ranks. */
static mlss_status remove_changes(salvager *s, const full_report *r, const division *input) {
    bool in_place = (input->spec->splitter->flags & SPLIT_SHIFTS) == 0;
    for (size_t k = 0; k < BUF_COUNT(mlss_change, &r->changes); k++) {
        const mlss_change *change = &BUF_ITEMS(mlss_change, &r->changes)[k];
        if (change->offset < 0) {
            continue;
        }
        uint64_t end = (uint64_t)(change->offset + change->length);
        TRY(keep_until(s, (uint64_t)change->offset));
        TRY(in_place ? zero_until(s, MIN(end, input->spec->signed_length)) : MLSS_OK);
        s->read = end;
        s->written = in_place ? end : s->written;
    }
    TRY(keep_until(s, input->raw.length));
    s->written = in_place ? input->spec->signed_length : s->written;
    return MLSS_OK;
}

/* ---- Text: a byte-order mark and a sep= line stand before the first block ------------------ */

static mlss_status note_offset(void *arg, size_t index, const split_block *block) {
    (void)index;
    *(uint64_t *)arg = block->offset;
    return MLSS_OK;
}

/* Passes over the mark and, unless it is the signed one, a sep= line. */
static mlss_status skip_head(salvager *s, const division *input) {
    span now = buf_view(&input->blocks.traits);
    s->read = traits_marked(now) ? text_mark(traits_encoding(now)).size : 0;
    bool as_signed = trait_is(input->signed_traits, "sep= line", "present") &&
                     !trait_differs(input->signed_traits, now, "separator");
    if (!trait_is(now, "sep= line", "present") || as_signed) {
        return MLSS_OK;
    }
    uint8_t *wanted = array_new(block_count(&input->blocks), 1);
    if (wanted == NULL) {
        return fail_memory();
    }
    wanted[0] = WANT_PLACE;
    mlss_status status = division_visit(input, wanted, note_offset, &s->read);
    free(wanted);
    return status;
}

static mlss_status convert_until(salvager *s, uint64_t end, text_encoding from, text_encoding to,
                                 buf *text, buf *saved) {
    for (span got = {0}; s->read < end; s->read += got.size) {
        TRY(read_back(s, end, &got));
        got.size = s->read + got.size < end ? text_cut_point(from, got) : got.size;
        text->size = saved->size = 0;
        text_decode(text, from, got);
        text_encode(saved, to, buf_view(text));
        TRY(text->failed || saved->failed ? fail_memory() : put(s, buf_view(saved)));
    }
    return MLSS_OK;
}

/* Gives the kept text its signed encoding and mark. As it may grow, that is written past its end,
 * and then moved down. */
static mlss_status restore_encoding(salvager *s, text_encoding from, span signed_traits) {
    text_encoding to = traits_encoding(signed_traits);
    uint64_t kept = s->written;
    buf text = {0};
    buf saved = {0};
    s->read = 0;
    TRY(traits_marked(signed_traits) ? put(s, text_mark(to)) : MLSS_OK);
    mlss_status status = convert_until(s, kept, from, to, &text, &saved);
    buf_free(&text);
    buf_free(&saved);
    TRY(status);
    uint64_t end = s->written;
    s->written = 0;
    return keep_until(s, end);
}

static mlss_status keep_text(salvager *s, const full_report *r, const division *input) {
    span then = input->signed_traits;
    span now = buf_view(&input->blocks.traits);
    bool converted =
        trait_differs(then, now, "encoding") || (traits_marked(then) && !traits_marked(now));
    if (!converted && traits_marked(then)) {
        s->written = text_mark(traits_encoding(then)).size;
    }
    TRY(skip_head(s, input));
    TRY(remove_changes(s, r, input));
    return converted ? restore_encoding(s, traits_encoding(now), then) : MLSS_OK;
}

/* ---- The whole ----------------------------------------------------------------------------- */

static mlss_status keep_proven(salvager *s, const full_report *r, const division *input) {
    unsigned flags = input->spec->splitter->flags;
    if (r->public.proven == 0 && (flags & SPLIT_SHIFTS)) {
        return MLSS_OK;
    }
    s->buffer = array_new(STEP, 1);
    mlss_status status = s->buffer == NULL    ? fail_memory()
                         : flags & SPLIT_TEXT ? keep_text(s, r, input)
                                              : remove_changes(s, r, input);
    free(s->buffer);
    return status;
}

static void add_count(buf *text, uint64_t count, const char *unit) {
    buf_grouped(text, count);
    buf_printf(text, " %s%s", unit, count == 1 ? "" : "s");
}

static void say_what_was_kept(full_report *r, const salvager *s, uint64_t blocks,
                              const splitter *format) {
    report_remark(r, "");
    if (s->written == 0) {
        buf_printf(&r->detail, "no %s%s is proven, so %s is empty", blocks > 0 ? "whole " : "",
                   format->unit, s->copy->path);
        return;
    }
    buf_text(&r->detail, "salvaged ");
    add_count(&r->detail, blocks, format->unit);
    buf_printf(&r->detail, " to %s, which has ", s->copy->path);
    add_count(&r->detail, s->written, "byte");
    if (!(format->flags & SPLIT_SHIFTS) && s->proven < s->written) {
        buf_text(&r->detail, ", with ");
        add_count(&r->detail, s->written - s->proven, "zero");
        buf_text(&r->detail, " in place of what is not proven");
    }
}

mlss_status salvage(full_report *r, const division *s, const buf *piece_edits, bool separable,
                    outfile *copy) {
    salvager state = {.copy = copy};
    mlss_verdict verdict = r->public.verdict;
    bool whole = verdict == MLSS_VERDICT_INTACT || verdict == MLSS_VERDICT_APPENDED;
    TRY(buf_status(&r->changes));
    uint64_t blocks = whole ? r->info->n : r->public.proven;
    if (whole) {
        state.proven = state.written =
            verdict == MLSS_VERDICT_INTACT ? s->raw.length : s->spec->signed_length;
    } else if (piece_edits != NULL) {
        TRY(salvage_pieces(s, piece_edits, copy, &blocks, &state.proven));
        state.written = s->spec->signed_length;
    } else if (separable) {
        TRY(keep_proven(&state, r, s));
    }
    say_what_was_kept(r, &state, blocks,
                      piece_edits != NULL && !whole ? &bytes_splitter : s->spec->splitter);
    while (ftruncate(copy->fd, (off_t)state.written) != 0) {
        if (errno != EINTR) {
            return fail_errno("cannot write %s", copy->path);
        }
    }
    return MLSS_OK;
}
