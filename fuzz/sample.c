#include "sample.h"

#include "input/companions.h"

#include <mlss/cff.h>

#include <stdlib.h>

#define WINDOW_SIZE ((size_t)1 << 19) /* as in input/scan.c */

static bool is_splitter(const sample *s, const char *name) {
    return strcmp(s->splitter, name) == 0;
}

static void name_split(sample *s, span argument) {
    unsigned size = argument.size > 0 ? argument.data[0] : 0;
    buf_text(&s->split, s->splitter);
    if (is_splitter(s, "bytes") || is_splitter(s, "tiles")) {
        buf_printf(&s->split, ":%u", size + 1);
    } else if (is_splitter(s, "chunks")) {
        buf_printf(&s->split, ":%u", size + 256);
    } else if (is_splitter(s, "offsets")) {
        buf_printf(&s->split, ":%s", scratch_write("offsets", argument));
    } else if (is_splitter(s, "delimiter")) {
        buf_u8(&s->split, ':');
        buf_span(&s->split, argument);
    }
    s->options.split = buf_cstring(&s->split);
}

static void choose_matrix(sample *s, unsigned byte) {
    static const uint64_t thresholds[] = {2, 1, 3, 4, 8, 20, 0, MLSS_D_ALL};
    s->options.d = thresholds[byte % COUNT_OF(thresholds)];
    s->options.cff = mlss_cff_construction(byte % 128 / COUNT_OF(thresholds));
    s->options.changes = byte / 128;
    /* Its search would take nearly all of the time. The payload target covers it. */
    if (s->options.cff != NULL &&
        (strcmp(s->options.cff, "pr") == 0 || strcmp(s->options.cff, "paper") == 0)) {
        s->options.cff = NULL;
    }
}

static void choose_mode(sample *s, unsigned byte) {
    static const frame_kind frames[] = {FRAME_NONE, FRAME_REDACT, FRAME_FORM, FRAME_NONE};
    static const char *const hashes[] = {"sha256", "sha512-256", "sha3-256", "blake2s-256"};
    s->frame = frames[byte & 3];
    s->options.hash = hashes[byte >> 2 & 3];
    s->options.editable = s->frame == FRAME_FORM ? s->chosen : NULL;
    s->options.flags = (s->frame == FRAME_REDACT ? MLSS_SIGN_REDACTABLE : 0) |
                       (byte & 16 ? MLSS_SIGN_NO_ALIGN : 0) |
                       (byte & 32 ? MLSS_SIGN_PLAIN_DIGEST : 0);
}

static void choose_blocks(sample *s, unsigned first, unsigned more) {
    if (is_splitter(s, "office")) { /* it takes no numbers, and makes the cells that are named */
        buf_printf(&s->numbers, more & 1 ? "*!B%u" : "*!B%u*", first);
    } else {
        buf_printf(&s->numbers, "%u-%u", first, first + more);
    }
    s->chosen[0] = first > 0 ? buf_cstring(&s->numbers) : more & 1 ? "*a*" : "*";
}

/* Pads the document after its first two bytes, which may be a byte-order mark, until a cutter's
 * first window ends `reach` bytes further on. */
static void cross_window(sample *s, unsigned reach) {
    buf padded = {0};
    cursor c = cursor_on(buf_view(&s->document));
    buf_span(&padded, cursor_take(&c, 2));
    size_t size = WINDOW_SIZE - padded.size - reach;
    uint8_t *padding = buf_extend(&padded, size);
    REQUIRE(padding != NULL);
    memset(padding, 1, size);
    buf_span(&padded, c.rest);
    buf_free(&s->document);
    s->document = padded;
}

void sample_open(sample *s, const char *splitter_name, cursor *c) {
    *s = (sample){.splitter = splitter_name,
                  .options = {.size = sizeof s->options, .threads = 1, .time = 1}};
    choose_matrix(s, cursor_u8(c));
    choose_mode(s, cursor_u8(c));
    unsigned first = cursor_u8(c);
    unsigned more = cursor_u8(c);
    choose_blocks(s, first, more);
    name_split(s, next_part(c));
    sample_mend(s, next_part(c), &s->document);
    const splitter *format = NULL;
    if (first == UINT8_MAX && splitter_find(span_text(splitter_name), &format) == MLSS_OK &&
        format->start != NULL) {
        cross_window(s, more);
    }
}

void sample_close(sample *s) {
    buf_free(&s->split);
    buf_free(&s->numbers);
    buf_free(&s->document);
}

void sample_mend(const sample *s, span bytes, buf *out) {
    if (is_splitter(s, "tiles")) {
        png_mend(bytes, out);
    } else if (is_splitter(s, "office")) {
        zip_mend(bytes, out);
    } else {
        buf_span(out, bytes);
    }
    /* Spare room would hide a read past the end from the sanitizer. */
    out->capacity = MAX(out->size, 1);
    out->data = realloc(out->data, out->capacity);
    REQUIRE(out->data != NULL);
}

mlss_signature *sample_redact(const sample *s, const mlss_signature *signature, mlss_input *input,
                              buf *copy) {
    const char *copy_path = scratch_path("copy");
    const char *signature_path = scratch_path("copy.mlss");
    mlss_redact_options options = {.size = sizeof options, .threads = 1, .select = s->chosen};
    mlss_status status = mlss_redact(signature, input, &options, copy_path, signature_path, NULL);
    if (status != MLSS_OK) {
        /* These two are the library's last line of defence, and mean that a splitter erred. */
        REQUIRE(is_fair_refusal(status) &&
                strstr(mlss_last_error(), "cannot be blanked without") == NULL &&
                strstr(mlss_last_error(), "overlap") == NULL);
        return NULL;
    }
    mlss_signature *redacted = NULL;
    REQUIRE_OK(file_read(copy_path, "copy", SIZE_MAX / 2, copy));
    REQUIRE_OK(mlss_signature_load(signature_path, &redacted));
    return redacted;
}

mlss_status divided_open(divided *d, const sample *s, const mlss_input *input,
                         const divided *signer, bool as_signed) {
    *d = (divided){0};
    REQUIRE_OK(split_spec_parse(s->options.split, &d->spec));
    if (s->frame == FRAME_FORM && d->spec.splitter->configure_form != NULL) {
        REQUIRE_OK(d->spec.splitter->configure_form(s->options.editable, &d->spec));
    }
    REQUIRE_OK(hasher_open(s->options.hash, &d->hasher));
    work_init(&d->work, 1, NULL, NULL);
    d->spec.signed_length = signer != NULL ? s->document.size : 0;
    division *sub = &d->division;
    *sub =
        (division){.input = input,
                   .spec = &d->spec,
                   .hasher = d->hasher,
                   .work = &d->work,
                   .frame = s->frame,
                   .piece_size = is_splitter(s, "bytes") ? (size_t)d->spec.size : 1024,
                   .verifying = true,
                   .signed_traits = signer ? buf_view(&signer->division.blocks.traits) : (span){0},
                   .as_signed = as_signed};
    REQUIRE_OK(source_open(&sub->source, input));
    if (block_origin_of(sub) != FROM_PARSER) {
        return division_scan(sub, true, NULL);
    }
    sub->verifying = signer != NULL;
    REQUIRE_OK(source_load(&sub->source, MAX_DOCUMENT_SIZE));
    REQUIRE_OK(division_read_companions(sub, false));
    return division_parse(sub, NULL);
}

void divided_close(divided *d) {
    division_close(&d->division);
    split_spec_free(&d->spec);
    hasher_close(d->hasher);
}
