/* From evidence to edits. A matching proposes which blocks pair off, and is trusted with nothing:
 * is_proven alone lets a pair stay out of the report. */
#include "locate/pairing.h"
#include "split/columns.h"

#include <stdlib.h>

/* Up to this many changes in place are preferred to any account that shifts blocks. */
#define FEW_CHANGES 8
#define PAIRING_BUDGET ((uint64_t)1 << 25)

typedef struct explainer {
    const locate_job *job;
    const evidence *found;
    buf *edits;
    pairing pairing;
    unsigned flags;       /* of the modified pairs that are added now */
    uint8_t *moved_away;  /* n flags, if there are moves */
    uint32_t *moved_from; /* m: j + 1, or 0; likewise */
} explainer;

static bool was_tested_as(const explainer *x, uint32_t j, uint32_t i) {
    const sequences *s = &x->job->sequences;
    uint32_t tested = x->found->place[j];
    return is_placed(tested) &&
           (tested == i || digest_equal(seen_as(s, j, tested), seen_as(s, j, i)));
}

static bool is_proven(const explainer *x, uint32_t j, uint32_t i) {
    return !x->found->suspect[j] && was_tested_as(x, j, i);
}

static bool is_disproven(const explainer *x, uint32_t j, uint32_t i) {
    if (!x->found->suspect[j]) {
        return !was_tested_as(x, j, i);
    }
    return x->found->alone[j] && (x->found->place[j] == ABSENT || was_tested_as(x, j, i));
}

static void note_difference(const explainer *x, uint32_t j, uint32_t i) {
    const uint8_t *then = mark_of_signed(&x->pairing, j);
    row_difference row = {.i = i};
    if (then != NULL) {
        memcpy(row.marks, then, x->found->marks.size);
        xor_into(row.marks, mark_of_current(&x->pairing, i), x->found->marks.size);
        buf_add(x->job->differences, &row, sizeof row);
    }
}

static void add_pair(const explainer *x, mlss_kind kind, uint32_t j, uint32_t i) {
    edits_add(x->edits, (edit){kind, j, 1, i, 1, kind == MLSS_KIND_MODIFIED ? x->flags : 0});
    if (kind == MLSS_KIND_MODIFIED && x->flags == 0 && x->job->differences != NULL) {
        note_difference(x, j, i);
    }
}

static void judge_pairs(explainer *x, uint32_t j, uint32_t i, uint32_t count) {
    for (uint32_t end = j + count; j < end; j++, i++) {
        mlss_kind kind = MLSS_KIND_MODIFIED;
        if (!is_proven(x, j, i)) {
            add_pair(x, is_disproven(x, j, i) ? MLSS_KIND_MODIFIED : MLSS_KIND_UNPROVEN, j, i);
        } else if (is_open(&x->job->sequences, j) &&
                   x->job->open_block_differs(x->job, j, i, &kind)) {
            add_pair(x, kind, j, i);
        }
    }
}

/* Signed blocks of unknown content gave way to fewer current ones. Those may be survivors from
 * either end of the run, unless the hints say that the input's own end is gone. Only the rest is
 * surely deleted. */
static void explain_unknown(const explainer *x, hunk h) {
    const sequences *s = &x->job->sequences;
    uint32_t gone = h.j_end - h.j;
    uint32_t here = h.i_end - h.i;
    bool hinted = x->job->hints.size > 0;
    uint32_t front = hinted && h.j == 0 && h.j_end < s->n ? 0 : here;
    uint32_t back = hinted && h.j_end == s->n ? 0 : here;
    if (gone <= front + back) {
        edits_add(x->edits, (edit){.kind = MLSS_KIND_UNPROVEN, h.j, gone, h.i, here});
        return;
    }
    uint32_t i = h.i + front;
    edits_add(x->edits, (edit){.kind = MLSS_KIND_UNPROVEN, h.j, front, h.i, front});
    edits_add(x->edits, (edit){.kind = MLSS_KIND_DELETED, h.j + front, gone - front - back, i, 0});
    edits_add(x->edits, (edit){.kind = MLSS_KIND_UNPROVEN, h.j_end - back, back, i, h.i_end - i});
}

/* The first blocks of each side pair off, unless names say that none do. */
static void explain_unpaired(explainer *x, hunk h, bool has_marks) {
    uint32_t pairs = MIN(h.j_end - h.j, h.i_end - h.i);
    pairs = pairs > 0 && has_marks && are_strangers(&x->pairing, h) ? 0 : pairs;
    x->flags = h.j_end - h.j != h.i_end - h.i ? EDIT_GUESSED : 0;
    judge_pairs(x, h.j, h.i, pairs);
    x->flags = 0;
    h.j += pairs;
    h.i += pairs;
    edits_add(x->edits, (edit){.kind = MLSS_KIND_DELETED, h.j, h.j_end - h.j, h.i, 0});
    edits_add(x->edits, (edit){.kind = MLSS_KIND_INSERTED, h.j_end, 0, h.i, h.i_end - h.i});
}

