/* The json splitter: a block is a scalar or an empty container, with its path and a mark that
 * says where the next block joins the tree. See docs/format/json.md. */
#include "split/json_tape.h"

#define MAX_PATH_BYTES 64 /* a container's path is folded into a digest when it is longer */

enum { PATH_END, STEP_ELEMENT, STEP_KEY, STEP_DIGEST };

/* One of the containers around the present leaf. The root is level 0. */
typedef struct level {
    const json_node *child; /* the one that leads to the leaf */
    uint32_t index;         /* of that child */
    bool array;
    bool in_array;               /* some level above it is an array */
    size_t path_start, path_end; /* the container's own path, in `paths` */
    size_t label_end;            /* the child's pointer, in `label` */
} level;

typedef struct walk {
    span text;
    sink *out;
    json_tape tape;
    buf levels;
    buf paths, content, label;
    size_t labelled; /* levels whose label_end holds */
} walk;

static const json_node *node_at(const walk *w, uint32_t index) {
    return &BUF_ITEMS(json_node, &w->tape.nodes)[index];
}

static level *level_at(const walk *w, size_t index) {
    return &BUF_ITEMS(level, &w->levels)[index];
}

static size_t depth(const walk *w) {
    return BUF_COUNT(level, &w->levels);
}

/* ---- Paths and labels -------------------------------------------------------------------- */

/* Starts `content` with the path of the innermost container's present child. */
static void write_path(walk *w) {
    w->content.size = 0;
    if (depth(w) == 0) {
        return;
    }
    const level *l = level_at(w, depth(w) - 1);
    if (l->path_end > l->path_start) {
        buf_add(&w->content, w->paths.data + l->path_start, l->path_end - l->path_start);
    }
    buf_u8(&w->content, l->array ? STEP_ELEMENT : STEP_KEY);
    if (!l->array) {
        buf_string(&w->content, json_key(&w->tape, l->child->key));
    }
}

static mlss_status enter(walk *w, const json_node *container) {
    level l = {.child = node_at(w, container->first), .array = container->start == JSON_ARRAY};
    if (depth(w) > 0) {
        const level *parent = level_at(w, depth(w) - 1);
        l.in_array = parent->array || parent->in_array;
        l.path_start = parent->path_end;
    }
    write_path(w);
    TRY(buf_status(&w->content));
    w->paths.size = l.path_start;
    if (w->content.size > MAX_PATH_BYTES) {
        digest folded;
        TRY(sink_hash(w->out, buf_view(&w->content), &folded));
        buf_u8(&w->paths, STEP_DIGEST);
        buf_add(&w->paths, &folded, sizeof folded);
    } else {
        buf_span(&w->paths, buf_view(&w->content));
    }
    l.path_end = w->paths.size;
    buf_add(&w->levels, &l, sizeof l);
    TRY(buf_status(&w->paths));
    return buf_status(&w->levels);
}

/* As RFC 6901 spells a key. */
static void add_token(buf *label, span key) {
    for (size_t i = 0; i < key.size; i++) {
        i += key.data[i] == JSON_ODD_BYTE;
        if (key.data[i] == '~' || key.data[i] == '/') {
            buf_text(label, key.data[i] == '~' ? "~0" : "~1");
        } else {
            buf_u8(label, key.data[i]);
        }
    }
}

/* Redoes only the levels that moved on since the last label. */
static mlss_status write_label(walk *w) {
    w->label.size = w->labelled > 0 ? level_at(w, w->labelled - 1)->label_end : 0;
    for (; w->labelled < depth(w); w->labelled++) {
        level *l = level_at(w, w->labelled);
        buf_u8(&w->label, '/');
        if (l->array) {
            buf_decimal(&w->label, l->index);
        } else {
            add_token(&w->label, json_key(&w->tape, l->child->key));
        }
        l->label_end = w->label.size;
    }
    return buf_status(&w->label);
}

/* ---- The structure mark ------------------------------------------------------------------ */

/* How many levels stay open after the present leaf. The last of them holds the next one too. */
static size_t levels_kept(const walk *w) {
    size_t kept = depth(w);
    while (kept > 0 && level_at(w, kept - 1)->child->next == 0) {
        kept--;
    }
    return kept;
}

/* How `other` compares with the present child of `l`. Elements have no index, so all are equal. */
static int step_order(const walk *w, const level *l, const json_node *other) {
    if (l->array) {
        return 0;
    }
    return json_key_order(json_key(&w->tape, other->key), json_key(&w->tape, l->child->key));
}

