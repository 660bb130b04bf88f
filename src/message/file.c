/* A file as a message. A verifier reads no more of it than the question needs, and once if it is a
 * pipe. The blocks always come from the very bytes that gave the last h**. */
#include "input/companions.h"
#include "message/kinds.h"

static bool signs_live_logs(const message *m) {
    return traits_get(m->claims->payload.traits, TRAIT_LOGS).size > 0;
}

static bool signs_logs(const message *m) {
    return signs_live_logs(m) ||
           (m->claims->spec.splitter->companions[0] != NULL && !m->division.compressed);
}

static mlss_status parse_content(message *m) {
    division *s = &m->division;
    mlss_status status = division_parse(s, NULL);
    if (status == MLSS_E_FORMAT && (s->spec->splitter->flags & SPLIT_TEXT)) {
        s->as_signed = true; /* the damage may have misled detection */
        status = division_parse(s, NULL);
    }
    m->divided = status == MLSS_OK;
    return status;
}

/* One pass gives h**, and a cutter's blocks or a parser's document. */
static mlss_status unpack_content(message *m) {
    division *s = &m->division;
    TRY(division_unpack(s, m->copy));
    TRY(block_origin_of(s) == FROM_PARSER ? source_load(&s->content, MAX_DOCUMENT_SIZE) : MLSS_OK);
    TRY(division_scan(s, true, m->copy));
    m->divided = block_origin_of(s) == FROM_CUTTER;
    return s->raw.unreadable.size > 0 ? fail(MLSS_E_FORMAT, "part of it is unreadable") : MLSS_OK;
}

static mlss_status hash_whole(message *m) {
    division *s = &m->division;
    block_origin by = block_origin_of(s);
    TRY(division_open(s, m->decompress));
    if (s->compressed && m->locates && s->source.kind == SOURCE_STREAM) {
        return file_note_unparsed(m, unpack_content(m));
    }
    if (s->compressed) {
        return division_scan(s, false, m->copy);
    }
    bool with_dead = !signs_live_logs(m) && m->claims->payload.companions.size > 0;
    TRY(signs_logs(m) ? division_read_companions(s, with_dead) : MLSS_OK);
    bool one_pass = m->locates && (s->source.kind == SOURCE_STREAM || m->copy != NULL);
    if (by == FROM_PARSER && m->locates && s->source.kind == SOURCE_STREAM) {
        TRY(file_note_unparsed(m, division_load(s)));
    }
    if (s->parsed_once) {
        mlss_status status = division_parse(s, m->copy);
        m->divided = status == MLSS_OK;
        return file_note_unparsed(m, status);
    }
    one_pass |= m->locates && s->source.size != m->claims->payload.length; /* it cannot be intact */
    bool keep = by == FROM_CUTTER ? one_pass : m->locates;
    m->divided = keep && by != FROM_PARSER;
    return division_scan(s, keep, m->copy);
}

static mlss_status load_and_parse(message *m) {
    division *s = &m->division;
    if (s->raw.unreadable.size > 0) {
        return fail(MLSS_E_FORMAT, "part of it is unreadable");
    }
    if (s->source.kind == SOURCE_FILE && !s->compressed && !division_is_in_parts(s)) {
        TRY(source_load(&s->source, MAX_DOCUMENT_SIZE));
        TRY(division_scan(s, true, m->copy));
    }
    return parse_content(m);
}

static mlss_status divide_file(message *m) {
    if (m->division.compressed && m->division.unpacker.from == NULL) {
        TRY(file_note_unparsed(m, unpack_content(m)));
    }
    if (m->divided || m->unparsed) {
        return MLSS_OK;
    }
    if (block_origin_of(&m->division) == FROM_PARSER) {
        return file_note_unparsed(m, load_and_parse(m));
    }
    m->divided = true;
    return division_scan(&m->division, true, NULL);
}

static bool logs_match(const message *m) {
    return span_equal(buf_view(&m->division.companions_digest), m->claims->payload.companions);
}

static bool bytes_match(const message *m) {
    const scan_result *raw = &m->division.raw;
    return raw->unreadable.size == 0 && raw->length == m->claims->payload.length &&
           digest_equal(&raw->whole, &m->claims->payload.whole);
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
    if (m->unparsed) {
        return file_locate_pieces(m);
    }
    if (is_intact) { /* as for `redact`: the signed bytes are saved as they were signed */
        m->division.blocks.traits.size = 0;
        buf_span(&m->division.blocks.traits, m->division.signed_traits);
        TRY(buf_status(&m->division.blocks.traits));
    }
    /* A log can replace any page, so beside another log the same bytes prove nothing. */
    m->unparsed =
        m->claims->spec.splitter->companions[0] == NULL && !logs_match(m) && bytes_match(m);
    return m->unparsed ? MLSS_OK : file_locate_blocks(m);
}

/* A signature without TRAIT_LOGS may hold a dead journal, or miss a live log. */
static mlss_status allow_for_logs(message *m) {
    division *s = &m->division;
    mlss_verdict verdict = m->report->public.verdict;
    span journal_mode = traits_get(s->signed_traits, "journal mode");
    if (verdict == MLSS_VERDICT_REFORMATTED && bytes_match(m) && !division_has_live_log(s) &&
        span_equal(journal_mode, span_text("rollback"))) {
        conclude_intact(m); /* the signed bytes give the signed rows, so that journal did nothing */
    }
    bool is_database = false;
    if (verdict == MLSS_VERDICT_INTACT && !signs_logs(m) && s->source.path != NULL) {
        TRY(source_is_database(&s->source, &is_database));
    }
    mlss_status status = is_database ? division_read_companions(s, false) : MLSS_OK;
    if (is_database && status == MLSS_OK && division_has_live_log(s)) {
        report_remark(m->report, "the -wal or -journal file beside it changes what SQLite reads, "
                                 "and this signature does not cover that file; sign it again");
    }
    return status == MLSS_E_MEMORY ? status : MLSS_OK;
}

/* A log may grow while it is checked. No other good news may be stale when it is given. */
static mlss_status finish(message *m) {
    TRY(signs_live_logs(m) || m->division.compressed ? MLSS_OK : allow_for_logs(m));
    advise_on_compression(m);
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
