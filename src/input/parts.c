#include "input/parts.h"

static bool may_be_in_parts(const division *s) {
    return (s->spec->splitter->flags & SPLIT_IN_PARTS) && s->frame == FRAME_NONE &&
           !s->compressed && s->source.unpacked == NULL;
}

bool division_is_in_parts(const division *s) {
    return s->parsed_once || (may_be_in_parts(s) && s->source.kind == SOURCE_FILE &&
                              s->source.size > LARGEST_IN_ONE_PART);
}

mlss_status division_load(division *s) {
    if (may_be_in_parts(s) && s->source.kind == SOURCE_STREAM && !s->may_fall_back) {
        TRY(source_peek(&s->source, LARGEST_PIPE_KEPT + 1, &(span){0}));
        s->parsed_once = s->source.kind == SOURCE_STREAM;
    }
    return division_is_in_parts(s) ? MLSS_OK : source_load(division_content(s), MAX_DOCUMENT_SIZE);
}

static mlss_status next_part(void *arg, span *data) {
    return scan_reader_next(((parts *)arg)->reader, data);
}

mlss_status parts_open(parts *p, const division *s, const outfile *copy, reading *r) {
    if (!division_is_in_parts(s)) {
        return MLSS_OK;
    }
    p->source = s->source;
    p->feed = (feed){next_part, p, s->parsed_once ? 0 : s->source.size};
    r->feed = &p->feed;
    work_init(&p->work, 1, NULL, NULL); /* the parser tells of the progress */
    scan_job job = division_job_on(s, &p->source, copy);
    job.work = &p->work;
    job.pass_unreadable = false;
    return scan_reader_open(&job, &p->result, &p->reader);
}

static mlss_status finish_scan(parts *p, const division *s, scan_result *first) {
    TRY(scan_reader_finish(p->reader));
    if (first == NULL) {
        return digest_equal(&p->result.whole, &s->raw.whole) ? MLSS_OK : source_changed(&s->source);
    }
    scan_result other = *first;
    *first = p->result;
    p->result = other;
    return MLSS_OK;
}

mlss_status parts_close(parts *p, const division *s, mlss_status status, scan_result *first) {
    bool needs_pieces = s->parsed_once && s->verifying && is_refusal(status);
    if (p->reader != NULL && (status == MLSS_OK || needs_pieces)) {
        mlss_status rest = finish_scan(p, s, first);
        status = rest != MLSS_OK ? rest : status;
    }
    if (p->reader != NULL && status == MLSS_E_MEMORY) {
        status = fail(status,
                      "%s has a row that does not fit in memory, or too many; sign such a file "
                      "with --split chunks, or verify it with --no-locate",
                      s->source.name);
    }
    scan_reader_close(p->reader);
    scan_result_free(&p->result);
    return status;
}
