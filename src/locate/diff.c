/* Pairing signed and current blocks one to one and in order. A few edits get an exact search.
 * Past that, the placement's longest rising chain gives anchors, and the gaps get exact searches.
 */
#include "locate/diff.h"
#include "locate/index.h"

#include <stdlib.h>

#define EXACT_LIMIT 512 /* insertions and deletions; the search takes their square in memory */
#define ANCHOR_LENGTH 16
#define MOVED_LENGTH 4
#define HOME_REACH 64

/* Pairs off equal ends, and searches what lies between. Old partners there stay if that fails. */
static mlss_status diff_range(differ *d, hunk range, uint32_t limit, bool *done) {
    while (range.j < range.j_end && range.i < range.i_end && alike(d, range.j, range.i)) {
        d->partner[range.j++] = range.i++;
    }
    while (range.j < range.j_end && range.i < range.i_end &&
           alike(d, range.j_end - 1, range.i_end - 1)) {
        d->partner[--range.j_end] = --range.i_end;
    }
    *done = is_insertion(&range) || is_deletion(&range);
    uint32_t *old = d->partner + d->sequences->n;
    for (uint32_t j = range.j; j < range.j_end; j++) {
        old[j] = d->partner[j];
        d->partner[j] = UNPLACED;
    }
    if (!*done) {
        TRY(diff_exactly(d, range, limit, done));
    }
    for (uint32_t j = range.j; !*done && j < range.j_end; j++) {
        d->partner[j] = old[j] >= range.i && old[j] < range.i_end ? old[j] : UNPLACED;
    }
    return MLSS_OK;
}

/* The place nearest to `home`, and within reach of it, where a run from block j stands. */
static uint32_t place_near(const differ *d, size_t j, size_t home) {
    for (size_t step = 0; step <= 2 * HOME_REACH && j + ANCHOR_LENGTH <= d->sequences->n; step++) {
        size_t i = step % 2 == 0 ? home + step / 2 : home - MIN(home, step / 2 + 1);
        size_t length = 0;
        while (length < ANCHOR_LENGTH && i + length < d->sequences->m &&
               alike(d, j + length, i + length)) {
            length++;
        }
        if (length == ANCHOR_LENGTH) {
            return (uint32_t)i;
        }
    }
    return UNPLACED;
}

/* The placement, changed so that a block stays with its left neighbours whenever it can. The hints
 * may have found what follows an edit in another copy of the passage, so for a while after a long
 * run, the way back to it comes first. */
static void straighten(const differ *d, uint32_t *straight) {
    size_t next = 0;
    size_t run = HOME_REACH;
    size_t home = 0; /* where the last long run would have come to */
    size_t away = 0; /* blocks since it ended */
    for (size_t j = 0; j < d->sequences->n; j++, home++) {
        bool goes_on = next < d->sequences->m && alike(d, j, next);
        straight[j] = goes_on ? (uint32_t)next : d->place[j];
        run = goes_on ? run + 1 : 0;
        uint32_t back = run < HOME_REACH && away++ < HOME_REACH ? place_near(d, j, home) : UNPLACED;
        if (is_placed(back)) {
            straight[j] = back;
            run = HOME_REACH;
        }
        if (run >= HOME_REACH) {
            home = straight[j];
            away = 0;
        }
        next = (is_placed(straight[j]) ? straight[j] : next) + 1;
    }
}

