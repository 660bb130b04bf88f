/* An XML document in memory: a tape of what it says, and a table of its elements. Blocks are cut
 * from the tape, so its marks are part of the signature format: see docs/format/split/xml.md. */
#ifndef MLSS_SPLIT_XML_TREE_H
#define MLSS_SPLIT_XML_TREE_H

#include "split/split.h"
#include "split/xml/text.h"

/* XML allows no character below 9, so text needs no mark and no escapes. */
enum {
    XML_MARK_END = 0,       /* ends a string, or a list of them */
    XML_MARK_COMMENT = 1,   /* then a string */
    XML_MARK_PI = 2,        /* then a string */
    XML_MARK_REFERENCE = 3, /* then a string: an entity that was not expanded */
    XML_MARK_ELEMENT = 4,   /* then a name, pairs of strings for the attributes, and END */
    XML_MARK_INDENTED = 5,  /* in blocks only: a child whose indentation follows */
    XML_MARK_DEFAULTED = 5, /* after an attribute's value */
    XML_MARK_CLOSE = 6,     /* ends an element */
    XML_MARK_DOCTYPE = 7,   /* then a string */
    XML_MARK_VERSION = 8,   /* then a string */
    XML_FIRST_CHARACTER = 9
};

typedef struct xml_element {
    uint32_t head, body, tail;  /* on the tape: its ELEMENT mark, its inside, its CLOSE mark */
    uint32_t start, inside;     /* in the text: its start tag */
    uint32_t closing, end;      /* in the text: its end tag, which is empty for <a/> */
    uint32_t parent, after;     /* elements: `after` is the first that is not inside it */
    uint32_t ordinal;           /* among siblings of its name, or 0 if it has none */
    uint16_t depth;             /* 0 for the root */
    bool textual : 1;           /* its own text counts: it is a leaf, or has mixed content */
    bool indented : 1;          /* not textual, and holds indentation, itself or further down */
    bool from_entity : 1;       /* it has no tags: `start` to `end` is the entity's reference */
    bool defaulted : 1;         /* the DTD supplies an attribute that a blank would hide */
    bool spaced : 1;            /* a leaf whose text is what indentation would be */
    bool amid_text : 1;         /* some ancestor has mixed content */
    bool children_numbered : 1; /* their ordinals are set only once a label needs them */
} xml_element;

typedef struct xml_tree {
    xml_text text;
    buf tape;
    buf elements; /* xml_element, in the order of their start tags */
    uint32_t doctype_end;
    bool declares_entities;
    const char *irregular; /* why readers may disagree about the document, or NULL */
    bool marks_defaults;   /* set by the caller: DEFAULTED follows a value that the DTD supplies */
} xml_tree;

/* Takes a tree that is otherwise zeroed, and that needs xml_tree_free even after a failure. */
mlss_status xml_tree_read(xml_tree *tree, span raw);

void xml_tree_free(xml_tree *tree);

/* Splices the blank of one element into the redacted copy. */
mlss_status xml_blank(const xml_tree *tree, const xml_element *e, sink *out);

/* These say how the rest is to be read, so a blank keeps their values. */
static inline bool xml_attribute_stays(span name) {
    return span_equal(name, span_text("xmlns")) || span_starts(name, span_text("xmlns:")) ||
           span_equal(name, span_text("xml:space"));
}

static inline xml_element *xml_at(const xml_tree *tree, size_t index) {
    return BUF_ITEMS(xml_element, &tree->elements) + index;
}

static inline bool xml_is_leaf(const xml_tree *tree, const xml_element *e) {
    return xml_at(tree, e->after) == e + 1;
}

/* The child of `parent` that follows `child`, or the first if that is NULL. NULL past the last. */
static inline xml_element *xml_next_child(const xml_tree *tree, const xml_element *parent,
                                          const xml_element *child) {
    size_t next = child != NULL ? child->after : (size_t)(parent - xml_at(tree, 0)) + 1;
    return next < parent->after ? xml_at(tree, next) : NULL;
}

/* `parent` is not a leaf. */
static inline const xml_element *xml_last_child(const xml_tree *tree, const xml_element *parent) {
    const xml_element *last = parent + 1;
    while (last->after < parent->after) {
        last = xml_at(tree, last->after);
    }
    return last;
}

/* NULL for a first child. Asking once for each element takes linear time in all. */
static inline const xml_element *xml_previous_sibling(const xml_tree *tree, const xml_element *e) {
    const xml_element *other = e - 1;
    while (other->depth > e->depth) {
        other = xml_at(tree, other->parent);
    }
    return other->depth == e->depth ? other : NULL;
}

#endif
