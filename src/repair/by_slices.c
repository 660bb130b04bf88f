/* Repair by slices: find them in the copies, and solve the recovery data's cells for the others. */
#include "recovery/encode.h"
#include "repair/repair.h"

#include <stdlib.h>

static void warn(const repairer *r, const char *what) {
    if (r->options.warn != NULL) {
        set_error("%s %s", r->options.recovery_path, what);
        r->options.warn(r->options.progress_arg, mlss_last_error());
    }
}

/* Solving uses the cells up, so each attempt reads them again. */
static mlss_status load_recovery(repairer *r) {
    flat file = flat_of_source(&r->recovery_source, true);
    recovery_close(&r->recovery);
    r->recovery.whole = r->claims.payload.whole;
    TRY(flat_load(&file, &r->recovery.storage));
    return recovery_read(&r->recovery, r->length);
}

static mlss_status search_copies(repairer *r) {
    TRY(draft_open(r, &r->finder.image, r->length));
    TRY(finder_start(&r->finder));
    for (size_t k = 0; k < r->copy_count; k++) {
        TRY(finder_search(&r->finder, &r->copies[k].flat, &r->work));
    }
    r->unsolved = SIZE_MAX;
    return slices_finish(r);
}

mlss_status slices_from_recovery(repairer *r) {
    char *path = strdup(r->options.recovery_path);
    mlss_input input = {.kind = INPUT_PATH, .count = 1, .paths = &path};
    mlss_status status = path != NULL ? source_open(&r->recovery_source, &input) : fail_memory();
    r->recovery_source.name = r->recovery_source.path = r->options.recovery_path;
    free(path);
    TRY(status);
    span all;
    TRY(r->recovery_source.kind == SOURCE_STREAM ? source_peek(&r->recovery_source, SIZE_MAX, &all)
                                                 : MLSS_OK);
    status = load_recovery(r);
    if (status == MLSS_E_FORMAT) {
        warn(r, mlss_last_error());
        recovery_close(&r->recovery);
        return MLSS_OK;
    }
    TRY(status);
    if (r->recovery.records_damaged > 0) {
        warn(r, "is damaged, and is used as far as it goes");
    }
    r->finder.table = r->recovery.table;
    r->recovery.table = (slice_table){0};
    r->uses_recovery = true;
    r->cells = r->recovery.cells_found;
    return search_copies(r);
}

mlss_status slices_from_signature(repairer *r) {
    const payload *p = &r->claims.payload;
    if (p->slices.size == 0 || r->tree != NULL) {
        return MLSS_OK;
    }
    TRY(slice_section_read(p->slices, r->length, &r->finder.table));
    return search_copies(r);
}

static mlss_status solve(repairer *r, uint32_t *indices, uint8_t **symbols) {
    finder *f = &r->finder;
    const recovery *data = &r->recovery;
    slicing s = f->table.slicing;
    flat image = flat_of_outfile(&f->image, r->length);
    size_t count = 0;
    for (uint32_t k = 0; k < slice_count(s); k++) {
        if (!f->found[k]) {
            indices[count++] = k;
        }
    }
    TRY(encode(&(encode_job){&image, s, &data->code, data->cells, &r->work, .wanted = f->found}));
    TRY(code_solve_in_place(&(cell_system){&data->code, USE_SLICES, s.size, data->cells, indices,
                                           count, symbols, false},
                            &r->work));
    for (size_t i = 0; i < count; i++) {
        uint32_t k = indices[i];
        if (symbols[i] != NULL &&
            (f->table.lost[k] || checksum_of(symbols[i], s.size) == f->table.sums[k])) {
            TRY(finder_put(f, k, symbols[i]));
            r->restored++;
        }
    }
    return MLSS_OK;
}

static mlss_status use_cells(repairer *r) {
    if (r->recovery.cells == NULL) {
        mlss_status status = load_recovery(r);
        bool same =
            status == MLSS_OK && r->recovery.table.slicing.size == r->finder.table.slicing.size;
        TRY(same || (status != MLSS_OK && status != MLSS_E_FORMAT)
                ? status
                : source_changed(&r->recovery_source));
    }
    uint32_t *indices = array_new(r->finder.missing, sizeof *indices);
    uint8_t **symbols = array_new(r->finder.missing, sizeof *symbols);
    mlss_status status =
        indices != NULL && symbols != NULL ? solve(r, indices, symbols) : fail_memory();
    free(indices);
    free(symbols);
    recovery_close(&r->recovery);
    return status;
}

mlss_status slices_finish(repairer *r) {
    finder *f = &r->finder;
    if (r->done || !f->image.open || f->missing >= r->unsolved) {
        return MLSS_OK;
    }
    TRY(f->missing > 0 && f->missing <= r->cells ? use_cells(r) : MLSS_OK);
    r->unsolved = f->missing;
    TRY(f->missing == 0 ? deliver(r, &f->image) : MLSS_OK);
    if (f->missing == 0 && !r->done) { /* a checksum has lied, and nothing tells which */
        if (r->uses_recovery) {
            warn(r, "gives data that is not the signed one");
        }
        finder_close(f);
    }
    return MLSS_OK;
}
