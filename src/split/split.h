/* Splitters divide an input into blocks. Each is one folder, and one row in table.c.
 *
 * Two rules hold for all of them. The sequence of blocks determines the content uniquely. And a
 * block holds nothing that shifts when a neighbour is inserted, such as a row number.
 *
 * What a splitter puts into a block is part of the signature format, and can never change.
 */
#ifndef MLSS_SPLIT_SPLIT_H
#define MLSS_SPLIT_SPLIT_H

#include "base/text.h"

#define MAX_BLOCKS ((uint64_t)1 << 30)
#define MAX_DOCUMENT_SIZE ((uint64_t)UINT32_MAX - 1) /* for an input that is parsed in memory */
#define MAX_NESTING 10000
#define MAX_COMPANIONS 2

/* What stands in a redacted place of a text format. */
#define BLANK_TEXT "[REDACTED]"

/* ---- Traits: how an input is saved, as pairs of words such as "separator", "comma" ---------
 *
 * They are signed, so that a report can say what differs in a reformatted file, and so that the
 * verifier can read a file as the signer did. No report shows one whose name starts with a dot. */

/* Its value is a clause that says why two ordinary readers could disagree about the input. With it,
 * then or now, the input is never reformatted, filled or redacted. */
#define TRAIT_IRREGULAR ".irregular"

void traits_add(buf *traits, const char *name, const char *value);

/* Empty if there is no such trait. */
span traits_get(span traits, const char *name);

bool trait_differs(span signed_traits, span current, const char *name);

/* ---- Parsers: formats that are read from memory ------------------------------------------ */

typedef struct document {
    /* With SPLIT_TEXT, UTF-8 or 8-bit text with no byte-order mark. Else the raw bytes. Offsets
     * that go to the sink count in this, and are mapped back to the file. */
    span data;
    span companions[MAX_COMPANIONS]; /* empty where there is no such file */
    uint64_t size;                   /* the SIZE of "name:SIZE" */
    span argument;                   /* what `configure` made of "name:TEXT" */
    bool verifying;
    bool unordered;     /* the order of a table's rows does not count */
    span signed_traits; /* empty when signing; else prefer them in a close call */
    bool as_signed;     /* detect nothing: the signed traits hold */
    buf *traits;        /* gets the traits that the parser went by */
    buf *notice;        /* gets what the signer should be told, through `note`; may be NULL */
} document;

/* A frame is the part of a block that stays fixed when its value is replaced. It binds the
 * block's name and its place in the structure as firmly as the content does. */
typedef enum frame_kind {
    FRAME_NONE,
    FRAME_FORM,  /* all but the value that someone may fill in */
    FRAME_REDACT /* only what a blank leaves to see. No trait may depend on anything else. */
} frame_kind;

typedef struct split_block {
    span content; /* h_j is its hash */
    span frame;   /* needed unless sink_frame is FRAME_NONE */
    span label;   /* needed if sink_wants_label */
    /* Which block this is, as a key or a path says; or empty. It follows from the content, and
     * stays when the value changes. Changed blocks are paired by it. */
    span name;
    span text;         /* with the label: the value, for people to read; the sink shortens it */
    const span *cells; /* of a row of a table, if sink_wants_cells */
    size_t cell_count;
    const struct table_view *table; /* the sink sets it for a visitor: see parse.h */
    uint64_t offset, length;
    bool placeless; /* offset and length mean nothing */
    bool
        blank; /* FRAME_REDACT: the value is exactly the blank. FRAME_FORM: no field may hold it. */
    bool fixed; /* no pattern selects it, as for a header cell or an empty container */
    /* Among equal blocks an insertion has several equivalent places. The report prefers one
     * that starts at a low rank: 0 for the first cell of a row, and 1 for the others. */
    uint8_t rank;
} split_block;

/* Takes the blocks in order. A parser may run several times over one document, with different
 * sinks, and must give the same blocks each time. */
typedef struct sink sink;

frame_kind sink_frame(const sink *s);

/* These two speak of the block that sink_block will get next. */
bool sink_wants_label(const sink *s);
bool sink_hides(const sink *s); /* it is being redacted: splice its blank in */

/* Copies what it needs. It fails past MAX_BLOCKS, and when the caller cancels. */
mlss_status sink_block(sink *s, const split_block *block);

typedef struct table_head {
    span name;
    const span *columns; /* their names */
    size_t column_count;
    bool names_are_data; /* there may be no header, so a signature must not show them */
    bool keyed;          /* the order of its rows follows from their content */
    size_t heading;      /* blocks above the columns, such as a title */
    size_t fixed;        /* first blocks that must stay first, even if order does not count */
} table_head;

/* With SPLIT_IN_PARTS, document.data may be only the first part of the text. */
bool sink_has_more(const sink *s);

