#include "entries/entries.h"

#include "entries/compare.h"
#include "entries/exclude.h"

void entries_close(entries *e) {
    listing_free(&e->listing);
    listing_free(&e->then.listing);
    buf_free(&e->excludes);
    buf_free(&e->list);
    buf_free(&e->section);
}

mlss_status entries_sign(entries *e, payload *p) {
    TRY(section_write(buf_view(&e->excludes), buf_view(&e->list), &e->section));
    p->tree = buf_view(&e->section);
    return MLSS_OK;
}

mlss_status entries_add_groups(entries *e, const division *d, payload *p) {
    TRY(groups_write(&e->listing, d->hasher, block_digests(&d->blocks), &e->section));
    p->tree = buf_view(&e->section);
    return MLSS_OK;
}

mlss_status entries_open(entries *e, const payload *p, const mlss_cff *matrix) {
    TRY(section_read(p, matrix, &e->then));
    e->follows_links = (p->flags & MLSS_SIGN_FOLLOW_LINKS) != 0;
    buf_span(&e->excludes, e->then.excludes);
    return buf_status(&e->excludes);
}

uint32_t entries_count_unread(const entries *e, const division *d) {
    const listing *l = &e->listing;
    const digest *blocks = block_digests(&d->blocks);
    uint32_t count = 0;
    for (uint32_t k = 0; k < entry_count(l); k++) {
        const entry *one = entry_at(l, k);
        bool unread = false;
        for (uint64_t piece = entry_blocks(l, one); piece-- > 0;) {
            unread |= is_unread(&blocks[one->first_block + piece]);
        }
        count += unread;
    }
    return count;
}

bool entries_match(const entries *e, const division *d) {
    return d->unread_entries == 0 &&
           span_equal(buf_view(&e->list), buf_view(&e->then.listing.names));
}

mlss_status entries_locate(const entries *e, const division *d, const payload *p,
                           const mlss_cff *matrix, full_report *r, buf *edits) {
    comparison c = {
        .then = &e->then.listing, .now = &e->listing, .current = block_digests(&d->blocks)};
    mlss_status status = compare_trees(&c, d, e->then.groups, p, matrix);
    if (status == MLSS_OK) {
        status = describe_trees(&c, r, edits);
    }
    comparison_free(&c);
    return status;
}

static void note_count(buf *text, uint32_t count, const char *one, const char *many) {
    if (count > 0) {
        note(text, "");
        buf_grouped(text, count);
        buf_printf(text, " %s, and %s content is not signed", count == 1 ? one : many,
                   count == 1 ? "its" : "their");
    }
}

static void note_links(const entries *e, buf *text) {
    if (e->follows_links) {
        note_count(text, listing_count_links(&e->listing), "link leads nowhere or in a loop",
                   "links lead nowhere or in a loop");
        return;
    }
    note_count(text, e->links.outward, "link leads out of the folder",
               "links lead out of the folder");
    note_count(text, e->links.to_excluded, "link leads to what is excluded",
               "links lead to what is excluded");
}

void entries_notice(const entries *e, buf *notice) {
    const listing *l = &e->listing;
    bool only_folders = true, has_git = false;
    for (uint32_t k = ROOT + 1; k < entry_count(l); k++) {
        const entry *one = entry_at(l, k);
        only_folders &= is_folder(one);
        has_git |= is_folder(one) && strcmp(entry_name(l, one), ".git") == 0;
    }
    if (only_folders) {
        note(notice, "warning: no file is signed, as the folder has none");
        buf_text(notice, e->excludes.size > 0 ? " that is not excluded" : "");
    }
    note_links(e, notice);
    if (!e->follows_links && e->links.outward + e->links.to_excluded > 0) {
        buf_text(notice, " (--follow-links signs it)");
    }
    if (has_git) {
        note(notice, "a .git folder is signed too, and git changes it as it works "
                     "(--exclude .git leaves it out)");
    }
}

static void count_files(const entries *e, const division *d, full_report *r) {
    mlss_files *files = &r->files;
    r->public.files = files;
    r->info->files = files->signed_count = listing_count_files(&e->then.listing);
    files->current = listing_count_files(&e->listing);
    if (r->public.verdict == MLSS_VERDICT_INTACT) {
        files->proven = files->signed_count;
    } else if (files->differences == 0 || d->unread_entries > 0) {
        files->differences |= MLSS_FILES_OTHER;
    }
}

void entries_conclude(const entries *e, const division *d, full_report *r) {
    count_files(e, d, r);
    if (d->unread_entries > 0) {
        report_remark(r, "");
        buf_grouped(&r->detail, d->unread_entries);
        buf_printf(&r->detail, " %s could not be read",
                   d->unread_entries == 1 ? "entry" : "entries");
    }
    note_links(e, &r->detail);
    if (e->excludes.size > 0) {
        report_remark(r, "the signer excluded ");
        excludes_describe(buf_view(&e->excludes), &r->detail);
    }
}
