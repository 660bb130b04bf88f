/* Opening the copies. One of text may have been saved in another way since, and is converted back.
 */
#include "repair/repair.h"
#include "split/traits.h"

#include <stdlib.h>

#define MOST_RESPELLED ((uint64_t)1 << 30)

enum { LF, CRLF, CR, ENDINGS };
static const char *const ending_names[ENDINGS] = {"LF", "CRLF", "CR"};
static const char *const endings[ENDINGS] = {"\n", "\r\n", "\r"};

/* ENDINGS if there is none at this offset. */
static unsigned ending_at(span text, size_t at) {
    if (text.data[at] == '\r') {
        return at + 1 < text.size && text.data[at + 1] == '\n' ? CRLF : CR;
    }
    return text.data[at] == '\n' && (at == 0 || text.data[at - 1] != '\r') ? LF : ENDINGS;
}

/* The commonest, and how many of it there are. */
static unsigned usual_ending(span text, uint64_t *count) {
    uint64_t counts[ENDINGS + 1] = {0};
    for (size_t at = 0; at < text.size; at++) {
        counts[ending_at(text, at)]++;
    }
    unsigned usual = counts[CRLF] > counts[LF] ? CRLF : LF;
    usual = counts[CR] > counts[usual] ? CR : usual;
    *count = counts[usual];
    return usual;
}

/* Some formats do not sign their line ends. Then the signed length is a clue to them. */
static unsigned signed_ending(const repairer *r, const flat *f, span head, unsigned usual,
                              uint64_t count) {
    for (unsigned e = 0; e < ENDINGS; e++) {
        if (trait_is(r->claims.payload.traits, "line ends", ending_names[e])) {
            return count > 0 ? e : usual;
        }
    }
    double lines = (double)count * (double)f->size / (double)MAX(head.size, 1);
    double grown = (double)f->size - (double)r->length;
    if (count == 0 || r->length == NO_LENGTH || usual == CR) {
        return usual;
    }
    return usual == CRLF && grown > lines / 2  ? LF
           : usual == LF && -grown > lines / 2 ? CRLF
                                               : usual;
}

static mlss_status convert(const repairer *r, span text, unsigned from, unsigned to, buf *out) {
    span traits = r->claims.payload.traits;
    buf converted = {0};
    size_t done = 0;
    for (size_t at = 0; at < text.size; at++) {
        if (ending_at(text, at) == from) {
            buf_add(&converted, text.data + done, at - done);
            buf_text(&converted, endings[to]);
            done = at + strlen(endings[from]);
        }
    }
    buf_add(&converted, text.data + done, text.size - done);
    buf_span(out, traits_marked(traits) ? text_mark(traits_encoding(traits)) : span_text(""));
    text_encode(out, traits_encoding(traits), buf_view(&converted));
    out->failed |= converted.failed;
    buf_free(&converted);
    return buf_status(out);
}

/* The head decides whether `other` gets any bytes. */
static mlss_status respell(const repairer *r, const flat *f, buf *raw, text_view *view,
                           copy *other) {
    span traits = r->claims.payload.traits;
    flat head = *f;
    head.size = MIN(f->size, AUTO_HEAD_SIZE);
    TRY(flat_load(&head, raw));
    text_form form = text_detect(buf_view(raw));
    TRY(text_view_open(view, buf_view(raw), form));
    uint64_t count = 0;
    unsigned from = usual_ending(view->text, &count);
    unsigned to = signed_ending(r, f, buf_view(raw), from, count);
    if (from == to && form.encoding == traits_encoding(traits) &&
        (form.bom > 0) == traits_marked(traits)) {
        return MLSS_OK;
    }
    text_view_close(view);
    *view = (text_view){0};
    TRY(flat_load(f, raw));
    TRY(text_view_open(view, buf_view(raw), form));
    return convert(r, view->text, from, to, &other->bytes);
}

static mlss_status add_respelled(repairer *r, copy *c) {
    if (traits_get(r->claims.payload.traits, "encoding").size == 0 || c->flat.size == 0 ||
        c->flat.size > MOST_RESPELLED) {
        return MLSS_OK;
    }
    copy *other = &r->copies[r->copy_count];
    buf raw = {0};
    text_view view = {0};
    mlss_status status = respell(r, &c->flat, &raw, &view, other);
    text_view_close(&view);
    buf_free(&raw);
    if (other->bytes.data != NULL) {
        other->source = (source){SOURCE_MEMORY, c->flat.name, .size = other->bytes.size,
                                 .memory = buf_view(&other->bytes)};
        other->flat = flat_of_source(&other->source, true);
        c->respelled = true;
        r->copy_count++;
    }
    return status;
}

static mlss_status open_copy(repairer *r, copy *c) {
    struct stat st;
    const char *name = input_name(c->input);
    if (c->input->kind == INPUT_PATH && stat(name, &st) != 0) {
        return fail_errno("cannot open %s", name);
    }
    if (input_is_divided(c->input) || input_is_directory(c->input) != (r->tree != NULL)) {
        return fail(MLSS_E_USAGE, "%s is not a %s, and the signature is of one", name,
                    r->tree != NULL ? "folder" : "file");
    }
#if !MLSS_MINIMAL
    if (r->tree != NULL) {
        c->listing.piece_size = r->tree->listing.piece_size;
        disk folder = {.path = name,
                       .verifying = true,
                       .follows_links = r->entries.follows_links,
                       .listing = &c->listing,
                       .work = &r->work};
        return flat_open_folder(&c->flat, folder, r->tree->excludes);
    }
#endif
    TRY(source_open(&c->source, c->input));
    span all;
    TRY(c->source.kind == SOURCE_STREAM ? source_peek(&c->source, SIZE_MAX, &all) : MLSS_OK);
    c->flat = flat_of_source(&c->source, true);
    return add_respelled(r, c);
}

/* The output is for no more eyes than any of its sources. */
mlss_status copies_open(repairer *r, mlss_input *const *inputs, size_t count) {
    r->copies = array_new(2 * (uint64_t)count, sizeof *r->copies);
    if (r->copies == NULL) {
        return fail_memory();
    }
    r->mode = count > 0 ? 0777 : 0600;
    for (size_t k = 0; k < count; k++) {
        copy *c = &r->copies[r->copy_count++];
        c->input = inputs[k];
        TRY(open_copy(r, c));
        r->mode &= c->source.watched ? c->source.opened.st_mode | 0600 : 0600;
    }
    return MLSS_OK;
}

void copies_close(repairer *r) {
    for (size_t k = 0; k < r->copy_count; k++) {
        copy *c = &r->copies[k];
        flat_close(&c->flat);
        source_close(&c->source);
        buf_free(&c->bytes);
#if !MLSS_MINIMAL
        listing_free(&c->listing);
#endif
    }
    free(r->copies);
}
