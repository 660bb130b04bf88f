/* Choosing blocks by label or by number, for forms and for redaction. */
#include "split/lines/fields.h"
#include "split/parse.h"

#include <stdlib.h>

enum { MATCHED = 1, BY_NUMBER = 2, BY_TEXT = 4 };

typedef struct selection {
    const char *const *patterns;
    uint8_t *flags; /* for each pattern */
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
        span subject = s->flags[i] & BY_TEXT ? block->text : block->label;
        if (!(s->flags[i] & BY_NUMBER) && text_matches(s->patterns[i], subject)) {
            s->flags[i] |= MATCHED;
            s->selected[index] = 1;
        }
    }
    return MLSS_OK;
}

static mlss_status select_all(const reading *r, selection *s) {
    bool of_lines = r->frame == FRAME_FORM && r->spec->splitter == &lines_splitter;
    bool by_pattern = false;
    for (size_t i = 0; s->patterns[i] != NULL; i++) {
        if (is_number_list(s->patterns[i])) {
            TRY(select_numbers(s->patterns[i], s->count, s->selected));
            s->flags[i] = BY_NUMBER | MATCHED;
        } else {
            s->flags[i] = of_lines && lines_pattern_is_text(s->patterns[i]) ? BY_TEXT : 0;
            by_pattern = true;
        }
    }
    if (by_pattern) {
        TRY(parse_visit(r, NULL, 0, match_label, s));
    }
    for (size_t i = 0; s->patterns[i] != NULL; i++) {
        if (!(s->flags[i] & MATCHED)) {
            return fail(MLSS_E_USAGE,
                        "the pattern \"%s\" matches nothing; it must match a whole label, such as "
                        "\"%.*s\", with * for any text%s",
                        s->patterns[i], (int)s->example_size, s->example,
                        of_lines ? ", or a whole line, with * for its field: \"Name:*\"" : "");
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
    s.flags = array_new(pattern_count, 1);
    mlss_status status = s.flags != NULL ? select_all(r, &s) : fail_memory();
    free(s.flags);
    return status;
}
