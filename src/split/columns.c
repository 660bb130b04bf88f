#include "split/columns.h"

#include "base/find.h"
#include "split/sort.h"

#define FLUSH_SIZE 8192
#define MAX_NAME_SIZE 256

/* ---- Reading ---- */

static void read_table(cursor *c, uint64_t n, uint64_t *end, summaries *out) {
    table_summary t = {.name = cursor_string(c)};
    uint64_t first = cursor_varint(c);
    uint64_t count = cursor_varint(c);
    uint64_t fixed = cursor_varint(c);
    t.keyed = cursor_u8(c) != 0;
    t.in_order = cursor_digest(c);
    t.sorted = cursor_digest(c);
    t.rest = cursor_digest(c);
    uint64_t columns = cursor_varint(c);
    t.first_column = (uint32_t)BUF_COUNT(column_summary, &out->columns);
    if (first < *end || first > n || count == 0 || count > n - first || fixed > count ||
        columns > MAX_COLUMNS_SIGNED - t.first_column ||
        BUF_COUNT(table_summary, &out->tables) == MAX_COLUMNS_SIGNED) {
        c->failed = true;
        return;
    }
    t.first = (uint32_t)first;
    t.count = (uint32_t)count;
    t.fixed = (uint32_t)fixed;
    t.column_count = (uint32_t)columns;
    buf_add(&out->tables, &t, sizeof t);
    for (*end = first + count; columns > 0; columns--) {
        column_summary column = {.check = cursor_u64(c)};
        column.name = cursor_string(c);
        column.cells = cursor_digest(c);
        buf_add(&out->columns, &column, sizeof column);
    }
}

mlss_status summaries_read(span section, uint64_t n, summaries *out) {
    cursor c = cursor_on(section);
    for (uint64_t end = 0; cursor_more(&c);) {
        read_table(&c, n, &end, out);
    }
    TRY(buf_status(&out->tables));
    TRY(buf_status(&out->columns));
    return cursor_done(&c) ? MLSS_OK : fail(MLSS_E_FORMAT, "its summary of the columns is broken");
}

void summaries_free(summaries *s) {
    buf_free(&s->tables);
    buf_free(&s->columns);
}

const table_summary *summary_named(const summaries *s, span name) {
    for (size_t k = 0; k < BUF_COUNT(table_summary, &s->tables); k++) {
        if (span_equal(BUF_ITEMS(table_summary, &s->tables)[k].name, name)) {
            return &BUF_ITEMS(table_summary, &s->tables)[k];
        }
    }
    return NULL;
}

/* Columns go by their names. Where the table is as wide as it was, one whose name changed keeps its
 * place. */
bool pair_columns(const column_summary *then, size_t signed_count, const column_summary *now,
                  size_t count, uint32_t *partners) {
    bool taken[MAX_COLUMNS_SIGNED] = {false};
    for (size_t k = 0; k < signed_count; k++) {
        partners[k] = NO_COLUMN;
        for (uint32_t other = 0; other < count && partners[k] == NO_COLUMN; other++) {
            if (!taken[other] && now[other].check == then[k].check) {
                taken[partners[k] = other] = true;
            }
        }
    }
    bool all = signed_count > 0;
    bool shifted = count != signed_count;
    for (uint32_t k = 0; k < signed_count; k++) {
        partners[k] =
            partners[k] == NO_COLUMN && count == signed_count && !taken[k] ? k : partners[k];
        all &= partners[k] != NO_COLUMN;
        shifted |= partners[k] != k;
    }
    return all && shifted;
}

/* ---- Writing ---- */

/* The cells of one column, or after the last column all else. */
typedef struct column_stream {
    hash_stream *hash;
    buf waiting;
} column_stream;

static mlss_status flush(column_stream *column) {
    TRY(buf_status(&column->waiting));
    TRY(hash_stream_add(column->hash, buf_view(&column->waiting)));
    column->waiting.size = 0;
    return MLSS_OK;
}

static size_t column_count(const summariser *s) {
    return BUF_COUNT(column_summary, &s->columns);
}

static mlss_status find_order(summariser *s) {
    const table_summary *then =
        s->signed_tables != NULL ? summary_named(s->signed_tables, buf_view(&s->name)) : NULL;
    uint32_t *partners =
        then != NULL ? buf_extend(&s->order, then->column_count * sizeof *partners) : NULL;
    if (partners != NULL &&
        !pair_columns(columns_of(s->signed_tables, then), then->column_count,
                      BUF_ITEMS(column_summary, &s->columns), column_count(s), partners)) {
        s->order.size = 0;
    }
    return buf_status(&s->order);
}

