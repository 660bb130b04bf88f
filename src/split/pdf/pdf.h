/* A PDF as a graph of values. docs/format/split/pdf.md defines the blocks.
 *
 *     survey.h    goes through the raw file first: for bombs, and for what readers dispute
 *     reader.c    has qpdf find, unpack and decrypt each object
 *     blocks.h    hashes the values into blocks
 *     form.h      judges a filled field
 *
 * The first failure stays in pdf.status. After it every value reads as null, so walks soon end. */
#ifndef MLSS_SPLIT_PDF_PDF_H
#define MLSS_SPLIT_PDF_PDF_H

#include "split/split.h"

#define PDF_MAX_DEPTH 400
#define PDF_MAX_NUMBER 8388607 /* of an object; ISO 32000-1, annex C */
#define PDF_MAX_STREAM ((size_t)256 << 20)
#define PDF_SHELF 1024

typedef enum pdf_type {
    PDF_NULL,
    PDF_BOOLEAN,
    PDF_INTEGER,
    PDF_REAL,
    PDF_NAME,
    PDF_STRING,
    PDF_WORD, /* a keyword, or an operator */
    PDF_ARRAY,
    PDF_DICTIONARY,
    PDF_STREAM,
    PDF_REFERENCE,
    PDF_END /* of the text */
} pdf_type;

typedef struct pdf_value {
    pdf_type type;
    uint32_t size; /* in bytes, items or pairs; of a reference, the generation */
    union {
        const uint8_t *bytes;          /* a name or string decoded, anything else as written */
        const struct pdf_value *items; /* of a dictionary: key, value, ..., sorted by key */
        struct pdf_object *object;
    };
} pdf_value;

/* What a cross-reference section says of an object. */
typedef struct pdf_listing {
    enum { LISTED_NOWHERE, LISTED_FREE, LISTED_IN_FILE, LISTED_PACKED } how;
    uint32_t place; /* an offset, or the number of an object stream */
    uint32_t generation, index;
} pdf_listing;

/* An anchor has a place of its own among the blocks, so a reference does not take in its value. */
typedef enum pdf_anchor {
    ANCHOR_NONE,
    ANCHOR_CATALOG,
    ANCHOR_PAGE_TREE,
    ANCHOR_PAGE,
    ANCHOR_FIELD,
    ANCHOR_ANNOTATION,
    ANCHOR_LAYER,
    ANCHOR_OUTLINE,
    ANCHOR_STRUCTURE,
    ANCHOR_THREAD
} pdf_anchor;

typedef struct pdf_object {
    uint32_t number;

    pdf_listing listing; /* the newest */
    uint32_t section;    /* the one that `listing` is from, counting from 1 */
    uint32_t defined_at; /* the offset of its last definition, or of the stream that holds that */
    bool at_zero;        /* it is listed at offset 0, which is as good as free */
    bool ever_stream, ever_packed, is_length, is_container, is_referred_to, is_found;
    bool is_null, overrides; /* its value; it stands for an entry that could be inherited */

    bool loaded;
    pdf_value value;

    pdf_anchor anchor;
    uint32_t index; /* among its kind; of an annotation, on its page; of a widget, in its field */
    uint32_t page;  /* from 1: the one that it is, or that lists it */
    uint32_t rank;  /* from 1, among the pages and annotations that are tagged */

    uint32_t visit, low, component, member; /* see digest.c */
    bool digested;
    digest digest;                     /* of its value; of a field or widget, of its name */
    size_t first_target, targets_size; /* the anchors within it, in pdf.known_targets */
} pdf_object;

typedef struct pdf_arena {
    buf chunks;
    uint8_t *next;
    size_t left;
} pdf_arena;

typedef struct pdf {
    const document *doc;
    sink *out;
    mlss_status status;
    uint64_t allowance; /* of work, in bytes */
    char irregular[240];
    pdf_arena arena;
    pdf_object **shelves[PDF_MAX_NUMBER / PDF_SHELF + 1];

    span file; /* from the header on */
    pdf_value trailer;
    pdf_value linearised; /* the dictionary, if viewers would go by it */
    pdf_object *hints;

    struct pdf_reader *reader;
    void (*load)(struct pdf *p, pdf_object *o); /* until it is set, references lead to null */

    buf content; /* of all blocks. Values are written to its end. */
    buf targets; /* pdf_object *: the anchors that were met since block_settle */
    buf known_targets, unfinished;
    uint32_t visits, depth;
    bool has_script; /* other than a standard format for a field */

    buf blocks, labels, texts, marks;
    buf pages, fields, widgets;
    buf strays; /* pdf_value: what stands among the fields, and is direct or is something else */
    buf tagged; /* pdf_value: the /StructParents or /StructParent of each rank */
} pdf;

extern const pdf_value pdf_null;

/* ---- values.c ---------------------------------------------------------------------------- */

#define pdf_fail(p, code, ...)                                                                     \
    ((void)((p)->status == MLSS_OK && ((p)->status = fail(code, __VA_ARGS__)) != MLSS_OK))
#define pdf_ok(p) ((p)->status == MLSS_OK)

