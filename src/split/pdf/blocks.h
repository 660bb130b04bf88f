/* From values to blocks. Blocks are gathered first, since a page's blocks say what points to it. */
#ifndef MLSS_SPLIT_PDF_BLOCKS_H
#define MLSS_SPLIT_PDF_BLOCKS_H

#include "split/pdf/pdf.h"

#define GROUP_OWNER(anchor) (PDF_MAX_NUMBER + (uint32_t)(anchor))

typedef struct pdf_block {
    size_t content, label, text; /* where each starts; the next block's say where they end */
    size_t name_size, frame_size;
    uint32_t owner; /* the number of the page or annotation that it stands for, or a GROUP_OWNER */
    bool editable;
    bool unfit; /* it breaks a rule for filling */
    bool leads; /* it is a page's first */
} pdf_block;

typedef struct pdf_page {
    pdf_value value;
    const pdf_value *inherited[4];
    const pdf_object *parent;
    digest contents;
} pdf_page;

/* ---- digest.c: these append to p->content, and to p->targets ---- */

void pdf_write(pdf *p, const pdf_value *v);
void pdf_write_entry(pdf *p, span key, const pdf_value *v);
void pdf_write_entries(pdf *p, const pdf_value *dictionary, const char *but);

digest pdf_hash(pdf *p, span bytes);
span pdf_written_since(const pdf *p, size_t start);
digest pdf_digest(pdf *p, const pdf_value *v); /* leaves nothing behind */

/* ---- blocks.c ---- */

/* The caller goes on to append to p->content and p->labels. The block is NULL after a failure, and
 * lasts until the next one begins. Kind and key are its name. */
pdf_block *block_begin(pdf *p, const char *kind, span key);

/* Says where p->targets lead, for what was written since `start`. `page` counts from 1, or is 0.
 * `holder` is the anchor that was written, or NULL. */
void block_settle(pdf *p, size_t start, uint32_t page, const pdf_object *holder);

/* A block for one entry of a dictionary. Its label is left to the caller. */
void block_of_entry(pdf *p, const char *kind, pdf_pair e, uint32_t page);

/* Makes anchors of all dictionaries that `keys` lead to from `root`, and lists them in `members`.
 */
void group_gather(pdf *p, const pdf_value *root, pdf_anchor anchor, const char *keys, buf *members);
void group_write(pdf *p, const pdf_value *root, pdf_anchor anchor, const buf *members);

void blocks_emit(pdf *p);

/* ---- pages.c, fields.c, metadata.c: each gathers its anchors before anything is written ---- */

void pages_gather(pdf *p, const pdf_value *catalog);
void annotations_gather(pdf *p);
void pages_write(pdf *p);

void fields_gather(pdf *p, const pdf_value *form);
void fields_write(pdf *p, const pdf_value *form);
const char *fields_objection(span signed_traits, span current, mlss_verdict verdict);

void info_write(pdf *p, const pdf_value *info);
void xmp_write(pdf *p, pdf_pair e);

#endif
