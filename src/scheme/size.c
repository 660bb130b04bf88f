#include "scheme/size.h"

#include "format/armor.h"
#include "locate/marks.h"
#include "locate/parity.h"
#include "split/cutter.h"

#include <inttypes.h>

#define DEFAULT_D 8
#define LEAST_DEFAULT_CHANGES 64
#define MOST_DEFAULT_CHANGES 1000
#define BLOCKS_FOR_A_CHANGE 32
#define MOST_CHANGES 10000000
#define PAPER_TESTS_SIZE 32768
#define ED25519_SIZE 64
#define TYPICAL_BLOCK_SIZE 64 /* stands in for a length that is unknown or secret */
#define WASTE_WORTH_A_WARNING 3

typedef struct sizing {
    const mlss_sign_options *options;
    const message *message; /* for its own tests; or NULL */
    uint64_t n, length;
    size_t mark_size; /* or 0 if there are no marks */
    bool shifts;      /* the splitter's blocks do */
    uint64_t fixed;   /* the bytes that depend on neither d nor the parity */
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

/* The identity needs no parity, and no hints unless its tests are salted. With parity, wide hints
 * do all that the narrow ones did, and those remain for changes that were chosen to jam them. */
static void plan_hints(const sizing *s, uint64_t d, uint64_t changes, signature_plan *plan) {
    bool aligned = s->shifts && !(s->options->flags & MLSS_SIGN_NO_ALIGN);
    bool salted = (s->options->flags & MLSS_SIGN_REDACTABLE) != 0;
    bool identity = cff_shape_is_identity(&plan->matrix);
    d = salted ? MIN(d, LOOSE_HINTS_D) : d;
    /* Among rows that are sorted by digest, an edited one leaves a gap and makes another. */
    uint64_t breaks = s->options->flags & MLSS_SIGN_UNORDERED ? 2 : 1;
    plan->changes = identity ? 0 : changes;
    if (aligned && (salted || !identity)) {
        plan->hints = narrow_hints(d, plan->changes > 0);
    }
    if (aligned && (plan->changes > 0 || (salted && changes > 0 && s->n > plan->hints.capacity))) {
        plan->wide_hints = wide_hints(MAX(breaks * changes, narrow_hints(d, false).capacity));
    }
    if (plan->changes > 0 && (salted || !aligned)) {
        *(salted ? &plan->salted_hints : &plan->wide_hints) = wide_hints(changes);
    }
}

static mlss_status plan_for(const sizing *s, uint64_t d, uint64_t changes, signature_plan *plan) {
    const char *cff = s->options->cff;
    bool is_free =
        changes > 0 && s->options->max_size == 0 && (cff == NULL || strcmp(cff, "best") == 0);
    *plan = (signature_plan){.construction = is_free ? cff_quickest : cff, .size = s->fixed};
    TRY(mlss_cff_plan(s->n, d, plan->construction, &plan->matrix));
    plan_hints(s, d, changes, plan);
    hint_shape shapes[] = {plan->hints, plan->wide_hints, plan->salted_hints};
    for (size_t k = 0; k < COUNT_OF(shapes); k++) {
        plan->size += shapes[k].capacity > 0 ? SECTION_OVERHEAD + hints_size(s->n, shapes[k]) : 0;
    }
    plan->size += plan->changes > 0 ? SECTION_OVERHEAD + parity_size(s->n, changes) : 0;
    plan->size +=
        s->mark_size > 0 ? SECTION_OVERHEAD + marks_size(s->n, s->mark_size, plan->changes) : 0;
    TRY(add_tests_size(s->n, d, plan->construction, &plan->size));
    if (s->message != NULL && s->message->kind->add_own_size != NULL) {
        TRY(s->message->kind->add_own_size(s->message, &plan->matrix, &plan->size));
    }
    plan->size = s->options->flags & MLSS_SIGN_ARMOR ? armor_size(plan->size) : plan->size;
    return MLSS_OK;
}

static bool names_a_construction(const char *cff) {
    return cff != NULL && strcmp(cff, "best") != 0 && strcmp(cff, "paper") != 0 &&
           strcmp(cff, "identity") != 0;
}

/* At d = n every construction gives way to the identity, which one that was named should not. */
static uint64_t highest_d(const sizing *s) {
    return names_a_construction(s->options->cff) && s->n > 1 ? s->n - 1 : MAX(s->n, DEFAULT_D);
}

/* 8, or as near to that as the construction comes: sperner and steiner stop short. */
static uint64_t usual_d(const sizing *s) {
    uint64_t d = MIN(DEFAULT_D, highest_d(s));
    mlss_cff_shape shape;
    while (d > 1 && mlss_cff_plan(s->n, d, s->options->cff, &shape) != MLSS_OK) {
        d--;
    }
    return d;
}

/* A search for the largest d, or if that is given for the most changes, within a size. */
typedef struct search {
    const sizing *sizing;
    uint64_t d, changes, limit;
    bool tests_alone;
} search;

static bool fits(const search *s, uint64_t value) {
    signature_plan plan;
    return plan_for(s->sizing, s->d != 0 ? s->d : value, s->d != 0 ? value : s->changes, &plan) ==
               MLSS_OK &&
           (s->tests_alone ? plan.matrix.t * sizeof(digest) : plan.size) <= s->limit;
}

/* The largest value above `low` that fits, or `low`. The highest is tried first: the identity needs
 * no hints, and so may fit where a smaller d does not. */
static uint64_t largest(const search *s, uint64_t low, uint64_t high) {
    if (fits(s, high)) {
        return high;
    }
    high = MIN(high, s->limit / sizeof(digest) + 1); /* each change takes a digest at least */
    while (low + 1 < high) {
        uint64_t middle = low + (high - low) / 2;
        *(fits(s, middle) ? &low : &high) = middle;
    }
    return low;
}

static mlss_status nothing_fits(const sizing *s, uint64_t d, uint64_t changes) {
    signature_plan least;
    TRY(plan_for(s, d, changes, &least));
    set_error("no signature fits in %" PRIu64 " bytes: even d = %" PRIu64, s->options->max_size, d);
    if (changes > 0) {
        set_error("%s with parity for %" PRIu64 " %s", mlss_last_error(), changes,
                  changes == 1 ? "change" : "changes");
    }
    return fail(MLSS_E_LIMIT, "%s takes %" PRIu64 " bytes", mlss_last_error(), least.size);
}

/* With no d and no size, it is the largest whose tests fit in 1% of the input and in 32 KiB. */
static mlss_status plan_without_parity(const sizing *s, uint64_t d, signature_plan *plan) {
    if (s->options->max_size != 0) {
        d = largest(&(search){s, .limit = s->options->max_size}, 0, highest_d(s));
        TRY(d > 0 ? MLSS_OK : nothing_fits(s, 1, 0));
    } else if (d == 0) {
        search tests = {s, .limit = MIN(s->length / 100, PAPER_TESTS_SIZE), .tests_alone = true};
        d = usual_d(s);
        d = fits(&tests, d) ? largest(&tests, d, highest_d(s)) : d;
    }
    return plan_for(s, d, 0, plan);
}

/* The matrix gives way only where it would leave room for fewer changes than any default has. */
static mlss_status fill_size(const sizing *s, uint64_t *d, uint64_t *changes) {
    const mlss_sign_options *o = s->options;
    bool fills = *changes == MLSS_CHANGES_MAX;
    search by_d = {s, .changes = fills ? LEAST_DEFAULT_CHANGES : *changes, .limit = o->max_size};
    if (o->d == 0) {
        *d = MAX(largest(&by_d, 0, *d), 1);
    }
    search by_changes = {s, *d, .limit = o->max_size};
    TRY(fits(&by_changes, fills ? 1 : *changes) ? MLSS_OK
                                                : nothing_fits(s, *d, fills ? 1 : *changes));
    *changes = fills ? largest(&by_changes, 1, MIN(MAX(s->n, 1), MOST_CHANGES)) : *changes;
    return MLSS_OK;
}

static mlss_status plan_with_parity(const sizing *s, uint64_t d, uint64_t changes,
                                    signature_plan *plan) {
    const mlss_sign_options *o = s->options;
    d = d != 0 ? d : usual_d(s);
    signature_plan each = {.size = UINT64_MAX};
    bool fills = changes == MLSS_CHANGES_MAX;
    if (!names_a_construction(o->cff)) {
        uint64_t any = MAX(MAX(s->n, d), fills ? 0 : o->changes);
        TRY(plan_for(s, any, MIN(MIN(changes, s->n), MOST_CHANGES), &each));
    }
    if (o->max_size == 0 || each.size > o->max_size) {
        TRY(o->max_size != 0 ? fill_size(s, &d, &changes) : MLSS_OK);
        TRY(plan_for(s, d, changes, plan));
        if (plan->size < each.size) {
            return MLSS_OK;
        }
    }
    *plan = each;
    return MLSS_OK;
}

static uint64_t usual_changes(uint64_t n) {
    return MIN(MAX(n / BLOCKS_FOR_A_CHANGE, LEAST_DEFAULT_CHANGES), MOST_DEFAULT_CHANGES);
}

static mlss_status choose(const sizing *s, signature_plan *plan) {
    const mlss_sign_options *o = s->options;
    uint64_t d = o->d == MLSS_D_ALL ? MAX(s->n, 1) : o->d;
    if (o->changes != 0) {
        return plan_with_parity(s, d, o->changes, plan);
    }
    if (!wants_parity(o)) {
        return plan_without_parity(s, d, plan);
    }
    return plan_with_parity(s, 0, usual_changes(s->n), plan);
}

mlss_status check_size_options(const mlss_sign_options *o) {
    if (o->d != 0 && o->max_size != 0 && o->changes != MLSS_CHANGES_MAX) {
        return fail(MLSS_E_USAGE, "give d or a largest size, not both");
    }
    if (o->changes == MLSS_CHANGES_MAX && o->max_size == 0) {
        return fail(MLSS_E_USAGE, "the most changes that fit need a largest size");
    }
    if (o->changes > MOST_CHANGES && o->changes != MLSS_CHANGES_MAX) {
        return fail(MLSS_E_LIMIT, "the limit is 10,000,000 changes; -d all locates any number");
    }
    mlss_cff_shape shape;
    return mlss_cff_plan(0, 1, o->cff, &shape);
}

/* Appends what parity for d changes would cost, if the matrix for them costs several times that. */
static mlss_status compare_with_parity(const sizing *s, const signature_plan *plan, buf *text) {
    const mlss_sign_options *o = s->options;
    signature_plan other;
    if (o->d <= DEFAULT_D || o->d > MOST_CHANGES || o->changes != 0 ||
        plan_for(s, usual_d(s), o->d, &other) != MLSS_OK ||
        plan->size / WASTE_WORTH_A_WARNING < other.size) {
        return MLSS_OK;
    }
    buf_printf(text, "-d %" PRIu64 " takes ", o->d);
    buf_grouped(text, plan->size);
    buf_printf(text, " bytes; --changes %" PRIu64 " would take ", o->d);
    buf_grouped(text, other.size);
    buf_text(text, ", and names as many unless they were chosen to defeat it");
    (void)buf_cstring(text);
    return buf_status(text);
}

mlss_status plan_signature(const message *m, uint64_t unsigned_size, signature_plan *plan) {
    const mlss_sign_options *o = m->options;
    const payload *p = m->payload;
    sizing s = {.options = o,
                .message = m,
                .n = p->blocks.n,
                .length = p->length != NO_LENGTH ? p->length : p->blocks.n * TYPICAL_BLOCK_SIZE,
                .mark_size =
                    m->division.blocks.marks.size > 0 ? mark_size(m->spec.splitter->flags) : 0,
                .shifts = (m->spec.splitter->flags & SPLIT_SHIFTS) != 0};
    TRY(sizing_measure(&s, p, unsigned_size));
    TRY(choose(&s, plan));
    buf waste = {0};
    mlss_status status = compare_with_parity(&s, plan, &waste);
    if (status == MLSS_OK && plan->size > MAX_SIGNATURE_SIZE) {
        status = fail(MLSS_E_LIMIT,
                      "the signature would take %" PRIu64 " bytes, and the limit is 1 GiB; %s",
                      plan->size,
                      waste.size > 0 ? buf_cstring(&waste) : "choose a smaller d or larger blocks");
    } else if (status == MLSS_OK && waste.size > 0 && o->warn != NULL) {
        o->warn(o->progress_arg, buf_cstring(&waste));
    }
    buf_free(&waste);
    return status;
}

/* For n lines, or with no alignment for n blocks of bytes, under an Ed25519 key. */
static mlss_status plan_typical(uint64_t n, const mlss_sign_options *o, signature_plan *plan) {
    if (o->flags & ~(MLSS_SIGN_NO_ALIGN | MLSS_SIGN_ARMOR)) {
        return fail(MLSS_E_USAGE, "only the flags for alignment and armor have a say in this size");
    }
    sizing s = {o, .n = n, .length = n * TYPICAL_BLOCK_SIZE,
                .shifts = !(o->flags & MLSS_SIGN_NO_ALIGN)};
    split_spec spec = {.splitter = s.shifts ? &lines_splitter : &bytes_splitter};
    buf traits = {0};
    mlss_status status = MLSS_OK;
    if (s.shifts) {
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
    return status != MLSS_OK ? status : choose(&s, plan);
}

mlss_status mlss_signature_size(uint64_t n, uint64_t d, const char *cff, uint32_t flags,
                                uint64_t *size) {
    signature_plan plan;
    TRY(mlss_cff_plan(n, d, cff, &plan.matrix));
    TRY(plan_typical(n, &(mlss_sign_options){.flags = flags, .d = d, .cff = cff}, &plan));
    *size = plan.size;
    return MLSS_OK;
}

mlss_status mlss_plan(uint64_t n, const mlss_sign_options *options, mlss_cff_shape *matrix,
                      uint64_t *changes, uint64_t *size) {
    mlss_sign_options o;
    signature_plan plan;
    TRY(options_copy(options, &o, sizeof o));
    TRY(check_size_options(&o));
    TRY(plan_typical(n, &o, &plan));
    *matrix = plan.matrix;
    *changes = cff_shape_is_identity(&plan.matrix) ? MAX(n, matrix->d) : plan.changes;
    *size = plan.size;
    return MLSS_OK;
}

static bool is_chosen_by(const mlss_info *old, const char *cff) {
    mlss_cff_shape shape;
    return mlss_cff_plan(old->n, old->d, cff, &shape) == MLSS_OK &&
           strcmp(shape.construction, old->construction) == 0;
}

mlss_status size_options_of(const mlss_info *old, mlss_sign_options *o) {
    if (old->changes >= old->n && strcmp(old->construction, "identity") == 0) {
        signature_plan usual; /* marks and groups would make it larger, but not twice as large */
        TRY(plan_typical(old->n, &(mlss_sign_options){0}, &usual));
        o->d = old->n * sizeof(digest) > 2 * usual.size ? MLSS_D_ALL : 0;
        return MLSS_OK;
    }
    o->cff = is_chosen_by(old, NULL) || is_chosen_by(old, cff_quickest) ? NULL : old->construction;
    if (old->d != DEFAULT_D || old->changes != usual_changes(old->n) || o->cff != NULL) {
        o->d = old->d;
        o->changes = old->changes;
    }
    return MLSS_OK;
}
