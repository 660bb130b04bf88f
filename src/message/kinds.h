/* The kinds of message, and the steps that they share. */
#ifndef MLSS_MESSAGE_KINDS_H
#define MLSS_MESSAGE_KINDS_H

#include "message/message.h"

extern const message_kind file_kind, list_kind, tree_kind, archive_kind;

/* ---- common.c ---- */

/* Refuses a signer's options that do not go with the splitter. */
mlss_status check_splitter_options(const message *m);

/* Whether h** and the length are the signed ones, and all of the message could be read. */
mlss_status whole_matches(const message *m, bool *matches);

/* Whether the signed bytes are a prefix of the message's. */
mlss_status prefix_matches(const message *m, bool *matches);

locate_job job_for(const message *m, const signed_tests *tests, const mlss_cff *matrix,
                   const buf *digests);

/* The job of finding the signed blocks among the division's. */
mlss_status job_for_blocks(message *m, locate_job *job);

/* ---- choice.c: picks the splitter and the kind for a file, and has that divide it ---- */

mlss_status choose_and_divide(message *m);

/* ---- advice.c: given a verdict, and how many current blocks it lists ---- */

void advise(message *m, uint64_t listed);

/* How the input is compressed, if the signature does not expect that. */
compression unexpected_compression(message *m);
void advise_on_compression(message *m);

/* ---- The steps of file_kind, which a kind that reads a file's bytes may borrow ---- */

mlss_status file_divide(message *m); /* once the source is open, and the splitter chosen */
mlss_status file_add_pieces_size(const message *m, const mlss_cff_shape *shape, uint64_t *size);
mlss_status file_test_pieces(message *m, const mlss_cff_shape *shape);
mlss_status file_to_shard(message *m, shard *part);

/* If a refusal kept the blocks from being had, says so and ends the pass over the raw bytes. */
mlss_status file_note_unparsed(message *m, mlss_status status);

/* Finds the edits to the blocks, or if the file is unparsed to its pieces, and lists them. */
mlss_status file_locate_blocks(message *m);
mlss_status file_locate_pieces(message *m);

/* The edits to the pieces, not listed. It may set the division's turn. */
mlss_status file_find_piece_edits(message *m, buf *edits);

/* If the signed bytes are a prefix of the `blocks`, makes the edits one insertion. */
mlss_status settle_appended(message *m, size_t blocks);

/* file_tables.c, in this order: sum up the present tables, and say if rows might match in the
 * signed columns; tell of whole tables before the edits are listed; and add to the list of modified
 * rows. */
mlss_status tables_open(message *m, bool *shifted);
mlss_status tables_tell(message *m);
void tables_name_columns(message *m);

/* file_content.c: `describe_edits`, which for a compressed file gives no offsets. */
mlss_status file_describe(message *m);

/* file_order.c */
mlss_status unsort_edits(message *m);

/* `locate`, but what could not be read is unproven. */
mlss_status locate_readable(const division *s, const locate_job *p, buf *edits);

/* h* can be held against that of the signature being replaced only if the pieces stay the same. */
static inline void set_piece_size(message *m, uint64_t size) {
    m->division.piece_size = (size_t)(m->claims != NULL ? m->claims->payload.piece_size : size);
}

#endif