static void explain_replacement(explainer *x, hunk h) {
    for (uint32_t j = h.j; j < h.j_end && h.i < h.i_end; j++) {
        if (x->found->place[j] == UNPLACED) {
            explain_unknown(x, h);
            return;
        }
    }
    bool has_marks = h.i < h.i_end && hunk_has_marks(&x->pairing, h);
    uint32_t j = 0;
    uint32_t i = 0;
    while (has_marks && h.j < h.j_end && h.i < h.i_end && find_pair(&x->pairing, h, &j, &i)) {
        explain_unpaired(x, (hunk){h.j, j, h.i, i}, true);
        judge_pairs(x, j, i, 1);
        h.j = j + 1;
        h.i = i + 1;
    }
    explain_unpaired(x, h, has_marks);
}

static void explain_hunk(explainer *x, hunk h) {
    if (x->moved_from == NULL) {
        explain_replacement(x, h);
        return;
    }
    while (h.j < h.j_end || h.i < h.i_end) {
        if (h.j < h.j_end && x->moved_away[h.j]) {
            h.j++;
        } else if (h.i < h.i_end && x->moved_from[h.i] != 0) {
            uint32_t j = x->moved_from[h.i] - 1;
            add_pair(x, is_proven(x, j, h.i) ? MLSS_KIND_MOVED : MLSS_KIND_UNPROVEN, j, h.i);
            h.i++;
        } else {
            hunk part = {h.j, h.j, h.i, h.i};
            for (; h.j < h.j_end && !x->moved_away[h.j]; h.j++) {
                part.j_end++;
            }
            for (; h.i < h.i_end && x->moved_from[h.i] == 0; h.i++) {
                part.i_end++;
            }
            explain_replacement(x, part);
        }
    }
}

static mlss_status mark_moves(explainer *x, const buf *moves) {
    x->moved_away = array_new(x->job->sequences.n, 1);
    x->moved_from = array_new(x->job->sequences.m, sizeof *x->moved_from);
    if (x->moved_away == NULL || x->moved_from == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < BUF_COUNT(move, moves); k++) {
        move run = BUF_ITEMS(move, moves)[k];
        for (uint32_t step = 0; step < run.count; step++) {
            x->moved_away[run.j + step] = 1;
            x->moved_from[run.i + step] = run.j + step + 1;
        }
    }
    return MLSS_OK;
}

static mlss_status explain_matching(explainer *x, matching *m) {
    const locate_job *p = x->job;
    TRY(match_blocks(&p->sequences, x->found->place, cff_shape(p->matrix)->d, m));
    if (m->moves.size > 0) {
        TRY(mark_moves(x, &m->moves));
    }
    hunk last = {0};
    for (size_t k = 0; k < BUF_COUNT(hunk, &m->hunks); k++) {
        hunk h = BUF_ITEMS(hunk, &m->hunks)[k];
        judge_pairs(x, last.j_end, last.i_end, h.j - last.j_end);
        explain_hunk(x, h);
        last = h;
    }
    judge_pairs(x, last.j_end, last.i_end, (uint32_t)p->sequences.n - last.j_end);
    return MLSS_OK;
}

static void explain_in_place(explainer *x) {
    uint32_t n = (uint32_t)x->job->sequences.n;
    uint32_t m = (uint32_t)x->job->sequences.m;
    uint32_t pairs = MIN(n, m);
    judge_pairs(x, 0, 0, pairs);
    edits_add(x->edits, (edit){.kind = MLSS_KIND_DELETED, pairs, n - pairs, pairs, 0});
    edits_add(x->edits, (edit){.kind = MLSS_KIND_INSERTED, pairs, 0, pairs, m - pairs});
}

/* In a picture or a table, two cells that changed can look like one that moved. */
static bool reads_better_in_place(const explainer *x) {
    size_t blocks = 0;
    bool shifts = false;
    for (size_t k = 0; k < BUF_COUNT(edit, x->edits); k++) {
        edit e = BUF_ITEMS(edit, x->edits)[k];
        blocks += is_expected(e.kind) ? 0 : e.signed_count + e.current_count;
        shifts |=
            e.signed_count != e.current_count || (e.kind == MLSS_KIND_MOVED && e.signed_count == 1);
    }
    size_t changed = 0;
    for (uint32_t j = 0; shifts && j < x->job->sequences.n; j++) {
        if (!is_proven(x, j, j)) {
            changed++;
            shifts = is_disproven(x, j, j);
        }
    }
    return shifts && changed <= MAX(blocks, FEW_CHANGES);
}

mlss_status evidence_to_edits(const locate_job *p, const evidence *e, buf *edits) {
    explainer x = {.job = p,
                   .found = e,
                   .edits = edits,
                   .pairing = {p, e, PAIRING_BUDGET + 64 * (uint64_t)p->sequences.m}};
    if (!(p->split_flags & SPLIT_SHIFTS) || (!p->may_align && p->sequences.n == p->sequences.m)) {
        explain_in_place(&x);
        return buf_status(edits);
    }
    matching m = {0};
    mlss_status status = explain_matching(&x, &m);
    if (status == MLSS_OK && (p->split_flags & SPLIT_IN_PLACE) &&
        p->sequences.n == p->sequences.m && reads_better_in_place(&x)) {
        edits->size = 0;
        explain_in_place(&x);
    }
    matching_free(&m);
    free(x.moved_away);
    free(x.moved_from);
    return status != MLSS_OK ? status : buf_status(edits);
}
