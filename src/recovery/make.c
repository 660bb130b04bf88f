#include "recovery/make.h"

#include "recovery/encode.h"
#include "recovery/plan.h"

#include <inttypes.h>
#include <stdio.h>

#define MILLION 1000000
#define ROOMY_SIGNATURE 32768 /* the table of slices takes at most an eighth of that */
#define SECRET_MODE 0600

static mlss_status check_options(const mlss_sign_options *o, const mlss_input *input) {
    if (o->recovery_path == NULL || (o->recovery_size == 0) == (o->recovery_share == 0)) {
        return fail(MLSS_E_USAGE, "recovery data needs a path, and either a size or a share");
    }
    if (o->recovery_share > 10 * MILLION) {
        return fail(MLSS_E_LIMIT, "the limit for recovery data is 1000%% of the input");
    }
    if (o->flags & MLSS_SIGN_REDACTABLE) {
        return fail(MLSS_E_USAGE, "a redactable signature can have no recovery data, which would "
                                  "give hidden content away");
    }
    if (input_is_divided(input)) {
        return fail(MLSS_E_USAGE,
                    "recovery data is made of a file or a folder, not of digests or blocks");
    }
    struct stat st;
    bool is_free = stat(o->recovery_path, &st) != 0;
    TRY(!is_free && S_ISREG(st.st_mode) ? file_has_mark(o->recovery_path, RECOVERY_MARK, &is_free)
                                        : MLSS_OK);
    if (!is_free) {
        return fail(MLSS_E_IO,
                    "%s exists and is not recovery data; remove it or choose another name",
                    o->recovery_path);
    }
    return MLSS_OK;
}

static ptrdiff_t read_and_keep(void *arg, void *buffer, size_t capacity) {
    recovery_maker *k = arg;
    size_t got = 0;
    if (source_read_next(&k->pipe, buffer, capacity, &got) != MLSS_OK ||
        outfile_write(&k->spool, k->spooled, span_of(buffer, got)) != MLSS_OK) {
        (void)snprintf(k->tee_failure, sizeof k->tee_failure, "%s", mlss_last_error());
        return -1;
    }
    k->spooled += got;
    return (ptrdiff_t)got;
}

/* The size of a slice depends on the length, so a pipe must end before the first can be cut. */
mlss_status recovery_divide(recovery_maker *k, message *m, const mlss_input *input) {
    const mlss_sign_options *o = m->options;
    if (o->recovery_path == NULL && o->recovery_size == 0 && o->recovery_share == 0) {
        return message_divide(m, input);
    }
    TRY(check_options(o, input));
    TRY(outfile_open(&k->out, o->recovery_path, SECRET_MODE, true));
    TRY(input_is_directory(input) ? MLSS_OK : source_open(&k->pipe, input));
    if (k->pipe.kind != SOURCE_STREAM) {
        source_close(&k->pipe);
        return message_divide(m, input);
    }
    TRY(outfile_open(&k->spool, o->recovery_path, SECRET_MODE, true));
    k->tee = (mlss_input){.kind = INPUT_STREAM, .read = read_and_keep, .arg = k};
    mlss_status status = message_divide(m, &k->tee);
    return *k->tee_failure != 0 ? fail(MLSS_E_IO, "%s", k->tee_failure) : status;
}

static mlss_status plan(message *m, uint64_t length, slicing *s, sparse_code *code) {
    const mlss_sign_options *o = m->options;
    uint64_t size = o->recovery_size + length / MILLION * o->recovery_share +
                    length % MILLION * o->recovery_share / MILLION;
    if (!slicing_valid((slicing){length, MAX_SLICE_SIZE})) {
        return fail(MLSS_E_LIMIT, "the limit for an input with recovery data is 16 PiB");
    }
    uint64_t least = recovery_least_size(length, LEAST_CELLS);
    if (size < least && o->recovery_size > 0) {
        return fail(MLSS_E_LIMIT, "recovery data for this input takes at least %" PRIu64 " bytes",
                    least);
    }
    *s = recovery_slicing(length, MAX(size, least));
    uint64_t cells = recovery_cells(*s, MAX(size, least));
    if (cells < FEW_CELLS) {
        note(&m->notice, size < least
                             ? "its recovery data is larger than the share, which holds none, and"
                             : "so little recovery data");
        buf_text(&m->notice, " may not make up for more than one small change; ");
        buf_grouped(&m->notice, recovery_least_size(length, FEW_CELLS));
        buf_text(&m->notice, " bytes would do more");
        (void)buf_cstring(&m->notice);
    }
    *code = code_for(slice_count(*s)); /* it restores everything, so more would be wasted */
    *code = code_kept(code) <= cells ? *code : code_within(cells);
    return buf_status(&m->notice);
}

