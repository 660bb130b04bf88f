/* Damage that changed the length of a file that no longer parses, such as a lost comma.
 *
 * The pieces before it are where they stood, and those after it have shifted by the change in
 * length. Each guess at the piece where one gives way to the other is one more run of the second
 * matrix, which is small. */
#include "message/kinds.h"

#include <stdlib.h>

#define MOST_PIECES 16384              /* a signer makes no more of a document */
#define GUESS_BUDGET ((size_t)1 << 21) /* in pieces tested */

typedef struct shift_search {
    const message *message;
    size_t n;
    int64_t shift;
    digest *shifted, *candidates;
    uint8_t *suspect;
    size_t low, high; /* the narrowest so far: the pieces outside [low, high) are proven */
} shift_search;

static int64_t shifted_start(const shift_search *s, size_t piece) {
    uint64_t start = (uint64_t)piece * s->message->division.piece_size;
    return (int64_t)MIN(start, s->message->claims->payload.length) + s->shift;
}

/* Tries the pieces before `turn` in place, and the others shifted. Gives the range of suspects. */
static mlss_status guess(shift_search *s, size_t turn, size_t *low, size_t *high) {
    const claims *c = s->message->claims;
    const division *input = &s->message->division;
    size_t in_place = MIN(turn, BUF_COUNT(digest, &input->raw.pieces));
    memcpy(s->candidates, s->shifted, s->n * sizeof(digest));
    memset(s->candidates, 0, turn * sizeof(digest));
    memcpy(s->candidates, input->raw.pieces.data, in_place * sizeof(digest));
    TRY(run_tests(c->hasher, c->piece_matrix, (const digest *)c->payload.pieces.digests.data,
                  s->candidates, input->work, s->suspect));
    *low = *high = turn;
    for (size_t j = 0; j < s->n; j++) {
        *low = s->suspect[j] ? MIN(*low, j) : *low;
        *high = s->suspect[j] ? MAX(*high, j + 1) : *high;
    }
    /* No byte may serve both sides. */
    while (*high < s->n && shifted_start(s, *high) < shifted_start(s, *low) - s->shift) {
        ++*high;
    }
    if (*high - *low < s->high - s->low) {
        s->low = *low;
        s->high = *high;
    }
    return MLSS_OK;
}

static mlss_status search(shift_search *s) {
    const division *input = &s->message->division;
    size_t first = 0;
    while (shifted_start(s, first) < 0) {
        first++;
    }
    size_t start = (size_t)shifted_start(s, first);
    TRY(hash_pieces(input->hasher,
                    span_of(input->source.memory.data + start, input->source.memory.size - start),
                    input->piece_size, s->shifted + first));
    size_t from = 0;
    size_t to = 0;
    size_t unused = 0;
    TRY(guess(s, s->n, &from, &unused));
    TRY(guess(s, 0, &unused, &to));
    size_t step = (size_t)divide_up(to - MIN(from, to) + 1, GUESS_BUDGET / (s->n + 1));
    for (size_t turn = from; turn <= to && s->high - s->low > 1; turn += step) {
        size_t low = 0;
        TRY(guess(s, turn, &low, &unused));
    }
    return MLSS_OK;
}

mlss_status find_shifted_damage(const message *m, byte_range *damage, bool *certain) {
    const payload *p = &m->claims->payload;
    const division *input = &m->division;
    *damage = (byte_range){0, input->raw.length};
    *certain = false;
    if (m->claims->piece_matrix == NULL || input->source.kind != SOURCE_MEMORY ||
        input->raw.length == p->length || input->raw.length == 0 || p->length > MAX_DOCUMENT_SIZE ||
        p->pieces.n > MOST_PIECES) {
        return MLSS_OK;
    }
    shift_search s = {.message = m, .n = (size_t)p->pieces.n, .high = (size_t)p->pieces.n};
    s.shift = (int64_t)input->raw.length - (int64_t)p->length;
    s.shifted = array_new(s.n, sizeof(digest));
    s.candidates = array_new(s.n, sizeof(digest));
    s.suspect = array_new(s.n, 1);
    mlss_status status = s.shifted && s.candidates && s.suspect ? search(&s) : fail_memory();
    *damage = (byte_range){(uint64_t)(shifted_start(&s, s.low) - s.shift),
                           (uint64_t)shifted_start(&s, s.high)};
    *certain = s.high - s.low <= 1;
    free(s.shifted);
    free(s.candidates);
    free(s.suspect);
    return status;
}
