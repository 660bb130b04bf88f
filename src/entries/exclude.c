#include "entries/exclude.h"

#include "base/text.h"

/* A rule is a byte of these flags, and then what is left of its pattern. */
enum { FOLDERS_ONLY = 1, PATH_ONLY = 2 };

static const char *least_above(const char *const *patterns, const char *bound) {
    const char *least = NULL;
    for (; *patterns != NULL; patterns++) {
        if (strcmp(*patterns, bound) > 0 && (least == NULL || strcmp(*patterns, least) < 0)) {
            least = *patterns;
        }
    }
    return least;
}

mlss_status excludes_write(const char *const *patterns, buf *out) {
    size_t size = 0;
    for (size_t i = 0; patterns != NULL && patterns[i] != NULL; i++) {
        if (patterns[i][0] == 0) {
            return fail(MLSS_E_USAGE, "a pattern to exclude is empty");
        }
        size += strlen(patterns[i]) + 1;
        if (size > MAX_EXCLUDES_SIZE) {
            return fail(MLSS_E_LIMIT, "the patterns to exclude take more than %d bytes",
                        MAX_EXCLUDES_SIZE);
        }
    }
    for (const char *p = ""; size > 0 && (p = least_above(patterns, p)) != NULL;) {
        buf_add(out, p, strlen(p) + 1);
    }
    return buf_status(out);
}

static const char *take_pattern(cursor *c) {
    return (const char *)cursor_take(c, strlen((const char *)c->rest.data) + 1).data;
}

bool excludes_valid(span set) {
    if (set.size > MAX_EXCLUDES_SIZE || (set.size > 0 && set.data[set.size - 1] != 0)) {
        return false;
    }
    const char *before = "";
    for (cursor c = cursor_on(set); cursor_more(&c);) {
        const char *pattern = take_pattern(&c);
        if (strcmp(before, pattern) >= 0) {
            return false;
        }
        before = pattern;
    }
    return true;
}

void excludes_describe(span set, buf *out) {
    buf_text(out, set.size == 0 ? "nothing" : "");
    for (cursor c = cursor_on(set); cursor_more(&c);) {
        buf_printf(out, "'%s'", take_pattern(&c));
        buf_text(out, cursor_more(&c) ? ", " : "");
    }
}

void excludes_compile(span set, buf *rules) {
    for (cursor c = cursor_on(set); cursor_more(&c);) {
        const char *pattern = take_pattern(&c);
        size_t end = strlen(pattern);
        uint8_t flags = pattern[end - 1] == '/' ? FOLDERS_ONLY : 0;
        end -= flags == FOLDERS_ONLY;
        flags |= memchr(pattern, '/', end) != NULL ? PATH_ONLY : 0;
        size_t start = pattern[0] == '/' ? 1 : strncmp(pattern, "./", 2) == 0 ? 2 : 0;
        buf_u8(rules, flags);
        buf_add(rules, pattern + start, end - MIN(start, end));
        buf_u8(rules, 0);
    }
}

bool is_excluded(span rules, span path, span name, bool folder) {
    for (cursor c = cursor_on(rules); cursor_more(&c);) {
        uint8_t flags = cursor_u8(&c);
        const char *pattern = take_pattern(&c);
        if ((folder || !(flags & FOLDERS_ONLY)) &&
            (text_matches(pattern, path) ||
             (!(flags & PATH_ONLY) && text_matches(pattern, name)))) {
            return true;
        }
    }
    return false;
}
