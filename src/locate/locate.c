/* Hints propose a placement. If parity then restores every signed digest, that is all.
 *
 * Otherwise the paper's tests run on the placement. Where the hints ran out, blocks are tried
 * beside their left neighbours, then beside their right ones, then where they stood, as the paper
 * has it. A proof from any round stays. */
#include "locate/evidence.h"
#include "locate/parity.h"
#include "split/columns.h"

#include <stdlib.h>

/* Signed blocks [start, end) that the hints left unplaced, and their neighbours' offsets. */
typedef struct gap {
    uint32_t start, end;
    int64_t left, right;
} gap;

typedef struct locator {
    const locate_job *job;
    evidence found;
    size_t n, suspects;
    restoration parity;
    buf gaps;
    uint8_t *scratch; /* n flags */
    bool stale;       /* the last round was not run on the present placement */
} locator;

static bool is_in_place(const locator *l) {
    bool same = l->job->sequences.open == NULL;
    for (size_t j = 0; same && j < l->n; j++) {
        same = l->found.place[j] == j;
    }
    return same;
}

static bool knows_all(const locator *l) {
    return l->job->parity.size > 0 && memchr(l->parity.known, 0, l->n) == NULL;
}

/* Puts the restored digests from number `first` on in place of their blocks' candidates. Each is a
 * test of its own, and the flags of those that fail go to `failed`. */
static void use_restored(const locator *l, size_t first, digest *candidates, buf *failed) {
    for (size_t k = first; k < BUF_COUNT(restored_digest, &l->parity.restored); k++) {
        const restored_digest *r = &BUF_ITEMS(restored_digest, &l->parity.restored)[k];
        buf_u8(failed, !digest_equal(&candidates[r->j], &r->digest));
        candidates[r->j] = r->digest;
    }
}

static mlss_status gather_candidates(locator *l, digest *candidates, buf *failed) {
    const locate_job *p = l->job;
    const uint32_t *place = l->found.place;
    TRY(p->salt != NULL ? p->salt(p, place, candidates) : MLSS_OK);
    for (size_t j = 0; p->salt == NULL && j < l->n; j++) {
        if (is_placed(place[j])) {
            candidates[j] = *seen_as(&p->sequences, j, place[j]);
        }
    }
    use_restored(l, 0, candidates, failed);

    /* A salt goes with a place, so salted digests can be restored only once blocks have places. */
    if (p->salt != NULL && p->parity.size > 0 && !knows_all(l)) {
        size_t before = BUF_COUNT(restored_digest, &l->parity.restored);
        TRY(parity_restore_in_place(p->hasher, p->salted_hints, p->parity, candidates, l->n,
                                    p->work, &l->parity));
        use_restored(l, before, candidates, failed);
    }
    return buf_status(failed);
}

static mlss_status test_gathered(locator *l, digest *candidates, buf *failed) {
    const locate_job *p = l->job;
    TRY(gather_candidates(l, candidates, failed));
    if (!knows_all(l)) {
        TRY(run_tests(p->hasher, p->matrix, p->tests, candidates, p->work, l->scratch));
    }
    for (size_t j = 0; p->parity.size > 0 && j < l->n; j++) {
        l->scratch[j] = l->scratch[j] && !l->parity.known[j];
    }
    for (size_t k = 0; k < failed->size; k++) {
        l->scratch[BUF_ITEMS(restored_digest, &l->parity.restored)[k].j] = failed->data[k];
    }
    return MLSS_OK;
}

/* Flags in `scratch` the blocks whose present places it cannot prove. A known block that was not
 * restored has been proved at its place, and stays there. */
static mlss_status test_candidates(locator *l) {
    const locate_job *p = l->job;
    if (p->salt == NULL && l->parity.restored.size == 0 && is_in_place(l)) {
        return run_tests(p->hasher, p->matrix, p->tests, p->sequences.current, p->work, l->scratch);
    }
    digest *candidates = array_new(l->n, sizeof *candidates);
    buf failed = {0};
    mlss_status status = candidates != NULL ? test_gathered(l, candidates, &failed) : fail_memory();
    free(candidates);
    buf_free(&failed);
    return status;
}

static mlss_status test_round(locator *l) {
    TRY(test_candidates(l));
    size_t before = l->suspects;
    l->suspects = 0;
    for (size_t j = 0; j < l->n; j++) {
        l->found.suspect[j] &= l->scratch[j] || !is_placed(l->found.place[j]);
        l->suspects += l->found.suspect[j];
    }
    l->stale |= l->suspects < before;
    return MLSS_OK;
}

