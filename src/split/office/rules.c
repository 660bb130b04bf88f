/* What the elements of the formats mean for the text. This is part of the signature format. */
#include "split/office/prose.h"

#include <stdlib.h>

#define MAX_STYLE_CHAIN 64

static const rule rules[] = {
    {NS_WORD, "r", ROLE_CLEAR, 0, NULL},
    {NS_WORD, "t", ROLE_TEXT, 0, NULL},
    {NS_WORD, "p", ROLE_PARAGRAPH, 0, NULL},
    {NS_WORD, "rPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "pPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "tblPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "tblPrEx", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "tblGrid", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "trPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "tcPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "sdtPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "sdtEndPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "smartTagPr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "tbl", ROLE_TABLE, 0, ""},
    {NS_WORD, "tr", ROLE_ROW, 0, ""},
    {NS_WORD, "tc", ROLE_CELL, 0, ""},
    {NS_WORD, "instrText", ROLE_TEXT, LOOK_CODE, NULL},
    {NS_WORD, "delText", ROLE_TEXT, LOOK_DELETED, NULL},
    {NS_WORD, "delInstrText", ROLE_TEXT, LOOK_DELETED | LOOK_CODE, NULL},
    {NS_WORD, "altChunk", ROLE_TEXT, 0, NULL},
    {NS_WORD, "tab", ROLE_CHARACTER, '\t', NULL},
    {NS_WORD, "br", ROLE_CHARACTER, '\n', NULL},
    {NS_WORD, "cr", ROLE_CHARACTER, '\n', NULL},
    {NS_WORD, "noBreakHyphen", ROLE_CHARACTER, 0x2011, NULL},
    {NS_WORD, "softHyphen", ROLE_CHARACTER, 0xAD, NULL},
    {NS_WORD, "ins", ROLE_CLEAR, LOOK_INSERTED, NULL},
    {NS_WORD, "moveTo", ROLE_CLEAR, LOOK_INSERTED, NULL},
    {NS_WORD, "del", ROLE_CLEAR, LOOK_DELETED, NULL},
    {NS_WORD, "moveFrom", ROLE_CLEAR, LOOK_DELETED, NULL},
    {NS_WORD, "document", ROLE_CLEAR, 0, NULL},
    {NS_WORD, "body", ROLE_CLEAR, 0, NULL},
    {NS_WORD, "sdt", ROLE_CLEAR, 0, NULL},
    {NS_WORD, "sdtContent", ROLE_CLEAR, 0, NULL},
    {NS_WORD, "smartTag", ROLE_CLEAR, 0, NULL},
    {NS_WORD, "bookmarkStart", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "bookmarkEnd", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "proofErr", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "permStart", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "permEnd", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "lastRenderedPageBreak", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "commentRangeStart", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "commentRangeEnd", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "commentReference", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "annotationRef", ROLE_PROPERTIES, 0, NULL},
    {NS_WORD, "hyperlink", ROLE_MARK, 0, " id anchor "},
    {NS_WORD, "fldChar", ROLE_MARK, 0, " fldCharType "},
    {NS_WORD, "fldSimple", ROLE_MARK, 0, " instr "},
    {NS_WORD, "footnoteReference", ROLE_MARK, 0, ""},
    {NS_WORD, "endnoteReference", ROLE_MARK, 0, ""},
    {NS_WORD, "drawing", ROLE_OBJECT, 0, ""},
    {NS_WORD, "pict", ROLE_OBJECT, 0, ""},
    {NS_WORD, "object", ROLE_OBJECT, 0, ""},
    {NS_MATH, "t", ROLE_TEXT, 0, NULL},

    {NS_SHEET, "t", ROLE_TEXT, 0, NULL},
    {NS_SHEET, "r", ROLE_CLEAR, 0, NULL},
    {NS_SHEET, "rPr", ROLE_PROPERTIES, 0, NULL},
    {NS_SHEET, "phoneticPr", ROLE_PROPERTIES, 0, NULL},

    {NS_TEXT, "p", ROLE_PARAGRAPH, 0, NULL},
    {NS_TEXT, "h", ROLE_PARAGRAPH, 0, NULL},
    {NS_TEXT, "span", ROLE_CLEAR, 0, NULL},
    {NS_TEXT, "s", ROLE_CHARACTER, ' ', NULL},
    {NS_TEXT, "tab", ROLE_CHARACTER, '\t', NULL},
    {NS_TEXT, "line-break", ROLE_CHARACTER, '\n', NULL},
    {NS_TEXT, "list", ROLE_CLEAR, 0, NULL},
    {NS_TEXT, "list-item", ROLE_CLEAR, 0, NULL},
    {NS_TEXT, "list-header", ROLE_CLEAR, 0, NULL},
    {NS_TEXT, "section", ROLE_CLEAR, 0, NULL},
    {NS_TEXT, "soft-page-break", ROLE_PROPERTIES, 0, NULL},
    {NS_TEXT, "bookmark", ROLE_PROPERTIES, 0, NULL},
    {NS_TEXT, "bookmark-start", ROLE_PROPERTIES, 0, NULL},
    {NS_TEXT, "bookmark-end", ROLE_PROPERTIES, 0, NULL},
    {NS_TEXT, "a", ROLE_MARK, 0, " href "},
    {NS_TEXT, "note", ROLE_MARK, 0, " note-class "},
    {NS_TEXT, "change", ROLE_MARK, 0, ""},
    {NS_TEXT, "change-start", ROLE_MARK, 0, ""},
    {NS_TEXT, "change-end", ROLE_MARK, 0, ""},
    {NS_TEXT, "tracked-changes", ROLE_OBJECT, 0, ""},
    {NS_TABLE, "table", ROLE_TABLE, 0, ""},
    {NS_TABLE, "table-row", ROLE_ROW, 0, ""},
    {NS_TABLE, "table-cell", ROLE_CELL, 0, ""},
    {NS_TABLE, "covered-table-cell", ROLE_CELL, LOOK_MERGED, ""},
    {NS_TABLE, "table-column", ROLE_PROPERTIES, 0, NULL},
    {NS_TABLE, "table-rows", ROLE_CLEAR, 0, NULL},
    {NS_TABLE, "table-header-rows", ROLE_CLEAR, 0, NULL},
    {NS_OFFICE, "document-content", ROLE_CLEAR, 0, NULL},
    {NS_OFFICE, "body", ROLE_CLEAR, 0, NULL},
    {NS_OFFICE, "text", ROLE_CLEAR, 0, NULL},
    {NS_OFFICE, "annotation", ROLE_OBJECT, 0, ""},
    {NS_OFFICE, "annotation-end", ROLE_PROPERTIES, 0, NULL},
};

