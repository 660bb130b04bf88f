/* How to sign so as to learn more next time. Advice is given only where it would have helped. */
#include "message/kinds.h"

#if !MLSS_MINIMAL
#include "entries/archive/archive.h"
#endif

/* A stream has been read by now, but kept what was peeked at. */
static span head_of(source *src, size_t size) {
    span head = buf_view(&src->head);
    return src->kind == SOURCE_STREAM || source_peek(src, size, &head) == MLSS_OK ? head
                                                                                  : span_text("");
}

compression unexpected_compression(message *m) {
    division *d = &m->division;
    return d->compressed || m->decompress || input_is_divided(d->input)
               ? COMPRESSION_NONE
               : compression_of(head_of(&d->source, COMPRESSION_HEAD_SIZE));
}

/* With `bytes`, it may be the compressed file itself that was signed. */
void advise_on_compression(message *m) {
    full_report *r = m->report;
    const mlss_report *found = &r->public;
    if (found->verdict != MLSS_VERDICT_MODIFIED ||
        found->proven > m->claims->payload.blocks.n / 2) {
        return;
    }
    compression format = unexpected_compression(m);
    if (format == COMPRESSION_NONE) {
        return;
    }
    bool by_ranges = (m->claims->spec.splitter->flags & SPLIT_RANGES) && !m->division.keeps_pieces;
    r->advice.size = 0;
    report_remark(r, "this is ");
    buf_printf(&r->detail, "%s data", compression_name(format));
    if (!MLSS_MINIMAL) {
        buf_text(&r->advice, "If it was compressed after it was signed, verify --decompress gives "
                             "the verdict on what it holds.");
        buf_text(&r->advice, by_ranges ? " If it was signed as it is, a new signature without "
                                         "--split would name changes by its content."
                                       : "");
    }
}

/* The format that `auto` would now find in a file that was signed as bytes, or NULL. */
static const char *better_splitter(message *m) {
    source *src = &m->division.source;
    if (input_is_divided(m->division.input) || src->kind == SOURCE_STREAM) {
        return NULL;
    }
    span head = head_of(src, AUTO_HEAD_SIZE);
    const char *name = auto_structured(src->path, head);
    const splitter *format = NULL;
    if (name == NULL || splitter_find(span_text(name), &format) != MLSS_OK) {
        return NULL;
    }
#if !MLSS_MINIMAL
    name = archive_is_closed(src, head) ? NULL : name;
#endif
    return name;
}

/* Returns whether the advice leaves nothing more to say. */
static bool advise_on_bytes(message *m, bool vague) {
    const char *better = better_splitter(m);
    bool resized = m->division.raw.length != m->claims->payload.length;
    if (better != NULL) {
        buf_printf(
            &m->report->advice,
            "Signing with --split %s would name changes by its content, and not by its bytes.",
            better);
    } else if (resized && unexpected_compression(m) == COMPRESSION_NONE &&
               (vague || m->division.turn.shift == 0 ||
                m->report->public.proven < m->claims->payload.blocks.n / 2)) {
        buf_text(&m->report->advice,
                 "If bytes were inserted or removed in several places, the blocks between have "
                 "shifted. Unless the data is compressed or encrypted, signing with --split chunks "
                 "would locate such changes.");
    }
    return m->report->advice.size > 0;
}

static bool lists_modified(const full_report *r) {
    size_t k = 0;
    while (k < report_count(r) &&
           BUF_ITEMS(mlss_change, &r->changes)[k].kind != MLSS_KIND_MODIFIED) {
        k++;
    }
    return k < report_count(r);
}

void advise(message *m, uint64_t listed) {
    const claims *c = m->claims;
    const splitter *format = c->spec.splitter;
    const mlss_report *r = &m->report->public;
    buf *advice = &m->report->advice;
    bool vague = r->located == MLSS_LOCATED_PARTIAL && m->division.raw.unreadable.size == 0 &&
                 m->division.unread_entries == 0 && !m->reshaped;
    if (r->verdict != MLSS_VERDICT_MODIFIED ||
        (block_origin_of(&m->division) == FROM_PIECES && (vague || listed > 2) &&
         advise_on_bytes(m, vague))) {
        return;
    }
    if (vague && m->mode->hidden > 0 && r->current_blocks != c->payload.blocks.n) {
        buf_text(advice,
                 "A redacted copy cannot locate insertions and deletions, however it was signed. "
                 "The places listed are approximate.");
    } else if (vague && (c->payload.flags & MLSS_SIGN_NO_ALIGN) && (format->flags & SPLIT_SHIFTS) &&
               r->current_blocks != c->payload.blocks.n) {
        buf_text(advice, "Signing without --no-align would locate insertions and deletions.");
    } else if (vague && !cff_is_identity(c->matrix)) {
        buf_text(advice, "To locate more changes, sign with --changes above ");
        buf_decimal(advice, MAX(c->changes, c->payload.blocks.d));
        buf_text(advice, ", or with -d all for any number.");
    } else if ((format->flags & SPLIT_NAMED) && (format->flags & SPLIT_TABLES) &&
               c->payload.marks.size == 0 && !m->reshaped && lists_modified(m->report)) {
        buf_text(
            advice,
            "This signature holds no names, so a modified row may be a new one that stands where "
            "another was deleted. The default signature tells these apart.");
    }
}