mlss_status summariser_start(summariser *s, const table_head *head, size_t index) {
    TRY(summariser_end(s, index));
    size_t count =
        head->column_count + s->columns_used <= MAX_COLUMNS_SIGNED ? head->column_count : 0;
    s->open = s->table_count < MAX_COLUMNS_SIGNED;
    s->first = index;
    s->heading = head->heading;
    s->fixed = head->fixed;
    s->keyed = head->keyed;
    s->name.size = s->names.size = s->columns.size = s->order.size = 0;
    buf_span(&s->name, head->name);
    for (size_t k = 0; k < count; k++) {
        span name = head->columns[k];
        bool shown = name.size <= MAX_NAME_SIZE && !head->names_are_data;
        buf_add(&s->columns, &(column_summary){.check = check_of(name)}, sizeof(column_summary));
        buf_string(&s->names, shown ? name : (span){0});
    }
    while (BUF_COUNT(column_stream, &s->streams) <= count) {
        column_stream *column = buf_extend(&s->streams, sizeof *column);
        TRY(column != NULL ? MLSS_OK : fail_memory());
        *column = (column_stream){0};
        TRY(hash_stream_open(s->hasher, &column->hash));
    }
    TRY(s->name.failed || s->names.failed || s->columns.failed ? fail_memory() : MLSS_OK);
    return find_order(s);
}

static inline mlss_status flush_if_full(column_stream *column) {
    return column->waiting.size >= FLUSH_SIZE ? flush(column) : MLSS_OK;
}

mlss_status summariser_add(summariser *s, const split_block *row, size_t index) {
    column_stream *streams = BUF_ITEMS(column_stream, &s->streams);
    column_stream *rest = &streams[column_count(s)];
    if (!s->open || rest == streams) {
        return MLSS_OK;
    }
    bool above = index < s->first + s->heading;
    const span *cell = row->cells;
    size_t left = row->cell_count;
    for (column_stream *column = streams; !above && column < rest; column++) {
        if (left > 0) {
            buf_varint(&column->waiting, cell->size + 1);
            buf_part(&column->waiting, *cell++, row->content);
            left--;
        } else {
            buf_u8(&column->waiting, 0);
        }
        TRY(flush_if_full(column));
    }
    for (; left > 0; left--, cell++) {
        if (!above || cell->size > 0) {
            buf_varint(&rest->waiting, index - s->first);
            buf_string(&rest->waiting, *cell);
            TRY(flush_if_full(rest));
        }
    }
    return MLSS_OK;
}

static mlss_status write_digest(column_stream *column, buf *out) {
    digest cells;
    TRY(flush(column));
    TRY(hash_stream_finish(column->hash, &cells));
    buf_add(out, &cells, sizeof cells);
    return MLSS_OK;
}

mlss_status summariser_end(summariser *s, size_t index) {
    bool has_rows = s->open && index > s->first;
    s->open = false;
    s->order.size = 0;
    if (!has_rows) {
        return MLSS_OK;
    }
    column_stream *streams = BUF_ITEMS(column_stream, &s->streams);
    buf_string(&s->done, buf_view(&s->name));
    buf_varint(&s->done, s->first);
    buf_varint(&s->done, index - s->first);
    buf_varint(&s->done, MIN(s->fixed, index - s->first));
    buf_u8(&s->done, s->keyed);
    buf_add(&s->digests_at, &s->done.size, sizeof s->done.size);
    buf_add(&s->done, (digest[2]){{{0}}}, 2 * sizeof(digest));
    TRY(write_digest(&streams[column_count(s)], &s->done));
    buf_varint(&s->done, column_count(s));
    cursor names = cursor_on(buf_view(&s->names));
    for (size_t k = 0; k < column_count(s); k++) {
        buf_u64(&s->done, BUF_ITEMS(column_summary, &s->columns)[k].check);
        buf_string(&s->done, cursor_string(&names));
        TRY(write_digest(&streams[k], &s->done));
    }
    s->table_count++;
    s->columns_used += column_count(s);
    TRY(buf_status(&s->digests_at));
    return buf_status(&s->done);
}

mlss_status summariser_finish(summariser *s, const digest *blocks, size_t n, work *w,
                              buf *section) {
    summaries all = {0};
    TRY(summariser_end(s, n));
    mlss_status status = summaries_read(buf_view(&s->done), n, &all);
    for (size_t k = 0; status == MLSS_OK && k < BUF_COUNT(table_summary, &all.tables); k++) {
        const table_summary *t = &BUF_ITEMS(table_summary, &all.tables)[k];
        digest *both = (digest *)(s->done.data + BUF_ITEMS(size_t, &s->digests_at)[k]);
        status = t->count < n
                     ? hash_one(s->hasher, span_of(blocks + t->first, t->count * sizeof(digest)),
                                &both[0])
                     : MLSS_OK;
        if (status == MLSS_OK && !t->keyed) {
            hash_stream *spare = BUF_ITEMS(column_stream, &s->streams)->hash;
            status = hash_sorted(blocks + t->first, t->count, w, spare);
            status = status == MLSS_OK ? hash_stream_finish(spare, &both[1]) : status;
        }
    }
    summaries_free(&all);
    buf_span(section, buf_view(&s->done));
    return status != MLSS_OK ? status : buf_status(section);
}

void summariser_close(summariser *s) {
    for (size_t k = 0; k < BUF_COUNT(column_stream, &s->streams); k++) {
        hash_stream_close(BUF_ITEMS(column_stream, &s->streams)[k].hash);
        buf_free(&BUF_ITEMS(column_stream, &s->streams)[k].waiting);
    }
    buf *owned[] = {&s->done,    &s->digests_at, &s->name, &s->names,
                    &s->columns, &s->streams,    &s->order};
    for (size_t k = 0; k < COUNT_OF(owned); k++) {
        buf_free(owned[k]);
    }
}
