#include "split/json/tape.h"

#include "base/find.h"
#include "split/columns.h"

#include <stdlib.h>

#define RECENT_KEYS 256
#define FEW_MEMBERS 24 /* are sorted by insertion */
#define QUOTED(word) #word
#define NUMBER_TEXT(macro) QUOTED(macro)

typedef struct open_container {
    uint32_t node, last_child;
    bool object;
} open_container;

typedef struct member {
    span key;
    uint32_t node;
} member;

typedef struct recent_key {
    span written;
    uint32_t key;
} recent_key;

typedef struct reader {
    span text;
    size_t at;
    json_tape *tape;
    buf open;                       /* open_container */
    buf members;                    /* member: room to sort one object */
    recent_key recent[RECENT_KEYS]; /* by a hash: records repeat their keys, so these are shared */
} reader;

/* ---- Tokens ------------------------------------------------------------------------------ */

/* 0 past the end. That byte is valid nowhere, so no caller needs to tell the two apart. */
static uint8_t peek(const reader *r, size_t ahead) {
    return ahead < r->text.size - r->at ? r->text.data[r->at + ahead] : 0;
}

static bool take(reader *r, uint8_t byte) {
    bool found = peek(r, 0) == byte;
    r->at += found;
    return found;
}

static bool stands_at(const reader *r, const char *word) {
    return r->at < r->text.size &&
           span_starts(span_of(r->text.data + r->at, r->text.size - r->at), span_text(word));
}

static mlss_status refuse(const reader *r, const char *cause) {
    if (r->at == r->text.size) {
        cause = "the JSON ends too soon";
    } else if (peek(r, 0) == '/') {
        cause = "JSON allows no comments";
    } else if (stands_at(r, "NaN") || stands_at(r, "Infinity")) {
        cause = "JSON has no NaN or Infinity; write null or a string";
    } else if (stands_at(r, "```")) {
        cause = "a Markdown code fence is not part of JSON";
    }
    return fail_at(MLSS_E_FORMAT, r->text, r->at, cause);
}

static void skip_space(reader *r) {
    const uint8_t *text = r->text.data;
    size_t at = r->at;
    while (at < r->text.size &&
           (text[at] == ' ' || text[at] == '\n' || text[at] == '\r' || text[at] == '\t')) {
        at++;
    }
    r->at = at;
}

static bool take_digits(reader *r) {
    size_t start = r->at;
    size_t at = start;
    while (at < r->text.size && r->text.data[at] >= '0' && r->text.data[at] <= '9') {
        at++;
    }
    r->at = at;
    return at > start;
}

static mlss_status read_number(reader *r) {
    bool negative = take(r, '-');
    if (take(r, '0')) {
        if (peek(r, 0) >= '0' && peek(r, 0) <= '9') {
            return refuse(r, "a number may not have a leading zero");
        }
    } else if (!take_digits(r)) {
        return refuse(r, negative ? "expected a digit" : "expected a value");
    }
    if (take(r, '.') && !take_digits(r)) {
        return refuse(r, "expected a digit");
    }
    if (take(r, 'e') || take(r, 'E')) {
        r->at += peek(r, 0) == '+' || peek(r, 0) == '-';
        return take_digits(r) ? MLSS_OK : refuse(r, "expected a digit");
    }
    return MLSS_OK;
}

static mlss_status read_word(reader *r, const char *word) {
    if (!stands_at(r, word)) {
        return refuse(r, "expected a value");
    }
    r->at += strlen(word);
    return MLSS_OK;
}

/* 16 for any other byte. */
static unsigned hex_value(uint8_t byte) {
    unsigned digit = byte - (unsigned)'0';
    unsigned letter = (byte | 0x20U) - 'a';
    return digit < 10 ? digit : letter < 6 ? letter + 10 : 16;
}

/* What a backslash and this letter stand for, or 0. */
static uint8_t short_escape(uint8_t letter) {
    static const uint8_t meanings[128] = {['"'] = '"',  ['\\'] = '\\', ['/'] = '/',  ['b'] = '\b',
                                          ['f'] = '\f', ['n'] = '\n',  ['r'] = '\r', ['t'] = '\t'};
    return letter < sizeof meanings ? meanings[letter] : 0;
}

static mlss_status read_escape(reader *r) {
    if (short_escape(peek(r, 1)) != 0) {
        r->at += 2;
        return MLSS_OK;
    }
    if (peek(r, 1) != 'u') {
        return refuse(r, "unknown escape; a backslash is written twice");
    }
    for (size_t i = 2; i < 6; i++) {
        if (hex_value(peek(r, i)) == 16) {
            return refuse(r, "\\u needs four hex digits");
        }
    }
    r->at += 6;
    return MLSS_OK;
}

