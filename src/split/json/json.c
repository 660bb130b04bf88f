/* The json splitter: a block is a scalar or an empty container, with its path and a mark that
 * says where the next block joins the tree. See docs/format/split/json.md. */
#include "base/find.h"
#include "split/json/tape.h"
#include "split/traits.h"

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
    bool redactable;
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

static bool is_inner_array(const walk *w, size_t index) {
    return index > 0 && level_at(w, index)->array && level_at(w, index - 1)->array;
}

/* In an array, a key that comes again nearly always starts a new element. */
static bool could_go_on(const level *l, int order) {
    return order > 0 || (order == 0 && (l->array || !l->in_array));
}

/* Whether the next leaf is where the two paths suggest: in the deepest container that could take
 * it, outside the inner arrays that end here. */
static bool joins_as_expected(const walk *w, size_t kept) {
    const level *l = level_at(w, kept - 1);
    const json_node *next = node_at(w, l->child->next);
    int order = step_order(w, l, next);
    if (!could_go_on(l, order)) {
        return false;
    }
    for (size_t i = kept; order == 0 && i < depth(w) && !is_inner_array(w, i); i++) {
        l = level_at(w, i);
        if (next->start != (l->array ? JSON_ARRAY : JSON_OBJECT)) {
            break;
        }
        next = node_at(w, next->first);
        order = step_order(w, l, next);
        if (could_go_on(l, order)) {
            return false;
        }
    }
    return true;
}

/* The mark looks forward, so that nothing put at the head of an array changes another block. The
 * end of an array in an array is always told, so that a matrix's last row is like the others. */
static void write_mark(walk *w, size_t kept) {
    size_t inner_ends = 0;
    for (size_t i = kept; i < depth(w); i++) {
        inner_ends += is_inner_array(w, i);
    }
    buf_varint(&w->content, inner_ends);
    buf_varint(&w->content, kept == 0 || joins_as_expected(w, kept) ? 0 : kept);
}

/* ---- Blocks ------------------------------------------------------------------------------ */

static void add_value(buf *content, span written, span text) {
    if (written.data[0] == '"') {
        buf_u8(content, '"');
        json_decode(content, written, text);
    } else if (written.data[0] == '[' || written.data[0] == '{') {
        buf_text(content, written.data[0] == '[' ? "[]" : "{}");
    } else {
        buf_part(content, written, text);
    }
}

static mlss_status split_leaf(walk *w, const json_node *leaf, size_t kept, size_t rank) {
    span written = span_of(w->text.data + leaf->start, leaf->end - leaf->start);
    bool container = written.data[0] == '[' || written.data[0] == '{';
    write_path(w);
    size_t name = depth(w) > 0 && !level_at(w, depth(w) - 1)->array ? w->content.size : 0;
    buf_u8(&w->content, PATH_END);
    write_mark(w, kept);
    size_t head = w->content.size;
    add_value(&w->content, written, w->text);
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
        .name = span_of(w->content.data, name),
        .text = span_of(value.data + quote, value.size - quote),
        .offset = leaf->start,
        .length = written.size,
        .blank = w->redactable && (container || span_equal(value, span_text("\"" BLANK_TEXT))),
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
        TRY(split_leaf(w, node, kept, rank));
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

/* In a code page, an escape is not the same as its UTF-8, and a letter can swallow a backslash. A
 * blank brings in neither. Equal blocks are UTF-8 both or neither, so the signer need not look. */
static mlss_status check_text(const document *doc, frame_kind frame) {
    if (frame == FRAME_REDACT) {
        return traits_check_unicode(doc, frame);
    }
    bool matters = doc->verifying || frame == FRAME_FORM;
    return matters && !text_is_utf8(doc->data)
               ? traits_irregular(doc, frame, "JSON must be Unicode, and some of its bytes are not")
               : MLSS_OK;
}

static mlss_status split_text(walk *w, const document *doc) {
    TRY(json_tape_read(doc->data, &w->tape));
    TRY(check_text(doc, sink_frame(w->out)));
    return split_tree(w);
}

static mlss_status parse(const document *doc, sink *out) {
    walk w = {.text = doc->data, .out = out, .redactable = sink_frame(out) == FRAME_REDACT};
    mlss_status status = split_text(&w, doc);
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
    .flags =
        SPLIT_TEXT | SPLIT_SHIFTS | SPLIT_LISTED | SPLIT_NAMED | SPLIT_EDITABLE | SPLIT_REDACTABLE,
    .parse = parse,
};
