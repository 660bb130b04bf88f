/* mlss_repair: authenticate, guess in one way after another, and say what is left. */
#include "repair/repair.h"

#include "input/companions.h"
#include "recovery/plan.h"
#include "repair/mix.h"
#include "scheme/authenticate.h"

#include <stdlib.h>

#define MOST_MIXED ((uint64_t)1 << 28) /* bytes of a copy, unless it is parsed in memory anyway */

/* ---- What can be repaired ---- */

static mlss_status check_folder(repairer *r) {
#if !MLSS_MINIMAL
    TRY(entries_open(&r->entries, &r->claims.payload, r->claims.matrix));
    r->tree = &r->entries.then;
    r->length = 0;
    for (uint32_t k = 0; k < entry_count(&r->tree->listing); k++) {
        const entry *e = entry_at(&r->tree->listing, k);
        if (e->kind == KIND_CHARACTER_DEVICE || e->kind == KIND_BLOCK_DEVICE) {
            return fail(MLSS_E_USAGE,
                        "the folder cannot be rebuilt: %s in it is a device, whose "
                        "number is not signed",
                        entry_name(&r->tree->listing, e));
        }
        r->length += e->size;
    }
#endif
    (void)r;
    return MLSS_OK;
}

/* A log beside the output would change what SQLite reads in it. */
static mlss_status check_logs(const repairer *r, buf *name) {
    static const char *const suffixes[] = {"-wal", "-journal"};
    const payload *p = &r->claims.payload;
    if (p->companions.size > 0) {
        return fail(MLSS_E_USAGE, "a database that was signed with its -wal or -journal file "
                                  "cannot be repaired, as that file is part of what was signed");
    }
    bool is_database = r->claims.spec.splitter->companions[0] != NULL ||
                       traits_get(p->traits, TRAIT_LOGS).size > 0;
    for (size_t k = 0; is_database && k < COUNT_OF(suffixes); k++) {
        struct stat st;
        name->size = 0;
        buf_printf(name, "%s%s", r->output, suffixes[k]);
        if (lstat(buf_cstring(name), &st) == 0) {
            return fail(MLSS_E_IO,
                        "%s exists, and would change the repaired database; choose another name",
                        buf_cstring(name));
        }
    }
    return buf_status(name);
}

static mlss_status open_signature(repairer *r) {
    key_identity signer;
    buf name = {0};
    TRY(envelope_open(buf_view(&r->signature->file), &r->envelope));
    mlss_status status = authenticate(r->keys, r->key_count, &r->envelope, &signer, &name);
    buf_free(&name);
    TRY(status);
    TRY(claims_open(&r->envelope, &r->claims));
    TRY(modes_open(&r->modes, &r->claims, &r->envelope));
    TRY(check_signer(&r->claims.payload, &signer));
    if (r->modes.mode.hidden > 0) {
        return fail(MLSS_E_USAGE,
                    "a redacted copy cannot be repaired, since it can never be intact; "
                    "repair the original with its own signature, and redact that");
    }
    if (r->claims.spec.splitter == &blocks_splitter) {
        return fail(MLSS_E_USAGE,
                    "the signature is of a list of blocks, and no file can be made of that");
    }
    r->length = r->claims.payload.length;
    TRY(r->claims.spec.splitter == &tree_splitter ? check_folder(r) : MLSS_OK);
    status = check_logs(r, &name);
    buf_free(&name);
    return status;
}

/* ---- Whole copies, and mixes of two ---- */

/* Step 2 of MLSS-Verify alone, which is quick enough to try on thousands of guesses. */
static mlss_status has_signed_whole(repairer *r, const mlss_input *input, bool *right) {
    full_report *report = calloc(1, sizeof *report);
    message m = {.claims = &r->claims, .report = report, .mode = &r->modes.mode, .work = &r->work};
    mlss_status status = report != NULL ? message_open(&m, input) : fail_memory();
    status = status == MLSS_OK ? m.kind->hash_whole(&m) : status;
    status = status == MLSS_OK ? m.kind->is_intact(&m, right) : status;
    message_close(&m);
    mlss_report_free((mlss_report *)report);
    return status;
}

static mlss_status deliver_flat(repairer *r, const flat *from) {
    outfile draft = {0};
    flat_reader reader = {.flat = from};
    work_begin(&r->work, from->size);
    mlss_status status = draft_open(r, &draft, from->size);
    status =
        status == MLSS_OK ? draft_copy(r, &reader, (byte_range){0, from->size}, &draft, 0) : status;
    status = status == MLSS_OK ? deliver(r, &draft) : status;
    flat_reader_close(&reader);
    outfile_close(&draft);
    return status;
}

