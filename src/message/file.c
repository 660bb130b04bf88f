/* A file as a message. A verifier reads no more of it than the question needs, and once if it is a
 * pipe. The blocks always come from the very bytes that gave the last h**. */
#include "message/kinds.h"

/* Too large a document is like one that does not parse: its pieces can still be tested. */
static mlss_status note_unparsed(message *m, mlss_status status) {
    if (status != MLSS_E_FORMAT && status != MLSS_E_LIMIT) {
        return status;
    }
    m->unparsed = true;
    buf_printf(&m->report->detail, "it cannot be read as %s: %s", m->claims->spec.splitter->name,
               mlss_last_error());
    return MLSS_OK;
}

static mlss_status hash_whole(message *m) {
    division *s = &m->division;
    block_origin by = block_origin_of(s);
    TRY(source_open(&s->source, s->input));
    TRY(division_read_companions(s));
    bool one_pass = m->locates && (s->source.kind == SOURCE_STREAM || m->copy != NULL);
    if (by == FROM_PARSER && m->locates && s->source.kind == SOURCE_STREAM) {
        TRY(note_unparsed(m, source_load(&s->source, MAX_DOCUMENT_SIZE)));
    }
    bool keep = by == FROM_CUTTER ? one_pass : m->locates;
    m->divided = keep && by != FROM_PARSER;
    return division_scan(s, keep, m->copy);
}

static mlss_status load_and_parse(message *m) {
    division *s = &m->division;
    if (s->raw.unreadable.size > 0) {
        return fail(MLSS_E_FORMAT, "part of it is unreadable");
    }
    if (s->source.kind == SOURCE_FILE) {
        TRY(source_load(&s->source, MAX_DOCUMENT_SIZE));
        TRY(division_scan(s, true, m->copy));
    }
    mlss_status status = division_parse(s);
    if (status == MLSS_E_FORMAT && (s->spec->splitter->flags & SPLIT_TEXT)) {
        s->as_signed = true; /* the damage may have misled detection */
        status = division_parse(s);
    }
    m->divided = status == MLSS_OK;
    return status;
}

static mlss_status divide_file(message *m) {
    if (m->divided || m->unparsed) {
        return MLSS_OK;
    }
    if (block_origin_of(&m->division) == FROM_PARSER) {
        return note_unparsed(m, load_and_parse(m));
    }
    m->divided = true;
    return division_scan(&m->division, true, NULL);
}

static mlss_status locate_in_file(message *m) {
    bool was_intact = false;
    bool is_intact = false;
    TRY(whole_matches(m, &was_intact));
    TRY(divide_file(m));
    TRY(whole_matches(m, &is_intact));
    if (is_intact != was_intact) {
        return source_changed(&m->division.source);
    }
    return m->unparsed ? file_locate_pieces(m) : file_locate_blocks(m);
}

/* A log may grow while it is checked. No other good news may be stale when it is given. */
static mlss_status finish(message *m) {
    mlss_verdict verdict = m->report->public.verdict;
    bool may_move = verdict == MLSS_VERDICT_MODIFIED || verdict == MLSS_VERDICT_APPENDED;
    return may_move ? MLSS_OK : source_check_unchanged(&m->division.source);
}

const message_kind file_kind = {.divide = file_divide,
                                .add_own_size = file_add_pieces_size,
                                .make_own_tests = file_test_pieces,
                                .make_shard = file_to_shard,
                                .hash_whole = hash_whole,
                                .is_intact = whole_matches,
                                .is_appended = prefix_matches,
                                .locate = locate_in_file,
                                .finish = finish};
