/* From members in any order to a listing. Of two members with one name the later counts, as when
 * they are unpacked, and a name that has members under it is a folder. */
#include "entries/archive/members.h"
#include "entries/names.h"
#include "unpack/library.h"

#include <stdlib.h>

#define NO_MEMBER UINT32_MAX
#define LINKED_BLOCKS                                                                              \
    4000000 /* that hard links may add, beside LINKED_RATIO for each stored one                    \
             */
#define LINKED_RATIO 4

typedef struct sorted_member {
    span key;
    uint32_t index;
} sorted_member;

/* An entry of the listing: its own member, and the sorted members that lie under it. */
typedef struct node {
    uint32_t member, first, end;
    uint32_t key_size;
} node;

typedef struct arranger {
    members *all;
    member *items;
    uint32_t count;
    sorted_member *sorted;
    listing *listing;
    buf nodes, digests;
    buf siblings, folded; /* the names in one folder, as sorted_member, and their folded forms */
} arranger;

static span text_at(const arranger *a, uint32_t at, uint32_t size) {
    return span_of(buf_view(&a->all->text).data + at, size);
}

static int compare_keys(span a, span b) {
    int order = memcmp(a.data, b.data, MIN(a.size, b.size));
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int by_key(const void *a, const void *b) {
    return compare_keys(((const sorted_member *)a)->key, ((const sorted_member *)b)->key);
}

static int by_key_and_place(const void *a, const void *b) {
    uint32_t first = ((const sorted_member *)a)->index;
    uint32_t second = ((const sorted_member *)b)->index;
    int order = by_key(a, b);
    return order != 0 ? order : (first > second) - (first < second);
}

/* ---- Hard links ---- */

/* The text of the attributes before `end`. */
static span attributes_before(const arranger *a, const member *m, attribute end) {
    const char *start = (const char *)a->all->text.data + m->attributes;
    size_t size = 0;
    for (attribute which = 0; which < end; which++) {
        size += strlen(start + size) + 1;
    }
    return span_of(start, size);
}

/* Some programs give the file the link's permissions and owner, and others leave it its own. */
static void resolve_link(arranger *a, uint32_t index) {
    member *m = &a->items[index];
    sorted_member wanted = {text_at(a, m->link, m->link_size), 0};
    const sorted_member *found = bsearch(&wanted, a->sorted, a->count, sizeof wanted, by_key);
    if (found == NULL || found->index >= index || a->items[found->index].kind == KIND_FOLDER) {
        members_irregular(a->all, true, "a hard link in it leads to no earlier file");
        return;
    }
    const member *target = &a->items[found->index];
    members_irregular(a->all,
                      !span_equal(attributes_before(a, m, ATTRIBUTE_DEVICE),
                                  attributes_before(a, target, ATTRIBUTE_DEVICE)),
                      "a hard link in it has other permissions or owners than its file");
    m->origin = target->origin;
}

static mlss_status sort_members(arranger *a) {
    a->sorted = array_new(a->count, sizeof *a->sorted);
    if (a->sorted == NULL) {
        return fail_memory();
    }
    for (uint32_t k = 0; k < a->count; k++) {
        a->sorted[k] = (sorted_member){text_at(a, a->items[k].key, a->items[k].key_size), k};
    }
    qsort(a->sorted, a->count, sizeof *a->sorted, by_key_and_place);
    for (uint32_t k = 0; k < a->count; k++) {
        if (a->items[k].is_hard_link) {
            resolve_link(a, k);
        }
    }
    for (uint32_t k = a->count; k-- > 0;) {
        a->items[a->items[a->sorted[k].index].origin].leader = a->sorted[k].index;
    }
    return MLSS_OK;
}

/* ---- The entries ---- */

/* Takes the members from `first` to `end`, whose keys have `key_size` bytes in common. */
static node make_node(arranger *a, uint32_t first, uint32_t end, uint32_t key_size) {
    node n = {NO_MEMBER, first, end, key_size};
    for (; n.first < end && a->sorted[n.first].key.size == key_size; n.first++) {
        members_irregular(a->all, n.member != NO_MEMBER, "two members of it have the same name");
        n.member = a->sorted[n.first].index;
    }
    if (n.member != NO_MEMBER && a->items[n.member].kind != KIND_FOLDER &&
        (n.first < end || key_size == 0)) {
        members_irregular(a->all, true, "a member of it lies inside one that is no folder");
        n.member = NO_MEMBER;
    }
    return n;
}

static mlss_status add_entry(arranger *a, uint32_t folder, const char *name, node n) {
    listing *l = a->listing;
    const member *m = n.first < n.end ? NULL : &a->items[a->items[n.member].origin];
    entry_kind kind = m == NULL                ? KIND_FOLDER
                      : m->kind == KIND_FOLDER ? KIND_EMPTY_FOLDER
                                               : (entry_kind)m->kind;
    size_t name_at = l->names.size;
    buf_add(&l->names, name, strlen(name) + 1);
    buf_add(&a->nodes, &n, sizeof n);
    buf_add(&a->siblings, &(sorted_member){span_text(name), 0}, sizeof(sorted_member));
    TRY(l->names.failed || a->nodes.failed || a->siblings.failed ? fail_memory() : MLSS_OK);
    TRY(entry_count(l) > UNPACK_MAX_MEMBERS ? too_many_members()
                                            : listing_add(l, folder, kind, name_at));
    entry_at(l, entry_count(l) - 1)->size = m != NULL ? m->size : 0;
    return MLSS_OK;
}

/* Where a file system takes two names for one, their order decides which member is left. */
static mlss_status check_spellings(arranger *a) {
    size_t count = BUF_COUNT(sorted_member, &a->siblings);
    sorted_member *names = BUF_ITEMS(sorted_member, &a->siblings);
    a->folded.size = 0;
    for (size_t k = 0; count > 1 && k < count; k++) {
        size_t start = a->folded.size;
        members_irregular(a->all, !name_can_be_folded(names[k].key),
                          "without libunistring, its names cannot be checked for a clash");
        TRY(name_fold(names[k].key, &a->folded));
        names[k].key.size = a->folded.size - start;
    }
    cursor folded = cursor_on(buf_view(&a->folded));
    for (size_t k = 0; count > 1 && k < count; k++) {
        names[k].key = cursor_take(&folded, names[k].key.size);
    }
    TRY(buf_status(&a->folded));
    qsort(names, count, sizeof *names, by_key);
    for (size_t k = 1; k < count; k++) {
        members_irregular(a->all, span_equal(names[k - 1].key, names[k].key),
                          "two names in it differ only in case or in Unicode form");
    }
    return MLSS_OK;
}

static mlss_status fill_folder(arranger *a, uint32_t folder) {
    node above = BUF_ITEMS(node, &a->nodes)[folder];
    a->siblings.size = 0;
    for (uint32_t first = above.first, end = first; first < above.end; first = end) {
        const char *name = (const char *)a->sorted[first].key.data + above.key_size;
        while (end < above.end &&
               strcmp((const char *)a->sorted[end].key.data + above.key_size, name) == 0) {
            end++;
        }
        uint32_t key_size = above.key_size + (uint32_t)strlen(name) + 1;
        TRY(add_entry(a, folder, name, make_node(a, first, end, key_size)));
    }
    return check_spellings(a);
}

static mlss_status list_entries(arranger *a) {
    node root = make_node(a, 0, a->count, 0);
    buf_add(&a->nodes, &root, sizeof root);
    TRY(buf_status(&a->nodes));
    TRY(listing_start(a->listing));
    uint32_t folder = ROOT;
    unsigned depth = 0;
    do {
        TRY(depth < MAX_TREE_DEPTH ? fill_folder(a, folder) : too_many_members());
    } while (listing_next_folder(a->listing, &folder, &depth));
    TRY(listing_number(a->listing));
    return a->listing->blocks > LINKED_BLOCKS + (LINKED_RATIO + 1) * a->all->pieces
               ? fail(MLSS_E_LIMIT, "its hard links make more than 4,000,000 blocks plus 5 for "
                                    "each that it stores")
               : MLSS_OK;
}

/* ---- Their attributes and digests ---- */

static void add_path(span key, buf *out) {
    for (size_t at = 0; at + 1 < key.size; at++) {
        buf_u8(out, key.data[at] != 0 ? key.data[at] : '/');
    }
}

/* The comment on the archive stands with the root. */
static mlss_status add_attributes(arranger *a, uint32_t k, uint32_t index) {
    static const uint8_t none[ATTRIBUTE_HARD_LINK] = {0};
    listing *l = a->listing;
    const member *m = index != NO_MEMBER ? &a->items[index] : NULL;
    const member *leader = m != NULL ? &a->items[a->items[m->origin].leader] : NULL;
    uint32_t at = (uint32_t)l->names.size;
    buf_add(&l->attributes, &at, sizeof at);
    buf_span(&l->names,
             m != NULL ? attributes_before(a, m, ATTRIBUTE_HARD_LINK) : span_of(none, sizeof none));
    if (leader != m) {
        add_path(text_at(a, leader->key, leader->key_size), &l->names);
    } else if (m != NULL && m->is_hard_link && m->origin == index) {
        add_path(text_at(a, m->link, m->link_size), &l->names);
    }
    buf_u8(&l->names, 0);
    TRY(members_add_digest(a->all, k == ROOT ? buf_view(&a->all->comment) : (span){0}, &l->names));
    TRY(l->names.failed || l->attributes.failed ? fail_memory() : MLSS_OK);
    return l->names.size > MAX_LIST_SIZE ? too_many_members() : MLSS_OK;
}

static mlss_status add_digests(arranger *a, const entry *e, uint32_t index, const buf *pieces) {
    const member *m = &a->items[a->items[index].origin];
    if (is_file(e) && e->size > 0) {
        buf_add(&a->digests, BUF_ITEMS(digest, pieces) + m->first_piece,
                (size_t)entry_blocks(a->listing, e) * sizeof(digest));
        return buf_status(&a->digests);
    }
    digest *room = buf_extend(&a->digests, sizeof *room);
    return room != NULL ? hash_one(a->all->hasher, text_at(a, m->link, (uint32_t)e->size), room)
                        : fail_memory();
}

static mlss_status arrange(arranger *a, const buf *pieces) {
    a->listing->has_attributes = true;
    TRY(sort_members(a));
    TRY(list_entries(a));
    for (uint32_t k = 0; k < entry_count(a->listing); k++) {
        const entry *e = entry_at(a->listing, k);
        uint32_t index = BUF_ITEMS(node, &a->nodes)[k].member;
        TRY(add_attributes(a, k, index));
        TRY(e->kind != KIND_FOLDER ? add_digests(a, e, index, pieces) : MLSS_OK);
    }
    return MLSS_OK;
}

mlss_status members_list(members *all, listing *l, buf *digests) {
    arranger a = {.all = all,
                  .items = BUF_ITEMS(member, &all->items),
                  .count = (uint32_t)BUF_COUNT(member, &all->items),
                  .listing = l};
    mlss_status status = arrange(&a, digests);
    buf_free(digests);
    *digests = a.digests;
    free(a.sorted);
    buf_free(&a.nodes);
    buf_free(&a.siblings);
    buf_free(&a.folded);
    return status;
}
