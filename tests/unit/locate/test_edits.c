/* Insertions, deletions, moves and runs. Every case also checks soundness, in verify_text. */
#include "fixture.h"

#define FRESH 0x10000000U /* symbols from here on are in no signed text */

typedef enum style { DISTINCT, SOURCE_CODE, ALL_EQUAL, PERIODIC, TWO_SYMBOLS, STYLES } style;

static buf make_text(style kind, size_t n, uint64_t *seed) {
    buf text = {0};
    for (uint32_t i = 0; i < n; i++) {
        bool repeat = kind == SOURCE_CODE && random_below(seed, 3) == 0;
        text_add(&text, kind == ALL_EQUAL     ? 7
                        : kind == PERIODIC    ? i % 3
                        : kind == TWO_SYMBOLS ? (uint32_t)random_below(seed, 2)
                        : repeat ? (uint32_t)random_below(seed, 1 + random_below(seed, 8))
                                 : 100 + i);
    }
    return text;
}

static buf copy_of(const buf *text) {
    buf copy = {0};
    buf_span(&copy, buf_view(text));
    return copy;
}

static size_t lines_in(const buf *text) {
    return BUF_COUNT(uint32_t, text);
}

static void replace_run(buf *text, size_t at, size_t removed, size_t added) {
    buf run = {0};
    for (uint32_t k = 0; k < added; k++) {
        text_add(&run, FRESH + (uint32_t)at + k);
    }
    text_splice(text, at, removed, BUF_ITEMS(uint32_t, &run), added);
    buf_free(&run);
}

static void move_run(buf *text, size_t from, size_t count, size_t to) {
    buf old = copy_of(text);
    text_splice(text, from, count, NULL, 0);
    text_splice(text, to, 0, BUF_ITEMS(uint32_t, &old) + from, count);
    buf_free(&old);
}

/* New lines are fresh, or copies of others if `copies`. The ends get more than their share. */
static void edit_randomly(buf *text, size_t edits, bool copies, uint64_t *seed) {
    for (; edits > 0; edits--) {
        size_t n = lines_in(text);
        uint64_t kind = n > 0 ? random_below(seed, 3) : 0;
        size_t places = n + (kind == 0);
        size_t at = random_below(seed, 8) == 0 ? random_below(seed, 2) * (places - 1)
                                               : random_below(seed, places);
        uint32_t line = copies && n > 0 ? BUF_ITEMS(uint32_t, text)[random_below(seed, n)]
                                        : FRESH + (uint32_t)edits;
        text_splice(text, at, kind != 0, &line, kind != 1);
    }
}

static size_t common_length(const buf *a, const buf *b) {
    size_t m = lines_in(b);
    uint32_t *row = array_new(m + 1, sizeof *row);
    for (size_t j = 0; j < lines_in(a); j++) {
        uint32_t diagonal = 0;
        for (size_t i = 1; i <= m; i++) {
            bool equal = BUF_ITEMS(uint32_t, a)[j] == BUF_ITEMS(uint32_t, b)[i - 1];
            uint32_t best = equal ? diagonal + 1 : MAX(row[i], row[i - 1]);
            diagonal = row[i];
            row[i] = best;
        }
    }
    size_t length = row[m];
    free(row);
    return length;
}

static void up_to_d_edits_are_as_diff_finds_them(void **state) {
    (void)state;
    uint64_t seed = 1;
    for (unsigned round = 0; round < 100; round++) {
        uint64_t d = 1 + random_below(&seed, 8);
        buf before = make_text(round % STYLES, random_below(&seed, 400), &seed);
        mlss_signature *signature = sign_text(&before, (mlss_sign_options){.d = d});
        for (unsigned trial = 0; trial < 8; trial++) {
            buf after = copy_of(&before);
            edit_randomly(&after, 1 + random_below(&seed, d), trial % 2, &seed);
            mlss_report *report = verify_text(signature, &before, &after);
            assert_int_not_equal(report->located, MLSS_LOCATED_PARTIAL);
            assert_false(report->threshold_passed);
            assert_int_equal(report->proven, common_length(&before, &after));
            assert_true(trial % 2 == 1 || blocks_reported(report, ANY_KIND) <= d);
            mlss_report_free(report);
            buf_free(&after);
        }
        mlss_signature_free(signature);
        buf_free(&before);
    }
}

