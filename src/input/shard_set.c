/* Putting shards together. Each must be there once, and all must be of the same input. */
#include "base/file.h"
#include "input/shard.h"

#include <inttypes.h>
#include <stdlib.h>

#define MISSING_NAMED 8

static const char *difference(const shard *a, const shard *b) {
    const shard_scope *x = &a->scope;
    const shard_scope *y = &b->scope;
    if (a->count != b->count) {
        return "they count a different number of shards";
    }
    if (strcmp(x->hash, y->hash) != 0) {
        return "they were made with different hashes";
    }
    if (x->splitter != y->splitter) {
        return "one is of a file and one of a folder";
    }
    if (!span_equal(x->excludes, y->excludes)) {
        return "they exclude different patterns";
    }
    if (x->follows_links != y->follows_links) {
        return "only one was made with --follow-links";
    }
    if (!digest_equal(&x->list, &y->list)) {
        return "their folders differ in names or sizes";
    }
    if (x->length != y->length) {
        return "their inputs differ in length";
    }
    return x->size != y->size || x->blocks != y->blocks ? "their blocks differ in size" : NULL;
}

static int by_index(const void *left, const void *right) {
    const shard *a = left;
    const shard *b = right;
    return a->index != b->index ? (a->index > b->index) - (a->index < b->index)
                                : strcmp(a->name, b->name);
}

/* The parts are sorted, none is doubled, and there are too few. */
static mlss_status refuse_missing(const shard *parts, size_t count) {
    uint32_t total = parts[0].count;
    size_t missing = total - count;
    set_error("shard%s", missing > 1 ? "s" : "");
    size_t named = 0;
    for (uint32_t index = 1, next = 0; named < MIN(missing, MISSING_NAMED); index++) {
        if (next < count && parts[next].index == index) {
            next++;
        } else {
            set_error("%s%s %" PRIu32, mlss_last_error(), named++ > 0 ? "," : "", index);
        }
    }
    if (named < missing) {
        set_error("%s and %zu more", mlss_last_error(), missing - named);
    }
    return fail(MLSS_E_USAGE, "%s of %" PRIu32 " %s missing; give all the shards together",
                mlss_last_error(), total, missing > 1 ? "are" : "is");
}

static mlss_status check_complete(shard *parts, size_t count) {
    for (size_t i = 1; i < count; i++) {
        const char *how = difference(&parts[0], &parts[i]);
        if (how != NULL) {
            return fail(MLSS_E_USAGE, "the shards %s and %s do not match: %s", parts[0].name,
                        parts[i].name, how);
        }
    }
    qsort(parts, count, sizeof *parts, by_index);
    for (size_t i = 1; i < count; i++) {
        if (parts[i].index == parts[i - 1].index) {
            return fail(MLSS_E_USAGE, "shard %" PRIu32 " of %" PRIu32 " is given twice: %s and %s",
                        parts[i].index, parts[i].count, parts[i - 1].name, parts[i].name);
        }
    }
    return count == parts[0].count ? MLSS_OK : refuse_missing(parts, count);
}

mlss_status shards_join(shard *parts, size_t count, shard_set *out) {
    TRY(check_complete(parts, count));
    link_count links = {0};
    for (size_t i = 0; i < count; i++) {
        uint64_t end = i + 1 < count ? parts[i + 1].first : parts[i].scope.blocks;
        if (parts[0].first != 0 || parts[i].first + parts[i].digests.size / sizeof(digest) != end) {
            return fail(MLSS_E_FORMAT,
                        "the blocks of the shard %s do not join those of its neighbours; make all "
                        "shards with one release of mlss",
                        parts[i].name);
        }
        buf_span(&out->digests, parts[i].digests);
        buf_span(&out->list, parts[i].list_part);
        links.outward = MAX(links.outward, parts[i].scope.links.outward);
        links.to_excluded = MAX(links.to_excluded, parts[i].scope.links.to_excluded);
    }
    out->scope = parts[0].scope;
    out->scope.links = links;
    buf_span(&out->excludes, out->scope.excludes);
    out->scope.excludes = buf_view(&out->excludes);
    return out->digests.failed || out->list.failed || out->excludes.failed ? fail_memory()
                                                                           : MLSS_OK;
}

static mlss_status read_files(const mlss_input *input, buf *files, shard *parts, shard_set *out) {
    for (size_t i = 0; i < input->count; i++) {
        const char *path = input->paths[i];
        TRY(file_read(path, "shard or list of digests", MAX_SHARD_SIZE, &files[i]));
        span bytes = buf_view(&files[i]);
        if (input->count == 1 && !span_starts(bytes, span_text(SHARD_MAGIC))) {
            out->scope.splitter = &blocks_splitter;
            return hex_list_parse(bytes, path, &out->digests);
        }
        TRY(shard_parse(bytes, path, &parts[i]));
    }
    return shards_join(parts, input->count, out);
}

mlss_status shards_load(const mlss_input *input, shard_set *out) {
    buf *files = array_new(input->count, sizeof *files);
    shard *parts = array_new(input->count, sizeof *parts);
    mlss_status status = files && parts ? read_files(input, files, parts, out) : fail_memory();
    for (size_t i = 0; files != NULL && i < input->count; i++) {
        buf_free(&files[i]);
    }
    free(files);
    free(parts);
    return status;
}

void shard_set_free(shard_set *set) {
    buf_free(&set->excludes);
    buf_free(&set->digests);
    buf_free(&set->list);
}
