/* Memory, limits, and access to values. */
#include "split/pdf/pdf.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define CHUNK 8192

const pdf_value pdf_null = {.type = PDF_NULL};

bool pdf_check(pdf *p, const buf *b) {
    if (b->failed) {
        pdf_fail(p, MLSS_E_MEMORY, "out of memory");
    }
    return pdf_ok(p);
}

bool pdf_spend(pdf *p, uint64_t work) {
    if (work > p->allowance) {
        pdf_fail(p, MLSS_E_LIMIT,
                 "its streams and shared objects expand past the limit of 512 MiB and 256 times "
                 "the file's size");
    }
    p->allowance -= MIN(work, p->allowance);
    return pdf_ok(p);
}

bool pdf_descend(pdf *p) {
    if (p->depth == PDF_MAX_DEPTH) {
        pdf_fail(p, MLSS_E_LIMIT, "its objects nest deeper than the limit of %d", PDF_MAX_DEPTH);
    }
    p->depth += pdf_ok(p);
    return pdf_ok(p);
}

void pdf_irregular(pdf *p, const char *format, ...) {
    if (p->irregular[0] != 0) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(p->irregular, sizeof p->irregular, format, arguments);
    va_end(arguments);
}

void *pdf_allocate(pdf *p, pdf_arena *a, size_t size) {
    size = (size / sizeof(uint64_t) + 1) * sizeof(uint64_t);
    if (size > a->left) {
        void *chunk = buf_reserve(&a->chunks, 2 * sizeof chunk) ? malloc(MAX(size, CHUNK)) : NULL;
        if (chunk == NULL) {
            pdf_fail(p, MLSS_E_MEMORY, "out of memory");
            return NULL;
        }
        BUF_ITEMS(void *, &a->chunks)[BUF_COUNT(void *, &a->chunks)] = chunk;
        a->chunks.size += sizeof chunk;
        if (size >= CHUNK) {
            return chunk;
        }
        a->next = chunk;
        a->left = CHUNK;
    }
    a->left -= size;
    a->next += size;
    return a->next - size;
}

void pdf_arena_free(pdf_arena *a) {
    for (size_t k = 0; k < BUF_COUNT(void *, &a->chunks); k++) {
        free(BUF_ITEMS(void *, &a->chunks)[k]);
    }
    buf_free(&a->chunks);
    *a = (pdf_arena){.left = 0};
}

span pdf_keep(pdf *p, span bytes) {
    void *copy = pdf_allocate(p, &p->arena, bytes.size);
    return copy != NULL ? span_of(memcpy(copy, bytes.data, bytes.size), bytes.size) : span_text("");
}

static void *allocate_zeroed(pdf *p, size_t size) {
    void *memory = pdf_allocate(p, &p->arena, size);
    return memory != NULL ? memset(memory, 0, size) : NULL;
}

pdf_object *pdf_object_numbered(pdf *p, uint64_t number) {
    if (number > PDF_MAX_NUMBER) {
        pdf_fail(p, MLSS_E_LIMIT, "an object's number is past the limit of 8,388,607");
        return NULL;
    }
    pdf_object ***shelf = &p->shelves[number / PDF_SHELF];
    if (*shelf == NULL && (*shelf = allocate_zeroed(p, PDF_SHELF * sizeof(void *))) == NULL) {
        return NULL;
    }
    pdf_object **o = &(*shelf)[number % PDF_SHELF];
    if (*o == NULL && (*o = allocate_zeroed(p, sizeof **o)) != NULL) {
        (*o)->number = (uint32_t)number;
    }
    return *o;
}

pdf_object *pdf_object_after(const pdf *p, const pdf_object *o) {
    for (uint32_t number = o != NULL ? o->number + 1 : 0; number <= PDF_MAX_NUMBER; number++) {
        pdf_object **shelf = p->shelves[number / PDF_SHELF];
        if (shelf == NULL) {
            number |= PDF_SHELF - 1;
        } else if (shelf[number % PDF_SHELF] != NULL) {
            return shelf[number % PDF_SHELF];
        }
    }
    return NULL;
}

pdf_value pdf_reference(pdf_object *o) {
    return o != NULL ? (pdf_value){PDF_REFERENCE, o->listing.generation, .object = o} : pdf_null;
}

pdf_object *pdf_object_of(const pdf_value *v) {
    return v->type == PDF_REFERENCE && v->size == v->object->listing.generation ? v->object : NULL;
}