/* Drops the first `used` bytes of `text`, and lengthens it. Offsets then count in the new one. */
mlss_status sink_read_on(sink *s, size_t used, span *text);

/* It speaks of the next block. Cells that go with a label are for people to read, and
 * others must be parts of the content. */
bool sink_wants_cells(const sink *s);

/* The blocks that follow are the rows of a table, or with NULL are no longer. */
mlss_status sink_table(sink *s, const table_head *head);

/* If the rows are to be given as they were signed: the columns to take, in their order. Else NULL.
 */
const uint32_t *sink_columns(const sink *s, size_t *count);

/* Replaces a range of the document in the redacted copy. Ranges come in any order, and never
 * overlap. */
mlss_status sink_splice(sink *s, uint64_t offset, uint64_t length, span replacement);

/* The signature's hash, for a parser that folds a long path into a digest. */
mlss_status sink_hash(sink *s, span message, digest *out);

/* A picture for a report: the image's own size, and a PNG of it that is small enough to embed. */
typedef struct picture {
    uint32_t width, height;
    buf png;
} picture;

/* ---- Cutters: blocks that are ranges of the raw bytes, found as these stream past -------- */

typedef struct cutter cutter;
typedef struct split_spec split_spec;

/* ---- The table --------------------------------------------------------------------------- */

enum {
    SPLIT_EXACT = 1 << 0,      /* the blocks hold every byte */
    SPLIT_SHIFTS = 1 << 1,     /* an insertion moves later blocks, so hints are signed */
    SPLIT_IN_PLACE = 1 << 2,   /* while their number holds, blocks are taken to keep their places */
    SPLIT_TEXT = 1 << 3,       /* see document.data */
    SPLIT_NUMBERED = 1 << 4,   /* the label is the unit and the block's number, and is not asked */
    SPLIT_RANGES = 1 << 5,     /* the label is a range of bytes */
    SPLIT_LISTED = 1 << 6,     /* inserted blocks are reported one by one, and not as a run */
    SPLIT_EDITABLE = 1 << 7,   /* supports FRAME_FORM */
    SPLIT_REDACTABLE = 1 << 8, /* supports FRAME_REDACT, blank and sink_hides */
    SPLIT_PACKED = 1 << 9,     /* blocks are no ranges of the file, so salvage goes by pieces */
    SPLIT_NAMED = 1 << 10,     /* blocks have names. This and the next decide the size of marks. */
    SPLIT_TABLES = 1 << 11,    /* it calls sink_table */
    SPLIT_MEMBERS = 1 << 12,   /* the blocks are those of named entries, and it has no parser */
    SPLIT_IN_PARTS = 1 << 13   /* it calls sink_read_on, so a large file need not be in memory */
};

typedef struct splitter {
    const char *name;
    const char *unit; /* one block, as a noun whose plural takes an s */
    unsigned flags;
    uint64_t default_size, min_size, max_size; /* all 0 unless it takes ":SIZE" */

    /* Files beside the input that change what a reader sees, by the suffix to its name. */
    const char *companions[MAX_COMPANIONS];

    /* For `auto`, where the table's magic and extensions cannot tell. `path` may be NULL. */
    bool (*recognises)(const char *path, span head);
    const char *for_forms; /* the splitter that `auto` takes in its place for a form, or NULL */
    const char *fallback;  /* the one for a file that does not parse; NULL for lines or bytes */

    const char *why_not_redactable; /* follows the refusal; or NULL */

    /* Why blocks that match do not earn this verdict, or NULL if they do. It may be NULL. */
    const char *(*objection)(span signed_traits, span current, mlss_verdict verdict);

    /* Fails with MLSS_E_FORMAT, naming the line and column, or with MLSS_E_LIMIT. The caller adds
     * the file's name. */
    mlss_status (*parse)(const document *doc, sink *out);
    mlss_status (*draw)(const document *doc, picture *out);
    /* Appends a label for a run of blocks, given those of its ends. NULL for "first to last". */
    void (*label_run)(span data, span first, span last, buf *out);

    /* Turns the text after the colon, or NULL, into spec->argument. */
    mlss_status (*configure)(const char *text, split_spec *spec);
    /* Adds to spec->argument what the patterns of a form say of its frames. It may be NULL. */
    mlss_status (*configure_form)(const char *const *patterns, split_spec *spec);
    /* The reverse of configure, with the colon. NULL if there is nothing to show. */
    void (*describe)(span argument, buf *out);
    /* Sets a zeroed cutter up for an input that starts with head->data. */
    mlss_status (*start)(const split_spec *spec, const document *head, cutter *out);
    /* Whether the argument suits an input of this length. NULL if any does. */
    mlss_status (*check_length)(const split_spec *spec, uint64_t length);
} splitter;

#endif
