/* An input that comes divided: the caller's blocks, their digests, or shards. */
#include "input/division.h"

#define BATCH 1024

static mlss_status hash_some_blocks(void *arg, size_t task) {
    const division *s = arg;
    const mlss_block *blocks = (const mlss_block *)s->input->data + task * BATCH;
    size_t count = MIN(BATCH, s->input->count - task * BATCH);
    span messages[BATCH];
    uint64_t size = 0;
    for (size_t i = 0; i < count; i++) {
        messages[i] = span_of(blocks[i].data, blocks[i].size);
        size += blocks[i].size;
    }
    TRY(hash_many(s->hasher, messages, count, block_digests(&s->blocks) + task * BATCH));
    return work_advance(s->work, size);
}

static mlss_status take_callers_blocks(division *s) {
    size_t count = s->input->count;
    if (count > MAX_BLOCKS) {
        return too_many_blocks();
    }
    if (count > SIZE_MAX / sizeof(digest) ||
        buf_extend(&s->blocks.digests, count * sizeof(digest)) == NULL) {
        return fail_memory();
    }
    if (s->input->kind == INPUT_DIGESTS) {
        if (count > 0) {
            memcpy(s->blocks.digests.data, s->input->data, count * sizeof(digest));
        }
        return MLSS_OK;
    }
    work_begin(s->work, 0);
    return work_each(s->work, (size_t)divide_up(count, BATCH), hash_some_blocks, s);
}

/* Digests show that the signed bytes are a prefix only if those end where a piece does. */
static mlss_status take_pieces(division *s) {
    uint64_t signed_length = s->spec->signed_length;
    uint64_t count = BUF_COUNT(digest, &s->raw.pieces);
    if (s->shards.scope.splitter == &blocks_splitter) {
        /* A list has no length. This one serves to name ranges, and proves nothing. */
        bool as_many = count == divide_up(signed_length, s->piece_size);
        s->raw.length = as_many ? signed_length : count * s->piece_size;
    }
    if (s->raw.length <= signed_length || signed_length % s->piece_size != 0) {
        return MLSS_OK;
    }
    size_t size = (size_t)(signed_length / s->piece_size) * sizeof(digest);
    return hash_one(s->hasher, span_of(s->raw.pieces.data, size), &s->raw.prefix);
}

static mlss_status take_shards(division *s) {
    bool pieces = s->piece_size > 0;
    *(pieces ? &s->raw.pieces : &s->blocks.digests) = s->shards.digests;
    s->shards.digests = (buf){0};
    if (s->shards.scope.splitter != &blocks_splitter) {
        s->raw.length = s->shards.scope.length;
    }
    return pieces ? take_pieces(s) : MLSS_OK;
}

mlss_status division_take_blocks(division *s) {
    s->raw.length = UINT64_MAX;
    TRY(s->input->kind == INPUT_SHARDS ? take_shards(s) : take_callers_blocks(s));
    return hash_one(s->hasher, buf_view(s->piece_size > 0 ? &s->raw.pieces : &s->blocks.digests),
                    &s->raw.whole);
}
