/* A directory as a message, or the shards of one. */
#include "entries/directory/directory.h"
#include "entries/exclude.h"
#include "entries/groups.h"
#include "message/kinds.h"

static mlss_status take_entries(message *m) {
    return m->division.input->kind == INPUT_SHARDS
               ? entries_from_shards(&m->entries, &m->division)
               : entries_from_directory(&m->entries, &m->division);
}

static mlss_status take_options(message *m) {
    m->entries.follows_links = (m->options->flags & MLSS_SIGN_FOLLOW_LINKS) != 0;
    return excludes_write(m->options->exclude, &m->entries.excludes);
}

/* For is_intact. Only the signer's options may change what is left out, and never the shards. */
static mlss_status open_replaced(message *m) {
    entries *e = &m->entries;
    if ((e->excludes.size > 0 && !patterns_given(m->options->exclude)) ||
        e->follows_links != ((m->options->flags & MLSS_SIGN_FOLLOW_LINKS) != 0)) {
        return fail(MLSS_E_USAGE, "the shards exclude files or follow links, unlike the signature");
    }
    return section_read(&m->claims->payload, m->claims->matrix, &e->then);
}

static mlss_status divide(message *m) {
    TRY(take_options(m));
    TRY(take_entries(m));
    m->payload->flags |= m->entries.follows_links ? MLSS_SIGN_FOLLOW_LINKS : 0; /* as shards say */
    entries_notice(&m->entries, m->division.notice);
    TRY(m->claims != NULL ? open_replaced(m) : MLSS_OK);
    return entries_sign(&m->entries, m->payload);
}

static mlss_status add_groups_size(const message *m, const mlss_cff_shape *shape, uint64_t *size) {
    *size += cff_shape_is_identity(shape) ? 0 : groups_size(&m->entries.listing);
    return MLSS_OK;
}

static mlss_status make_groups(message *m, const mlss_cff_shape *shape) {
    return cff_shape_is_identity(shape) ? MLSS_OK
                                        : entries_add_groups(&m->entries, &m->division, m->payload);
}

static mlss_status make_shard(message *m, shard *part) {
    TRY(take_options(m));
    return directory_to_shard(&m->entries, &m->division, part);
}

static mlss_status hash_whole(message *m) {
    TRY(entries_open(&m->entries, &m->claims->payload, m->claims->matrix));
    TRY(take_entries(m));
    m->division.unread_entries = entries_count_unread(&m->entries, &m->division);
    return MLSS_OK;
}

static mlss_status is_intact(const message *m, bool *intact) {
    *intact = false;
    return entries_match(&m->entries, &m->division) ? whole_matches(m, intact) : MLSS_OK;
}

static mlss_status locate_entries(message *m) {
    return entries_locate(&m->entries, &m->division, &m->claims->payload, m->claims->matrix,
                          m->report, &m->edits);
}

static mlss_status finish(message *m) {
    entries_conclude(&m->entries, &m->division, m->report);
    return MLSS_OK;
}

const message_kind tree_kind = {.divide = divide,
                                .add_own_size = add_groups_size,
                                .make_own_tests = make_groups,
                                .make_shard = make_shard,
                                .hash_whole = hash_whole,
                                .is_intact = is_intact,
                                .locate = locate_entries,
                                .finish = finish};
