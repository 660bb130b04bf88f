/* The plain text of a heading, by cmark. Nothing that is signed depends on it. */
#include "split/sections/sections.h"

#include <cmark.h>
#include <setjmp.h>
#include <stddef.h>
#include <stdlib.h>

#define MAX_HEADING_SIZE 8192 /* cmark 0.30 takes quadratic time on a run of images */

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

/* ---- Text ---------------------------------------------------------------------------------- */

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

static void run_cmark(span heading, span definitions, buf *out) {
    static cmark_mem allocator = {heap_calloc, heap_realloc, heap_free};
    cmark_parser *parser = cmark_parser_new_with_mem(CMARK_OPT_DEFAULT, &allocator);
    cmark_parser_feed(parser, (const char *)definitions.data, definitions.size);
    cmark_parser_feed(parser, "\n", 1); /* on its first line, cmark would skip a byte-order mark */
    cmark_parser_feed(parser, (const char *)heading.data, MIN(heading.size, MAX_HEADING_SIZE));
    cmark_node *node = cmark_node_last_child(cmark_parser_finish(parser));
    if (node != NULL) {
        add_plain_text(node, out);
    }
}

/* Has no variable of its own, since a jump would leave it undefined. */
static mlss_status run_guarded(const span *heading, const span *definitions, buf *out) {
    if (setjmp(current_heap->exhausted) != 0) {
        return fail_memory();
    }
    run_cmark(*heading, *definitions, out);
    return buf_status(out);
}

mlss_status heading_text(span heading, span definitions, buf *out) {
    heap h = {.ring = {&h.ring, &h.ring}};
    current_heap = &h;
    mlss_status status = run_guarded(&heading, &definitions, out);
    current_heap = NULL;
    heap_release(&h);
    return status;
}
