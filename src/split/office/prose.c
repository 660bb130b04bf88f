#include "split/office/prose.h"

#define MAX_SPACES 64 /* a longer text:s is a mark */
#define MAX_SHOWN 4096

/* XML has no such characters, so text needs no escapes. */
enum { MARK_LOOK = 1, MARK_OPEN, MARK_CLOSE, MARK_NOTE, MARK_LOOSE_SPACE, MARK_PARAGRAPH };

void prose_start(prose *p) {
    p->text.size = p->shown.size = p->last_piece = 0;
    p->written_look = 0;
    p->after_space = true;
}

void prose_free(prose *p) {
    buf_free(&p->text);
    buf_free(&p->shown);
    buf_free(&p->scratch);
}

void prose_track(prose *p, const node *element) {
    if (node_is(element, NS_WORD, "fldChar")) {
        const char *type = node_attribute(element, NS_WORD, "fldCharType");
        p->fields = same_text(type, "begin")      ? p->fields << 1 | 1 | (p->fields & 1ULL << 63)
                    : same_text(type, "separate") ? p->fields & ~1ULL
                    : same_text(type, "end")      ? p->fields >> 1
                                                  : p->fields;
    }
    p->changes += node_is(element, NS_TEXT, "change-start");
    p->changes -= node_is(element, NS_TEXT, "change-end") && p->changes > 0;
}

static unsigned with_ranges(const prose *p, unsigned look) {
    return look | (p->fields != 0 ? LOOK_CODE : 0) | (p->changes > 0 ? LOOK_INSERTED : 0);
}

static void set_look(prose *p, unsigned look) {
    look = with_ranges(p, look);
    if (look != p->written_look) {
        buf_u8(&p->text, MARK_LOOK);
        buf_u8(&p->text, (uint8_t)look);
        p->written_look = look;
    }
}

static void show(prose *p, span text) {
    buf_add(&p->shown, text.data, MIN(text.size, MAX_SHOWN - p->shown.size));
}

/* ---- Characters ---------------------------------------------------------------------------- */

static bool is_space(char c) {
    return c == ' ' || c == '\t' || c == '\n' || c == '\r';
}

/* White space that some program drops or changes is marked, so that it equals no other. */
void prose_add_piece(prose *p, const node *text, unsigned look) {
    const node *parent = text->parent;
    span all = span_text(text->name);
    set_look(p, look);
    show(p, all);
    size_t from = 0;
    for (size_t at = 0; at < all.size; at++) {
        char c = text->name[at];
        if (is_space(c) &&
            ((c != ' ' && parent->space != NS_SHEET) ||
             (parent->in_paragraph ? p->after_space
                                   : !parent->preserve && (at == 0 || at + 1 == all.size)))) {
            buf_add(&p->text, all.data + from, at - from);
            buf_u8(&p->text, MARK_LOOSE_SPACE);
            from = at;
        }
        p->after_space = is_space(c);
    }
    buf_add(&p->text, all.data + from, all.size - from);
}

/* The formatting tells the length of each piece but the last, which the block implies. */
static void add_text(prose *p, const node *text, unsigned look, bool quiet) {
    bool expected = text->parent->in_paragraph || rule_for(text->parent)->role == ROLE_TEXT;
    if (quiet || (!expected && node_is_blank(text))) {
        write_node(p->formatting, text);
        return;
    }
    buf_u8(p->formatting, NODE_PIECE);
    buf_varint(p->formatting, p->last_piece);
    p->last_piece = strlen(text->name);
    prose_add_piece(p, text, expected ? look : look | LOOK_UNSURE);
}

/* How often a CHARACTER element stands for its character. 0 makes it a mark, as a page break is. */
static uint32_t repeats_of(const node *element) {
    uint32_t count = 1;
    for (size_t k = 0; k < element->attribute_count; k++) {
        const attribute *a = &element->attributes[k];
        bool counts = attribute_is(a, NS_TEXT, "c") && node_is(element, NS_TEXT, "s");
        if (counts ? !read_count(a->value, &count) : !same_text(a->value, "textWrapping")) {
            return 0;
        }
    }
    return count <= MAX_SPACES && element->first == NULL ? count : 0;
}

static void add_character(prose *p, const node *element, unsigned look) {
    set_look(p, look);
    for (uint32_t k = repeats_of(element); k > 0; k--) {
        size_t start = p->text.size;
        utf8_add(&p->text, rule_for(element)->detail);
        show(p, span_of(BUF_ITEMS(uint8_t, &p->text) + start, p->text.size - start));
    }
    p->after_space = false;
}

/* ---- Elements ------------------------------------------------------------------------------ */

