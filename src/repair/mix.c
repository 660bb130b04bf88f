#include "repair/mix.h"

#include "format/payload.h"
#include "repair/regions.h"

#define MOST_IN_A_SLICE 14
#define MOST_IN_ALL 24
#define SCAN_BUDGET ((uint64_t)1 << 27) /* bytes, beside a few times the copies' own */
#define JUDGE_BUDGET ((uint64_t)1 << 31)
#define JUDGE_COST 32768 /* a judgement takes as long as hashing this many more bytes */

typedef struct mixer {
    const mix_job *job;
    buf regions, text;
    uint64_t budget;
    bool done;
} mixer;

/* Regions from `first` on, each from the side that its bit of `choices` names. */
typedef struct choice {
    size_t first, count;
    uint32_t choices;
} choice;

/* Spells the choice out, with the equal bytes around it, and at most `reach` bytes of each part. */
static mlss_status spell(mixer *x, choice c, size_t reach) {
    const span *sides = x->job->sides;
    const region *all = BUF_ITEMS(region, &x->regions);
    size_t end = c.first + c.count;
    size_t from = c.first > 0 ? all[c.first - 1].end[0] : 0;
    from = all[c.first].start[0] - MIN(all[c.first].start[0] - from, reach);
    x->text.size = 0;
    for (size_t k = c.first; k < end; from = all[k++].end[0]) {
        unsigned side = c.choices >> (k - c.first) & 1;
        size_t size = MIN(region_size(&all[k], side), reach);
        buf_add(&x->text, sides[0].data + from, all[k].start[0] - from);
        buf_add(&x->text,
                sides[side].data + (k == c.first ? all[k].end[side] - size : all[k].start[side]),
                size);
    }
    size_t to = end < BUF_COUNT(region, &x->regions) ? all[end].start[0] : sides[0].size;
    buf_add(&x->text, sides[0].data + from, MIN(to - from, reach));
    x->budget -= MIN(x->budget, x->text.size);
    TRY(buf_status(&x->text));
    return work_advance(x->job->work, 0);
}

/* Whether one slice could reach from the first of the regions to the last. */
static bool fit_a_slice(const region *first, size_t count, size_t size) {
    size_t between = 0;
    for (const region *g = first + 1; g < first + count; g++) {
        between += g->start[0] - g[-1].end[0];
        between += g + 1 < first + count ? MIN(region_size(g, 0), region_size(g, 1)) : 0;
    }
    return between < size;
}

/* Choices that keep to one side are the copies themselves, which have been searched. */
static mlss_status scan_mixes(mixer *x) {
    finder *f = x->job->finder;
    size_t total = BUF_COUNT(region, &x->regions);
    size_t size = f->table.slicing.size;
    for (choice c = {.count = 2}; c.count <= MOST_IN_A_SLICE; c.count++) {
        for (c.first = 0; c.first + c.count <= total && x->budget > 0 && !x->done; c.first++) {
            bool fit = fit_a_slice(BUF_ITEMS(region, &x->regions) + c.first, c.count, size);
            for (c.choices = 1; fit && (c.choices + 1) >> c.count == 0 && x->budget > 0;
                 c.choices++) {
                TRY(spell(x, c, size));
                TRY(finder_scan(f, buf_view(&x->text)));
            }
            x->done = f->missing == 0;
        }
    }
    return MLSS_OK;
}

/* In the order of a Gray code, each mix differs from the last in one region. */
static mlss_status judge_mixes(mixer *x) {
    const mix_job *job = x->job;
    choice c = {.count = BUF_COUNT(region, &x->regions)};
    uint64_t length = job->sides[0].size;
    for (uint32_t step = 1;
         c.count <= MOST_IN_ALL && step >> c.count == 0 && x->budget > 0 && !x->done; step++) {
        unsigned k = (unsigned)__builtin_ctz(step);
        const region *g = BUF_ITEMS(region, &x->regions) + k;
        c.choices ^= (uint32_t)1 << k;
        unsigned side = c.choices >> k & 1;
        length = length + region_size(g, side) - region_size(g, !side);
        if (length == job->length || job->length == NO_LENGTH) {
            x->budget -= MIN(x->budget, JUDGE_COST);
            TRY(spell(x, c, SIZE_MAX));
            TRY(job->judge(job->arg, buf_view(&x->text), &x->done));
        }
    }
    return MLSS_OK;
}

/* Narrow windows part changes that are close together, but also cut one change into many. */
static mlss_status try_widths(mixer *x) {
    static const size_t widths[] = {256, 32, 8};
    const mix_job *job = x->job;
    uint64_t own = (uint64_t)job->sides[0].size + job->sides[1].size;
    size_t tried = 1;
    buf_add(&x->regions, &(region){.end = {job->sides[0].size, job->sides[1].size}},
            sizeof(region));
    TRY(buf_status(&x->regions));
    for (size_t k = 0; k < COUNT_OF(widths) && !x->done; k++) {
        TRY(regions_refine(job->sides, widths[k], &x->regions));
        if (BUF_COUNT(region, &x->regions) > tried) {
            tried = BUF_COUNT(region, &x->regions);
            x->budget = (job->finder != NULL ? SCAN_BUDGET : JUDGE_BUDGET) + 8 * own;
            TRY(job->finder != NULL ? scan_mixes(x) : judge_mixes(x));
        }
    }
    return MLSS_OK;
}

mlss_status mix(const mix_job *job) {
    mixer x = {.job = job};
    work_begin(job->work, 0);
    mlss_status status = try_widths(&x);
    buf_free(&x.regions);
    buf_free(&x.text);
    return status;
}
