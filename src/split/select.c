/* Choosing blocks by label or by number, for forms and for redaction. */
#include "split/parse.h"

#include <stdlib.h>

typedef struct selection {
    const char *const *patterns;
    uint8_t *matched; /* for each pattern */
    uint8_t *selected;
    size_t count;
    char example[200]; /* a label, for the message */
    size_t example_size;
} selection;

bool is_number_list(const char *pattern) {
    return pattern[0] >= '0' && pattern[0] <= '9' && pattern[strspn(pattern, "0123456789,- ")] == 0;
}

static unsigned long long next_number(const char **text) {
    *text += strspn(*text, " ");
    char *end = NULL;
    unsigned long long number = **text >= '0' && **text <= '9' ? strtoull(*text, &end, 10) : 0;
    *text = end != NULL ? end + strspn(end, " ") : *text;
    return number;
}

static mlss_status select_numbers(const char *list, size_t count, uint8_t *selected) {
    for (const char *at = list;; at++) {
        unsigned long long first = next_number(&at);
        unsigned long long last = first;
        if (*at == '-') {
            at++;
            last = next_number(&at);
        }
        if (first == 0 || last < first || (*at != ',' && *at != 0)) {
            return fail(MLSS_E_USAGE, "\"%s\" is no list of blocks; they count from 1, as in 3,7-9",
                        list);
        }
        if (last > count) {
            return fail(MLSS_E_USAGE, "there is no block %llu: the last is %zu", last, count);
        }
        memset(selected + first - 1, 1, (size_t)(last - first + 1));
        if (*at == 0) {
            return MLSS_OK;
        }
    }
}

static mlss_status match_label(void *arg, size_t index, const split_block *block) {
    selection *s = arg;
    if (block->fixed || index >= s->count) {
        return MLSS_OK;
    }
    if (s->example_size == 0 && block->label.size > 0) {
        s->example_size = MIN(block->label.size, sizeof s->example);
        memcpy(s->example, block->label.data, s->example_size);
    }
    for (size_t i = 0; s->patterns[i] != NULL; i++) {
        if (!is_number_list(s->patterns[i]) && text_matches(s->patterns[i], block->label)) {
            s->matched[i] = s->selected[index] = 1;
        }
    }
    return MLSS_OK;
}

static mlss_status select_all(const reading *r, selection *s) {
    bool by_label = false;
    for (size_t i = 0; s->patterns[i] != NULL; i++) {
        if (is_number_list(s->patterns[i])) {
            TRY(select_numbers(s->patterns[i], s->count, s->selected));
            s->matched[i] = 1;
        } else {
            by_label = true;
        }
    }
    if (by_label) {
        TRY(parse_visit(r, NULL, 0, match_label, s));
    }
    for (size_t i = 0; s->patterns[i] != NULL; i++) {
        if (!s->matched[i]) {
            return fail(MLSS_E_USAGE,
                        "the pattern \"%s\" matches nothing; it must match a whole label, such as "
                        "\"%.*s\", with * for any text",
                        s->patterns[i], (int)s->example_size, s->example);
        }
    }
    return MLSS_OK;
}

mlss_status parse_select(const reading *r, const char *const *patterns, size_t count,
                         uint8_t *selected) {
    size_t pattern_count = 0;
    while (patterns[pattern_count] != NULL) {
        pattern_count++;
    }
    selection s = {.patterns = patterns, .count = count};
    s.selected = selected;
    s.matched = array_new(pattern_count, 1);
    mlss_status status = s.matched != NULL ? select_all(r, &s) : fail_memory();
    free(s.matched);
    return status;
}
