/* A linear code as a matrix: each position of the code is a layer, and a column has its one in the
 * row of its symbol there.
 *
 * Columns count through the messages in reflected (Gray) order, so neighbours differ in one digit.
 * In plain order a short run of damage across a carry would touch both ends of every lower digit,
 * and leave all their combinations suspect.
 */
#include "cff/construction.h"

void code_use_full_radices(cff_recipe *r) {
    for (uint32_t i = 0; i < r->k; i++) {
        r->radix[i] = r->q;
    }
}

bool code_holds_columns(const cff_recipe *r) {
    uint64_t messages = 1;
    for (uint32_t i = 0; i < r->k; i++) {
        messages = capped_product(messages, r->radix[i]);
    }
    return messages >= r->n;
}

void code_describe(const cff_recipe *r, char *text, size_t size) {
    (void)snprintf(text, size, "q=%" PRIu32 " k=%" PRIu32 " m=%" PRIu32, r->q, r->k, r->m);
}

cff_layer code_layer(const cff_recipe *r, uint32_t layer) {
    uint64_t rows = r->t / r->m;
    return (cff_layer){layer * rows, rows, r->weight / r->m, 0};
}

typedef struct odometer {
    uint32_t digit[MAX_DIGITS];
    uint32_t step[MAX_DIGITS]; /* 1, or -1 modulo 2^32 for a digit on its way down */
    uint32_t base;             /* the symbol, less the share of the lowest digit */
} odometer;

static void odometer_set(odometer *o, const mlss_cff *cff, const uint32_t *coefficient,
                         uint32_t column) {
    const cff_recipe *r = &cff->recipe;
    const field *f = &cff->field;
    for (uint32_t i = 0; i < r->k; i++) {
        uint32_t plain = column % r->radix[i];
        column /= r->radix[i];
        o->digit[i] = column % 2 == 0 ? plain : r->radix[i] - 1 - plain;
        o->step[i] = column % 2 == 0 ? 1 : UINT32_MAX;
        if (i > 0) {
            o->base = field_add(f, o->base, field_multiply(f, coefficient[i], o->digit[i]));
        }
    }
}

/* Moves on when the lowest digit is at its end, and a next column exists. */
static void odometer_carry(odometer *o, const mlss_cff *cff, const uint32_t *coefficient) {
    const field *f = &cff->field;
    uint32_t i = 0;
    do {
        o->step[i] = 0 - o->step[i];
        i++;
    } while (o->digit[i] + o->step[i] >= cff->recipe.radix[i]);
    uint32_t change = field_subtract(f, o->digit[i] + o->step[i], o->digit[i]);
    o->digit[i] += o->step[i];
    o->base = field_add(f, o->base, field_multiply(f, coefficient[i], change));
}

/* Fills ones[from] to ones[to - 1] with base + slope * x, as x runs on from the lowest digit. */
static void fill_run(const field *f, const odometer *o, uint32_t slope, uint32_t from, uint32_t to,
                     cff_one *ones) {
    const uint32_t *log = f->log;
    uint32_t base = o->base;
    uint32_t x = o->digit[0];
    uint32_t step = o->step[0];
    if (slope == 0) {
        for (uint32_t j = from; j < to; j++) {
            ones[j] = (cff_one){base, j};
        }
    } else if (base == 0 || f->minus_one == 1) {
        /* In characteristic 2 a sum is an exclusive or. */
        const uint16_t *times_slope = f->exp + log[slope];
        for (uint32_t j = from; j < to; j++, x += step) {
            ones[j] = (cff_one){base ^ times_slope[log[x]], j};
        }
    } else {
        /* base * (1 + (slope / base) * x): both factors become offsets into the tables. */
        const uint16_t *times_base = f->exp + log[base];
        const uint32_t *plus_one = f->zech + log[field_divide(f, slope, base)];
        for (uint32_t j = from; j < to; j++, x += step) {
            ones[j] = (cff_one){times_base[plus_one[log[x]]], j};
        }
    }
}

void code_symbols(const mlss_cff *cff, const uint32_t *coefficient, uint64_t first, uint32_t count,
                  cff_one *ones) {
    uint32_t radix = cff->recipe.radix[0];
    odometer o = {0};
    odometer_set(&o, cff, coefficient, (uint32_t)first);
    for (uint32_t done = 0; done < count;) {
        if (done > 0) {
            odometer_carry(&o, cff, coefficient);
        }
        bool rising = o.step[0] == 1;
        uint32_t run = MIN(count - done, rising ? radix - o.digit[0] : o.digit[0] + 1);
        fill_run(&cff->field, &o, coefficient[0], done, done + run, ones);
        o.digit[0] = rising ? radix - 1 : 0;
        done += run;
    }
}
