/* The verdict on a message, and the words that go with it. */
#include "message/message.h"
#include "split/traits.h"

#include <inttypes.h>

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

/* A last block that grew is listed as modified, which alone would belie the verdict. */
static void remark_on_growth(const message *m) {
    report_remark(m->report, "its first ");
    buf_grouped(&m->report->detail, m->claims->payload.length);
    buf_text(&m->report->detail, " bytes are the signed ones");
}

static void advise(const message *m, const tally *t) {
    const claims *c = m->claims;
    const splitter *format = c->spec.splitter;
    buf *advice = &m->report->advice;
    bool resized = m->division.raw.length != c->payload.length;
    bool vague = t->has[MLSS_KIND_UNPROVEN] && m->division.raw.unreadable.size == 0 &&
                 m->division.unread_entries == 0;
    if (vague && m->mode->hidden > 0 && m->report->public.current_blocks != c->payload.blocks.n) {
        buf_text(advice, "A redacted copy cannot locate insertions and deletions, whatever d is. "
                         "The places listed are approximate.");
        return;
    }
    if (format == &bytes_splitter && m->report->public.verdict == MLSS_VERDICT_MODIFIED &&
        resized && (vague || (t->current_blocks > 1 && m->division.turn.shift == 0))) {
        buf_text(
            advice,
            "If bytes were inserted or removed in several places, the blocks between have shifted. "
            "Signing with --split chunks would locate such changes.");
    } else if (vague && (c->payload.flags & MLSS_SIGN_NO_ALIGN) && (format->flags & SPLIT_SHIFTS)) {
        buf_text(advice, "Signing without --no-align would locate insertions and deletions.");
    }
    if (vague) {
        buf_printf(advice, "%sTo locate more changes, sign with -d above %" PRIu64 ", or -d all.",
                   advice->size > 0 ? " " : "", c->payload.blocks.d);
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

mlss_status conclude_located(message *m) {
    const claims *c = m->claims;
    const division *s = &m->division;
    mlss_report *r = &m->report->public;
    TRY(m->kind->locate(m));
    bool prefix = false;
    TRY(is_appended(m, &prefix));
    /* What is added to a packed form can replace any of it, so only `filled` is good news. */
    prefix &= !(c->spec.splitter->flags & SPLIT_PACKED) || m->mode->frame != FRAME_FORM;
    if (m->unparsed) {
        r->verdict = prefix ? MLSS_VERDICT_APPENDED : MLSS_VERDICT_MODIFIED;
        r->located = MLSS_LOCATED_PARTIAL;
        remark_on_bytes(m);
        return MLSS_OK;
    }
    r->current_blocks = BUF_COUNT(digest, division_digests(s));
    if (m->edits.size == 0 && (c->spec.splitter->flags & SPLIT_EXACT)) {
        return malformed("its tests pass, and its h* does not");
    }
    tally t = count_edits(&m->edits);
    r->verdict = verdict_of(&t, prefix);
    if (r->verdict == MLSS_VERDICT_REFORMATTED && prefix &&
        (c->spec.splitter->flags & SPLIT_PACKED)) {
        r->verdict = MLSS_VERDICT_APPENDED;
    }
    r->located = t.has[MLSS_KIND_UNPROVEN] ? MLSS_LOCATED_PARTIAL
                 : m->edits.size > 0       ? MLSS_LOCATED_EXACT
                                           : MLSS_LOCATED_NONE;
    r->proven = c->payload.blocks.n - t.listed;
    r->threshold_passed = t.signed_blocks[MLSS_KIND_MODIFIED] + t.signed_blocks[MLSS_KIND_DELETED] +
                              t.signed_blocks[MLSS_KIND_UNPROVEN] >
                          c->payload.blocks.d;
    traits_compare(c->payload.traits, buf_view(&s->blocks.traits), &m->report->detail);
    remark_on_bytes(m);
    if (r->verdict != MLSS_VERDICT_MODIFIED && r->verdict != MLSS_VERDICT_APPENDED &&
        traits_object(c->spec.splitter, c->payload.traits, buf_view(&s->blocks.traits), r->verdict,
                      &m->report->detail)) {
        r->verdict = prefix ? MLSS_VERDICT_APPENDED : MLSS_VERDICT_MODIFIED;
    }
    if (r->verdict == MLSS_VERDICT_REFORMATTED && m->report->detail.size == 0) {
        report_remark(m->report, "the bytes differ only in how the content is laid out");
    }
    if (r->verdict == MLSS_VERDICT_APPENDED && t.listed > 0 &&
        c->spec.splitter != &blocks_splitter) {
        remark_on_growth(m);
    }
    advise(m, &t);
    return MLSS_OK;
}
