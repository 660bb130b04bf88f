/* Markdown: one block from each top-level heading to the next. See docs/format/split/sections.md.
 */
#include "split/split.h"

#include <cmark.h>
#include <setjmp.h>
#include <stddef.h>
#include <stdlib.h>

#define MAX_MARKDOWN_SIZE ((size_t)256 << 20) /* cmark aborts on a buffer past 1 GiB */
#define WHOLE_SIZE                                                                                 \
    ((size_t)1 << 20) /* read at once, so that links in headings find their targets */
#define WINDOW_SIZE ((size_t)1 << 15)
#define FREE_EFFORT ((uint64_t)1 << 26)
#define EFFORT_PER_BYTE 4

/* ---- Memory for cmark -----------------------------------------------------------------------
 *
 * cmark never checks an allocation, and its own allocator aborts. Ours jumps out of cmark, and
 * keeps a ring of all that it gave, to free without cmark's help. */

typedef struct allocation {
    _Alignas(max_align_t) struct allocation *previous;
    struct allocation *next;
} allocation;

typedef struct heap {
    allocation ring;
    jmp_buf exhausted;
} heap;

static _Thread_local heap *current_heap; /* cmark passes its allocator no context */

static void *heap_adopt(allocation *a) {
    allocation *ring = &current_heap->ring;
    *a = (allocation){ring, ring->next};
    ring->next->previous = a;
    ring->next = a;
    return a + 1;
}

static void *heap_calloc(size_t count, size_t size) {
    bool fits = size == 0 || count <= SIZE_MAX / 2 / size;
    allocation *a = fits ? calloc(1, sizeof *a + count * size) : NULL;
    if (a == NULL) {
        longjmp(current_heap->exhausted, 1);
    }
    return heap_adopt(a);
}

static void *heap_realloc(void *memory, size_t size) {
    if (memory == NULL) {
        return heap_calloc(1, size);
    }
    allocation *a = realloc((allocation *)memory - 1, sizeof *a + size);
    if (a == NULL) {
        longjmp(current_heap->exhausted, 1);
    }
    a->previous->next = a->next->previous = a;
    return a + 1;
}

static void heap_free(void *memory) {
    if (memory != NULL) {
        allocation *a = (allocation *)memory - 1;
        a->previous->next = a->next;
        a->next->previous = a->previous;
        free(a);
    }
}

static void heap_release(heap *h) {
    for (allocation *a = h->ring.next; a != &h->ring;) {
        allocation *next = a->next;
        free(a);
        a = next;
    }
}

/* ---- Lines --------------------------------------------------------------------------------- */

/* Takes a line off a nonempty `text`, and returns it without its end. */
static span take_line(span *text) {
    size_t size = 0;
    while (size < text->size && text->data[size] != '\n' && text->data[size] != '\r') {
        size++;
    }
    span line = span_of(text->data, size);
    span rest = span_of(text->data + size, text->size - size);
    size_t end = span_starts(rest, span_text("\r\n")) ? 2 : MIN(rest.size, 1);
    *text = span_of(rest.data + end, rest.size - end);
    return line;
}

/* How many of the line's first bytes are in `set`. */
static size_t leading(span line, const char *set) {
    size_t count = 0;
    while (count < line.size && line.data[count] != 0 && strchr(set, line.data[count]) != NULL) {
        count++;
    }
    return count;
}

static bool is_blank(span line) {
    return leading(line, " \t") == line.size;
}

static bool is_fence(span line, const char *fence) {
    return span_starts(line, span_text(fence)) && is_blank(span_of(line.data + 3, line.size - 3));
}

/* What follows the YAML front matter, whose last line cmark would take for a heading's rule. */
static span skip_front_matter(span text) {
    span rest = text;
    if (rest.size == 0 || !is_fence(take_line(&rest), "---")) {
        return text;
    }
    for (bool first = true; rest.size > 0; first = false) {
        span line = take_line(&rest);
        if (first && is_blank(line)) {
            break;
        }
        if (is_fence(line, "---") || is_fence(line, "...")) {
            return rest;
        }
    }
    return text;
}

