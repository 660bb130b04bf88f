/* The text that a parser sees: all of a document, or a part that slides over one. */
#ifndef MLSS_SPLIT_WINDOW_H
#define MLSS_SPLIT_WINDOW_H

#include "base/text.h"

/* Gives the next raw bytes, which last until the next call; or none at the end. */
typedef struct feed {
    mlss_status (*next)(void *arg, span *data);
    void *arg;
    uint64_t length; /* or 0 if it is not known */
} feed;

/* Closed when zeroed. */
typedef struct text_window {
    text_view view;
    const feed *feed; /* NULL if the view reaches the end of the document */
    buf raw;          /* what came from the feed, and has not been dropped */
    uint64_t dropped;
} text_window;

/* Reads until `raw` has `size` bytes, or all that there are. */
mlss_status text_window_fill(text_window *w, size_t size);

/* Makes the view, of the bytes that came from the feed. */
mlss_status text_window_show(text_window *w, text_form form);

/* Drops the first `used` bytes of the text, and reads at least as much again as is left. */
mlss_status text_window_slide(text_window *w, size_t used);

static inline uint64_t text_window_raw_offset(const text_window *w, size_t offset) {
    return w->dropped + text_view_raw_offset(&w->view, offset);
}

void text_window_close(text_window *w);

#endif