static void any_script_is_sound(void **state) {
    (void)state;
    static const uint32_t flags[] = {0, MLSS_SIGN_NO_ALIGN, MLSS_SIGN_REDACTABLE};
    uint64_t seed = 2;
    for (unsigned round = 0; round < 84; round++) {
        buf before = make_text(round % STYLES, random_below(&seed, 1200), &seed);
        uint64_t d = round % 7 == 0 ? MLSS_D_ALL : 1 + random_below(&seed, 4);
        mlss_signature *signature =
            sign_text(&before, (mlss_sign_options){.d = d, .flags = flags[round % 3]});
        buf after = copy_of(&before);
        for (unsigned trial = 0; trial < 6; trial++) {
            size_t count = random_below(&seed, lines_in(&after) / 3 + 1);
            size_t room = lines_in(&after) - count + 1;
            if (random_below(&seed, 3) == 0) {
                edit_randomly(&after, random_below(&seed, 40), trial % 2, &seed);
            } else if (random_below(&seed, 2) == 0) {
                move_run(&after, random_below(&seed, room), count, random_below(&seed, room));
            } else {
                replace_run(&after, random_below(&seed, room), count, random_below(&seed, 200));
            }
            mlss_report_free(verify_text(signature, &before, &after));
        }
        mlss_signature_free(signature);
        buf_free(&before);
        buf_free(&after);
    }
}

static void expect(const mlss_signature *signature, const buf *before, buf *after,
                   const char *changes) {
    mlss_report *report = verify_text(signature, before, after);
    assert_changes(report, changes);
    mlss_report_free(report);
    after->size = 0;
    buf_span(after, buf_view(before));
}

static void kinds_and_numbers(void **state) {
    (void)state;
    uint64_t seed = 3;
    static const uint64_t thresholds[] = {4, MLSS_D_ALL};
    for (size_t k = 0; k < COUNT_OF(thresholds); k++) {
        buf before = make_text(DISTINCT, 3000, &seed);
        buf after = copy_of(&before);
        mlss_signature *signature = sign_text(&before, (mlss_sign_options){.d = thresholds[k]});
        replace_run(&after, 2999, 1, 0);
        replace_run(&after, 1500, 1, 1);
        replace_run(&after, 0, 0, 1);
        expect(signature, &before, &after, "inserted - 1; modified 1501 1502; deleted 3000 -");
        replace_run(&after, 2000, 1, 1);
        replace_run(&after, 10, 0, 9000);
        expect(signature, &before, &after, "inserted - 11-9010; modified 2001 11001");
        move_run(&after, 100, 700, 2000);
        expect(signature, &before, &after, "moved 101-800 2001-2700");
        move_run(&after, 2500, 1, 20);
        move_run(&after, 21, 1, 2500);
        expect(signature, &before, &after, "moved 2501 21; moved 21 2501");
        text_splice(&after, 41, 0, BUF_ITEMS(uint32_t, &before) + 40, 1);
        expect(signature, &before, &after, "inserted - 42");
        replace_run(&after, 0, 3000, 0);
        expect(signature, &before, &after, "deleted 1-3000 -");
        mlss_signature_free(signature);
        buf_free(&before);
        buf_free(&after);
    }
}

static void replacements_among_equal_lines_stay_replacements(void **state) {
    (void)state;
    uint64_t seed = 4;
    buf before = make_text(ALL_EQUAL, 20000, &seed);
    buf after = copy_of(&before);
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){.d = 3});
    replace_run(&after, 0, 1, 1);
    replace_run(&after, 777, 1, 1);
    replace_run(&after, 15000, 1, 1);
    expect(signature, &before, &after, "modified 1 1; modified 778 778; modified 15001 15001");
    replace_run(&after, 5, 1, 0);
    expect(signature, &before, &after, "deleted 20000 -");
    mlss_signature_free(signature);
    buf_free(&before);
    buf_free(&after);
}