/* cmark 0.30 takes quadratic time on two things: it visits every open list at each empty line, and
 * every open image of the paragraph at each link. This bounds both from above. */
static mlss_status check_effort(span text) {
    uint64_t allowed = FREE_EFFORT + (uint64_t)EFFORT_PER_BYTE * text.size;
    uint64_t effort = 0;
    uint64_t nesting = 0;
    uint64_t images = 0;
    bool after_blank = false;
    for (size_t number = 1; text.size > 0; number++) {
        span line = take_line(&text);
        if (leading(line, " \t>") == line.size) {
            effort += nesting;
        } else if (after_blank && leading(line, " \t") == 0) {
            nesting = 0;
        }
        nesting = MAX(nesting, leading(line, " \t>-+*.)0123456789"));
        after_blank = is_blank(line);
        images = after_blank ? 0 : images;
        for (size_t i = 0; i < line.size; i++) {
            images += i > 0 && line.data[i] == '[' && line.data[i - 1] == '!';
            effort += line.data[i] == ']' ? images / 16 : 0;
        }
        if (effort > allowed) {
            return fail(MLSS_E_LIMIT,
                        "line %zu: lists are nested too deep, or one paragraph has too many "
                        "images; sign the file with --split lines",
                        number);
        }
    }
    return MLSS_OK;
}

/* ---- Headings ------------------------------------------------------------------------------ */

typedef struct heading {
    const uint8_t *start;
    size_t label_start, label_end; /* in `labels` */
} heading;

typedef struct outline {
    span rest; /* not yet searched for headings */
    buf headings, labels, content;
    unsigned line_ends; /* bits for LF, CRLF and CR */
} outline;

static void add_plain_text(cmark_node *node, buf *out) {
    cmark_iter *iter = cmark_iter_new(node);
    while (cmark_iter_next(iter) != CMARK_EVENT_DONE) {
        cmark_node *inner = cmark_iter_get_node(iter);
        cmark_node_type type = cmark_node_get_type(inner);
        if (type == CMARK_NODE_TEXT || type == CMARK_NODE_CODE) {
            buf_text(out, cmark_node_get_literal(inner));
        } else if (type == CMARK_NODE_SOFTBREAK || type == CMARK_NODE_LINEBREAK) {
            buf_u8(out, ' ');
        }
    }
    cmark_iter_free(iter);
}

static void add_heading(outline *o, cmark_node *node) {
    heading h = {.start = o->rest.data, .label_start = o->labels.size};
    add_plain_text(node, &o->labels);
    while (h.label_start < o->labels.size && o->labels.data[h.label_start] == ' ') {
        h.label_start++;
    }
    while (h.label_start < o->labels.size && o->labels.data[o->labels.size - 1] == ' ') {
        o->labels.size--;
    }
    if (h.label_start == o->labels.size) {
        buf_text(&o->labels, "(empty heading)");
    }
    h.label_end = o->labels.size;
    buf_add(&o->headings, &h, sizeof h);
}

/* Adds the headings in the first `size` bytes of o->rest, and moves that on. Where more text
 * follows, the last block may go on in it, and so is left for the next window. */
static void run_cmark(outline *o, size_t size) {
    static cmark_mem allocator = {heap_calloc, heap_realloc, heap_free};
    cmark_parser *parser = cmark_parser_new_with_mem(CMARK_OPT_DEFAULT, &allocator);
    cmark_parser_feed(parser, "\n", 1); /* on its first line, cmark would skip a byte-order mark */
    cmark_parser_feed(parser, (const char *)o->rest.data, size);
    bool is_last = size == o->rest.size;
    int line = 2;
    cmark_node *node = cmark_node_first_child(cmark_parser_finish(parser));
    for (; node != NULL; node = cmark_node_next(node)) {
        for (; line < cmark_node_get_start_line(node) && o->rest.size > 0; line++) {
            (void)take_line(&o->rest);
        }
        if (cmark_node_get_type(node) == CMARK_NODE_HEADING &&
            (is_last || cmark_node_next(node) != NULL)) {
            add_heading(o, node);
        }
    }
    o->rest.size = is_last ? 0 : o->rest.size;
}