/* Two paths leave open which container is the innermost that holds both leaves. The mark settles
 * it by counting the candidates that end here, so it is 0 when the deepest one is right.
 *
 * It looks forward, so that what is put at the head of an array never changes another block.
 * An array directly in an array always counts, so that the last row of a matrix is like the rest.
 * In an array a repeated key nearly always starts a new element, so it is no candidate there, and
 * gets an odd mark when it does occur. */
static uint64_t structure_mark(const walk *w, size_t kept) {
    const json_node *next = NULL; /* on the way to the next leaf, while the two paths agree */
    if (kept > 0) {
        const level *shared = level_at(w, kept - 1);
        next = node_at(w, shared->child->next);
        if (step_order(w, shared, next) != 0) {
            next = NULL;
        } else if (!shared->array && shared->in_array) {
            return 2 * (uint64_t)(kept - 1) + 1;
        }
    }
    uint64_t ended = 0;
    for (size_t i = kept; i < depth(w); i++) {
        const level *l = level_at(w, i);
        bool alike = next != NULL && next->start == (l->array ? JSON_ARRAY : JSON_OBJECT);
        next = alike ? node_at(w, next->first) : NULL;
        int order = alike ? step_order(w, l, next) : -1;
        bool could_go_on = order > 0 || (order == 0 && (l->array || !l->in_array));
        bool inner_array = l->array && i > 0 && level_at(w, i - 1)->array;
        ended += could_go_on || inner_array;
        next = order == 0 ? next : NULL;
    }
    return 2 * ended;
}

/* ---- Blocks ------------------------------------------------------------------------------ */

static void add_value(buf *content, span written) {
    if (written.data[0] == '"') {
        buf_u8(content, '"');
        json_decode(content, written);
    } else if (written.data[0] == '[' || written.data[0] == '{') {
        buf_text(content, written.data[0] == '[' ? "[]" : "{}");
    } else {
        buf_span(content, written);
    }
}

static mlss_status split_leaf(walk *w, const json_node *leaf, uint64_t mark, size_t rank) {
    span written = span_of(w->text.data + leaf->start, leaf->end - leaf->start);
    bool container = written.data[0] == '[' || written.data[0] == '{';
    write_path(w);
    buf_u8(&w->content, PATH_END);
    buf_varint(&w->content, mark);
    size_t head = w->content.size;
    add_value(&w->content, written);
    TRY(buf_status(&w->content));
    TRY(sink_wants_label(w->out) ? write_label(w) : MLSS_OK);
    if (!container && sink_hides(w->out)) {
        TRY(sink_splice(w->out, leaf->start, written.size, span_text("\"" BLANK_TEXT "\"")));
    }
    span value = span_of(w->content.data + head, w->content.size - head);
    size_t quote = value.data[0] == '"';
    split_block block = {
        .content = buf_view(&w->content),
        .frame = span_of(w->content.data, container ? w->content.size : head),
        .label = buf_view(&w->label),
        .text = span_of(value.data + quote, value.size - quote),
        .offset = leaf->start,
        .length = written.size,
        .blank = container || span_equal(value, span_text("\"" BLANK_TEXT)),
        .fixed = container,
        .rank = (uint8_t)MIN(rank, UINT8_MAX),
    };
    return sink_block(w->out, &block);
}

static mlss_status split_tree(walk *w) {
    const json_node *node = node_at(w, 0);
    size_t rank = 0;
    for (;;) {
        for (; !json_is_leaf(node); node = node_at(w, node->first)) {
            TRY(enter(w, node));
        }
        size_t kept = levels_kept(w);
        TRY(split_leaf(w, node, structure_mark(w, kept), rank));
        if (kept == 0) {
            return MLSS_OK;
        }
        rank = kept - 1;
        level *shared = level_at(w, kept - 1);
        node = shared->child = node_at(w, shared->child->next);
        shared->index++;
        w->levels.size = kept * sizeof(level);
        w->labelled = MIN(w->labelled, kept - 1);
    }
}

static mlss_status parse(const document *doc, sink *out) {
    walk w = {.text = doc->data, .out = out};
    mlss_status status = json_tape_read(doc->data, &w.tape);
    if (status == MLSS_OK) {
        status = split_tree(&w);
    }
    json_tape_free(&w.tape);
    buf_free(&w.levels);
    buf_free(&w.paths);
    buf_free(&w.content);
    buf_free(&w.label);
    return status;
}

const splitter json_splitter = {
    .name = "json",
    .unit = "value",
    .flags = SPLIT_TEXT | SPLIT_SHIFTS | SPLIT_LISTED | SPLIT_EDITABLE | SPLIT_REDACTABLE,
    .parse = parse,
};
