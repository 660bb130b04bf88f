/* Files are paired by content once, only to show where the folders went. They are then paired
 * again, first with what has their name in their folder's partner, so that equal files keep to
 * their own folders. Each step is a pass over the entries, or a sort. */
#include "entries/moves.h"

#include "entries/mover.h"
#include "entries/names.h"
#include "locate/index.h"

#include <stdlib.h>

/* ---- Shapes ---- */

static uint64_t mix(uint64_t a, uint64_t b) {
    uint64_t z = (a ^ a >> 31) * 0x9E3779B97F4A7C15 + b;
    return (z ^ z >> 29) * 0xBF58476D1CE4E5B9;
}

static uint64_t mix_text(uint64_t sum, span text) {
    for (size_t at = 0; at < text.size; at++) {
        sum = mix(sum, text.data[at]);
    }
    return sum;
}

/* What can be said of a block's content, or 0 for nothing. */
static uint64_t block_shape(const mover *m, const listing *l, uint32_t block) {
    const findings *f = &m->trees->findings;
    if (l == m->trees->then) {
        return m->guessing ? 1U + f->checks[block] : f->known[block] * id_of(&f->candidates[block]);
    }
    const digest *d = &m->trees->current[block];
    return is_unread(d) ? 0 : m->guessing ? 1U + d->bytes[0] : id_of(d);
}

static uint64_t leaf_shape(const mover *m, const listing *l, const entry *e) {
    uint64_t shape = mix(is_file(e) ? KIND_FILE : e->kind, e->size);
    for (uint32_t piece = 0; piece < entry_blocks(l, e); piece++) {
        uint64_t block = block_shape(m, l, e->first_block + piece);
        if (block == 0 || e->unseen) {
            return 0;
        }
        shape = mix(shape, block);
    }
    return shape | 1;
}

static void find_shapes(const mover *m, const listing *l, uint64_t *shapes) {
    for (uint32_t k = entry_count(l) - 1; k > ROOT; k--) {
        const entry *e = entry_at(l, k);
        shapes[k] = e->kind == KIND_FOLDER ? shapes[k] : leaf_shape(m, l, e);
        shapes[e->parent] += mix_text(shapes[k], span_text(entry_name(l, e)));
    }
}

/* ---- One signed entry beside one current entry ---- */

typedef enum accord { DIFFERS, MAY_AGREE, AGREES } accord;

static accord block_accord(const findings *f, uint32_t j, const digest *d) {
    if (is_unread(d)) {
        return MAY_AGREE;
    }
    if (f->known[j]) {
        return digest_equal(&f->candidates[j], d) ? AGREES : DIFFERS;
    }
    return f->checks != NULL && f->checks[j] == d->bytes[0] ? MAY_AGREE : DIFFERS;
}

static accord content_accord(const comparison *c, uint32_t k, uint32_t i) {
    const entry *then = entry_at(c->then, k), *now = entry_at(c->now, i);
    accord least = same_kind(then, now) && then->size == now->size && then->kind != KIND_FOLDER
                       ? AGREES
                       : DIFFERS;
    for (uint32_t piece = 0; least != DIFFERS && piece < entry_blocks(c->then, then); piece++) {
        accord one = block_accord(&c->findings, then->first_block + piece,
                                  &c->current[now->first_block + piece]);
        least = MIN(least, one);
    }
    return least;
}

static bool fits(const mover *m, uint32_t k, uint32_t i) {
    return same_shape(m, k, i) &&
           content_accord(m->trees, k, i) >= (m->guessing ? MAY_AGREE : AGREES);
}

/* Whatever may still be as signed at its own path stays there. */
static bool stays(const mover *m, uint32_t k, uint32_t i) {
    const comparison *c = m->trees;
    if (!is_present(i)) {
        return i == OUT_OF_SIGHT;
    }
    const entry *now = entry_at(c->now, i);
    return k == ROOT || now->unseen ||
           (entry_at(c->then, k)->kind == KIND_EMPTY_FOLDER && is_folder(now)) ||
           content_accord(c, k, i) >= (m->guessing ? AGREES : MAY_AGREE);
}

