/* Which tests to run against which blocks of a file. */
#include "message/kinds.h"

static mlss_status locate_blocks(message *m, buf *edits) {
    locate_job job;
    TRY(job_for_blocks(m, &job));
    return locate_readable(&m->division, &job, edits);
}

static uint64_t blocks_in_doubt(const buf *edits) {
    uint64_t count = 0;
    for (size_t k = 0; k < BUF_COUNT(edit, edits); k++) {
        edit e = BUF_ITEMS(edit, edits)[k];
        count += is_expected(e.kind) ? 0 : e.signed_count;
    }
    return count;
}

/* Reads the file again with `*choice` set, and keeps whichever reading leaves less in doubt. */
static mlss_status try_reading(message *m, bool *choice) {
    division *s = &m->division;
    block_set first = s->blocks;
    digest whole = s->raw.whole;
    buf edits = {0};
    s->blocks = (block_set){0};
    *choice = true;
    mlss_status status =
        block_origin_of(s) == FROM_PARSER ? division_parse(s, NULL) : division_scan(s, true, NULL);
    if (status == MLSS_OK && (!digest_equal(&whole, &s->raw.whole) || s->raw.unreadable.size > 0)) {
        status = source_changed(&s->source);
    }
    if (status == MLSS_OK) {
        status = locate_blocks(m, &edits);
    }
    *choice = status == MLSS_OK && blocks_in_doubt(&edits) < blocks_in_doubt(&m->edits);
    block_set_free(*choice ? &first : &s->blocks);
    buf_free(*choice ? &m->edits : &edits);
    if (*choice) {
        m->edits = edits;
    } else {
        s->blocks = first;
    }
    return status == MLSS_E_FORMAT ? MLSS_OK : status;
}

/* The traits of the compression come last, and are added once the reading is settled. */
static bool is_saved_as_signed(const division *s) {
    span now = buf_view(&s->blocks.traits);
    return s->compressed ? span_starts(s->signed_traits, now) : span_equal(now, s->signed_traits);
}

/* Compressed bytes that were read as text would be listed as so many lines that are gone. */
static bool is_compressed_text(message *m) {
    return !(m->claims->spec.splitter->flags & (SPLIT_RANGES | SPLIT_PACKED)) &&
           blocks_in_doubt(&m->edits) > m->claims->payload.blocks.n / 2 &&
           unexpected_compression(m) != COMPRESSION_NONE;
}

/* An edit can tip the detection of line ends or of a separator. So if the input seems to be saved
 * in another way than it was signed, it is read the signed way too. */
mlss_status file_locate_blocks(message *m) {
    division *s = &m->division;
    if (block_origin_of(s) == FROM_PIECES) {
        return file_locate_pieces(m);
    }
    TRY(locate_blocks(m, &m->edits));
    bool worth_another = (s->spec->splitter->flags & SPLIT_TEXT) && !s->as_signed &&
                         s->source.kind != SOURCE_STREAM && s->raw.unreadable.size == 0 &&
                         !is_saved_as_signed(s) && blocks_in_doubt(&m->edits) > 0;
    TRY(worth_another ? try_reading(m, &s->as_signed) : MLSS_OK);
    if (is_compressed_text(m)) {
        m->unparsed = true;
        m->edits.size = 0;
        return MLSS_OK;
    }
    bool shifted = false;
    TRY(tables_open(m, &shifted));
    TRY(shifted && !s->parsed_once && blocks_in_doubt(&m->edits) > 0
            ? try_reading(m, &s->in_signed_columns)
            : MLSS_OK);
    TRY(s->unordered ? unsort_edits(m) : MLSS_OK);
    TRY(s->unordered ? MLSS_OK : settle_appended(m, block_count(&s->blocks)));
    TRY(tables_tell(m));
    TRY(s->compressed ? division_add_compression(s) : MLSS_OK);
    TRY(file_describe(m));
    tables_name_columns(m);
    return buf_status(&s->blocks.differences);
}
