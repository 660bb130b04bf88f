/* An XML part as a tree. A sheet's rows are handed over and dropped as they end, so that memory
 * does not grow with them. */
#ifndef MLSS_SPLIT_OFFICE_MARKUP_H
#define MLSS_SPLIT_OFFICE_MARKUP_H

#include "unpack/zip.h"

#define MAX_HELD_SIZE ((size_t)256 << 20) /* of a tree, a table of strings, or a block */

/* The numbers go into blocks. */
typedef enum xml_space {
    NS_OTHER,
    NS_NONE,
    NS_XML,
    NS_WORD,
    NS_SHEET,
    NS_REL,
    NS_MATH,
    NS_TERMS,
    NS_OFFICE,
    NS_TEXT,
    NS_TABLE,
    NS_STYLE,
    NS_DRAW,
    NS_LINK,
    NS_CALC
} xml_space;

/* Likewise: they open the items of the canonical form. */
typedef enum node_kind {
    NODE_ELEMENT = 1,
    NODE_END,
    NODE_TEXT,
    NODE_COMMENT,
    NODE_INSTRUCTION,
    NODE_TAKEN, /* stands for one or more elements that were dropped */
    NODE_PIECE  /* only in formatting: text that a paragraph's block holds */
} node_kind;

typedef struct attribute {
    const char *name, *local, *value;
    xml_space space;
} attribute;

typedef struct node node;
struct node {
    node_kind kind;
    xml_space space;
    const char *name; /* as written; for other nodes than elements, their text */
    const char *local;
    attribute *attributes; /* sorted, with the declarations of namespaces */
    size_t attribute_count;
    node *parent, *first, *last, *previous, *next;
    bool preserve, in_paragraph; /* xml:space is in force; it is inside an OpenDocument paragraph */
    size_t held_before;
};

typedef struct markup {
    node top; /* its children are the root, and the comments beside that */
    const node *root;
    struct chunk *chunks;
    size_t held;
    bool refused; /* a failure lies in the XML, and not in the zip */
} markup;

/* Called as each element ends. Setting `*take` drops the element. */
typedef mlss_status (*markup_hook)(void *context, const node *element, bool *take);

/* Reads into a zeroed tree, which must be freed either way. `hook` may be NULL. */
mlss_status markup_read(markup *tree, zip *z, const zip_member *member, markup_hook hook,
                        void *context);
void markup_free(markup *tree);

#define EACH_CHILD(child, parent)                                                                  \
    for (const node *(child) = (parent)->first; (child) != NULL; (child) = (child)->next)

static inline bool node_is(const node *n, xml_space space, const char *local) {
    return n != NULL && n->space == space && strcmp(n->local, local) == 0;
}

static inline bool attribute_is(const attribute *a, xml_space space, const char *local) {
    return a->space == space && strcmp(a->local, local) == 0;
}

static inline bool same_text(const char *text, const char *other) {
    return text != NULL && strcmp(text, other) == 0;
}

/* These give NULL for what is not there, and take NULL for `n`. */
const char *node_attribute(const node *n, xml_space space, const char *local);
const node *node_child(const node *n, xml_space space, const char *local);

/* The text of an element that holds nothing else, or NULL. */
const char *node_text(const node *n);

bool node_is_blank(const node *n); /* text that is all white space */

/* A number of at most 9 digits, and nothing else. `text` may be NULL. */
bool read_count(const char *text, uint32_t *count);

/* ---- The canonical form ---- */

typedef bool (*attribute_filter)(const node *element, const attribute *a);

static inline void write_word(buf *out, const char *text) {
    buf_add(out, text, strlen(text) + 1);
}

/* Leaves out those for which `omit`, if not NULL, is true. */
void write_attributes(buf *out, const node *element, attribute_filter omit);
void write_start(buf *out, const node *element, attribute_filter omit);
void write_node(buf *out, const node *n);

#endif
