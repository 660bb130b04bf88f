/* lines. A block is a line's text, and then its ending unless that is the file's usual one. So a
 * file converted to other line ends has the same blocks, and a single odd ending is a change.
 *
 * The cutter does the ordinary work. The parser gives the same blocks, with frames. */
#include "split/cutter.h"
#include "split/traits.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

typedef enum ending { ENDING_LF, ENDING_CRLF, ENDING_CR, ENDING_NONE } ending;

static const char *const ending_names[] = {"LF", "CRLF", "CR"};

/* No line can end with two line feeds, so they mark a last line that has no ending. */
static const char *const ending_marks[] = {"\n", "\r\n", "\r", "\n\n"};

typedef struct line {
    size_t text, size; /* in bytes, without and with the ending */
    ending ending;
} line;

static size_t find_break(const uint8_t *p, size_t size) {
    size_t at = 0;
#ifdef __SSE2__
    for (; at + 16 <= size; at += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)(const void *)(p + at));
        int found = _mm_movemask_epi8(_mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\n')),
                                                   _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\r'))));
        if (found != 0) {
            return at + (size_t)__builtin_ctz((unsigned)found);
        }
    }
#endif
    while (at < size && p[at] != '\n' && p[at] != '\r') {
        at++;
    }
    return at;
}

static bool unit_is(text_encoding encoding, const uint8_t *p, uint8_t c) {
    size_t low = encoding == TEXT_UTF16BE;
    return p[low] == c && (encoding == TEXT_8BIT || p[1 - low] == 0);
}

/* Unless `last`, a CR at the very end is left open: a LF may follow. */
static line first_line(text_encoding encoding, span data, bool last) {
    size_t width = encoding == TEXT_8BIT ? 1 : 2;
    size_t whole = data.size & ~(width - 1);
    for (size_t at = 0; at < whole; at += width) {
        at = (at + find_break(data.data + at, whole - at)) & ~(width - 1);
        if (at < whole && unit_is(encoding, data.data + at, '\n')) {
            return (line){at, at + width, ENDING_LF};
        }
        if (at < whole && unit_is(encoding, data.data + at, '\r')) {
            bool at_end = at + width == whole;
            if (!at_end && unit_is(encoding, data.data + at + width, '\n')) {
                return (line){at, at + 2 * width, ENDING_CRLF};
            }
            if (!at_end || last) {
                return (line){at, at + width, ENDING_CR};
            }
        }
    }
    return (line){data.size, data.size, ENDING_NONE};
}

/* The commonest ending near the start. A tie goes to the signed one. */
static ending usual_ending(const document *doc, text_form form) {
    cursor head = cursor_on(span_of(doc->data.data, MIN(doc->data.size, AUTO_HEAD_SIZE)));
    (void)cursor_take(&head, form.bom);
    size_t counts[ENDING_NONE + 1] = {0};
    while (!doc->as_signed && cursor_more(&head)) {
        line l = first_line(form.encoding, head.rest, true);
        counts[l.ending]++;
        (void)cursor_take(&head, l.size);
    }
    span signed_name = traits_get(doc->signed_traits, "line ends");
    ending usual = ENDING_LF;
    for (ending e = ENDING_LF; e < ENDING_NONE; e++) {
        bool is_signed = span_equal(signed_name, span_text(ending_names[e]));
        if (counts[e] + is_signed > counts[usual]) {
            usual = e;
        }
    }
    traits_add(doc->traits, "line ends", ending_names[usual]);
    return usual;
}

static size_t next(cutter *c, const cut_request *request, size_t *omit) {
    line l = first_line(c->form.encoding, request->data, request->last);
    if (l.ending == c->state) {
        *omit = l.size - l.text;
    }
    return l.ending != ENDING_NONE ? l.size : 0;
}

static mlss_status start(const split_spec *spec, const document *head, cutter *out) {
    (void)spec;
    out->next = next;
    out->form = traits_text_form(head);
    out->unended = span_text(ending_marks[ENDING_NONE]);
    out->state = usual_ending(head, out->form);
    return MLSS_OK;
}

static mlss_status emit(span rest, uint64_t offset, line l, ending usual, buf *scratch, sink *out) {
    split_block block = {.content = span_of(rest.data, l.ending == usual ? l.text : l.size),
                         .frame = span_text(l.ending == usual ? "" : ending_marks[l.ending]),
                         .text = span_of(rest.data, l.text),
                         .offset = offset,
                         .length = l.size};
    block.blank = span_equal(block.text, span_text(BLANK_TEXT));
    if (l.ending == ENDING_NONE) {
        buf_span(scratch, block.text);
        buf_span(scratch, block.frame);
        TRY(buf_status(scratch));
        block.content = buf_view(scratch);
    }
    if (sink_hides(out)) {
        TRY(sink_splice(out, offset, l.text, span_text(BLANK_TEXT)));
    }
    return sink_block(out, &block);
}

static mlss_status parse(const document *doc, sink *out) {
    ending usual = usual_ending(doc, (text_form){TEXT_8BIT, 0});
    buf scratch = {0};
    mlss_status status = MLSS_OK;
    for (cursor c = cursor_on(doc->data); status == MLSS_OK && cursor_more(&c);) {
        line l = first_line(TEXT_8BIT, c.rest, true);
        status = emit(c.rest, doc->data.size - c.rest.size, l, usual, &scratch, out);
        (void)cursor_take(&c, l.size);
    }
    buf_free(&scratch);
    return status;
}

const splitter lines_splitter = {.name = "lines",
                                 .unit = "line",
                                 .flags = SPLIT_SHIFTS | SPLIT_TEXT | SPLIT_NUMBERED |
                                          SPLIT_EDITABLE | SPLIT_REDACTABLE,
                                 .parse = parse,
                                 .start = start};
