/* The verdict on an input that is not intact, and the words that go with it. */
#include "scheme/examine.h"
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

static bool trait_differs(const subject *s, const char *name) {
    return !span_equal(traits_get(s->signed_traits, name),
                       traits_get(buf_view(&s->blocks.traits), name));
}

/* Whoever fills a form picks its values. Read in the signed way, as a program may well do, a value
 * that was harmless under another separator or encoding could add cells or lines. */
static bool may_be_misread(const subject *s) {
    span mark = traits_get(buf_view(&s->blocks.traits), "byte-order mark");
    return trait_differs(s, "separator") ||
           (trait_differs(s, "encoding") && span_equal(mark, span_text("absent")));
}

void remark_on_bytes(const examination *x) {
    const subject *s = &x->subject;
    uint64_t unreadable = 0;
    for (size_t k = 0; k < BUF_COUNT(byte_range, &s->raw.unreadable); k++) {
        byte_range range = BUF_ITEMS(byte_range, &s->raw.unreadable)[k];
        unreadable += range.end - range.start;
    }
    if (unreadable > 0) {
        report_remark(x->report, "");
        buf_grouped(&x->report->detail, unreadable);
        buf_text(&x->report->detail, " bytes could not be read");
    }
    if (!span_equal(buf_view(&s->companions_digest), x->claims->payload.companions)) {
        report_remark(x->report, "the journal beside it is not the one that was signed");
    }
}

/* A last block that grew is listed as modified, which alone would belie the verdict. */
static void remark_on_growth(const examination *x) {
    report_remark(x->report, "its first ");
    buf_grouped(&x->report->detail, x->claims->payload.length);
    buf_text(&x->report->detail, " bytes are the signed ones");
}

static void advise(const examination *x, const tally *t) {
    const claims *c = x->claims;
    const splitter *format = c->spec.splitter;
    buf *advice = &x->report->advice;
    bool resized = x->subject.raw.length != c->payload.length;
    bool vague = t->has[MLSS_KIND_UNPROVEN] && x->subject.raw.unreadable.size == 0 &&
                 x->subject.unread_entries == 0;
    if (vague && c->hidden > 0 && x->report->public.current_blocks != c->payload.blocks.n) {
        buf_text(advice, "A redacted copy cannot locate insertions and deletions, whatever d is. "
                         "The places listed are approximate.");
        return;
    }
    if (format == &bytes_splitter && x->report->public.verdict == MLSS_VERDICT_MODIFIED &&
        resized && (vague || t->current_blocks > 1)) {
        buf_text(advice, "If bytes were inserted or removed, every later block has shifted. "
                         "Signing with --split chunks would locate such a change.");
    } else if (vague && (c->payload.flags & MLSS_SIGN_NO_ALIGN) && (format->flags & SPLIT_SHIFTS)) {
        buf_text(advice, "Signing without --no-align would locate insertions and deletions.");
    }
    if (vague) {
        buf_printf(advice, "%sTo locate more changes, sign with -d above %" PRIu64 ", or -d all.",
                   advice->size > 0 ? " " : "", c->payload.blocks.d);
    }
}

static mlss_status conclude_unparsed(examination *x) {
    full_report *r = x->report;
    const subject *s = &x->subject;
    r->public.verdict = MLSS_VERDICT_MODIFIED;
    r->public.located = MLSS_LOCATED_PARTIAL;
    uint64_t listed = MIN(count_edits(&x->edits).current_blocks * s->piece_size, s->raw.length);
    byte_range damage;
    bool certain = false;
    TRY(find_shifted_damage(x, &damage, &certain));
    if (damage.end - damage.start + s->piece_size <= listed) {
        listed = damage.end - damage.start;
        describe_bytes(r,
                       !certain     ? MLSS_KIND_UNPROVEN
                       : listed > 0 ? MLSS_KIND_MODIFIED
                                    : MLSS_KIND_DELETED,
                       damage.start, listed);
    } else {
        describe_pieces(r, s, &x->edits);
    }
    if (x->edits.size > 0 && listed < s->raw.length) {
        report_remark(r, "the bytes outside the listed ranges are as signed");
    }
    remark_on_bytes(x);
    return MLSS_OK;
}

mlss_status conclude(examination *x) {
    const claims *c = x->claims;
    const subject *s = &x->subject;
    mlss_report *r = &x->report->public;
    if (x->unparsed) {
        return conclude_unparsed(x);
    }
    r->current_blocks = BUF_COUNT(digest, subject_digests(s));
    if (x->edits.size == 0 && (c->spec.splitter->flags & SPLIT_EXACT)) {
        return malformed("its tests pass, and its h* does not");
    }
    tally t = count_edits(&x->edits);
    bool prefix = false;
    TRY(signed_bytes_are_prefix(x, &prefix));
    r->verdict = verdict_of(&t, prefix);
    r->located = t.has[MLSS_KIND_UNPROVEN] ? MLSS_LOCATED_PARTIAL
                 : x->edits.size > 0       ? MLSS_LOCATED_EXACT
                                           : MLSS_LOCATED_NONE;
    r->proven = c->payload.blocks.n - t.listed;
    r->threshold_passed = t.signed_blocks[MLSS_KIND_MODIFIED] + t.signed_blocks[MLSS_KIND_DELETED] +
                              t.signed_blocks[MLSS_KIND_UNPROVEN] >
                          c->payload.blocks.d;
    traits_compare(c->payload.traits, buf_view(&s->blocks.traits), &x->report->detail);
    remark_on_bytes(x);
    if (r->verdict == MLSS_VERDICT_FILLED && may_be_misread(s)) {
        r->verdict = MLSS_VERDICT_MODIFIED;
        report_remark(x->report, "a filled form must keep its separator and encoding");
    }
    if (r->verdict == MLSS_VERDICT_REFORMATTED && x->report->detail.size == 0) {
        report_remark(x->report, "the bytes differ only in how the content is laid out");
    }
    if (r->verdict == MLSS_VERDICT_APPENDED && t.listed > 0 &&
        c->spec.splitter != &blocks_splitter) {
        remark_on_growth(x);
    }
    advise(x, &t);
    /* A tree's changes were listed as they were found. */
    return IS_TREE(s->spec) ? MLSS_OK : describe_edits(x->report, s, &x->edits);
}