int pdf_compare(span a, span b) {
    int order = a.size > 0 && b.size > 0 ? memcmp(a.data, b.data, MIN(a.size, b.size)) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

bool pdf_among(span word, const char *words) {
    for (const char *at = words; *at != 0; at += *at == ' ') {
        const char *start = at;
        while (*at != ' ' && *at != 0) {
            at++;
        }
        if (span_equal(word, span_of(start, (size_t)(at - start)))) {
            return true;
        }
    }
    return false;
}

const pdf_value *pdf_entry(const pdf_value *dictionary, span key) {
    bool keyed = dictionary->type == PDF_DICTIONARY || dictionary->type == PDF_STREAM;
    for (size_t low = 0, high = keyed ? dictionary->size : 0; low < high;) {
        size_t middle = (low + high) / 2;
        const pdf_value *pair = &dictionary->items[2 * middle];
        int order = pdf_compare(key, span_of(pair->bytes, pair->size));
        if (order == 0) {
            return pair + 1;
        }
        low = order > 0 ? middle + 1 : low;
        high = order > 0 ? high : middle;
    }
    return &pdf_null;
}

const pdf_value *pdf_resolve(pdf *p, const pdf_value *v) {
    pdf_object *o = pdf_object_of(v);
    if (o != NULL && !o->loaded && p->load != NULL && pdf_ok(p)) {
        o->loaded = true;
        p->load(p, o);
    }
    v = o != NULL ? &o->value : v;
    return pdf_ok(p) && v->type != PDF_REFERENCE ? v : &pdf_null;
}

bool pdf_is(pdf *p, const pdf_value *v, pdf_type type) {
    return pdf_resolve(p, v)->type == type;
}

const pdf_value *pdf_find(pdf *p, const pdf_value *dictionary, span key) {
    const pdf_value *v = pdf_entry(pdf_resolve(p, dictionary), key);
    return pdf_is(p, v, PDF_NULL) ? &pdf_null : v;
}

const pdf_value *pdf_get(pdf *p, const pdf_value *dictionary, const char *key) {
    return pdf_find(p, dictionary, span_text(key));
}

bool pdf_has(pdf *p, const pdf_value *dictionary, const char *key) {
    return pdf_get(p, dictionary, key) != &pdf_null;
}

size_t pdf_count(pdf *p, const pdf_value *array) {
    array = pdf_resolve(p, array);
    return array->type == PDF_ARRAY ? array->size : 0;
}

const pdf_value *pdf_item(pdf *p, const pdf_value *array, size_t i) {
    array = pdf_resolve(p, array);
    bool there = array->type == PDF_ARRAY && i < array->size;
    return there && pdf_spend(p, 32) ? &array->items[i] : &pdf_null;
}

span pdf_bytes(pdf *p, const pdf_value *v, pdf_type type) {
    v = pdf_resolve(p, v);
    return v->type == type && pdf_spend(p, v->size) ? span_of(v->bytes, v->size) : span_text("");
}

bool pdf_names(pdf *p, const pdf_value *v, const char *words) {
    return pdf_among(pdf_bytes(p, v, PDF_NAME), words);
}

bool pdf_is_number(pdf *p, const pdf_value *v) {
    return pdf_is(p, v, PDF_INTEGER) || pdf_is(p, v, PDF_REAL);
}

double pdf_number(pdf *p, const pdf_value *v, double otherwise) {
    if (!pdf_is_number(p, v)) {
        return otherwise;
    }
    span text = pdf_bytes(p, v, pdf_resolve(p, v)->type);
    double number = 0;
    double scale = 1;
    bool fraction = false;
    for (size_t k = 0; k < MIN(text.size, 100); k++) {
        if (text.data[k] >= '0') {
            number = 10 * number + (text.data[k] - '0');
            scale *= fraction ? 10 : 1;
        }
        fraction |= text.data[k] == '.';
    }
    return (span_starts(text, span_text("-")) ? -number : number) / scale;
}

int64_t pdf_integer(pdf *p, const pdf_value *v, int64_t otherwise) {
    double number = pdf_is(p, v, PDF_INTEGER) ? pdf_number(p, v, 0) : (double)otherwise;
    return (int64_t)MAX(MIN(number, 1e15), -1e15);
}

bool pdf_next(pdf *p, const pdf_value *dictionary, pdf_pair *e) {
    const pdf_value *d = pdf_resolve(p, dictionary);
    while ((d->type == PDF_DICTIONARY || d->type == PDF_STREAM) && e->next < d->size) {
        const pdf_value *pair = &d->items[2 * e->next++];
        if (pdf_spend(p, 32 + (uint64_t)pair->size) && !pdf_is(p, pair + 1, PDF_NULL)) {
            e->key = span_of(pair->bytes, pair->size);
            e->value = pair + 1;
            return true;
        }
    }
    return false;
}

bool pdf_has_only(pdf *p, const pdf_value *dictionary, const char *keys) {
    for (pdf_pair e = {0}; pdf_next(p, dictionary, &e);) {
        if (!pdf_among(e.key, keys)) {
            return false;
        }
    }
    return true;
}

pdf_object *pdf_make_anchor(pdf *p, const pdf_value *v, pdf_anchor anchor, size_t index) {
    pdf_object *o = pdf_object_of(v);
    if (o == NULL || o->anchor != ANCHOR_NONE || !pdf_is(p, v, PDF_DICTIONARY)) {
        return NULL;
    }
    o->anchor = anchor;
    o->index = (uint32_t)index;
    return o;
}