static void put(locator *l, size_t j, int64_t i) {
    if (l->found.suspect[j]) {
        l->found.place[j] = i >= 0 && (uint64_t)i < l->job->sequences.m ? (uint32_t)i : UNPLACED;
    }
}

static mlss_status fill_gaps_from_left(locator *l) {
    const uint32_t *place = l->found.place;
    int64_t offset = 0;
    for (uint32_t j = 0; j < l->n;) {
        if (place[j] != UNPLACED) {
            offset = is_placed(place[j]) ? (int64_t)place[j] - j : offset;
            j++;
            continue;
        }
        gap g = {.start = j, .left = offset};
        for (; j < l->n && place[j] == UNPLACED; j++) {
            put(l, j, j + offset);
        }
        g.end = j;
        g.right = j == l->n             ? (int64_t)l->job->sequences.m - j
                  : is_placed(place[j]) ? (int64_t)place[j] - j
                                        : offset;
        if (g.left != g.right) {
            buf_add(&l->gaps, &g, sizeof g);
        }
    }
    return buf_status(&l->gaps);
}

/* Blocks came or went in these gaps. What neither side's offset proves has no known place. */
static mlss_status try_from_right(locator *l) {
    const gap *gaps = BUF_ITEMS(gap, &l->gaps);
    size_t count = BUF_COUNT(gap, &l->gaps);
    for (size_t k = 0; k < count; k++) {
        for (uint32_t j = gaps[k].start; j < gaps[k].end; j++) {
            put(l, j, j + gaps[k].right);
        }
    }
    TRY(count > 0 ? test_round(l) : MLSS_OK);
    for (size_t k = 0; k < count; k++) {
        for (uint32_t j = gaps[k].start; j < gaps[k].end; j++) {
            put(l, j, -1);
        }
    }
    return MLSS_OK;
}

/* The paper's own way. It keeps d changes in place exact even against misleading hints. */
static mlss_status try_in_place(locator *l) {
    uint32_t *place = l->found.place;
    bool differs = false;
    for (size_t j = 0; j < l->n; j++) {
        differs |= l->found.suspect[j] && place[j] != j;
    }
    uint32_t *old = differs ? array_new(l->n, sizeof *old) : NULL;
    if (old == NULL) {
        return differs ? fail_memory() : MLSS_OK;
    }
    for (size_t j = 0; j < l->n; j++) {
        old[j] = place[j];
        put(l, j, (int64_t)j);
    }
    mlss_status status = test_round(l);
    bool exact = l->suspects <= cff_shape(l->job->matrix)->d;
    for (size_t j = 0; j < l->n; j++) {
        place[j] = l->found.suspect[j] && (!exact || old[j] == ABSENT) ? old[j] : place[j];
    }
    l->stale &= !exact;
    free(old);
    return status;
}

static mlss_status place_by_narrow_hints(const locator *l, uint32_t *place) {
    const locate_job *p = l->job;
    if (p->hints.size > 0) {
        return hints_place(p->hints, 0, &p->sequences, p->work, place);
    }
    if (p->may_align && p->salt == NULL && cff_is_identity(p->matrix)) {
        return identity_place(p->hasher, p->tests, &p->sequences, place);
    }
    for (size_t j = 0; j < l->n; j++) {
        place[j] = UNPLACED;
    }
    return MLSS_OK;
}

/* Wide hints can be jammed, so narrow ones have a say on every block that they left open. */
static mlss_status complete_placement(locator *l) {
    uint32_t *narrow = array_new(l->n, sizeof *narrow);
    mlss_status status = narrow != NULL ? place_by_narrow_hints(l, narrow) : fail_memory();
    for (size_t j = 0; status == MLSS_OK && j < l->n; j++) {
        if (l->found.suspect[j] && (l->found.place[j] == UNPLACED || !l->job->may_align)) {
            l->found.place[j] = narrow[j];
        }
    }
    free(narrow);
    return status;
}

static mlss_status place_and_restore(locator *l) {
    const locate_job *p = l->job;
    uint32_t *place = l->found.place;
    if (p->wide_hints.size == 0) {
        return place_by_narrow_hints(l, place);
    }
    TRY(hints_place(p->wide_hints, HINTS_WIDE | (p->may_align ? 0 : HINTS_IN_PLACE), &p->sequences,
                    p->work, place));
    if (p->salt == NULL) {
        TRY(parity_restore(p->hasher, p->parity, &p->sequences, place, p->work, &l->parity));
        TRY(place_restored(&l->parity.restored, &p->sequences, place));
        for (size_t j = 0; j < l->n; j++) {
            l->found.suspect[j] = !l->parity.known[j];
        }
    }
    return knows_all(l) ? MLSS_OK : complete_placement(l);
}

