/* The changes to a compressed file. Their places lie in its content, and must not pass for places
 * in the file. */
#include "message/kinds.h"

#define CONTENT_WORDS " of the content"

static mlss_status qualify_labels(full_report *r) {
    buf labels = {0};
    cursor old = cursor_on(buf_view(&r->labels));
    for (size_t k = 0; k < report_count(r); k++) {
        mlss_change *change = &BUF_ITEMS(mlss_change, &r->changes)[k];
        buf_span(&labels, cursor_take(&old, change->label_size));
        (void)cursor_u8(&old);
        buf_add(&labels, CONTENT_WORDS, sizeof CONTENT_WORDS);
        change->label_size += strlen(CONTENT_WORDS);
    }
    buf_free(&r->labels);
    r->labels = labels;
    return buf_status(&labels);
}

mlss_status file_describe(message *m) {
    const division *s = &m->division;
    full_report *r = m->report;
    if (!s->compressed) {
        return describe_edits(r, s, &m->edits);
    }
    division inside = *s;
    inside.source = s->content;
    inside.raw.length = s->unpacker.stream.size;
    TRY(describe_edits(r, &inside, &m->edits));
    TRY(r->changes.failed || r->labels.failed ? fail_memory() : MLSS_OK);
    for (size_t k = 0; k < report_count(r); k++) {
        mlss_change *change = &BUF_ITEMS(mlss_change, &r->changes)[k];
        change->offset = change->length = -1;
    }
    return s->spec->splitter->flags & SPLIT_RANGES ? qualify_labels(r) : MLSS_OK;
}
