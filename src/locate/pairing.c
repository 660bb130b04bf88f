#include "locate/pairing.h"

#include "split/columns.h"

#define REACH 2048     /* how far into a hunk a partner is sought */
#define RIVAL_REACH 64 /* and how far from there another with the same name */

const uint8_t *mark_of_signed(const pairing *p, uint32_t j) {
    const evidence *e = p->found;
    if (p->job->marks.size == 0) {
        return NULL;
    }
    bool proven = !e->suspect[j] && is_placed(e->place[j]);
    return proven ? mark_of_current(p, e->place[j]) : signed_mark(&e->marks, j);
}

static bool could_pair(pairing *p, uint32_t j, uint32_t i) {
    p->budget -= p->budget > 0;
    return marks_pair(p->job->split_flags, mark_of_signed(p, j), mark_of_current(p, i));
}

bool hunk_has_marks(const pairing *p, hunk h) {
    uint32_t j = h.j;
    while (j < h.j_end && mark_of_signed(p, j) != NULL) {
        j++;
    }
    return j == h.j_end;
}

/* Blocks with one name, such as the elements of a list, pair in order only if neither side has
 * more. */
static bool is_clear(pairing *p, hunk h, uint32_t j, uint32_t i) {
    int64_t surplus = 0;
    bool unnamed = !mark_is_named(p->job->split_flags, mark_of_current(p, i));
    for (uint32_t k = j; k < MIN(h.j_end, j + RIVAL_REACH); k++) {
        surplus += could_pair(p, k, i);
    }
    for (uint32_t k = i; k < MIN(h.i_end, i + RIVAL_REACH); k++) {
        surplus -= could_pair(p, j, k);
    }
    return surplus == 0 || (h.j_end - j == h.i_end - i && (unnamed || h.j_end - j > RIVAL_REACH));
}

bool find_pair(pairing *p, hunk h, uint32_t *j, uint32_t *i) {
    uint32_t gone = h.j_end - h.j;
    uint32_t come = h.i_end - h.i;
    if (!mark_is_named(p->job->split_flags, mark_of_current(p, h.i)) && gone == come) {
        return false; /* rows without keys are taken to be where they were */
    }
    for (uint32_t skipped = 0; skipped < MIN(gone + come - 1, REACH) && p->budget > 0; skipped++) {
        for (uint32_t k = skipped - MIN(skipped, come - 1); k <= MIN(skipped, gone - 1); k++) {
            *j = h.j + k;
            *i = h.i + skipped - k;
            if (could_pair(p, *j, *i) && is_clear(p, h, *j, *i)) {
                return true;
            }
        }
    }
    return false;
}

bool are_strangers(pairing *p, hunk h) {
    unsigned flags = p->job->split_flags;
    for (uint32_t j = h.j; j < h.j_end; j++) {
        for (uint32_t i = h.i; i < h.i_end; i++) {
            bool named = mark_is_named(flags, mark_of_signed(p, j)) ||
                         mark_is_named(flags, mark_of_current(p, i));
            if (p->budget == 0 || !named || could_pair(p, j, i)) {
                return false;
            }
        }
    }
    return true;
}
