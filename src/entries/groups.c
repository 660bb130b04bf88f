#include "entries/groups.h"

#include "entries/group_parity.h"

#define GROUP_SIZE 128
#define PIECE_PARITY 2 /* a huge file has many groups, so theirs are kept light */

typedef struct group {
    size_t size, parity_count;
    uint32_t blocks[GROUP_SIZE];
} group;

typedef struct grouper {
    mlss_status (*visit)(void *arg, const group *g);
    void *arg;
} grouper;

static mlss_status close_group(const grouper *to, group *g, size_t most_parity) {
    g->parity_count = g->size > 1 ? MIN(most_parity, (g->size + 3) / 4) : 0;
    TRY(g->size > 0 ? to->visit(to->arg, g) : MLSS_OK);
    g->size = 0;
    return MLSS_OK;
}

static mlss_status join_group(const grouper *to, group *g, uint32_t block, size_t most_parity) {
    g->blocks[g->size++] = block;
    return g->size == GROUP_SIZE ? close_group(to, g, most_parity) : MLSS_OK;
}

/* A file of several pieces has groups of its own: its loss would erase more of its neighbours'
 * group than parity can restore. */
static mlss_status each_group(const listing *l, grouper to) {
    group g = {0};
    for (uint32_t k = 1; k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        TRY(e->parent != e[-1].parent ? close_group(&to, &g, MAX_PARITY) : MLSS_OK);
        TRY(entry_blocks(l, e) == 1 ? join_group(&to, &g, e->first_block, MAX_PARITY) : MLSS_OK);
    }
    TRY(close_group(&to, &g, MAX_PARITY));
    for (uint32_t k = 1; k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        uint64_t count = entry_blocks(l, e);
        for (uint32_t piece = 0; count > 1 && piece < count; piece++) {
            TRY(join_group(&to, &g, e->first_block + piece, PIECE_PARITY));
        }
        TRY(close_group(&to, &g, PIECE_PARITY));
    }
    return MLSS_OK;
}

static mlss_status measure_group(void *size, const group *g) {
    *(uint64_t *)size += (1 + g->parity_count) * sizeof(digest) + g->size;
    return MLSS_OK;
}

uint64_t groups_size(const listing *l) {
    uint64_t size = 0;
    (void)each_group(l, (grouper){measure_group, &size});
    return size;
}

static void gather(const group *g, const digest *blocks, digest *members) {
    for (size_t k = 0; k < g->size; k++) {
        members[k] = blocks[g->blocks[k]];
    }
}

typedef struct writer {
    const hasher *hasher;
    const digest *blocks;
    buf *out;
} writer;

static mlss_status write_group(void *arg, const group *g) {
    const writer *w = arg;
    digest members[GROUP_SIZE];
    digest head[1 + MAX_PARITY];
    gather(g, w->blocks, members);
    TRY(hash_one(w->hasher, span_of(members, g->size * sizeof(digest)), &head[0]));
    group_parity_make(members, g->size, g->parity_count, head + 1);
    buf_add(w->out, head, (1 + g->parity_count) * sizeof(digest));
    for (size_t k = 0; k < g->size; k++) {
        buf_u8(w->out, members[k].bytes[0]);
    }
    return buf_status(w->out);
}

mlss_status groups_write(const listing *l, const hasher *h, const digest *blocks, buf *out) {
    return each_group(l, (grouper){write_group, &(writer){h, blocks, out}});
}

typedef struct tester {
    const hasher *hasher;
    work *work;
    findings *findings;
    cursor records;

    digest test; /* the rest concerns the present group */
    const digest *parity;
    uint8_t erased[GROUP_SIZE];
    size_t erased_count;
    bool is_known;
} tester;

/* Parity and check bytes only propose digests. Nothing is proven unless T_g then passes. */
static mlss_status attempt(const tester *t, const group *g, size_t erasures, bool *passed) {
    findings *f = t->findings;
    digest members[GROUP_SIZE];
    digest again;
    gather(g, f->candidates, members);
    group_parity_restore(t->parity, t->erased, erasures, members, g->size);
    TRY(hash_one(t->hasher, span_of(members, g->size * sizeof(digest)), &again));
    *passed = digest_equal(&again, &t->test);
    for (size_t k = 0; *passed && k < g->size; k++) {
        uint32_t j = g->blocks[k];
        if (f->found[j] == FOUND_UNDECIDED) {
            bool same = digest_equal(&members[k], &f->candidates[j]);
            f->found[j] = same ? FOUND_PROVEN : FOUND_CHANGED;
        }
        f->candidates[j] = members[k];
        f->known[j] = true;
    }
    return MLSS_OK;
}

static void read_record(tester *t, const group *g) {
    findings *f = t->findings;
    t->test = cursor_digest(&t->records);
    t->parity = (const digest *)cursor_take(&t->records, g->parity_count * sizeof(digest)).data;
    t->erased_count = 0;
    t->is_known = true;
    for (size_t k = 0; k < g->size; k++) {
        uint32_t j = g->blocks[k];
        f->checks[j] = cursor_u8(&t->records);
        if (f->found[j] == FOUND_UNDECIDED && f->candidates[j].bytes[0] != f->checks[j]) {
            f->found[j] = FOUND_CHANGED;
        }
        t->is_known &= f->known[j];
        if (f->found[j] != FOUND_UNDECIDED && !f->known[j]) {
            t->erased[t->erased_count++] = (uint8_t)k;
        }
    }
}

static mlss_status test_group(void *arg, const group *g) {
    tester *t = arg;
    uint8_t *found = t->findings->found;
    read_record(t, g);
    if (t->is_known || t->erased_count > g->parity_count) {
        return MLSS_OK;
    }
    bool passed = false;
    TRY(attempt(t, g, t->erased_count, &passed));
    /* One changed block in 256 keeps its check byte, so each is tried as one more erasure. */
    for (size_t k = 0; !passed && t->erased_count < g->parity_count && k < g->size; k++) {
        if (found[g->blocks[k]] == FOUND_UNDECIDED) {
            t->erased[t->erased_count] = (uint8_t)k;
            TRY(attempt(t, g, t->erased_count + 1, &passed));
        }
    }
    if (!passed && g->size == 1) {
        found[g->blocks[0]] = FOUND_CHANGED;
    }
    return work_advance(t->work, 0);
}

mlss_status groups_test(const listing *l, const hasher *h, span records, work *w, findings *f) {
    tester t = {.hasher = h, .work = w, .findings = f, .records = cursor_on(records)};
    return each_group(l, (grouper){test_group, &t});
}
