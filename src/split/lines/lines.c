/* lines. A block is a line's text, and then its ending unless that is the file's usual one. So a
 * file converted to other line ends has the same blocks, and a single odd ending is a change.
 *
 * The cutter does the ordinary work. The parser gives the same blocks, with frames. */
#include "base/find.h"
#include "split/cutter.h"
#include "split/lines/fields.h"
#include "split/traits.h"

#define BREAKS ((byte_set){{'\n', '\r', '\r', '\r'}, 0})

typedef enum ending { ENDING_LF, ENDING_CRLF, ENDING_CR, ENDING_NONE } ending;

static const char *const ending_names[] = {"LF", "CRLF", "CR"};

/* No line can end with two line feeds, so they mark a last line that has no ending. */
static const char *const ending_marks[] = {"\n", "\r\n", "\r", "\n\n"};

typedef struct line {
    size_t text, size; /* in bytes, without and with the ending */
    ending ending;
} line;

static bool unit_is(text_encoding encoding, const uint8_t *p, uint8_t c) {
    size_t low = encoding == TEXT_UTF16BE;
    return p[low] == c && (encoding == TEXT_8BIT || p[1 - low] == 0);
}

/* Unless `last`, a CR at the very end is left open: a LF may follow. */
static line first_line(text_encoding encoding, span data, bool last) {
    size_t width = encoding == TEXT_8BIT ? 1 : 2;
    size_t whole = data.size & ~(width - 1);
    for (size_t at = 0; at < whole; at += width) {
        at = find_byte(span_of(data.data, whole), at, BREAKS) & ~(width - 1);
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

/* The commonest ending in the first `sample` bytes. A tie goes to the signed one. */
static ending usual_ending(const document *doc, text_form form, size_t sample) {
    cursor head = cursor_on(span_of(doc->data.data, MIN(doc->data.size, sample)));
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

/* ---- The cutter. Its `text` is the usual ending's mark. ------------------------------------- */

static size_t next(cutter *c, const cut_request *request, size_t *omit) {
    line l = first_line(c->form.encoding, request->data, request->last);
    if ((const void *)ending_marks[l.ending] == c->text.data) {
        *omit = l.size - l.text;
    }
    return l.ending != ENDING_NONE ? l.size : 0;
}

/* A character that an end of the window cuts through is seen whole in the neighbouring window. */
static bool is_unicode(text_encoding encoding, span part, bool cut_before, bool cut_after) {
    size_t width = encoding == TEXT_8BIT ? 1 : 2;
    size_t good = text_well_formed(encoding, part);
    for (size_t at = width; cut_before && good == 0 && at < MIN(4, part.size); at += width) {
        good = text_well_formed(encoding, span_of(part.data + at, part.size - at));
        good += good > 0 ? at : 0;
    }
    return part.size - good < (cut_after ? 4 : 1);
}

/* For a file in another encoding than the signed one. `state` holds the address of its traits. */
static size_t next_converted(cutter *c, const cut_request *request, size_t *omit) {
    size_t size = next(c, request, omit);
    span part = span_of(request->data.data, size > 0 ? size : request->data.size);
    if (!is_unicode(c->form.encoding, part, request->seen > 0, size == 0 && !request->last)) {
        traits_add(c->traits, TRAIT_IRREGULAR, NOT_UNICODE);
        c->next = next;
    }
    return size;
}

static mlss_status start(const split_spec *spec, const document *head, cutter *out) {
    (void)spec;
    out->traits = head->traits;
    out->form = traits_text_form(head);
    out->next = traits_converted(head) ? next_converted : next;
    out->unended = span_text(ending_marks[ENDING_NONE]);
    out->text = span_text(ending_marks[usual_ending(head, out->form, AUTO_HEAD_SIZE)]);
    return MLSS_OK;
}

/* ---- The parser ---------------------------------------------------------------------------- */

typedef struct parser {
    const document *doc;
    sink *out;
    ending usual;
    buf content, frame;
} parser;

static mlss_status emit(parser *p, size_t offset, line l) {
    const uint8_t *first = p->doc->data.data + offset;
    span mark = span_text(l.ending == p->usual ? "" : ending_marks[l.ending]);
    split_block block = {.content = span_of(first, l.ending == p->usual ? l.text : l.size),
                         .frame = mark,
                         .text = span_of(first, l.text),
                         .offset = offset,
                         .length = l.size};
    if (l.ending == ENDING_NONE) {
        buf_span(&p->content, block.text);
        buf_span(&p->content, mark);
        TRY(buf_status(&p->content));
        block.content = buf_view(&p->content);
    }
    if (sink_frame(p->out) == FRAME_FORM) {
        p->frame.size = 0;
        /* See form.c for what this flag says of a field. */
        block.blank = text_has_controls(lines_open_part(p->doc->argument, block.text, &p->frame));
        buf_span(&p->frame, mark);
        TRY(buf_status(&p->frame));
        block.frame = buf_view(&p->frame);
    } else {
        block.blank = span_equal(block.text, span_text(BLANK_TEXT));
    }
    if (sink_hides(p->out)) {
        TRY(sink_splice(p->out, offset, l.text, span_text(BLANK_TEXT)));
    }
    return sink_block(p->out, &block);
}

static mlss_status parse(const document *doc, sink *out) {
    mlss_status status = traits_check_unicode(doc, sink_frame(out));
    /* Which lines lie near the start would depend on the lengths of hidden ones. */
    size_t sample = sink_frame(out) == FRAME_REDACT ? SIZE_MAX : AUTO_HEAD_SIZE;
    parser p = {doc, out, .usual = usual_ending(doc, (text_form){TEXT_8BIT, 0}, sample)};
    for (cursor c = cursor_on(doc->data); status == MLSS_OK && cursor_more(&c);) {
        line l = first_line(TEXT_8BIT, c.rest, true);
        status = emit(&p, doc->data.size - c.rest.size, l);
        (void)cursor_take(&c, l.size);
    }
    buf_free(&p.content);
    buf_free(&p.frame);
    return status;
}

/* To a program that knows only LF, a field would run on over the fixed lines after it. */
static const char *objection(span signed_traits, span current, mlss_verdict verdict) {
    bool runs_on = verdict == MLSS_VERDICT_FILLED && trait_is(current, "line ends", "CR") &&
                   trait_differs(signed_traits, current, "line ends");
    return runs_on ? "a filled form may not change its line ends to CR" : NULL;
}

const splitter lines_splitter = {.name = "lines",
                                 .unit = "line",
                                 .flags = SPLIT_SHIFTS | SPLIT_TEXT | SPLIT_NUMBERED |
                                          SPLIT_EDITABLE | SPLIT_REDACTABLE,
                                 .objection = objection,
                                 .parse = parse,
                                 .configure_form = lines_configure_form,
                                 .start = start,
                                 .check_length = lines_check_argument};
