#include "entries/listing.h"

#include "split/parse.h"

#define END_OF_FOLDER 0

void entry_path(const listing *l, const entry *e, buf *out) {
    char *path = buf_extend(out, e->path_size);
    for (; path != NULL && e->path_size > 0; e = entry_at(l, e->parent)) {
        size_t start = entry_at(l, e->parent)->path_size;
        if (e->parent != ROOT) {
            path[start++] = '/';
        }
        memcpy(path + start, entry_name(l, e), e->path_size - start);
    }
}

static mlss_status too_many_names(void) {
    return fail(MLSS_E_LIMIT, "the tree has too many names: the limits are 10,000,000 entries, "
                              "256 MiB of names and 1 GiB of paths; sign its folders one by one");
}

mlss_status listing_start(listing *l) {
    buf_add(&l->entries, &(entry){.kind = KIND_FOLDER}, sizeof(entry));
    return buf_status(&l->entries);
}

mlss_status listing_add(listing *l, uint32_t folder, entry_kind kind, size_t name_at) {
    entry *parent = entry_at(l, folder);
    uint64_t path_size = (uint64_t)parent->path_size + (folder != ROOT) +
                         strlen((const char *)l->names.data + name_at);
    l->paths_size += path_size;
    if (entry_count(l) > MAX_TREE_ENTRIES || name_at > MAX_LIST_SIZE ||
        l->paths_size > MAX_PATHS_SIZE) {
        return too_many_names();
    }
    if (parent->child_count++ == 0) {
        parent->first_child = entry_count(l);
    }
    entry e = {.parent = folder,
               .name_at = (uint32_t)name_at,
               .path_size = (uint32_t)path_size,
               .kind = (uint8_t)kind};
    buf_add(&l->entries, &e, sizeof e);
    return buf_status(&l->entries);
}

bool listing_next_folder(const listing *l, uint32_t *folder, unsigned *depth) {
    uint32_t inside = *folder;
    uint32_t next = entry_at(l, inside)->first_child;
    for (;;) {
        const entry *e = entry_at(l, inside);
        for (; next < e->first_child + e->child_count; next++) {
            if (entry_at(l, next)->kind == KIND_FOLDER) {
                *folder = next;
                ++*depth;
                return true;
            }
        }
        if (inside == ROOT) {
            return false;
        }
        next = inside + 1;
        inside = e->parent;
        --*depth;
    }
}

mlss_status listing_number(listing *l) {
    for (uint32_t k = 0; k < entry_count(l); k++) {
        entry *e = entry_at(l, k);
        uint64_t count = entry_blocks(l, e);
        if (count > MAX_BLOCKS - l->blocks) {
            return too_many_blocks();
        }
        e->first_block = l->blocks;
        l->blocks += (uint32_t)count;
        l->length += is_file(e) ? e->size : 0;
    }
    return MLSS_OK;
}

uint32_t listing_count_links(const listing *l) {
    uint32_t count = 0;
    for (uint32_t k = 0; k < entry_count(l); k++) {
        count += entry_at(l, k)->kind == KIND_LINK;
    }
    return count;
}

uint32_t listing_count_files(const listing *l) {
    uint32_t count = 0;
    for (uint32_t k = 0; k < entry_count(l); k++) {
        count += !is_folder(entry_at(l, k));
    }
    return count;
}

static bool has_size(const entry *e) {
    return is_file(e) || e->kind == KIND_LINK;
}

static void write_attributes(const listing *l, buf *out) {
    size_t start = *BUF_ITEMS(uint32_t, &l->attributes); /* they are the end of `names` */
    buf_add(out, l->names.data + start, l->names.size - start);
}

