/* A JSON text, checked against RFC 8259 and laid out so that it can be walked in key order. */
#ifndef MLSS_SPLIT_JSON_TAPE_H
#define MLSS_SPLIT_JSON_TAPE_H

#include "split/split.h"

/* No offset in a document reaches these. */
#define JSON_ARRAY UINT32_MAX
#define JSON_OBJECT (UINT32_MAX - 1)

/* In a decoded string this byte stands before a lone surrogate, and before itself. That keeps
 * the escape \ud800 apart from the three bytes that would spell it. */
#define JSON_ODD_BYTE 0xFF

/* One value. A leaf is a scalar or an empty container. Node 0 is the root. */
typedef struct json_node {
    uint32_t start; /* a leaf's offset, or else JSON_ARRAY or JSON_OBJECT */
    union {
        uint32_t end;   /* of a leaf */
        uint32_t first; /* child of a container */
    };
    uint32_t next; /* sibling, or 0; members go by key, and equal keys as they were written */
    uint32_t key;  /* of a member: see json_key */
} json_node;

typedef struct json_tape {
    buf nodes;
    buf keys; /* each as a uint32_t size and its decoded bytes */
} json_tape;

/* `tape` starts zeroed, and is to be freed whatever the result. */
mlss_status json_tape_read(span text, json_tape *tape);
void json_tape_free(json_tape *tape);

static inline bool json_is_leaf(const json_node *node) {
    return node->start < JSON_OBJECT;
}

static inline span json_key(const json_tape *tape, uint32_t key) {
    uint32_t size;
    memcpy(&size, tape->keys.data + key, sizeof size);
    return span_of(tape->keys.data + key + sizeof size, size);
}

/* By bytes, with a prefix first. */
static inline int json_key_order(span a, span b) {
    size_t size = a.data == b.data ? 0 : MIN(a.size, b.size);
    int order = size == 0 ? 0 : a.data[0] - b.data[0]; /* which mostly saves the call */
    order = order != 0 ? order : memcmp(a.data, b.data, size);
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

/* Appends the value of a string that json_tape_read has accepted, given with its quotes as a
 * part of `text`. */
void json_decode(buf *out, span string, span text);

#endif
