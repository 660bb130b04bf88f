#include "repair/finder.h"

#include "locate/erasure.h"
#include "locate/index.h"

#include <stdlib.h>

#define WINDOW_MIN ((size_t)1 << 20)
#define WINDOW_SLICES 4
#define FILTER_BITS_A_SLICE 64
#define PHASES 8 /* a checksum rolls by a word, so there is one for each byte of a word */

void ranges_add(buf *ranges, uint64_t start, uint64_t end) {
    byte_range *all = BUF_ITEMS(byte_range, ranges);
    size_t count = BUF_COUNT(byte_range, ranges);
    if (count > 0 && all[count - 1].end == start) {
        all[count - 1].end = end;
    } else if (start < end) {
        buf_add(ranges, &(byte_range){start, end}, sizeof(byte_range));
    }
}

mlss_status finder_start(finder *f) {
    size_t count = slice_count(f->table.slicing);
    unsigned bits = 16;
    while (((uint64_t)1 << bits) / FILTER_BITS_A_SLICE < count) {
        bits++;
    }
    f->filter_shift = 64 - bits;
    f->filter = array_new((uint64_t)1 << (bits - 6), sizeof *f->filter);
    f->found = array_new(count, 1);
    if (f->filter == NULL || f->found == NULL) {
        return fail_memory();
    }
    for (size_t k = 0; k < count; k++) {
        uint64_t bit = f->table.sums[k] >> f->filter_shift;
        if (!f->table.lost[k]) {
            f->filter[bit / 64] |= (uint64_t)1 << bit % 64;
            index_add(&f->index, f->table.sums[k], k);
        }
        f->found[k] = !f->table.lost[k] && f->table.sums[k] == 0; /* zeros need no source */
        f->missing += !f->found[k];
    }
    return index_sort(&f->index);
}

static mlss_status flush(finder *f) {
    span run = f->run;
    f->run = (span){0};
    return outfile_write(&f->image, f->run_offset, run);
}

static mlss_status put(finder *f, size_t k, const uint8_t *data) {
    slicing s = f->table.slicing;
    if (f->found[k]) {
        return MLSS_OK;
    }
    f->found[k] = true;
    f->missing--;
    if (f->run.size == 0 || f->run.data + f->run.size != data ||
        f->run_offset + f->run.size != slice_start(s, k)) {
        TRY(flush(f));
        f->run.data = data;
        f->run_offset = slice_start(s, k);
    }
    f->run.size += (size_t)MIN(s.size, s.length);
    return MLSS_OK;
}

mlss_status finder_put(finder *f, size_t k, const uint8_t *data) {
    TRY(put(f, k, data));
    return flush(f);
}

static inline id_entry *look_up(const finder *f, uint64_t sum) {
    uint64_t bit = sum >> f->filter_shift;
    return f->filter[bit / 64] >> bit % 64 & 1 ? index_find(&f->index, sum, 0) : NULL;
}

/* All slices with one checksum are found at once. */
static mlss_status take(finder *f, id_entry *first, const uint8_t *data) {
    const id_entry *end = BUF_ITEMS(id_entry, &f->index) + BUF_COUNT(id_entry, &f->index);
    for (const id_entry *e = first; !first->skip && e < end && e->id == first->id; e++) {
        TRY(put(f, e->i, data));
    }
    first->skip = true;
    return MLSS_OK;
}

/* The first offset from `at` on with a slice, or the first that has no room for one. Before `bound`
 * only a new slice counts, or a run of equal ones would be matched at every byte. */
static size_t roll(const finder *f, span data, size_t at, size_t bound) {
    size_t size = f->table.slicing.size;
    uint64_t weight = checksum_weight(size);
    uint64_t sums[PHASES] = {0};
    for (size_t start = at; at + size <= data.size; at++) {
        uint64_t *sum = &sums[at % PHASES];
        const uint8_t *p = data.data + at;
        *sum = at - start < PHASES ? checksum_of(p, size)
                                   : *sum * CHECKSUM_BASE - checksum_term(p - 8) * weight +
                                         checksum_term(p + size - 8);
        if (*sum == 0 && at < bound) {
            continue;
        }
        const id_entry *e = look_up(f, *sum);
        if (e != NULL && (at >= bound || !e->skip)) {
            break;
        }
    }
    return at;
}

/* After a slice the next usually follows. If not, it may start inside that one: the last slice
 * does, and so can one that starts with zeros. `*resume` is where a later window must start. */
static mlss_status scan_window(finder *f, span data, bool last, size_t *resume) {
    size_t size = f->table.slicing.size;
    size_t at = 0;
    bool follows = false;
    while (f->missing > 0 && (at + size <= data.size || (follows && last))) {
        id_entry *e = at + size <= data.size ? look_up(f, checksum_of(data.data + at, size)) : NULL;
        TRY(e != NULL ? take(f, e, data.data + at) : MLSS_OK);
        at = e != NULL ? at + size : roll(f, data, follows ? at - size + 1 : at + 1, at);
        follows = e != NULL;
    }
    *resume = follows ? at - size : at;
    return flush(f);
}

mlss_status finder_scan(finder *f, span data) {
    size_t resume = 0;
    return scan_window(f, data, true, &resume);
}

static mlss_status search(finder *f, flat_reader *reader, uint8_t *window, size_t room, work *w) {
    uint64_t end = MAX(reader->flat->size, f->table.slicing.size);
    bool last = false;
    work_begin(w, end);
    for (uint64_t offset = 0; !last && f->missing > 0;) {
        size_t size = (size_t)MIN(room, end - offset);
        size_t done = 0;
        last = offset + size == end;
        TRY(flat_read(reader, offset, window, size));
        TRY(scan_window(f, span_of(window, size), last, &done));
        TRY(work_advance(w, done));
        offset += done;
    }
    return MLSS_OK;
}

mlss_status finder_search(finder *f, const flat *in, work *w) {
    size_t room = MAX(WINDOW_MIN, WINDOW_SLICES * f->table.slicing.size);
    uint8_t *window = malloc(room);
    flat_reader reader = {.flat = in};
    mlss_status status = window != NULL ? search(f, &reader, window, room, w) : fail_memory();
    flat_reader_close(&reader);
    free(window);
    return status;
}

void finder_gaps(const finder *f, buf *gaps) {
    slicing s = f->table.slicing;
    size_t count = slice_count(s);
    uint64_t end = count > 0 && f->found[count - 1] ? slice_start(s, count - 1) : s.length;
    for (size_t k = 0; k < count; k++) {
        if (!f->found[k]) {
            ranges_add(gaps, (uint64_t)k * s.size, MIN((uint64_t)(k + 1) * s.size, end));
        }
    }
}

void finder_close(finder *f) {
    slice_table_close(&f->table);
    outfile_close(&f->image);
    free(f->found);
    free(f->filter);
    buf_free(&f->index);
    *f = (finder){0};
}
