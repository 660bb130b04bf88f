#include "entries/compare.h"

#include "locate/parity.h"

#include <stdlib.h>

static void match_children(comparison *c, const entry *folder, uint32_t match) {
    const entry *now = match < OUT_OF_SIGHT ? entry_at(c->now, match) : NULL;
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

static void place_pieces(comparison *c, const entry *then, const entry *now) {
    uint64_t shared = MIN(entry_blocks(c->then, then), entry_blocks(c->now, now));
    for (uint32_t k = 0; k < shared; k++) {
        if (piece_length(c->then, then, k) == piece_length(c->now, now, k)) {
            const digest *d = &c->current[now->first_block + k];
            c->findings.found[then->first_block + k] =
                is_unread(d) ? FOUND_UNREAD : FOUND_UNDECIDED;
            c->findings.candidates[then->first_block + k] = *d;
        }
    }
}

static void place_blocks(comparison *c, const entry *then, uint32_t match, const digest *empty) {
    const entry *now = match < OUT_OF_SIGHT ? entry_at(c->now, match) : NULL;
    uint8_t *found = c->findings.found + then->first_block;
    if (match == OUT_OF_SIGHT || (now != NULL && now->unseen)) {
        memset(found, FOUND_UNREAD, (size_t)entry_blocks(c->then, then));
    } else if (now != NULL && then->kind == KIND_EMPTY_FOLDER && now->kind == KIND_FOLDER) {
        *found = FOUND_UNDECIDED; /* it is still there, and what it gained is reported */
        c->findings.candidates[then->first_block] = *empty;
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
        }
    }
    return MLSS_OK;
}

mlss_status compare_trees(comparison *c, const division *s, span groups, const payload *p,
                          const mlss_cff *matrix) {
    size_t n = c->then->blocks;
    findings *f = &c->findings;
    *f = (findings){array_new(n, 1), array_new(n, sizeof(digest)), array_new(n, 1)};
    c->match = array_new(entry_count(c->then), sizeof *c->match);
    if (f->found == NULL || f->candidates == NULL || f->known == NULL || c->match == NULL) {
        return fail_memory();
    }
    digest empty;
    TRY(hash_one(s->hasher, span_text(""), &empty));
    for (uint32_t k = 0; k < entry_count(c->then); k++) {
        match_children(c, entry_at(c->then, k), c->match[k]);
        place_blocks(c, entry_at(c->then, k), c->match[k], &empty);
    }
    TRY(groups.size > 0 ? groups_test(c->then, s->hasher, groups, s->work, f) : MLSS_OK);
    if (p->parity.size > 0 && memchr(f->known, 0, n) != NULL) {
        TRY(restore_digests(f, s, p));
    }
    if (memchr(f->found, FOUND_UNDECIDED, n) == NULL) {
        return MLSS_OK;
    }
    uint8_t *flags = array_new(n, 2);
    mlss_status status =
        flags ? test_matrix(c, s, matrix, (const digest *)p->blocks.digests.data, flags, flags + n)
              : fail_memory();
    free(flags);
    return status;
}

void comparison_free(comparison *c) {
    free(c->match);
    free(c->findings.found);
    free(c->findings.candidates);
    free(c->findings.known);
}