static void keep_what_stays(mover *m) {
    comparison *c = m->trees;
    memset(c->origin, 0xFF, entry_count(c->now) * sizeof *c->origin);
    memset(m->owner, 0xFF, entry_count(c->now) * sizeof *m->owner);
    for (uint32_t k = ROOT; k < entry_count(c->then); k++) {
        uint32_t i = m->guessing ? c->partner[k] : c->match[k];
        bool kept = stays(m, k, i);
        join(m, k, kept ? i : MISSING, kept ? TIE_KEPT : TIE_WEAK);
        if (is_present(c->match[k])) {
            m->owner[c->match[k]] = k;
        }
    }
}

/* ---- Pairing what is left by a key ---- */

typedef enum key_kind { BY_NEIGHBOURS, BY_NAME, BY_CONTENT, BY_SPELLING } key_kind;

/* The path that an entry has, or that it would have in its folder's partner, folded. */
static mlss_status spell(const comparison *c, const listing *l, uint32_t k, buf *out) {
    const entry *e = entry_at(l, k);
    bool carried = l == c->then && is_present(c->partner[e->parent]);
    buf path = {0};
    entry_path(carried ? c->now : l,
               carried ? entry_at(c->now, c->partner[e->parent]) : entry_at(l, e->parent), &path);
    buf_u8(&path, '/');
    buf_text(&path, entry_name(l, e));
    out->size = 0;
    mlss_status status = path.failed ? fail_memory() : name_fold(buf_view(&path), out);
    buf_free(&path);
    return status;
}

typedef struct sorter {
    mover *mover;
    key_kind by;
    buf then, now; /* id_entry */
    buf spellings[2];
} sorter;

static mlss_status index_loose(sorter *s, const listing *l, const uint64_t *shapes,
                               const uint32_t *taken, buf *index) {
    for (uint32_t k = ROOT + 1; k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        if (taken[k] != MISSING || e->kind == KIND_FOLDER) {
            continue;
        }
        if (s->by == BY_SPELLING) {
            TRY(spell(s->mover->trees, l, k, s->spellings));
            index_add(index, mix_text(is_file(e) ? KIND_FILE : e->kind, buf_view(s->spellings)), k);
        } else if (shapes[k] != 0) {
            uint64_t key = mix(shapes[k], s->by == BY_NEIGHBOURS ? shapes[e->parent] : 0);
            index_add(index, mix_text(key, span_text(s->by <= BY_NAME ? entry_name(l, e) : "")), k);
        }
    }
    return index_sort(index);
}

/* Equal keys prove nothing. */
static mlss_status confirm(sorter *s, uint32_t k, uint32_t i, bool *confirmed) {
    const comparison *c = s->mover->trees;
    if (s->by != BY_SPELLING) {
        *confirmed = fits(s->mover, k, i);
        return MLSS_OK;
    }
    TRY(spell(c, c->then, k, &s->spellings[0]));
    TRY(spell(c, c->now, i, &s->spellings[1]));
    *confirmed = span_equal(buf_view(&s->spellings[0]), buf_view(&s->spellings[1]));
    return MLSS_OK;
}

static bool is_unique(const buf *index, size_t at) {
    const id_entry *all = BUF_ITEMS(id_entry, index);
    return (at == 0 || all[at - 1].id != all[at].id) &&
           (at + 1 == BUF_COUNT(id_entry, index) || all[at + 1].id != all[at].id);
}

