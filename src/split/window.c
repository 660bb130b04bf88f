#include "split/window.h"

#include "split/split.h"

mlss_status text_window_fill(text_window *w, size_t size) {
    buf_expect(&w->raw, w->feed != NULL ? 2 * (uint64_t)size : 0);
    while (w->feed != NULL && w->raw.size < size) {
        span data;
        TRY(w->feed->next(w->feed->arg, &data));
        buf_span(&w->raw, data);
        TRY(buf_status(&w->raw));
        w->feed = data.size > 0 ? w->feed : NULL;
    }
    return MLSS_OK;
}

mlss_status text_window_show(text_window *w, text_form form) {
    span raw = buf_view(&w->raw);
    raw.size = w->feed != NULL ? text_cut_point(form.encoding, raw) : raw.size;
    text_view_close(&w->view);
    return text_view_open(&w->view, raw, form);
}

mlss_status text_window_slide(text_window *w, size_t used) {
    size_t gone = (size_t)text_view_raw_offset(&w->view, used);
    size_t left = w->raw.size - gone;
    if (left >= MIN(MAX_DOCUMENT_SIZE, SIZE_MAX / 4)) {
        return fail(MLSS_E_LIMIT, "it is too large to parse: no row ends within 4 GiB");
    }
    memmove(w->raw.data, w->raw.data + gone, left);
    w->raw.size = left;
    w->dropped += gone;
    TRY(text_window_fill(w, (size_t)MIN(2 * (uint64_t)left, MAX_DOCUMENT_SIZE) + 1));
    return text_window_show(w, (text_form){w->view.form.encoding, 0});
}

void text_window_close(text_window *w) {
    text_view_close(&w->view);
    buf_free(&w->raw);
}