const rule *rule_for(const node *element) {
    static const rule unknown = {NS_OTHER, "", ROLE_MARK, 0, NULL};
    static const rule shape = {NS_DRAW, "", ROLE_OBJECT, 0, ""};
    for (size_t k = 0; k < COUNT_OF(rules); k++) {
        if (node_is(element, rules[k].space, rules[k].local)) {
            return &rules[k];
        }
    }
    return element->space == NS_DRAW ? &shape : &unknown;
}

/* ---- Looks --------------------------------------------------------------------------------- */

/* What some formatting switches on and off. On wins. */
typedef struct switches {
    unsigned on, off;
} switches;

typedef struct style {
    span name;
    const char *parent;
    const struct style *above; /* that parent */
    switches own, all;
} style;

static unsigned apply(switches s, unsigned look) {
    return (look & ~s.off) | s.on;
}

static void flip(switches *s, unsigned look, bool on) {
    *(on ? &s->on : &s->off) |= look;
}

static void add_word_switches(switches *s, const node *properties) {
    static const struct {
        const char *local;
        unsigned look;
    } telling[] = {{"vanish", LOOK_HIDDEN},    {"hidden", LOOK_HIDDEN}, {"strike", LOOK_STRUCK},
                   {"dstrike", LOOK_STRUCK},   {"ins", LOOK_INSERTED},  {"moveTo", LOOK_INSERTED},
                   {"cellIns", LOOK_INSERTED}, {"del", LOOK_DELETED},   {"moveFrom", LOOK_DELETED},
                   {"cellDel", LOOK_DELETED},  {"vMerge", LOOK_MERGED}, {"hMerge", LOOK_MERGED},
                   {"dataBinding", LOOK_BOUND}};
    EACH_CHILD(child, properties) {
        const char *value = node_attribute(child, NS_WORD, "val");
        bool off = same_text(value, "0") || same_text(value, "false") || same_text(value, "off") ||
                   same_text(value, "restart");
        for (size_t k = 0; k < COUNT_OF(telling); k++) {
            if (node_is(child, NS_WORD, telling[k].local)) {
                flip(s, telling[k].look, !off);
            }
        }
    }
    s->off &= LOOK_HIDDEN | LOOK_STRUCK;
}

static void add_odf_switches(switches *s, const node *properties) {
    const char *display = node_attribute(properties, NS_TEXT, "display");
    const char *line = node_attribute(properties, NS_STYLE, "text-line-through-style");
    if (display != NULL) {
        flip(s, LOOK_HIDDEN, !same_text(display, "true"));
    }
    if (line != NULL) {
        flip(s, LOOK_STRUCK, !same_text(line, "none"));
    }
}

