#include "entries/directory/directory.h"

#include "entries/directory/links.h"
#include "entries/exclude.h"

#include <fcntl.h>
#include <unistd.h>

#define BLOCK_COST 8192 /* opening a file takes about as long as hashing this many bytes */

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

static mlss_status read_share(const disk *d, entries *t, division *s, shard *part) {
    TRY(disk_walk(d, buf_view(&t->excludes)));
    TRY(listing_write(&t->listing, &t->list));
    if (!d->follows_links && listing_count_links(&t->listing) > 0) {
        TRY(links_trace(d, buf_view(&t->excludes), &t->links));
    }
    uint32_t first = share_end(&t->listing, part->index - 1, part->count);
    uint32_t end = share_end(&t->listing, part->index, part->count);
    uint64_t size = (uint64_t)(end - first) * sizeof(digest);
    digest *room = size <= SIZE_MAX ? buf_extend(&s->blocks.digests, (size_t)size) : NULL;
    part->first = first;
    return room != NULL ? disk_hash(d, s->hasher, first, end, room) : fail_memory();
}

static mlss_status open_and_read(entries *t, division *s, shard *part) {
    t->listing.piece_size = s->spec->size;
    disk d = {.path = input_name(s->input),
              .verifying = s->verifying,
              .follows_links = t->follows_links,
              .listing = &t->listing,
              .work = s->work};
    d.root = open(d.path, O_RDONLY | O_DIRECTORY | O_NONBLOCK | O_CLOEXEC);
    if (d.root < 0) {
        return fail_errno("cannot open %s", d.path);
    }
    mlss_status status = disk_open_annex(&d);
    if (status == MLSS_OK) {
        status = read_share(&d, t, s, part);
    }
    disk_close_annex(&d);
    (void)close(d.root);
    return status;
}

mlss_status entries_from_directory(entries *t, division *s) {
    TRY(open_and_read(t, s, &(shard){.index = 1, .count = 1}));
    s->raw.length = t->listing.length;
    return hash_one(s->hasher, buf_view(&s->blocks.digests), &s->raw.whole);
}

mlss_status directory_to_shard(entries *t, division *s, shard *part) {
    TRY(open_and_read(t, s, part));
    size_t start = (size_t)shard_cut(t->list.size, part->index - 1, part->count);
    size_t end = (size_t)shard_cut(t->list.size, part->index, part->count);
    part->digests = buf_view(&s->blocks.digests);
    part->list_part = span_of(t->list.data + start, end - start);
    part->scope.length = t->listing.length;
    part->scope.blocks = t->listing.blocks;
    part->scope.follows_links = t->follows_links;
    part->scope.links = t->links;
    part->scope.excludes = buf_view(&t->excludes);
    return hash_one(s->hasher, buf_view(&t->list), &part->scope.list);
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

static mlss_status list_from_shards(entries *t, const division *s) {
    const shard_set *shards = &s->shards;
    digest whole_list;
    buf_span(&t->list, buf_view(&shards->list));
    buf_span(&t->listing.names, buf_view(&shards->list));
    TRY(t->list.failed || t->listing.names.failed ? fail_memory() : MLSS_OK);
    TRY(hash_one(s->hasher, buf_view(&t->list), &whole_list));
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

static mlss_status adopt_following(entries *t, const division *s) {
    bool theirs = s->shards.scope.follows_links;
    if (theirs != t->follows_links && (s->verifying || !theirs)) {
        return fail(MLSS_E_USAGE, "the shards %s links, unlike the %s; make them %s --follow-links",
                    theirs ? "follow" : "do not follow", s->verifying ? "signature" : "options",
                    theirs ? "without" : "with");
    }
    t->follows_links = theirs;
    t->links = s->shards.scope.links;
    return MLSS_OK;
}

mlss_status entries_from_shards(entries *t, division *s) {
    t->listing.piece_size = s->spec->size;
    span theirs = s->shards.scope.excludes;
    mlss_status status = list_from_shards(t, s);
    if (status == MLSS_E_FORMAT) {
        return fail(status, "the set of shards is malformed: %s", mlss_last_error());
    }
    TRY(status);
    TRY(adopt_following(t, s));
    if (!s->verifying && t->excludes.size == 0) {
        buf_span(&t->excludes, theirs);
        TRY(buf_status(&t->excludes));
    } else if (!span_equal(theirs, buf_view(&t->excludes))) {
        return refuse_excludes(theirs, buf_view(&t->excludes), s->verifying);
    }
    return division_take_blocks(s);
}
