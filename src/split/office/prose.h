/* The text of a paragraph or a cell, apart from its formatting. */
#ifndef MLSS_SPLIT_OFFICE_PROSE_H
#define MLSS_SPLIT_OFFICE_PROSE_H

#include "split/office/package.h"

/* ---- What elements are for ---- */

typedef enum role {
    ROLE_MARK,       /* it may change what the text says: so does all that we do not know */
    ROLE_CLEAR,      /* the text shows through it */
    ROLE_PROPERTIES, /* it is formatting, with all that it holds */
    ROLE_OBJECT,     /* its presence and its paragraphs count */
    ROLE_TEXT,
    ROLE_CHARACTER,
    ROLE_PARAGRAPH,
    ROLE_TABLE,
    ROLE_ROW,
    ROLE_CELL
} role;

/* A look is the formatting that decides whether text is read at all. The bits go into blocks. */
enum {
    LOOK_HIDDEN = 1 << 0,
    LOOK_STRUCK = 1 << 1,
    LOOK_INSERTED = 1 << 2,
    LOOK_DELETED = 1 << 3,
    LOOK_CODE = 1 << 4,   /* of a field */
    LOOK_MERGED = 1 << 5, /* in a cell that another covers */
    LOOK_BOUND = 1 << 6,  /* replaced from another part on opening */
    LOOK_UNSURE = 1 << 7  /* programs may differ on it */
};

typedef struct rule {
    xml_space space;
    const char *local;
    role role;
    unsigned detail;        /* a look, or the character */
    const char *attributes; /* those that a mark holds, each between spaces; NULL for all */
} rule;

const rule *rule_for(const node *element);

/* ---- Looks ---- */

typedef struct styles {
    buf by_name;
    unsigned usual; /* the look of text that names no style */
} styles;

/* Takes the styles that are children of `list`, which may be NULL and must outlive `s`. */
void styles_add(styles *s, const node *list);
mlss_status styles_resolve(styles *s);

/* The look of the text in an element that stands amid the look `around`. */
unsigned look_of(const styles *s, const node *element, unsigned around);

/* ---- Text ---- */

typedef struct prose {
    const styles *styles;
    const relations *relations; /* may be NULL */
    buf *formatting;            /* gets all but the text */
    buf text, shown;            /* for the block, and for people */
    buf scratch;
    unsigned written_look;
    size_t last_piece;
    bool after_space;
    /* Ranges that may span paragraphs. */
    uint64_t fields; /* a bit for each open one, set until its code ends */
    size_t changes;
} prose;

void prose_start(prose *p);
void prose_free(prose *p);

/* Notes the start or end of a range, if the element is one. prose_add does so itself. */
void prose_track(prose *p, const node *element);

mlss_status prose_add(prose *p, const node *n, unsigned look);

/* Whether a paragraph holds only text in plain sight, as a field must. */
bool prose_is_plain(const prose *p, const node *paragraph, unsigned look);

/* As prose_add for such a paragraph, but its formatting does not tell how the text is divided. */
mlss_status prose_add_plain(prose *p, const node *paragraph);

/* Adds the text of a TEXT element, and no formatting. */
void prose_add_piece(prose *p, const node *text, unsigned look);

#endif
