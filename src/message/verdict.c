/* The verdict on a message, and the words that go with it. */
#include "message/kinds.h"
#include "split/traits.h"

typedef struct tally {
    uint64_t signed_blocks[MLSS_KIND_REDACTED + 1]; /* by kind */
    bool has[MLSS_KIND_REDACTED + 1];
    uint64_t listed, current_blocks;
} tally;

static tally count_edits(const buf *edits) {
    tally t = {.listed = 0};
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        t.signed_blocks[e.kind] += e.signed_count;
        t.has[e.kind] = true;
        t.listed += e.signed_count;
        t.current_blocks += e.current_count;
    }
    return t;
}

static mlss_verdict verdict_of(const tally *t, bool prefix) {
    for (mlss_kind kind = MLSS_KIND_MODIFIED; kind <= MLSS_KIND_UNPROVEN; kind++) {
        if (t->has[kind]) {
            return prefix ? MLSS_VERDICT_APPENDED : MLSS_VERDICT_MODIFIED;
        }
    }
    if (t->has[MLSS_KIND_FILLED] || t->has[MLSS_KIND_REDACTED]) {
        return t->has[MLSS_KIND_FILLED] ? MLSS_VERDICT_FILLED : MLSS_VERDICT_REDACTED;
    }
    return MLSS_VERDICT_REFORMATTED;
}

/* Says so if bytes could not be read, or if the companions differ. */
static void remark_on_bytes(const message *m) {
    const division *s = &m->division;
    uint64_t unreadable = 0;
    for (size_t k = 0; k < BUF_COUNT(byte_range, &s->raw.unreadable); k++) {
        byte_range range = BUF_ITEMS(byte_range, &s->raw.unreadable)[k];
        unreadable += range.end - range.start;
    }
    if (unreadable > 0) {
        report_remark(m->report, "");
        buf_grouped(&m->report->detail, unreadable);
        buf_text(&m->report->detail, " bytes could not be read");
    }
    if (!span_equal(buf_view(&s->companions_digest), m->claims->payload.companions)) {
        report_remark(m->report, "the journal beside it is not the one that was signed");
    }
}

static mlss_status is_appended(const message *m, bool *appended) {
    *appended = false;
    return m->kind->is_appended != NULL ? m->kind->is_appended(m, appended) : MLSS_OK;
}

void conclude_intact(message *m) {
    mlss_report *r = &m->report->public;
    r->verdict = MLSS_VERDICT_INTACT;
    r->proven = r->current_blocks = m->claims->payload.blocks.n;
    m->report->detail.size = 0;
    m->unparsed = false;
}

mlss_status conclude_unlocated(message *m) {
    bool prefix = false;
    TRY(is_appended(m, &prefix));
    m->report->public.verdict = prefix ? MLSS_VERDICT_APPENDED : MLSS_VERDICT_MODIFIED;
    remark_on_bytes(m);
    return MLSS_OK;
}

/* A last block that grew is listed with what was added. */
static void remark_on_growth(const message *m) {
    report_remark(m->report, "its first ");
    buf_grouped(&m->report->detail, m->claims->payload.length);
    buf_text(&m->report->detail, " bytes are the signed ones");
}

/* Where much is unproven, the counts still show something. */
static void remark_on_counts(const message *m) {
    const splitter *format = m->claims->spec.splitter;
    bool by_bytes = (format->flags & SPLIT_RANGES) != 0;
    uint64_t then = by_bytes ? m->claims->payload.length : m->claims->payload.blocks.n;
    uint64_t now = by_bytes ? m->division.raw.length : m->report->public.current_blocks;
    if (then == now || (by_bytes && m->division.compressed) || m->claims->payload.tree.size > 0 ||
        m->division.raw.unreadable.size > 0) {
        return;
    }
    uint64_t count = then > now ? then - now : now - then;
    report_remark(m->report, "at least ");
    buf_grouped(&m->report->detail, count);
    buf_printf(&m->report->detail, " %s%s %s", by_bytes ? "byte" : format->unit,
               count == 1 ? " was" : "s were", then > now ? "deleted" : "inserted");
}

/* Blocks that match earn a narrower verdict only if the way in which they are saved allows it. */
static void check_traits(message *m, bool prefix) {
    const claims *c = m->claims;
    mlss_report *r = &m->report->public;
    span traits = buf_view(&m->division.blocks.traits);
    if (r->verdict == MLSS_VERDICT_REFORMATTED && prefix && division_is_packed(&m->division)) {
        r->verdict = MLSS_VERDICT_APPENDED;
    }
    traits_compare(c->payload.traits, traits, &m->report->detail);
    remark_on_bytes(m);
    if (r->verdict != MLSS_VERDICT_MODIFIED && r->verdict != MLSS_VERDICT_APPENDED &&
        traits_object(c->spec.splitter, c->payload.traits, traits, r->verdict,
                      &m->report->detail)) {
        r->verdict = prefix ? MLSS_VERDICT_APPENDED : MLSS_VERDICT_MODIFIED;
    }
    if (r->verdict == MLSS_VERDICT_REFORMATTED && m->report->detail.size == 0) {
        report_remark(
            m->report,
            m->division.unordered
                ? "the bytes differ only in the order of the rows, or in how they are laid out"
                : "the bytes differ only in how the content is laid out");
    }
}

mlss_status conclude_located(message *m) {
    const claims *c = m->claims;
    mlss_report *r = &m->report->public;
    bool prefix = false;
    TRY(m->kind->locate(m));
    TRY(is_appended(m, &prefix));
    /* What is added to a packed form can replace any of it, so only `filled` is good news. */
    prefix &= !(c->spec.splitter->flags & SPLIT_PACKED) || m->mode->frame != FRAME_FORM;
    if (m->unparsed) {
        r->verdict = prefix ? MLSS_VERDICT_APPENDED : MLSS_VERDICT_MODIFIED;
        r->located = MLSS_LOCATED_PARTIAL;
        r->unproven = c->payload.blocks.n;
        remark_on_bytes(m);
        return MLSS_OK;
    }
    if (m->edits.size == 0 && (c->spec.splitter->flags & SPLIT_EXACT) && !m->division.compressed) {
        return malformed("its tests pass, and its h* does not");
    }
    tally t = count_edits(&m->edits);
    t.has[MLSS_KIND_MODIFIED] |= m->reshaped || m->division.in_signed_columns;
    r->verdict = verdict_of(&t, prefix);
    r->located = t.has[MLSS_KIND_UNPROVEN]     ? MLSS_LOCATED_PARTIAL
                 : report_count(m->report) > 0 ? MLSS_LOCATED_EXACT
                                               : MLSS_LOCATED_NONE;
    r->current_blocks = BUF_COUNT(digest, division_digests(&m->division));
    r->proven = c->payload.blocks.n - t.listed;
    r->moved = t.signed_blocks[MLSS_KIND_MOVED];
    r->unproven = t.signed_blocks[MLSS_KIND_UNPROVEN];
    r->threshold_passed =
        t.signed_blocks[MLSS_KIND_MODIFIED] + t.signed_blocks[MLSS_KIND_DELETED] + r->unproven >
        c->payload.blocks.d;
    check_traits(m, prefix);
    if (r->verdict == MLSS_VERDICT_APPENDED && c->spec.splitter != &blocks_splitter &&
        r->current_blocks - t.current_blocks != c->payload.blocks.n) {
        remark_on_growth(m);
    }
    if (t.has[MLSS_KIND_UNPROVEN]) {
        remark_on_counts(m);
    }
    advise(m, t.current_blocks);
    return MLSS_OK;
}
