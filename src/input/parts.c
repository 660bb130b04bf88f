#include "input/parts.h"

static mlss_status next_part(void *arg, span *data) {
    return scan_reader_next(((parts *)arg)->reader, data);
}

mlss_status parts_open(parts *p, const division *s, reading *r) {
    if (!division_is_in_parts(s)) {
        return MLSS_OK;
    }
    p->file = s->source;
    p->feed = (feed){next_part, p, p->file.size};
    r->feed = &p->feed;
    work_init(&p->work, 1, NULL, NULL); /* the parser tells of the progress */
    scan_job job = {&p->file,
                    s->hasher,
                    &p->work,
                    s->piece_size,
                    .keep_pieces = true,
                    .plain = s->plain,
                    .prefix = p->file.size > s->spec->signed_length ? s->spec->signed_length : 0};
    return scan_reader_open(&job, &p->result, &p->reader);
}

mlss_status parts_close(parts *p, const division *s, mlss_status status, scan_result *first) {
    if (p->reader != NULL && status == MLSS_OK) {
        status = scan_reader_finish(p->reader);
    }
    if (p->reader != NULL && status == MLSS_OK && first != NULL) {
        scan_result other = *first;
        *first = p->result;
        p->result = other;
    } else if (p->reader != NULL && status == MLSS_OK &&
               !digest_equal(&p->result.whole, &s->raw.whole)) {
        status = source_changed(&s->source);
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
