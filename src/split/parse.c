#include "split/parse.h"

#include "split/batches.h"
#include "split/traits.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define LABEL_ALLOWANCE ((uint64_t)1 << 28) /* bytes, and 64 more for each of the document's */
#define FIRST_PART ((size_t)1 << 21)
#define CACHE_LINE 128     /* at most */
#define PROGRESS_STEP 4096 /* blocks */

typedef struct splice {
    uint64_t offset, length;
    size_t from, size; /* in the sink's replacements */
} splice;

struct sink {
    /* Other threads read `tables` while the parser counts, so they share no cache line. */
    _Alignas(CACHE_LINE) summariser tables;
    _Alignas(CACHE_LINE) const reading *reading;
    text_window window;
    size_t index; /* of the next block */
    uint64_t reported;

    block_set *set; /* when hashing */
    batches *batches;

    block_visitor visit; /* when naming */
    void *visit_arg;
    uint64_t label_bytes;
    bool in_table;
    table_view table;
    buf table_text, table_columns; /* what its head points to */
    bool blanking;
    const uint8_t *flags; /* wanted, or hidden */
    size_t flag_count;
    buf splices, replacements;
};

void block_set_free(block_set *set) {
    buf_free(&set->digests);
    buf_free(&set->frames);
    buf_free(&set->blanks);
    buf_free(&set->ranks);
    buf_free(&set->starts);
    buf_free(&set->traits);
    buf_free(&set->marks);
    buf_free(&set->tables);
    buf_free(&set->origins);
    buf_free(&set->differences);
}

mlss_status too_many_blocks(void) {
    return fail(MLSS_E_LIMIT, "more than the limit of %" PRIu64 " blocks; use larger ones",
                MAX_BLOCKS);
}

static bool is_flagged(const sink *s) {
    return s->flags == NULL || (s->index < s->flag_count && s->flags[s->index] != 0);
}

frame_kind sink_frame(const sink *s) {
    return s->reading->frame;
}

bool sink_wants_label(const sink *s) {
    return s->visit != NULL && is_flagged(s);
}

bool sink_hides(const sink *s) {
    return s->blanking && is_flagged(s);
}

bool sink_wants_cells(const sink *s) {
    return s->set != NULL ? s->reading->tables : s->flags != NULL && sink_wants_label(s);
}

static mlss_status keep_head(sink *s, const table_head *head) {
    s->table_text.size = s->table_columns.size = 0;
    buf_span(&s->table_text, head->name);
    for (size_t k = 0; k < head->column_count; k++) {
        buf_span(&s->table_text, head->columns[k]);
    }
    TRY(buf_status(&s->table_text));
    cursor text = cursor_on(buf_view(&s->table_text));
    s->table = (table_view){*head, s->index};
    s->table.head.name = cursor_take(&text, head->name.size);
    for (size_t k = 0; k < head->column_count; k++) {
        span name = cursor_take(&text, head->columns[k].size);
        buf_add(&s->table_columns, &name, sizeof name);
    }
    s->table.head.columns = BUF_ITEMS(span, &s->table_columns);
    return buf_status(&s->table_columns);
}

mlss_status sink_table(sink *s, const table_head *head) {
    if (s->visit != NULL) {
        s->in_table = head != NULL;
        return s->in_table ? keep_head(s, head) : MLSS_OK;
    }
    if (!sink_wants_cells(s)) {
        return MLSS_OK;
    }
    TRY(batches_flush(s->batches));
    return head != NULL ? summariser_start(&s->tables, head, s->index)
                        : summariser_end(&s->tables, s->index);
}

const uint32_t *sink_columns(const sink *s, size_t *count) {
    *count = BUF_COUNT(uint32_t, &s->tables.order);
    return *count > 0 ? BUF_ITEMS(uint32_t, &s->tables.order) : NULL;
}

bool sink_has_more(const sink *s) {
    return s->window.feed != NULL;
}

mlss_status sink_read_on(sink *s, size_t used, span *text) {
    TRY(text_window_slide(&s->window, used));
    *text = s->window.view.text;
    return MLSS_OK;
}

mlss_status sink_hash(sink *s, span message, digest *out) {
    return hash_one(s->reading->hasher, message, out);
}

mlss_status sink_splice(sink *s, uint64_t offset, uint64_t length, span replacement) {
    splice entry = {offset, length, s->replacements.size, replacement.size};
    buf_add(&s->splices, &entry, sizeof entry);
    buf_span(&s->replacements, replacement);
    TRY(buf_status(&s->splices));
    return buf_status(&s->replacements);
}

static mlss_status visit_block(sink *s, split_block block) {
    const splitter *format = s->reading->spec->splitter;
    s->label_bytes += block.label.size;
    if (s->label_bytes > LABEL_ALLOWANCE + 64 * (uint64_t)s->window.view.text.size) {
        return fail(MLSS_E_LIMIT, "the labels of its blocks are too long to go through: together "
                                  "they pass 256 MiB and 64 times the file's size");
    }
    char label[64];
    if (format->flags & SPLIT_NUMBERED) {
        (void)snprintf(label, sizeof label, "%s %zu", format->unit, s->index + 1);
        block.label = span_text(label);
    }
    if (!block.placeless) {
        uint64_t end = text_window_raw_offset(&s->window, (size_t)(block.offset + block.length));
        block.offset = text_window_raw_offset(&s->window, (size_t)block.offset);
        block.length = end - block.offset;
    }
    block.table = s->in_table ? &s->table : NULL;
    return s->visit(s->visit_arg, s->index, &block);
}