/* A longest rising subsequence, by patience sorting. */
static mlss_status keep_rising(differ *d, const uint32_t *straight) {
    uint32_t *ends = array_new(d->sequences->n, sizeof *ends);
    if (ends == NULL) {
        return fail_memory();
    }
    uint32_t *before = d->partner + d->sequences->n;
    size_t length = 0;
    for (uint32_t j = 0; j < d->sequences->n; j++) {
        d->partner[j] = UNPLACED;
        if (!is_placed(straight[j])) {
            continue;
        }
        size_t low = length > 0 && straight[ends[length - 1]] < straight[j] ? length : 0;
        for (size_t high = length; low < high;) {
            size_t middle = low + (high - low) / 2;
            if (straight[ends[middle]] < straight[j]) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        before[j] = low > 0 ? ends[low - 1] : UNPLACED;
        ends[low] = j;
        length = MAX(length, low + 1);
    }
    for (uint32_t j = length > 0 ? ends[length - 1] : UNPLACED; j != UNPLACED; j = before[j]) {
        d->partner[j] = straight[j];
    }
    free(ends);
    return MLSS_OK;
}

static size_t run_length(const uint32_t *places, size_t j, size_t n) {
    size_t end = j + 1;
    while (end < n && is_placed(places[j]) && places[end] == places[end - 1] + 1) {
        end++;
    }
    return end - j;
}

/* Forgets the content of runs that stand elsewhere and were left mostly unpaired. Otherwise their
 * blank lines would be paired with strangers, and one move would be reported in shreds. A passage
 * that the hints merely found in another copy of it has been paired by now. */
static mlss_status hide_moved(differ *d, const uint32_t *straight, bool *any) {
    size_t n = d->sequences->n;
    uint8_t *taken = array_new(d->sequences->m, 1);
    if (taken == NULL) {
        return fail_memory();
    }
    for (size_t j = 0; j < n; j++) {
        if (is_placed(d->partner[j])) {
            taken[d->partner[j]] = 1;
        }
    }
    for (size_t j = 0, length = 0; j < n; j += length) {
        length = run_length(straight, j, n);
        size_t loose = 0;
        for (size_t k = j; length >= MOVED_LENGTH && k < j + length; k++) {
            loose += !is_placed(d->partner[k]) && !taken[straight[k]];
        }
        for (size_t k = j; 4 * loose > length && k < j + length; k++) {
            d->signed_ids[k] = d->partner[k] == straight[k] ? d->signed_ids[k] : 0;
            *any = true;
        }
    }
    free(taken);
    return MLSS_OK;
}

static mlss_status diff_between_anchors(differ *d) {
    uint32_t n = (uint32_t)d->sequences->n;
    hunk gap = {0};
    bool done = false;
    for (uint32_t j = 0, length = 0; j < n; j += length) {
        length = (uint32_t)run_length(d->partner, j, n);
        if (length >= ANCHOR_LENGTH) {
            gap.j_end = j;
            gap.i_end = d->partner[j];
            TRY(diff_range(d, gap, EXACT_LIMIT, &done));
            gap = (hunk){.j = j + length, .i = d->partner[j] + length};
        }
    }
    gap.j_end = n;
    gap.i_end = (uint32_t)d->sequences->m;
    return diff_range(d, gap, EXACT_LIMIT, &done);
}

static void learn_signed_ids(differ *d) {
    for (size_t j = 0; j < d->sequences->n; j++) {
        d->signed_ids[j] =
            is_placed(d->place[j]) ? id_of(seen_as(d->sequences, j, d->place[j])) : 0;
    }
}

static mlss_status diff_along(differ *d, const uint32_t *straight) {
    bool any_moved = false;
    TRY(keep_rising(d, straight));
    TRY(diff_between_anchors(d));
    TRY(hide_moved(d, straight, &any_moved));
    if (any_moved) {
        TRY(keep_rising(d, straight));
        TRY(diff_between_anchors(d));
        learn_signed_ids(d);
    }
    return MLSS_OK;
}

static mlss_status diff_by_chain(differ *d) {
    uint32_t *straight = array_new(d->sequences->n, sizeof *straight);
    if (straight == NULL) {
        return fail_memory();
    }
    straighten(d, straight);
    mlss_status status = diff_along(d, straight);
    free(straight);
    return status;
}

/* A gap that was too much for the exact search may hold long moves that pass nothing. */
static bool pair_idle_moves(differ *d, const buf *moves) {
    bool any = false;
    for (size_t k = 0; k < BUF_COUNT(move, moves) && d->budget > 0; k++) {
        move run = BUF_ITEMS(move, moves)[k];
        size_t before = run.j;
        size_t after = run.j;
        while (run.count >= ANCHOR_LENGTH && before > 0 && !is_placed(d->partner[before - 1])) {
            before--;
        }
        while (run.count >= ANCHOR_LENGTH && after < d->sequences->n &&
               !is_placed(d->partner[after])) {
            after++;
        }
        d->budget -= MIN(d->budget, after - before);
        bool idle = after >= run.j + run.count && (before == 0 || d->partner[before - 1] < run.i) &&
                    (after == d->sequences->n || d->partner[after] >= run.i + run.count);
        for (uint32_t step = 0; idle && step < run.count; step++) {
            d->partner[run.j + step] = run.i + step;
        }
        any |= idle;
    }
    return any;
}

static mlss_status collect_hunks(const differ *d, buf *hunks) {
    hunk h = {0};
    for (uint32_t j = 0; j <= d->sequences->n; j++) {
        uint32_t i = j < d->sequences->n ? d->partner[j] : (uint32_t)d->sequences->m;
        if (!is_placed(i)) {
            continue;
        }
        if (h.j < j || h.i < i) {
            h.j_end = j;
            h.i_end = i;
            buf_add(hunks, &h, sizeof h);
        }
        h = (hunk){.j = j + 1, .i = i + 1};
    }
    return buf_status(hunks);
}

static mlss_status read_matching(const differ *d, matching *out) {
    out->hunks.size = out->moves.size = 0;
    TRY(collect_hunks(d, &out->hunks));
    tidy_hunks(d, &out->hunks);
    return find_moves(d, out);
}

static uint64_t *ids_of(const digest *blocks, size_t count) {
    uint64_t *ids = array_new(count, sizeof *ids);
    for (size_t i = 0; ids != NULL && i < count; i++) {
        ids[i] = id_of(&blocks[i]);
    }
    return ids;
}

static mlss_status run(differ *d, uint64_t edits, matching *out) {
    const sequences *s = d->sequences;
    d->signed_ids = array_new(s->n, sizeof *d->signed_ids);
    d->current_ids = ids_of(s->current, s->m);
    d->frame_ids = ids_of(s->frames, s->open != NULL ? s->m : 0);
    d->partner = array_new(2 * (uint64_t)s->n, sizeof *d->partner); /* the second half is scratch */
    if (!d->signed_ids || !d->current_ids || !d->frame_ids || !d->partner) {
        return fail_memory();
    }
    learn_signed_ids(d);
    uint64_t budget = 64 * ((uint64_t)s->n + s->m) + ((uint64_t)1 << 27);
    uint32_t limit = (uint32_t)MIN(2 * MIN(edits, EXACT_LIMIT) + 8, EXACT_LIMIT);
    bool done = false;
    d->budget = budget;
    TRY(diff_range(d, (hunk){0, (uint32_t)s->n, 0, (uint32_t)s->m}, limit, &done));
    if (!done) {
        d->budget = budget;
        TRY(diff_by_chain(d));
    }
    TRY(read_matching(d, out));
    d->budget = budget;
    if (done || !pair_idle_moves(d, &out->moves)) {
        return MLSS_OK;
    }
    return read_matching(d, out);
}

mlss_status match_blocks(const sequences *s, const uint32_t *place, uint64_t d, matching *out) {
    differ state = {.sequences = s, .place = place};
    mlss_status status = run(&state, d, out);
    free(state.signed_ids);
    free(state.current_ids);
    free(state.frame_ids);
    free(state.partner);
    buf_free(&state.fronts);
    return status;
}
