#include "unpack/stream.h"

#include <stdio.h>
#include <strings.h>

/* Each limit is an allowance for any input, and a share for each of its raw bytes. Deflate cannot
 * pass 1,032 to 1. */
#define FREE_SIZE ((uint64_t)1 << 30)
#define SIZE_RATIO 1100
#define FREE_BLOCKS 4000000
#define BLOCKS_RATIO 4
#define FREE_MEMORY ((uint64_t)16 << 20)
#define MEMORY_RATIO 50
#define MOST_MEMORY ((uint64_t)1 << 30)

#define STEP ((size_t)1 << 30)

#if MLSS_MINIMAL
#define decoder_new(format, out)                                                                   \
    fail(MLSS_E_UNSUPPORTED, "this minimal build of mlss cannot read %s", compression_name(format))
#define decoder_run(d, step) MLSS_E_UNSUPPORTED
#define decoder_free(d) ((void)(d))
#endif

static const struct {
    const char *name, *magic, *suffix, *second_member;
} formats[] = {
    [COMPRESSION_NONE] = {"none", "", "", ""},
    [COMPRESSION_GZIP] = {"gzip", "\x1f\x8b\x08", ".gz", "it has a second gzip member"},
    [COMPRESSION_XZ] = {"xz", "\3757zXZ", ".xz", "it has a second xz stream"},
    [COMPRESSION_BZIP2] = {"bzip2", "BZh", ".bz2", "it has a second bzip2 stream"},
    [COMPRESSION_ZSTD] = {"zstd", "\x28\xb5\x2f\xfd", ".zst", "it has a second zstd frame"}};

static bool is_skippable_frame(uint8_t first) {
    return first >> 4 == 5;
}

/* A text may start with "BZh", so the mark of a block or of the end must follow. */
static bool has_bzip2_mark(span head) {
    return head.size >= COMPRESSION_HEAD_SIZE && (memcmp(head.data + 4, "1AY&SY", 6) == 0 ||
                                                  memcmp(head.data + 4, "\x17rE8P\x90", 6) == 0);
}

compression compression_of(span head) {
    for (compression format = COMPRESSION_GZIP; format <= COMPRESSION_ZSTD; format++) {
        if (span_starts(head, span_text(formats[format].magic))) {
            return format != COMPRESSION_BZIP2 || has_bzip2_mark(head) ? format : COMPRESSION_NONE;
        }
    }
    bool skips = head.size >= 4 && is_skippable_frame(head.data[0]) &&
                 memcmp(head.data + 1, "\x2a\x4d\x18", 3) == 0;
    return skips ? COMPRESSION_ZSTD : COMPRESSION_NONE;
}

const char *compression_name(compression format) {
    return formats[format].name;
}

size_t compression_stem(const char *path) {
    const char *suffix = strrchr(path, '.');
    for (size_t k = COMPRESSION_GZIP; suffix != NULL && k < COUNT_OF(formats); k++) {
        if (strcasecmp(suffix, formats[k].suffix) == 0) {
            return (size_t)(suffix - path);
        }
    }
    return strlen(path);
}

static uint64_t limit(const stream *s, uint64_t free, uint64_t ratio, uint64_t expected) {
    const uint64_t plenty = (uint64_t)1 << 50;
    return free + ratio * MIN(atomic_load(&s->packed), plenty) + 2 * MIN(expected, plenty);
}

mlss_status stream_check_blocks(const stream *s, uint64_t count) {
    return count > limit(s, FREE_BLOCKS, BLOCKS_RATIO, s->signed_blocks)
               ? fail(MLSS_E_LIMIT, "it unpacks to more than 4,000,000 blocks plus 4 for each byte")
               : MLSS_OK;
}

uint64_t stream_memory_limit(const stream *s) {
    return MIN(limit(s, FREE_MEMORY, MEMORY_RATIO, s->signed_size),
               MOST_MEMORY + MIN(s->signed_size, 4 * MOST_MEMORY));
}

static mlss_status refill(stream *s) {
    if (s->input.size == 0) {
        TRY(s->supply(s->arg, &s->input));
        s->input = s->input.size > 0 ? s->input : span_text("");
        s->supplied += s->input.size;
        atomic_store(&s->packed, MAX(atomic_load(&s->packed), s->supplied));
    }
    return MLSS_OK;
}

static void end_flawed(stream *s, const char *clause) {
    s->irregular = clause;
    s->flawed = s->ended = true;
}

/* Members are read one after another, as the format's own command does. */
static mlss_status next_member(stream *s) {
    if (s->started && s->input.size == 0) {
        s->ended = true;
        return MLSS_OK;
    }
    if (s->started) {
        uint8_t first = s->input.data[0];
        if (first != (uint8_t)formats[s->format].magic[0] &&
            !(s->format == COMPRESSION_ZSTD && is_skippable_frame(first))) {
            end_flawed(s, "there are bytes after the end of the compressed data");
            return MLSS_OK;
        }
        s->irregular = formats[s->format].second_member;
    }
    s->started = true;
    return decoder_new(s->format, &s->decoder);
}

static mlss_status decode(stream *s, decoder_step *step) {
    size_t room = step->room;
    bool starved = s->input.size == 0;
    step->in = s->input;
    TRY(decoder_run(s->decoder, step));
    s->input = step->in;
    if (step->ended) {
        decoder_free(s->decoder);
        s->decoder = NULL;
    } else if (starved && step->room == room) {
        return fail(MLSS_E_FORMAT, "the compressed data is cut short");
    }
    return MLSS_OK;
}

static void pass_on(stream *s, decoder_step *step) {
    size_t size = MIN(step->room, s->input.size);
    memcpy(step->out, s->input.data, size);
    step->room -= size;
    s->input = span_of(s->input.data + size, s->input.size - size);
    s->ended = size == 0;
}

static mlss_status read_some(stream *s, decoder_step *step) {
    for (size_t room = step->room; !s->ended && step->room == room;) {
        TRY(refill(s));
        if (s->format == COMPRESSION_NONE) {
            pass_on(s, step);
        } else {
            TRY(s->decoder == NULL ? next_member(s) : decode(s, step));
        }
    }
    return MLSS_OK;
}

mlss_status stream_read(stream *s, uint8_t *out, size_t size, size_t *got) {
    *got = 0;
    if (s->status != MLSS_OK) {
        return fail(s->status, "%s", s->message);
    }
    decoder_step step = {.room = MIN(size, STEP)};
    step.out = out;
    s->status = size > 0 ? read_some(s, &step) : MLSS_OK;
    *got = MIN(size, STEP) - step.room;
    s->size += *got;
    if (s->status == MLSS_E_FORMAT && s->forgives) {
        end_flawed(s, "the compressed data is damaged or cut short");
        s->status = MLSS_OK;
    }
    if (s->status == MLSS_OK && s->size > limit(s, FREE_SIZE, SIZE_RATIO, s->signed_size)) {
        s->status = fail(MLSS_E_LIMIT, "it unpacks to more than 1 GiB plus 1,100 times its size");
    }
    if (s->status != MLSS_OK) {
        (void)snprintf(s->message, sizeof s->message, "%s", mlss_last_error());
    }
    return s->status;
}

void stream_close(stream *s) {
    decoder_free(s->decoder);
    s->decoder = NULL;
}
