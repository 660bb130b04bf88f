/* Signs a document, changes it, verifies, and holds the report against both versions.
 *
 * The input is a byte for the splitter, a byte of switches, a sample, and a part that gives the
 * new version: either whole, or as edits. */
#include "sample.h"

#include <stdlib.h>

#define MAX_EDITED_SIZE 65536

enum { WHOLE = 1, REDACT_FIRST = 2, NO_LOCATE = 4, PAGE = 8 };
enum { DELETE, INSERT, OVERWRITE, COPY, MOVE, EDIT_KINDS };
enum { BY_LINES = 0x80 };

static const char *const splitters[] = {"bytes", "chunks",   "delimiter", "offsets",
                                        "lines", "csv",      "cells",     "json",
                                        "xml",   "sections", "sqlite",    "tiles"};

static size_t read_place(cursor *script, const buf *text, bool by_lines) {
    size_t high = cursor_u8(script);
    size_t at = (high << 8 | cursor_u8(script)) % (text->size + 1);
    while (by_lines && at > 0 && text->data[at - 1] != '\n') {
        at--;
    }
    return at;
}

static void splice(buf *text, size_t at, size_t size, span with) {
    buf out = {0};
    REQUIRE(buf_reserve(&out, text->size + with.size + 1));
    buf_add(&out, text->data, at);
    buf_span(&out, with);
    buf_add(&out, text->data + at + size, text->size - at - size);
    buf_free(text);
    *text = out;
}

/* An edit is its kind, a place of two bytes, a size, and then new bytes or a second place. */
static void apply_edit(cursor *script, buf *text) {
    unsigned code = cursor_u8(script);
    unsigned kind = (code & ~BY_LINES) % EDIT_KINDS;
    size_t at = read_place(script, text, code & BY_LINES);
    size_t wanted = cursor_u8(script);
    size_t size = MIN(wanted, text->size - at);
    while ((code & BY_LINES) && size > 0 && at + size < text->size &&
           text->data[at + size - 1] != '\n') {
        size++;
    }
    if (kind == INSERT || kind == OVERWRITE) {
        span bytes = cursor_take(script, MIN(wanted, script->rest.size));
        splice(text, at, kind == INSERT ? 0 : size, bytes);
        return;
    }
    buf taken = {0};
    buf_add(&taken, text->data + at, size);
    if (kind != COPY) {
        splice(text, at, size, (span){0});
    }
    if (kind != DELETE) {
        splice(text, read_place(script, text, code & BY_LINES), 0, buf_view(&taken));
    }
    buf_free(&taken);
}

/* Flags the blocks that the report lists on one side. None may be listed twice. */
static uint8_t *listed_blocks(const mlss_report *r, bool current) {
    uint8_t *listed = array_new(current ? r->current_blocks : r->info->n, 1);
    REQUIRE(listed != NULL);
    for (size_t k = 0; k < r->change_count; k++) {
        const mlss_change *c = mlss_report_change(r, k);
        uint64_t last = current ? c->current_last : c->signed_last;
        for (uint64_t j = current ? c->current_first : c->signed_first; j > 0 && j <= last; j++) {
            REQUIRE(!listed[j - 1]);
            listed[j - 1] = 1;
        }
    }
    return listed;
}

static void add_unlisted(const mlss_report *r, bool current, const divided *d, buf *out) {
    uint8_t *listed = listed_blocks(r, current);
    for (size_t j = 0; j < divided_count(d); j++) {
        buf_add(out, &divided_digests(d)[j], listed[j] ? 0 : sizeof(digest));
    }
    free(listed);
}

static uint64_t sum_of(const digest *blocks, uint64_t first, uint64_t last) {
    uint64_t sum = 0;
    for (uint64_t j = first; j <= last; j++) {
        sum += load_u64(blocks[j - 1].bytes);
    }
    return sum;
}

