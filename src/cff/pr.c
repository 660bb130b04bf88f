/* Porat and Rothschild: a linear code that meets the Gilbert-Varshamov bound, found by the method
 * of conditional expectations. With r = d + 1, no nonzero word has more than m / r zeros.
 *
 * The recipe holds the generator, so a verifier checks the code and does not repeat the search.
 */
#include "cff/construction.h"

#include <stdlib.h>

#define MAX_LENGTH 65535
#define MAX_WORK ((uint64_t)1 << 28)
#define TILE 1024

/* Probability 1. The sums below stay under 2, as fewer than 1 / (q - 1) bad words are expected. */
#define CERTAIN ((uint64_t)1 << 60)

static size_t letter_size(const cff_recipe *r) {
    return r->q > 256 ? 2 : 1;
}

static void set_size(cff_recipe *r) {
    code_use_full_radices(r);
    recipe_set_size(r, (uint64_t)r->m * r->q, r->m);
    r->generator.size = (size_t)r->m * r->k * letter_size(r);
}

/* m = ceil(k / (1 - H_q(d / r))), where r log q (1 - H_q(d / r)) is `rate` below. */
static uint32_t code_length(uint64_t d, uint32_t q, uint32_t k) {
    uint64_t r = d + 1;
    uint64_t whole = r * fixed_log2(q);
    uint64_t rate = whole + d * fixed_log2(d) - d * fixed_log2(q - 1) - r * fixed_log2(r);
    return (uint32_t)divide_up(k * whole, rate);
}

static bool pr_plan(cff_recipe *r) {
    if (r->d + 1 > MAX_FIELD / 4) {
        return false;
    }
    cff_recipe candidate = *r;
    candidate.k = 1;
    for (uint32_t q = 4 * (uint32_t)r->d + 3; q >= 2 * r->d + 2; q--) {
        if (!field_exists(q)) {
            continue;
        }
        while (capped_power(q, candidate.k) < r->n) {
            candidate.k++;
        }
        candidate.q = q;
        candidate.m = code_length(r->d, q, candidate.k);
        set_size(&candidate);
        recipe_keep_better(r, &candidate);
        /* Before m is rounded up, t has one minimum in q, and this is past it. */
        if (candidate.t - q > r->t) {
            break;
        }
    }
    return r->t > 0;
}

/* A word's multiples have the same zeros, so only those whose top nonzero digit is 1 count. Those
 * with that digit at place i are columns q^i to 2q^i - 1. */
static uint64_t word_count(const cff_recipe *r) {
    return (capped_power(r->q, r->k) - 1) / (r->q - 1);
}

static bool within_limit(const cff_recipe *r) {
    return r->m <= MAX_LENGTH && word_count(r) <= MAX_WORK / r->m;
}

static uint32_t letter_at(const cff_recipe *r, const uint8_t *generator, size_t index) {
    const uint8_t *p = generator + index * letter_size(r);
    return letter_size(r) == 1 ? p[0] : (uint32_t)p[0] << 8 | p[1];
}

static void set_letter(mlss_cff *cff, size_t index, uint32_t letter) {
    uint8_t *p = cff->generator.data + index * letter_size(&cff->recipe);
    if (letter_size(&cff->recipe) == 2) {
        *p++ = (uint8_t)(letter >> 8);
    }
    *p = (uint8_t)letter;
}

static mlss_status pr_read(cff_recipe *r, cursor *in) {
    r->q = recipe_get_field(in);
    r->k = recipe_get(in, 1, MAX_DIGITS);
    r->m = recipe_get(in, 1, MAX_LENGTH);
    set_size(r);
    r->generator = cursor_take(in, r->generator.size);
    /* With no spare digit, checking the code costs no more than using it. */
    if (capped_power(r->q, r->k - 1) >= r->n) {
        return recipe_malformed();
    }
    if (!within_limit(r)) {
        return fail(MLSS_E_FORMAT, "the matrix's recipe (pr) has a code too large to check");
    }
    for (size_t i = 0; i < r->generator.size / letter_size(r); i++) {
        if (letter_at(r, r->generator.data, i) >= r->q) {
            return recipe_malformed();
        }
    }
    return code_holds_columns(r) ? MLSS_OK : recipe_not_cover_free(r);
}

static size_t pr_ones(const mlss_cff *cff, uint32_t layer, uint64_t first, uint32_t count,
                      cff_one *ones) {
    const cff_recipe *r = &cff->recipe;
    uint32_t coefficient[MAX_DIGITS];
    for (uint32_t i = 0; i < r->k; i++) {
        coefficient[i] = letter_at(r, cff->generator.data, (size_t)layer * r->k + i);
    }
    code_symbols(cff, coefficient, first, count, ones);
    return count;
}

/* Adds 1 to zeros[j] if column first + j has the symbol 0 in a layer. */
static void count_zeros(const mlss_cff *cff, uint32_t layer, uint32_t first, uint32_t count,
                        uint16_t *zeros) {
    cff_one ones[TILE];
    for (uint32_t at = 0; at < count; at += TILE) {
        size_t stored = pr_ones(cff, layer, first + at, MIN(TILE, count - at), ones);
        for (size_t j = 0; j < stored; j++) {
            zeros[at + j] = (uint16_t)(zeros[at + j] + (ones[j].row == 0));
        }
    }
}

