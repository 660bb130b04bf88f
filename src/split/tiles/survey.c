/* What no block of an image holds: its text, the chunks that only help to store it, and the way its
 * pixels are packed. That is harmless only while every decoder passes over it. */
#include "split/tiles/tiles.h"

#include <inttypes.h>
#include <stdio.h>

#define ZLIB_CONST
#include <zlib.h>

#define TEXT_CHUNKS "tEXt zTXt iTXt"
#define NOTES "text and time chunks"
#define ACTIVE_TEXT ".active text"
#define NONE "none"

/* ---- Text -------------------------------------------------------------------------------- */

static span take_terminated(cursor *c) {
    const uint8_t *end = cursor_more(c) ? memchr(c->rest.data, 0, c->rest.size) : NULL;
    span text = cursor_take(c, end != NULL ? (size_t)(end - c->rest.data) : 0);
    c->failed |= end == NULL;
    (void)cursor_u8(c);
    return text;
}

static span take_keyword(cursor *c) {
    span keyword = take_terminated(c);
    c->failed |= keyword.size == 0 || keyword.size > 79;
    return keyword;
}

/* False if the chunk is malformed. */
static bool read_text(const image_chunk *chunk, span *keyword, buf *text) {
    cursor c = cursor_on(chunk->data);
    *keyword = take_keyword(&c);
    uint8_t packed = chunk_is(chunk->type, "iTXt") ? cursor_u8(&c) : chunk_is(chunk->type, "zTXt");
    uint8_t method = chunk_is(chunk->type, "tEXt") ? 0 : cursor_u8(&c);
    if (chunk_is(chunk->type, "iTXt")) {
        (void)take_terminated(&c); /* the language */
        (void)take_terminated(&c); /* the keyword in that language */
    }
    text->size = 0;
    if (c.failed || packed > 1 || (packed && method != 0)) {
        return false;
    }
    buf_add(text, c.rest.data, packed ? 0 : c.rest.size);
    return !packed || inflate_whole(c.rest, text);
}

/* Whether XMP names an orientation in any way but the two usual ones for "as stored". */
static bool may_turn(span xmp) {
    static const char *const upright[] = {"=\"1\"", "='1'", ">1</"};
    span word = span_text("Orientation");
    for (const uint8_t *at; (at = memmem(xmp.data, xmp.size, word.data, word.size)) != NULL;) {
        size_t before = (size_t)(at - xmp.data);
        xmp = span_of(at + word.size, xmp.size - before - word.size);
        bool idle = before >= 7 && memcmp(at - 7, "</tiff:", 7) == 0;
        for (size_t i = 0; i < COUNT_OF(upright); i++) {
            idle |= span_starts(xmp, span_text(upright[i]));
        }
        if (!idle) {
            return true;
        }
    }
    return false;
}

/* ImageMagick keeps colour profiles and Exif in text, and Pillow takes some keywords for its own
 * settings. */
static bool is_active(span keyword, span text) {
    static const char *const keywords[] = {
        "exif",          "exif:Orientation", "icc_profile", "transparency", "interlace", "bbox",
        "default_image", "disposal",         "blend",       "duration",     "loop"};
    for (size_t i = 0; i < COUNT_OF(keywords); i++) {
        if (span_equal(keyword, span_text(keywords[i]))) {
            return true;
        }
    }
    bool xmp = span_starts(keyword, span_text("XML:")) || span_equal(keyword, span_text("xmp"));
    return xmp ? may_turn(text) : span_starts(keyword, span_text("Raw profile type "));
}

/* ---- The chunks -------------------------------------------------------------------------- */

typedef struct survey {
    const image *im;
    sink *out;
    const char *oddity; /* as a clause */
    bool has_notes, has_offsets;
    uint32_t checksum; /* of the text and time chunks */
    buf text, active;
} survey;

static bool is_suggested_palette(span data) {
    cursor c = cursor_on(data);
    (void)take_keyword(&c);
    uint8_t depth = cursor_u8(&c);
    return !c.failed && (depth == 8 || depth == 16) && c.rest.size % (depth / 2U + 2) == 0;
}

static bool is_well_formed(const image *im, const image_chunk *chunk) {
    span data = chunk->data;
    if (chunk_is(chunk->type, "tIME")) {
        return data.size == 7;
    }
    if (chunk_is(chunk->type, "hIST")) {
        return data.size > 0 && data.size == im->palette.data.size / 3 * 2;
    }
    if (chunk_is(chunk->type, "PLTE")) {
        return data.size / 3 <= (size_t)1 << im->shape.depth;
    }
    return !chunk_is(chunk->type, "sPLT") || is_suggested_palette(data);
}