static switches switches_of_style(const node *element) {
    switches s = {0};
    EACH_CHILD(child, element) {
        if (node_is(child, NS_WORD, "rPr")) {
            add_word_switches(&s, child);
        } else if (node_is(child, NS_STYLE, "text-properties")) {
            add_odf_switches(&s, child);
        }
    }
    return s;
}

void styles_add(styles *s, const node *list) {
    for (const node *n = list != NULL ? list->first : NULL; n != NULL; n = n->next) {
        const node *defaults = node_child(n, NS_WORD, "rPrDefault");
        switches own = switches_of_style(defaults != NULL ? defaults : n);
        bool is_word = n->space == NS_WORD;
        const char *name = node_attribute(n, n->space, is_word ? "styleId" : "name");
        const char *parent = is_word
                                 ? node_attribute(node_child(n, NS_WORD, "basedOn"), NS_WORD, "val")
                                 : node_attribute(n, NS_STYLE, "parent-style-name");
        if (name == NULL || node_attribute(n, NS_WORD, "default") != NULL) {
            s->usual |= own.on;
        }
        if (name != NULL) {
            buf_add(&s->by_name, &(style){span_text(name), parent, NULL, own, own}, sizeof(style));
        }
    }
}

static const style *find_style(const styles *s, const char *name) {
    return name != NULL ? find_by_span(&s->by_name, sizeof(style), span_text(name)) : NULL;
}

/* Styles of one name become one, in a way that does not depend on their order. */
static void merge_namesakes(styles *s) {
    style *all = BUF_ITEMS(style, &s->by_name);
    size_t kept = 0;
    for (size_t k = 0; k < BUF_COUNT(style, &s->by_name); k++) {
        if (kept == 0 || !span_equal(all[kept - 1].name, all[k].name)) {
            all[kept++] = all[k];
            continue;
        }
        style *first = &all[kept - 1];
        first->all = first->own = (switches){first->own.on | all[k].own.on, 0};
        if (all[k].parent != NULL &&
            (first->parent == NULL || strcmp(all[k].parent, first->parent) < 0)) {
            first->parent = all[k].parent;
        }
    }
    s->by_name.size = kept * sizeof(style);
}

mlss_status styles_resolve(styles *s) {
    TRY(buf_status(&s->by_name));
    style *all = BUF_ITEMS(style, &s->by_name);
    qsort(all, BUF_COUNT(style, &s->by_name), sizeof *all, by_leading_span);
    merge_namesakes(s);
    for (size_t k = 0; k < BUF_COUNT(style, &s->by_name); k++) {
        all[k].above = find_style(s, all[k].parent);
    }
    for (size_t k = 0; k < BUF_COUNT(style, &s->by_name); k++) {
        const style *above = all[k].above;
        for (size_t steps = 0; above != NULL && steps < MAX_STYLE_CHAIN; steps++) {
            all[k].all.on |= above->own.on & ~all[k].all.off;
            all[k].all.off |= above->own.off;
            above = above->above;
        }
        all[k].all.on |= above != NULL ? LOOK_UNSURE : 0;
    }
    return MLSS_OK;
}

/* In Word, a style that hides what is hidden already shows it again. Not in all programs. */
static unsigned apply_style(const styles *s, const char *name, unsigned look) {
    const style *found = find_style(s, name);
    return found == NULL ? look
                         : apply(found->all, look) | (found->all.on & look ? LOOK_UNSURE : 0);
}

static unsigned apply_word_properties(const styles *s, const node *properties, unsigned look) {
    EACH_CHILD(child, properties) {
        if (node_is(child, NS_WORD, "rStyle") || node_is(child, NS_WORD, "pStyle") ||
            node_is(child, NS_WORD, "tblStyle")) {
            look = apply_style(s, node_attribute(child, NS_WORD, "val"), look);
        }
    }
    switches direct = {0};
    add_word_switches(&direct, properties);
    return apply(direct, look);
}

unsigned look_of(const styles *s, const node *element, unsigned around) {
    const rule *r = rule_for(element);
    unsigned look = around | (r->role == ROLE_CHARACTER ? 0 : r->detail);
    if (element->space == NS_WORD) {
        EACH_CHILD(child, element) {
            if (child->space == NS_WORD && rule_for(child)->role == ROLE_PROPERTIES) {
                look = apply_word_properties(s, child, look);
            }
        }
        return look;
    }
    switches direct = {0};
    if (node_is(element, NS_TEXT, "section")) {
        add_odf_switches(&direct, element);
    }
    direct.on |= node_attribute(element, NS_TEXT, "class-names") != NULL ? LOOK_UNSURE : 0;
    look = apply_style(s, node_attribute(element, NS_TEXT, "style-name"), look);
    return direct.on | apply_style(s, node_attribute(element, NS_TEXT, "cond-style-name"), look);
}
