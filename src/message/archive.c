/* An archive as a message. Its raw bytes are a file's, with h* and the pieces, and its members are
 * entries, as a directory's are. */
#include "entries/archive/archive.h"
#include "entries/groups.h"
#include "message/kinds.h"

static mlss_status divide(message *m) {
    division *d = &m->division;
    TRY(check_splitter_options(m));
    set_piece_size(m, split_piece_size(d->source.size, d->source.kind != SOURCE_STREAM));
    TRY(entries_from_archive(&m->entries, d, NULL));
    span irregular = traits_get(buf_view(&d->blocks.traits), TRAIT_IRREGULAR);
    if (irregular.size > 0) {
        note(d->notice, "programs may read it differently, as ");
        buf_span(d->notice, irregular);
    }
    return entries_sign(&m->entries, m->payload);
}

static mlss_status add_own_size(const message *m, const mlss_cff_shape *shape, uint64_t *size) {
    *size += cff_shape_is_identity(shape) ? 0 : groups_size(&m->entries.listing);
    return file_add_pieces_size(m, shape, size);
}

static mlss_status make_own_tests(message *m, const mlss_cff_shape *shape) {
    TRY(file_test_pieces(m, shape));
    return cff_shape_is_identity(shape) ? MLSS_OK
                                        : entries_add_groups(&m->entries, &m->division, m->payload);
}

/* Members that cannot be had leave the pieces, which the pass over a pipe must not lose. */
static mlss_status take_members(message *m) {
    division *d = &m->division;
    m->divided = true;
    TRY(file_note_unparsed(m, entries_from_archive(&m->entries, d, m->copy)));
    bool is_scanned = d->raw.pieces.size > 0 || d->unpacker.from != NULL;
    return is_scanned ? MLSS_OK : division_scan(d, true, m->copy);
}

static mlss_status hash_whole(message *m) {
    division *d = &m->division;
    TRY(entries_open(&m->entries, &m->claims->payload, m->claims->matrix));
    TRY(division_open(d, m->decompress));
    return m->locates && d->source.kind == SOURCE_STREAM ? take_members(m)
                                                         : division_scan(d, false, m->copy);
}

static mlss_status locate_members(message *m) {
    division *d = &m->division;
    bool is_intact = false;
    TRY(m->divided ? MLSS_OK : take_members(m));
    TRY(whole_matches(m, &is_intact));
    TRY(is_intact ? source_changed(&d->source) : source_check_unchanged(&d->source));
    if (m->unparsed) {
        return file_locate_pieces(m);
    }
    return entries_locate(&m->entries, d, &m->claims->payload, m->claims->matrix, m->report,
                          &m->edits);
}

static mlss_status finish(message *m) {
    bool has_members = m->divided && !m->unparsed;
    archive_conclude(&m->entries, &m->division, has_members, m->report);
    return source_check_unchanged(&m->division.source);
}

const message_kind archive_kind = {.divide = divide,
                                   .add_own_size = add_own_size,
                                   .make_own_tests = make_own_tests,
                                   .hash_whole = hash_whole,
                                   .is_intact = whole_matches,
                                   .locate = locate_members,
                                   .finish = finish};
