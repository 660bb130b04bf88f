/* The report on a tree: each entry by its path, and each run of a large file's pieces. */
#include "entries/compare.h"

#include <inttypes.h>

static const char unreadable[] = "could not be read";

typedef struct teller {
    const comparison *trees;
    full_report *report;
    buf *edits;
    uint32_t next; /* the first current entry that has not been told of */
    buf text;
} teller;

static const char *kind_name(const entry *e) {
    switch (e->kind) {
    case KIND_LINK:
        return "symbolic link";
    case KIND_FIFO:
        return "FIFO";
    case KIND_SOCKET:
        return "socket";
    case KIND_CHARACTER_DEVICE:
        return "character device";
    case KIND_BLOCK_DEVICE:
        return "block device";
    default:
        return is_file(e) ? "file" : "folder";
    }
}

static buf *clause(teller *t) {
    buf_text(&t->text, t->text.size > 0 ? "; " : "");
    return &t->text;
}

static void note_sizes(teller *t, const entry *then, const entry *now) {
    if (then->size != now->size) {
        buf_text(clause(t), "size ");
        buf_grouped(&t->text, now->size);
        buf_text(&t->text, ", was ");
        buf_grouped(&t->text, then->size);
    }
}

/* Adds a change to the entry `e` of `l`, with the clauses so far as its text. A text is kept with
 * the change's first current block. Where it has none, the text is `fixed`, or NULL. */
static mlss_status tell(teller *t, const listing *l, const entry *e, edit change, int64_t offset,
                        int64_t length, const char *fixed) {
    full_report *r = t->report;
    size_t label_start = r->labels.size;
    entry_path(l, e, &r->labels);
    report_add(r, &change, offset, length, label_start);
    buf_add(t->edits, &change, sizeof change);
    TRY(r->changes.failed || t->text.failed ? fail_memory() : MLSS_OK);
    split_block place = {.text = buf_view(&t->text), .placeless = true};
    t->text.size = 0;
    if (change.current_count > 0) {
        return place.text.size > 0 ? report_add_place(r, change.i, &place) : MLSS_OK;
    }
    mlss_change *added = BUF_ITEMS(mlss_change, &r->changes) + BUF_COUNT(mlss_change, &r->changes);
    added[-1].text = fixed;
    added[-1].text_size = fixed != NULL ? strlen(fixed) : 0;
    return MLSS_OK;
}

static uint32_t next_block(const teller *t) {
    const listing *now = t->trees->now;
    return t->next < entry_count(now) ? entry_at(now, t->next)->first_block : now->blocks;
}

static mlss_status tell_gone(teller *t, const entry *then, bool hidden) {
    const listing *l = t->trees->then;
    edit change = {.kind = hidden ? MLSS_KIND_UNPROVEN : MLSS_KIND_DELETED,
                   then->first_block,
                   (uint32_t)entry_blocks(l, then),
                   next_block(t),
                   0};
    return change.signed_count > 0 ? tell(t, l, then, change, -1, -1, hidden ? unreadable : NULL)
                                   : MLSS_OK;
}

/* Tells of the current entries before `end`, none of which was signed. */
static mlss_status tell_new(teller *t, uint32_t end) {
    const listing *l = t->trees->now;
    for (; t->next < end; t->next++) {
        const entry *e = entry_at(l, t->next);
        edit change = {
            .kind = MLSS_KIND_INSERTED, 0, 0, e->first_block, (uint32_t)entry_blocks(l, e)};
        bool has_bytes = is_file(e) && !e->unseen;
        if (change.current_count > 0) {
            buf_text(&t->text, e->unseen ? unreadable : has_bytes ? "" : kind_name(e));
            TRY(tell(t, l, e, change, has_bytes ? 0 : -1, has_bytes ? (int64_t)e->size : -1, NULL));
        }
    }
    return MLSS_OK;
}

static finding piece_finding(const teller *t, const entry *then, uint32_t piece) {
    const comparison *c = t->trees;
    return piece < entry_blocks(c->then, then) ? c->findings.found[then->first_block + piece]
                                               : FOUND_CHANGED;
}