static mlss_status open_flat(recovery_maker *k, message *m) {
#if !MLSS_MINIMAL
    if (m->spec.splitter == &tree_splitter) {
        disk folder = {.path = input_name(m->division.input),
                       .follows_links = m->entries.follows_links,
                       .listing = &m->entries.listing,
                       .work = m->work};
        return flat_open_folder(&k->flat, folder, (span){0});
    }
#endif
    k->flat = k->spool.open ? flat_of_outfile(&k->spool, k->spooled)
                            : flat_of_source(&m->division.source, false);
    return MLSS_OK;
}

/* h* of the bytes as they were read for the cells. A plain one can only be had by reading again. */
static mlss_status whole_again(recovery_maker *k, const message *m, digest *whole) {
    if (!m->division.plain) {
        return hash_one(m->hasher, buf_view(&k->digests), whole);
    }
    scan_job job = {&k->flat.file, m->hasher, m->work, m->division.piece_size, .plain = true};
    scan_result result = {0};
    mlss_status status = scan(&job, &result);
    *whole = result.whole;
    scan_result_free(&result);
    return status;
}

/* Memory and the spool hold the very bytes that were signed. Anything else is hashed again. */
static mlss_status fill_cells(recovery_maker *k, const message *m) {
    recovery *r = &k->recovery;
    const listing *l = k->flat.folder.listing;
    encode_job job = {&k->flat, r->table.slicing, &r->code,
                      r->cells, m->work,          .sums = r->table.sums};
    if (k->spool.open || (l == NULL && k->flat.file.kind == SOURCE_MEMORY)) {
        return encode(&job);
    }
    if (!m->division.plain) {
        job.piece_size = l != NULL ? (size_t)l->piece_size : m->division.piece_size;
        TRY(block_starts(l, k->flat.size, job.piece_size, &k->starts));
        job.hasher = m->hasher;
        job.starts = &k->starts;
        job.digests =
            buf_extend(&k->digests, (BUF_COUNT(uint64_t, &k->starts) - 1) * sizeof(digest));
        TRY(buf_status(&k->digests));
    }
    digest whole;
    TRY(encode(&job));
    TRY(whole_again(k, m, &whole));
    return digest_equal(&whole, &r->whole) ? source_check_unchanged(&m->division.source)
                                           : source_changed(&(source){.name = k->flat.name});
}

mlss_status recovery_make(recovery_maker *k, message *m) {
    const division *d = &m->division;
    if (block_origin_of(d) == FROM_PARSER && d->frame != FRAME_REDACT && wants_parity(m->options) &&
        (m->options->max_size == 0 || m->options->max_size >= ROOMY_SIGNATURE)) {
        TRY(slice_section_write(&d->source, m->work, &k->section));
        m->payload->slices = buf_view(&k->section);
    }
    if (!k->out.open) {
        return buf_status(&k->section);
    }
    if (m->payload->companions.size > 0) {
        return fail(MLSS_E_USAGE,
                    "recovery data cannot cover the -wal or -journal file beside %s; "
                    "close the database, or checkpoint it, and sign again",
                    input_name(d->input));
    }
    slicing s;
    TRY(buf_status(&k->section));
    TRY(open_flat(k, m));
    TRY(plan(m, k->flat.size, &s, &k->recovery.code));
    k->recovery.whole = m->payload->whole;
    TRY(recovery_open(&k->recovery, s));
    TRY(fill_cells(k, m));
    return recovery_write(&k->recovery, &k->out);
}

mlss_status recovery_commit(recovery_maker *k) {
    return k->out.open ? outfile_commit(&k->out) : MLSS_OK;
}

void recovery_maker_close(recovery_maker *k) {
    flat_close(&k->flat);
    recovery_close(&k->recovery);
    source_close(&k->pipe);
    outfile_close(&k->spool);
    outfile_close(&k->out);
    buf_free(&k->section);
    buf_free(&k->starts);
    buf_free(&k->digests);
}
