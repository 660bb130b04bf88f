#include "scheme/size.h"

#include "align/align.h"
#include "cff/cff.h"
#include "format/armor.h"
#include "format/envelope.h"
#include "split/cutter.h"

#include <inttypes.h>

#define LEAST_DEFAULT_D 8
#define DEFAULT_TESTS_SIZE 32768
#define ED25519_SIZE 64

mlss_status sizing_measure(sizing *s, const payload *p, uint64_t sigma_size, uint64_t loose_size) {
    buf bytes = {0};
    payload_write(p, &bytes);
    s->fixed = ENVELOPE_OVERHEAD + bytes.size + sigma_size + loose_size;
    mlss_status status = buf_status(&bytes);
    buf_free(&bytes);
    return status;
}

static bool is_identity(const mlss_cff_shape *shape) {
    return strcmp(shape->construction, "identity") == 0;
}

mlss_status hints_d(const sizing *s, uint64_t d, uint64_t *out) {
    mlss_cff_shape shape;
    TRY(mlss_cff_plan(s->n, d, s->construction, &shape));
    bool needed = s->aligned && (s->salted || !is_identity(&shape));
    *out = !needed ? 0 : s->salted ? MIN(d, LOOSE_HINTS_D) : d;
    return MLSS_OK;
}

mlss_status needs_groups(const sizing *s, uint64_t d, bool *needed) {
    mlss_cff_shape shape;
    TRY(mlss_cff_plan(s->n, d, s->construction, &shape));
    *needed = !is_identity(&shape);
    return MLSS_OK;
}

static mlss_status add_matrix(uint64_t n, uint64_t d, const char *construction, uint64_t *size) {
    mlss_cff_shape shape;
    size_t recipe = 0;
    TRY(cff_plan(n, d, construction, &shape, &recipe));
    *size += SECTION_OVERHEAD + 2 * sizeof(uint64_t) + recipe;
    *size += shape.t > 0 ? SECTION_OVERHEAD + shape.t * sizeof(digest) : 0;
    return MLSS_OK;
}

mlss_status signature_size(const sizing *s, uint64_t d, uint64_t *size) {
    uint64_t hinted = 0;
    TRY(hints_d(s, d, &hinted));
    *size = s->fixed + (hinted > 0 ? SECTION_OVERHEAD + hints_size(s->n, hinted) : 0);
    bool has_groups = false;
    TRY(s->groups > 0 ? needs_groups(s, d, &has_groups) : MLSS_OK);
    *size += has_groups ? s->groups : 0;
    TRY(add_matrix(s->n, d, s->construction, size));
    if (s->has_pieces) {
        TRY(add_matrix(s->pieces, MIN(d, PIECE_D), NULL, size));
    }
    *size = s->armor ? armor_size(*size) : *size;
    return MLSS_OK;
}

static mlss_status tests_size(const sizing *s, uint64_t d, uint64_t *size) {
    mlss_cff_shape shape;
    TRY(mlss_cff_plan(s->n, d, s->construction, &shape));
    *size = shape.t * sizeof(digest);
    return MLSS_OK;
}

typedef mlss_status (*measure_fn)(const sizing *s, uint64_t d, uint64_t *size);

/* At d = n every construction gives way to the identity, which one that was named should not. */
static uint64_t highest_d(const sizing *s) {
    bool named = s->construction != NULL && strcmp(s->construction, "best") != 0 &&
                 strcmp(s->construction, "paper") != 0 && strcmp(s->construction, "identity") != 0;
    return named && s->n > 1 ? s->n - 1 : MAX(s->n, LEAST_DEFAULT_D);
}

static bool fits(const sizing *s, measure_fn measure, uint64_t d, uint64_t limit) {
    uint64_t size = 0;
    return measure(s, d, &size) == MLSS_OK && size <= limit;
}

/* The largest d above `low` that fits, or `low`. The highest is tried first: it needs no hints,
 * and so may fit where a smaller one does not. */
static uint64_t search_d(const sizing *s, measure_fn measure, uint64_t low, uint64_t limit) {
    uint64_t high = highest_d(s);
    if (fits(s, measure, high, limit)) {
        return high;
    }
    high = MIN(high, limit / sizeof(digest) + 1); /* t is above d */
    while (low + 1 < high) {
        uint64_t middle = low + (high - low) / 2;
        *(fits(s, measure, middle, limit) ? &low : &high) = middle;
    }
    return low;
}

mlss_status default_d(const sizing *s, uint64_t input_size, uint64_t *d) {
    uint64_t least = MIN(LEAST_DEFAULT_D, highest_d(s));
    uint64_t size = 0;
    while (least > 1 && tests_size(s, least, &size) != MLSS_OK) {
        least--; /* sperner and steiner stop short of 8 */
    }
    TRY(tests_size(s, least, &size));
    uint64_t limit = MIN(input_size / 100, DEFAULT_TESTS_SIZE);
    *d = size <= limit ? search_d(s, tests_size, least, limit) : least;
    return MLSS_OK;
}

mlss_status largest_d_within(const sizing *s, uint64_t max_size, uint64_t *d) {
    *d = search_d(s, signature_size, 0, max_size);
    if (*d > 0) {
        return MLSS_OK;
    }
    uint64_t least = 0;
    TRY(signature_size(s, 1, &least));
    return fail(MLSS_E_LIMIT,
                "no signature fits in %" PRIu64 " bytes: even d = 1 takes %" PRIu64 " bytes",
                max_size, least);
}

mlss_status mlss_signature_size(uint64_t n, uint64_t d, const char *cff, uint32_t flags,
                                uint64_t *size) {
    if (flags & ~(MLSS_SIGN_NO_ALIGN | MLSS_SIGN_ARMOR)) {
        return fail(MLSS_E_USAGE, "only the flags for alignment and armor have a say in this size");
    }
    sizing s = {.n = n,
                .construction = cff,
                .aligned = !(flags & MLSS_SIGN_NO_ALIGN),
                .armor = (flags & MLSS_SIGN_ARMOR) != 0};
    split_spec spec = {.splitter = s.aligned ? &lines_splitter : &bytes_splitter};
    buf traits = {0};
    mlss_status status = MLSS_OK;
    if (s.aligned) {
        status = lines_splitter.start(&spec, &(document){.traits = &traits}, &(cutter){0});
    }
    payload p = {.hash = span_text("sha256"),
                 .algorithm = span_text("ed25519"),
                 .splitter = span_text(spec.splitter->name),
                 .traits = buf_view(&traits)};
    if (status == MLSS_OK) {
        status = traits.failed ? fail_memory() : sizing_measure(&s, &p, ED25519_SIZE, 0);
    }
    buf_free(&traits);
    return status != MLSS_OK ? status : signature_size(&s, d, size);
}
