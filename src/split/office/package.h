/* An Office file as a set of parts, and the way from them to blocks.
 *
 * Text, values and formulas get a block for each paragraph or cell. All else in their part goes
 * into a stream, which is one block. The two together determine the part. See
 * docs/format/split/office.md. */
#ifndef MLSS_SPLIT_OFFICE_PACKAGE_H
#define MLSS_SPLIT_OFFICE_PACKAGE_H

#include "split/office/markup.h"
#include "split/split.h"

typedef struct part {
    span name;
    const zip_member *member;
    bool done; /* it has its blocks */
} part;

typedef struct package {
    sink *out;
    zip zip;
    buf parts;     /* part, by name */
    span patterns; /* of a form's fields, each with a zero after it; else empty */
    uint64_t spent;
    buf content, label; /* of the block in the making */
} package;

mlss_status package_open(package *p, const document *doc, sink *out);
void package_close(package *p);

/* NULL if there is none. */
part *package_find(const package *p, span name);

#define STEP_COST 16 /* of a step that gives no block */

/* Counts the work that few bytes can ask for, as by repeating a cell, against the file's size. */
mlss_status package_spend(package *p, uint64_t bytes);

bool package_label_matches(const package *p); /* one of the patterns */

/* Gives a block of p->content and p->label. Unless it has a frame, it can be no field. */
mlss_status package_give(package *p, split_block block);

/* "styles" for word/styles.xml, and the whole name for most. */
void part_label(span name, buf *out);

/* ---- Lists of structs that start with a span, their key ---- */

int by_leading_span(const void *left, const void *right);
void *find_by_span(const buf *sorted, size_t item_size, span key);

/* ---- Streams: any number of bytes, hashed as they come ---- */

typedef struct stream {
    buf bytes; /* append here, and settle now and then */
    digest chain;
} stream;

mlss_status stream_settle(package *p, stream *s);

/* Gives the stream's block, under p->label, and empties the stream. */
mlss_status stream_give(package *p, stream *s, char kind, span name);

/* ---- Relationships ---- */

typedef struct relations {
    markup tree;
    span folder; /* of the part that they belong to */
    buf by_id;
} relations;

/* For the part of that name, or with "" for the package. There may be none. */
mlss_status relations_read(package *p, span name, relations *out);
void relations_free(relations *r);

/* These give a Relationship element, or NULL. `type` is the end of a URI, such as "/styles". */
const node *relation_by_id(const relations *r, const char *id);
const node *relation_by_type(const relations *r, const char *type);

/* The part that it points to, or NULL, as for a `relation` of NULL. */
mlss_status relation_part(const package *p, const relations *r, const node *relation, part **out);

/* ---- The formats. Each gives the blocks of the parts that it knows, and marks those done. ---- */

mlss_status split_docx(package *p, part *main_part);
mlss_status split_odt(package *p, part *content);
mlss_status split_xlsx(package *p, part *workbook);
mlss_status split_ods(package *p, part *content);

/* One block for each part that is left. */
mlss_status split_other_parts(package *p);

#endif
