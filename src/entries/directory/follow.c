#include "entries/directory/follow.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>

/* What is listed again may be this many times the rest, and this much more. */
#define REPEAT_FACTOR 100
#define REPEAT_ENTRIES 100000
#define REPEAT_BYTES ((uint64_t)1 << 30)

bool leads_nowhere(int error) {
    return error == ENOENT || error == ENOTDIR || error == ELOOP || error == ENAMETOOLONG;
}

static folder_id id_of(const struct stat *st) {
    return (folder_id){st->st_dev, st->st_ino, true};
}

static bool same_id(const folder_id *a, const folder_id *b) {
    return a->device == b->device && a->inode == b->inode;
}

bool trail_holds(const trail *t, const struct stat *st) {
    folder_id id = id_of(st);
    for (size_t i = 0; i < BUF_COUNT(folder_id, &t->way); i++) {
        if (same_id(&BUF_ITEMS(folder_id, &t->way)[i], &id)) {
            return true;
        }
    }
    return false;
}

/* It goes up until ".." is a folder that it has seen, which is "/", or cannot be searched. */
mlss_status trail_start(trail *t, const disk *d) {
    buf up = {0};
    struct stat st;
    int error = 0;
    for (buf_text(&up, ".."); error == 0; buf_text(&up, "/..")) {
        if (fstatat(d->root, buf_cstring(&up), &st, 0) != 0) {
            error = errno;
        } else if (trail_holds(t, &st) || t->way.failed) {
            break;
        } else {
            folder_id id = id_of(&st);
            buf_add(&t->way, &id, sizeof id);
        }
    }
    bool failed = up.failed || t->way.failed;
    buf_free(&up);
    t->above = BUF_COUNT(folder_id, &t->way);
    if (failed || (error != 0 && error != EACCES && !leads_nowhere(error))) {
        return disk_trouble(d, entry_at(d->listing, ROOT), failed ? ENOMEM : error);
    }
    return MLSS_OK;
}

static folder_id *slot_for(folder_id *table, size_t capacity, const folder_id *id) {
    size_t at = (size_t)(((id->inode + (id->device << 40)) * UINT64_C(0x9E3779B97F4A7C15)) >> 32);
    while (table[at % capacity].used && !same_id(&table[at % capacity], id)) {
        at++;
    }
    return &table[at % capacity];
}

static bool grow_seen(trail *t) {
    size_t capacity = MAX(64, 2 * t->seen_capacity);
    folder_id *table = array_new(capacity, sizeof *table);
    if (table == NULL) {
        return false;
    }
    for (size_t i = 0; i < t->seen_capacity; i++) {
        if (t->seen[i].used) {
            *slot_for(table, capacity, &t->seen[i]) = t->seen[i];
        }
    }
    free(t->seen);
    t->seen = table;
    t->seen_capacity = capacity;
    return true;
}

bool trail_enter(trail *t, unsigned depth, const struct stat *st, entry *folder) {
    folder_id id = id_of(st);
    t->way.size = (t->above + depth) * sizeof id;
    buf_add(&t->way, &id, sizeof id);
    if (t->way.failed || (2 * t->seen_count >= t->seen_capacity && !grow_seen(t))) {
        return false;
    }
    folder_id *slot = slot_for(t->seen, t->seen_capacity, &id);
    folder->repeated = slot->used;
    t->seen_count += !slot->used;
    *slot = id;
    return true;
}

static mlss_status check_repeats(const disk *d, uint64_t fresh, uint64_t repeated, uint64_t spare) {
    if (repeated <= spare || divide_up(repeated - spare, REPEAT_FACTOR) <= fresh) {
        return MLSS_OK;
    }
    return fail(MLSS_E_LIMIT,
                "the links in %s lead to the same folders so often that they multiply it more "
                "than %d times%s",
                d->path, REPEAT_FACTOR,
                d->verifying ? "" : "; exclude some, or do not follow them");
}

mlss_status trail_count(trail *t, const disk *d, const entry *folder) {
    *(folder->repeated ? &t->repeated : &t->fresh) += folder->child_count;
    return check_repeats(d, t->fresh, t->repeated, REPEAT_ENTRIES);
}

mlss_status check_repeated_bytes(const disk *d) {
    const listing *l = d->listing;
    uint64_t bytes[2] = {0, 0};
    for (uint32_t k = 0; k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        uint64_t *sum = &bytes[entry_at(l, e->parent)->repeated];
        *sum += MIN(e->size, UINT64_MAX - *sum);
    }
    return check_repeats(d, bytes[0], bytes[1], REPEAT_BYTES);
}

void trail_free(trail *t) {
    buf_free(&t->way);
    free(t->seen);
}
