/* Looking at a tree, and writing its canonical form. */
#include "split/office/markup.h"

#include <stdlib.h>

const char *node_attribute(const node *n, xml_space space, const char *local) {
    for (size_t k = 0; n != NULL && k < n->attribute_count; k++) {
        if (attribute_is(&n->attributes[k], space, local)) {
            return n->attributes[k].value;
        }
    }
    return NULL;
}

const node *node_child(const node *n, xml_space space, const char *local) {
    const node *child = n != NULL ? n->first : NULL;
    while (child != NULL && !node_is(child, space, local)) {
        child = child->next;
    }
    return child;
}

const char *node_text(const node *n) {
    if (n->first == NULL) {
        return "";
    }
    return n->first == n->last && n->first->kind == NODE_TEXT ? n->first->name : NULL;
}

bool node_is_blank(const node *n) {
    return n != NULL && n->kind == NODE_TEXT && n->name[strspn(n->name, " \t\r\n")] == 0;
}

bool read_count(const char *text, uint32_t *count) {
    size_t digits = text != NULL ? strspn(text, "0123456789") : 0;
    if (digits == 0 || digits > 9 || text[digits] != 0) {
        return false;
    }
    *count = (uint32_t)strtoul(text, NULL, 10);
    return true;
}

void write_attributes(buf *out, const node *element, attribute_filter omit) {
    for (size_t k = 0; k < element->attribute_count; k++) {
        const attribute *a = &element->attributes[k];
        if (omit == NULL || !omit(element, a)) {
            write_word(out, a->name);
            write_word(out, a->value);
        }
    }
}

void write_start(buf *out, const node *element, attribute_filter omit) {
    buf_u8(out, NODE_ELEMENT);
    write_word(out, element->name);
    write_attributes(out, element, omit);
    buf_u8(out, 0);
}

void write_node(buf *out, const node *n) {
    if (n->kind != NODE_ELEMENT) {
        buf_u8(out, (uint8_t)n->kind);
        write_word(out, n->name);
        return;
    }
    write_start(out, n, NULL);
    EACH_CHILD(child, n) {
        write_node(out, child);
    }
    buf_u8(out, NODE_END);
}
