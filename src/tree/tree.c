#include "tree/tree.h"

#include "tree/compare.h"
#include "tree/disk.h"
#include "tree/exclude.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define BLOCK_COST 8192 /* opening a file takes about as long as hashing this many bytes */

struct tree_state {
    subject *subject;
    disk disk;
    listing listing;
    buf excludes, list;
    buf section;      /* the signer's */
    signed_tree then; /* the verifier's */
};

static mlss_status tree_new(subject *s, tree_state **out) {
    tree_state *t = *out = array_new(1, sizeof *t);
    if (t == NULL) {
        return fail_memory();
    }
    t->subject = s;
    t->listing.piece_size = s->spec->size;
    t->disk = (disk){input_name(s->input), -1, s->verifying, &t->listing, s->work};
    return MLSS_OK;
}

void tree_close(tree_state *t) {
    if (t == NULL) {
        return;
    }
    if (t->disk.root >= 0) {
        (void)close(t->disk.root);
    }
    listing_free(&t->listing);
    listing_free(&t->then.listing);
    buf_free(&t->excludes);
    buf_free(&t->list);
    buf_free(&t->section);
    free(t);
}

static mlss_status list_from_disk(tree_state *t) {
    t->disk.root = open(t->disk.path, O_RDONLY | O_DIRECTORY | O_NONBLOCK | O_CLOEXEC);
    if (t->disk.root < 0) {
        return fail_errno("cannot open %s", t->disk.path);
    }
    TRY(disk_walk(&t->disk, buf_view(&t->excludes)));
    return listing_write(&t->listing, &t->list);
}

static mlss_status hash_range(tree_state *t, uint32_t first, uint32_t end) {
    subject *s = t->subject;
    uint64_t size = (uint64_t)(end - first) * sizeof(digest);
    digest *room = size <= SIZE_MAX ? buf_extend(&s->blocks.digests, (size_t)size) : NULL;
    return room != NULL ? disk_hash(&t->disk, s->hasher, first, end, room) : fail_memory();
}

static mlss_status take_from_disk(tree_state *t) {
    subject *s = t->subject;
    TRY(list_from_disk(t));
    TRY(hash_range(t, 0, t->listing.blocks));
    s->raw.length = t->listing.length;
    return hash_one(s->hasher, buf_view(&s->blocks.digests), &s->raw.whole);
}

static mlss_status refuse_excludes(span theirs, span ours, bool verifying) {
    buf text = {0};
    buf_text(&text, "the shards exclude ");
    excludes_describe(theirs, &text);
    buf_text(&text, verifying ? ", but the signature excludes " : ", but the options exclude ");
    excludes_describe(ours, &text);
    set_error("%s; give mlss digest the same patterns", buf_cstring(&text));
    mlss_status status = text.failed ? fail_memory() : MLSS_E_USAGE;
    buf_free(&text);
    return status;
}

static mlss_status list_from_shards(tree_state *t) {
    const shard_set *shards = &t->subject->shards;
    digest whole_list;
    buf_span(&t->list, buf_view(&shards->list));
    buf_span(&t->listing.names, buf_view(&shards->list));
    TRY(t->list.failed || t->listing.names.failed ? fail_memory() : MLSS_OK);
    TRY(hash_one(t->subject->hasher, buf_view(&t->list), &whole_list));
    TRY(listing_read(&t->listing));
    if (!digest_equal(&whole_list, &shards->scope.list) ||
        !excludes_valid(shards->scope.excludes) || t->listing.blocks != shards->scope.blocks ||
        t->listing.length != shards->scope.length) {
        return fail(MLSS_E_FORMAT, "its list of names does not fit the rest");
    }
    for (size_t j = 0; j < t->listing.blocks; j++) {
        if (is_unread(&BUF_ITEMS(digest, &shards->digests)[j])) {
            return fail(MLSS_E_FORMAT, "the digest of block %zu is all zeros", j + 1);
        }
    }
    return MLSS_OK;
}

static mlss_status take_from_shards(tree_state *t) {
    subject *s = t->subject;
    span theirs = s->shards.scope.excludes;
    mlss_status status = list_from_shards(t);
    if (status == MLSS_E_FORMAT) {
        return fail(status, "the set of shards is malformed: %s", mlss_last_error());
    }
    TRY(status);
    if (!s->verifying && t->excludes.size == 0) {
        buf_span(&t->excludes, theirs);
        TRY(buf_status(&t->excludes));
    } else if (!span_equal(theirs, buf_view(&t->excludes))) {
        return refuse_excludes(theirs, buf_view(&t->excludes), s->verifying);
    }
    return subject_take_blocks(s);
}

