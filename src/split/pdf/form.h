/* Form fields, and the rules for filling them. */
#ifndef MLSS_SPLIT_PDF_FORM_H
#define MLSS_SPLIT_PDF_FORM_H

#include "split/pdf/blocks.h"

/* Bits of /Ff. */
enum {
    FLAG_MULTILINE = 1 << 12,
    FLAG_PUSH_BUTTON = 1 << 16,
    FLAG_COMBO = 1 << 17,
    FLAG_EDIT = 1 << 18,
    FLAG_MULTIPLE = 1 << 21,
    FLAG_COMB = 1 << 24,
    FLAG_RICH_TEXT = 1 << 25
};

typedef enum field_kind { FIELD_FIXED, FIELD_TEXT, FIELD_CHOICE, FIELD_BUTTON } field_kind;

/* The entries that a field inherits. */
enum { KEY_FT, KEY_FF, KEY_V, KEY_DA, KEY_OPT, KEY_MAXLEN, KEY_I, KEY_RV, KEY_COUNT };

typedef struct field {
    pdf_object *object;
    span name; /* in full */
    uint32_t depth;
    size_t first_widget, widget_count; /* in pdf.widgets; the field itself may be its widget */
    const pdf_value *entries[KEY_COUNT];
    field_kind kind;
    uint32_t flags;
    bool disputed; /* a neighbour of the same name has another value */
} field;

static inline const pdf_object *field_widget(const pdf *p, const field *f, size_t k) {
    return BUF_ITEMS(pdf_object *, &p->widgets)[f->first_widget + k];
}

typedef struct colour {
    double rgb[3];
} colour;

/* A font in which text can be read back. */
typedef struct font {
    digest digest;
    bool readable;
    bool wide; /* a code has two bytes */
    const pdf_value *value;
    uint16_t characters[1 << 16]; /* by code; 0 if unknown */
} font;

typedef struct judge {
    pdf *p;
    const pdf_value *form;
    bool redraws;    /* /NeedAppearances */
    bool sizes_kept; /* every /DA has its signed font size */
    bool undrawn;    /* set by field_fault: a widget's appearance is empty, and its value is not */
    bool overfull;   /* likewise: the value runs out of its box */
    font *font;      /* the last that was opened */
} judge;

/* ---- fonts.c ---- */

/* Whether it is one of the twelve Latin fonts that every viewer has, and brings nothing of its own
 * but an encoding. */
bool font_is_standard(pdf *p, const pdf_value *v);

/* Makes it j->font. False unless it is readable, and is standard or one of the form's own. */
bool font_open(judge *j, const field *f, const pdf_object *widget, const pdf_value *v);

/* In ems. For a standard font it is an estimate. */
double font_width(pdf *p, const font *f, uint32_t code);

/* ---- style.c ---- */

/* What /DA sets. */
typedef struct style {
    bool plain; /* it sets nothing else */
    span font;
    double size;
    colour ink;
} style;

style style_read(pdf *p, const pdf_value *string);

/* ---- appearance.c ---- */

/* A widget's size, as its text stands. */
void widget_size(pdf *p, const pdf_object *widget, double *width, double *height);
bool size_is_fair(double size, double height);

/* In the text that an appearance shows, besides spaces. */
#define SHOWN_BREAK '\n'
#define SHOWN_WRAP '\r'      /* a break after a full line, which may fall within a word */
#define SHOWN_HIGHLIGHT '\1' /* starts a row of a list box */

/* Appends the text, as UTF-8. Returns what is wrong with the way it is drawn, or NULL. */
const char *appearance_read(judge *j, const field *f, const pdf_object *widget, style s,
                            const pdf_value *stream, buf *shown);

/* ---- filling.c ---- */

const pdf_value *widget_style(pdf *p, const field *f, const pdf_object *widget);

/* Appends the value, for people to read. */
void field_value(pdf *p, const field *f, buf *out);

/* Why viewers might not show just the field's value, or NULL. */
const char *field_fault(judge *j, const field *f);

#endif