static inline mlss_status read_string(reader *r) {
    const uint8_t *text = r->text.data;
    size_t opening = r->at++;
    for (;;) {
        size_t at = r->at = find_byte(r->text, r->at, (byte_set){{'"', '\\', '"', '"'}, ' '});
        if (at == r->text.size) {
            return fail_at(MLSS_E_FORMAT, r->text, opening, "this string is never closed");
        }
        if (take(r, '"')) {
            return MLSS_OK;
        }
        TRY(text[at] == '\\' ? read_escape(r)
                             : refuse(r, "a line end or control character in a string"));
    }
}

static mlss_status read_scalar(reader *r) {
    switch (peek(r, 0)) {
    case '"':
        return read_string(r);
    case 't':
        return read_word(r, "true");
    case 'f':
        return read_word(r, "false");
    case 'n':
        return read_word(r, "null");
    default:
        return read_number(r);
    }
}

/* ---- Decoding strings -------------------------------------------------------------------- */

static uint32_t code_unit(const uint8_t *escape) {
    return hex_value(escape[2]) << 12 | hex_value(escape[3]) << 8 | hex_value(escape[4]) << 4 |
           hex_value(escape[5]);
}

/* Returns how many bytes it took. The closing quote stops any look past the string. */
static size_t decode_escape(buf *out, const uint8_t *escape) {
    if (escape[1] != 'u') {
        buf_u8(out, short_escape(escape[1]));
        return 2;
    }
    uint32_t code = code_unit(escape);
    if ((code & 0xFC00) == 0xD800 && escape[6] == '\\' && escape[7] == 'u' &&
        (code_unit(escape + 6) & 0xFC00) == 0xDC00) {
        utf8_add(out, 0x10000 + ((code & 0x3FF) << 10 | (code_unit(escape + 6) & 0x3FF)));
        return 12;
    }
    if ((code & 0xF800) == 0xD800) {
        buf_u8(out, JSON_ODD_BYTE);
    }
    utf8_add(out, code);
    return 6;
}

/* Where the bytes that stand for themselves end, from `at` on in a string. */
static inline size_t plain_end(span text, size_t at) {
    return find_byte(text, at, (byte_set){{'"', '\\', JSON_ODD_BYTE, '"'}, 0});
}

void json_decode(buf *out, span string, span text) {
    for (size_t at = (size_t)(string.data - text.data) + 1;;) {
        size_t end = plain_end(text, at);
        buf_part(out, span_of(text.data + at, end - at), text);
        if (text.data[end] == '"') {
            return;
        }
        if (text.data[end] == JSON_ODD_BYTE) {
            buf_u8(out, JSON_ODD_BYTE);
            buf_u8(out, JSON_ODD_BYTE);
        }
        at = end + (text.data[end] == '\\' ? decode_escape(out, text.data + end) : 1);
    }
}

/* ---- Keys -------------------------------------------------------------------------------- */

static mlss_status store_key(reader *r, span string, uint32_t *key) {
    buf *keys = &r->tape->keys;
    size_t start = keys->size;
    buf_extend(keys, sizeof(uint32_t));
    json_decode(keys, string, r->text);
    TRY(buf_status(keys));
    if (keys->size > MAX_DOCUMENT_SIZE) {
        return fail_at(MLSS_E_LIMIT, r->text, r->at, "the keys take more than 4 GiB");
    }
    uint32_t size = (uint32_t)(keys->size - start - sizeof size);
    memcpy(keys->data + start, &size, sizeof size);
    *key = (uint32_t)start;
    return MLSS_OK;
}

/* A key that is written like a recent one is that one. */
static mlss_status find_key(reader *r, span string, uint32_t *key) {
    recent_key *recent = &r->recent[check_of(string) % RECENT_KEYS];
    if (!span_equal(recent->written, string)) {
        TRY(store_key(r, string, &recent->key));
        recent->written = string;
    }
    *key = recent->key;
    return MLSS_OK;
}

static mlss_status read_key(reader *r, uint32_t *key) {
    size_t start = r->at;
    TRY(peek(r, 0) == '"' ? read_string(r) : refuse(r, "expected a key in double quotes"));
    TRY(find_key(r, span_of(r->text.data + start, r->at - start), key));
    skip_space(r);
    TRY(take(r, ':') ? MLSS_OK : refuse(r, "expected a colon"));
    skip_space(r);
    return MLSS_OK;
}

static int member_order(const void *left, const void *right) {
    const member *a = left;
    const member *b = right;
    int order = json_key_order(a->key, b->key);
    return order != 0 ? order : (a->node > b->node) - (a->node < b->node);
}