static mlss_status survey_chunk(survey *s, const image_chunk *chunk) {
    span keyword;
    if (chunk_is(chunk->type, TEXT_CHUNKS " tIME")) {
        s->checksum = (uint32_t)crc32_z(s->checksum, chunk->type.data, chunk->data.size + 4);
        s->has_notes = true;
    }
    s->has_offsets |= chunk_is(chunk->type, "iDOT");
    if (!chunk_is(chunk->type, TEXT_CHUNKS)) {
        s->oddity = is_well_formed(s->im, chunk) ? s->oddity : "a palette or time chunk is invalid";
    } else if (!read_text(chunk, &keyword, &s->text)) {
        s->oddity = "a text chunk is invalid";
    } else if (is_active(keyword, buf_view(&s->text))) {
        digest sum;
        TRY(sink_hash(s->out, buf_view(&s->text), &sum));
        buf_span(&s->active, chunk->type);
        buf_u8(&s->active, chunk->place == AFTER_PIXELS);
        buf_string(&s->active, keyword);
        buf_add(&s->active, &sum, sizeof sum);
    }
    TRY(buf_status(&s->text));
    return buf_status(&s->active);
}

/* ---- The pixels' stream ------------------------------------------------------------------ */

/* libpng stops at the last row, and may not see how the stream ends or what follows it. */
static mlss_status check_stream(survey *s) {
    z_stream z = {0};
    int result = inflateInit(&z);
    uint64_t room = image_stored_size(s->im);
    bool excess = false;
    for (image_chunk chunk = {0}; !excess && image_next_chunk(s->im, &chunk);) {
        z.next_in = chunk.data.data;
        z.avail_in = chunk_is(chunk.type, "IDAT") ? (uInt)chunk.data.size : 0;
        while (result == Z_OK && z.avail_in > 0 && !excess) {
            uint8_t piece[1 << 14];
            z.next_out = piece;
            z.avail_out = sizeof piece;
            result = inflate(&z, Z_NO_FLUSH);
            excess = sizeof piece - z.avail_out > room;
            room -= sizeof piece - z.avail_out;
        }
        excess |= z.avail_in > 0;
    }
    (void)inflateEnd(&z);
    if (excess || result != Z_STREAM_END) {
        s->oddity = "its IDAT chunks do not hold exactly one stream of its pixels";
    }
    return result == Z_MEM_ERROR ? fail_memory() : MLSS_OK;
}

/* ---- Traits ------------------------------------------------------------------------------ */

static mlss_status add_text_traits(const survey *s, buf *traits) {
    char text[2 * sizeof(digest) + 1];
    (void)snprintf(text, sizeof text, "checksum %08" PRIx32, s->checksum);
    traits_add(traits, NOTES, s->has_notes ? text : NONE);
    digest sum;
    TRY(sink_hash(s->out, buf_view(&s->active), &sum));
    for (size_t i = 0; i < sizeof sum; i++) {
        (void)snprintf(text + 2 * i, 3, "%02x", sum.bytes[i]);
    }
    traits_add(traits, ACTIVE_TEXT, s->active.size > 0 ? text : NONE);
    return MLSS_OK;
}

static mlss_status run_survey(survey *s, const document *doc) {
    for (image_chunk chunk = {0}; image_next_chunk(s->im, &chunk);) {
        TRY(survey_chunk(s, &chunk));
    }
    /* Text may describe the pixels, so a redactable signature says nothing of it. */
    if (sink_frame(s->out) != FRAME_REDACT) {
        TRY(add_text_traits(s, doc->traits));
    } else if (s->active.size > 0) {
        s->oddity = "it has unsigned text that could turn it or change its colours";
    }
    /* The signed pixels are those of the plain reading, so a copy may well be rid of all this. */
    if (!doc->verifying) {
        return MLSS_OK;
    }
    if (s->has_offsets) {
        s->oddity = "its iDOT chunk may lead Apple's decoder to other pixels";
    }
    TRY(check_stream(s));
    if (s->oddity != NULL) {
        traits_add(doc->traits, TRAIT_IRREGULAR, s->oddity);
    }
    return MLSS_OK;
}

mlss_status image_survey(const image *im, const document *doc, sink *out) {
    survey s = {.im = im, .out = out};
    mlss_status status = run_survey(&s, doc);
    buf_free(&s.text);
    buf_free(&s.active);
    return status;
}

/* A signature without the digest has only the checksum of all the text to go by. */
const char *image_objection(span signed_traits, span current, mlss_verdict verdict) {
    (void)verdict;
    span now = traits_get(current, ACTIVE_TEXT);
    bool changed =
        traits_get(signed_traits, ACTIVE_TEXT).size > 0
            ? trait_differs(signed_traits, current, ACTIVE_TEXT)
            : !span_equal(now, span_text(NONE)) && trait_differs(signed_traits, current, NOTES);
    return changed ? "text that could turn it or change its colours is not as signed" : NULL;
}