static mlss_status note_start(const sink *s, size_t offset) {
    uint64_t start = text_window_raw_offset(&s->window, offset);
    buf_add(&s->set->starts, &start, sizeof start);
    return buf_status(&s->set->starts);
}

mlss_status sink_block(sink *s, const split_block *block) {
    if (s->index == MAX_BLOCKS) {
        return too_many_blocks();
    }
    if (s->set != NULL) {
        TRY(s->reading->starts ? note_start(s, (size_t)block->offset) : MLSS_OK);
        TRY(batches_add(s->batches, block));
    } else if (sink_wants_label(s)) {
        TRY(visit_block(s, *block));
    }
    if (++s->index % PROGRESS_STEP != 0) {
        return MLSS_OK;
    }
    uint64_t before = s->reported;
    s->reported = MAX(before, block->placeless ? 0 : s->window.dropped + block->offset);
    return work_advance(s->reading->work, s->reported - before);
}

static mlss_status run(sink *s, buf *traits) {
    const splitter *format = s->reading->spec->splitter;
    document doc = s->reading->doc;
    doc.size = s->reading->spec->size;
    doc.argument = buf_view(&s->reading->spec->argument);
    doc.traits = traits;
    const feed *parts = s->window.feed = s->reading->feed;
    TRY(text_window_fill(&s->window, FIRST_PART));
    doc.data = parts != NULL ? buf_view(&s->window.raw) : doc.data;
    text_form form = format->flags & SPLIT_TEXT ? traits_text_form(&doc) : (text_form){0};
    TRY(parts != NULL ? text_window_show(&s->window, form)
                      : text_view_open(&s->window.view, doc.data, form));
    doc.data = s->window.view.text;
    uint64_t total = parts != NULL ? parts->length : doc.data.size;
    work_begin(s->reading->work, total);
    TRY(format->parse(&doc, s));
    TRY(work_advance(s->reading->work, total - MIN(total, s->reported)));
    return buf_status(traits);
}

static mlss_status run_again(sink *s) {
    buf traits = {0};
    mlss_status status = run(s, &traits);
    buf_free(&traits);
    return status;
}

static mlss_status sink_close(sink *s, mlss_status status) {
    text_window_close(&s->window);
    summariser_close(&s->tables);
    buf_free(&s->table_text);
    buf_free(&s->table_columns);
    buf_free(&s->splices);
    buf_free(&s->replacements);
    return status;
}

static mlss_status run_in_batches(void *arg, batches *b) {
    sink *s = arg;
    s->batches = b;
    TRY(run(s, &s->set->traits));
    return s->reading->starts ? note_start(s, s->window.view.text.size) : MLSS_OK;
}

static mlss_status run_hashing(sink *s) {
    TRY(batches_run(s->reading, s->set, &s->tables, run_in_batches, s));
    return summariser_finish(&s->tables, block_digests(s->set), s->index, s->reading->work,
                             &s->set->tables);
}

mlss_status parse_blocks(const reading *r, block_set *out) {
    sink s = {.reading = r, .set = out, .tables = {r->hasher, .signed_tables = r->signed_tables}};
    return sink_close(&s, run_hashing(&s));
}

mlss_status parse_visit(const reading *r, const uint8_t *wanted, size_t count, block_visitor visit,
                        void *arg) {
    sink s = {.reading = r, .visit = visit, .visit_arg = arg, .flags = wanted, .flag_count = count};
    return sink_close(&s, run_again(&s));
}

static int by_offset(const void *a, const void *b) {
    const splice *x = a;
    const splice *y = b;
    if (x->offset != y->offset) {
        return x->offset < y->offset ? -1 : 1;
    }
    return (x->from > y->from) - (x->from < y->from);
}

static mlss_status run_blanking(sink *s, buf *out) {
    TRY(run_again(s));
    splice *splices = BUF_ITEMS(splice, &s->splices);
    size_t count = BUF_COUNT(splice, &s->splices);
    if (count > 0) {
        qsort(splices, count, sizeof *splices, by_offset);
    }
    text_encoding encoding = s->window.view.form.encoding;
    cursor text = cursor_on(s->window.view.text);
    buf_add(out, s->reading->doc.data.data, s->window.view.form.bom);
    for (size_t i = 0; i < count; i++) {
        uint64_t at = s->window.view.text.size - text.rest.size;
        text_encode(out, encoding, cursor_take(&text, splices[i].offset - at));
        if (splices[i].size > 0) {
            text_encode(out, encoding,
                        span_of(s->replacements.data + splices[i].from, splices[i].size));
        }
        (void)cursor_take(&text, splices[i].length);
    }
    text_encode(out, encoding, text.rest);
    return text.failed ? fail(MLSS_E_FORMAT, "the places to blank overlap") : buf_status(out);
}

mlss_status parse_blank(const reading *r, const uint8_t *hidden, size_t count, buf *out) {
    sink s = {.reading = r, .blanking = true, .flags = hidden, .flag_count = count};
    return sink_close(&s, run_blanking(&s, out));
}