static void a_moved_or_inserted_run_is_one_change(void **state) {
    (void)state;
    uint64_t seed = 5;
    buf before = make_text(SOURCE_CODE, 4000, &seed);
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){.d = 8});
    for (unsigned trial = 0; trial < 200; trial++) {
        buf after = copy_of(&before);
        size_t count = 1 + random_below(&seed, trial % 4 < 2 ? 12 : 600);
        size_t from = random_below(&seed, 1000);
        size_t to = 2000 + random_below(&seed, 1000);
        if (trial % 2 == 0) {
            move_run(&after, trial % 8 < 4 ? from : to, count, trial % 8 < 4 ? to : from);
        } else {
            text_splice(&after, to, 0, BUF_ITEMS(uint32_t, &before) + from, count);
        }
        mlss_report *report = verify_text(signature, &before, &after);
        assert_int_equal(report->change_count, 1);
        assert_int_equal(blocks_reported(report, trial % 2 ? MLSS_KIND_INSERTED : MLSS_KIND_MOVED),
                         count);
        mlss_report_free(report);
        buf_free(&after);
    }
    mlss_signature_free(signature);
    buf_free(&before);
}

static void two_runs_that_trade_places_are_two_changes(void **state) {
    (void)state;
    uint64_t seed = 10;
    buf before = make_text(SOURCE_CODE, 4000, &seed);
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){.d = 8});
    for (unsigned trial = 0; trial < 60; trial++) {
        buf after = copy_of(&before);
        size_t count = 12 + random_below(&seed, trial % 2 ? 20 : 500);
        size_t first = random_below(&seed, 1000);
        size_t second = 2200 + random_below(&seed, 1000);
        text_splice(&after, first, count, BUF_ITEMS(uint32_t, &before) + second, count);
        text_splice(&after, second, count, BUF_ITEMS(uint32_t, &before) + first, count);
        mlss_report *report = verify_text(signature, &before, &after);
        assert_int_equal(report->change_count, 2);
        assert_int_equal(blocks_reported(report, MLSS_KIND_MOVED),
                         blocks_reported(report, ANY_KIND));
        mlss_report_free(report);
        buf_free(&after);
    }
    mlss_signature_free(signature);
    buf_free(&before);
}

static void a_lost_run_costs_little_more_than_itself(void **state) {
    (void)state;
    static const size_t lengths[] = {9, 12, 25, 33, 45, 70, 130, 300, 700, 1100, 3000};
    uint64_t seed = 6;
    buf before = make_text(SOURCE_CODE, 20000, &seed);
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){0});
    for (unsigned trial = 0; trial < 4 * COUNT_OF(lengths); trial++) {
        size_t length = lengths[trial / 4];
        buf after = copy_of(&before);
        size_t added = trial % 4 < 2 ? length * (trial % 2) : trial % 4 == 2 ? length / 3 : 0;
        replace_run(&after, trial % 4 == 3 ? 0 : random_below(&seed, 20000 - length), length,
                    added);
        mlss_report *report = verify_text(signature, &before, &after);
        assert_in_range(blocks_reported(report, ANY_KIND), 1, 5 * length + 128);
        mlss_report_free(report);
        buf_free(&after);
    }
    mlss_signature_free(signature);
    buf_free(&before);
}

static void a_text_cut_short_keeps_its_start(void **state) {
    (void)state;
    uint64_t seed = 7;
    buf before = make_text(SOURCE_CODE, 20000, &seed);
    for (uint32_t flags = 0; flags <= MLSS_SIGN_NO_ALIGN; flags++) {
        mlss_signature *signature = sign_text(&before, (mlss_sign_options){.flags = flags});
        for (unsigned trial = 0; trial < 8; trial++) {
            buf after = copy_of(&before);
            size_t kept = 1000 + random_below(&seed, 18900);
            after.size = kept * sizeof(uint32_t);
            mlss_report *report = verify_text(signature, &before, &after);
            assert_in_range(report->proven, kept - 20000 / 25, kept);
            assert_true(flags != 0 || blocks_reported(report, MLSS_KIND_DELETED) == 20000 - kept);
            mlss_report_free(report);
            buf_free(&after);
        }
        mlss_signature_free(signature);
    }
    buf_free(&before);
}

static void survivors_near_an_end_are_never_called_deleted(void **state) {
    (void)state;
    static const size_t starts[] = {0, 1, 4, 8994, 8999, 9000};
    uint64_t seed = 11;
    buf before = make_text(DISTINCT, 10000, &seed);
    for (uint32_t flags = 0; flags <= MLSS_SIGN_NO_ALIGN; flags++) {
        mlss_signature *signature = sign_text(&before, (mlss_sign_options){.flags = flags});
        for (size_t k = 0; k < COUNT_OF(starts); k++) {
            buf after = copy_of(&before);
            replace_run(&after, starts[k], 1000, 0);
            mlss_report *report = verify_text(signature, &before, &after);
            assert_true(blocks_reported(report, MLSS_KIND_DELETED) > (flags == 0 ? 900 : 0));
            for (size_t at = 0; at < report->change_count; at++) {
                const mlss_change *c = mlss_report_change(report, at);
                assert_true(c->kind == MLSS_KIND_UNPROVEN ||
                            (c->signed_first > starts[k] && c->signed_last <= starts[k] + 1000));
            }
            mlss_report_free(report);
            buf_free(&after);
        }
        mlss_signature_free(signature);
    }
    buf_free(&before);
}

