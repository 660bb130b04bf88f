/* The b-trees of a database, read from its pages as "Database File Format" at sqlite.org lays them
 * out. SQL cannot list an index's entries. And PRAGMA integrity_check runs the schema's
 * expressions, needs the application's collations, and takes 1 for 1.0 in an index. */
#include "split/sqlite/sqlite.h"

#include <inttypes.h>
#include <stdlib.h>

#define HEADER_SIZE 100
#define MAX_TREE_DEPTH 20 /* as in SQLite; it bounds the recursion */

#define LOCK_BYTE ((uint32_t)1 << 30) /* its page is never used */

enum { MAP_ROOT = 1, MAP_FREE, MAP_FIRST_OVERFLOW, MAP_OVERFLOW, MAP_BRANCH }; /* a page's role */
enum { INDEX_INTERIOR = 2, TABLE_INTERIOR = 5, INDEX_LEAF = 10, TABLE_LEAF = 13 };

typedef struct tree_walk {
    db_pages *pages;
    bool index;
    entry_visitor visit; /* NULL while checking */
    void *arg;
    bool started;
    int64_t last_key;
    unsigned height; /* of the first leaf's branch, or 0 */
} tree_walk;

typedef struct tree_page {
    uint32_t number;
    const uint8_t *data, *header, *pointers;
    bool leaf;
    size_t cell_count;
} tree_page;

typedef struct tree_cell {
    size_t offset, size;
    uint32_t child, overflow;
    int64_t key;
    bool padded_key;
    uint64_t payload_size;
    span local;
} tree_cell;

static size_t u16_at(const uint8_t *p) {
    return (size_t)p[0] << 8 | p[1];
}

static uint32_t u32_at(const uint8_t *p) {
    return (uint32_t)(u16_at(p) << 16 | u16_at(p + 2));
}

uint32_t header_field(span file, size_t offset) {
    return u32_at(file.data + offset);
}

uint64_t take_db_varint(cursor *c, bool shortest) {
    uint64_t value = 0;
    c->failed |= shortest && c->rest.size > 0 && c->rest.data[0] == 0x80;
    for (size_t i = 0; i < MIN(c->rest.size, 9); i++) {
        uint8_t byte = c->rest.data[i];
        value = i < 8 ? value << 7 | (byte & 0x7F) : value << 8 | byte;
        if (i == 8 || byte < 0x80) {
            c->rest = span_of(c->rest.data + i + 1, c->rest.size - i - 1);
            return value;
        }
    }
    c->failed = true;
    return 0;
}

static mlss_status damaged(int64_t page, const char *what) {
    return fail(MLSS_E_FORMAT, "damaged SQLite database: page %" PRId64 " %s", page, what);
}

static const uint8_t *page_data(const db_pages *p, uint32_t number) {
    return p->file.data + (size_t)(number - 1) * p->size;
}

/* Under auto-vacuum, the page of the pointer map that covers page `number`, from 2. Else 0. */
static uint32_t map_page(const db_pages *p, uint32_t number) {
    uint32_t stride = p->usable / 5 + 1;
    uint32_t map = (number - 2) / stride * stride + 2;
    return header_field(p->file, LARGEST_ROOT_AT) != 0 ? map + (map == LOCK_BYTE / p->size + 1) : 0;
}

/* SQLite goes by the map when it moves a page, so a wrong entry loses rows at a later write. */
static void check_map(db_pages *p, uint32_t number, uint8_t role, uint32_t parent) {
    uint32_t map = number > 1 ? map_page(p, number) : 0;
    if (map > 0 && map < number) {
        const uint8_t *entry = page_data(p, map) + 5 * (size_t)(number - map - 1);
        bool right = entry[0] == role && u32_at(entry + 1) == parent;
        note_oddity(p, right ? NULL : "its pointer map is wrong");
    }
}

