/* A reading of the raw file, before qpdf's. It has two jobs.
 *
 * qpdf follows the cross-reference data, as most viewers do, while others scan the file when they
 * meet a fault. The survey does both, and calls the file irregular where they differ.
 *
 * And qpdf inflates and recurses without limit. So it is given only a table whose every entry leads
 * to an object that was seen here, and is asked for nothing until the object streams are measured.
 */
#ifndef MLSS_SPLIT_PDF_SURVEY_H
#define MLSS_SPLIT_PDF_SURVEY_H

#include "split/pdf/pdf.h"

/* "12 0 obj" and what follows it. */
typedef struct definition {
    pdf_object *object;
    uint32_t offset, generation;
    bool listed;
    bool measured; /* a stream whose /Length is right */
    span data;
} definition;

/* An entry, of any section, that gives an offset. */
typedef struct placement {
    uint32_t offset, number, generation;
} placement;

typedef struct survey {
    pdf *p;
    pdf_lexer x;
    pdf_arena scratch;
    size_t unpackable; /* the bytes left for cross-reference and object streams */

    size_t end;     /* of the number after the last "startxref" */
    buf sections;   /* uint32_t: their offsets, newest first */
    buf placements; /* placement */
    uint64_t entries;

    buf definitions; /* definition, in the file's order */
    size_t sections_seen;
    struct {
        pdf_value root, info; /* of the last trailer */
        bool opaque;          /* it is encrypted or has object streams, and so is past repair */
    } last;

    span input; /* for qpdf: the file, or `mended` */
    buf mended;
} survey;

static inline const pdf_value *entry(const pdf_value *dictionary, const char *key) {
    return pdf_entry(dictionary, span_text(key));
}

/* ---- xref.c ---- */

/* Reads from s->x.at to the end of a value or stream. False if no definition stands there. */
bool survey_definition(survey *s, definition *d, pdf_value *v);

/* Skips a table, whose "xref" was read, and reads its trailer. */
bool survey_table(survey *s, pdf_value *trailer);

/* Whether no entry that is needed to read a section or an object stream holds a reference. */
bool survey_self_contained(const pdf_value *dictionary);

/* Decodes a cross-reference stream or an object stream. */
bool survey_unpack(survey *s, const pdf_value *stream, pdf_data *data);

/* Follows all sections, and sets each object's listing. False if there is any fault in them. */
bool survey_sections(survey *s);

/* ---- survey.c ---- */

typedef buf (*survey_fetch)(pdf *p, const pdf_object *stream, uint64_t length);

void survey_file(survey *s);

/* Goes through the object streams. `fetch` decrypts one, and is NULL if there is no need. */
void survey_containers(survey *s, survey_fetch fetch);

void survey_free(survey *s);

#endif
