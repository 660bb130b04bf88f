#include "entries/compare.h"

#include "entries/moves.h"
#include "locate/parity.h"

#include <stdlib.h>

#define MOST_GUESSES 3 /* rounds; each starts from what the one before has shown */

/* Rounds of tests, each on one choice of partners. A signed digest that one round has shown stays
 * known, and the first has all entries at their own paths. So a wrong guess loses nothing. */
typedef struct prover {
    comparison *trees;
    const division *division;
    span groups;
    const payload *payload;
    const mlss_cff *matrix;
    uint32_t *tested; /* the partners of the last round */
} prover;

static void match_children(comparison *c, const entry *folder, uint32_t match) {
    const entry *now = is_present(match) ? entry_at(c->now, match) : NULL;
    bool hidden = match == OUT_OF_SIGHT || (now != NULL && now->unseen);
    uint32_t next = now != NULL ? now->first_child : 0;
    uint32_t end = now != NULL ? next + now->child_count : 0;
    for (uint32_t k = folder->first_child; k < folder->first_child + folder->child_count; k++) {
        const char *name = entry_name(c->then, entry_at(c->then, k));
        int order = 1;
        while (next < end &&
               (order = strcmp(entry_name(c->now, entry_at(c->now, next)), name)) < 0) {
            next++;
        }
        c->match[k] = order == 0 ? next++ : hidden ? OUT_OF_SIGHT : MISSING;
    }
}

static void place_block(findings *f, uint32_t j, const digest *d) {
    if (is_unread(d)) {
        f->found[j] = FOUND_UNREAD;
    } else if (f->known[j]) {
        f->found[j] = digest_equal(&f->candidates[j], d) ? FOUND_PROVEN : FOUND_CHANGED;
    } else {
        f->found[j] = FOUND_UNDECIDED;
        f->candidates[j] = *d;
    }
}

static void place_pieces(comparison *c, const entry *then, const entry *now) {
    uint64_t shared = MIN(entry_blocks(c->then, then), entry_blocks(c->now, now));
    for (uint32_t k = 0; k < shared; k++) {
        if (piece_length(c->then, then, k) == piece_length(c->now, now, k)) {
            place_block(&c->findings, then->first_block + k, &c->current[now->first_block + k]);
        }
    }
}

static void place_blocks(comparison *c, const entry *then, uint32_t match, const digest *empty) {
    const entry *now = is_present(match) ? entry_at(c->now, match) : NULL;
    uint8_t *found = c->findings.found + then->first_block;
    if (match == OUT_OF_SIGHT || (now != NULL && now->unseen)) {
        memset(found, FOUND_UNREAD, (size_t)entry_blocks(c->then, then));
    } else if (now != NULL && then->kind == KIND_EMPTY_FOLDER && now->kind == KIND_FOLDER) {
        /* It is still there, and what it gained is reported. */
        place_block(&c->findings, then->first_block, empty);
    } else if (now != NULL && same_kind(then, now)) {
        place_pieces(c, then, now);
    }
}

static mlss_status restore_digests(findings *f, const division *s, const payload *p) {
    size_t n = (size_t)p->blocks.n;
    restoration r = {.known = f->known};
    mlss_status status =
        parity_restore_in_place(s->hasher, p->wide_hints, p->parity, f->candidates, n, s->work, &r);
    for (size_t k = 0; status == MLSS_OK && k < BUF_COUNT(restored_digest, &r.restored); k++) {
        const restored_digest *one = &BUF_ITEMS(restored_digest, &r.restored)[k];
        if (f->found[one->j] == FOUND_UNDECIDED &&
            !digest_equal(&f->candidates[one->j], &one->digest)) {
            f->found[one->j] = FOUND_CHANGED;
        }
        f->candidates[one->j] = one->digest;
    }
    for (size_t j = 0; status == MLSS_OK && j < n; j++) {
        f->found[j] = f->found[j] == FOUND_UNDECIDED && f->known[j] ? FOUND_PROVEN : f->found[j];
    }
    buf_free(&r.restored);
    return status;
}

/* A block that a group has vouched for is no suspect, even if all its rows fail. */
static mlss_status test_matrix(comparison *c, const division *s, const mlss_cff *matrix,
                               const digest *tests, uint8_t *suspect, uint8_t *alone) {
    findings *f = &c->findings;
    size_t n = (size_t)cff_shape(matrix)->n;
    TRY(run_tests(s->hasher, matrix, tests, f->candidates, s->work, suspect));
    for (size_t j = 0; j < n; j++) {
        suspect[j] = suspect[j] && !f->known[j];
    }
    TRY(cff_isolate(matrix, suspect, alone));
    for (size_t j = 0; j < n; j++) {
        if (f->found[j] == FOUND_UNDECIDED && (!suspect[j] || alone[j])) {
            f->found[j] = suspect[j] ? FOUND_CHANGED : FOUND_PROVEN;
            f->known[j] = !suspect[j];
        }
    }
    return MLSS_OK;
}