static mlss_status claim(db_pages *p, int64_t number, uint8_t role, uint32_t parent) {
    if (number < 1 || number > p->count) {
        return damaged(number, "is needed, but not in the file");
    }
    if (p->claimed[number - 1]) {
        return damaged(number, "is used twice");
    }
    p->claimed[number - 1] = 1;
    check_map(p, (uint32_t)number, role, parent);
    return MLSS_OK;
}

static size_t local_size(const tree_walk *w, uint64_t payload_size) {
    size_t usable = w->pages->usable;
    size_t most = w->index ? (usable - 12) * 64 / 255 - 23 : usable - 35;
    size_t least = (usable - 12) * 32 / 255 - 23;
    if (payload_size <= most) {
        return (size_t)payload_size;
    }
    size_t filling = least + (size_t)((payload_size - least) % (usable - 4));
    return filling <= most ? filling : least;
}

static bool read_cell(const tree_walk *w, const tree_page *page, size_t i, tree_cell *cell) {
    *cell = (tree_cell){.offset = u16_at(page->pointers + 2 * i)};
    cursor c = cursor_on(span_of(page->data, w->pages->usable));
    (void)cursor_take(&c, cell->offset);
    cell->child = page->leaf ? 0 : cursor_u32(&c);
    cell->payload_size = w->index || page->leaf ? take_db_varint(&c, true) : 0;
    span key = c.rest;
    cell->key = w->index ? 0 : (int64_t)take_db_varint(&c, false);
    cell->padded_key =
        key.size > c.rest.size && key.data[0] == 0x80 && (uint64_t)cell->key >> 56 == 0;
    cell->local = cursor_take(&c, local_size(w, cell->payload_size));
    cell->overflow = cell->local.size < cell->payload_size ? cursor_u32(&c) : 0;
    cell->size = MAX(w->pages->usable - c.rest.size - cell->offset, 4);
    return !c.failed && cell->payload_size <= INT32_MAX;
}

static bool occupy(db_pages *p, size_t offset, size_t size) {
    if (offset + size > p->usable || memchr(p->occupied + offset, 1, size) != NULL) {
        return false;
    }
    memset(p->occupied + offset, 1, size);
    p->vacant -= size;
    return true;
}

static bool occupy_free_blocks(db_pages *p, const tree_page *page) {
    size_t earliest = 0;
    for (size_t at = u16_at(page->header + 1); at != 0; at = u16_at(page->data + at)) {
        size_t size = at + 4 <= p->usable ? u16_at(page->data + at + 2) : 0;
        if (at < earliest || size < 4 || !occupy(p, at, size)) {
            return false;
        }
        earliest = at + size + 4;
    }
    return true;
}

/* The header, the unused middle, the cells and the free blocks must not overlap, and must leave
 * just the fragments that the header counts. */
static bool layout_is_sound(const tree_walk *w, const tree_page *page) {
    db_pages *p = w->pages;
    size_t content = u16_at(page->header + 5) > 0 ? u16_at(page->header + 5) : 65536;
    memset(p->occupied, 0, p->usable);
    p->vacant = p->usable;
    bool sound = (size_t)(page->pointers - page->data) + 2 * page->cell_count <= content &&
                 occupy(p, 0, content);
    for (size_t i = 0; sound && i < page->cell_count; i++) {
        tree_cell cell;
        sound = read_cell(w, page, i, &cell) && occupy(p, cell.offset, cell.size);
    }
    return sound && occupy_free_blocks(p, page) && p->vacant == page->header[7];
}

static mlss_status open_page(tree_walk *w, uint32_t number, unsigned depth, tree_page *page) {
    const uint8_t *data = page_data(w->pages, number);
    const uint8_t *header = data + (number == 1 ? HEADER_SIZE : 0);
    bool leaf = header[0] == (w->index ? INDEX_LEAF : TABLE_LEAF);
    *page = (tree_page){number, data, header, header + (leaf ? 8 : 12), leaf, u16_at(header + 3)};
    if (!leaf && header[0] != (w->index ? INDEX_INTERIOR : TABLE_INTERIOR)) {
        return damaged(number, "is of the wrong type");
    }
    bool may_be_empty = depth == 0 && (leaf || number == 1);
    if (depth >= MAX_TREE_DEPTH || (page->cell_count == 0 && !may_be_empty) ||
        (w->visit == NULL && !layout_is_sound(w, page))) {
        return damaged(number, "is malformed");
    }
    return MLSS_OK;
}

