/* The file of one shard. */
#include "input/shard.h"

#include "hash/hash.h"

#include <inttypes.h>

#define SHARD_VERSION 2 /* it tells of links; with nothing to tell, version 1 is written */

mlss_status shard_write(const shard *part, buf *out) {
    const shard_scope *scope = &part->scope;
    buf_text(out, SHARD_MAGIC);
    bool tells = scope->follows_links || scope->links.outward > 0 || scope->links.to_excluded > 0;
    buf_u32(out, tells ? SHARD_VERSION : 1);
    if (tells) {
        buf_u32(out, scope->follows_links ? MLSS_SIGN_FOLLOW_LINKS : 0);
        buf_u32(out, scope->links.outward);
        buf_u32(out, scope->links.to_excluded);
    }
    buf_string(out, span_text(scope->hash));
    buf_string(out, span_text(scope->splitter->name));
    buf_u64(out, scope->size);
    buf_u64(out, scope->length);
    buf_u64(out, scope->blocks);
    buf_u32(out, part->index);
    buf_u32(out, part->count);
    buf_u64(out, part->first);
    buf_string(out, part->digests);
    if (scope->splitter == &tree_splitter) {
        buf_string(out, scope->excludes);
        buf_add(out, &scope->list, sizeof scope->list);
        buf_string(out, part->list_part);
    }
    TRY(buf_status(out));
    digest sum;
    if (out->size > MAX_SHARD_SIZE - sizeof sum) {
        return fail(MLSS_E_LIMIT, "the shard would be too large to read back; make more shards");
    }
    TRY(hash_checksum(buf_view(out), &sum));
    buf_add(out, &sum, sizeof sum);
    return buf_status(out);
}

static bool makes_sense(const shard *part) {
    const shard_scope *scope = &part->scope;
    const splitter *format = scope->splitter;
    if (format != &tree_splitter && (format != &bytes_splitter || scope->follows_links)) {
        return false;
    }
    return scope->size >= format->min_size && scope->size <= format->max_size &&
           scope->length <= INT64_MAX && scope->blocks <= MAX_BLOCKS &&
           (format != &bytes_splitter || scope->blocks == divide_up(scope->length, scope->size)) &&
           part->index >= 1 && part->index <= part->count && part->first <= scope->blocks &&
           part->digests.size % sizeof(digest) == 0 &&
           part->digests.size / sizeof(digest) <= scope->blocks - part->first;
}

static mlss_status read_fields(cursor *c, shard *out) {
    shard_scope *scope = &out->scope;
    span hash = cursor_string(c);
    mlss_status status = splitter_find(cursor_string(c), &scope->splitter);
    TRY(status == MLSS_E_UNSUPPORTED ? status : MLSS_OK);
    scope->size = cursor_u64(c);
    scope->length = cursor_u64(c);
    scope->blocks = cursor_u64(c);
    out->index = cursor_u32(c);
    out->count = cursor_u32(c);
    out->first = cursor_u64(c);
    out->digests = cursor_string(c);
    if (scope->splitter == &tree_splitter) {
        scope->excludes = cursor_string(c);
        scope->list = cursor_digest(c);
        out->list_part = cursor_string(c);
    }
    memcpy(scope->hash, hash.data, MIN(hash.size, sizeof scope->hash - 1));
    if (!cursor_done(c) || strlen(scope->hash) != hash.size || !makes_sense(out)) {
        return fail(MLSS_E_FORMAT, "the shard %s is malformed; make it again with mlss digest",
                    out->name);
    }
    return MLSS_OK;
}

mlss_status shard_parse(span bytes, const char *name, shard *out) {
    *out = (shard){.name = name};
    if (!span_starts(bytes, span_text(SHARD_MAGIC))) {
        return fail(MLSS_E_FORMAT,
                    "%s is not a shard from mlss digest; a list of hex digests must come alone",
                    name);
    }
    span body = span_of(bytes.data, bytes.size - MIN(bytes.size, sizeof(digest)));
    digest sum;
    TRY(hash_checksum(body, &sum));
    if (!span_equal(span_of(&sum, sizeof sum),
                    span_of(body.data + body.size, bytes.size - body.size))) {
        return fail(MLSS_E_FORMAT, "the shard %s is damaged or cut short; copy or make it again",
                    name);
    }
    cursor c = cursor_on(body);
    (void)cursor_take(&c, strlen(SHARD_MAGIC));
    uint32_t version = cursor_u32(&c);
    if (version > SHARD_VERSION) {
        return fail(MLSS_E_UNSUPPORTED,
                    "the shard %s has format %" PRIu32 " and needs a newer mlss", name, version);
    }
    uint32_t flags = version > 1 ? cursor_u32(&c) : 0;
    if (flags & ~MLSS_SIGN_FOLLOW_LINKS) {
        return fail(MLSS_E_UNSUPPORTED, "the flags of the shard %s need a newer mlss", name);
    }
    out->scope.follows_links = flags != 0;
    out->scope.links.outward = version > 1 ? cursor_u32(&c) : 0;
    out->scope.links.to_excluded = version > 1 ? cursor_u32(&c) : 0;
    c.failed |= version == 0;
    return read_fields(&c, out);
}
