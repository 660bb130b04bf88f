#include "input/companions.h"

#include <stdlib.h>

#define WAL_MAGIC 0x377F0682 /* one more if its checksums are of big-endian words */
#define WAL_VERSION 3007000

enum {
    HEADER_SIZE = 32,
    VERSION_AT = 4,
    PAGE_SIZE_AT = 8,
    HEADER_SALT_AT = 16,
    HEADER_SUM_AT = 24
};
enum { FRAME_HEADER_SIZE = 24, PAGE_COUNT_AT = 4, FRAME_SALT_AT = 8, FRAME_SUM_AT = 16 };

/* SQLite retires a journal that it keeps by zeroing its header, and looks at just this byte. */
bool journal_is_live(span journal) {
    return journal.size > 0 && journal.data[0] != 0;
}

static uint32_t word_at(const uint8_t *p, bool big_endian) {
    uint32_t word = 0;
    for (size_t i = 0; i < 4; i++) {
        word = word << 8 | p[big_endian ? i : 3 - i];
    }
    return word;
}

static uint32_t field_at(const uint8_t *p) {
    return word_at(p, true);
}

typedef struct checksum {
    uint32_t first, second;
    bool big_endian;
} checksum;

static void checksum_add(checksum *sum, const uint8_t *data, size_t size) {
    for (size_t at = 0; at < size; at += 8) {
        sum->first += word_at(data + at, sum->big_endian) + sum->second;
        sum->second += word_at(data + at + 4, sum->big_endian) + sum->first;
    }
}

static bool checksum_is(const checksum *sum, const uint8_t *stored) {
    return sum->first == field_at(stored) && sum->second == field_at(stored + 4);
}

/* Where the last valid frame that commits starts, or 0. `sum` is that of the header. */
static size_t last_commit(span wal, size_t page_size, checksum sum) {
    bool valid = true;
    size_t frame_size = FRAME_HEADER_SIZE + page_size;
    size_t last = 0;
    for (size_t at = HEADER_SIZE; valid && wal.size - at >= frame_size; at += frame_size) {
        const uint8_t *frame = wal.data + at;
        checksum_add(&sum, frame, FRAME_SALT_AT);
        checksum_add(&sum, frame + FRAME_HEADER_SIZE, page_size);
        valid = field_at(frame) != 0 && checksum_is(&sum, frame + FRAME_SUM_AT) &&
                memcmp(frame + FRAME_SALT_AT, wal.data + HEADER_SALT_AT, 8) == 0;
        last = valid && field_at(frame + PAGE_COUNT_AT) != 0 ? at : last;
    }
    return last;
}

/* The scan will meet an unreadable part again, and judge it. Here it just differs. */
static mlss_status compare_range(const source *database, uint64_t offset, span expected,
                                 uint8_t *scratch, bool *differs) {
    bool bad_medium = false;
    mlss_status status = source_read_at(database, offset, scratch, expected.size, &bad_medium);
    *differs = status != MLSS_OK || !span_equal(span_of(scratch, expected.size), expected);
    return bad_medium ? MLSS_OK : status;
}

/* Compares the size of pages, and the latest frame of each, with the database's own. */
static mlss_status find_new_page(span wal, size_t page_size, size_t commit, const source *database,
                                 bool *found) {
    uint64_t count = database->size / page_size;
    size_t frame_size = FRAME_HEADER_SIZE + page_size;
    uint8_t size_field[] = {(uint8_t)(page_size >> 8), (uint8_t)(page_size >> 16)};
    uint8_t *seen = array_new(count, 1);
    uint8_t *page = array_new(page_size, 1);
    mlss_status status = seen != NULL && page != NULL
                             ? compare_range(database, 16, span_of(size_field, 2), page, found)
                             : fail_memory();
    for (size_t end = commit + frame_size; status == MLSS_OK && !*found && end > HEADER_SIZE;
         end -= frame_size) {
        uint64_t index = field_at(wal.data + end - frame_size) - 1;
        if (index < count && !seen[index]) {
            seen[index] = 1;
            span logged = span_of(wal.data + end - page_size, page_size);
            status = compare_range(database, index * page_size, logged, page, found);
        }
    }
    free(seen);
    free(page);
    return status;
}

mlss_status wal_is_live(span wal, const source *database, bool *live) {
    uint32_t page_size = wal.size > HEADER_SIZE ? field_at(wal.data + PAGE_SIZE_AT) : 0;
    *live = false;
    if (page_size < 512 || page_size > 65536 || (page_size & (page_size - 1)) != 0 ||
        (field_at(wal.data) & ~1U) != WAL_MAGIC) {
        return MLSS_OK;
    }
    checksum sum = {.big_endian = (field_at(wal.data) & 1) != 0};
    checksum_add(&sum, wal.data, HEADER_SUM_AT);
    *live = checksum_is(&sum, wal.data + HEADER_SUM_AT);
    if (!*live || field_at(wal.data + VERSION_AT) != WAL_VERSION) {
        return MLSS_OK;
    }
    size_t commit = last_commit(wal, page_size, sum);
    *live = commit > 0;
    if (!*live || database->kind == SOURCE_STREAM ||
        (uint64_t)field_at(wal.data + commit + PAGE_COUNT_AT) * page_size != database->size) {
        return MLSS_OK;
    }
    return find_new_page(wal, page_size, commit, database, live);
}
