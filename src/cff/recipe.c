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

mlss_status recipe_get_kind(cursor *in, const cff_kind **kind) {
    uint64_t id = cursor_varint(in);
    *kind = construction_with_id(id);
    if (*kind == NULL) {
        return fail(MLSS_E_UNSUPPORTED,
                    "the matrix has construction number %" PRIu64
                    ", which this version of mlss does not know; use a newer one",
                    id);
    }
    return MLSS_OK;
}

mlss_status recipe_malformed(void) {
    return fail(MLSS_E_FORMAT, "the matrix's recipe is malformed");
}

mlss_status recipe_not_cover_free(const cff_recipe *r) {
    return fail(MLSS_E_FORMAT,
                "the matrix's recipe (%s) is not %" PRIu64 "-cover-free for n = %" PRIu64,
                r->kind->name, r->d, r->n);
}

mlss_status recipe_parse(uint64_t n, uint64_t d, span bytes, cff_recipe *r) {
    if (n > MAX_COLUMNS || d == 0) {
        return fail(MLSS_E_FORMAT, "a matrix needs n of at most 2^32 and d of at least 1");
    }
    *r = (cff_recipe){.n = n, .d = d};
    cursor in = cursor_on(bytes);
    mlss_status status = recipe_get_kind(&in, &r->kind);
    if (status == MLSS_OK) {
        status = r->kind->read(r, &in);
    }
    /* Any other complaint about numbers that could not be read would mislead. */
    if (in.failed || (status == MLSS_OK && !cursor_done(&in))) {
        return recipe_malformed();
    }
    return status;
}

void recipe_set_size(cff_recipe *r, uint64_t t, uint32_t weight) {
    r->t = t;
    r->weight = weight;
    r->w = r->n * weight;
}
