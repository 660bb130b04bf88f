/* One splitter: a document is refused, or it signs, is intact, and has a place and a label for
 * each block. A redacted copy verifies as redacted.
 *
 * The input is a sample. Two more parts are a database's log and journal. */
#include "sample.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct walk {
    const divided *blocks;
    span document;
    size_t visited;
    uint64_t end;
} walk;

static mlss_status check_block(void *arg, size_t index, const split_block *block) {
    walk *w = arg;
    const divided *d = w->blocks;
    REQUIRE(index == w->visited++ && index < divided_count(d));
    touch(block->label);
    touch(block->text);
    REQUIRE(block->placeless || (block->offset <= w->document.size &&
                                 block->length <= w->document.size - block->offset));
    span content = block->content;
    if (d->spec.splitter->flags & SPLIT_EXACT) {
        REQUIRE(block->offset == w->end && block->length > 0);
        w->end += block->length;
        content = span_of(w->document.data + block->offset, (size_t)block->length);
    } else if (block_origin_of(&d->division) != FROM_PARSER) {
        return MLSS_OK;
    }
    digest again;
    REQUIRE_OK(hash_one(d->hasher, content, &again));
    REQUIRE(digest_equal(&again, &divided_digests(d)[index]));
    return MLSS_OK;
}

static void check_places(const divided *d, span raw) {
    size_t n = divided_count(d);
    uint8_t *wanted = array_new(n, 1);
    REQUIRE(wanted != NULL);
    memset(wanted, WANT_PLACE | WANT_TEXT, n);
    walk w = {.blocks = d, .document = raw};
    REQUIRE_OK(division_visit(&d->division, wanted, check_block, &w));
    REQUIRE(w.visited == n && (!(d->spec.splitter->flags & SPLIT_EXACT) || w.end == raw.size));
    free(wanted);
}

/* `lines` has both a cutter and a parser. */
static void check_parser_agrees(const divided *d, span raw) {
    reading r = division_reading(&d->division);
    block_set parsed = {0};
    r.doc.data = raw;
    REQUIRE_OK(parse_blocks(&r, &parsed));
    REQUIRE(span_equal(buf_view(&parsed.digests), buf_view(&d->division.blocks.digests)));
    block_set_free(&parsed);
}

static void check_picture(const divided *d) {
    reading r = division_reading(&d->division);
    picture drawn = {0};
    REQUIRE_OK(d->spec.splitter->draw(&r.doc, &drawn));
    REQUIRE(drawn.width > 0 && drawn.height > 0 && drawn.png.size > 0);
    buf_free(&drawn.png);
}

static void check_blocks(const sample *s, const mlss_input *input, uint64_t n) {
    divided d;
    REQUIRE_OK(divided_open(&d, s, input, NULL, false));
    REQUIRE(divided_count(&d) == n);
    check_places(&d, buf_view(&s->document));
    if (block_origin_of(&d.division) == FROM_CUTTER && d.spec.splitter->parse != NULL) {
        check_parser_agrees(&d, buf_view(&s->document));
    }
    if (d.spec.splitter->draw != NULL) {
        check_picture(&d);
    }
    divided_close(&d);
}

static void check_redaction(const sample *s, const mlss_signature *signature, mlss_input *input) {
    buf copy = {0};
    mlss_signature *redacted = sample_redact(s, signature, input, &copy);
    if (redacted == NULL) {
        return;
    }
    mlss_input *blanked = NULL;
    mlss_report *r = NULL;
    REQUIRE_OK(mlss_input_buffer(copy.data, copy.size, &blanked));
    REQUIRE(checked_verify(redacted, blanked, (mlss_verify_options){0}, &r) == MLSS_CHANGED);
    REQUIRE(r->verdict == MLSS_VERDICT_REDACTED && r->proven + r->info->redacted == r->info->n);
    mlss_report_free(r);
    mlss_input_free(blanked);
    mlss_signature_free(redacted);
    buf_free(&copy);
}

/* Gets a mutated archive past its checksums. */
static void mend_archive(buf *file) {
    buf mended = {0};
    zip_mend(buf_view(file), &mended);
    for (size_t at = 0; at + 512 <= mended.size; at += 512) {
        uint8_t *header = mended.data + at;
        if (memcmp(header + 257, "ustar", 5) == 0) {
            unsigned sum = 0;
            memset(header + 148, ' ', 8);
            for (size_t k = 0; k < 512; k++) {
                sum += header[k];
            }
            (void)snprintf((char *)header + 148, 7, "%06o", sum & 0777777);
        }
    }
    buf_free(file);
    *file = mended;
}

/* A zero after its end makes the verifier read the content, and must change no block. */
static void check_content(const sample *s, const mlss_signature *signature) {
    buf longer = {0};
    mlss_input *input = NULL;
    mlss_report *r = NULL;
    buf_span(&longer, buf_view(&s->document));
    buf_u8(&longer, 0);
    REQUIRE_OK(mlss_input_buffer(longer.data, longer.size, &input));
    REQUIRE(checked_verify(signature, input, (mlss_verify_options){0}, &r) == MLSS_CHANGED);
    if (r->files != NULL && r->current_blocks > 0) {
        REQUIRE(r->change_count == 0 && r->proven == r->info->n);
    }
    mlss_report_free(r);
    mlss_input_free(input);
    buf_free(&longer);
}

/* `auto` signs anything, and so takes compressed files that are no archives, and damaged ones. */
static void check_auto(const sample *s, mlss_input *input) {
    mlss_sign_options options = s->options;
    options.split = NULL;
    mlss_signature *signature = checked_sign(input, &options);
    if (signature != NULL) {
        REQUIRE_OK(checked_verify(signature, input, (mlss_verify_options){0}, NULL));
        check_content(s, signature);
    }
    mlss_signature_free(signature);
}

static mlss_input *open_document(const sample *s, cursor *c) {
    mlss_input *input = NULL;
    if (cursor_more(c)) {
        (void)scratch_write("input-wal", next_part(c));
        (void)scratch_write("input-journal", next_part(c));
        REQUIRE_OK(mlss_input_path(scratch_write("input", buf_view(&s->document)), &input));
    } else {
        REQUIRE_OK(mlss_input_buffer(s->document.data, s->document.size, &input));
    }
    return input;
}

void fuzz_splitter(const char *name, span input) {
    cursor c = cursor_on(input);
    sample s;
    sample_open(&s, name, &c);
    bool is_archive = strcmp(name, "archive") == 0;
    if (is_archive) {
        mend_archive(&s.document);
    }
    mlss_input *opened = open_document(&s, &c);
    if (is_archive && s.frame == FRAME_NONE) {
        check_auto(&s, opened);
    }
    mlss_signature *signature = checked_sign(opened, &s.options);
    if (signature != NULL) {
        REQUIRE_OK(checked_verify(signature, opened, (mlss_verify_options){0}, NULL));
        uint64_t n = checked_inspect(signature);
        if (is_archive) {
            check_content(&s, signature);
        } else {
            check_blocks(&s, opened, n);
        }
    }
    if (signature != NULL && s.frame == FRAME_REDACT) {
        check_redaction(&s, signature, opened);
    }
    mlss_signature_free(signature);
    mlss_input_free(opened);
    sample_close(&s);
}
