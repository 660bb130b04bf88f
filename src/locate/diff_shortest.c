/* A shortest edit script, by furthest-reaching fronts as in diff, but with replacements.
 *
 * A replacement costs a little less than a deletion and an insertion. So the script keeps as many
 * blocks as diff does, and among equal lines a replaced one is still one edit, not two far apart.
 */
#include "locate/diff.h"

#define GAP_COST 4
#define REPLACE_COST 7
#define UNREACHED (-1)

/* The front of score s holds, for each diagonal k = i - j within s / GAP_COST of zero, the
 * furthest j that a script of at most that score reaches. Both count from the range's start. */
typedef struct search {
    differ *differ;
    hunk range;
    int32_t rows, columns;
} search;

static size_t front_start(int32_t score) {
    size_t width = (size_t)(score / GAP_COST);
    return GAP_COST * width * width + (size_t)(score % GAP_COST) * (2 * width + 1);
}

static int32_t reach(const search *s, int32_t score, int32_t k) {
    int32_t width = score / GAP_COST;
    if (score < 0 || k < -width || k > width) {
        return UNREACHED;
    }
    return BUF_ITEMS(int32_t, &s->differ->fronts)[front_start(score) + (size_t)(k + width)];
}

typedef struct step {
    int32_t cost, from, advance; /* `from` is the diagonal before, less the one after */
} step;

static const step steps[] = {{1, 0, 0}, {REPLACE_COST, 0, 1}, {GAP_COST, 1, 1}, {GAP_COST, -1, 0}};

/* The furthest j on diagonal k that one step from an earlier front gives, and that step. */
static int32_t best_step(const search *s, int32_t score, int32_t k, const step **taken) {
    int32_t best = score == 0 ? 0 : UNREACHED;
    for (const step *x = steps; x < steps + COUNT_OF(steps); x++) {
        int32_t before = reach(s, score - x->cost, k + x->from);
        int32_t j = before + x->advance;
        if (before != UNREACHED && j > best && j <= s->rows && j + k <= s->columns) {
            best = j;
            *taken = x;
        }
    }
    return best;
}

static int32_t extend(search *s, int32_t j, int32_t k) {
    int32_t start = j;
    int32_t end = MIN(s->rows, s->columns - k);
    while (j < end && alike(s->differ, s->range.j + j, s->range.i + (j + k))) {
        j++;
    }
    s->differ->budget -= MIN(s->differ->budget, (uint64_t)(j - start) + 8);
    return j;
}

static void trace_back(const search *s, int32_t score) {
    for (int32_t k = s->columns - s->rows; score >= 0;) {
        const step *taken = &steps[0];
        int32_t end = reach(s, score, k);
        for (int32_t j = best_step(s, score, k, &taken); j < end; j++) {
            s->differ->partner[s->range.j + j] = s->range.i + (j + k);
        }
        score -= taken->cost;
        k += taken->from;
    }
}

mlss_status diff_exactly(differ *d, hunk range, uint32_t limit, bool *done) {
    search s = {d, range, (int32_t)(range.j_end - range.j), (int32_t)(range.i_end - range.i)};
    int32_t goal = s.columns - s.rows;
    *done = false;
    if ((uint32_t)MAX(goal, -goal) > limit) {
        return MLSS_OK;
    }
    d->fronts.size = 0;
    for (int32_t score = 0; score <= (int32_t)limit * GAP_COST && d->budget > 0; score++) {
        int32_t width = score / GAP_COST;
        int32_t *front = buf_extend(&d->fronts, (size_t)(2 * width + 1) * sizeof *front);
        if (front == NULL) {
            return fail_memory();
        }
        for (int32_t k = -width; k <= width; k++) {
            const step *taken = NULL;
            int32_t j = best_step(&s, score, k, &taken);
            front[k + width] = j != UNREACHED ? extend(&s, j, k) : UNREACHED;
        }
        if (reach(&s, score, goal) == s.rows) {
            trace_back(&s, score);
            *done = true;
            break;
        }
    }
    return MLSS_OK;
}
