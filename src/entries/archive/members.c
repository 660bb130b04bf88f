#include "entries/archive/members.h"

#include "unpack/library.h"

#define PARENT_NAME "(..)" /* a listing cannot hold ".." */

mlss_status too_many_members(void) {
    return fail(MLSS_E_LIMIT, "it has too many members: the limits are 1,000,000 with the folders "
                              "that they imply, 1,000 names in a path, and 256 MiB of names");
}

static span until_nul(span text) {
    const uint8_t *end = text.size > 0 ? memchr(text.data, 0, text.size) : NULL;
    return span_of(text.data, end != NULL ? (size_t)(end - text.data) : text.size);
}

/* Returns whether the path is a plain relative one. */
static bool add_key(span path, bool is_folder, buf *out) {
    span text = until_nul(path);
    bool plain = text.size == path.size && text.size > 0 && text.data[0] != '/';
    for (size_t at = 0, end = 0; at < text.size; at = ++end) {
        while (end < text.size && text.data[end] != '/') {
            end++;
        }
        span name = span_of(text.data + at, end - at);
        bool is_parent = span_equal(name, span_text(".."));
        bool is_same = name.size == 0 || span_equal(name, span_text("."));
        plain &= !is_parent && (is_folder || !is_same || end < text.size);
        if (!is_same) {
            buf_span(out, is_parent ? span_text(PARENT_NAME) : name);
            buf_u8(out, 0);
        }
    }
    return plain;
}

static void add_text(buf *out, span text) {
    buf_span(out, until_nul(text));
    buf_u8(out, 0);
}

static void add_owner(buf *out, bool known, uint64_t id, span name) {
    if (known) {
        buf_decimal(out, id);
    }
    if (name.size > 0) {
        buf_text(out, " (");
        buf_span(out, name);
        buf_u8(out, ')');
    }
    buf_u8(out, 0);
}

mlss_status members_add_digest(const members *all, span bytes, buf *out) {
    digest sum;
    TRY(bytes.size > 0 ? hash_one(all->hasher, bytes, &sum) : MLSS_OK);
    for (size_t k = 0; bytes.size > 0 && k < sizeof sum; k++) {
        buf_u8(out, (uint8_t) "0123456789abcdef"[sum.bytes[k] >> 4]);
        buf_u8(out, (uint8_t) "0123456789abcdef"[sum.bytes[k] & 15]);
    }
    buf_u8(out, 0);
    return MLSS_OK;
}

static mlss_status add_attributes(members *all, const member_head *head, bool plain) {
    buf *text = &all->text;
    add_text(text, span_text(head->permissions));
    add_owner(text, head->has_owner, head->user, head->user_name);
    add_owner(text, head->has_owner, head->group, head->group_name);
    add_text(text, span_text(head->device));
    TRY(members_add_digest(all, head->extended, text));
    TRY(members_add_digest(all, head->other, text));
    add_text(text, plain ? span_text("") : head->name);
    return buf_status(text);
}

static void add_link(members *all, const member_head *head, member *m) {
    m->link = (uint32_t)all->text.size;
    if (head->is_hard_link) {
        members_irregular(all, !add_key(head->link, false, &all->text),
                          "a hard link in it leads to no plain relative path");
    } else if (head->kind == KIND_LINK) {
        members_irregular(all, head->link.size == 0 || until_nul(head->link).size < head->link.size,
                          "a link in it has an empty target, or one with a NUL");
        buf_span(&all->text, head->link);
        m->size = head->link.size;
    }
    m->link_size = (uint32_t)(all->text.size - m->link);
}

mlss_status members_add(members *all, const member_head *head) {
    uint32_t index = (uint32_t)BUF_COUNT(member, &all->items);
    if (index == UNPACK_MAX_MEMBERS || all->text.size > MAX_LIST_SIZE) {
        return too_many_members();
    }
    if (head->kind == KIND_LINK && head->link.size > MAX_LINK_SIZE) {
        return fail(MLSS_E_LIMIT, "a link in it has a target of more than 65,535 bytes");
    }
    member m = {.size = head->kind == KIND_FILE ? head->size : 0,
                .first_piece = all->pieces,
                .key = (uint32_t)all->text.size,
                .origin = index,
                .leader = UINT32_MAX,
                .kind = (uint8_t)head->kind,
                .is_hard_link = head->is_hard_link};
    all->pieces += divide_up(m.size, all->piece_size);
    TRY(all->pieces > MAX_BLOCKS ? too_many_blocks() : MLSS_OK);
    bool plain = add_key(head->name, head->kind == KIND_FOLDER, &all->text);
    m.key_size = (uint32_t)(all->text.size - m.key);
    members_irregular(all, !plain, "a name in it is not a plain relative path");
    add_link(all, head, &m);
    m.attributes = (uint32_t)all->text.size;
    TRY(add_attributes(all, head, plain));
    buf_add(&all->items, &m, sizeof m);
    return buf_status(&all->items);
}

void members_free(members *all) {
    buf_free(&all->items);
    buf_free(&all->text);
    buf_free(&all->comment);
}
