#include "split/traits.h"

#include <stdio.h>

#define MAX_TRAITS_SIZE 4096
#define DIGEST_SIGN "#"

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

bool trait_is(span traits, const char *name, const char *value) {
    return span_equal(traits_get(traits, name), span_text(value));
}

void traits_add_digest(buf *traits, const char *name, const digest *value) {
    char text[2 * sizeof *value + 2] = DIGEST_SIGN;
    for (size_t i = 0; i < sizeof *value; i++) {
        (void)snprintf(text + 1 + 2 * i, 3, "%02x", value->bytes[i]);
    }
    traits_add(traits, name, text);
}

mlss_status traits_irregular(const document *doc, frame_kind frame, const char *clause) {
    if (!doc->verifying && frame != FRAME_NONE) {
        return fail(MLSS_E_FORMAT, "programs may read it differently, as %s; so it cannot be %s",
                    clause, frame == FRAME_FORM ? "a form" : "redactable");
    }
    traits_add(doc->traits, TRAIT_IRREGULAR, clause);
    return MLSS_OK;
}

text_encoding traits_encoding(span traits) {
    text_encoding encoding = TEXT_UTF16BE;
    while (encoding != TEXT_8BIT && !trait_is(traits, "encoding", text_encoding_name(encoding))) {
        encoding--;
    }
    return encoding;
}

bool traits_marked(span traits) {
    return trait_is(traits, "byte-order mark", "present");
}

text_form traits_text_form(const document *doc) {
    text_form form = text_detect(doc->data);
    text_encoding signed_encoding = traits_encoding(doc->signed_traits);
    if (doc->as_signed && signed_encoding != form.encoding) {
        form = (text_form){signed_encoding, text_bom(signed_encoding, doc->data)};
        traits_add(doc->traits, TRAIT_IRREGULAR,
                   "its first bytes speak for another encoding than the signed one");
    } else if (span_starts(doc->data, span_of("\xFF\xFE\0\0", 4))) {
        traits_add(doc->traits, TRAIT_IRREGULAR, "it starts with the byte-order mark of UTF-32");
    }
    traits_add(doc->traits, "encoding", text_encoding_name(form.encoding));
    traits_add(doc->traits, "byte-order mark", form.bom > 0 ? "present" : "absent");
    return form;
}

bool traits_converted(const document *doc) {
    span now = buf_view(doc->traits);
    return doc->verifying && (trait_differs(doc->signed_traits, now, "encoding") ||
                              trait_differs(doc->signed_traits, now, "byte-order mark"));
}

/* One stray byte in a field makes an editor read all the fixed text in a code page. So a form
 * must stay Unicode if it says that it is, or if it had such text when it was signed. */
mlss_status traits_check_unicode(const document *doc, frame_kind frame) {
    span now = buf_view(doc->traits);
    bool says_so = traits_marked(now) || traits_encoding(now) != TEXT_8BIT;
    if (traits_converted(doc) || (frame == FRAME_FORM && says_so)) {
        bool is_known = trait_is(now, TRAIT_IRREGULAR, NOT_UNICODE); /* from an earlier part */
        return is_known || text_is_utf8(doc->data) ? MLSS_OK
                                                   : traits_irregular(doc, frame, NOT_UNICODE);
    }
    bool was_utf8 = trait_is(doc->signed_traits, ".text", "UTF-8");
    if (frame != FRAME_FORM || (doc->verifying ? !was_utf8 : text_is_ascii(doc->data))) {
        return MLSS_OK;
    }
    if (text_is_utf8(doc->data)) {
        traits_add(doc->traits, ".text", "UTF-8");
    } else if (was_utf8) {
        traits_add(doc->traits, TRAIT_IRREGULAR, "it was signed as UTF-8 and is that no longer");
    }
    return MLSS_OK;
}

bool traits_valid(span traits) {
    cursor c = cursor_on(traits);
    while (cursor_more(&c)) {
        (void)cursor_string(&c);
        (void)cursor_string(&c);
    }
    return cursor_done(&c) && traits.size <= MAX_TRAITS_SIZE;
}

static bool is_digest(span value) {
    return value.size > sizeof(digest) && span_starts(value, span_text(DIGEST_SIGN));
}

void traits_compare(span signed_traits, span current, buf *out) {
    for (cursor c = cursor_on(signed_traits); cursor_more(&c);) {
        span name = cursor_string(&c);
        span before = cursor_string(&c);
        span now = find(current, name);
        if (span_starts(name, span_text(".")) || now.size == 0 || span_equal(before, now)) {
            continue;
        }
        note(out, "");
        if (is_digest(before) && is_digest(now)) {
            buf_printf(out, "the %.*s has changed", (int)name.size, name.data);
            continue;
        }
        before = is_digest(before) ? span_text("present") : before;
        now = is_digest(now) ? span_text("present") : now;
        buf_printf(out, "%.*s: %.*s when signed, %.*s now", (int)name.size, name.data,
                   (int)before.size, before.data, (int)now.size, now.data);
    }
}

bool trait_differs(span signed_traits, span current, const char *name) {
    return !span_equal(traits_get(signed_traits, name), traits_get(current, name));
}

/* Whoever fills a form picks its values. Read in the signed way, as a program may well do, a value
 * that was harmless under another separator or encoding could add cells or lines. */
static bool may_be_misread(span signed_traits, span current) {
    bool unmarked = trait_is(current, "byte-order mark", "absent");
    bool lost_mark = traits_marked(signed_traits) && traits_encoding(current) != TEXT_8BIT;
    return trait_differs(signed_traits, current, "separator") ||
           (unmarked && (lost_mark || trait_differs(signed_traits, current, "encoding")));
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