/* These three return pdf_ok. After a successful pdf_descend, lower p->depth again. */
bool pdf_check(pdf *p, const buf *b);
bool pdf_spend(pdf *p, uint64_t work);
bool pdf_descend(pdf *p);

/* Keeps the first clause, for TRAIT_IRREGULAR. */
void pdf_irregular(pdf *p, const char *format, ...) PRINTF_LIKE(2);

void *pdf_allocate(pdf *p, pdf_arena *a, size_t size); /* not zeroed */
void pdf_arena_free(pdf_arena *a);
span pdf_keep(pdf *p, span bytes);

pdf_object *pdf_object_numbered(pdf *p, uint64_t number);        /* NULL on failure */
pdf_object *pdf_object_after(const pdf *p, const pdf_object *o); /* NULL at either end */
pdf_value pdf_reference(pdf_object *o);

/* NULL unless `v` is a reference, of the right generation. */
pdf_object *pdf_object_of(const pdf_value *v);

int pdf_compare(span a, span b);
bool pdf_among(span word, const char *words); /* which have a space between each two */

/* The entry as it stands in a direct dictionary. */
const pdf_value *pdf_entry(const pdf_value *dictionary, span key);

/* All of these follow a reference that they are given, and give null, nothing or the default for a
 * value of the wrong type. What they return may itself be a reference. */
const pdf_value *pdf_resolve(pdf *p, const pdf_value *v);
bool pdf_is(pdf *p, const pdf_value *v, pdf_type type);
const pdf_value *pdf_find(pdf *p, const pdf_value *dictionary, span key);
const pdf_value *pdf_get(pdf *p, const pdf_value *dictionary, const char *key);
bool pdf_has(pdf *p, const pdf_value *dictionary, const char *key);
size_t pdf_count(pdf *p, const pdf_value *array);
const pdf_value *pdf_item(pdf *p, const pdf_value *array, size_t i);
span pdf_bytes(pdf *p, const pdf_value *v, pdf_type type);
bool pdf_names(pdf *p, const pdf_value *v, const char *words); /* it is one of these names */
bool pdf_is_number(pdf *p, const pdf_value *v);
double pdf_number(pdf *p, const pdf_value *v, double otherwise);
int64_t pdf_integer(pdf *p, const pdf_value *v, int64_t otherwise);

/* Steps through the entries that are not null, in order: for (pdf_pair e = {0}; pdf_next(...);) */
typedef struct pdf_pair {
    size_t next;
    span key;
    const pdf_value *value;
} pdf_pair;

bool pdf_next(pdf *p, const pdf_value *dictionary, pdf_pair *e);
bool pdf_has_only(pdf *p, const pdf_value *dictionary, const char *keys);

/* Makes a dictionary an anchor, unless it is direct or is one already. Then it gives NULL. */
pdf_object *pdf_make_anchor(pdf *p, const pdf_value *v, pdf_anchor anchor, size_t index);

/* ---- syntax.c ---------------------------------------------------------------------------- */

typedef struct pdf_lexer {
    pdf *p;
    pdf_arena *arena;
    span text;
    size_t at;
    bool references;  /* false in a content stream */
    bool broken;      /* the last value has no clear end */
    const char *flaw; /* what it has that readers take differently, or NULL */
    uint64_t values;  /* so far */
    uint64_t most;    /* values, or 0 for no limit */
} pdf_lexer;

bool pdf_is_space(uint8_t c);
int pdf_hex_digit(uint8_t c);      /* or -1 */
void pdf_skip_space(pdf_lexer *x); /* and comments */
pdf_value pdf_read(pdf_lexer *x);

/* These move on only if the next token is the one asked for. */
bool pdf_read_word(pdf_lexer *x, const char *word);
bool pdf_read_count(pdf_lexer *x, uint32_t *count);

/* ---- filters.c --------------------------------------------------------------------------- */

typedef struct pdf_data {
    buf bytes;
    size_t undone; /* how many of the stream's filters */
    bool plain;    /* all of them */
} pdf_data;

/* A stream's /Filter or /DecodeParms as a list, though it be a single value. */
size_t pdf_filter_count(pdf *p, const pdf_value *stream);
const pdf_value *pdf_filter_item(pdf *p, const pdf_value *stream, const char *key, size_t i);

/* Takes raw data, and undoes filters up to the first that is lossy, unknown or fails. It is an
 * error if any step gives more than `limit` bytes. */
void pdf_decode(pdf *p, const pdf_value *stream, size_t limit, pdf_data *data);

/* ---- reader.c ---------------------------------------------------------------------------- */

void pdf_open(pdf *p);
void pdf_close(pdf *p);

/* `stream` is a reference. The caller frees the bytes. */
pdf_data pdf_stream_data(pdf *p, const pdf_value *stream);

/* ---- text.c ------------------------------------------------------------------------------ */

/* Appends a text string as UTF-8. False if some of it is no character. */
bool pdf_text(span string, buf *out);

/* The character of a code in a named encoding, or of a glyph's name; or 0. */
uint32_t pdf_encoded(span encoding, uint8_t code);
uint32_t pdf_glyph(span name);

/* A printable ASCII character of about the same width. */
uint8_t pdf_ascii_like(uint32_t character);

#endif