/* A block that the hints call absent is given one chance, at no cost, to prove them wrong. */
static mlss_status first_round(locator *l) {
    uint32_t *place = l->found.place;
    uint8_t *absent = l->found.alone; /* not in use yet */
    for (size_t j = 0; j < l->n; j++) {
        absent[j] = place[j] == ABSENT && l->found.suspect[j];
        place[j] = absent[j] && j < l->job->sequences.m ? (uint32_t)j : place[j];
    }
    TRY(test_round(l));
    for (size_t j = 0; j < l->n; j++) {
        place[j] = absent[j] && l->found.suspect[j] ? ABSENT : place[j];
    }
    return MLSS_OK;
}

static bool is_settled(const locator *l) {
    bool all_absent = true;
    for (size_t j = 0; all_absent && j < l->n; j++) {
        all_absent = !l->found.suspect[j] || l->found.place[j] == ABSENT;
    }
    return all_absent && l->suspects <= cff_shape(l->job->matrix)->d;
}

/* A restored block spoils no test, and is known to differ if it is still a suspect. */
static mlss_status blame_lone_suspects(locator *l) {
    const restored_digest *restored = BUF_ITEMS(restored_digest, &l->parity.restored);
    size_t count = BUF_COUNT(restored_digest, &l->parity.restored);
    memcpy(l->scratch, l->found.suspect, l->n);
    for (size_t k = 0; k < count; k++) {
        l->scratch[restored[k].j] = false;
    }
    TRY(cff_isolate(l->job->matrix, l->scratch, l->found.alone));
    for (size_t k = 0; k < count; k++) {
        l->found.alone[restored[k].j] = true;
    }
    return MLSS_OK;
}

static mlss_status gather_evidence(locator *l) {
    const locate_job *p = l->job;
    uint64_t d = cff_shape(p->matrix)->d;
    memset(l->found.suspect, 1, l->n);
    TRY(place_and_restore(l));
    if (knows_all(l)) {
        return MLSS_OK;
    }
    TRY(fill_gaps_from_left(l));
    TRY(first_round(l));
    if (l->suspects > d && (p->split_flags & SPLIT_SHIFTS)) {
        TRY(try_from_right(l));
    }
    if (l->n == p->sequences.m && !is_settled(l)) {
        TRY(try_in_place(l));
    }
    /* To blame a lone suspect, its test must have failed with all its other blocks right. */
    if (l->stale && l->suspects > 0) {
        TRY(test_round(l));
    }
    return blame_lone_suspects(l);
}

mlss_status locate(const locate_job *p, buf *edits) {
    size_t n = p->sequences.n;
    if (too_few_to_test(p->matrix, p->sequences.m)) {
        uint32_t m = (uint32_t)p->sequences.m;
        edits_add(edits, (edit){.kind = MLSS_KIND_UNPROVEN, 0, m, 0, m});
        edits_add(edits, (edit){.kind = MLSS_KIND_DELETED, m, (uint32_t)n - m, m, 0});
        return buf_status(edits);
    }
    locator l = {.job = p, .n = n, .scratch = array_new(n, 1)};
    l.found = (evidence){.place = array_new(n, sizeof(uint32_t)), array_new(n, 1), array_new(n, 1)};
    l.parity.known = array_new(p->parity.size > 0 ? n : 0, 1);
    bool ready = l.parity.known && l.scratch && l.found.place && l.found.suspect && l.found.alone;
    mlss_status status = ready ? gather_evidence(&l) : fail_memory();
    if (status == MLSS_OK && p->marks.size > 0) {
        status = marks_restore(p->marks, n, mark_size(p->split_flags), p->current_marks,
                               l.found.place, l.found.suspect, p->work, &l.found.marks);
    }
    if (status == MLSS_OK) {
        status = evidence_to_edits(p, &l.found, edits);
    }
    free(l.scratch);
    signed_marks_free(&l.found.marks);
    free(l.parity.known);
    buf_free(&l.parity.restored);
    free(l.found.place);
    free(l.found.suspect);
    free(l.found.alone);
    buf_free(&l.gaps);
    return status;
}
