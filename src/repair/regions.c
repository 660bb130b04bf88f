#include "repair/regions.h"

#include <stdlib.h>

#define LEAST_SLOT_BITS 8
#define MOST_SLOT_BITS 17
#define DENSE_STEPS                                                                                \
    8192 /* each time that the distance doubles past this, half as many are kept                   \
          */
#define BASE UINT64_C(0x9E3779B97F4A7C15)

typedef struct slot {
    uint32_t search, tag;
    size_t at;
} slot;

typedef struct aligner {
    const span *sides;
    size_t width;
    uint64_t weight; /* of a byte that has left the window */
    slot *slots;     /* for each side, the windows of the present search */
    unsigned slot_bits;
    uint32_t search;
    buf *out;
} aligner;

static bool windows_equal(const aligner *a, const size_t at[2]) {
    return memcmp(a->sides[0].data + at[0], a->sides[1].data + at[1], a->width) == 0;
}

/* Notes one side's window, and says if the other side has had the same. `at` is then both. */
static bool meets(aligner *a, unsigned side, uint64_t hash, size_t at[2]) {
    slot *pair = a->slots + 2 * (hash >> (64 - a->slot_bits));
    uint32_t tag = (uint32_t)(hash >> 15);
    if (pair[side].search != a->search) {
        pair[side] = (slot){a->search, tag, at[side]};
    }
    at[!side] = pair[!side].at;
    return pair[!side].search == a->search && pair[!side].tag == tag && windows_equal(a, at);
}

static uint64_t roll(const aligner *a, uint64_t hash, const uint8_t *window, bool first) {
    if (!first) {
        return (hash - window[-1] * a->weight + window[a->width - 1]) * BASE;
    }
    for (size_t k = 0; k < a->width; k++) {
        hash = (hash + window[k]) * BASE;
    }
    return hash;
}

/* Ends the region at the nearest equal windows, and prefers those that need no shift. */
static void find_end(aligner *a, region *g) {
    uint64_t hashes[2] = {0, 0};
    uint64_t mask = 0;
    a->search++;
    for (size_t k = 0; k + a->width <= MAX(region_size(g, 0), region_size(g, 1)); k++) {
        size_t at[2] = {g->start[0] + k, g->start[1] + k};
        bool fits[2] = {at[0] + a->width <= g->end[0], at[1] + a->width <= g->end[1]};
        for (unsigned side = 0; side < 2; side++) {
            hashes[side] =
                fits[side] ? roll(a, hashes[side], a->sides[side].data + at[side], k == 0) : 0;
        }
        mask = k / DENSE_STEPS > mask ? 2 * mask + 1 : mask;
        bool met = fits[0] && fits[1] && hashes[0] == hashes[1] && windows_equal(a, at);
        for (unsigned side = 0; side < 2 && !met; side++) {
            at[side] = g->start[side] + k;
            met =
                fits[side] && (hashes[side] >> 28 & mask) == 0 && meets(a, side, hashes[side], at);
        }
        if (met) {
            memcpy(g->end, at, sizeof g->end);
            return;
        }
    }
}

static void trim(const span sides[2], region *g) {
    size_t most = MIN(region_size(g, 0), region_size(g, 1));
    size_t front = 0;
    size_t back = 0;
    while (front < most &&
           sides[0].data[g->start[0] + front] == sides[1].data[g->start[1] + front]) {
        front++;
    }
    while (front + back < most &&
           sides[0].data[g->end[0] - back - 1] == sides[1].data[g->end[1] - back - 1]) {
        back++;
    }
    *g = (region){{g->start[0] + front, g->start[1] + front}, {g->end[0] - back, g->end[1] - back}};
}

static void refine(aligner *a, region rest) {
    for (trim(a->sides, &rest); region_size(&rest, 0) + region_size(&rest, 1) > 0;
         trim(a->sides, &rest)) {
        region g = rest;
        if (MIN(region_size(&g, 0), region_size(&g, 1)) >= a->width) {
            find_end(a, &g);
        }
        memcpy(rest.start, g.end, sizeof rest.start);
        trim(a->sides, &g);
        buf_add(a->out, &g, sizeof g);
    }
}

mlss_status regions_refine(const span sides[2], size_t width, buf *regions) {
    buf out = {0};
    aligner a = {sides, width, 1, .slot_bits = LEAST_SLOT_BITS, .out = &out};
    while (a.slot_bits < MOST_SLOT_BITS &&
           MAX(sides[0].size, sides[1].size) >> (a.slot_bits - 2) > 0) {
        a.slot_bits++;
    }
    a.slots = array_new((size_t)2 << a.slot_bits, sizeof(slot));
    if (a.slots == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < width; k++) {
        a.weight *= BASE;
    }
    for (size_t k = 0; k < BUF_COUNT(region, regions); k++) {
        refine(&a, BUF_ITEMS(region, regions)[k]);
    }
    free(a.slots);
    buf_free(regions);
    *regions = out;
    return buf_status(regions);
}