static mlss_status try_bytes(void *arg, span bytes, bool *right) {
    repairer *r = arg;
    TRY(has_signed_whole(
        r, &(mlss_input){.kind = INPUT_BUFFER, .data = bytes.data, .count = bytes.size}, right));
    flat from =
        flat_of_source(&(source){SOURCE_MEMORY, .size = bytes.size, .memory = bytes}, false);
    return *right ? deliver_flat(r, &from) : MLSS_OK;
}

static mlss_status try_whole_copies(repairer *r) {
    TRY(r->length == 0 ? deliver_flat(r, &(flat){0}) : MLSS_OK);
    for (const copy *c = r->copies; c < r->copies + r->copy_count && r->tree == NULL && !r->done;
         c++) {
        bool right = false;
        if (r->length != NO_LENGTH && c->flat.size != r->length) {
            continue;
        }
        if (c->source.kind == SOURCE_MEMORY) {
            TRY(try_bytes(r, c->source.memory, &right));
        } else {
            TRY(has_signed_whole(r, c->input, &right));
            TRY(right ? deliver_flat(r, &c->flat) : MLSS_OK);
        }
    }
    return MLSS_OK;
}

static bool can_mix(const repairer *r, const copy *c) {
    bool parsed = r->claims.spec.splitter->parse != NULL && r->claims.spec.splitter->start == NULL;
    return !c->respelled && c->flat.size <= (parsed ? MAX_DOCUMENT_SIZE : MOST_MIXED);
}

/* A mix of folders could be judged only by building it, so those need the finder. */
static mlss_status try_mixes(repairer *r, buf bytes[2]) {
    const copy *end = r->copies + r->copy_count;
    for (const copy *a = r->copies; a < end; a++) {
        for (const copy *b = a + 1; b < end && !r->done; b++) {
            finder *f = r->finder.image.open ? &r->finder : NULL;
            if (can_mix(r, a) && can_mix(r, b) && (f != NULL || r->tree == NULL)) {
                TRY(flat_load(&a->flat, &bytes[0]));
                TRY(flat_load(&b->flat, &bytes[1]));
                TRY(mix(&(mix_job){{buf_view(&bytes[0]), buf_view(&bytes[1])},
                                   &r->work,
                                   f,
                                   r->length,
                                   try_bytes,
                                   r}));
                TRY(slices_finish(r));
            }
        }
    }
    return MLSS_OK;
}

static mlss_status try_copies(repairer *r) {
    TRY(r->done ? MLSS_OK : try_whole_copies(r));
    TRY(r->done || r->uses_recovery ? MLSS_OK : slices_from_signature(r));
    TRY(r->done ? MLSS_OK : repair_by_blocks(r));
    buf bytes[2] = {{0}};
    mlss_status status = try_mixes(r, bytes);
    buf_free(&bytes[0]);
    buf_free(&bytes[1]);
    return status;
}

/* ---- What is left ---- */

static mlss_status settle_shortfall(repairer *r) {
    shortfall *s = &r->shortfall;
    finder *f = &r->finder;
    if (f->image.open && !(s->exact && s->gaps.size > 0)) {
        outfile_close(&s->partial);
        *s = (shortfall){.partial = f->image, .total = r->length, .gaps = s->gaps};
        f->image = (outfile){0};
        s->gaps.size = 0;
        finder_gaps(f, &s->gaps);
    } else if (s->gaps.size == 0) {
        s->unit = NULL;
        s->total = r->length != NO_LENGTH ? r->length : 0;
        ranges_add(&s->gaps, 0, s->total);
    }
    return buf_status(&s->gaps);
}

static mlss_status tell_folder_gaps(const repairer *r, buf *path) {
#if !MLSS_MINIMAL
    const listing *l = &r->tree->listing;
    const byte_range *gap = BUF_ITEMS(byte_range, &r->shortfall.gaps);
    const byte_range *last = gap + BUF_COUNT(byte_range, &r->shortfall.gaps);
    uint64_t start = 0;
    for (uint32_t k = 0; k < entry_count(l); start += entry_at(l, k++)->size) {
        uint64_t end = start + entry_at(l, k)->size;
        while (gap < last && gap->end <= start) {
            gap++;
        }
        for (const byte_range *g = gap; g < last && g->start < end && start < end; g++) {
            path->size = 0;
            entry_path(l, entry_at(l, k), path);
            const char *name = buf_cstring(path);
            TRY(buf_status(path));
            r->options.missing(r->options.progress_arg, name, "byte", MAX(g->start, start) - start,
                               MIN(g->end, end) - start - 1);
        }
    }
#endif
    (void)r, (void)path;
    return MLSS_OK;
}

static mlss_status tell_gaps(const repairer *r) {
    const shortfall *s = &r->shortfall;
    for (size_t k = 0; r->tree == NULL && k < BUF_COUNT(byte_range, &s->gaps); k++) {
        byte_range gap = BUF_ITEMS(byte_range, &s->gaps)[k];
        bool bytes = s->unit == NULL;
        r->options.missing(r->options.progress_arg, NULL, bytes ? "byte" : s->unit,
                           gap.start + !bytes, gap.end - bytes);
    }
    buf path = {0};
    mlss_status status = r->tree != NULL ? tell_folder_gaps(r, &path) : MLSS_OK;
    buf_free(&path);
    return status;
}

