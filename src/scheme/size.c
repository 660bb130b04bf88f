#include "scheme/size.h"

#include "format/armor.h"
#include "format/envelope.h"
#include "split/cutter.h"

#include <inttypes.h>

#define LEAST_DEFAULT_D 8
#define DEFAULT_TESTS_SIZE 32768
#define ED25519_SIZE 64
#define TYPICAL_BLOCK_SIZE 64 /* stands in for a length that is unknown or secret */

typedef struct sizing {
    uint64_t n;
    const char *construction;
    const message *message; /* for its own tests; or NULL */
    bool aligned;           /* there are hints, unless the matrix is the identity */
    bool salted;            /* then even so */
    bool armor;
    uint64_t fixed; /* the bytes that do not depend on d */
} sizing;

/* Sets `fixed` from a payload that has no matrices or hints yet. */
static mlss_status sizing_measure(sizing *s, const payload *p, uint64_t unsigned_size) {
    buf bytes = {0};
    payload_write(p, &bytes);
    s->fixed = ENVELOPE_OVERHEAD + bytes.size + unsigned_size;
    mlss_status status = buf_status(&bytes);
    buf_free(&bytes);
    return status;
}

static mlss_status plan_for(const sizing *s, uint64_t d, signature_plan *plan) {
    TRY(mlss_cff_plan(s->n, d, s->construction, &plan->matrix));
    bool hinted = s->aligned && (s->salted || !cff_shape_is_identity(&plan->matrix));
    plan->hints_d = !hinted ? 0 : s->salted ? MIN(d, LOOSE_HINTS_D) : d;
    plan->size = s->fixed + (hinted ? SECTION_OVERHEAD + hints_size(s->n, plan->hints_d) : 0);
    TRY(add_tests_size(s->n, d, s->construction, &plan->size));
    if (s->message != NULL && s->message->kind->add_own_size != NULL) {
        TRY(s->message->kind->add_own_size(s->message, &plan->matrix, &plan->size));
    }
    plan->size = s->armor ? armor_size(plan->size) : plan->size;
    return MLSS_OK;
}

static mlss_status signature_size(const sizing *s, uint64_t d, uint64_t *size) {
    signature_plan plan;
    TRY(plan_for(s, d, &plan));
    *size = plan.size;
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

/* The largest d whose tests fit in 1% of the input and in 32 KiB, and never below 8. */
static mlss_status default_d(const sizing *s, uint64_t input_size, uint64_t *d) {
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

static mlss_status largest_d_within(const sizing *s, uint64_t max_size, uint64_t *d) {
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

mlss_status check_size_options(const mlss_sign_options *o) {
    if (o->d != 0 && o->max_size != 0) {
        return fail(MLSS_E_USAGE, "give d or a largest size, not both");
    }
    mlss_cff_shape shape;
    return mlss_cff_plan(0, 1, o->cff, &shape);
}

mlss_status plan_signature(const message *m, uint64_t unsigned_size, signature_plan *plan) {
    const mlss_sign_options *o = m->options;
    const payload *p = m->payload;
    sizing s = {.n = p->blocks.n,
                .construction = o->cff,
                .message = m,
                .aligned =
                    (m->spec.splitter->flags & SPLIT_SHIFTS) && !(o->flags & MLSS_SIGN_NO_ALIGN),
                .salted = (o->flags & MLSS_SIGN_REDACTABLE) != 0,
                .armor = (o->flags & MLSS_SIGN_ARMOR) != 0};
    TRY(sizing_measure(&s, p, unsigned_size));
    uint64_t d = o->d == MLSS_D_ALL ? MAX(s.n, 1) : o->d;
    if (o->max_size != 0) {
        TRY(largest_d_within(&s, o->max_size, &d));
    } else if (d == 0) {
        TRY(default_d(&s, p->length != NO_LENGTH ? p->length : s.n * TYPICAL_BLOCK_SIZE, &d));
    }
    TRY(plan_for(&s, d, plan));
    if (plan->size > MAX_SIGNATURE_SIZE) {
        return fail(MLSS_E_LIMIT,
                    "the signature would take %" PRIu64 " bytes, and the limit is "
                    "1 GiB; choose a smaller d or larger blocks",
                    plan->size);
    }
    return MLSS_OK;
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
        status = traits.failed ? fail_memory() : sizing_measure(&s, &p, ED25519_SIZE);
    }
    buf_free(&traits);
    return status != MLSS_OK ? status : signature_size(&s, d, size);
}
