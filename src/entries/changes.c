/* The report on a tree: each entry by its path, and each run of a large file's pieces. */
#include "entries/compare.h"

#include "entries/attributes.h"
#include "entries/names.h"

#include <inttypes.h>
#include <stdlib.h>

static const char unreadable[] = "could not be read";

/* What a signed entry has taken to another path, proven and under the same relative names. */
typedef struct cargo {
    uint32_t files, blocks;
    bool partial; /* that is not all that it held, or not all that it holds */
} cargo;

typedef struct teller {
    const comparison *trees;
    full_report *report;
    buf *edits;
    uint32_t next; /* the first current entry that has not been told of */
    cargo *cargo;  /* for each signed entry */
    buf text, path;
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

static uint32_t signed_index(const teller *t, const entry *then) {
    return (uint32_t)(then - entry_at(t->trees->then, ROOT));
}

static bool has_moved(const teller *t, const entry *then) {
    uint32_t k = signed_index(t, then);
    return is_present(t->trees->partner[k]) && t->trees->partner[k] != t->trees->match[k];
}

/* Whether it has only gone along with its folder. */
static bool is_carried(const teller *t, const entry *then) {
    const comparison *c = t->trees;
    if (!has_moved(t, then)) {
        return false;
    }
    const entry *now = entry_at(c->now, c->partner[signed_index(t, then)]);
    return c->partner[then->parent] == now->parent &&
           strcmp(entry_name(c->then, then), entry_name(c->now, now)) == 0;
}

static uint32_t compare_attributes(const teller *t, const entry *then, const entry *now,
                                   buf *text) {
    return attributes_compare(t->trees->then, then, t->trees->now, now, text);
}

static mlss_status note_spelling(teller *t, const entry *then, const entry *now, span label) {
    const char *how = NULL;
    TRY(names_differ_in(buf_view(&t->path), label, &how));
    if (how == NULL && t->trees->partner[then->parent] == now->parent) {
        TRY(names_differ_in(span_text(entry_name(t->trees->then, then)),
                            span_text(entry_name(t->trees->now, now)), &how));
    }
    if (how != NULL) {
        buf_printf(clause(t), "the names differ only in %s", how);
    }
    return MLSS_OK;
}

/* Adds a change, which has both names if they differ. Either entry may be NULL. */
static mlss_status add_change(teller *t, const entry *then, const entry *now, const edit *change,
                              int64_t offset, int64_t length) {
    full_report *r = t->report;
    size_t label_start = r->labels.size;
    entry_path(now != NULL ? t->trees->now : t->trees->then, now != NULL ? now : then, &r->labels);
    buf_text(&r->labels, r->labels.size == label_start ? "." : "");
    if (then != NULL && now != NULL && has_moved(t, then)) {
        t->path.size = 0;
        entry_path(t->trees->then, then, &t->path);
        TRY(t->path.failed || r->labels.failed ? fail_memory() : MLSS_OK);
        TRY(note_spelling(t, then, now, span_of(r->labels.data + label_start, now->path_size)));
        report_extend(r, report_count(r), EXTRA_SIGNED_LABEL, buf_view(&t->path));
    }
    report_add(r, change, offset, length, label_start);
    return r->changes.failed || t->text.failed ? fail_memory() : MLSS_OK;
}

/* Adds a change with the clauses so far as its text. A text is kept with the change's first
 * current block. Where it has none, the text is `fixed`, or NULL. */
static mlss_status tell(teller *t, const entry *then, const entry *now, edit change, int64_t offset,
                        int64_t length, const char *fixed) {
    full_report *r = t->report;
    buf_add(t->edits, &change, sizeof change);
    TRY(add_change(t, then, now, &change, offset, length));
    split_block place = {.text = buf_view(&t->text), .placeless = true};
    t->text.size = 0;
    if (change.current_count > 0) {
        return place.text.size > 0 ? report_add_place(r, change.i, &place) : MLSS_OK;
    }
    report_last(r)->text = fixed;
    report_last(r)->text_size = fixed != NULL ? strlen(fixed) : 0;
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
    if (change.signed_count == 0) {
        return MLSS_OK;
    }
    t->report->files.differences |= MLSS_FILES_OTHER;
    return tell(t, then, NULL, change, -1, -1, hidden ? unreadable : NULL);
}

static mlss_status tell_new(teller *t, const entry *e) {
    edit change = {
        .kind = MLSS_KIND_INSERTED, 0, 0, e->first_block, (uint32_t)entry_blocks(t->trees->now, e)};
    if (change.current_count == 0) {
        return MLSS_OK;
    }
    bool has_bytes = is_file(e) && !e->unseen;
    t->report->files.differences |= MLSS_FILES_ADDED;
    buf_text(&t->text, e->unseen ? unreadable : has_bytes ? "" : kind_name(e));
    return tell(t, NULL, e, change, has_bytes ? 0 : -1, has_bytes ? (int64_t)e->size : -1, NULL);
}

/* The gravest finding on the content of an entry that has blocks. */
static finding content_finding(const teller *t, const entry *then) {
    const comparison *c = t->trees;
    uint32_t i = c->partner[signed_index(t, then)];
    finding least = FOUND_PROVEN;
    for (uint64_t piece = 0; piece < entry_blocks(c->then, then); piece++) {
        least = MIN(least, (finding)c->findings.found[then->first_block + piece]);
    }
    const entry *now = is_present(i) ? entry_at(c->now, i) : NULL;
    return now != NULL && !now->unseen && now->size != then->size ? FOUND_CHANGED : least;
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
    if (found == FOUND_PROVEN) {
        change.kind = MLSS_KIND_MOVED;
        buf_add(t->edits, &change, has_moved(t, then) ? sizeof change : 0);
        return MLSS_OK;
    }
    t->report->files.differences |= MLSS_FILES_OTHER;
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
    return tell(t, then, now, change, is_file(now) ? (int64_t)start : -1,
                is_file(now) ? (int64_t)(end - start) : -1, "its end is cut off");
}

static mlss_status tell_pieces(teller *t, const entry *then, const entry *now) {
    uint64_t count = MAX(entry_blocks(t->trees->then, then), entry_blocks(t->trees->now, now));
    for (uint32_t from = 0, to = 0; from < count; from = to) {
        finding found = piece_finding(t, then, from);
        while (to < count && piece_finding(t, then, to) == found) {
            to++;
        }
        TRY(tell_run(t, then, now, from, to));
    }
    return MLSS_OK;
}

static void note_mode(teller *t, const entry *then, const entry *now) {
    finding found = content_finding(t, then);
    if (compare_attributes(t, then, now, &t->text) == 0) {
        buf_text(&t->text,
                 now->kind == KIND_EXECUTABLE ? "executable bit set" : "executable bit cleared");
    }
    if (then->size != now->size) {
        note_sizes(t, then, now);
    } else if (found == FOUND_CHANGED) {
        buf_text(clause(t), "content changed");
    } else if (found != FOUND_PROVEN) {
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
    bool only_mode = same_kind(then, now) && !now->unseen && !has_moved(t, then) &&
                     content_finding(t, then) == FOUND_PROVEN &&
                     !(compare_attributes(t, then, now, NULL) & MLSS_FILES_OTHER);
    t->report->files.differences |= only_mode ? MLSS_FILES_MODES : MLSS_FILES_OTHER;
    if (now->unseen) {
        buf_text(&t->text, unreadable);
    } else if (same_kind(then, now)) {
        note_mode(t, then, now);
    } else {
        buf_printf(&t->text, "was a %s, is a %s", kind_name(then), kind_name(now));
    }
    return tell(t, then, now, change, -1, -1, NULL);
}

/* The note of a move is its own, as a folder may start with the same block as a change in it. */
static mlss_status tell_move(teller *t, const entry *then, const entry *now) {
    const comparison *c = t->trees;
    const cargo *load = &t->cargo[signed_index(t, then)];
    uint32_t count = load->partial ? 0 : load->blocks;
    edit change = {.kind = MLSS_KIND_MOVED, then->first_block, count, now->first_block, count};
    if (then->kind == KIND_FOLDER) {
        change.j = entry_at(c->then, then->first_child)->first_block;
        change.i = entry_at(c->now, now->first_child)->first_block;
        buf_text(&t->text, "folder with ");
        buf_grouped(&t->text, load->files);
        buf_printf(&t->text, " unchanged file%s", load->files == 1 ? "" : "s");
    } else if (!is_file(then)) {
        buf_text(&t->text, kind_name(then));
    }
    TRY(add_change(t, then, now, &change, is_file(now) ? 0 : -1,
                   is_file(now) ? (int64_t)now->size : -1));
    if (t->text.size > 0) {
        report_extend(t->report, report_count(t->report) - 1, EXTRA_NOTE, buf_view(&t->text));
    }
    t->text.size = 0;
    t->report->files.differences |= MLSS_FILES_OTHER;
    return MLSS_OK;
}

/* A folder's attributes are in no block. */
static mlss_status tell_folder(teller *t, const entry *then, const entry *now) {
    uint32_t differences = compare_attributes(t, then, now, &t->text);
    if (differences == 0) {
        return MLSS_OK;
    }
    edit change = {.kind = MLSS_KIND_MODIFIED, then->first_block, 0, now->first_block, 0};
    buf_add(t->edits, &change, sizeof change);
    TRY(add_change(t, then, now, &change, -1, -1));
    report_extend(t->report, report_count(t->report) - 1, EXTRA_NOTE, buf_view(&t->text));
    t->text.size = 0;
    t->report->files.differences |= differences;
    return MLSS_OK;
}

static mlss_status tell_if_moved(teller *t, const entry *then, const entry *now) {
    bool proven = t->cargo[signed_index(t, then)].blocks > 0;
    return proven && !is_carried(t, then) ? tell_move(t, then, now) : MLSS_OK;
}

static mlss_status tell_pair(teller *t, const entry *then, const entry *now) {
    bool folders = is_folder(then) && is_folder(now) && !now->unseen;
    TRY(folders ? tell_folder(t, then, now) : MLSS_OK);
    if (folders && then->kind == KIND_FOLDER) {
        return MLSS_OK; /* any difference is in what they hold */
    }
    TRY(tell_if_moved(t, then, now));
    if (folders && piece_finding(t, then, 0) == FOUND_PROVEN) {
        return tell_run(t, then, now, 0, 1);
    }
    if (now->kind == KIND_FOLDER) {
        return tell_gone(t, then, folders);
    }
    if (then->kind == KIND_FOLDER && !now->unseen) {
        return tell_new(t, now);
    }
    bool is_alike = then->kind == now->kind && (folders || !compare_attributes(t, then, now, NULL));
    return now->unseen || !is_alike ? tell_whole(t, then, now) : tell_pieces(t, then, now);
}

/* Tells of the current entries before `end`. A folder's move comes just before its entries. */
static mlss_status tell_current(teller *t, uint32_t end) {
    const comparison *c = t->trees;
    for (; t->next < end; t->next++) {
        const entry *now = entry_at(c->now, t->next), *folder = entry_at(c->now, now->parent);
        uint32_t k = c->origin[t->next], above = c->origin[now->parent];
        if (t->next == folder->first_child && above != MISSING &&
            entry_at(c->then, above)->kind == KIND_FOLDER) {
            TRY(tell_if_moved(t, entry_at(c->then, above), folder));
        }
        TRY(k != MISSING ? tell_pair(t, entry_at(c->then, k), now) : tell_new(t, now));
    }
    return MLSS_OK;
}

/* Counts a signed entry among the report's files, and in the cargo of its folder. */
static void weigh(teller *t, uint32_t k) {
    const comparison *c = t->trees;
    const entry *then = entry_at(c->then, k);
    const entry *now = is_present(c->partner[k]) ? entry_at(c->now, c->partner[k]) : NULL;
    cargo *load = &t->cargo[k], *above = &t->cargo[then->parent];
    finding found = then->kind == KIND_FOLDER ? FOUND_CHANGED : content_finding(t, then);
    bool alike = now != NULL && now->kind == then->kind &&
                 (is_folder(then) || compare_attributes(t, then, now, NULL) == 0);
    if (alike && found == FOUND_PROVEN && has_moved(t, then)) {
        *load = (cargo){!is_folder(then), (uint32_t)entry_blocks(c->then, then), false};
    }
    if (!is_folder(then)) {
        mlss_files *files = &t->report->files;
        files->moved += load->files;
        files->proven += alike && found == FOUND_PROVEN && !has_moved(t, then);
        files->unproven += found == FOUND_UNREAD || found == FOUND_UNDECIDED;
    }
    load->partial |= load->blocks == 0 || !alike || now->child_count != then->child_count;
    bool carried = is_carried(t, then);
    above->files += carried ? load->files : 0;
    above->blocks += carried ? load->blocks : 0;
    above->partial |= !carried || load->partial;
}

static mlss_status tell_all(teller *t) {
    const comparison *c = t->trees;
    for (uint32_t k = entry_count(c->then) - 1; k > ROOT; k--) {
        weigh(t, k);
    }
    TRY(tell_folder(t, entry_at(c->then, ROOT), entry_at(c->now, ROOT)));
    for (uint32_t k = ROOT + 1; k < entry_count(c->then); k++) {
        uint32_t i = c->partner[k];
        if (!is_present(i)) {
            TRY(tell_gone(t, entry_at(c->then, k), i == OUT_OF_SIGHT));
        } else if (i == c->match[k]) {
            TRY(tell_current(t, i + 1));
        }
    }
    TRY(tell_current(t, entry_count(c->now)));
    return buf_status(t->edits);
}

mlss_status describe_trees(const comparison *c, full_report *r, buf *edits) {
    teller t = {.trees = c,
                .report = r,
                .edits = edits,
                .next = ROOT + 1,
                .cargo = array_new(entry_count(c->then), sizeof(cargo))};
    mlss_status status = t.cargo != NULL ? tell_all(&t) : fail_memory();
    free(t.cargo);
    buf_free(&t.text);
    buf_free(&t.path);
    return status;
}
