/* A tar file in one pass. The headers are read in the windows' order, and the scan's threads hash
 * the pieces of the files that this finds. */
#include "entries/archive/members.h"
#include "unpack/tar.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct tar_reader {
    members *all;
    const stream *unpacked; /* or NULL */
    tar tar;
    uint64_t left;   /* bytes of the present file; data beyond that belongs to no file */
    uint64_t pieces; /* found so far */
    buf started;     /* a piece that the last window cut through */
    /* A refusal must not stop a scan that is also the only one for h*, so it waits here. */
    bool defers;
    mlss_status status;
    char message[MESSAGE_SIZE];
} tar_reader;

static mlss_status add_member(tar_reader *r, const tar_member *m) {
    static const entry_kind kinds[] = {
        KIND_FILE,         KIND_FILE,   KIND_LINK, KIND_CHARACTER_DEVICE,
        KIND_BLOCK_DEVICE, KIND_FOLDER, KIND_FIFO};
    member_head head = {.kind = kinds[m->type - TAR_FILE],
                        .name = m->name,
                        .link = m->link,
                        .is_hard_link = m->type == TAR_HARD_LINK,
                        .size = m->size,
                        .has_owner = true,
                        .user = m->user.id,
                        .group = m->group.id,
                        .user_name = m->user.name,
                        .group_name = m->group.name,
                        .extended = m->extended,
                        .other = m->other};
    (void)snprintf(head.permissions, sizeof head.permissions, "%03" PRIo32, m->permissions);
    if (m->type == TAR_CHARACTER_DEVICE || m->type == TAR_BLOCK_DEVICE) {
        (void)snprintf(head.device, sizeof head.device, "%" PRIu64 ":%" PRIu64, m->major, m->minor);
    }
    r->left = head.kind == KIND_FILE ? m->size : 0;
    return members_add(r->all, &head);
}

/* A step's data ends where the file or the window does, so only a window's first piece can have
 * been started in another. */
static mlss_status add_data(tar_reader *r, span data, found_blocks *out) {
    for (cursor c = cursor_on(data); r->left > 0 && cursor_more(&c);) {
        uint64_t missing = MIN(r->all->piece_size - r->started.size, r->left);
        span piece = cursor_take(&c, MIN(missing, c.rest.size));
        bool is_whole = piece.size == missing;
        r->left -= piece.size;
        if (!is_whole || r->started.size > 0) {
            buf_span(&r->started, piece);
            TRY(buf_status(&r->started));
        }
        if (is_whole && r->started.size > 0) {
            buf spare = out->kept;
            out->kept = r->started;
            r->started = spare;
            r->started.size = 0;
            piece = buf_view(&out->kept);
        }
        buf_add(&out->blocks, &piece, is_whole ? sizeof piece : 0);
        r->pieces += is_whole;
    }
    return buf_status(&out->blocks);
}

static mlss_status read_window(tar_reader *r, span data, bool last, found_blocks *out) {
    for (cursor c = cursor_on(data); cursor_more(&c);) {
        tar_event event;
        TRY(tar_step(&r->tar, &c, &event));
        TRY(event.has_member ? add_member(r, &event.member) : add_data(r, event.data, out));
    }
    TRY(r->unpacked != NULL ? stream_check_blocks(r->unpacked, r->pieces) : MLSS_OK);
    return last ? tar_finish(&r->tar) : MLSS_OK;
}

static mlss_status find(void *arg, span data, bool last, found_blocks *out) {
    tar_reader *r = arg;
    out->first = r->pieces;
    if (r->status != MLSS_OK) {
        return MLSS_OK;
    }
    mlss_status status = read_window(r, data, last, out);
    if (!r->defers || (status != MLSS_E_FORMAT && status != MLSS_E_LIMIT)) {
        return status;
    }
    r->status = status;
    (void)snprintf(r->message, sizeof r->message, "%s", mlss_last_error());
    return MLSS_OK;
}

mlss_status members_from_tar(members *all, division *s, const outfile *copy) {
    tar_reader r = {
        .all = all, .unpacked = division_content(s)->unpacked, .defers = !s->compressed};
    mlss_status status = division_find(s, &(block_finder){find, &r}, copy);
    if (status == MLSS_OK && r.status != MLSS_OK) {
        status = fail(r.status, "%s", r.message);
    }
    members_irregular(all, r.tar.irregular != NULL, r.tar.irregular);
    buf_span(&all->comment, buf_view(&r.tar.comment));
    tar_close(&r.tar);
    buf_free(&r.started);
    return status == MLSS_OK ? buf_status(&all->comment) : status;
}
