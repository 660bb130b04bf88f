#include "entries/names.h"

#include "base/library.h"
#include "base/text.h"

#include <pthread.h>
#include <stdlib.h>

enum { FOLD_FORM = 1, FOLD_CASE = 2 };

/* As <uninorm.h> and <unicase.h> declare them, so that the build needs neither. */
static struct {
    const void *nfd;
    uint8_t *(*normalize)(const void *form, const uint8_t *text, size_t size, uint8_t *room,
                          size_t *length);
    uint8_t *(*casefold)(const uint8_t *text, size_t size, const char *language, const void *form,
                         uint8_t *room, size_t *length);
} unistring;

static bool has_unistring;

static void load_unistring(void) {
    static const char *const sonames[] = {"libunistring.so.5", "libunistring.so.2"};
    static const char *const names[] = {"uninorm_nfd", "u8_normalize", "u8_casefold", NULL};
    for (size_t k = 0; !has_unistring && k < COUNT_OF(sonames); k++) {
        has_unistring = library_load(&(library){sonames[k], names, &unistring}) == MLSS_OK;
    }
}

static bool needs_unistring(span name) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    return !text_is_ascii(name) && text_is_utf8(name) && pthread_once(&once, load_unistring) == 0 &&
           has_unistring;
}

bool name_can_be_folded(span name) {
    return text_is_ascii(name) || !text_is_utf8(name) || needs_unistring(name);
}

static mlss_status fold(span name, unsigned what, buf *out) {
    if (!needs_unistring(name)) {
        for (size_t at = 0; at < name.size; at++) {
            uint8_t byte = name.data[at];
            buf_u8(out, (what & FOLD_CASE) && byte >= 'A' && byte <= 'Z' ? byte | 0x20 : byte);
        }
        return buf_status(out);
    }
    size_t size = 0;
    const void *form = what & FOLD_FORM ? unistring.nfd : NULL;
    uint8_t *folded = what & FOLD_CASE
                          ? unistring.casefold(name.data, name.size, NULL, form, NULL, &size)
                          : unistring.normalize(form, name.data, name.size, NULL, &size);
    if (folded == NULL) {
        return fail_memory();
    }
    buf_add(out, folded, size);
    free(folded);
    return buf_status(out);
}

mlss_status name_fold(span name, buf *out) {
    return fold(name, FOLD_FORM | FOLD_CASE, out);
}

static mlss_status find_difference(span a, span b, buf *x, buf *y, const char **how) {
    static const char *const words[] = {[FOLD_FORM] = "Unicode form",
                                        [FOLD_CASE] = "letter case",
                                        [FOLD_FORM | FOLD_CASE] = "Unicode form and letter case"};
    for (unsigned what = FOLD_FORM; *how == NULL && what < COUNT_OF(words); what++) {
        x->size = y->size = 0;
        TRY(fold(a, what, x));
        TRY(fold(b, what, y));
        *how = span_equal(buf_view(x), buf_view(y)) ? words[what] : NULL;
    }
    return MLSS_OK;
}

mlss_status names_differ_in(span a, span b, const char **how) {
    buf x = {0}, y = {0};
    *how = NULL;
    mlss_status status = span_equal(a, b) ? MLSS_OK : find_difference(a, b, &x, &y, how);
    buf_free(&x);
    buf_free(&y);
    return status;
}