static void an_unrelated_text_gets_a_short_report(void **state) {
    (void)state;
    uint64_t seed = 8;
    buf before = make_text(SOURCE_CODE, 20000, &seed);
    buf after = {0};
    replace_run(&after, 0, 0, 23456);
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){0});
    mlss_report *report = verify_text(signature, &before, &after);
    assert_changes(report, "unproven 1-20000 1-23456");
    assert_true(report->threshold_passed);
    assert_non_null(strstr(report->advice, "-d"));
    mlss_report_free(report);
    mlss_signature_free(signature);
    buf_free(&before);
    buf_free(&after);
}

static void hints_that_several_threads_made_add_up(void **state) {
    (void)state;
    uint64_t seed = 12;
    buf before = make_text(DISTINCT, 600001, &seed);
    buf after = copy_of(&before);
    mlss_signature *signature = sign_text(&before, (mlss_sign_options){.d = 1, .threads = 3});
    replace_run(&after, 599000, 1, 0);
    replace_run(&after, 70000, 0, 1);
    expect(signature, &before, &after, "inserted - 70001; deleted 599001 -");
    move_run(&after, 130000, 5000, 400000); /* only the search of every position finds it */
    expect(signature, &before, &after, "moved 130001-135000 400001-405000");
    mlss_signature_free(signature);
    buf_free(&before);
    buf_free(&after);
}

static void fields_do_not_count_against_d(void **state) {
    (void)state;
    uint64_t seed = 9;
    buf before = make_text(SOURCE_CODE, 1000, &seed);
    buf list = {0};
    for (unsigned line = 3; line < 1000; line += 5) {
        buf_printf(&list, "%s%u", line > 3 ? "," : "", line);
    }
    const char *editable[] = {buf_cstring(&list), NULL};
    mlss_signature *signature =
        sign_text(&before, (mlss_sign_options){.d = 1, .editable = editable});
    for (unsigned trial = 0; trial < 60; trial++) {
        buf after = copy_of(&before);
        for (size_t at = 2; at < 1000; at += 5) {
            BUF_ITEMS(uint32_t, &after)[at] = 2 * FRESH + (uint32_t)at;
        }
        size_t added = trial % 3 == 0 ? 0 : trial % 3 == 1 ? 1 : 300;
        replace_run(&after, 5 * random_below(&seed, 200), trial > 0 && trial % 2 == 0, added);
        mlss_report *report = verify_text(signature, &before, &after);
        size_t others = MAX(added, trial > 0 && trial % 2 == 0);
        assert_int_equal(report->verdict, others ? MLSS_VERDICT_MODIFIED : MLSS_VERDICT_FILLED);
        assert_int_equal(report->located, MLSS_LOCATED_EXACT);
        assert_int_equal(blocks_reported(report, MLSS_KIND_FILLED), 200);
        assert_int_equal(blocks_reported(report, ANY_KIND), 200 + others);
        mlss_report_free(report);
        buf_free(&after);
    }
    mlss_signature_free(signature);
    buf_free(&before);
    buf_free(&list);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(up_to_d_edits_are_as_diff_finds_them),
        cmocka_unit_test(any_script_is_sound),
        cmocka_unit_test(kinds_and_numbers),
        cmocka_unit_test(replacements_among_equal_lines_stay_replacements),
        cmocka_unit_test(a_moved_or_inserted_run_is_one_change),
        cmocka_unit_test(two_runs_that_trade_places_are_two_changes),
        cmocka_unit_test(a_lost_run_costs_little_more_than_itself),
        cmocka_unit_test(a_text_cut_short_keeps_its_start),
        cmocka_unit_test(survivors_near_an_end_are_never_called_deleted),
        cmocka_unit_test(an_unrelated_text_gets_a_short_report),
        cmocka_unit_test(hints_that_several_threads_made_add_up),
        cmocka_unit_test(fields_do_not_count_against_d),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
