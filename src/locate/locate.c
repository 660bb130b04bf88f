/* The paper tests each block where it stood. Here the tests run on a placement, which hints
 * supply. Where they run out, blocks are tried beside their left neighbours, then beside their
 * right ones, then where they stood. A proof from any round stays. */
#include "locate/evidence.h"
#include "split/split.h"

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

static mlss_status test_candidates(const locator *l) {
    const locate_job *p = l->job;
    if (p->salt == NULL && is_in_place(l)) {
        return run_tests(p->hasher, p->matrix, p->tests, p->sequences.current, p->work, l->scratch);
    }
    const uint32_t *place = l->found.place;
    digest *candidates = array_new(l->n, sizeof *candidates);
    mlss_status status = candidates != NULL ? MLSS_OK : fail_memory();
    if (status == MLSS_OK && p->salt != NULL) {
        status = p->salt(p, place, candidates);
    }
    for (size_t j = 0; status == MLSS_OK && p->salt == NULL && j < l->n; j++) {
        if (is_placed(place[j])) {
            candidates[j] = *seen_as(&p->sequences, j, place[j]);
        }
    }
    if (status == MLSS_OK) {
        status = run_tests(p->hasher, p->matrix, p->tests, candidates, p->work, l->scratch);
    }
    free(candidates);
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

static mlss_status first_placement(locator *l) {
    const locate_job *p = l->job;
    if (p->hints.size > 0) {
        return hints_place(p->hints, &p->sequences, p->work, l->found.place);
    }
    if (p->may_align && p->salt == NULL && cff_is_identity(p->matrix)) {
        return identity_place(p->hasher, p->tests, &p->sequences, l->found.place);
    }
    for (size_t j = 0; j < l->n; j++) {
        l->found.place[j] = UNPLACED;
    }
    return MLSS_OK;
}

/* A block that the hints call absent is given one chance, at no cost, to prove them wrong. */
static mlss_status first_round(locator *l) {
    uint32_t *place = l->found.place;
    uint8_t *absent = l->found.alone; /* not in use yet */
    for (size_t j = 0; j < l->n; j++) {
        absent[j] = place[j] == ABSENT;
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

static mlss_status gather_evidence(locator *l) {
    const locate_job *p = l->job;
    uint64_t d = cff_shape(p->matrix)->d;
    memset(l->found.suspect, 1, l->n);
    TRY(first_placement(l));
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
    return cff_isolate(p->matrix, l->found.suspect, l->found.alone);
}

mlss_status locate(const locate_job *p, buf *edits) {
    size_t n = p->sequences.n;
    if (too_few_to_test(p->matrix, p->sequences.m)) {
        uint32_t m = (uint32_t)p->sequences.m;
        edits_add(edits, (edit){MLSS_KIND_UNPROVEN, 0, m, 0, m});
        edits_add(edits, (edit){MLSS_KIND_DELETED, m, (uint32_t)n - m, m, 0});
        return buf_status(edits);
    }
    locator l = {.job = p, .n = n, .scratch = array_new(n, 1)};
    l.found = (evidence){array_new(n, sizeof(uint32_t)), array_new(n, 1), array_new(n, 1)};
    bool ready = l.scratch && l.found.place && l.found.suspect && l.found.alone;
    mlss_status status = ready ? gather_evidence(&l) : fail_memory();
    if (status == MLSS_OK) {
        status = evidence_to_edits(p, &l.found, edits);
    }
    free(l.scratch);
    free(l.found.place);
    free(l.found.suspect);
    free(l.found.alone);
    buf_free(&l.gaps);
    return status;
}
