/* The traits that all text shares, and the comparison of two sets. See also split.h. */
#ifndef MLSS_SPLIT_TRAITS_H
#define MLSS_SPLIT_TRAITS_H

#include "split/split.h"

/* The form of the text that starts with doc->data, which is still raw. It adds the traits. */
text_form traits_text_form(const document *doc);

bool traits_valid(span traits);

/* Appends "line ends: LF when signed, CRLF now" for each difference. */
void traits_compare(span signed_traits, span current, buf *out);

/* For an input whose blocks have earned a `verdict` narrower than modified: whether the way in
 * which it is saved forbids that. If so, the reason is added to `detail`. */
bool traits_object(const splitter *format, span signed_traits, span current, mlss_verdict verdict,
                   buf *detail);

#endif