static bool is_listed(const char *list, const char *word) {
    size_t size = strlen(word);
    const char *at = size > 0 ? strstr(list, word) : NULL;
    return at != NULL && at[-1] == ' ' && at[size] == ' ';
}

static void open_mark(prose *p, const node *element, const rule *r) {
    buf_u8(&p->text, MARK_OPEN);
    buf_u8(&p->text, (uint8_t)element->space);
    write_word(&p->text, element->local);
    for (size_t k = 0; k < element->attribute_count; k++) {
        const attribute *a = &element->attributes[k];
        if (strncmp(a->name, "xmlns", 5) == 0 ||
            (r->attributes && !is_listed(r->attributes, a->local))) {
            continue;
        }
        const node *relation =
            a->space == NS_REL && p->relations ? relation_by_id(p->relations, a->value) : NULL;
        const char *target = node_attribute(relation, NS_NONE, "Target");
        buf_u8(&p->text, (uint8_t)(a->space + 1));
        write_word(&p->text, a->local);
        write_word(&p->text, target != NULL && p->text.size <= MAX_HELD_SIZE ? target : a->value);
    }
    buf_u8(&p->text, 0);
}

/* In Word, a paragraph whose end is deleted or hidden runs on into the next. */
static void end_paragraph(prose *p, const node *paragraph) {
    const node *properties = node_child(paragraph, NS_WORD, "pPr");
    unsigned look = properties != NULL ? look_of(p->styles, properties, 0) : 0;
    look &= LOOK_HIDDEN | LOOK_INSERTED | LOOK_DELETED;
    buf_u8(&p->text, MARK_PARAGRAPH);
    buf_u8(&p->text, (uint8_t)look);
    p->after_space = true;
}

static void start_paragraph(prose *p) {
    show(p, span_text(p->shown.size > 0 ? "\n" : ""));
    p->after_space = true;
}

/* Inside properties and objects all is `quiet`: only text and paragraphs count. */
static mlss_status walk(prose *p, const node *n, unsigned look, bool quiet) {
    if (n->kind == NODE_TEXT) {
        add_text(p, n, look, quiet);
        return MLSS_OK;
    }
    if (n->kind != NODE_ELEMENT) {
        buf_add(&p->text, &(uint8_t){MARK_NOTE}, !quiet);
        write_node(p->formatting, n);
        return MLSS_OK;
    }
    const rule *r = rule_for(n);
    role is = r->role == ROLE_CHARACTER && repeats_of(n) == 0 ? ROLE_MARK : r->role;
    look = look_of(p->styles, n, look) | (quiet && is == ROLE_TEXT ? LOOK_UNSURE : 0);
    is = quiet && is != ROLE_TEXT && is != ROLE_PARAGRAPH ? ROLE_PROPERTIES : is;
    bool marked = is == ROLE_MARK || is == ROLE_OBJECT || is >= ROLE_TABLE;
    write_start(p->formatting, n, NULL);
    prose_track(p, n);
    if (marked) {
        set_look(p, look);
        open_mark(p, n, r);
        p->after_space &= n->first != NULL;
    } else if (is == ROLE_CHARACTER) {
        add_character(p, n, look);
    } else if (is == ROLE_PARAGRAPH) {
        buf_add(&p->text, &(uint8_t){MARK_NOTE}, n->parent->in_paragraph || quiet);
        start_paragraph(p);
    }
    EACH_CHILD(child, n) {
        TRY(walk(p, child, look, is == ROLE_PROPERTIES || is == ROLE_OBJECT));
    }
    buf_u8(p->formatting, NODE_END);
    if (marked) {
        buf_u8(&p->text, MARK_CLOSE);
    } else if (is == ROLE_PARAGRAPH) {
        end_paragraph(p, n);
    }
    return p->text.size <= MAX_HELD_SIZE ? MLSS_OK
                                         : fail(MLSS_E_LIMIT, "a paragraph is longer than %d MiB",
                                                (int)(MAX_HELD_SIZE >> 20));
}

static mlss_status prose_status(const prose *p) {
    return p->text.failed || p->shown.failed || p->scratch.failed ? fail_memory() : MLSS_OK;
}

mlss_status prose_add(prose *p, const node *n, unsigned look) {
    TRY(walk(p, n, look, false));
    return prose_status(p);
}

/* ---- Plain paragraphs ---------------------------------------------------------------------- */

static bool is_run(const node *n) {
    return node_is(n, NS_WORD, "r") || node_is(n, NS_TEXT, "span");
}