/* Claims the overflow pages while checking, and else gathers the record. */
static mlss_status follow_overflow(tree_walk *w, uint32_t page, const tree_cell *cell) {
    db_pages *p = w->pages;
    p->record.size = 0;
    buf_add(&p->record, cell->local.data, w->visit != NULL ? cell->local.size : 0);
    uint32_t next = cell->overflow;
    for (size_t left = (size_t)cell->payload_size - cell->local.size; left > 0;) {
        size_t size = MIN(left, p->usable - 4);
        if (w->visit == NULL) {
            TRY(claim(p, next, next == cell->overflow ? MAP_FIRST_OVERFLOW : MAP_OVERFLOW, page));
        } else {
            buf_add(&p->record, page_data(p, next) + 4, size);
        }
        page = next;
        next = u32_at(page_data(p, page));
        left -= size;
    }
    return next == 0 ? buf_status(&p->record) : damaged(next, "follows the end of a record");
}

static mlss_status take_cell(tree_walk *w, const tree_page *page, const tree_cell *cell) {
    /* A search goes by the keys of interior pages, and a scan does not. */
    if (!w->index && w->started &&
        (cell->key < w->last_key || (page->leaf && cell->key == w->last_key))) {
        return damaged(page->number, "has rowids out of order");
    }
    w->started = true;
    w->last_key = cell->key;
    note_oddity(w->pages,
                cell->padded_key ? "a rowid is stored in more bytes than it needs" : NULL);
    span record = cell->local;
    if (record.size < cell->payload_size) {
        TRY(follow_overflow(w, page->number, cell));
        record = buf_view(&w->pages->record);
    }
    bool is_entry = w->index || page->leaf;
    return w->visit != NULL && is_entry ? w->visit(w->arg, cell->key, record) : MLSS_OK;
}

static mlss_status walk_page(tree_walk *w, uint32_t number, uint32_t parent, unsigned depth) {
    if (w->visit == NULL && depth > 0) {
        TRY(claim(w->pages, number, MAP_BRANCH, parent));
    }
    tree_page page;
    TRY(open_page(w, number, depth, &page));
    if (page.leaf) {
        w->height = w->height > 0 ? w->height : depth + 1;
        note_oddity(w->pages, w->height != depth + 1 ? "a tree has leaves at two depths" : NULL);
    }
    for (size_t i = 0; i < page.cell_count; i++) {
        tree_cell cell;
        (void)read_cell(w, &page, i, &cell);
        if (!page.leaf) {
            TRY(walk_page(w, cell.child, number, depth + 1));
        }
        TRY(take_cell(w, &page, &cell));
    }
    return page.leaf ? MLSS_OK : walk_page(w, u32_at(page.header + 8), number, depth + 1);
}

mlss_status pages_check_tree(db_pages *p, int64_t root) {
    TRY(claim(p, root, MAP_ROOT, 0));
    p->largest_root = MAX(p->largest_root, (uint32_t)root);
    uint8_t type = root > 1 ? page_data(p, (uint32_t)root)[0] : TABLE_LEAF;
    tree_walk w = {.pages = p, .index = type == INDEX_LEAF || type == INDEX_INTERIOR};
    return walk_page(&w, (uint32_t)root, 0, 0);
}

mlss_status pages_walk(db_pages *p, int64_t root, bool index, entry_visitor visit, void *arg) {
    tree_walk w = {.pages = p, .index = index, .visit = visit, .arg = arg};
    return walk_page(&w, (uint32_t)root, 0, 0);
}

