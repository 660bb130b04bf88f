/* Recipes as bytes: varints that start with the construction's id. */
#include "cff/construction.h"

void recipe_to_numbers(const cff_recipe *r, recipe_numbers *out) {
    out->count = 0;
    recipe_put(out, r->kind->id);
    if (r->kind->write != NULL) {
        r->kind->write(r, out);
    }
}

void recipe_numbers_write(const recipe_numbers *numbers, buf *out) {
    for (uint32_t i = 0; i < numbers->count; i++) {
        buf_varint(out, numbers->at[i]);
    }
}

size_t recipe_length(const cff_recipe *r) {
    recipe_numbers numbers;
    recipe_to_numbers(r, &numbers);
    size_t length = numbers.count + r->generator.size;
    for (uint32_t i = 0; i < numbers.count; i++) {
        for (uint32_t rest = numbers.at[i] >> 7; rest > 0; rest >>= 7) {
            length++;
        }
    }
    return length;
}

uint32_t recipe_get(cursor *in, uint32_t least, uint32_t most) {
    uint64_t number = cursor_varint(in);
    if (number < least || number > most) {
        in->failed = true;
        return least;
    }
    return (uint32_t)number;
}

uint32_t recipe_get_field(cursor *in) {
    uint32_t q = recipe_get(in, 2, MAX_FIELD);
    in->failed = in->failed || !field_exists(q);
    return q;
}

mlss_status recipe_malformed(void) {
    return fail(MLSS_E_FORMAT, "the matrix's recipe is malformed");
}

mlss_status recipe_not_cover_free(const cff_recipe *r) {
    return fail(MLSS_E_FORMAT,
                "the matrix's recipe (%s) is not %" PRIu64 "-cover-free for n = %" PRIu64,
                r->kind->name, r->d, r->n);
}

void recipe_set_size(cff_recipe *r, uint64_t t, uint32_t weight) {
    r->t = t;
    r->weight = weight;
    r->w = r->n * weight;
}

bool recipe_try(const cff_kind *kind, uint64_t n, uint64_t d, cff_recipe *r) {
    *r = (cff_recipe){.kind = kind, .n = n, .d = d};
    return kind->plan(r);
}

void recipe_keep_better(cff_recipe *best, const cff_recipe *candidate) {
    if (best->t == 0 || candidate->t < best->t ||
        (candidate->t == best->t && candidate->w < best->w)) {
        *best = *candidate;
    }
}