/* A whole table that moved has its rows in another order. */
static bool moves_are_true(const mlss_report *r, const divided *old, const divided *new) {
    bool reordered = r->detail != NULL && strstr(r->detail, "in another order") != NULL;
    for (size_t k = 0; k < r->change_count && old->division.frame == FRAME_NONE; k++) {
        const mlss_change *c = mlss_report_change(r, k);
        uint64_t count = c->signed_last - c->signed_first + 1;
        for (uint64_t at = 0, step = reordered ? count : 1;
             c->kind == MLSS_KIND_MOVED && at < count; at += step) {
            if (sum_of(divided_digests(old), c->signed_first + at,
                       c->signed_first + at + step - 1) !=
                sum_of(divided_digests(new), c->current_first + at,
                       c->current_first + at + step - 1)) {
                return false;
            }
        }
    }
    return true;
}

/* The first promise: without the listed blocks, both versions are the same sequence. */
static bool is_sound(const mlss_report *r, const divided *old, const divided *new) {
    if (divided_count(new) != r->current_blocks) {
        return false;
    }
    buf old_rest = {0};
    buf new_rest = {0};
    add_unlisted(r, false, old, &old_rest);
    add_unlisted(r, true, new, &new_rest);
    bool sound = span_equal(buf_view(&old_rest), buf_view(&new_rest)) &&
                 BUF_COUNT(digest, &old_rest) == r->proven && moves_are_true(r, old, new);
    buf_free(&old_rest);
    buf_free(&new_rest);
    return sound;
}

/* The second: up to d blocks that were changed in place leave none unproven. */
static void check_exact(const mlss_report *r, const divided *old, const divided *new) {
    if (divided_count(old) != divided_count(new) || old->division.frame != FRAME_NONE) {
        return;
    }
    uint64_t changed = 0;
    for (size_t j = 0; j < divided_count(old); j++) {
        changed += !digest_equal(&divided_digests(old)[j], &divided_digests(new)[j]);
    }
    REQUIRE(changed > r->info->d || r->located != MLSS_LOCATED_PARTIAL);
}

/* Outside the listed ranges, the bytes are as signed: in place up to some point, and from there on
 * shifted by the change in length. */
static void check_ranges(const mlss_report *r, span before, span after) {
    uint8_t *listed = array_new(after.size, 1);
    REQUIRE(listed != NULL);
    REQUIRE(r->verdict == MLSS_VERDICT_MODIFIED || r->verdict == MLSS_VERDICT_APPENDED);
    for (size_t k = 0; k < r->change_count; k++) {
        const mlss_change *c = mlss_report_change(r, k);
        if (c->length > 0) {
            memset(listed + c->offset, 1, (size_t)c->length);
        }
    }
    size_t i = 0;
    while (i < after.size && (listed[i] || (i < before.size && before.data[i] == after.data[i]))) {
        i++;
    }
    for (; i < after.size; i++) {
        size_t left = after.size - i;
        REQUIRE(listed[i] ||
                (left <= before.size && before.data[before.size - left] == after.data[i]));
    }
    free(listed);
}

static bool names_a_column(const mlss_report *r) {
    size_t k = 0;
    while (k < r->change_count && mlss_report_change(r, k)->scope != MLSS_SCOPE_COLUMN) {
        k++;
    }
    return k < r->change_count;
}

