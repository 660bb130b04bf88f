#include "locate/shift.h"

#include <stdlib.h>

#define FINEST_GRID 64
#define FEWEST_GUESSES 16
#define GUESS_BUDGET ((uint64_t)1 << 28) /* in ones of the matrix: 8 GiB of hashing */

void shift_candidates(const shift *s, size_t n, size_t turn, digest *candidates) {
    size_t resumes = turn + s->lost;
    memcpy(candidates, s->both, turn * sizeof(digest));
    memset(candidates + turn, 0xFF, s->lost * sizeof(digest));
    memcpy(candidates + resumes, s->both + n + resumes, (n - resumes) * sizeof(digest));
}

/* Wide hints say which of its two candidates each block has. The best turn keeps the most. */
static mlss_status turn_by_hints(const locate_job *job, const shift *s, size_t *turn) {
    size_t n = job->sequences.n;
    sequences both = {.n = n, .m = 2 * n, .current = s->both};
    uint32_t *place = array_new(n, sizeof *place);
    mlss_status status = place != NULL
                             ? hints_place(job->wide_hints, HINTS_WIDE, &both, job->work, place)
                             : fail_memory();
    int64_t kept = 0;
    int64_t most = 0;
    for (size_t j = 0; status == MLSS_OK && j + s->lost < n; j++) {
        size_t later = j + s->lost;
        kept += is_placed(place[j]) && digest_equal(&s->both[place[j]], &s->both[j]);
        kept -=
            is_placed(place[later]) && digest_equal(&s->both[place[later]], &s->both[n + later]);
        if (kept > most) {
            most = kept;
            *turn = j + 1;
        }
    }
    free(place);
    return status;
}

/* Without them, each guess is one more run of the tests. The blocks between a guess and the true
 * turn are a lost run, so a near guess proves blocks on both sides, and those bound the turn. */
typedef struct turn_search {
    const locate_job *job;
    const shift *shift;
    digest *candidates;
    uint8_t *suspect;
    size_t low, high;
    size_t best, fewest_suspects;
    uint64_t guesses_left;
} turn_search;

static mlss_status guess(turn_search *s, size_t turn) {
    const locate_job *job = s->job;
    size_t n = job->sequences.n;
    size_t lost = s->shift->lost;
    if (turn < s->low || turn > s->high || s->guesses_left == 0 || s->fewest_suspects <= lost) {
        return MLSS_OK;
    }
    s->guesses_left--;
    shift_candidates(s->shift, n, turn, s->candidates);
    TRY(run_tests(job->hasher, job->matrix, job->tests, s->candidates, job->work, s->suspect));
    size_t suspects = 0;
    for (size_t j = 0; j < n; j++) {
        bool tells = !s->suspect[j] && !digest_equal(&s->shift->both[j], &s->shift->both[n + j]);
        s->low = tells && j < turn ? MAX(s->low, j + 1) : s->low;
        s->high = tells && j >= turn + lost ? MIN(s->high, j - lost) : s->high;
        suspects += s->suspect[j];
    }
    if (suspects < s->fewest_suspects) {
        s->fewest_suspects = suspects;
        s->best = turn;
    }
    return MLSS_OK;
}

/* Tries the middle of what is left, then its quarters, and so on until that has halved. */
static mlss_status narrow_down(turn_search *s) {
    TRY(guess(s, s->high));
    TRY(guess(s, s->low));
    for (uint64_t grid = 2; grid <= FINEST_GRID && grid < 2 * (s->high - s->low);) {
        size_t start = s->low;
        uint64_t width = s->high - s->low;
        for (uint64_t k = 1; k < grid && s->high - s->low > width / 2; k += 2) {
            TRY(guess(s, start + (size_t)(width * k / grid)));
        }
        grid = s->high - s->low > width / 2 ? 2 * grid : 2;
    }
    TRY(guess(s, s->low));
    return guess(s, s->high);
}

mlss_status find_turn(const locate_job *job, const shift *s, size_t *turn) {
    size_t n = job->sequences.n;
    *turn = 0;
    if (job->wide_hints.size > 0) {
        return turn_by_hints(job, s, turn);
    }
    turn_search search = {.job = job,
                          .shift = s,
                          .candidates = array_new(n, sizeof(digest)),
                          .suspect = array_new(n, 1),
                          .high = n - s->lost,
                          .fewest_suspects = SIZE_MAX,
                          .guesses_left =
                              MAX(GUESS_BUDGET / (cff_shape(job->matrix)->w + 1), FEWEST_GUESSES)};
    mlss_status status =
        search.candidates != NULL && search.suspect != NULL ? narrow_down(&search) : fail_memory();
    *turn = search.best;
    free(search.candidates);
    free(search.suspect);
    return status;
}
