/* The parts of a report page. Whatever comes from a user goes through html_text or html_plain. */
#ifndef MLSS_REPORT_HTML_H
#define MLSS_REPORT_HTML_H

#include "report/report.h"

#define GLYPH_SIZE 20 /* the side of a kind's square, in SVG units */

typedef struct page {
    buf *out;
    const full_report *full;
    const mlss_report *report;
    const mlss_change *changes;
    const division *division; /* this and `format` are NULL if the signature is not authentic */
    const splitter *format;
    size_t kinds[KIND_COUNT];     /* how many changes are of each */
    size_t listed_to[KIND_COUNT]; /* the index past the last of each that is listed */
    size_t column_changes;        /* they come first, and the others follow in the input's order */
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

/* The first changes of each kind are listed: one forged amount must not get lost behind a thousand
 * filled fields. */
static inline bool is_shown(const page *p, size_t index) {
    return index < p->listed_to[p->changes[index].kind];
}

static inline uint64_t signed_blocks_of(const mlss_change *change) {
    return change->signed_first > 0 ? change->signed_last - change->signed_first + 1 : 0;
}

/* Without an order, rows that are gone are listed at the end, which is not where they were. */
static inline bool has_place(const page *p, size_t index) {
    return p->changes[index].current_first > 0 || !p->division->unordered ||
           strcmp(p->changes[index].label, "somewhere") != 0;
}

/* A folder or an archive. Its labels are paths, and its texts say what became of a file. */
static inline bool has_files(const page *p) {
    return p->format == &tree_splitter || p->report->files != NULL;
}

/* Appends escaped text as an element, in which escapes look unlike the text around them. */
void html_text(buf *out, span text);

/* The same, less the middle of a long one. */
void html_label(buf *out, span label);

/* The same with no tags, for a title. */
void html_plain(buf *out, span text);

/* "1 row", "31,996 rows". */
void html_count(buf *out, uint64_t count, const char *noun);

/* "row 3", "rows 3-5". */
void html_range(buf *out, const char *noun, uint64_t first, uint64_t last);

/* "51 bytes", "4 KiB", "1.5 GiB". */
void html_size(buf *out, uint64_t bytes);

void html_style(buf *out);

/* Defines the square of each kind, under the kind's name as its id. */
void html_define_glyphs(buf *out);

/* A kind's square, as large as a letter. */
void html_glyph(buf *out, mlss_kind kind);

/* The square, and beside it `words`, or if that is NULL the kind's name. */
void html_kind(buf *out, mlss_kind kind, const char *words);

/* The sentences on how much is proven. */
void html_tally(const page *p);

/* These two add a section, or nothing if they have nothing to show. */
void html_map(const page *p);
mlss_status html_picture(const page *p);

/* With changes among its blocks, an image has been loaded and has parsed. */
static inline bool has_picture(const page *p) {
    return p->format->draw != NULL && p->report->change_count > 0 && p->report->current_blocks > 0;
}

/* Two ways to list the changes that are shown. */
void html_changes(const page *p);
mlss_status html_tree(const page *p);

/* ---- Rows under their header ---- */

#define SHOWN_COLUMNS 20

/* The columns of a table that some changes are shown in. */
typedef struct column_choice {
    place_table table;
    size_t width; /* of the header, or of a wider row */
    size_t count;
    size_t shown[SHOWN_COLUMNS];
    uint8_t whole[MAX_COLUMNS_SIGNED]; /* 1 + the kind of a change to the whole column, or 0 */
    bool differs[MAX_COLUMNS_SIGNED];  /* in one of the rows */
} column_choice;

/* Start, then tell of each row, then finish. `change` is NULL for a row that has none. */
void columns_start(const page *p, size_t table, column_choice *c);
void columns_note(const page *p, column_choice *c, uint64_t block, const mlss_change *change);
void columns_finish(column_choice *c);

void columns_add_header(const page *p, const column_choice *c);
void columns_add_cells(const page *p, const column_choice *c, uint64_t block,
                       const mlss_change *change);

#endif
