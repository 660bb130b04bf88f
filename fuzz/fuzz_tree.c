/* Signs a directory, and verifies another. The report must name every entry that differs, and may
 * call no other one changed. What it calls moved must be the same, and what --accept would let
 * pass must keep every signed entry.
 *
 * The input is a byte for d, and three parts: a pattern to exclude, the folder, and edits to it. */
#include "folder.h"

#include <stdlib.h>

static const mlss_change *change_of(const mlss_report *r, size_t number, bool certain) {
    buf path = {0};
    slot_path(number, &path);
    const mlss_change *found = NULL;
    for (size_t k = 0; k < r->change_count; k++) {
        const mlss_change *c = mlss_report_change(r, k);
        if ((span_equal(span_of(c->label, c->label_size), buf_view(&path)) ||
             (c->signed_label != NULL &&
              span_equal(span_text(c->signed_label), buf_view(&path)))) &&
            !(certain && c->kind == MLSS_KIND_UNPROVEN)) {
            found = c;
        }
    }
    buf_free(&path);
    return found;
}

/* A slot's name is its number. */
static const slot *slot_at(const folder *f, const char *path) {
    const char *slash = strrchr(path, '/');
    return &f->slots[strtoul(slash != NULL ? slash + 1 : path, NULL, 10) % FOLDER_SLOTS];
}

static void check_moves(const mlss_report *r, const folder *old, const folder *new) {
    for (size_t k = 0; k < r->change_count; k++) {
        const mlss_change *c = mlss_report_change(r, k);
        REQUIRE(c->kind != MLSS_KIND_MOVED ||
                memcmp(slot_at(old, c->signed_label), slot_at(new, c->label), sizeof(slot)) == 0);
    }
}

static void check_entries(const mlss_report *r, const folder *old, const folder *new,
                          bool excludes) {
    bool equal = true;
    for (size_t i = 0; i < FOLDER_SLOTS; i++) {
        bool same = memcmp(&old->slots[i], &new->slots[i], sizeof(slot)) == 0;
        REQUIRE(same ? change_of(r, i, true) == NULL : excludes || change_of(r, i, false) != NULL);
        const slot *then = &old->slots[i], *now = &new->slots[i];
        REQUIRE(excludes || (r->files->differences & MLSS_FILES_OTHER) || then->kind == 0 ||
                (now->kind != 0 && then->size == now->size && then->spot == now->spot));
        equal &= same;
    }
    REQUIRE(!equal || r->verdict == MLSS_VERDICT_INTACT);
}

void fuzz_tree(const char *name, span input) {
    (void)name;
    cursor c = cursor_on(input);
    unsigned d = cursor_u8(&c) % 8;
    buf pattern = {0};
    buf_span(&pattern, next_part(&c));
    const char *exclude[] = {pattern.size > 0 ? buf_cstring(&pattern) : NULL, NULL};
    mlss_sign_options options = {.size = sizeof options,
                                 .threads = 1,
                                 .d = d > 0 ? d : MLSS_D_ALL,
                                 .split = "tree:1024",
                                 .exclude = exclude};
    folder old = {0};
    folder_edit(&old, next_part(&c));
    folder new = old;
    folder_edit(&new, c.rest);
    mlss_input *before = folder_open(&old, "old");
    mlss_signature *signature = checked_sign(before, &options);
    if (signature != NULL) {
        mlss_input *after = folder_open(&new, "new");
        mlss_report *r = NULL;
        REQUIRE(!is_fair_refusal(checked_verify(signature, after, (mlss_verify_options){0}, &r)));
        check_entries(r, &old, &new, pattern.size > 0);
        check_moves(r, &old, &new);
        mlss_report_free(r);
        mlss_input_free(after);
    }
    mlss_signature_free(signature);
    mlss_input_free(before);
    buf_free(&pattern);
}