static uint64_t recovery_short(const repairer *r) {
    if (!r->uses_recovery || r->finder.missing == 0) {
        return 0;
    }
    slicing s = r->finder.table.slicing;
    uint64_t sound = recovery_size(s, r->cells);
    return MAX(recovery_size_to_restore(s, r->finder.missing + r->restored), sound + sound / 4) -
           sound;
}

static mlss_status conclude(repairer *r, mlss_repair_result *result) {
    shortfall *s = &r->shortfall;
    TRY(settle_shortfall(r));
    for (size_t k = 0; k < BUF_COUNT(byte_range, &s->gaps); k++) {
        result->missing +=
            BUF_ITEMS(byte_range, &s->gaps)[k].end - BUF_ITEMS(byte_range, &s->gaps)[k].start;
    }
    result->unit = s->unit != NULL ? s->unit : "byte";
    result->total = s->total;
    result->recovery_short = recovery_short(r);
    result->written =
        (r->options.flags & MLSS_REPAIR_PARTIAL) && s->partial.open && result->missing < s->total;
    result->proven = result->written && s->proven;
    for (size_t k = 0; result->proven && k < r->copy_count; k++) {
        TRY(source_check_unchanged(&r->copies[k].source));
    }
    TRY(r->options.missing != NULL ? tell_gaps(r) : MLSS_OK);
    TRY(result->written ? deliver_partial(r, &s->partial, &s->gaps) : MLSS_OK);
    return fail(MLSS_CHANGED, "some of the signed data is still missing");
}

/* ---- All of it ---- */

static mlss_status repair(repairer *r, mlss_input *const *sources, size_t count,
                          mlss_repair_result *result) {
    struct stat st;
    TRY(open_signature(r));
    if (lstat(r->output, &st) == 0) {
        return fail(MLSS_E_IO,
                    "%s exists and will not be overwritten; remove it or choose another name",
                    r->output);
    }
    TRY(copies_open(r, sources, count));
    TRY(r->options.recovery_path != NULL ? slices_from_recovery(r) : MLSS_OK);
    TRY(try_copies(r));

    /* Recovery data that is wrong or nearly gone must not cost what the copies alone can do. */
    bool table_lost = r->finder.image.open &&
                      memchr(r->finder.table.lost, 1, slice_count(r->finder.table.slicing)) != NULL;
    if (!r->done && r->uses_recovery && r->claims.payload.slices.size > 0 &&
        (table_lost || !r->finder.image.open)) {
        finder_close(&r->finder);
        r->uses_recovery = false;
        r->cells = 0;
        TRY(try_copies(r));
    }
    return r->done ? MLSS_OK : conclude(r, result);
}

static mlss_status read_options(repairer *r, const mlss_repair_options *options, const char *path,
                                buf *output) {
    TRY(options_copy(options, &r->options, sizeof r->options));
    if (r->options.flags & ~MLSS_REPAIR_PARTIAL) {
        return fail(MLSS_E_UNSUPPORTED, "a flag needs a newer libmlss than " MLSS_VERSION);
    }
    work_init(&r->work, r->options.threads, r->options.progress, r->options.progress_arg);
    buf_text(output, path);
    while (output->size > 1 && output->data[output->size - 1] == '/') {
        output->size--;
    }
    r->output = buf_cstring(output);
    return buf_status(output);
}

mlss_status mlss_repair(const mlss_key *const *keys, size_t key_count,
                        const mlss_signature *signature, mlss_input *const *sources,
                        size_t source_count, const mlss_repair_options *options,
                        const char *output_path, mlss_repair_result *result) {
    repairer r = {.keys = keys, .key_count = key_count, .signature = signature};
    mlss_repair_result own = {0};
    buf output = {0};
    mlss_status status = result == NULL || result->size >= sizeof own
                             ? read_options(&r, options, output_path, &output)
                             : fail(MLSS_E_USAGE, "the result's size is not set");
    status = status == MLSS_OK ? repair(&r, sources, source_count, &own) : status;
    if (result != NULL && result->size >= sizeof own) {
        size_t size = result->size;
        memset(result, 0, size);
        *result = status == MLSS_CHANGED ? own : *result;
        result->size = size;
    }
    outfile_close(&r.shortfall.partial);
    buf_free(&r.shortfall.gaps);
    finder_close(&r.finder);
    recovery_close(&r.recovery);
    source_close(&r.recovery_source);
    copies_close(&r);
#if !MLSS_MINIMAL
    entries_close(&r.entries);
#endif
    modes_close(&r.modes);
    claims_close(&r.claims);
    envelope_close(&r.envelope);
    buf_free(&output);
    return status;
}
