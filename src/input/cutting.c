#include "input/cutting.h"

#define BATCH 1024

mlss_status cutting_open(cutting *c, cutter *with, const hasher *h, buf *starts) {
    *c = (cutting){.cutter = with, .hasher = h, .starts = starts};
    return hash_stream_open(h, &c->stream);
}

void cutting_close(cutting *c) {
    hash_stream_close(c->stream);
    buf_free(&c->decoded);
}

void cuts_free(cuts *window) {
    buf_free(&window->inner);
    buf_free(&window->decoded);
}

static mlss_status stream_content(cutting *c, span raw) {
    if (c->cutter->form.encoding == TEXT_8BIT) {
        return hash_stream_add(c->stream, raw);
    }
    c->decoded.size = 0;
    text_decode(&c->decoded, c->cutter->form.encoding, raw);
    TRY(buf_status(&c->decoded));
    return hash_stream_add(c->stream, buf_view(&c->decoded));
}

static void count_block(cutting *c, const cut_request *request) {
    if (c->starts != NULL) {
        uint64_t start = request->offset - request->seen;
        buf_add(c->starts, &start, sizeof start);
    }
    c->count++;
}

static void skip(cut_request *request, size_t size) {
    request->data = span_of(request->data.data + size, request->data.size - size);
    request->offset += size;
}

static mlss_status cut_whole_blocks(cutting *c, cut_request *request, cuts *out) {
    while (request->data.size > 0) {
        size_t omit = 0;
        size_t size = c->cutter->next(c->cutter, request, &omit);
        if (size == 0) {
            break;
        }
        if (request->seen > 0) {
            TRY(stream_content(c, span_of(request->data.data, size - omit)));
            TRY(hash_stream_finish(c->stream, &out->first));
            out->has_first = true;
        } else {
            uint32_t place[] = {(uint32_t)(request->data.data - out->base),
                                (uint32_t)(size - omit)};
            buf_add(&out->inner, place, sizeof place);
        }
        count_block(c, request);
        skip(request, size);
        request->seen = 0;
    }
    return buf_status(&out->inner);
}

static mlss_status keep_rest(cutting *c, cut_request *request) {
    span settled = request->data;
    settled.size -= MIN(settled.size, CUTTER_LOOK_BACK);
    settled.size = text_whole_characters(c->cutter->form.encoding, settled);
    TRY(stream_content(c, settled));
    skip(request, settled.size);
    c->seen = request->seen + settled.size;
    c->carried = request->data.size;
    memcpy(c->carry, request->data.data, c->carried);
    return MLSS_OK;
}

static mlss_status finish(cutting *c, const cut_request *request, cuts *out) {
    if (request->data.size > 0) {
        TRY(stream_content(c, request->data));
        TRY(hash_stream_add(c->stream, c->cutter->unended));
        TRY(hash_stream_finish(c->stream, &out->last));
        out->has_last = true;
        count_block(c, request);
    }
    if (c->starts != NULL) {
        uint64_t end = request->offset + request->data.size;
        buf_add(c->starts, &end, sizeof end);
    }
    return MLSS_OK;
}

mlss_status cutting_feed(cutting *c, span data, uint64_t offset, bool last, cuts *out) {
    out->first_block = c->count;
    out->has_first = out->has_last = false;
    out->base = data.data;
    out->inner.size = 0;
    cut_request request = {.data = data, .offset = offset, .seen = c->seen, .last = last};
    if (offset == 0) {
        skip(&request, MIN(c->cutter->form.bom, data.size));
    }
    TRY(cut_whole_blocks(c, &request, out));
    TRY(last ? finish(c, &request, out) : keep_rest(c, &request));
    if (c->count > MAX_BLOCKS) {
        return too_many_blocks();
    }
    return c->starts != NULL ? buf_status(c->starts) : MLSS_OK;
}

static mlss_status decode_all(text_encoding encoding, span *messages, size_t count, buf *decoded) {
    decoded->size = 0;
    for (size_t i = 0; i < count; i++) {
        size_t before = decoded->size;
        text_decode(decoded, encoding, messages[i]);
        messages[i].size = decoded->size - before;
    }
    cursor c = cursor_on(buf_view(decoded));
    for (size_t i = 0; i < count; i++) {
        messages[i] = cursor_take(&c, messages[i].size);
    }
    return buf_status(decoded);
}

mlss_status cuts_hash(const cutting *c, cuts *window, digest_store store, void *arg) {
    uint64_t block = window->first_block;
    if (window->has_first) {
        TRY(store(arg, block++, &window->first, 1));
    }
    const uint32_t *place = BUF_ITEMS(uint32_t, &window->inner);
    for (size_t left = BUF_COUNT(uint32_t, &window->inner) / 2; left > 0;) {
        span messages[BATCH];
        digest digests[BATCH];
        size_t count = MIN(left, BATCH);
        for (size_t i = 0; i < count; i++, place += 2) {
            messages[i] = span_of(window->base + place[0], place[1]);
        }
        if (c->cutter->form.encoding != TEXT_8BIT) {
            TRY(decode_all(c->cutter->form.encoding, messages, count, &window->decoded));
        }
        TRY(hash_many(c->hasher, messages, count, digests));
        TRY(store(arg, block, digests, count));
        block += count;
        left -= count;
    }
    return window->has_last ? store(arg, block, &window->last, 1) : MLSS_OK;
}