static mlss_status sort_members(reader *r, uint32_t object) {
    json_node *nodes = BUF_ITEMS(json_node, &r->tape->nodes);
    r->members.size = 0;
    for (uint32_t i = nodes[object].first; i != 0; i = nodes[i].next) {
        member m = {json_key(r->tape, nodes[i].key), i};
        buf_add(&r->members, &m, sizeof m);
    }
    TRY(buf_status(&r->members));
    member *members = BUF_ITEMS(member, &r->members);
    size_t count = BUF_COUNT(member, &r->members);
    if (count > FEW_MEMBERS) {
        qsort(members, count, sizeof *members, member_order);
    }
    for (size_t i = 1; i < count && count <= FEW_MEMBERS; i++) {
        member moving = members[i];
        size_t at = i;
        for (; at > 0 && json_key_order(members[at - 1].key, moving.key) > 0; at--) {
            members[at] = members[at - 1];
        }
        members[at] = moving;
    }
    uint32_t *link = &nodes[object].first;
    for (size_t i = 0; i < count; i++) {
        *link = members[i].node;
        link = &nodes[*link].next;
    }
    *link = 0;
    return MLSS_OK;
}

/* ---- Structure --------------------------------------------------------------------------- */

static open_container *innermost(const reader *r) {
    size_t depth = BUF_COUNT(open_container, &r->open);
    return depth > 0 ? &BUF_ITEMS(open_container, &r->open)[depth - 1] : NULL;
}

/* Adds a node under the innermost container, reading its key if it needs one. */
static mlss_status add_node(reader *r, json_node **node) {
    open_container *parent = innermost(r);
    uint32_t key = 0;
    skip_space(r);
    if (parent != NULL && peek(r, 0) == (parent->object ? '}' : ']')) {
        return refuse(r, "JSON allows no comma before a closing bracket");
    }
    TRY(parent != NULL && parent->object ? read_key(r, &key) : MLSS_OK);
    uint32_t index = (uint32_t)BUF_COUNT(json_node, &r->tape->nodes);
    *node = buf_extend(&r->tape->nodes, sizeof **node);
    if (*node == NULL) {
        return fail_memory();
    }
    **node = (json_node){.start = (uint32_t)r->at, .key = key};
    if (parent != NULL) {
        if (parent->last_child != 0) {
            BUF_ITEMS(json_node, &r->tape->nodes)[parent->last_child].next = index;
        }
        parent->last_child = index;
    }
    return MLSS_OK;
}

/* Reads up to the end of the next leaf, opening the containers on the way. */
static mlss_status read_leaf(reader *r) {
    for (;;) {
        json_node *node = NULL;
        TRY(add_node(r, &node));
        bool object = peek(r, 0) == '{';
        if (!object && peek(r, 0) != '[') {
            TRY(read_scalar(r));
            node->end = (uint32_t)r->at;
            return MLSS_OK;
        }
        if (BUF_COUNT(open_container, &r->open) == MAX_NESTING) {
            return fail_at(MLSS_E_LIMIT, r->text, r->at,
                           "nested deeper than the limit of " NUMBER_TEXT(MAX_NESTING) " levels");
        }
        r->at++;
        skip_space(r);
        if (take(r, object ? '}' : ']')) {
            node->end = (uint32_t)r->at;
            return MLSS_OK;
        }
        node->start = object ? JSON_OBJECT : JSON_ARRAY;
        node->first = (uint32_t)BUF_COUNT(json_node, &r->tape->nodes);
        open_container opened = {.node = node->first - 1, .object = object};
        buf_add(&r->open, &opened, sizeof opened);
        TRY(buf_status(&r->open));
    }
}

/* Reads on from a leaf, past the next comma or to the end of the root. */
static mlss_status close_containers(reader *r) {
    skip_space(r);
    for (open_container *c = innermost(r); c != NULL && !take(r, ','); c = innermost(r)) {
        if (!take(r, c->object ? '}' : ']')) {
            return refuse(r, c->object ? "expected a comma or }" : "expected a comma or ]");
        }
        TRY(c->object ? sort_members(r, c->node) : MLSS_OK);
        r->open.size -= sizeof *c;
        skip_space(r);
    }
    return MLSS_OK;
}

static mlss_status read_root(reader *r) {
    do {
        TRY(read_leaf(r));
        TRY(close_containers(r));
    } while (r->open.size > 0);
    if (r->at < r->text.size) {
        return refuse(r, "more follows the end of the JSON value; split JSON Lines by lines");
    }
    return MLSS_OK;
}

mlss_status json_tape_read(span text, json_tape *tape) {
    reader r = {.text = text, .tape = tape};
    buf_expect(&tape->nodes, text.size);
    mlss_status status = read_root(&r);
    buf_free(&r.open);
    buf_free(&r.members);
    return status;
}

void json_tape_free(json_tape *tape) {
    buf_free(&tape->nodes);
    buf_free(&tape->keys);
}
