/* The traits that all text shares, and the comparison of two sets. See also split.h. */
#ifndef MLSS_SPLIT_TRAITS_H
#define MLSS_SPLIT_TRAITS_H

#include "split/split.h"

/* The form of the text that starts with doc->data, which is still raw. It adds the traits. */
text_form traits_text_form(const document *doc);

/* What those traits say. */
text_encoding traits_encoding(span traits);
bool traits_marked(span traits);

/* Once they are added: whether the encoding or the byte-order mark is not the signed one. Only
 * well-formed Unicode reads the same after that. */
bool traits_converted(const document *doc);

#define NOT_UNICODE "it has bytes that are not Unicode, and is or was marked as Unicode"

/* For a parser of SPLIT_TEXT: adds TRAIT_IRREGULAR if the text should be Unicode and is not. */
mlss_status traits_check_unicode(const document *doc, frame_kind frame);

/* Adds TRAIT_IRREGULAR. It refuses to sign a form or a redactable document, which could then never
 * be filled or redacted. */
mlss_status traits_irregular(const document *doc, frame_kind frame, const char *clause);

/* A report says only that such a trait has changed, or that it is "present". */
void traits_add_digest(buf *traits, const char *name, const digest *value);

bool trait_is(span traits, const char *name, const char *value);

bool traits_valid(span traits);

/* Appends "line ends: LF when signed, CRLF now" for each difference. */
void traits_compare(span signed_traits, span current, buf *out);

/* For an input whose blocks have earned a `verdict` narrower than modified: whether the way in
 * which it is saved forbids that. If so, the reason is added to `detail`. */
bool traits_object(const splitter *format, span signed_traits, span current, mlss_verdict verdict,
                   buf *detail);

#endif
