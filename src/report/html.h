/* The parts of a report page. Whatever comes from a user goes through html_text or html_plain. */
#ifndef MLSS_REPORT_HTML_H
#define MLSS_REPORT_HTML_H

#include "report/report.h"

#define KIND_COUNT (MLSS_KIND_REDACTED + 1)
#define GLYPH_SIZE 20 /* the side of a kind's square, in SVG units */

typedef struct page {
    buf *out;
    const full_report *full;
    const mlss_report *report;
    const mlss_change *changes;
    const division *division; /* this and `format` are NULL if the signature is not authentic */
    const splitter *format;
    size_t kinds[KIND_COUNT]; /* how many changes are of each */
    size_t edits_end;         /* the index past the last edit that is listed */
} page;

/* Blocks or bytes, counted from 0. */
typedef struct stretch {
    uint64_t start, end;
} stretch;

/* The current blocks of a change. If it has none, the stretch is empty and says where they were. */
static inline stretch blocks_of(const page *p, size_t index) {
    const mlss_change *change = &p->changes[index];
    uint64_t anchor = BUF_ITEMS(uint32_t, &p->full->anchors)[index];
    return change->current_first > 0 ? (stretch){change->current_first - 1, change->current_last}
                                     : (stretch){anchor, anchor};
}

/* Whether a change is one that is known to have happened, and that the signer did not allow. */
static inline bool is_edit(const mlss_change *change) {
    return change->kind < MLSS_KIND_UNPROVEN;
}

/* The first changes are listed, and so are the first edits: one forged amount must not get lost
 * behind a hundred filled fields. */
static inline bool is_shown(const page *p, size_t index) {
    return index < SHOWN_CHANGES || (index < p->edits_end && is_edit(&p->changes[index]));
}

/* Appends escaped text as an element, in which escapes look unlike the text around them. */
void html_text(buf *out, span text);

/* The same with no tags, for a title. */
void html_plain(buf *out, span text);

/* "1 row", "31,996 rows". */
void html_count(buf *out, uint64_t count, const char *noun);

/* "row 3", "rows 3-5". */
void html_range(buf *out, const char *noun, uint64_t first, uint64_t last);

void html_style(buf *out);

/* Defines the square of each kind, under the kind's name as its id. */
void html_define_glyphs(buf *out);

/* A kind's square, as large as a letter. */
void html_glyph(buf *out, mlss_kind kind);

/* These three add a section, or nothing if they have nothing to show. */
void html_map(const page *p);
mlss_status html_picture(const page *p);
void html_changes(const page *p);

#endif