static mlss_status test_partners(const prover *v) {
    comparison *c = v->trees;
    const division *s = v->division;
    const payload *p = v->payload;
    findings *f = &c->findings;
    size_t n = c->then->blocks;
    digest empty;
    TRY(hash_one(s->hasher, span_text(""), &empty));
    memset(f->found, FOUND_CHANGED, n);
    for (uint32_t k = 0; k < entry_count(c->then); k++) {
        place_blocks(c, entry_at(c->then, k), c->partner[k], &empty);
        v->tested[k] = c->partner[k];
    }
    TRY(v->groups.size > 0 ? groups_test(c->then, s->hasher, v->groups, s->work, f) : MLSS_OK);
    if (p->parity.size > 0 && memchr(f->known, 0, n) != NULL) {
        TRY(restore_digests(f, s, p));
    }
    if (memchr(f->found, FOUND_UNDECIDED, n) == NULL) {
        return MLSS_OK;
    }
    const digest *tests = (const digest *)p->blocks.digests.data;
    uint8_t *flags = array_new(n, 2);
    mlss_status status =
        flags ? test_matrix(c, s, v->matrix, tests, flags, flags + n) : fail_memory();
    free(flags);
    return status;
}

static mlss_status test_if_new(const prover *v) {
    size_t size = entry_count(v->trees->then) * sizeof *v->tested;
    return memcmp(v->tested, v->trees->partner, size) != 0 ? test_partners(v) : MLSS_OK;
}

static size_t count_unknown(const comparison *c) {
    size_t count = 0;
    for (size_t j = 0; j < c->then->blocks; j++) {
        count += !c->findings.known[j];
    }
    return count;
}

/* Each test of the identity matrix is the hash of one digest, so nothing need be guessed. */
static mlss_status look_up_digests(const prover *v) {
    comparison *c = v->trees;
    findings *f = &c->findings;
    const hasher *h = v->division->hasher;
    const digest *tests = (const digest *)v->payload->blocks.digests.data;
    sequences s = {.n = c->then->blocks, .m = c->now->blocks, .current = c->current};
    uint32_t *place = array_new(s.n, sizeof *place);
    mlss_status status = place != NULL ? identity_place(h, tests, &s, place) : fail_memory();
    for (size_t j = 0; status == MLSS_OK && j < s.n; j++) {
        if (!f->known[j] && is_placed(place[j])) {
            digest test;
            f->candidates[j] = c->current[place[j]];
            status = hash_one(h, span_of(&f->candidates[j], sizeof(digest)), &test);
            f->known[j] = status == MLSS_OK && digest_equal(&test, &tests[j]);
        }
    }
    free(place);
    return status;
}

static mlss_status prove(const prover *v) {
    comparison *c = v->trees;
    for (uint32_t k = 0; k < entry_count(c->then); k++) {
        match_children(c, entry_at(c->then, k), c->match[k]);
        c->partner[k] = c->match[k];
    }
    TRY(test_partners(v));
    size_t unknown = count_unknown(c);
    TRY(unknown > 0 && cff_is_identity(v->matrix) ? look_up_digests(v) : MLSS_OK);
    TRY(moves_settle(c));
    for (int round = 0; v->groups.size > 0 && unknown > 0 && round < MOST_GUESSES; round++) {
        TRY(moves_guess(c));
        TRY(test_if_new(v));
        TRY(moves_settle(c));
        size_t left = count_unknown(c);
        unknown = left < unknown ? left : 0;
    }
    return test_if_new(v);
}

mlss_status compare_trees(comparison *c, const division *s, span groups, const payload *p,
                          const mlss_cff *matrix) {
    size_t n = c->then->blocks;
    findings *f = &c->findings;
    *f = (findings){array_new(n, 1), array_new(n, sizeof(digest)), array_new(n, 1),
                    groups.size > 0 ? array_new(n, 1) : NULL};
    c->match = array_new(entry_count(c->then), sizeof *c->match);
    c->partner = array_new(entry_count(c->then), sizeof *c->partner);
    c->origin = array_new(entry_count(c->now), sizeof *c->origin);
    prover v = {c, s, groups, p, matrix, array_new(entry_count(c->then), sizeof *v.tested)};
    bool ready = f->found && f->candidates && f->known && (f->checks || groups.size == 0) &&
                 c->match && c->partner && c->origin && v.tested;
    mlss_status status = ready ? prove(&v) : fail_memory();
    free(v.tested);
    return status;
}

void comparison_free(comparison *c) {
    free(c->match);
    free(c->partner);
    free(c->origin);
    free(c->findings.found);
    free(c->findings.candidates);
    free(c->findings.known);
    free(c->findings.checks);
}