static mlss_status tell_run(teller *t, const entry *then, const entry *now, uint32_t from,
                            uint32_t to) {
    const listing *l = t->trees->now;
    finding found = piece_finding(t, then, from);
    uint32_t had = (uint32_t)entry_blocks(t->trees->then, then);
    uint32_t has = (uint32_t)entry_blocks(l, now);
    edit change = {.kind = found == FOUND_CHANGED ? MLSS_KIND_MODIFIED : MLSS_KIND_UNPROVEN,
                   then->first_block + MIN(from, had),
                   MIN(to, had) - MIN(from, had),
                   now->first_block + MIN(from, has),
                   MIN(to, has) - MIN(from, has)};
    uint64_t start = MIN(from * l->piece_size, now->size);
    uint64_t end = MIN(to * l->piece_size, now->size);
    if (has > 1 && end > start) {
        buf_printf(clause(t), "bytes %" PRIu64 "-%" PRIu64, start, end - 1);
    }
    if (found == FOUND_UNREAD) {
        buf_text(clause(t), unreadable);
    } else if (found == FOUND_CHANGED && now->kind == KIND_LINK) {
        buf_text(clause(t), "the link has another target");
    } else if (found == FOUND_CHANGED && to >= has) {
        note_sizes(t, then, now);
    }
    return tell(t, l, now, change, is_file(now) ? (int64_t)start : -1,
                is_file(now) ? (int64_t)(end - start) : -1, "its end is cut off");
}

static mlss_status tell_pieces(teller *t, const entry *then, const entry *now) {
    uint64_t count = MAX(entry_blocks(t->trees->then, then), entry_blocks(t->trees->now, now));
    for (uint32_t from = 0, to = 0; from < count; from = to) {
        finding found = piece_finding(t, then, from);
        while (to < count && piece_finding(t, then, to) == found) {
            to++;
        }
        TRY(found != FOUND_PROVEN ? tell_run(t, then, now, from, to) : MLSS_OK);
    }
    return MLSS_OK;
}

static void note_mode(teller *t, const entry *then, const entry *now, size_t count) {
    const uint8_t *found = t->trees->findings.found + then->first_block;
    buf_text(&t->text,
             now->kind == KIND_EXECUTABLE ? "executable bit set" : "executable bit cleared");
    if (then->size != now->size) {
        note_sizes(t, then, now);
    } else if (memchr(found, FOUND_CHANGED, count) != NULL) {
        buf_text(clause(t), "content changed");
    } else if (memchr(found, FOUND_UNDECIDED, count) || memchr(found, FOUND_UNREAD, count)) {
        buf_text(clause(t), "content unproven");
    }
}

/* What concerns the entry itself covers all its blocks, and has no range of bytes. */
static mlss_status tell_whole(teller *t, const entry *then, const entry *now) {
    const listing *l = t->trees->now;
    edit change = {.kind = now->unseen ? MLSS_KIND_UNPROVEN : MLSS_KIND_MODIFIED,
                   then->first_block,
                   (uint32_t)entry_blocks(t->trees->then, then),
                   now->first_block,
                   (uint32_t)entry_blocks(l, now)};
    if (now->unseen) {
        buf_text(&t->text, unreadable);
    } else if (same_kind(then, now)) {
        note_mode(t, then, now, change.signed_count);
    } else {
        buf_printf(&t->text, "was a %s, is a %s", kind_name(then), kind_name(now));
    }
    return tell(t, l, now, change, -1, -1, NULL);
}

static mlss_status tell_pair(teller *t, const entry *then, const entry *now) {
    bool folders = is_folder(then) && is_folder(now) && !now->unseen;
    if (folders && (then->kind == KIND_FOLDER || piece_finding(t, then, 0) == FOUND_PROVEN)) {
        return MLSS_OK; /* any difference is in what they hold */
    }
    if (now->kind == KIND_FOLDER) {
        return tell_gone(t, then, folders);
    }
    if (then->kind == KIND_FOLDER && !now->unseen) {
        return tell_new(t, t->next + 1);
    }
    return now->unseen || then->kind != now->kind ? tell_whole(t, then, now)
                                                  : tell_pieces(t, then, now);
}

static mlss_status tell_all(teller *t) {
    const comparison *c = t->trees;
    for (uint32_t k = 0; k < entry_count(c->then); k++) {
        const entry *then = entry_at(c->then, k);
        uint32_t match = c->match[k];
        if (match >= OUT_OF_SIGHT) {
            TRY(tell_gone(t, then, match == OUT_OF_SIGHT));
            continue;
        }
        TRY(tell_new(t, match));
        TRY(tell_pair(t, then, entry_at(c->now, match)));
        t->next = match + 1;
    }
    TRY(tell_new(t, entry_count(c->now)));
    return buf_status(t->edits);
}

mlss_status describe_trees(const comparison *c, full_report *r, buf *edits) {
    teller t = {.trees = c, .report = r, .edits = edits};
    mlss_status status = tell_all(&t);
    buf_free(&t.text);
    return status;
}
