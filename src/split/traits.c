#include "split/traits.h"

#define MAX_TRAITS_SIZE 4096

void traits_add(buf *traits, const char *name, const char *value) {
    buf_string(traits, span_text(name));
    buf_string(traits, span_text(value));
}

static span find(span traits, span name) {
    for (cursor c = cursor_on(traits); cursor_more(&c);) {
        bool wanted = span_equal(cursor_string(&c), name);
        span value = cursor_string(&c);
        if (wanted) {
            return value;
        }
    }
    return span_text("");
}

span traits_get(span traits, const char *name) {
    return find(traits, span_text(name));
}

text_form traits_text_form(const document *doc) {
    text_form form = text_detect(doc->data);
    span signed_encoding = traits_get(doc->signed_traits, "encoding");
    for (text_encoding e = TEXT_8BIT; doc->as_signed && e <= TEXT_UTF16BE; e++) {
        if (span_equal(signed_encoding, span_text(text_encoding_name(e)))) {
            form = (text_form){e, text_bom(e, doc->data)};
        }
    }
    traits_add(doc->traits, "encoding", text_encoding_name(form.encoding));
    traits_add(doc->traits, "byte-order mark", form.bom > 0 ? "present" : "absent");
    return form;
}

bool traits_valid(span traits) {
    cursor c = cursor_on(traits);
    while (cursor_more(&c)) {
        (void)cursor_string(&c);
        (void)cursor_string(&c);
    }
    return cursor_done(&c) && traits.size <= MAX_TRAITS_SIZE;
}

void traits_compare(span signed_traits, span current, buf *out) {
    for (cursor c = cursor_on(signed_traits); cursor_more(&c);) {
        span name = cursor_string(&c);
        span before = cursor_string(&c);
        span now = find(current, name);
        bool shown = !span_starts(name, span_text("."));
        if (shown && now.size > 0 && !span_equal(before, now)) {
            buf_printf(out, "%s%.*s: %.*s when signed, %.*s now", out->size > 0 ? "; " : "",
                       (int)name.size, name.data, (int)before.size, before.data, (int)now.size,
                       now.data);
        }
    }
}

bool trait_differs(span signed_traits, span current, const char *name) {
    return !span_equal(traits_get(signed_traits, name), traits_get(current, name));
}

/* Whoever fills a form picks its values. Read in the signed way, as a program may well do, a value
 * that was harmless under another separator or encoding could add cells or lines. */
static bool may_be_misread(span signed_traits, span current) {
    bool unmarked = span_equal(traits_get(current, "byte-order mark"), span_text("absent"));
    return trait_differs(signed_traits, current, "separator") ||
           (trait_differs(signed_traits, current, "encoding") && unmarked);
}

bool traits_object(const splitter *format, span signed_traits, span current, mlss_verdict verdict,
                   buf *detail) {
    span now = traits_get(current, TRAIT_IRREGULAR);
    span then = traits_get(signed_traits, TRAIT_IRREGULAR);
    if (now.size > 0 || then.size > 0) {
        note(detail, now.size > 0 ? "programs may read it differently, as "
                                  : "programs may have read the signed file differently, as ");
        buf_span(detail, now.size > 0 ? now : then);
        return true;
    }
    const char *reason =
        format->objection != NULL ? format->objection(signed_traits, current, verdict) : NULL;
    if (reason == NULL && verdict == MLSS_VERDICT_FILLED &&
        may_be_misread(signed_traits, current)) {
        reason = "a filled form must keep its separator and encoding";
    }
    if (reason != NULL) {
        note(detail, reason);
    }
    return reason != NULL;
}
