#include "modes/salts.h"

#include "format/payload.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <stdlib.h>

#define BATCH 512

/* What follows a node in the hash that derives from it. */
enum { LEFT_CHILD, RIGHT_CHILD, WHOLE_SALT };

mlss_status salts_generate(buf *section) {
    buf_varint(section, 0);
    uint8_t *seed = buf_extend(section, sizeof(digest));
    if (seed == NULL) {
        return fail_memory();
    }
    return RAND_priv_bytes(seed, sizeof(digest)) == 1
               ? MLSS_OK
               : fail(MLSS_E_IO, "the system gives no random bytes for the salts");
}

static unsigned height_of(uint64_t n) {
    unsigned height = 0;
    while (((uint64_t)1 << height) < n) {
        height++;
    }
    return height;
}

/* The number of largest subtrees that make up the leaves [start, end) of n. */
static uint64_t subtrees_in(uint64_t start, uint64_t end, uint64_t n) {
    uint64_t count = 0;
    uint64_t bound = end == n ? (uint64_t)1 << height_of(n) : end;
    for (; start < end; count++) {
        uint64_t size = 1;
        while (start % (2 * size) == 0 && start + 2 * size <= bound) {
            size *= 2;
        }
        start += size;
    }
    return count;
}

bool salts_survey(span section, uint64_t n, uint64_t *hidden_count) {
    cursor c = cursor_on(section);
    *hidden_count = ranges_read(&c, n, NULL);
    cursor again = cursor_on(section);
    uint64_t nodes = 0;
    uint64_t at = 0;
    for (uint64_t ranges = cursor_varint(&again); ranges > 0 && !c.failed; ranges--) {
        uint64_t gap = cursor_varint(&again);
        nodes += subtrees_in(at, at + gap, n);
        at += gap + cursor_varint(&again);
    }
    nodes += n > 0 ? subtrees_in(at, n, n) : 1;
    (void)cursor_take(&c, (*hidden_count + nodes) * sizeof(digest));
    return cursor_done(&c);
}

/* Goes down the tree a level at a time. A node is kept in the slot of its first leaf. */
typedef struct grower {
    const hasher *hasher;
    size_t n;
    digest *slots;
    uint32_t *known_before, *kept_before; /* counts of hidden leaves: now, and in a new copy */
    cursor given;
    buf *kept;
    uint8_t messages[BATCH][sizeof(digest) + 1];
    size_t targets[BATCH], waiting;
} grower;

static mlss_status derive_waiting(grower *g) {
    digest children[BATCH];
    TRY(hash_pieces(g->hasher, span_of(g->messages, g->waiting * sizeof g->messages[0]),
                    sizeof g->messages[0], children));
    for (size_t k = 0; k < g->waiting; k++) {
        g->slots[g->targets[k]] = children[k];
    }
    g->waiting = 0;
    return MLSS_OK;
}

static bool is_clear(const grower *g, const uint32_t *before, size_t first, unsigned level) {
    first = first >> level << level;
    return level <= height_of(g->n) &&
           before[first] == before[MIN(first + ((size_t)1 << level), g->n)];
}

/* Whether a node hides nothing while its parent does. */
static bool is_root(const grower *g, const uint32_t *before, size_t first, unsigned level) {
    return is_clear(g, before, first, level) && !is_clear(g, before, first, level + 1);
}

static mlss_status derive_children(grower *g, size_t first, unsigned level) {
    for (size_t side = LEFT_CHILD; side <= RIGHT_CHILD; side++) {
        size_t child = first + (side << (level - 1));
        if (child < g->n) {
            memcpy(g->messages[g->waiting], &g->slots[first], sizeof(digest));
            g->messages[g->waiting][sizeof(digest)] = (uint8_t)side;
            g->targets[g->waiting++] = child;
        }
    }
    return g->waiting + 2 > BATCH ? derive_waiting(g) : MLSS_OK;
}

static mlss_status grow_levels(grower *g) {
    for (unsigned level = height_of(g->n) + 1; level-- > 0;) {
        for (size_t first = 0; first < g->n; first += (size_t)1 << level) {
            if (is_root(g, g->known_before, first, level)) {
                g->slots[first] = cursor_digest(&g->given);
            }
            if (g->kept != NULL && is_root(g, g->kept_before, first, level)) {
                buf_add(g->kept, &g->slots[first], sizeof(digest));
            }
            if (level > 0 && is_clear(g, g->known_before, first, level)) {
                TRY(derive_children(g, first, level));
            }
        }
        TRY(derive_waiting(g));
    }
    return MLSS_OK;
}

static uint32_t *counts_before(const uint8_t *flags, size_t n) {
    uint32_t *before = array_new((uint64_t)n + 1, sizeof *before);
    for (size_t j = 0; before != NULL && j < n; j++) {
        before[j + 1] = before[j] + (flags[j] != 0);
    }
    return before;
}

