#include "locate/marks.h"

#include <stdlib.h>

#define TASK_MARKS ((size_t)1 << 15)

enum { AS_LIST, AS_PARITY };

/* All zeros if the list is no longer. */
static sparse_code code_of(uint64_t n, uint64_t changes) {
    sparse_code code = code_for(changes);
    return changes > 0 && code_cells(&code) + 1 < n ? code : (sparse_code){0};
}

uint64_t marks_size(uint64_t n, size_t size, uint64_t changes) {
    sparse_code code = code_of(n, changes);
    return 1 + (code.shares > 0 ? CODE_HEADER_SIZE + code_cells(&code) * size : n * size);
}

typedef struct adder {
    sparse_code code;
    const uint8_t *marks;
    size_t n, size;
    uint8_t *cells;
} adder;

static mlss_status add_some(void *arg, size_t task, void *cells) {
    const adder a = *(const adder *)arg;
    for (size_t j = task * TASK_MARKS; j < MIN(a.n, (task + 1) * TASK_MARKS); j++) {
        const uint8_t *mark = a.marks + j * a.size;
        /* The usual sizes are constants, for the compiler to unroll. */
        if (a.size == 8) {
            code_add(&a.code, USE_MARKS, (uint32_t)j, mark, 8, cells);
        } else if (a.size == 16) {
            code_add(&a.code, USE_MARKS, (uint32_t)j, mark, 16, cells);
        } else {
            code_add(&a.code, USE_MARKS, (uint32_t)j, mark, a.size, cells);
        }
    }
    return MLSS_OK;
}

static void add_cells(void *arg, const void *cells) {
    const adder *a = arg;
    xor_into(a->cells, cells, (size_t)code_cells(&a->code) * a->size);
}

mlss_status marks_make(const uint8_t *marks, size_t n, size_t size, uint64_t changes, work *w,
                       buf *out) {
    sparse_code code = code_of(n, changes);
    buf_u8(out, code.shares > 0 ? AS_PARITY : AS_LIST);
    if (code.shares == 0) {
        buf_add(out, marks, n * size);
        return buf_status(out);
    }
    code_write(&code, out);
    size_t cells_size = (size_t)code_cells(&code) * size;
    uint8_t *cells = buf_extend(out, cells_size);
    if (cells == NULL) {
        return fail_memory();
    }
    memset(cells, 0, cells_size);
    return work_with_scratch(w, &(scratch_job){(size_t)divide_up(n, TASK_MARKS), cells_size, 1,
                                               add_some, add_cells,
                                               &(adder){code, marks, n, size, cells}});
}

static bool read_section(span section, uint64_t n, size_t size, sparse_code *code, span *values) {
    cursor c = cursor_on(section);
    uint8_t form = cursor_u8(&c);
    *code = form == AS_PARITY ? code_read(&c) : (sparse_code){0};
    *values = cursor_take(&c, (form == AS_PARITY ? code_cells(code) : n) * size);
    return cursor_done(&c) && form <= AS_PARITY && size > 0;
}

bool marks_valid(span section, uint64_t n, size_t size) {
    sparse_code code;
    span values;
    return read_section(section, n, size, &code, &values);
}

mlss_status marks_restore(span section, size_t n, size_t size, const uint8_t *current,
                          const uint32_t *place, const uint8_t *suspect, work *w,
                          signed_marks *out) {
    sparse_code code;
    span values;
    out->size = size;
    if (!read_section(section, n, size, &code, &values) || code.shares == 0) {
        out->list = values.data;
        return MLSS_OK;
    }
    buf cells = {0};
    buf_span(&cells, values);
    uint8_t *sums = buf_items(&cells);
    for (uint32_t j = 0;
         j < n && !cells.failed && out->indices.size / sizeof j <= code_cells(&code); j++) {
        if (suspect[j] || !is_placed(place[j])) {
            buf_add(&out->indices, &j, sizeof j);
        } else {
            code_add(&code, USE_MARKS, j, current + place[j] * size, size, sums);
        }
    }
    size_t count = BUF_COUNT(uint32_t, &out->indices);
    out->restored = array_new(count, size);
    out->solved = array_new(count, 1);
    mlss_status status = cells.failed || out->indices.failed || !out->restored || !out->solved
                             ? fail_memory()
                             : MLSS_OK;
    if (status == MLSS_OK && count <= code_cells(&code)) {
        status =
            code_solve(&(erasures){&code, USE_MARKS, size, sums, BUF_ITEMS(uint32_t, &out->indices),
                                   count, out->restored, out->solved},
                       w);
    }
    buf_free(&cells);
    return status;
}

static int by_number(const void *a, const void *b) {
    uint32_t x = *(const uint32_t *)a;
    uint32_t y = *(const uint32_t *)b;
    return (x > y) - (x < y);
}

const uint8_t *signed_mark(const signed_marks *marks, uint32_t j) {
    if (marks->list != NULL) {
        return marks->list + j * marks->size;
    }
    const uint32_t *all = BUF_ITEMS(uint32_t, &marks->indices);
    const uint32_t *found =
        bsearch(&j, all, BUF_COUNT(uint32_t, &marks->indices), sizeof j, by_number);
    return found != NULL && marks->solved[found - all]
               ? marks->restored + (size_t)(found - all) * marks->size
               : NULL;
}

void signed_marks_free(signed_marks *marks) {
    buf_free(&marks->indices);
    free(marks->restored);
    free(marks->solved);
    *marks = (signed_marks){0};
}