/* Entries with one key pair off in their order, which most renamings keep. */
static mlss_status merge(sorter *s) {
    mover *m = s->mover;
    const comparison *c = m->trees;
    TRY(index_loose(s, c->then, m->then_shapes, c->partner, &s->then));
    TRY(s->then.size > 0 ? index_loose(s, c->now, m->now_shapes, c->origin, &s->now) : MLSS_OK);
    for (size_t a = 0, b = 0;
         a < BUF_COUNT(id_entry, &s->then) && b < BUF_COUNT(id_entry, &s->now);) {
        id_entry then = BUF_ITEMS(id_entry, &s->then)[a], now = BUF_ITEMS(id_entry, &s->now)[b];
        bool confirmed = false;
        TRY(then.id == now.id ? confirm(s, then.i, now.i, &confirmed) : MLSS_OK);
        if (confirmed) {
            bool unique = is_unique(&s->then, a) && is_unique(&s->now, b);
            join(m, then.i, now.i, unique ? TIE_STRONG : TIE_WEAK);
        }
        a += then.id <= now.id;
        b += now.id <= then.id;
    }
    return MLSS_OK;
}

static mlss_status pair_by(mover *m, key_kind first, key_kind last) {
    sorter s = {.mover = m};
    mlss_status status = MLSS_OK;
    for (s.by = first; status == MLSS_OK && s.by <= last; s.by++) {
        s.then.size = s.now.size = 0;
        status = merge(&s);
    }
    buf_free(&s.then);
    buf_free(&s.now);
    buf_free(&s.spellings[0]);
    buf_free(&s.spellings[1]);
    return status;
}

/* ---- Pairing by place ---- */

static void pair_at_home(mover *m, bool whatever_it_holds) {
    const comparison *c = m->trees;
    for (uint32_t k = ROOT + 1; k < entry_count(c->then); k++) {
        if (c->partner[k] != MISSING) {
            continue;
        }
        uint32_t i = home_of(m, k);
        i = i == OUT_OF_SIGHT || is_free(m, i) ? i : c->match[k];
        if (i == OUT_OF_SIGHT || (is_free(m, i) && (whatever_it_holds || fits(m, k, i)))) {
            join(m, k, i, TIE_KEPT);
        }
    }
}

/* After `cp a a.bak` and an edit, a is modified and has not moved. It has if another signed file
 * took its name, or made way for it. */
static void undo_copies(mover *m) {
    const comparison *c = m->trees;
    for (uint32_t k = ROOT + 1; k < entry_count(c->then); k++) {
        if (m->ties[k] == TIE_KEPT || !is_present(c->partner[k])) {
            continue;
        }
        uint32_t home = home_of(m, k), owner = m->owner[c->partner[k]];
        if (is_free(m, home) && same_kind(entry_at(c->then, k), entry_at(c->now, home)) &&
            (owner == MISSING || c->partner[owner] == MISSING)) {
            part(m, k);
        }
    }
}

static mlss_status pair_all(mover *m) {
    find_shapes(m, m->trees->then, m->then_shapes);
    find_shapes(m, m->trees->now, m->now_shapes);
    keep_what_stays(m);
    TRY(pair_by(m, BY_NEIGHBOURS, BY_CONTENT));
    TRY(pair_folders(m));
    pair_at_home(m, false);
    TRY(pair_by(m, BY_NEIGHBOURS, BY_CONTENT));
    if (!m->guessing) {
        undo_copies(m);
    }
    pair_at_home(m, true);
    return pair_by(m, BY_SPELLING, BY_SPELLING);
}

static mlss_status pair(comparison *c, bool guessing) {
    uint32_t then = entry_count(c->then), now = entry_count(c->now);
    mover m = {.trees = c,
               .guessing = guessing,
               .then_shapes = array_new(then, sizeof *m.then_shapes),
               .now_shapes = array_new(now, sizeof *m.now_shapes),
               .owner = array_new(now, sizeof *m.owner),
               .ties = array_new(then, 1)};
    mlss_status status =
        m.then_shapes && m.now_shapes && m.owner && m.ties ? pair_all(&m) : fail_memory();
    free(m.then_shapes);
    free(m.now_shapes);
    free(m.owner);
    free(m.ties);
    return status;
}

mlss_status moves_settle(comparison *c) {
    return pair(c, false);
}

mlss_status moves_guess(comparison *c) {
    return pair(c, true);
}
