#include "scheme/inspect.h"

#include "entries/section.h"
#include "key/key.h"
#include "modes/modes.h"

#include <stdlib.h>

static size_t add_string(buf *block, span text) {
    size_t at = block->size;
    buf_span(block, text);
    buf_u8(block, 0);
    return at;
}

static span excludes_of(const payload *p) {
#if !MLSS_MINIMAL
    if (p->tree.size > 0) {
        return section_excludes(p);
    }
#endif
    (void)p;
    return span_text("");
}

/* A verifier reads the list of names anyway, and counts them then. */
static mlss_status count_files(const claims *c, uint64_t *count) {
    *count = 0;
#if !MLSS_MINIMAL
    if (c->payload.tree.size > 0) {
        return section_count_files(&c->payload, c->matrix, count);
    }
#endif
    (void)c;
    return MLSS_OK;
}

static size_t count_strings(span set) {
    size_t count = 0;
    for (size_t at = 0; at < set.size; at++) {
        count += set.data[at] == 0;
    }
    return count;
}

/* Fills `list` with `count` strings that stand end to end, and then NULL. */
static const char *const *list_strings(const char *first, size_t count, const char **list) {
    for (size_t k = 0; k < count; k++, first += strlen(first) + 1) {
        list[k] = first;
    }
    list[count] = NULL;
    return count > 0 ? list : NULL;
}

/* The struct, its list of excludes and its strings are one allocation. */
mlss_status claims_info(const claims *c, const mode *m, const envelope *e, mlss_info **info) {
    const payload *p = &c->payload;
    const mlss_cff_shape *shape = cff_shape(c->matrix);
    char fingerprint[FINGERPRINT_TEXT_SIZE];
    key_fingerprint_text(&p->fingerprint, fingerprint);
    buf block = {0};
    span excludes = excludes_of(p);
    size_t exclude_count = count_strings(excludes);
    (void)buf_extend(&block, sizeof **info + (exclude_count + 1) * sizeof(char *));
    size_t excludes_at = add_string(&block, excludes);
    size_t split_at = block.size;
    split_spec_describe(&c->spec, &block);
    buf_u8(&block, 0);
    size_t hash_at = add_string(&block, p->hash);
    size_t algorithm_at = add_string(&block, p->algorithm);
    size_t fingerprint_at = add_string(&block, span_text(fingerprint));
    size_t comment_at = add_string(&block, p->comment);
    if (block.failed) {
        buf_free(&block);
        return fail_memory();
    }
    const char *strings = (const char *)block.data;
    *info = BUF_ITEMS(mlss_info, &block);
    **info = (mlss_info){.format = FORMAT_VERSION,
                         .flags = p->flags | (e->armored ? MLSS_SIGN_ARMOR : 0),
                         .n = p->blocks.n,
                         .d = p->blocks.d,
                         .t = shape->t,
                         .w = shape->w,
                         .construction = shape->construction,
                         .hash = strings + hash_at,
                         .split = strings + split_at,
                         .unit = c->spec.splitter->unit,
                         .algorithm = strings + algorithm_at,
                         .fingerprint = strings + fingerprint_at,
                         .comment = p->comment.size > 0 ? strings + comment_at : NULL,
                         .time = p->time,
                         .length = p->length != NO_LENGTH ? (int64_t)p->length : -1,
                         .size = e->size,
                         .editable = m->editable,
                         .redacted = m->hidden,
                         .changes = cff_is_identity(c->matrix) ? MAX(p->blocks.n, p->blocks.d)
                                                               : c->changes};
    (*info)->excludes =
        list_strings(strings + excludes_at, exclude_count, (const char **)(*info + 1));
    memcpy((*info)->whole_digest, &p->whole, sizeof p->whole);
    return MLSS_OK;
}

mlss_status mlss_inspect(const mlss_signature *signature, mlss_info **info) {
    *info = NULL;
    envelope e;
    claims c = {0};
    modes m = {0};
    uint64_t files = 0;
    mlss_status status = envelope_open(buf_view(&signature->file), &e);
    if (status == MLSS_OK) {
        status = claims_open(&e, &c);
    }
    if (status == MLSS_OK) {
        status = modes_open(&m, &c, &e);
    }
    if (status == MLSS_OK) {
        status = count_files(&c, &files);
    }
    if (status == MLSS_OK) {
        status = claims_info(&c, &m.mode, &e, info);
    }
    if (status == MLSS_OK) {
        (*info)->files = files;
    }
    modes_close(&m);
    claims_close(&c);
    envelope_close(&e);
    return status;
}

void mlss_info_free(mlss_info *info) {
    free(info);
}
