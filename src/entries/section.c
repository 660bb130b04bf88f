#include "entries/section.h"

#include "entries/exclude.h"
#include "entries/groups.h"

#define ZLIB_CONST
#include <zlib.h>

#define LEVEL 2         /* higher ones take several times as long, on one thread, for little */
#define BEST_RATIO 1032 /* that deflate can reach */

mlss_status section_write(span excludes, span list, buf *out) {
    buf packed = {0};
    uLongf size = compressBound((uLong)list.size);
    bool good = buf_reserve(&packed, size) &&
                compress2(packed.data, &size, list.data, (uLong)list.size, LEVEL) == Z_OK;
    if (good) {
        buf_string(out, excludes);
        buf_varint(out, list.size);
        buf_string(out, span_of(packed.data, size));
    }
    buf_free(&packed);
    return good ? buf_status(out) : fail_memory();
}

static mlss_status inflate_list(span packed, uint64_t size, buf *list) {
    if (size == 0 || size > MAX_LIST_SIZE || size / BEST_RATIO > packed.size) {
        return fail(MLSS_E_FORMAT, "its list of names claims a size that it cannot have");
    }
    uLongf got = (uLongf)size;
    uLong used = (uLong)packed.size;
    uint8_t *room = buf_extend(list, (size_t)size);
    int result = room != NULL ? uncompress2(room, &got, packed.data, &used) : Z_MEM_ERROR;
    if (result == Z_MEM_ERROR) {
        return fail_memory();
    }
    if (result != Z_OK || got != size || used != packed.size) {
        return fail(MLSS_E_FORMAT, "its list of names does not inflate to its stated size");
    }
    return MLSS_OK;
}

static mlss_status read_parts(const payload *p, const mlss_cff *matrix, signed_tree *out) {
    listing *l = &out->listing;
    cursor c = cursor_on(p->tree);
    out->excludes = cursor_string(&c);
    uint64_t size = cursor_varint(&c);
    span packed = cursor_string(&c);
    out->groups = c.rest;
    if (c.failed || !excludes_valid(out->excludes)) {
        return fail(MLSS_E_FORMAT, "its tree section is broken");
    }
    l->piece_size = p->split_size;
    l->has_attributes = p->piece_size > 0; /* an archive, whose length is that of its own bytes */
    TRY(inflate_list(packed, size, &l->names));
    TRY(listing_read(l));
    /* Either way a block takes room in the signature, which bounds what locating allocates. */
    if (l->blocks != p->blocks.n || (l->length != p->length && !l->has_attributes) ||
        out->groups.size != (cff_is_identity(matrix) ? 0 : groups_size(l))) {
        return fail(MLSS_E_FORMAT, "its list of names does not fit its blocks");
    }
    return MLSS_OK;
}

mlss_status section_read(const payload *p, const mlss_cff *matrix, signed_tree *out) {
    mlss_status status = read_parts(p, matrix, out);
    return status == MLSS_E_FORMAT || status == MLSS_E_LIMIT ? malformed(mlss_last_error())
                                                             : status;
}

span section_excludes(const payload *p) {
    cursor c = cursor_on(p->tree);
    span set = cursor_string(&c);
    return !c.failed && excludes_valid(set) ? set : span_text("");
}

mlss_status section_count_files(const payload *p, const mlss_cff *matrix, uint64_t *count) {
    signed_tree tree = {0};
    mlss_status status = section_read(p, matrix, &tree);
    *count = listing_count_files(&tree.listing);
    listing_free(&tree.listing);
    return status;
}