static mlss_status take(tree_state *t) {
    return t->subject->input->kind == INPUT_SHARDS ? take_from_shards(t) : take_from_disk(t);
}

mlss_status tree_to_sign(subject *s, const char *const *exclude, tree_state **out) {
    TRY(tree_new(s, out));
    tree_state *t = *out;
    TRY(excludes_write(exclude, &t->excludes));
    TRY(take(t));
    return section_write(buf_view(&t->excludes), buf_view(&t->list), &t->section);
}

span tree_section(const tree_state *t) {
    return buf_view(&t->section);
}

uint64_t tree_groups_size(const tree_state *t) {
    return groups_size(&t->listing);
}

mlss_status tree_add_groups(tree_state *t) {
    const subject *s = t->subject;
    return groups_write(&t->listing, s->hasher, block_digests(&s->blocks), &t->section);
}

static uint32_t count_unread(const listing *l, const digest *blocks) {
    uint32_t count = 0;
    for (uint32_t k = 0; k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        bool unread = false;
        for (uint64_t piece = entry_blocks(l, e); piece-- > 0;) {
            unread |= is_unread(&blocks[e->first_block + piece]);
        }
        count += unread;
    }
    return count;
}

mlss_status tree_to_verify(subject *s, const payload *p, const mlss_cff *matrix, tree_state **out) {
    TRY(tree_new(s, out));
    tree_state *t = *out;
    TRY(section_read(p, matrix, &t->then));
    buf_span(&t->excludes, t->then.excludes);
    TRY(buf_status(&t->excludes));
    TRY(take(t));
    s->unread_entries = count_unread(&t->listing, block_digests(&s->blocks));
    return MLSS_OK;
}

bool tree_list_matches(const tree_state *t) {
    return t->subject->unread_entries == 0 &&
           span_equal(buf_view(&t->list), buf_view(&t->then.listing.names));
}

mlss_status tree_locate(const tree_state *t, const payload *p, const mlss_cff *matrix,
                        tests_runner *run_tests, full_report *r, buf *edits) {
    comparison c = {.then = &t->then.listing,
                    .now = &t->listing,
                    .run_tests = run_tests,
                    .current = block_digests(&t->subject->blocks)};
    mlss_status status = compare_trees(&c, t->subject, t->then.groups, matrix,
                                       (const digest *)p->blocks.digests.data);
    if (status == MLSS_OK) {
        status = describe_trees(&c, r, edits);
    }
    comparison_free(&c);
    return status;
}

void tree_remark(const tree_state *t, full_report *r) {
    uint32_t unread = t->subject->unread_entries;
    if (unread > 0) {
        report_remark(r, "");
        buf_grouped(&r->detail, unread);
        buf_printf(&r->detail, " %s could not be read", unread == 1 ? "entry" : "entries");
    }
    if (t->excludes.size > 0) {
        report_remark(r, "the signer excluded ");
        excludes_describe(buf_view(&t->excludes), &r->detail);
    }
}

/* The first block after `index` of `count` shares of about equal cost. */
static uint32_t share_end(const listing *l, uint32_t index, uint32_t count) {
    uint64_t left = shard_cut(l->length + (uint64_t)l->blocks * BLOCK_COST, index, count);
    for (uint32_t k = 0; k < entry_count(l); k++) {
        const entry *e = entry_at(l, k);
        uint64_t cost = (is_file(e) ? e->size : 0) + entry_blocks(l, e) * BLOCK_COST;
        if (left < cost) {
            return e->first_block + (uint32_t)(left / (l->piece_size + BLOCK_COST));
        }
        left -= cost;
    }
    return l->blocks;
}

mlss_status tree_to_shard(subject *s, const char *const *exclude, shard *part, tree_state **out) {
    TRY(tree_new(s, out));
    tree_state *t = *out;
    TRY(excludes_write(exclude, &t->excludes));
    TRY(list_from_disk(t));
    uint32_t first = share_end(&t->listing, part->index - 1, part->count);
    TRY(hash_range(t, first, share_end(&t->listing, part->index, part->count)));
    size_t start = (size_t)shard_cut(t->list.size, part->index - 1, part->count);
    size_t end = (size_t)shard_cut(t->list.size, part->index, part->count);
    part->first = first;
    part->digests = buf_view(&s->blocks.digests);
    part->list_part = span_of(t->list.data + start, end - start);
    part->scope.length = t->listing.length;
    part->scope.blocks = t->listing.blocks;
    part->scope.excludes = buf_view(&t->excludes);
    return hash_one(s->hasher, buf_view(&t->list), &part->scope.list);
}
