#include "entries/attributes.h"

#include <stdlib.h>

#define SET_ID_BITS 06000

_Static_assert(ATTRIBUTE_COMMENT + 1 == ATTRIBUTE_COUNT, "the list has room for each");

static const char *attributes_of(const listing *l, const entry *e) {
    return (const char *)l->names.data + BUF_ITEMS(uint32_t, &l->attributes)[e - entry_at(l, ROOT)];
}

static void describe(attribute which, const char *before, const char *after, buf *text) {
    static const char *const names[] = {
        "permissions",          "owner",         "group",     "device",
        "extended attributes",  "other headers", "stored as", "hard link to",
        "the archive's comment"};
    bool is_phrase = which == ATTRIBUTE_STORED_NAME || which == ATTRIBUTE_HARD_LINK;
    note(text, is_phrase && *after == 0 ? "no longer " : "");
    buf_printf(text, "%s ", names[which]);
    if (which == ATTRIBUTE_EXTENDED || which == ATTRIBUTE_OTHER || which == ATTRIBUTE_COMMENT) {
        buf_text(text, *before == 0 ? "added" : *after == 0 ? "removed" : "changed");
    } else if (is_phrase && (*before == 0 || *after == 0)) {
        buf_text(text, *after != 0 ? after : before);
    } else {
        buf_text(text, *after != 0 ? after : "not stored");
        buf_text(text, ", was ");
        buf_text(text, *before != 0 ? before : "not stored");
    }
}

/* A program that now runs as its owner is more than a matter of who may read it. */
static bool gains_privilege(const entry *e, const char *before, const char *after) {
    return is_file(e) && (strtoul(after, NULL, 8) & ~strtoul(before, NULL, 8) & SET_ID_BITS) != 0;
}

uint32_t attributes_compare(const listing *then, const entry *before, const listing *now,
                            const entry *after, buf *text) {
    if (!then->has_attributes) {
        return 0;
    }
    uint32_t differences = 0;
    const char *old = attributes_of(then, before);
    const char *present = attributes_of(now, after);
    for (attribute which = 0; which <= ATTRIBUTE_COMMENT; which++) {
        if (strcmp(old, present) != 0) {
            bool is_mode = which == ATTRIBUTE_PERMISSIONS && !gains_privilege(after, old, present);
            differences |= is_mode ? MLSS_FILES_MODES : MLSS_FILES_OTHER;
            if (text != NULL) {
                describe(which, old, present, text);
            }
        }
        old += strlen(old) + 1;
        present += strlen(present) + 1;
    }
    return differences;
}