/* A page that is both free and in use would lose its rows at the next write. */
static mlss_status claim_free_pages(db_pages *p) {
    uint64_t count = 0;
    for (uint32_t trunk = header_field(p->file, 32); trunk != 0;) {
        TRY(claim(p, trunk, MAP_FREE, 0));
        const uint8_t *data = page_data(p, trunk);
        uint32_t leaves = u32_at(data + 4);
        if (leaves > p->usable / 4 - 2) {
            return damaged(trunk, "is malformed");
        }
        for (size_t i = 0; i < leaves; i++) {
            TRY(claim(p, u32_at(data + 8 + 4 * i), MAP_FREE, 0));
        }
        count += 1 + leaves;
        trunk = u32_at(data);
    }
    note_oddity(p, count != header_field(p->file, 36) ? "it miscounts its free pages" : NULL);
    return MLSS_OK;
}

static bool is_zero(const uint8_t *data, size_t size) {
    return size == 0 || (data[0] == 0 && memcmp(data, data + 1, size - 1) == 0);
}

/* Some of these make a database read-only, or leave its encoding to the program that opens it. */
static bool header_is_usual(const db_pages *p) {
    span file = p->file;
    const uint8_t *schema = file.data + HEADER_SIZE;
    uint32_t least = schema[0] != TABLE_LEAF || u16_at(schema + 3) > 0; /* 0 for an empty one */
    uint32_t format = header_field(file, 44);
    uint32_t encoding = header_field(file, 56);
    uint32_t largest_root = header_field(file, LARGEST_ROOT_AT);
    return file.data[18] == 1 && file.data[19] == 1 && format >= least && format <= 4 &&
           encoding >= least && encoding <= 3 &&
           (largest_root == 0 || largest_root == p->largest_root) &&
           header_field(file, INCREMENTAL_AT) <= (largest_root != 0) && is_zero(file.data + 72, 20);
}

void pages_check_rest(db_pages *p) {
    note_oddity(p, header_is_usual(p) ? NULL : "its header has a value that SQLite never writes");
    for (uint32_t number = 2; number <= p->count; number++) {
        bool set_aside = number == map_page(p, number) || number == LOCK_BYTE / p->size + 1;
        if (set_aside == (p->claimed[number - 1] != 0)) {
            note_oddity(p, set_aside ? "it uses a page that SQLite sets aside"
                                     : "a page is neither used nor free");
        }
    }
    size_t end = (size_t)p->count * p->size;
    if (p->file.size % p->size != 0 || !is_zero(p->file.data + end, p->file.size - end)) {
        note_oddity(p, "bytes follow its last page");
    }
}

static mlss_status read_header(db_pages *p) {
    span file = p->file;
    if (file.size < HEADER_SIZE || !span_starts(file, span_of("SQLite format 3", 16))) {
        return fail(MLSS_E_FORMAT, "not an SQLite database, or an encrypted one");
    }
    p->size = u16_at(file.data + 16) == 1 ? 65536 : (uint32_t)u16_at(file.data + 16);
    if (p->size < 480U + file.data[20] || (p->size & (p->size - 1)) != 0) {
        return damaged(1, "gives no valid page size");
    }
    p->usable = p->size - file.data[20];
    p->count = (uint32_t)(file.size / p->size);
    uint32_t stated = header_field(file, 28);
    if (stated > 0 && header_field(file, 24) == header_field(file, 92)) {
        if (stated > p->count) {
            return fail(MLSS_E_FORMAT,
                        "damaged SQLite database: it is cut short, at %" PRIu32 " of %" PRIu32
                        " pages",
                        p->count, stated);
        }
        p->count = stated;
    }
    return MLSS_OK;
}

mlss_status pages_open(db_pages *p, span file) {
    *p = (db_pages){.file = file};
    TRY(read_header(p));
    p->claimed = array_new(p->count, 1);
    p->occupied = array_new(p->usable, 1);
    if (p->claimed == NULL || p->occupied == NULL) {
        return fail_memory();
    }
    TRY(pages_check_tree(p, 1));
    return claim_free_pages(p);
}

void pages_close(db_pages *p) {
    free(p->claimed);
    free(p->occupied);
    buf_free(&p->record);
}