/* The sizes stand apart from the names, where they would spoil the compression. */
mlss_status listing_write(const listing *l, buf *out) {
    uint32_t folder = ROOT;
    unsigned depth = 0;
    buf_varint(out, entry_count(l) - 1);
    do {
        const entry *parent = entry_at(l, folder);
        for (uint32_t k = 0; k < parent->child_count; k++) {
            const entry *e = entry_at(l, parent->first_child + k);
            buf_u8(out, e->kind);
            buf_add(out, entry_name(l, e), strlen(entry_name(l, e)) + 1);
        }
        buf_u8(out, END_OF_FOLDER);
    } while (listing_next_folder(l, &folder, &depth));
    for (uint32_t k = 0; k < entry_count(l); k++) {
        if (has_size(entry_at(l, k))) {
            buf_varint(out, entry_at(l, k)->size);
        }
    }
    if (l->has_attributes) {
        write_attributes(l, out);
    }
    return out->size > MAX_LIST_SIZE ? too_many_names() : buf_status(out);
}

static mlss_status faulty(const char *how) {
    return fail(MLSS_E_FORMAT, "its list of names %s", how);
}

static const char *take_name(cursor *c) {
    const uint8_t *end = cursor_more(c) ? memchr(c->rest.data, 0, c->rest.size) : NULL;
    return end ? (const char *)cursor_take(c, (size_t)(end - c->rest.data) + 1).data : NULL;
}

static mlss_status read_folder(listing *l, cursor *c, uint32_t folder, uint64_t total) {
    const char *before = "";
    for (uint8_t kind = cursor_u8(c); kind != END_OF_FOLDER; kind = cursor_u8(c)) {
        const char *name = take_name(c);
        if (name == NULL || strchr("fxldepscb", kind) == NULL || entry_count(l) > total) {
            return faulty("is broken");
        }
        if (*name == 0 || strcmp(name, ".") == 0 || strcmp(name, "..") == 0 || strchr(name, '/')) {
            return faulty("has one that no file can have");
        }
        if (strcmp(before, name) >= 0) {
            return faulty("is not sorted");
        }
        TRY(listing_add(l, folder, (entry_kind)kind, (size_t)(name - (char *)l->names.data)));
        before = name;
    }
    return folder == ROOT || *before != 0 ? MLSS_OK : faulty("is broken");
}

static mlss_status read_attributes(listing *l, cursor *c) {
    for (uint32_t k = 0; k < entry_count(l) && !c->failed; k++) {
        uint32_t at = (uint32_t)(l->names.size - c->rest.size);
        buf_add(&l->attributes, &at, sizeof at);
        for (int left = ATTRIBUTE_COUNT; left > 0; left--) {
            c->failed |= take_name(c) == NULL;
        }
    }
    return buf_status(&l->attributes);
}

static mlss_status read_sizes(listing *l, cursor *c) {
    for (uint32_t k = 0; k < entry_count(l); k++) {
        entry *e = entry_at(l, k);
        e->size = has_size(e) ? cursor_varint(c) : 0;
        c->failed |= e->kind == KIND_LINK && e->size > MAX_LINK_SIZE;
    }
    TRY(l->has_attributes ? read_attributes(l, c) : MLSS_OK);
    return cursor_done(c) ? MLSS_OK : faulty("is broken");
}

mlss_status listing_read(listing *l) {
    cursor c = cursor_on(buf_view(&l->names));
    uint64_t total = cursor_varint(&c);
    if (total > MAX_TREE_ENTRIES || l->names.size > MAX_LIST_SIZE) {
        return too_many_names();
    }
    (void)buf_reserve(&l->entries, ((size_t)MIN(total, c.rest.size / 3) + 2) * sizeof(entry));
    TRY(listing_start(l));
    uint32_t folder = ROOT;
    unsigned depth = 0;
    do {
        TRY(depth < MAX_TREE_DEPTH ? read_folder(l, &c, folder, total)
                                   : faulty("is nested too deeply"));
    } while (listing_next_folder(l, &folder, &depth));
    TRY(entry_count(l) - 1 == total ? read_sizes(l, &c) : faulty("is broken"));
    return listing_number(l);
}

void listing_free(listing *l) {
    buf_free(&l->entries);
    buf_free(&l->names);
    buf_free(&l->attributes);
}