/* Fills the slots of the leaves that are not hidden. With `kept`, it appends there the nodes
 * that give all leaves but those in `hidden`. */
static mlss_status grow(const hasher *h, const salts *s, digest *slots, const uint8_t *hidden,
                        buf *kept) {
    grower g = {.hasher = h, .n = s->n, .slots = slots, .given = cursor_on(s->nodes), .kept = kept};
    g.known_before = counts_before(s->hidden, s->n);
    g.kept_before = counts_before(hidden, kept != NULL ? s->n : 0);
    mlss_status status = g.known_before && g.kept_before ? grow_levels(&g) : fail_memory();
    free(g.known_before);
    free(g.kept_before);
    return status;
}

mlss_status salts_open(const hasher *h, span section, size_t n, salts *out) {
    *out = (salts){.n = n, .hidden = array_new(n, 1), .leaves = array_new(n, sizeof(digest))};
    if (out->hidden == NULL || out->leaves == NULL) {
        return fail_memory();
    }
    cursor c = cursor_on(section);
    out->hidden_count = ranges_read(&c, n, out->hidden);
    for (size_t j = 0; j < n; j++) {
        if (out->hidden[j]) {
            out->leaves[j] = cursor_digest(&c);
        }
    }
    out->nodes = c.rest;
    return grow(h, out, out->leaves, out->hidden, NULL);
}

static void wipe_and_free(digest *leaves, size_t n) {
    if (leaves != NULL) {
        OPENSSL_cleanse(leaves, n * sizeof *leaves);
    }
    free(leaves);
}

void salts_close(salts *s) {
    free(s->hidden);
    wipe_and_free(s->leaves, s->n);
    *s = (salts){0};
}

mlss_status salts_whole(const hasher *h, span section, uint64_t length, digest *whole) {
    uint8_t message[2 * sizeof(digest) + 8];
    digest salt;
    memcpy(message, section.data + section.size - sizeof(digest), sizeof(digest));
    message[sizeof(digest)] = WHOLE_SALT;
    TRY(hash_one(h, span_of(message, sizeof(digest) + 1), &salt));
    memcpy(message, &salt, sizeof salt);
    memcpy(message + sizeof salt, whole, sizeof *whole);
    for (size_t k = 0; k < 8; k++) {
        message[2 * sizeof(digest) + k] = (uint8_t)(length >> (56 - 8 * k));
    }
    return hash_one(h, span_of(message, sizeof message), whole);
}

typedef struct salting {
    const hasher *hasher;
    const salts *salts;
    const sequences *blocks;
    const uint32_t *place;
    digest *out;
} salting;

static uint32_t place_of(const salting *job, size_t j) {
    return job->place != NULL ? job->place[j] : (uint32_t)j;
}

static mlss_status salt_some(void *arg, size_t task) {
    const salting *job = arg;
    size_t first = task * BATCH;
    size_t count = MIN(BATCH, job->salts->n - first);
    digest *out = job->out + first;
    digest pairs[BATCH][2] = {{{{0}}}};
    for (size_t k = 0; k < count; k++) {
        uint32_t i = place_of(job, first + k);
        pairs[k][0] = job->salts->leaves[first + k];
        pairs[k][1] = is_placed(i) ? job->blocks->current[i] : (digest){{0}};
    }
    TRY(hash_pieces(job->hasher, span_of(pairs, count * sizeof pairs[0]), sizeof pairs[0], out));
    for (size_t k = 0; k < count; k++) {
        uint32_t i = place_of(job, first + k);
        pairs[k][0] = is_placed(i) ? job->blocks->frames[i] : (digest){{0}};
        pairs[k][1] = job->salts->hidden[first + k] ? job->salts->leaves[first + k] : out[k];
    }
    return hash_pieces(job->hasher, span_of(pairs, count * sizeof pairs[0]), sizeof pairs[0], out);
}

mlss_status salts_apply(const hasher *h, const salts *s, const sequences *blocks,
                        const uint32_t *place, work *w, digest *out) {
    salting job = {h, s, blocks, place, out};
    return work_each(w, (size_t)divide_up(s->n, BATCH), salt_some, &job);
}

mlss_status salts_hide(const hasher *h, const salts *s, const uint8_t *hidden,
                       const digest *contents, buf *section) {
    ranges_write(hidden, s->n, section);
    for (size_t j = 0; j < s->n; j++) {
        digest pair[] = {s->leaves[j], contents[j]};
        digest commitment = s->leaves[j];
        if (hidden[j] && !s->hidden[j]) {
            TRY(hash_one(h, span_of(pair, sizeof pair), &commitment));
        }
        buf_add(section, &commitment, hidden[j] ? sizeof commitment : 0);
    }
    digest *slots = array_new(s->n, sizeof *slots);
    mlss_status status = slots != NULL ? grow(h, s, slots, hidden, section) : fail_memory();
    wipe_and_free(slots, s->n);
    return status != MLSS_OK ? status : buf_status(section);
}
