/* Finding signed blocks that left one hunk and came back in another.
 *
 * A run of three is taken at its word. Anything shorter may be a blank line that was replaced here
 * and happens to occur in new text there, so it counts only if moves explain both hunks wholly. */
#include "locate/diff.h"
#include "locate/index.h"

#include <stdlib.h>

#define CONVINCING 3
#define LONG_RUN 12 /* these choose first */
#define STRAY_RUN 16
#define CANDIDATES 8
#define ROUNDS 8

typedef struct mover {
    const differ *differ;
    const hunk *hunks;
    size_t count;
    uint8_t *gone, *arrived; /* n and m flags: in a hunk, and in no move so far */
    uint32_t *unexplained;   /* for each hunk, how many such blocks it has */
    buf index;
    buf *moves;
} mover;

static size_t hunk_at(const mover *v, uint32_t position, bool is_signed) {
    size_t low = 0;
    for (size_t high = v->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if ((is_signed ? v->hunks[middle].j_end : v->hunks[middle].i_end) <= position) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool is_free_pair(const mover *v, uint32_t j, uint32_t i) {
    return v->gone[j] && v->arrived[i] && alike(v->differ, j, i);
}

/* Grows the pair both ways: a run that starts with a common line is found by a rarer one. */
static void try_target(const mover *v, const hunk *from, uint32_t j, uint32_t i, move *best) {
    if (!is_free_pair(v, j, i)) {
        return;
    }
    const hunk *to = &v->hunks[hunk_at(v, i, false)];
    move run = {j, i, 1};
    while (j + run.count < from->j_end && i + run.count < to->i_end &&
           is_free_pair(v, j + run.count, i + run.count)) {
        run.count++;
    }
    while (run.j > from->j && run.i > to->i && is_free_pair(v, run.j - 1, run.i - 1)) {
        run = (move){run.j - 1, run.i - 1, run.count + 1};
    }
    *best = run.count > best->count ? run : *best;
}

static move longest_from(const mover *v, const hunk *from, uint32_t j) {
    move best = {0};
    try_target(v, from, j, v->differ->place[j], &best);
    uint64_t id = v->differ->signed_ids[j];
    id_entry *first = index_find(&v->index, id, 0);
    if (first == NULL) {
        return best;
    }
    const id_entry *end = BUF_ITEMS(id_entry, &v->index) + BUF_COUNT(id_entry, &v->index);
    const id_entry *e = first + first->skip;
    for (; e < end && e->id == id && !v->arrived[e->i]; e++) {
        first->skip++;
    }
    for (int tries = 0; e < end && e->id == id && tries < CANDIDATES; e++, tries++) {
        try_target(v, from, j, e->i, &best);
    }
    return best;
}

static void take_runs(mover *v, uint32_t shortest) {
    for (size_t k = 0; k < v->count; k++) {
        for (uint32_t j = v->hunks[k].j; j < v->hunks[k].j_end; j++) {
            bool known = v->gone[j] && v->differ->signed_ids[j] != 0;
            move found = known ? longest_from(v, &v->hunks[k], j) : (move){0};
            if (found.count >= shortest) {
                memset(v->gone + found.j, 0, found.count);
                memset(v->arrived + found.i, 0, found.count);
                v->unexplained[k] -= found.count;
                v->unexplained[hunk_at(v, found.i, false)] -= found.count;
                buf_add(v->moves, &found, sizeof found);
            }
        }
    }
}

/* Dropping one doubtful move may put others in doubt. */
static bool drop_doubtful(mover *v) {
    move *moves = BUF_ITEMS(move, v->moves);
    size_t count = BUF_COUNT(move, v->moves);
    size_t kept = 0;
    for (size_t k = 0; k < count; k++) {
        uint32_t *from = &v->unexplained[hunk_at(v, moves[k].j, true)];
        uint32_t *to = &v->unexplained[hunk_at(v, moves[k].i, false)];
        if (moves[k].count < CONVINCING && (*from > 0 || *to > 0)) {
            *from += moves[k].count;
            *to += moves[k].count;
        } else {
            moves[kept++] = moves[k];
        }
    }
    v->moves->size = kept * sizeof(move);
    return kept < count;
}

static mlss_status search(mover *v) {
    for (size_t k = 0; k < v->count; k++) {
        hunk h = v->hunks[k];
        memset(v->gone + h.j, 1, h.j_end - h.j);
        memset(v->arrived + h.i, 1, h.i_end - h.i);
        v->unexplained[k] = h.j_end - h.j + h.i_end - h.i;
        for (uint32_t i = h.i; i < h.i_end; i++) {
            index_add(&v->index, v->differ->current_ids[i], i);
        }
    }
    TRY(index_sort(&v->index));
    take_runs(v, LONG_RUN);
    take_runs(v, CONVINCING);
    take_runs(v, 1);
    for (int round = 0; round < ROUNDS && drop_doubtful(v);) {
        round++;
    }
    return buf_status(v->moves);
}

static bool any_known_block_left(const mover *v) {
    for (size_t k = 0; k < v->count; k++) {
        for (uint32_t j = v->hunks[k].j; j < v->hunks[k].j_end; j++) {
            if (v->differ->signed_ids[j] != 0) {
                return true;
            }
        }
    }
    return false;
}

static bool holds_a_move(const mover *v, size_t k) {
    hunk h = v->hunks[k];
    return v->unexplained[k] < h.j_end - h.j + h.i_end - h.i;
}

/* The hunks again, with those joined that hold moves and have only a few blocks between them. */
static mlss_status join_over_strays(const mover *v, buf *joined) {
    hunk open = v->hunks[0];
    for (size_t k = 1; k < v->count; k++) {
        if (v->hunks[k].j - open.j_end <= STRAY_RUN && holds_a_move(v, k - 1) &&
            holds_a_move(v, k)) {
            open.j_end = v->hunks[k].j_end;
            open.i_end = v->hunks[k].i_end;
        } else {
            buf_add(joined, &open, sizeof open);
            open = v->hunks[k];
        }
    }
    buf_add(joined, &open, sizeof open);
    return buf_status(joined);
}

/* Adds to `left` the blocks of the hunks that are in no move. `joined` may be NULL. */
static mlss_status find_within(const differ *d, matching *m, uint64_t *left, buf *joined) {
    mover v = {.differ = d,
               .hunks = BUF_ITEMS(hunk, &m->hunks),
               .count = BUF_COUNT(hunk, &m->hunks),
               .moves = &m->moves};
    if (!any_known_block_left(&v)) {
        return MLSS_OK;
    }
    v.gone = array_new(d->sequences->n, 1);
    v.arrived = array_new(d->sequences->m, 1);
    v.unexplained = array_new(v.count, sizeof *v.unexplained);
    mlss_status status = v.gone && v.arrived && v.unexplained ? search(&v) : fail_memory();
    for (size_t k = 0; status == MLSS_OK && k < v.count; k++) {
        *left += v.unexplained[k];
    }
    if (status == MLSS_OK && joined != NULL) {
        status = join_over_strays(&v, joined);
    }
    free(v.gone);
    free(v.arrived);
    free(v.unexplained);
    buf_free(&v.index);
    return status;
}

/* When two runs trade places, a diff pairs their blank lines and cuts both moves to shreds. So the
 * search is tried again without such pairs, and the simpler account wins. */
mlss_status find_moves(const differ *d, matching *m) {
    matching other = {0};
    uint64_t left = 0;
    uint64_t other_left = 0;
    mlss_status status = find_within(d, m, &left, &other.hunks);
    if (status == MLSS_OK && m->moves.size > 0 && other.hunks.size < m->hunks.size) {
        status = find_within(d, &other, &other_left, NULL);
        if (status == MLSS_OK && other.moves.size < m->moves.size && other_left <= left) {
            matching first = *m;
            *m = other;
            other = first;
        }
    }
    matching_free(&other);
    return status;
}