/* Word notes on each run and paragraph when it was typed. */
static bool is_stamp(const node *element, const attribute *a) {
    return element->space == NS_WORD && a->space != NS_NONE && strlen(a->value) == 8 &&
           strspn(a->value, "0123456789ABCDEFabcdef") == 8 &&
           (strncmp(a->local, "rsid", 4) == 0 || same_text(a->local, "paraId") ||
            same_text(a->local, "textId")) &&
           strncmp(a->name, "xmlns", 5) != 0;
}

static bool is_plain_text(const node *n) {
    if (n->kind != NODE_ELEMENT) {
        return n->kind == NODE_TEXT && n->parent->in_paragraph;
    }
    if (node_is(n, NS_WORD, "t") && n->parent->space == NS_WORD) {
        return node_text(n) != NULL &&
               n->attribute_count == (node_attribute(n, NS_XML, "space") != NULL);
    }
    return n->space == n->parent->space && rule_for(n)->role == ROLE_CHARACTER &&
           repeats_of(n) > 0 && n->attribute_count == (node_attribute(n, NS_TEXT, "c") != NULL);
}

/* Nothing in it gets into the block. */
static bool is_silent(const node *n) {
    role is = rule_for(n)->role;
    bool silent = is != ROLE_TEXT && is != ROLE_PARAGRAPH && !node_is(n, NS_WORD, "fldChar");
    EACH_CHILD(child, n) {
        silent = silent && is_silent(child);
    }
    return silent;
}

static bool is_plain_run(const prose *p, const node *run, unsigned look) {
    bool plain = run->space == run->parent->space && look_of(p->styles, run, look) == 0;
    EACH_CHILD(child, run) {
        plain =
            plain && (is_plain_text(child) ||
                      (child == run->first && node_is(child, NS_WORD, "rPr") && is_silent(child)));
    }
    return plain;
}

bool prose_is_plain(const prose *p, const node *paragraph, unsigned look) {
    look = with_ranges(p, look_of(p->styles, paragraph, look));
    bool plain = look == 0 && rule_for(paragraph)->role == ROLE_PARAGRAPH;
    EACH_CHILD(child, paragraph) {
        if (is_run(child)) {
            plain = plain && is_plain_run(p, child, look);
        } else if (node_is(child, NS_WORD, "pPr")) {
            plain = plain && child == paragraph->first && is_silent(child) &&
                    look_of(p->styles, child, 0) == 0;
        } else if (!paragraph->in_paragraph || !is_plain_text(child)) {
            plain = plain && child->first == NULL && rule_for(child)->role == ROLE_PROPERTIES;
        }
    }
    return plain;
}

static void add_plain_text(prose *p, const node *n) {
    if (n->kind == NODE_TEXT) {
        prose_add_piece(p, n, 0);
    } else if (rule_for(n)->role == ROLE_CHARACTER) {
        add_character(p, n, 0);
    } else if (n->first != NULL && !node_is(n, NS_WORD, "rPr")) {
        EACH_CHILD(child, n) {
            add_plain_text(p, child);
        }
    }
}

static void write_children(buf *out, const node *parent) {
    for (const node *child = parent != NULL ? parent->first : NULL; child != NULL;
         child = child->next) {
        write_node(out, child);
    }
}

/* A run may have no formatting, or that of the paragraph's end, which Word gives to typed text. */
static void add_run_format(prose *p, const node *run, size_t usual_size) {
    p->scratch.size = MIN(p->scratch.size, usual_size);
    write_attributes(&p->scratch, run, is_stamp);
    write_children(&p->scratch, node_child(run, NS_WORD, "rPr"));
    cursor both = cursor_on(buf_view(&p->scratch));
    span usual = cursor_take(&both, usual_size);
    if (both.rest.size > 0 && !span_equal(usual, both.rest)) {
        buf_u8(p->formatting, NODE_PIECE);
        buf_string(p->formatting, both.rest);
    }
}

mlss_status prose_add_plain(prose *p, const node *paragraph) {
    p->scratch.size = 0;
    write_children(&p->scratch, node_child(node_child(paragraph, NS_WORD, "pPr"), NS_WORD, "rPr"));
    size_t usual_size = p->scratch.size;
    write_start(p->formatting, paragraph, is_stamp);
    start_paragraph(p);
    EACH_CHILD(child, paragraph) {
        if (is_run(child)) {
            add_run_format(p, child, usual_size);
        }
        if (is_run(child) || is_plain_text(child)) {
            add_plain_text(p, child);
        } else {
            write_node(p->formatting, child);
        }
    }
    buf_u8(p->formatting, NODE_END);
    end_paragraph(p, paragraph);
    return prose_status(p);
}
