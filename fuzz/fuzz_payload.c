/* A signature as a hostile signer could write it, held against a small input.
 *
 * One byte of switches comes first. Each part after it starts with a tag: "DATA" for the input,
 * "salt", "HINT" and "WIDE" for the loose part, and any other for a section of the payload. A part
 * "TREE" has a tree's excludes, and the next two its list, not compressed, and its groups. */
#include "entries/section.h"
#include "folder.h"
#include "format/envelope.h"

/* Memory and time grow with the n that a signer claims, by design. */
#define MAX_CLAIMED_BLOCKS 20000

enum { NO_LOCATE = 1, AS_BLOCKS = 2, SALVAGE = 4, PAGE = 8, REDACT = 16, AS_FOLDER = 32 };

static void add_section(buf *out, span tag, span body) {
    buf_span(out, tag);
    buf_u32(out, (uint32_t)body.size);
    buf_span(out, body);
}

static void add_tree(buf *out, span excludes, cursor *c) {
    buf body = {0};
    REQUIRE(MLSS_MINIMAL || section_write(excludes, next_part(c), &body) == MLSS_OK);
    buf_span(&body, next_part(c));
    add_section(out, span_text("tree"), span_of(buf_cstring(&body), body.size));
    buf_free(&body);
}

static mlss_signature *seal_parts(cursor *c, span *data) {
    buf sections = {0};
    buf loose = {0};
    buf message = {0};
    while (cursor_more(c)) {
        cursor part = cursor_on(next_part(c));
        span tag = cursor_take(&part, 4);
        if (span_equal(tag, span_text("DATA"))) {
            *data = part.rest;
        } else if (span_equal(tag, span_text("TREE"))) {
            add_tree(&sections, part.rest, c);
        } else if (span_equal(tag, span_text("HINT")) || span_equal(tag, span_text("WIDE"))) {
            add_section(&loose, span_text(tag.data[0] == 'H' ? "hint" : "wide"), part.rest);
        } else {
            add_section(span_equal(tag, span_text("salt")) ? &loose : &sections, tag, part.rest);
        }
    }
    mlss_signature *signature = NULL;
    envelope_message(buf_view(&sections), &message);
    REQUIRE_OK(envelope_seal(buf_view(&message), span_text(TRIVIAL_SIGMA), buf_view(&loose), false,
                             &signature));
    buf_free(&sections);
    buf_free(&loose);
    buf_free(&message);
    return signature;
}

static mlss_input *open_data(span data, unsigned switches) {
    if (switches & AS_FOLDER) {
        folder f = {0};
        folder_edit(&f, data);
        return folder_open(&f, "folder");
    }
    mlss_input *input = NULL;
    REQUIRE_OK(switches & AS_BLOCKS
                   ? mlss_input_digests(data.data, data.size / sizeof(digest), &input)
                   : mlss_input_buffer(data.data, data.size, &input));
    return input;
}

static void try_redacting(const mlss_signature *signature, mlss_input *input) {
    mlss_redact_options options = {.size = sizeof options, .threads = 1, .blocks = "2"};
    mlss_status status =
        mlss_redact(signature, input, &options, scratch_path("copy"), scratch_path("sig"), NULL);
    REQUIRE(status == MLSS_OK || status == MLSS_UNAUTHENTIC || is_fair_refusal(status));
}

void fuzz_payload(const char *name, span input) {
    (void)name;
    cursor c = cursor_on(input);
    unsigned switches = cursor_u8(&c);
    span data = span_text("");
    mlss_signature *signature = seal_parts(&c, &data);
    if (checked_inspect(signature) <= MAX_CLAIMED_BLOCKS) {
        mlss_input *opened = open_data(data, switches);
        mlss_verify_options options = {
            .flags = switches & NO_LOCATE ? MLSS_VERIFY_NO_LOCATE : 0,
            .html_path = switches & PAGE ? scratch_path("page.html") : NULL,
            .salvage_path = switches & SALVAGE ? scratch_path("salvage") : NULL};
        (void)checked_verify(signature, opened, options, NULL);
        if (switches & REDACT) {
            try_redacting(signature, opened);
        }
        mlss_input_free(opened);
    }
    mlss_signature_free(signature);
}
