/* The state in which an appearance is drawn. Lengths are in points, from the lower left corner of
 * the widget's box as its text stands. A function that returns a string returns a fault, or NULL.
 */
#ifndef MLSS_SPLIT_PDF_PAINTER_H
#define MLSS_SPLIT_PDF_PAINTER_H

#include "split/pdf/form.h"

#define MAX_OPERANDS 6
#define MAX_SAVED 16
#define MAX_SEGMENTS 1024
#define MAX_BANDS 256
#define FAR 20000 /* beyond it, viewers that compute in single precision stray */

#define MALFORMED "its appearance is malformed"
#define DRAWS "it draws more than a background, a border and text"
#define HIDES "some of its text is hidden or lies outside its box"
#define SCATTERS "its text is not upright and in reading order"

typedef struct point {
    double x, y;
} point;

typedef struct matrix {
    double a, b, c, d, e, f;
} matrix;

typedef struct state {
    matrix ctm;
    colour fill;
    double line_width, size, leading;
    const pdf_value *font;
} state;

/* A highlighted row of a list box. */
typedef struct band {
    double low, high;
    colour fill;
    bool used;
} band;

typedef struct painter {
    judge *j;
    const field *field;
    const pdf_object *widget;
    const pdf_value *fonts;
    double width, height, margin;
    point low, high; /* the corners of what borders and clipping leave for text */
    colour ink;
    bool list, comb;

    state now, saved[MAX_SAVED];
    size_t depth;
    point path[MAX_SEGMENTS][2], start, at;
    size_t segments, subpaths;
    size_t leftover; /* segments from before a Q, which some viewers keep and others drop */
    bool unclosed;   /* an earlier subpath is, so that filling would add a segment */
    bool clips, even_odd;
    band bands[MAX_BANDS];
    size_t band_count;

    bool in_text;
    matrix line, text;
    double size; /* of all text; 0 until there is some */
    point end;   /* of the last glyph */
    size_t lines;
    bool spills;
    bool loose; /* the text takes more room than a viewer would give it */
    const band *row;
    buf *shown;
} painter;

/* An operator, and its operands as a letter each: n a number, / a name, ( a string, [ an array. */
typedef struct operation {
    span name;
    char types[MAX_OPERANDS + 1];
    pdf_value operands[MAX_OPERANDS];
    double v[MAX_OPERANDS];
} operation;

static inline double distance(double a, double b) {
    return a > b ? a - b : b - a;
}

static inline point apply(matrix m, double x, double y) {
    return (point){m.a * x + m.c * y + m.e, m.b * x + m.d * y + m.f};
}

static inline bool is(const operation *op, const char *names, const char *types) {
    return strcmp(op->types, types) == 0 && pdf_among(op->name, names);
}

/* ---- style.c ---- */

bool pdf_read_numbers(pdf *p, const pdf_value *array, double *numbers, size_t count);

colour colour_of(const double *v, size_t count); /* of one, three or four components */
double colour_contrast(colour a, colour b);

static inline bool is_like(colour a, colour b) {
    return colour_contrast(a, b) < 0.02;
}

/* False at the end, and for malformed text, which sets x->broken. */
bool operation_read(pdf_lexer *x, operation *op);
bool operation_sets_fill(const operation *op, colour *c);

/* ---- paths.c ---- */

const char *path_do(painter *a, const operation *op);

#endif
