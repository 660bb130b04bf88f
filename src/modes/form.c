/* Forms. An editable field enters the tests by its frame, and its own digest is signed beside them.
 */
#include "modes/modes.h"
#include "split/lines/fields.h"

static bool opens_whole_lines(const message *of) {
    const char *const *pattern = of->options->editable;
    while (*pattern != NULL && lines_pattern_is_text(*pattern)) {
        pattern++;
    }
    return of->division.spec->splitter == &lines_splitter && *pattern != NULL;
}

mlss_status form_declare(modes *m, message *of) {
    block_set *blocks = &of->division.blocks;
    size_t n = block_count(blocks);
    reading r = division_reading(&of->division);
    m->editable = array_new(n, 1);
    TRY(m->editable != NULL ? parse_select(&r, of->options->editable, n, m->editable)
                            : fail_memory());
    if (opens_whole_lines(of)) {
        note(of->division.notice, "whole lines can be replaced; to fix how one starts, give its "
                                  "text, as in --editable 'Name:*'");
        (void)buf_cstring(of->division.notice); /* it was ended when the message was divided */
        TRY(buf_status(of->division.notice));
    }
    ranges_write(m->editable, n, &m->section);
    for (size_t j = 0; j < n; j++) {
        if (m->editable[j]) {
            buf_add(&m->section, &block_digests(blocks)[j], sizeof(digest));
            block_digests(blocks)[j] = BUF_ITEMS(digest, &blocks->frames)[j];
        }
    }
    of->payload->form = buf_view(&m->section);
    return buf_status(&m->section);
}

/* In a form, a block's `blank` flag says that its value is unfit for a field: some programs would
 * take a part of it for more than a value. */
static bool field_differs(const locate_job *job, size_t j, size_t i, mlss_kind *kind) {
    const modes *m = job->mode;
    *kind = m->blanks[i] ? MLSS_KIND_MODIFIED : MLSS_KIND_FILLED;
    return !digest_equal(&m->fields[j], &job->sequences.current[i]);
}

static mlss_status read_fields(modes *m, size_t n) {
    m->editable = array_new(n, 1);
    m->fields = array_new(n, sizeof *m->fields);
    if (m->editable == NULL || m->fields == NULL) {
        return fail_memory();
    }
    cursor form = cursor_on(m->claims->payload.form);
    (void)ranges_read(&form, n, m->editable);
    for (size_t j = 0; j < n; j++) {
        if (m->editable[j]) {
            m->fields[j] = cursor_digest(&form);
        }
    }
    return MLSS_OK;
}

static mlss_status open_fields(mode *self, const block_set *blocks, locate_job *job) {
    modes *m = (modes *)self;
    m->blanks = blocks->blanks.data;
    TRY(m->editable == NULL ? read_fields(m, job->sequences.n) : MLSS_OK);
    job->mode = m;
    job->sequences.open = m->editable;
    job->open_block_differs = field_differs;
    return MLSS_OK;
}

mlss_status form_open(modes *m) {
    cursor form = cursor_on(m->claims->payload.form);
    m->mode.editable = ranges_read(&form, m->claims->payload.blocks.n, NULL);
    m->mode.open_blocks = open_fields;
    (void)cursor_take(&form, m->mode.editable * sizeof(digest));
    return cursor_done(&form) ? MLSS_OK : malformed("its list of editable fields is broken");
}
