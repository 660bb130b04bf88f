/* Markdown: one block from each top-level heading to the next. See docs/format/split/sections.md.
 */
#include "split/sections/sections.h"

#define MAX_MARKDOWN_SIZE ((size_t)256 << 20)
#define LINK_ALLOWANCE ((size_t)16 << 20) /* bytes of definitions that are read for all labels */
#define PREAMBLE "(before the first heading)"
#define NOT_UTF8 ".not UTF-8"

enum { SEEN_LF = 1, SEEN_CRLF = 2, SEEN_CR = 4 };

typedef struct splitting {
    span text;
    sink *out;
    outline outline;
    buf content, label;
    size_t link_allowance;
    unsigned line_ends;
} splitting;

static bool is_fence(span line, const char *fence) {
    return span_starts(line, span_text(fence)) && is_blank(span_from(line, 3));
}

/* What follows the YAML front matter, whose last line would pass for a heading's rule. */
static span skip_front_matter(span text) {
    span rest = text;
    if (rest.size == 0 || !is_fence(markdown_line(&rest), "---")) {
        return text;
    }
    for (bool first = true; rest.size > 0; first = false) {
        span line = markdown_line(&rest);
        if (first && is_blank(line)) {
            break;
        }
        if (is_fence(line, "---") || is_fence(line, "...")) {
            return rest;
        }
    }
    return text;
}

static span trimmed(span text, const char *set) {
    text = span_from(text, markdown_run(text, set));
    while (text.size > 0 && markdown_run(span_from(text, text.size - 1), set) > 0) {
        text.size--;
    }
    return text;
}

static mlss_status find_label(splitting *s, span heading, span *label) {
    span definitions = buf_view(&s->outline.definitions);
    if (memchr(heading.data, '[', heading.size) == NULL || definitions.size > s->link_allowance) {
        definitions.size = 0;
    }
    s->link_allowance -= definitions.size;
    s->label.size = 0;
    TRY(heading_text(heading, definitions, &s->label));
    span text = trimmed(buf_view(&s->label), " ");
    *label = text.size > 0 ? text : span_text("(empty heading)");
    return MLSS_OK;
}

static void add_with_lf(splitting *s, span text) {
    while (text.size > 0) {
        span line = markdown_line(&text);
        const uint8_t *end = line.data + line.size;
        buf_span(&s->content, line);
        if (end < text.data) {
            buf_u8(&s->content, '\n');
            s->line_ends |= *end == '\n' ? SEEN_LF : text.data - end == 2 ? SEEN_CRLF : SEEN_CR;
        }
    }
}

/* Gives the text from `heading` to `end`. Before the first heading, `heading` is empty. */
static mlss_status give_section(splitting *s, span heading, const uint8_t *end) {
    split_block block = {.label = span_text(PREAMBLE),
                         .name = span_text(PREAMBLE),
                         .offset = (uint64_t)(heading.data - s->text.data),
                         .length = (uint64_t)(end - heading.data)};
    if (block.length == 0) {
        return MLSS_OK;
    }
    s->content.size = 0;
    add_with_lf(s, span_of(heading.data, (size_t)block.length));
    TRY(buf_status(&s->content));
    block.content = block.text = buf_view(&s->content);
    if (heading.size > 0) {
        TRY(sink_wants_label(s->out) ? find_label(s, heading, &block.label) : MLSS_OK);
        block.name = trimmed(markdown_line(&heading), " \t#");
    }
    return sink_block(s->out, &block);
}

static mlss_status give_sections(splitting *s) {
    TRY(outline_read(skip_front_matter(s->text), &s->outline));
    span heading = span_of(s->text.data, 0);
    for (size_t i = 0; i < BUF_COUNT(span, &s->outline.headings); i++) {
        span next = BUF_ITEMS(span, &s->outline.headings)[i];
        TRY(give_section(s, heading, next.data));
        heading = next;
    }
    return give_section(s, heading, s->text.data + s->text.size);
}

static void add_traits(const splitting *s, const document *doc) {
    static const char *const line_ends[] = {"LF", "LF",    "CRLF",  "mixed",
                                            "CR", "mixed", "mixed", "mixed"};
    traits_add(doc->traits, "line ends", line_ends[s->line_ends]);
    if (s->line_ends > SEEN_CR) {
        traits_add(doc->traits, TRAIT_IRREGULAR, "some of its lines end with a lone CR");
    }
    if (doc->verifying && markdown_valid_start(s->text).size < s->text.size) {
        traits_add(doc->traits, NOT_UTF8, "yes");
    }
}

static mlss_status sections_parse(const document *doc, sink *out) {
    if (doc->data.size > MAX_MARKDOWN_SIZE) {
        return fail(MLSS_E_LIMIT, "Markdown may have at most 256 MiB; use --split lines");
    }
    splitting s = {.text = doc->data, .out = out, .link_allowance = LINK_ALLOWANCE};
    mlss_status status = s.text.size > 0 ? give_sections(&s) : MLSS_OK;
    add_traits(&s, doc);
    buf_free(&s.outline.headings);
    buf_free(&s.outline.definitions);
    buf_free(&s.content);
    buf_free(&s.label);
    return status != MLSS_OK ? status : buf_status(doc->traits);
}

static bool is_unmarked_utf16(span traits) {
    return span_starts(traits_get(traits, "encoding"), span_text("UTF-16")) &&
           span_equal(traits_get(traits, "byte-order mark"), span_text("absent"));
}

static const char *sections_objection(span signed_traits, span current, mlss_verdict verdict) {
    (void)verdict;
    if (!trait_differs(signed_traits, current, "encoding") &&
        !trait_differs(signed_traits, current, "byte-order mark")) {
        return NULL;
    }
    if (is_unmarked_utf16(signed_traits) || is_unmarked_utf16(current)) {
        return "not every program knows UTF-16 without its byte-order mark";
    }
    return traits_get(current, NOT_UTF8).size > 0
               ? "the text is not valid Unicode, so it reads differently in another encoding"
               : NULL;
}

const splitter sections_splitter = {
    .name = "sections",
    .unit = "section",
    .flags = SPLIT_TEXT | SPLIT_SHIFTS | SPLIT_LISTED | SPLIT_NAMED,
    .objection = sections_objection,
    .parse = sections_parse,
};