/* Has no variable of its own, since a jump would leave it undefined. */
static mlss_status run_guarded(outline *o, size_t size) {
    if (setjmp(current_heap->exhausted) != 0) {
        return fail_memory();
    }
    run_cmark(o, size);
    return o->headings.failed || o->labels.failed ? fail_memory() : MLSS_OK;
}

static mlss_status read_window(outline *o, size_t least) {
    span after = o->rest;
    while (after.size > 0 && o->rest.size - after.size < least) {
        (void)take_line(&after);
    }
    heap h = {.ring = {&h.ring, &h.ring}};
    current_heap = &h;
    mlss_status status = run_guarded(o, o->rest.size - after.size);
    current_heap = NULL;
    heap_release(&h);
    return status;
}

/* cmark's tree takes some 30 times the text, so a large file is read in windows. Each starts with
 * a top-level block, where nothing that came before bears on the structure. */
static mlss_status find_headings(outline *o, span text) {
    o->rest = skip_front_matter(text);
    for (size_t window = WHOLE_SIZE; o->rest.size > 0;) {
        size_t before = o->rest.size;
        TRY(read_window(o, window));
        window = o->rest.size == before ? 2 * window : WINDOW_SIZE;
    }
    return MLSS_OK;
}

/* ---- Blocks -------------------------------------------------------------------------------- */

static void add_with_lf(outline *o, span text) {
    while (text.size > 0) {
        span line = take_line(&text);
        const uint8_t *end = line.data + line.size;
        buf_span(&o->content, line);
        if (end < text.data) {
            buf_u8(&o->content, '\n');
            o->line_ends |= *end == '\n' ? 1 : text.data - end == 2 ? 2 : 4;
        }
    }
}

/* Gives the text from `*start` to `end`, unless it is empty, and moves `*start` there. */
static mlss_status give_section(outline *o, span text, size_t *start, size_t end, span label,
                                sink *out) {
    split_block block = {.label = label, .offset = *start, .length = end - *start};
    if (end == *start) {
        return MLSS_OK;
    }
    o->content.size = 0;
    add_with_lf(o, span_of(text.data + *start, end - *start));
    TRY(buf_status(&o->content));
    block.content = block.text = buf_view(&o->content);
    *start = end;
    return sink_block(out, &block);
}

static mlss_status give_sections(outline *o, span text, sink *out) {
    TRY(find_headings(o, text));
    span label = span_text("(before the first heading)");
    size_t start = 0;
    for (size_t i = 0; i < BUF_COUNT(heading, &o->headings); i++) {
        const heading *h = BUF_ITEMS(heading, &o->headings) + i;
        TRY(give_section(o, text, &start, (size_t)(h->start - text.data), label, out));
        label = span_of(o->labels.data + h->label_start, h->label_end - h->label_start);
    }
    return give_section(o, text, &start, text.size, label, out);
}

static mlss_status sections_parse(const document *doc, sink *out) {
    static const char *const line_ends[] = {"LF", "LF",    "CRLF",  "mixed",
                                            "CR", "mixed", "mixed", "mixed"};
    if (doc->data.size > MAX_MARKDOWN_SIZE) {
        return fail(MLSS_E_LIMIT, "Markdown may have at most 256 MiB; use --split lines");
    }
    TRY(check_effort(doc->data));
    outline o = {0};
    mlss_status status = give_sections(&o, doc->data, out);
    traits_add(doc->traits, "line ends", line_ends[o.line_ends]);
    buf_free(&o.headings);
    buf_free(&o.labels);
    buf_free(&o.content);
    return status != MLSS_OK ? status : buf_status(doc->traits);
}

const splitter sections_splitter = {
    .name = "sections",
    .unit = "section",
    .flags = SPLIT_TEXT | SPLIT_SHIFTS | SPLIT_LISTED,
    .parse = sections_parse,
};