/* A verifier may detect how the new version is saved, or go by the signed traits. */
static void check_changes(const sample *s, const mlss_report *r, const mlss_input *before,
                          const mlss_input *after, span changed) {
    bool shifted = strcmp(s->splitter, "bytes") == 0 && changed.size != s->document.size;
    bool grew =
        r->verdict == MLSS_VERDICT_APPENDED && r->proven == r->info->n && r->change_count > 0;
    /* The range of new cells leaves out the separators around them. */
    bool in_cells =
        grew && strcmp(s->splitter, "cells") == 0 && mlss_report_change(r, 0)->current_first > 0;
    /* What starts like compressed data, and mostly differs, is not taken for text. */
    bool as_bytes =
        r->proven == 0 && r->current_blocks == 0 && compression_of(changed) != COMPRESSION_NONE;
    if (as_bytes && r->change_count == 0) {
        REQUIRE(r->verdict == MLSS_VERDICT_MODIFIED && r->located == MLSS_LOCATED_PARTIAL);
        return;
    }
    if (shifted || as_bytes || (grew && !in_cells)) {
        check_ranges(r, buf_view(&s->document), changed);
        return;
    }
    if (names_a_column(r)) {
        return; /* the tests of tables hold such reports against a second reader */
    }
    divided old;
    REQUIRE_OK(divided_open(&old, s, before, NULL, false));
    bool parses = false;
    bool sound = false;
    for (int as_signed = 0; as_signed < 2 && !sound; as_signed++) {
        divided new;
        if (divided_open(&new, s, after, &old, as_signed) == MLSS_OK) {
            parses = true;
            sound = is_sound(r, &old, &new);
        }
        if (sound) {
            check_exact(r, &old, &new);
        }
        divided_close(&new);
    }
    REQUIRE(sound || !parses);
    if (!parses) {
        REQUIRE(r->proven == 0);
        check_ranges(r, buf_view(&s->document), changed);
    }
    divided_close(&old);
}

static void check_verdict(const sample *s, const mlss_signature *signature,
                          const mlss_input *before, span changed, unsigned switches) {
    span original = buf_view(&s->document);
    mlss_input *after = NULL;
    mlss_report *r = NULL;
    mlss_verify_options options = {.flags = switches & NO_LOCATE ? MLSS_VERIFY_NO_LOCATE : 0,
                                   .html_path = switches & PAGE ? scratch_path("page") : NULL};
    REQUIRE_OK(mlss_input_buffer(changed.data, changed.size, &after));
    mlss_status status = checked_verify(signature, after, options, &r);
    REQUIRE(status == MLSS_OK || status == MLSS_CHANGED);
    REQUIRE((status == MLSS_OK) == (span_equal(original, changed) && r->info->redacted == 0));
    REQUIRE(r->verdict != MLSS_VERDICT_APPENDED || span_starts(changed, original));
    REQUIRE(r->verdict != MLSS_VERDICT_REFORMATTED || r->change_count == 0);
    if (status == MLSS_CHANGED && !(switches & NO_LOCATE)) {
        check_changes(s, r, before, after, changed);
    }
    mlss_report_free(r);
    mlss_input_free(after);
}

static void change(const sample *s, span script, unsigned switches, buf *text) {
    if (switches & WHOLE) {
        text->size = 0;
        sample_mend(s, script, text);
        return;
    }
    buf edited = {0};
    REQUIRE(buf_reserve(&edited, 1));
    buf_span(&edited, buf_view(text->size > 0 ? text : &s->document));
    for (cursor c = cursor_on(script); cursor_more(&c) && edited.size < MAX_EDITED_SIZE;) {
        apply_edit(&c, &edited);
    }
    text->size = 0;
    sample_mend(s, buf_view(&edited), text);
    buf_free(&edited);
}

void fuzz_soundness(const char *name, span input) {
    (void)name;
    cursor c = cursor_on(input);
    const char *format = splitters[cursor_u8(&c) % COUNT_OF(splitters)];
    unsigned switches = cursor_u8(&c);
    sample s;
    sample_open(&s, format, &c);
    mlss_input *before = NULL;
    REQUIRE_OK(mlss_input_buffer(s.document.data, s.document.size, &before));
    mlss_signature *signature = checked_sign(before, &s.options);
    if (signature != NULL) {
        buf text = {0};
        mlss_signature *redacted =
            switches & REDACT_FIRST ? sample_redact(&s, signature, before, &text) : NULL;
        change(&s, c.rest, switches, &text);
        check_verdict(&s, redacted ? redacted : signature, before, buf_view(&text), switches);
        mlss_signature_free(redacted);
        buf_free(&text);
    }
    mlss_signature_free(signature);
    mlss_input_free(before);
    sample_close(&s);
}
