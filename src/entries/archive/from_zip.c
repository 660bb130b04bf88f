/* A zip file, whose members are unpacked and hashed on all threads. */
#include "entries/archive/archive.h"
#include "entries/archive/members.h"
#include "split/archive/archive.h"
#include "unpack/library.h"
#include "unpack/zip.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct zip_reader {
    members *all;
    division *division;
    zip zip;
    const char **irregular; /* for each member */
    buf link, other;
} zip_reader;

typedef struct piece_hasher {
    const zip_reader *reader;
    hash_stream *stream;
    digest *next;
    uint64_t filled, left;
} piece_hasher;

static mlss_status read_at(const void *file, uint64_t offset, void *out, size_t size) {
    return size > 0 ? source_read_at(file, offset, out, size, NULL) : MLSS_OK;
}

bool archive_is_closed(const source *file, span head) {
    if (!span_starts(head, span_text(ZIP_MAGIC))) {
        return false;
    }
    zip z;
    mlss_status status = zip_open(&z, (zip_source){file->size, read_at, file});
    zip_close(&z);
    return status != MLSS_OK;
}

/* What else decides how a member is unpacked: the system that made it, and a kind such as a FIFO.
 */
static void read_other(zip_reader *r, const zip_member *m) {
    r->other.size = 0;
    unsigned kind = m->mode >> 12;
    bool is_usual = kind == 0 || kind == 004 || kind == 010 || kind == 012;
    if (m->code_page || !m->from_unix || !is_usual || m->comment.size > 0) {
        buf_u8(&r->other, m->code_page);
        buf_u8(&r->other, m->system);
        buf_u8(&r->other, (uint8_t)(is_usual ? 0 : kind));
        buf_span(&r->other, m->comment);
    }
}

static mlss_status add_member(zip_reader *r, const zip_member *m) {
    read_other(r, m);
    TRY(buf_status(&r->other));
    r->link.size = 0;
    if (m->kind == ZIP_LINK) {
        TRY(m->size <= MAX_LINK_SIZE
                ? zip_read_all(&r->zip, m, &r->link)
                : fail(MLSS_E_LIMIT, "a link in it has a target of more than 65,535 bytes"));
    }
    member_head head = {.kind = m->kind == ZIP_FILE   ? KIND_FILE
                                : m->kind == ZIP_LINK ? KIND_LINK
                                                      : KIND_FOLDER,
                        .name = m->name,
                        .link = buf_view(&r->link),
                        .size = m->size,
                        .has_owner = m->has_owner,
                        .user = m->user,
                        .group = m->group,
                        .other = buf_view(&r->other)};
    (void)snprintf(head.permissions, sizeof head.permissions, "%03" PRIo32 "%s", m->permissions,
                   m->mode != 0 ? "" : " (DOS)");
    return members_add(r->all, &head);
}

static mlss_status take(void *arg, span bytes) {
    piece_hasher *h = arg;
    uint64_t piece_size = h->reader->all->piece_size;
    for (cursor c = cursor_on(bytes); h->left > 0 && cursor_more(&c);) {
        span part = cursor_take(&c, MIN(piece_size - h->filled, c.rest.size));
        TRY(hash_stream_add(h->stream, part));
        h->filled += part.size;
        h->left -= part.size;
        if (h->filled == piece_size || h->left == 0) {
            TRY(hash_stream_finish(h->stream, h->next++));
            h->filled = 0;
        }
    }
    return work_advance(h->reader->division->work, bytes.size);
}

/* Reading may note an irregularity, so each task has a copy of the zip's own fields. */
static mlss_status hash_member(void *arg, size_t index) {
    const zip_reader *r = arg;
    const member *m = &BUF_ITEMS(member, &r->all->items)[index];
    zip own = r->zip;
    piece_hasher h = {.reader = r,
                      .next = block_digests(&r->division->blocks) + m->first_piece,
                      .left = m->kind == KIND_FILE ? m->size : 0};
    mlss_status status = hash_stream_open(r->all->hasher, &h.stream);
    status = status == MLSS_OK ? zip_read(&own, &own.members[index], take, &h) : status;
    hash_stream_close(h.stream);
    r->irregular[index] = own.irregular;
    return status;
}

/* EPUB and OpenDocument files start with their type, and Java's readers of a stream look for the
 * manifest only at the start. */
static void note_first_member(const zip *z, buf *traits) {
    static const char *const names[] = {"mimetype", "META-INF/MANIFEST.MF"};
    size_t first = z->count > 0 && span_equal(z->members[0].name, span_text("META-INF/"));
    for (size_t k = 0; first < z->count && k < COUNT_OF(names); k++) {
        if (span_equal(z->members[first].name, span_text(names[k]))) {
            traits_add(traits, TRAIT_FIRST_MEMBER, names[k]);
        }
    }
}

static mlss_status read_members(zip_reader *r, const source *file) {
    division *s = r->division;
    uint64_t total = 0;
    TRY(zip_open(&r->zip, (zip_source){file->size, read_at, file}));
    for (size_t k = 0; k < r->zip.count; k++) {
        TRY(add_member(r, &r->zip.members[k]));
        total += r->zip.members[k].size;
    }
    /* A zip file that was itself unpacked would multiply the two limits. */
    TRY(file->unpacked != NULL ? unpack_check_ratio(atomic_load(&file->unpacked->packed), total)
                               : MLSS_OK);
    block_set_free(&s->blocks);
    uint64_t size = r->all->pieces * sizeof(digest);
    r->irregular = array_new(r->zip.count, sizeof *r->irregular);
    if (r->irregular == NULL || size > SIZE_MAX || !buf_extend(&s->blocks.digests, (size_t)size)) {
        return fail_memory();
    }
    work_begin(s->work, total);
    TRY(work_each(s->work, r->zip.count, hash_member, r));
    for (size_t k = 0; k < r->zip.count; k++) {
        zip_irregular(&r->zip, r->irregular[k] != NULL, r->irregular[k]);
    }
    members_irregular(r->all, r->zip.irregular != NULL, r->zip.irregular);
    note_first_member(&r->zip, &s->blocks.traits);
    buf_span(&r->all->comment, r->zip.comment);
    return buf_status(&r->all->comment);
}

mlss_status members_from_zip(members *all, division *s, const source *file) {
    zip_reader r = {.all = all, .division = s};
    mlss_status status = read_members(&r, file);
    zip_close(&r.zip);
    free(r.irregular);
    buf_free(&r.link);
    buf_free(&r.other);
    return status;
}
