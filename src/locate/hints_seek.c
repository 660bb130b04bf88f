#include "locate/hints_seek.h"

#include <stdlib.h>

#define FILTER_BITS_EACH 64 /* for each target */
#define TASK_POSITIONS ((size_t)1 << 17)

mlss_status seeker_open(seeker *s, const sequences *both, const hint_tree *tree, bool in_place,
                        work *w, uint32_t *place) {
    *s = (seeker){.sequences = both,
                  .bits = tree->shape.bits,
                  .in_place = in_place,
                  .work = w,
                  .reach = MIN(tree->shape.capacity, 256)};
    s->place = place;
    s->prefix = array_new((uint64_t)both->m + 1, sizeof *s->prefix);
    if (s->prefix == NULL) {
        return fail_memory();
    }
    for (size_t i = 0; i < both->m; i++) {
        s->prefix[i + 1] = mod_reduce(mod_mul_lazy(s->prefix[i], FINGERPRINT_BASE) +
                                      leaf_fingerprint(&both->current[i], s->bits));
    }
    for (uint32_t j = 0; j < both->n; j++) {
        place[j] = UNPLACED;
        if (is_open(both, j)) {
            buf_add(&s->open, &j, sizeof j);
        }
    }
    return buf_status(&s->open);
}

void seeker_close(seeker *s) {
    free(s->prefix);
    buf_free(&s->open);
}

