/* An insertion or deletion next to equal blocks can slide without changing its meaning. */
#include "locate/diff.h"

#define RANK_REACH 4096
#define TWIN_REACH 64
#define TWIN_HUNKS 256

static uint32_t size_of(const hunk *h) {
    return h->j_end - h->j + h->i_end - h->i;
}

static hunk shifted(hunk h, int64_t by) {
    return (hunk){(uint32_t)(h.j + by), (uint32_t)(h.j_end + by), (uint32_t)(h.i + by),
                  (uint32_t)(h.i_end + by)};
}

/* How far hunk k can slide each way, up to `reach`, without passing its neighbours. */
static uint32_t room_left(const differ *d, const hunk *hunks, size_t k, uint32_t reach) {
    hunk h = hunks[k];
    uint32_t most = MIN(reach, h.j - (k > 0 ? hunks[k - 1].j_end : 0));
    uint32_t by = 0;
    while (by < most && alike(d, h.j_end - by - 1, h.i_end - by - 1)) {
        by++;
    }
    return by;
}

static uint32_t room_right(const differ *d, const hunk *hunks, size_t k, size_t count,
                           uint32_t reach) {
    hunk h = hunks[k];
    uint32_t most =
        MIN(reach, (k + 1 < count ? hunks[k + 1].j : (uint32_t)d->sequences->n) - h.j_end);
    uint32_t by = 0;
    while (by < most && alike(d, h.j + by, h.i + by)) {
        by++;
    }
    return by;
}

static bool same_kind(const hunk *a, const hunk *b) {
    return (is_insertion(a) && is_insertion(b)) || (is_deletion(a) && is_deletion(b));
}

/* A search may cut one inserted run in two around a line that it has in common with its place. */
static size_t join_runs(const differ *d, hunk *hunks, size_t count) {
    size_t kept = 0;
    for (size_t k = 0; k < count; k++) {
        hunks[kept++] = hunks[k];
        while (kept > 1 && same_kind(&hunks[kept - 2], &hunks[kept - 1])) {
            hunk *a = &hunks[kept - 2];
            uint32_t gap = a[1].j - a->j_end;
            uint32_t left = gap <= RANK_REACH ? room_left(d, hunks, kept - 1, gap) : 0;
            if (gap > RANK_REACH || left + room_right(d, hunks, kept - 2, kept, gap) < gap) {
                break;
            }
            hunk second = shifted(a[1], -(int64_t)left);
            *a = shifted(*a, gap - left);
            a->j_end = second.j_end;
            a->i_end = second.i_end;
            kept--;
        }
    }
    return kept;
}

static unsigned edge_ranks(const sequences *s, hunk h) {
    return (h.i < s->m ? s->ranks[h.i] : 0U) + (h.i_end < s->m ? s->ranks[h.i_end] : 0U);
}

static void prefer_low_ranks(const differ *d, hunk *hunks, size_t k, size_t count) {
    hunk best = hunks[k];
    int64_t right = room_right(d, hunks, k, count, RANK_REACH);
    for (int64_t by = -(int64_t)room_left(d, hunks, k, RANK_REACH); by <= right; by++) {
        if (edge_ranks(d->sequences, shifted(hunks[k], by)) < edge_ranks(d->sequences, best)) {
            best = shifted(hunks[k], by);
        }
    }
    hunks[k] = best;
}

static bool same_content(const differ *d, hunk deleted, hunk inserted) {
    uint32_t k = 0;
    while (k < size_of(&deleted) && alike(d, deleted.j + k, inserted.i + k)) {
        k++;
    }
    return k == size_of(&deleted);
}

/* The two ends of a move may have slid differently: "} a b" went, and "a b }" came. */
static bool line_up(const differ *d, hunk *hunks, size_t count, size_t from, size_t to) {
    for (int side = 0; side < 2; side++) {
        size_t k = side == 0 ? from : to;
        hunk was = hunks[k];
        int64_t right = room_right(d, hunks, k, count, TWIN_REACH);
        int64_t left = room_left(d, hunks, k, TWIN_REACH);
        for (int64_t step = 0; step <= left + right; step++) {
            hunks[k] = shifted(was, step <= right ? step : right - step);
            if (same_content(d, hunks[from], hunks[to])) {
                return true;
            }
        }
        hunks[k] = was;
    }
    return false;
}

static void line_up_moves(const differ *d, hunk *hunks, size_t count) {
    bool paired[TWIN_HUNKS] = {false};
    for (size_t from = 0; from < count; from++) {
        for (size_t to = 0; is_deletion(&hunks[from]) && !paired[from] && to < count; to++) {
            if (is_insertion(&hunks[to]) && !paired[to] &&
                size_of(&hunks[from]) == size_of(&hunks[to])) {
                paired[from] = paired[to] = line_up(d, hunks, count, from, to);
            }
        }
    }
}

void tidy_hunks(const differ *d, buf *all) {
    hunk *hunks = BUF_ITEMS(hunk, all);
    size_t count = join_runs(d, hunks, BUF_COUNT(hunk, all));
    all->size = count * sizeof(hunk);
    for (size_t k = 0; d->sequences->ranks != NULL && k < count; k++) {
        if (is_insertion(&hunks[k]) || is_deletion(&hunks[k])) {
            prefer_low_ranks(d, hunks, k, count);
        }
    }
    if (count <= TWIN_HUNKS) {
        line_up_moves(d, hunks, count);
    }
}
