#include "split/columns.h"

#define CHECK_BITS (8 * CELL_CHECKS_SIZE)
#define MOST_BITS_A_CELL 16

static uint64_t mix(uint64_t state, uint64_t word) {
    state = (state ^ word) * 0x9E3779B97F4A7C15U;
    return state ^ state >> 32;
}

/* The bytes after the last whole word, as a number. Loads that overlap save a loop, whose end the
 * CPU could not foresee. */
static inline uint64_t rest_of(span bytes) {
    const uint8_t *p = bytes.data;
    size_t size = bytes.size;
    if (size >= 8) {
        return load_u64(p + size - 8) & (((uint64_t)1 << 8 * (size % 8)) - 1);
    }
    if (size >= 4) {
        return (uint64_t)load_u32(p) << 8 * (size - 4) | load_u32(p + size - 4);
    }
    return size > 0 ? (uint64_t)p[0] << 8 * (size - 1) |
                          (uint64_t)p[size / 2] << 8 * ((size - 1) / 2) | p[size - 1]
                    : 0;
}

static inline uint64_t check(span bytes) {
    uint64_t state = bytes.size + 1;
    for (size_t at = 0; at + 8 <= bytes.size; at += 8) {
        state = mix(state, load_u64(bytes.data + at));
    }
    return mix(mix(state, rest_of(bytes)), 0);
}

uint64_t check_of(span bytes) {
    return check(bytes);
}

/* A power of two, so that no cell's bits straddle two words. It is 0 if there are too many. */
static unsigned bits_a_cell(size_t count) {
    unsigned bits = MOST_BITS_A_CELL;
    while (bits * count > CHECK_BITS) {
        bits /= 2;
    }
    return bits;
}

void mark_write(unsigned split_flags, const split_block *block, uint8_t *mark) {
    if (split_flags & SPLIT_NAMED) {
        store_u64(mark, block->name.size > 0 ? check(block->name) | 1 : 0);
        mark += NAME_CHECK_SIZE;
    }
    if (!(split_flags & SPLIT_TABLES)) {
        return;
    }
    uint64_t first = 0;
    uint64_t second = 0;
    unsigned bits = bits_a_cell(block->cell_count);
    for (size_t k = 0; bits > 0 && k < block->cell_count; k++) {
        uint64_t placed = check(block->cells[k]) >> (64 - bits) << (64 - bits - k * bits % 64);
        first |= k * bits < 64 ? placed : 0;
        second |= k * bits < 64 ? 0 : placed;
    }
    store_u64(mark, first);
    store_u64(mark + 8, second);
}

bool mark_is_named(unsigned split_flags, const uint8_t *mark) {
    return (split_flags & SPLIT_NAMED) && load_u64(mark) != 0;
}

bool marks_pair(unsigned split_flags, const uint8_t *a, const uint8_t *b) {
    if (mark_is_named(split_flags, a) || mark_is_named(split_flags, b)) {
        return load_u64(a) == load_u64(b);
    }
    /* The width of the rows is not known here. Two bytes hold one cell's check, or several. */
    size_t same = 0;
    size_t used = 0;
    for (size_t at = split_flags & SPLIT_NAMED ? NAME_CHECK_SIZE : 0; at < mark_size(split_flags);
         at += 2) {
        bool in_use = (a[at] | a[at + 1] | b[at] | b[at + 1]) != 0;
        used += in_use;
        same += in_use && a[at] == b[at] && a[at + 1] == b[at + 1];
    }
    return used > 0 && 2 * same >= used + (used > 2);
}

bool marks_differ_in(unsigned split_flags, const uint8_t *difference, size_t count, size_t column) {
    unsigned bits = bits_a_cell(count);
    size_t at = (split_flags & SPLIT_NAMED ? NAME_CHECK_SIZE : 0) + column * bits / 64 * 8;
    return bits > 0 && load_u64(difference + at) << column * bits % 64 >> (64 - bits) != 0;
}
