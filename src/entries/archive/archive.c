#include "entries/archive/archive.h"

#include "entries/archive/members.h"
#include "split/archive/archive.h"
#include "split/traits.h"
#include "unpack/tar.h"

/* The directory of a zip file is at its end, so one that cannot be read twice is held in memory. */
#define MAX_ZIP_IN_MEMORY ((uint64_t)1 << 30)

static mlss_status open_content(division *s, const outfile *copy) {
    span head;
    if (s->raw.unreadable.size > 0) {
        s->compressed = false;
        return fail(MLSS_E_FORMAT, "part of it is unreadable");
    }
    TRY(source_peek(&s->source, TAR_BLOCK_SIZE, &head));
    s->compressed = !tar_recognises(head) && compression_of(head) != COMPRESSION_NONE;
    return s->compressed ? division_unpack(s, copy) : MLSS_OK;
}

static bool is_zip(const division *s, span head) {
    return !tar_recognises(head) &&
           (span_starts(head, span_text("PK")) || trait_is(s->signed_traits, TRAIT_ARCHIVE, "zip"));
}

static mlss_status read_zip(members *all, division *s, const outfile *copy) {
    source *file = division_content(s);
    TRY(file->kind == SOURCE_STREAM ? source_load(file, MAX_ZIP_IN_MEMORY) : MLSS_OK);
    TRY(members_from_zip(all, s, file));
    scan_job job = division_job_on(s, &s->source, copy);
    if (s->compressed) {
        return division_finish_raw(s);
    }
    scan_result_free(&s->raw);
    return scan(&job, &s->raw);
}

static mlss_status read_archive(members *all, entries *e, division *s, const outfile *copy) {
    span head;
    TRY(s->verifying ? open_content(s, copy) : MLSS_OK);
    TRY(source_peek(division_content(s), TAR_BLOCK_SIZE, &head));
    bool zip = is_zip(s, head);
    if (!zip && !tar_recognises(head) && (head.size == 0 || head.data[0] != 0)) {
        return fail(MLSS_E_FORMAT, "it does not start as a tar or zip file does");
    }
    TRY(zip ? read_zip(all, s, copy) : members_from_tar(all, s, copy));
    TRY(s->raw.unreadable.size == 0 ? MLSS_OK : fail(MLSS_E_FORMAT, "part of it is unreadable"));
    e->listing.piece_size = s->spec->size;
    TRY(members_list(all, &e->listing, &s->blocks.digests));
    TRY(listing_write(&e->listing, &e->list));
    traits_add(&s->blocks.traits, TRAIT_ARCHIVE, zip ? "zip" : "tar");
    if (all->irregular != NULL) {
        traits_add(&s->blocks.traits, TRAIT_IRREGULAR, all->irregular);
    }
    return division_add_compression(s);
}

mlss_status entries_from_archive(entries *e, division *s, const outfile *copy) {
    members all = {.hasher = s->hasher, .piece_size = s->spec->size};
    mlss_status status = read_archive(&all, e, s, copy);
    members_free(&all);
    return status;
}

void archive_conclude(const entries *e, const division *s, bool has_members, full_report *r) {
    mlss_verdict verdict = r->public.verdict;
    entries_conclude(e, s, r);
    mlss_files *files = &r->files;
    if (verdict == MLSS_VERDICT_INTACT) {
        files->current = files->signed_count;
    } else if (!has_members) {
        files->unproven = files->signed_count;
    }
    buf reason = {0};
    if (verdict == MLSS_VERDICT_REFORMATTED) {
        files->differences = 0;
    } else if (verdict != MLSS_VERDICT_INTACT &&
               traits_object(s->spec->splitter, s->signed_traits, buf_view(&s->blocks.traits),
                             verdict, &reason)) {
        files->differences |= MLSS_FILES_OTHER;
        if (has_members && report_count(r) > 0) { /* else the verdict came with the reason */
            report_remark(r, buf_cstring(&reason));
        }
    }
    buf_free(&reason);
}
