#include "fixture.h"

#include <inttypes.h>

const mlss_key *test_key(void) {
    static mlss_key *key;
    if (key == NULL) {
        assert_ok(mlss_key_generate(NULL, &key));
    }
    return key;
}

mlss_signature *sign_bytes(span data, mlss_sign_options options) {
    mlss_input *input = NULL;
    mlss_signature *signature = NULL;
    options.size = sizeof options;
    assert_ok(mlss_input_buffer(data.data, data.size, &input));
    assert_ok(mlss_sign(test_key(), input, &options, &signature));
    mlss_input_free(input);
    return signature;
}

mlss_report *verify_input(const mlss_signature *signature, mlss_input *input, uint32_t threads) {
    const mlss_key *key = test_key();
    mlss_verify_options options = {.size = sizeof options, .threads = threads};
    mlss_report *report = NULL;
    mlss_status status = mlss_verify(&key, 1, signature, input, &options, &report);
    if (report == NULL) {
        fail_msg("no report: %s", mlss_last_error());
        abort();
    }
    assert_status(status, report->verdict == MLSS_VERDICT_INTACT        ? MLSS_OK
                          : report->verdict == MLSS_VERDICT_UNAUTHENTIC ? MLSS_UNAUTHENTIC
                                                                        : MLSS_CHANGED);
    return report;
}

mlss_report *verify_bytes(const mlss_signature *signature, span data) {
    mlss_input *input = NULL;
    assert_ok(mlss_input_buffer(data.data, data.size, &input));
    mlss_report *report = verify_input(signature, input, 0);
    mlss_input_free(input);
    return report;
}

void text_add(buf *text, uint32_t symbol) {
    buf_add(text, &symbol, sizeof symbol);
}

void text_splice(buf *text, size_t at, size_t removed, const uint32_t *added, size_t count) {
    buf result = {0};
    cursor old = cursor_on(buf_view(text));
    buf_span(&result, cursor_take(&old, at * sizeof *added));
    buf_add(&result, added, count * sizeof *added);
    (void)cursor_take(&old, removed * sizeof *added);
    buf_span(&result, old.rest);
    assert_false(old.failed);
    buf_free(text);
    *text = result;
}

static buf as_lines(const buf *text) {
    buf lines = {0};
    for (size_t i = 0; i < BUF_COUNT(uint32_t, text); i++) {
        for (uint32_t rest = BUF_ITEMS(uint32_t, text)[i]; rest > 0; rest /= 16) {
            buf_u8(&lines, (uint8_t)('a' + rest % 16));
        }
        buf_u8(&lines, '\n');
    }
    return lines;
}

mlss_signature *sign_text(const buf *text, mlss_sign_options options) {
    buf lines = as_lines(text);
    options.split = "lines";
    mlss_signature *signature = sign_bytes(buf_view(&lines), options);
    buf_free(&lines);
    return signature;
}

static buf survivors(const mlss_report *report, const buf *text, bool is_signed) {
    size_t count = BUF_COUNT(uint32_t, text);
    uint8_t *listed = array_new(count, 1);
    for (size_t k = 0; k < report->change_count; k++) {
        const mlss_change *c = mlss_report_change(report, k);
        uint64_t first = is_signed ? c->signed_first : c->current_first;
        uint64_t last = is_signed ? c->signed_last : c->current_last;
        assert_true(first <= last && last <= count);
        for (uint64_t block = MAX(first, 1); block <= last; block++) {
            assert_int_equal(listed[block - 1]++, 0);
        }
    }
    buf rest = {0};
    for (size_t i = 0; i < count; i++) {
        if (!listed[i]) {
            text_add(&rest, BUF_ITEMS(uint32_t, text)[i]);
        }
    }
    free(listed);
    return rest;
}

void assert_sound(const mlss_report *report, const buf *before, const buf *after) {
    buf old = survivors(report, before, true);
    buf new = survivors(report, after, false);
    assert_true(span_equal(buf_view(&old), buf_view(&new)));
    assert_int_equal(report->proven, BUF_COUNT(uint32_t, &old));
    assert_int_equal(report->verdict == MLSS_VERDICT_INTACT,
                     span_equal(buf_view(before), buf_view(after)));
    assert_int_not_equal(report->verdict, MLSS_VERDICT_REFORMATTED);
    assert_int_equal(report->located == MLSS_LOCATED_PARTIAL,
                     blocks_reported(report, MLSS_KIND_UNPROVEN) > 0);
    for (size_t k = 0; k < report->change_count; k++) {
        const mlss_change *c = mlss_report_change(report, k);
        for (uint64_t step = 0;
             c->kind == MLSS_KIND_MOVED && step <= c->signed_last - c->signed_first; step++) {
            assert_int_equal(BUF_ITEMS(uint32_t, before)[c->signed_first + step - 1],
                             BUF_ITEMS(uint32_t, after)[c->current_first + step - 1]);
        }
    }
    buf_free(&old);
    buf_free(&new);
}

mlss_report *verify_text(const mlss_signature *signature, const buf *before, const buf *after) {
    buf lines = as_lines(after);
    mlss_report *report = verify_bytes(signature, buf_view(&lines));
    buf_free(&lines);
    assert_sound(report, before, after);
    return report;
}

static uint64_t range_size(uint64_t first, uint64_t last) {
    return first > 0 ? last - first + 1 : 0;
}

uint64_t blocks_reported(const mlss_report *report, int kind) {
    uint64_t count = 0;
    for (size_t k = 0; k < report->change_count; k++) {
        const mlss_change *c = mlss_report_change(report, k);
        if (kind == ANY_KIND || (int)c->kind == kind) {
            count += MAX(range_size(c->signed_first, c->signed_last),
                         range_size(c->current_first, c->current_last));
        }
    }
    return count;
}

static void add_range(buf *out, uint64_t first, uint64_t last) {
    if (first == 0) {
        buf_text(out, " -");
    } else if (first == last) {
        buf_printf(out, " %" PRIu64, first);
    } else {
        buf_printf(out, " %" PRIu64 "-%" PRIu64, first, last);
    }
}

void assert_changes(const mlss_report *report, const char *expected) {
    buf got = {0};
    for (size_t k = 0; k < report->change_count; k++) {
        const mlss_change *c = mlss_report_change(report, k);
        buf_printf(&got, "%s%s", k > 0 ? "; " : "", mlss_kind_name(c->kind));
        add_range(&got, c->signed_first, c->signed_last);
        add_range(&got, c->current_first, c->current_last);
    }
    assert_string_equal(buf_cstring(&got), expected);
    buf_free(&got);
}