/* Two columns agree where their difference is 0, and d such agreements must not span all m. */
static bool words_are_far(const mlss_cff *cff, uint32_t first, uint32_t count) {
    const cff_recipe *r = &cff->recipe;
    uint16_t zeros[TILE] = {0};
    for (uint32_t layer = 0; layer < r->m; layer++) {
        count_zeros(cff, layer, first, count, zeros);
    }
    for (uint32_t j = 0; j < count; j++) {
        if (capped_product(r->d, zeros[j]) >= r->m) {
            return false;
        }
    }
    return true;
}

static mlss_status check_distance(const mlss_cff *cff) {
    const cff_recipe *r = &cff->recipe;
    for (uint32_t place = 0; place < r->k; place++) {
        uint32_t words = (uint32_t)capped_power(r->q, place);
        for (uint32_t at = 0; at < words; at += TILE) {
            if (!words_are_far(cff, words + at, MIN(TILE, words - at))) {
                return recipe_not_cover_free(r);
            }
        }
    }
    return MLSS_OK;
}

typedef struct search {
    mlss_cff *cff;
    uint32_t allowed; /* a word with more zeros is bad */
    uint64_t *chance; /* [i * (allowed + 1) + z]: that i random symbols hold exactly z zeros */
    uint64_t *harm;   /* for each symbol, the bad words to expect from making it 0 */
    uint16_t *zeros;  /* of each word, in the layers that are fixed */
} search;

static void list_chances(const search *s) {
    const cff_recipe *r = &s->cff->recipe;
    size_t width = s->allowed + 1;
    s->chance[0] = CERTAIN;
    for (size_t i = 1; i < r->m; i++) {
        const uint64_t *before = s->chance + (i - 1) * width;
        for (size_t z = 0; z < width; z++) {
            uint64_t gained = z > 0 ? before[z - 1] / r->q : 0;
            s->chance[i * width + z] = before[z] - before[z] / r->q + gained;
        }
    }
}

/* The letter for the top digit of `words` words, while it is still 0 in the generator. Each word
 * vanishes for one letter, which makes it bad if the later layers then bring it exactly to the
 * limit. Of equal letters a nonzero one is taken, so that no layer is wasted. */
static uint32_t best_letter(const search *s, uint32_t layer, uint32_t words,
                            const uint16_t *zeros) {
    const cff_recipe *r = &s->cff->recipe;
    const uint64_t *chance = s->chance + (size_t)(r->m - 1 - layer) * (s->allowed + 1);
    memset(s->harm, 0, r->q * sizeof *s->harm);
    for (uint32_t at = 0; at < words; at += TILE) {
        cff_one ones[TILE];
        size_t stored = pr_ones(s->cff, layer, words + at, MIN(TILE, words - at), ones);
        for (size_t j = 0; j < stored; j++) {
            if (zeros[at + j] <= s->allowed) {
                s->harm[ones[j].row] += chance[s->allowed - zeros[at + j]];
            }
        }
    }
    uint32_t best = 0;
    for (uint32_t symbol = 1; symbol < r->q; symbol++) {
        best = s->harm[symbol] <= s->harm[best] ? symbol : best;
    }
    return field_subtract(&s->cff->field, 0, best);
}

static void fix_letters(const search *s) {
    const cff_recipe *r = &s->cff->recipe;
    for (uint32_t layer = 0; layer < r->m; layer++) {
        uint16_t *zeros = s->zeros;
        for (uint32_t place = 0; place < r->k; place++) {
            uint32_t words = (uint32_t)capped_power(r->q, place);
            set_letter(s->cff, (size_t)layer * r->k + place, best_letter(s, layer, words, zeros));
            count_zeros(s->cff, layer, words, words, zeros);
            zeros += words;
        }
    }
}

static mlss_status find_generator(mlss_cff *cff) {
    const cff_recipe *r = &cff->recipe;
    search s = {.cff = cff, .allowed = (uint32_t)(r->m / (r->d + 1))};
    s.chance = array_new((uint64_t)r->m * (s.allowed + 1), sizeof *s.chance);
    s.harm = array_new(r->q, sizeof *s.harm);
    s.zeros = array_new(word_count(r), sizeof *s.zeros);
    uint8_t *letters = buf_extend(&cff->generator, r->generator.size);
    bool ready = s.chance != NULL && s.harm != NULL && s.zeros != NULL && letters != NULL;
    if (ready) {
        memset(letters, 0, r->generator.size);
        list_chances(&s);
        fix_letters(&s);
    }
    free(s.chance);
    free(s.harm);
    free(s.zeros);
    return ready ? MLSS_OK : fail_memory();
}

static mlss_status pr_build(mlss_cff *cff) {
    cff_recipe *r = &cff->recipe;
    if (!within_limit(r)) {
        return fail(MLSS_E_LIMIT,
                    "the pr matrix for d = %" PRIu64 " and n = %" PRIu64 " is past the limit of "
                    "2^28 steps and 65535 layers; use the construction best, or fewer blocks",
                    r->d, r->n);
    }
    TRY(field_init(&cff->field, r->q));
    if (r->generator.data == NULL) {
        TRY(find_generator(cff));
    } else {
        buf_span(&cff->generator, r->generator);
        r->generator.data = NULL;
        TRY(buf_status(&cff->generator));
    }
    return check_distance(cff);
}

const cff_kind cff_pr = {
    .name = "pr",
    .id = 4,
    .plan = pr_plan,
    .refusal = MLSS_E_LIMIT,
    .needs = "fields of up to 4(d + 1) elements, and the largest has 65536",
    .read = pr_read,
    .write = rs_write_code,
    .describe = code_describe,
    .build = pr_build,
    .layer = code_layer,
    .ones = pr_ones,
};
