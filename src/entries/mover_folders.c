/* From the leaves up, a folder's entries vote on where it went. From the root down, it then goes
 * there, unless it does as well by staying with its parent. */
#include "entries/mover.h"

#include <stdlib.h>

#define STRONG_VOTE ((uint64_t)MAX_TREE_ENTRIES + 1) /* outweighs all weak ones */

enum { WANTED = 1, HELD = 2 };

typedef struct election {
    mover *mover;
    const comparison *trees;
    uint32_t *choice; /* for each signed entry: where its content is, or MISSING */
    uint8_t *strong;  /* likewise: whether that rests on a file that is like no other */
    uint8_t *claims;  /* for each current folder: is it a choice, and does its owner stay? */
} election;

static uint32_t namesake(const comparison *c, uint32_t k, uint32_t folder) {
    const entry *then = entry_at(c->then, k);
    if (folder == c->match[then->parent]) {
        return c->match[k];
    }
    if (!is_present(folder)) {
        return folder;
    }
    const entry *now = entry_at(c->now, folder);
    for (uint32_t low = now->first_child, high = low + now->child_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        int order = strcmp(entry_name(c->now, entry_at(c->now, middle)), entry_name(c->then, then));
        if (order == 0) {
            return middle;
        }
        low = order < 0 ? middle + 1 : low;
        high = order < 0 ? high : middle;
    }
    return now->unseen ? OUT_OF_SIGHT : MISSING;
}

uint32_t home_of(const mover *m, uint32_t k) {
    const comparison *c = m->trees;
    return namesake(c, k, c->partner[entry_at(c->then, k)->parent]);
}

/* Of two folders: how many names they share, and how many of those have one shape. */
typedef struct likeness {
    uint32_t names, shapes;
} likeness;

static likeness liken(const election *e, uint32_t k, uint32_t i) {
    const entry *folder = entry_at(e->trees->then, k);
    likeness sum = {0, 0};
    for (uint32_t n = 0; is_present(i) && n < folder->child_count; n++) {
        uint32_t other = namesake(e->trees, folder->first_child + n, i);
        sum.names += is_present(other);
        sum.shapes += is_present(other) && same_shape(e->mover, folder->first_child + n, other);
    }
    return sum;
}

/* Returns the weight of an entry's vote, which may be 0. */
static uint64_t vote(const election *e, uint32_t k, uint32_t *folder) {
    if (!is_present(e->choice[k])) {
        return 0;
    }
    *folder = entry_at(e->trees->now, e->choice[k])->parent;
    return e->strong[k] ? STRONG_VOTE : 1;
}

/* Boyer and Moore's way to the only folder that can have a majority. */
static uint32_t front_runner(const election *e, const entry *folder) {
    uint32_t leader = MISSING;
    uint64_t lead = 0;
    for (uint32_t n = 0; n < folder->child_count; n++) {
        uint32_t wish = leader;
        uint64_t weight = vote(e, folder->first_child + n, &wish);
        if (wish == leader) {
            lead += weight;
        } else if (weight > lead) {
            leader = wish;
            lead = weight - lead;
        } else {
            lead -= weight;
        }
    }
    return leader;
}

static uint32_t elect(election *e, uint32_t k) {
    const entry *folder = entry_at(e->trees->then, k);
    uint32_t leader = front_runner(e, folder);
    uint64_t won = 0, cast = 0;
    for (uint32_t n = 0; n < folder->child_count; n++) {
        uint32_t wish = MISSING;
        uint64_t weight = vote(e, folder->first_child + n, &wish);
        won += wish == leader ? weight : 0;
        cast += weight;
    }
    if (leader == ROOT || 2 * won <= cast || 2 * won <= folder->child_count) {
        return MISSING;
    }
    uint32_t fewer = MIN(folder->child_count, entry_at(e->trees->now, leader)->child_count);
    e->strong[k] = won >= STRONG_VOTE;
    return 2 * liken(e, k, leader).names >= fewer ? leader : MISSING;
}

static void count_votes(election *e) {
    const comparison *c = e->trees;
    for (uint32_t k = entry_count(c->then) - 1; k > ROOT; k--) {
        const entry *then = entry_at(c->then, k);
        e->strong[k] = e->mover->ties[k] != TIE_WEAK && then->size > 0;
        e->choice[k] = then->kind == KIND_FOLDER ? elect(e, k) : c->partner[k];
        if (is_present(e->choice[k])) {
            e->claims[e->choice[k]] |= WANTED;
        }
        if (e->mover->ties[k] != TIE_KEPT) {
            part(e->mover, k);
        }
    }
}

/* A folder that was copied and then edited has not moved. It gives up its place only if none of
 * its names is left there, or another folder has come there. */
static bool leaves(const election *e, uint32_t k, uint32_t place) {
    bool displaced = is_present(place) && (e->claims[place] & WANTED) && is_present(e->choice[k]);
    return e->choice[k] != place && (displaced || liken(e, k, place).names == 0);
}

static bool is_free_folder(const election *e, uint32_t i) {
    return is_free(e->mover, i) && is_folder(entry_at(e->trees->now, i));
}

static uint32_t destination(const election *e, uint32_t k) {
    uint32_t home = home_of(e->mover, k), choice = e->choice[k];
    if (home == OUT_OF_SIGHT) {
        return home;
    }
    home = is_free_folder(e, home) ? home : MISSING;
    if (entry_at(e->trees->then, k)->kind == KIND_FOLDER && is_free_folder(e, choice) &&
        !(e->claims[choice] & HELD) && leaves(e, k, home)) {
        likeness there = liken(e, k, choice), here = liken(e, k, home);
        if (there.shapes > here.shapes || there.names > here.names) {
            return choice;
        }
    }
    return home == MISSING && is_free_folder(e, e->trees->match[k]) ? e->trees->match[k] : home;
}

static void hold_election(election *e) {
    const comparison *c = e->trees;
    count_votes(e);
    for (uint32_t k = ROOT + 1; k < entry_count(c->then); k++) {
        if (is_folder(entry_at(c->then, k)) && is_present(c->match[k]) &&
            !leaves(e, k, c->match[k])) {
            e->claims[c->match[k]] |= HELD;
        }
    }
    for (uint32_t k = ROOT + 1; k < entry_count(c->then); k++) {
        if (is_folder(entry_at(c->then, k)) && c->partner[k] == MISSING) {
            join(e->mover, k, destination(e, k), TIE_KEPT);
        }
    }
}

mlss_status pair_folders(mover *m) {
    const comparison *c = m->trees;
    election e = {m, c, array_new(entry_count(c->then), sizeof *e.choice),
                  array_new(entry_count(c->then), 1), array_new(entry_count(c->now), 1)};
    bool ready = e.choice != NULL && e.strong != NULL && e.claims != NULL;
    if (ready) {
        hold_election(&e);
    }
    free(e.choice);
    free(e.strong);
    free(e.claims);
    return ready ? MLSS_OK : fail_memory();
}
