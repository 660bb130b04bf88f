/* A message that comes as its blocks or their digests, among them the shards of a file. */
#include "message/kinds.h"

static mlss_status take_blocks(message *m) {
    m->divided = true;
    return division_take_blocks(&m->division);
}

static mlss_status is_appended(const message *m, bool *appended) {
    const payload *p = &m->claims->payload;
    const division *s = &m->division;
    if (s->spec->splitter != &blocks_splitter) {
        return prefix_matches(m, appended);
    }
    *appended = false;
    if (block_count(&s->blocks) > p->blocks.n) {
        digest start;
        TRY(hash_one(s->hasher,
                     span_of(s->blocks.digests.data, (size_t)p->blocks.n * sizeof(digest)),
                     &start));
        *appended = digest_equal(&start, &p->whole);
    }
    return MLSS_OK;
}

static mlss_status locate_list(message *m) {
    m->unparsed = m->division.piece_size > 0 && block_origin_of(&m->division) != FROM_PIECES;
    if (m->division.piece_size > 0) {
        return file_locate_pieces(m);
    }
    locate_job job;
    TRY(job_for_blocks(m, &job));
    TRY(locate(&job, &m->edits));
    return describe_edits(m->report, &m->division, &m->edits);
}

static mlss_status finish(message *m) {
    if (m->division.shards.scope.splitter == &blocks_splitter) {
        m->report->public.current_length = -1; /* a list in hex has none */
    }
    return MLSS_OK;
}

const message_kind list_kind = {.divide = take_blocks,
                                .hash_whole = take_blocks,
                                .is_intact = whole_matches,
                                .is_appended = is_appended,
                                .locate = locate_list,
                                .finish = finish};