static size_t open_blocks_before(const seeker *s, size_t j) {
    size_t low = 0;
    for (size_t high = BUF_COUNT(uint32_t, &s->open); low < high;) {
        size_t middle = low + (high - low) / 2;
        if (BUF_ITEMS(uint32_t, &s->open)[middle] < j) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool has_open_blocks(const seeker *s, const node *x) {
    return open_blocks_before(s, x->j) < open_blocks_before(s, x->j + x->count);
}

static uint64_t plain_fingerprint(const seeker *s, size_t i, size_t count, uint64_t shift) {
    return mod_sub(s->prefix[i + count], mod_mul(s->prefix[i], shift));
}

uint64_t seeker_fingerprint(const seeker *s, size_t j, size_t i, size_t count, uint64_t shift) {
    uint64_t plain = plain_fingerprint(s, i, count, shift);
    if (s->open.size == 0) {
        return plain;
    }
    /* An open block counts with its frame, in place of its content. */
    uint64_t change = 0;
    size_t done = 0;
    size_t end = open_blocks_before(s, j + count);
    for (size_t k = open_blocks_before(s, j); k < end; k++) {
        size_t at = BUF_ITEMS(uint32_t, &s->open)[k] - j;
        uint64_t swap = mod_sub(leaf_fingerprint(&s->sequences->frames[i + at], s->bits),
                                leaf_fingerprint(&s->sequences->current[i + at], s->bits));
        change = mod_add(mod_mul(change, mod_power(FINGERPRINT_BASE, at + 1 - done)), swap);
        done = at + 1;
    }
    return mod_add(plain, mod_mul(change, mod_power(FINGERPRINT_BASE, count - done)));
}

static void settle(seeker *s, node *x, size_t i) {
    x->found = (uint32_t)i;
    for (uint32_t k = 0; k < x->count; k++) {
        s->place[x->j + k] = x->found + k;
    }
}

/* The nodes of a level are nearly all of one length. */
static uint64_t base_to_the(seeker *s, uint32_t count) {
    if (count != s->last_count) {
        s->last_count = count;
        s->last_shift = mod_power(FINGERPRINT_BASE, count);
    }
    return s->last_shift;
}

static bool try_at(seeker *s, node *x, int64_t i) {
    if (x->found == UNPLACED && i >= 0 && (uint64_t)i + x->count <= s->sequences->m &&
        seeker_fingerprint(s, x->j, (size_t)i, x->count, base_to_the(s, x->count)) ==
            x->fingerprint) {
        settle(s, x, (size_t)i);
    }
    return x->found != UNPLACED;
}

/* Where the blocks to the right suggest that a node starts, or -1. */
static int64_t from_right(const seeker *s, const node *x) {
    size_t end = x->j + x->count;
    if (end == s->sequences->n) {
        return (int64_t)s->sequences->m - x->count;
    }
    return is_placed(s->place[end]) ? (int64_t)s->place[end] - x->count : -1;
}

/* The rolling fingerprint cannot mask open blocks, so such a node is tried place by place. */
static void try_nearby(seeker *s, node *x) {
    int64_t right = from_right(s, x);
    for (int64_t step = 1; step <= s->reach && x->found == UNPLACED; step++) {
        (void)(try_at(s, x, x->expected + step) || try_at(s, x, x->expected - step) ||
               (right >= 0 && llabs(right - x->expected) > s->reach &&
                (try_at(s, x, right + step) || try_at(s, x, right - step))));
    }
}

static void follow_left(seeker *s, node *nodes, size_t count, bool widely) {
    int64_t offset = 0;
    for (node *x = nodes; x < nodes + count; x++) {
        if (x->j > 0 && is_placed(s->place[x->j - 1])) {
            offset = (int64_t)s->place[x->j - 1] + 1 - x->j;
        }
        x->expected = x->j + offset;
        if (!try_at(s, x, x->expected) && widely && has_open_blocks(s, x)) {
            try_nearby(s, x);
        }
    }
}

/* Targets with equal fingerprints form a group, whose first member keeps the group's state. */
typedef struct target {
    uint64_t fingerprint;
    node *node;
    size_t waiting;   /* the first member that is not yet settled */
    int64_t last_hit; /* or -1 */
} target;

static int by_fingerprint(const void *a, const void *b) {
    const target *x = a;
    const target *y = b;
    if (x->fingerprint != y->fingerprint) {
        return x->fingerprint < y->fingerprint ? -1 : 1;
    }
    if (x->node->expected != y->node->expected) {
        return x->node->expected < y->node->expected ? -1 : 1;
    }
    return (x->node > y->node) - (x->node < y->node);
}

static size_t group_of(const target *targets, size_t count, uint64_t fingerprint) {
    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (targets[middle].fingerprint < fingerprint) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low < count && targets[low].fingerprint == fingerprint ? low : count;
}

/* Each member goes to the hit nearest to where it was expected. A hit of -1 marks the end. */
static void take_hit(seeker *s, target *targets, size_t count, target *group, int64_t hit) {
    for (; group->waiting < count && targets[group->waiting].fingerprint == group->fingerprint;
         group->waiting++) {
        node *x = targets[group->waiting].node;
        if (hit >= 0 && x->expected > hit) {
            break;
        }
        bool earlier =
            group->last_hit >= 0 && (hit < 0 || x->expected - group->last_hit < hit - x->expected);
        settle(s, x, (size_t)(earlier ? group->last_hit : hit));
    }
    group->last_hit = hit;
}

/* One pass over every position, for targets of one length. */
typedef struct slider {
    const seeker *seeker;
    target *targets;
    size_t count, length, positions;
    uint64_t shift;
    size_t mask;
    uint64_t *filter, *hits; /* bits: by a fingerprint's lowest, and by position */
} slider;

static size_t group_at(const slider *p, size_t i) {
    return group_of(p->targets, p->count, plain_fingerprint(p->seeker, i, p->length, p->shift));
}

static mlss_status mark_hits(void *arg, size_t task) {
    const slider p = *(const slider *)arg;
    size_t end = MIN((task + 1) * TASK_POSITIONS, p.positions);
    for (size_t first = task * TASK_POSITIONS; first < end; first += 64) {
        uint64_t passed = 0;
        for (size_t i = first; i < MIN(first + 64, end); i++) {
            uint64_t bit = plain_fingerprint(p.seeker, i, p.length, p.shift) & p.mask;
            passed |= (p.filter[bit / 64] >> bit % 64 & 1) << i % 64;
        }
        for (; passed != 0; passed &= passed - 1) {
            unsigned k = (unsigned)__builtin_ctzll(passed);
            p.hits[first / 64] |= (uint64_t)(group_at(&p, first + k) < p.count) << k;
        }
    }
    return MLSS_OK;
}

static mlss_status settle_targets(seeker *s, slider *p) {
    target *targets = p->targets;
    qsort(targets, p->count, sizeof *targets, by_fingerprint);
    for (size_t k = 0; k < p->count; k++) {
        uint64_t bit = targets[k].fingerprint & p->mask;
        p->filter[bit / 64] |= (uint64_t)1 << bit % 64;
        targets[k].waiting = k;
    }
    TRY(work_each(s->work, (size_t)divide_up(p->positions, TASK_POSITIONS), mark_hits, p));
    for (size_t first = 0; first < p->positions; first += 64) {
        for (uint64_t hits = p->hits[first / 64]; hits != 0; hits &= hits - 1) {
            size_t i = first + (size_t)__builtin_ctzll(hits);
            take_hit(s, targets, p->count, &targets[group_at(p, i)], (int64_t)i);
        }
    }
    for (size_t k = 0; k < p->count; k++) {
        if (targets[k].last_hit >= 0) {
            take_hit(s, targets, p->count, &targets[k], -1);
        }
    }
    return MLSS_OK;
}

static mlss_status slide(seeker *s, target *targets, size_t count) {
    slider p = {s, targets, count, targets[0].node->count, .mask = 0xFFFF};
    p.positions = p.length <= s->sequences->m ? s->sequences->m - p.length + 1 : 0;
    p.shift = mod_power(FINGERPRINT_BASE, p.length);
    while (p.mask / FILTER_BITS_EACH < count && p.mask < INT32_MAX) {
        p.mask = 2 * p.mask + 1;
    }
    p.filter = array_new(p.mask / 64 + 1, sizeof *p.filter);
    p.hits = array_new(divide_up(p.positions, 64), sizeof *p.hits);
    mlss_status status = p.filter != NULL && p.hits != NULL ? settle_targets(s, &p) : fail_memory();
    free(p.filter);
    free(p.hits);
    return status;
}

static mlss_status seek_everywhere(seeker *s, node *nodes, size_t count) {
    target *targets = array_new(count, sizeof *targets);
    if (targets == NULL) {
        return fail_memory();
    }
    size_t waiting = 0;
    mlss_status status = MLSS_OK;
    for (size_t k = 0; status == MLSS_OK && k < count; k++) {
        if (nodes[k].found == UNPLACED && !has_open_blocks(s, &nodes[k])) {
            targets[waiting++] = (target){nodes[k].fingerprint, &nodes[k], 0, -1};
        }
        /* Only the last node can be shorter than the others. */
        if (waiting > 0 && (k + 1 == count || nodes[k + 1].count != nodes[k].count)) {
            status = slide(s, targets, waiting);
            waiting = 0;
        }
    }
    free(targets);
    return status;
}

mlss_status seek_nodes(seeker *s, node *nodes, size_t count, size_t may_miss) {
    if (s->in_place) {
        for (node *x = nodes; x < nodes + count; x++) {
            (void)try_at(s, x, x->j);
        }
        return MLSS_OK;
    }
    follow_left(s, nodes, count, false);
    size_t missing = 0;
    for (size_t k = count; k-- > 0;) {
        missing += !try_at(s, &nodes[k], from_right(s, &nodes[k]));
    }
    if (missing <= may_miss) {
        return MLSS_OK;
    }
    TRY(seek_everywhere(s, nodes, count));
    if (s->open.size > 0) {
        follow_left(s, nodes, count, true);
    }
    return MLSS_OK;
}
